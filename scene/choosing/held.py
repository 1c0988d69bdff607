"""The sources and targets that Live Preview holds on to while lights and cameras are clicked.

Buttons use them too, and go on doing so after the preview is off, until the selection changes.
"""

from dataclasses import dataclass, field

import bpy
from bpy.types import Object

from ..read.sources import source_kind
from ..read.targets import chosen_surfaces, chosen_targets, visible_surfaces
from ..rules.visibility import in_no_viewport, visible_objects
from .choice import picked_sources, selected_sources


@dataclass
class _Held:
    """Objects go by their session_uid, which outlasts an undo."""

    scene: int
    # Empty for all lights, or with `all_cameras` for those.
    sources: set[int] = field(default_factory=set)
    all_cameras: bool = False
    targets: set[int] = field(default_factory=set)
    selection: set[int] = field(default_factory=set)


_held: _Held | None = None


def _uids(objects: list[Object]) -> set[int]:
    return {item.session_uid for item in objects}


def _selection() -> set[int]:
    return _uids([item for item in bpy.context.view_layer.objects.selected if item])


def _cameras() -> list[Object]:
    return [item for item in visible_objects() if source_kind(item) == "CAMERA"]


def is_held() -> bool:
    if _held is None or _held.scene != bpy.context.scene.session_uid:
        return False
    return bool(bpy.context.window_manager.conecast.live) or _held.selection == _selection()


def release() -> None:
    global _held
    _held = None


def hold_sources(sources: list[Object]) -> None:
    follow_selection()
    assert _held
    _held.all_cameras = len(sources) > 1 and set(sources) == set(_cameras())
    _held.sources = set() if _held.all_cameras else _uids(sources)


def follow_selection() -> None:
    """While the preview is on. At first, selected cameras and cones are taken, but not lights."""
    global _held
    if _held is None or _held.scene != bpy.context.scene.session_uid:
        _held = _Held(bpy.context.scene.session_uid)
        selected = selected_sources()
        hold_sources([] if any(item.type == "LIGHT" for item in selected) else selected)
    with in_no_viewport():
        surfaces, _held.selection = chosen_surfaces(), _selection()
    if surfaces or not _held.selection:
        _held.targets = _uids(surfaces)


def held_sources() -> list[Object] | None:
    """None stands for all lights."""
    assert _held
    if found := picked_sources() or (_held.all_cameras and _cameras()):
        return found
    objects = visible_objects() if _held.sources else ()
    return [item for item in objects if item.session_uid in _held.sources] or None


def held_targets(targets: str) -> list[Object]:
    if (found := chosen_targets(targets)) or targets != "SELECTED" or not (_held and _selection()):
        return found
    return [item for item in visible_surfaces() if item.session_uid in _held.targets]
