"""A furnished room of few faces, with three spot lights, a camera and a probe."""

import math

import bmesh
import bpy
from bpy.types import Object
from mathutils import Euler, Matrix, Vector

from .new_objects import add_object, add_probe, add_spot

Triple = tuple[float, float, float]


def _add(
    name: str, location: Triple, boxes: list[tuple[Triple, Triple]], turn: float = 0.0
) -> Object:
    """One mesh of boxes, each given by the middle of its base and its size."""
    built, mesh = bmesh.new(), bpy.data.meshes.new(name)
    for (x, y, z), size in boxes:
        place = Matrix.Translation((x, y, z + size[2] / 2)) @ Matrix.Diagonal((*size, 1))
        bmesh.ops.create_cube(built, size=1, matrix=place)
    built.to_mesh(mesh)
    built.free()
    item = add_object(name, mesh, location)
    item.rotation_euler.z = turn
    item.select_set(True)
    return item


def _on_legs(width: float, depth: float, height: float) -> list[tuple[Triple, Triple]]:
    feet = ((x * (width / 2 - 0.04), y * (depth / 2 - 0.04), 0.0) for x in (-1, 1) for y in (-1, 1))
    return [
        ((0, 0, height - 0.04), (width, depth, 0.04)),
        *((foot, (0.05, 0.05, height - 0.04)) for foot in feet),
    ]


def build_room() -> None:
    """Fill the current scene, and select the meshes."""
    floor = _add("Floor", (0, 0, 0), [])
    floor.data.from_pydata(
        [(-3.5, -2.5, 0), (3.5, -2.5, 0), (3.5, 2.5, 0), (-3.5, 2.5, 0)], [], [range(4)]
    )
    corners = [(x, y, z) for z in (0, 2.8) for x, y in ((-3.5, -2.5), (-3.5, 2.5), (3.5, 2.5))]
    _add("Walls", (0, 0, 0), []).data.from_pydata(corners, [], [(0, 1, 4, 3), (1, 2, 5, 4)])
    _add("Pillar", (0.3, 1.1, 0), [((0, 0, 0), (0.35, 0.35, 2.8))])
    _add("Table", (-1.3, -0.5, 0), _on_legs(1.6, 0.9, 0.75))
    for x, y, turn in ((-1.7, 0.25, 0.1), (-0.9, 0.3, -0.2), (-1.4, -1.3, 3.0), (-0.1, -0.6, -1.4)):
        _add(
            "Chair",
            (x, y, 0),
            [*_on_legs(0.44, 0.44, 0.46), ((0, 0.2, 0.46), (0.44, 0.04, 0.45))],
            turn,
        )
    arms: list[tuple[Triple, Triple]] = [((x, 0, 0), (0.2, 0.9, 0.6)) for x in (-0.95, 0.95)]
    _add(
        "Sofa",
        (2.1, 1.9, 0),
        [((0, 0, 0), (1.7, 0.9, 0.42)), ((0, 0.34, 0.42), (1.7, 0.22, 0.45)), *arms],
    )
    _add("Low Table", (2.1, 0.5, 0), _on_legs(1.0, 0.55, 0.4), 0.15)
    boards: list[tuple[Triple, Triple]] = [((0, 0, 0.45 * k), (1.4, 0.35, 0.04)) for k in range(5)]
    _add(
        "Shelves",
        (-2.2, 2.3, 0),
        [*boards, *(((x, 0, 0), (0.04, 0.35, 1.84)) for x in (-0.72, 0.72))],
    )
    for name, place, aim, degrees, power in (
        ("Key Light", (1.2, -2.2, 2.7), (-1.5, 0.6, 0.4), 58, 90),
        ("Fill Light", (-1.2, -1.6, 2.7), (1.3, 1.7, 0.4), 48, 70),
        ("Down Light", (2.3, -0.3, 2.7), (2.0, 0.0, 0), 60, 40),
    ):
        add_spot(name, place, aim, math.radians(degrees), power)
    add_probe((-2.8, -2.2, 1.5), (1.4, 1.6, -0.75))
    camera = add_object("Camera", bpy.data.cameras.new("Camera"), (7.2, -10.5, 8.2))
    camera.rotation_euler = (
        (Vector((0, 0.2, 0.6)) - camera.location).to_track_quat("-Z", "Y").to_euler()
    )
    camera.data.lens, camera.data.display_size = 48, 0.3
    bpy.context.scene.camera, bpy.context.view_layer.objects.active = camera, floor


def add_demo_scene() -> bpy.types.Scene:
    """Switch to a new scene with the room, and leave the user's scene as it is."""
    scene = bpy.data.scenes.new("Conecast Demo")
    bpy.context.window.scene = scene
    build_room()
    for area in bpy.context.window.screen.areas:
        if area.type == "VIEW_3D":
            view = area.spaces.active.region_3d
            view.view_perspective, view.view_distance = "PERSP", 9.8
            view.view_location = (0.75, 0.5, 0.6)
            view.view_rotation = Euler((math.radians(58), 0, math.radians(28))).to_quaternion()
    return scene
