"""Which sources and probes an operator means: by name, from the sidebar, or by selection."""

from collections.abc import Callable
from typing import Any

import bpy

from ..common.errors import ConecastError, quoted, unknown_name
from ..common.notices import Kind, Notice
from ..read.sources import source_kind
from ..rules.visibility import visible_objects

Objects = list[bpy.types.Object]


def named(name: str) -> bpy.types.Object:
    """An object of the scene; failing that, a light that the scene only instances."""
    objects = bpy.context.scene.objects
    found = [item for item in objects if item.name == name]
    found = found or [
        item for item in bpy.data.objects if item.name == name and item.type == "LIGHT"
    ]
    if not found:
        raise unknown_name(name, objects.keys())
    return min(found, key=lambda item: bool(item.library))


def is_in_scene(item: bpy.types.Object) -> bool:
    """Also true for an object that is only instanced. A deleted one is in no collection."""
    return any(
        not c.is_embedded_data or c == bpy.context.scene.collection for c in item.users_collection
    )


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
    if pick is None or (by_object and not is_in_scene(pick)):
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


def selected_sources() -> Objects:
    return _selected(source_kind)


def picked_sources() -> Objects | None:
    return _picked(bpy.context.scene.conecast.source, source_kind, "source")


def picked_probes() -> Objects | None:
    return _picked(bpy.context.scene.conecast.probe_source, is_probe, "probe")


def chosen_sources(
    name: str = "", notices: list[Notice] | None = None, aiming: bool = False
) -> Objects | None:
    """None stands for all lights. While `aiming`, a light is selected to be moved, not chosen."""
    if name:
        return [named(name)]
    if found := picked_sources():
        return found
    found = selected_sources()
    if not any(item.type == "LIGHT" for item in found):
        return found or None
    if notices is not None and (cameras := [item.name for item in found if item.type == "CAMERA"]):
        notices.append(
            Notice(
                Kind.LEFT_OUT,
                f"Left out, as lights are selected too: {quoted(cameras)}. Select it alone for "
                "what it sees",
            )
        )
    return None if aiming else [item for item in found if item.type != "CAMERA"]


def visible_arrows() -> Objects:
    empties = (item for item in visible_objects() if item.type == "EMPTY")
    return [item for item in empties if item.empty_display_type == "SINGLE_ARROW"]


def chosen_probes(
    name: str = "", selected_types: tuple[str, ...] = ("EMPTY", "LIGHT", "CAMERA")
) -> Objects:
    if name:
        return [named(name)]
    selected = _selected(lambda item: item.type in selected_types and is_probe(item))
    return picked_probes() or selected or visible_arrows()
