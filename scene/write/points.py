"""The points that a fan hits, as a mesh."""

import bpy
import numpy as np

from ...core.numerics.types import Array
from ..queries.fan import FanResult
from .new_objects import add_object


def add_points(fan: FanResult, normals: Array) -> bpy.types.Object:
    mesh = bpy.data.meshes.new(f"{fan.ray.name} Fan")
    mesh.vertices.add(len(fan.distances))
    mesh.attributes.new("distance", "FLOAT", "POINT")
    mesh.attributes.new("normal", "FLOAT_VECTOR", "POINT")
    for name, field, values in (
        ("position", "vector", fan.points),
        ("distance", "value", fan.distances),
        ("normal", "vector", normals),
    ):
        mesh.attributes[name].data.foreach_set(field, values.T.astype(np.float32).ravel())
    mesh.update()
    return add_object(mesh.name, mesh, fan.ray.origin)
