"""Add objects where Blender's own Add menu would."""

from collections.abc import Iterable

import bpy
from mathutils import Vector

from ..common.caches import keeping_simulations
from ..rules.visibility import DISPLAY


@keeping_simulations()
def add_object(name: str, data: bpy.types.ID | None, location: Iterable[float]) -> bpy.types.Object:
    item = bpy.data.objects.new(name, data)
    item.location = tuple(location)
    collection = bpy.context.collection
    if collection is None or collection.library or collection.override_library:
        collection = bpy.context.scene.collection
    collection.objects.link(item)
    space = bpy.context.space_data
    if space and space.type == "VIEW_3D" and space.local_view:
        bpy.context.view_layer.update()
        item.local_view_set(space, True)
    return item


def add_spot(
    name: str, location: Iterable[float], aim: Iterable[float], size: float, power: float
) -> bpy.types.Object:
    """A spot light with no radius and a full angle of `size` radians."""
    light = bpy.data.lights.new(name, "SPOT")
    light.spot_size, light.energy, light.shadow_soft_size = size, power, 0.0
    item = add_object(name, light, location)
    item.rotation_euler = (Vector(aim) - item.location).to_track_quat("-Z", "Y").to_euler()
    return item


def add_probe(location: Iterable[float], direction: Iterable[float]) -> bpy.types.Object:
    item = add_object("Probe", None, location)
    item.empty_display_type = "SINGLE_ARROW"
    item.rotation_euler = Vector(direction).to_track_quat("Z", "Y").to_euler()
    return item


def mark_as_display(item: bpy.types.Object, kind: str) -> None:
    """It shows in pictures, but casts no shadow, gives no light and changes no answer."""
    item[DISPLAY] = kind
    for ray in ("diffuse", "glossy", "transmission", "volume_scatter", "shadow"):
        setattr(item, f"visible_{ray}", False)


def make_active(*items: bpy.types.Object) -> None:
    """Select only these, with the last as the active one."""
    layer = bpy.context.view_layer
    layer.update()
    for other in list(layer.objects.selected):
        other.select_set(False)
    for item in items:
        item.select_set(True)
    layer.objects.active = items[-1]
