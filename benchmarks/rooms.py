"""Rooms of few faces under modifiers, and rigs of many lights."""

import math
from pathlib import Path

import bpy
import numpy as np
from mathutils import Vector

from conecast.cli.loading import load
from conecast.scene.read.targets import visible_meshes
from conecast.scene.write.demo import build_room
from conecast.scene.write.new_objects import add_object, add_spot
from scenes import reset


def _lights() -> list[bpy.types.Object]:
    return [item for item in bpy.context.scene.objects if item.type == "LIGHT"]


def _select_meshes() -> list[bpy.types.Object]:
    bpy.context.view_layer.update()
    meshes = [item for item in visible_meshes() if item.data.polygons and not item.data.library]
    for item in bpy.context.view_layer.objects:
        item.select_set(item in meshes)
    return meshes


def rig(count: int) -> list[bpy.types.Object]:
    """The demo's room under a ring of spots, which all overlap in its middle."""
    reset()
    build_room()
    bpy.data.batch_remove(_lights())
    for turn in np.arange(count) * (2 * math.pi / count) + 0.1:
        x, y = math.cos(turn), math.sin(turn)
        add_spot("Spot", (2.8 * x, 1.9 * y, 2.7), (0.5 * x, 0.5 * y, 0), math.radians(55), 100)
    return _lights()


def _furnish() -> None:
    """Bevel the demo's furniture, and strew it with things under Subdivision and Mirror."""
    reset()
    build_room()
    for item in bpy.context.selected_objects:
        bevel = item.modifiers.new("Bevel", "BEVEL")
        bevel.width, bevel.segments = 0.01, 3
    rng = np.random.default_rng(1)
    for number in range(24):
        place = (rng.uniform(-3, 3), rng.uniform(-2, 2), rng.uniform(0.1, 1.2))
        if number % 6 == 0:
            bpy.ops.mesh.primitive_monkey_add(size=0.4, location=place)
        elif number % 2:
            bpy.ops.mesh.primitive_cylinder_add(vertices=12, radius=0.1, depth=0.3, location=place)
        else:
            bpy.ops.mesh.primitive_cube_add(size=0.3, location=place)
            bpy.context.object.modifiers.new("Mirror", "MIRROR").mirror_object = bpy.data.objects[
                "Floor"
            ]
        bpy.context.object.modifiers.new("Subdivision", "SUBSURF").levels = 2


def under_its_own_lights(path: Path | None = None) -> list[bpy.types.Object]:
    """The meshes of a generated room, or of a .blend."""
    if path:
        load(path, [])
    else:
        _furnish()
    return _select_meshes()


def furnished(path: Path | None = None) -> tuple[list[bpy.types.Object], bpy.types.Object]:
    """The meshes of a room, and instead of its lights one spot that lights most of them."""
    meshes = under_its_own_lights(path)
    bpy.data.batch_remove(_lights())
    centres = np.array(
        [
            item.matrix_world @ (Vector(item.bound_box[0]) + Vector(item.bound_box[6])) / 2
            for item in meshes
        ]
    )
    middle = np.median(centres, axis=0)
    reach = np.percentile(np.linalg.norm(centres - middle, axis=1), 80)
    bpy.context.view_layer.active_layer_collection = bpy.context.view_layer.layer_collection
    return meshes, add_spot(
        "Spot", middle + reach * np.array([0.8, -0.8, 1]), middle, math.radians(80), 1000
    )


def building(count: int) -> list[bpy.types.Object]:
    """Closed rooms in two rows, each with the demo's furniture and two lamps."""
    reset()
    build_room()
    bpy.data.batch_remove(_lights())
    furniture = list(bpy.context.selected_objects)
    for item in furniture:
        item.modifiers.new("Bevel", "BEVEL").width = 0.01
    for number in range(count):
        offset = Vector((number // 2 * 9.2, number % 2 * 7.2, 0))
        for item in furniture * (number > 0):
            copy = item.copy()
            copy.data, copy.location = item.data.copy(), item.location + offset
            bpy.context.collection.objects.link(copy)
        bpy.ops.mesh.primitive_cube_add(location=offset + Vector((0, 0, 1.4)))
        bpy.context.object.scale = 4.5, 3.5, 1.8
        for x, kind in ((-1.5, "POINT"), (1.5, "AREA")):
            add_object("Lamp", bpy.data.lights.new("Lamp", kind), offset + Vector((x, 0.3, 2.6)))
    return _select_meshes()


def forest(lights: int) -> list[bpy.types.Object]:
    """Point lights among as many trees, each with a trunk and three lumpy crowns."""
    reset()
    rng, reach = np.random.default_rng(2), 2.5 * math.sqrt(lights)
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=30, y_subdivisions=30, size=2 * reach)
    bpy.ops.mesh.primitive_cylinder_add(vertices=8, radius=0.15, depth=3, location=(0, 0, 1.4))
    tree = bpy.context.object
    bpy.ops.object.mode_set(mode="EDIT")
    for place in rng.uniform(-0.6, 0.6, (3, 3)):
        bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=2, location=place + np.array([0, 0, 3]))
        bpy.ops.transform.vertex_random(offset=0.1)
    bpy.ops.object.mode_set(mode="OBJECT")
    for x, y in rng.uniform(-reach, reach, (lights - 1, 2)):
        add_object("Tree", tree.data.copy(), (x, y, 1.4)).rotation_euler.z = rng.uniform(0, 6)
    for x, y in rng.uniform(-reach, reach, (lights, 2)):
        add_object("Lamp", bpy.data.lights.new("Lamp", "POINT"), (x, y, 1.5))
    return _select_meshes()
