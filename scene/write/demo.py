"""A small stage with two spot lights and a probe."""

import math
from collections.abc import Callable
from typing import Any

import bmesh
import bpy
from mathutils import Euler, Matrix

from .new_objects import add_object, add_probe, add_spot


def _add_mesh(
    name: str, location: tuple[float, ...], make: Callable[..., Any], **size: Any
) -> bpy.types.Object:
    built, mesh = bmesh.new(), bpy.data.meshes.new(name)
    make(built, **size)
    built.to_mesh(mesh)
    built.free()
    item = add_object(name, mesh, location)
    item.select_set(True)
    return item


def _block(built: bmesh.types.BMesh, size: float) -> None:
    bmesh.ops.create_cube(built, size=size)
    bmesh.ops.subdivide_edges(built, edges=built.edges, cuts=7, use_grid_fill=True)


def build_stage() -> None:
    """Fill the current scene, and select the meshes."""
    ops = bmesh.ops
    floor = _add_mesh("Floor", (0, 0, 0), ops.create_grid, x_segments=96, y_segments=96, size=4)
    wall = _add_mesh("Backdrop", (0, 4, 2), ops.create_grid, x_segments=96, y_segments=48, size=1)
    wall.data.transform(Matrix.Rotation(math.pi / 2, 4, "X") @ Matrix.Diagonal((4, 2, 1, 1)))
    _add_mesh(
        "Ball", (-1.1, 0.4, 0.8), ops.create_uvsphere, u_segments=48, v_segments=24, radius=0.8
    )
    _add_mesh("Block", (1.4, 0.2, 0.5), _block, size=1).rotation_euler.z = 0.5
    add_spot("Key Light", (-3.5, -3.5, 4.5), (-0.6, 1, 0.4), math.radians(38), 1000)
    add_spot("Fill Light", (3.8, -3, 4.2), (1, 0.6, 0.2), math.radians(32), 600)
    add_probe((-3, -3.5, 1.8), (3.21, 3.34, -1.8))
    bpy.context.view_layer.objects.active = floor


def add_demo_scene() -> bpy.types.Scene:
    """Switch to a new scene with the stage, and leave the user's scene as it is."""
    scene = bpy.data.scenes.new("Conecast Demo")
    bpy.context.window.scene = scene
    build_stage()
    for area in bpy.context.window.screen.areas:
        if area.type == "VIEW_3D":
            view = area.spaces.active.region_3d
            view.view_perspective, view.view_distance = "PERSP", 13.5
            view.view_location = (1.1, 0, 0.9)
            view.view_rotation = Euler((math.radians(62), 0, math.radians(12))).to_quaternion()
    return scene
