"""Which sources and probes an operator means: by name, from the sidebar, or by selection."""

from collections.abc import Callable
from typing import Any

import bpy

from ..common.errors import ConecastError, unknown_name
from .sources import source_kind
from .visibility import visible_objects

Objects = list[bpy.types.Object]


def named(name: str) -> bpy.types.Object:
    objects = bpy.context.scene.objects
    if name not in objects:
        raise unknown_name(name, objects.keys())
    return objects[name]


def is_probe(item: bpy.types.Object) -> bool:
    """Cube empties are volumes, and an empty that shows a collection is geometry."""
    if item.type == "EMPTY":
        return item.empty_display_type != "CUBE" and item.instance_type == "NONE"
    return item.type in ("LIGHT", "CAMERA")


def _picked(picker: Any, accepts: Callable[[bpy.types.Object], Any], what: str) -> Objects | None:
    by_object = picker.kind == "OBJECT"
    pick = picker.object if by_object else picker.collection
    name = picker.object_name if by_object else picker.collection_name
    if pick is None and not name:
        return None
    if pick is None or (by_object and bpy.context.scene.objects.get(pick.name) != pick):
        raise ConecastError(
            f'The {what} "{pick.name if pick else name}" is no longer in the scene. '
            "Choose another in the sidebar, or reset the choice"
        )
    if by_object:
        return [pick]
    if found := [item for item in pick.all_objects if accepts(item)]:
        return found
    raise ConecastError(f'The collection "{pick.name}" holds no {what}. Add one, or choose another')


def _selected(accepts: Callable[[bpy.types.Object], Any]) -> Objects:
    return [item for item in bpy.context.view_layer.objects.selected if item and accepts(item)]


def picked_sources() -> Objects | None:
    return _picked(bpy.context.scene.conecast.source, source_kind, "source")


def chosen_sources(name: str = "") -> Objects | None:
    """None stands for all visible spot lights."""
    if name:
        return [named(name)]
    if found := picked_sources() or _selected(source_kind):
        return found
    # A selected light of another type is a choice too, and deserves its message.
    return _selected(lambda item: item.type == "LIGHT") or None


def visible_arrows() -> Objects:
    empties = (item for item in visible_objects() if item.type == "EMPTY")
    return [item for item in empties if item.empty_display_type == "SINGLE_ARROW"]


def chosen_probes(
    name: str = "", selected_types: tuple[str, ...] = ("EMPTY", "LIGHT", "CAMERA")
) -> Objects:
    if name:
        return [named(name)]
    picked = _picked(bpy.context.scene.conecast.probe_source, is_probe, "probe")
    selected = _selected(lambda item: item.type in selected_types and is_probe(item))
    return picked or selected or visible_arrows()
