"""The points that fans hit, as meshes."""

import bpy
import mathutils
import numpy as np
from bpy.types import Object

from ...core.numerics.types import Array
from ..common.caches import keeping_simulations
from ..common.palette import Scale, distance_scale
from ..preview.displays import store_legend_on
from ..queries.fan import FanResult
from .new_objects import add_object

# The custom property that marks them, and names their probe.
_FAN_OF = "conecast_fan"
_COLOR = "distance_color"


def _points_of(fan: FanResult) -> Object | None:
    found = (item for item in bpy.context.scene.objects if item.get(_FAN_OF) == fan.ray.name)
    own = [
        item
        for item in found
        if item.type == "MESH" and not (item.library or item.data.is_editmode)
    ]
    # The others are duplicates, which the user wants to keep.
    return min(own, key=lambda item: item.name, default=None)


def _mesh(fan: FanResult, normals: Array, scale: Scale) -> bpy.types.Mesh:
    mesh = bpy.data.meshes.new(f"{fan.ray.name} Fan")
    mesh.vertices.add(len(fan.distances))
    for name, kind, field, values in (
        ("position", "FLOAT_VECTOR", "vector", fan.points.T),
        ("distance", "FLOAT", "value", fan.distances),
        ("normal", "FLOAT_VECTOR", "vector", normals.T),
        (_COLOR, "FLOAT_COLOR", "color", scale.table[scale.rows(fan.distances)]),
    ):
        layer = mesh.attributes.get(name) or mesh.attributes.new(name, kind, "POINT")
        if values.size:
            layer.data.foreach_set(field, values.astype(np.float32).ravel())
    mesh.attributes.active_color_name = mesh.attributes.default_color_name = _COLOR
    mesh.update()
    return mesh


@keeping_simulations()
def write_points(fans: list[FanResult], may_add: bool) -> None:
    """Each probe's earlier points are renewed. All go by one scale of distance."""
    scale = distance_scale(max((float(fan.distances.max(initial=0)) for fan in fans), default=0))
    for fan in fans:
        item = _points_of(fan)
        if fan.normals is None or not (item or (may_add and len(fan.distances))):
            continue
        mesh = _mesh(fan, fan.normals, scale)
        if item:
            old, item.data = item.data, mesh
            item.matrix_world = mathutils.Matrix.Translation(fan.ray.origin)
            if not old.users:
                name = old.name
                bpy.data.meshes.remove(old)
                mesh.name = name
        else:
            item = add_object(mesh.name, mesh, fan.ray.origin)
            item[_FAN_OF] = fan.ray.name
        store_legend_on(item, scale.legend)


def has_points() -> bool:
    return any(_FAN_OF in item for item in bpy.context.scene.objects)
