"""Stand a model from a file on a floor, under a spot light."""

import math
from pathlib import Path

import bpy
from mathutils import Matrix, Vector

from conecast.cli.loading import load
from conecast.scene.common.errors import ConecastError
from conecast.scene.read.targets import visible_meshes
from conecast.scene.write.new_objects import add_spot


def load_model(path: Path) -> bpy.types.Object:
    """The file's meshes as one object, 3 units across, standing on the origin."""
    load(path, [])
    meshes = visible_meshes()
    if not meshes:
        raise ConecastError(f'"{path}" holds no mesh')
    for item in list(bpy.context.scene.objects):
        item.select_set(item in meshes)
        item.hide_render = item not in meshes
    model = bpy.context.view_layer.objects.active = meshes[0]
    if len(meshes) > 1:
        bpy.ops.object.join()
    corners = [model.matrix_world @ Vector(corner) for corner in model.bound_box]
    low, high = (Vector(map(extreme, *corners)) for extreme in (min, max))
    foot = Vector(((low.x + high.x) / 2, (low.y + high.y) / 2, low.z))
    fit = Matrix.Scale(3 / (max(high - low) or 1), 4) @ Matrix.Translation(-foot)
    model.data.transform(fit @ model.matrix_world)
    model.parent, model.matrix_world = None, Matrix()
    return model


def build_model_stage(path: Path) -> None:
    model = load_model(path)
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=128, y_subdivisions=128, size=10)
    bpy.context.object.name = "Floor"
    model.select_set(True)
    add_spot("Key Light", (-3.5, -3.5, 8), (0, 0, 1), math.radians(38), 2000)
