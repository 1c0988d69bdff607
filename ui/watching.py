"""Follow the scene: notice when results stop matching it, and tell the preview of changes."""

import json
from typing import Any, ClassVar

import bpy
from bpy.app.handlers import persistent
from bpy.types import Object

from ..operators.common.base import Activity, Shown
from ..operators.common.keeping import stale_parts
from ..operators.common.references import renew_references
from ..operators.common.results import stored
from ..scene.choosing import held
from ..scene.common.handlers import Handlers, cancel_timer, is_edit, restart_timer
from ..scene.preview import displays
from ..scene.queries.query import forget_work
from ..scene.write.colors import any_colored
from ..scene.write.shading import restore_shading, show_colors
from . import live

# In seconds. The check reads every mesh, so it waits until things stand still.
_PAUSE = 0.3


class Staleness:
    # Which of the figures, map, colours and so on are out of date.
    parts: ClassVar[set[str]] = set()
    # The results over frames that held when the scene was last edited. Scrubbing leaves them true.
    unedited: ClassVar[set[str]] = set()


def _check() -> float | None:
    if Activity.depth:
        return _PAUSE
    stale = stale_parts(lambda kept: kept.scene + kept.own in Staleness.unedited)
    over_frames = (one for one in stored().kept if "frames" in json.loads(one.settings))
    Staleness.unedited = {
        one.scene + one.own for one in over_frames if stale.isdisjoint(one.parts.split())
    }
    if Staleness.parts != stale:
        Staleness.parts = stale
        live.redraw()
    return None


def check_soon() -> None:
    if not bpy.app.background:
        restart_timer(_check, _PAUSE)


@persistent
def _on_edit(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if live.is_users(depsgraph) and is_edit(depsgraph):
        Staleness.unedited = set()
    _on_change(scene, depsgraph)


@persistent
def _on_change(_: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if not live.is_users(depsgraph):
        return
    if Shown.picture and any(
        one.is_updated_geometry or one.is_updated_transform
        for one in depsgraph.updates
        if isinstance(one.id, Object)
    ):
        Shown.picture = None
    displays.forget(depsgraph)
    live.on_change(depsgraph)
    check_soon()


def _read_afresh() -> None:
    displays.forget()
    live.start_afresh()
    check_soon()


def _on_result() -> None:
    live.request_update()
    check_soon()


@persistent
def _on_undo(*_: Any) -> None:
    """Viewports are not part of undo, so their shading has to follow it."""
    Shown.picture, Staleness.unedited = None, set()
    if not any_colored():
        restore_shading()
    _read_afresh()


@persistent
def _on_redo(*_: Any) -> None:
    _on_undo()
    if stored().legend and not live.is_on() and any_colored():
        show_colors()


@persistent
def _on_load(*_: Any) -> None:
    Shown.picture, Staleness.unedited = None, set()
    forget_work()
    renew_references()
    Shown.probes.clear()
    held.release()
    live.follow_switch()
    _read_afresh()


@persistent
def _on_save(*_: Any) -> None:
    renew_references()


_HANDLERS = Handlers(
    depsgraph_update_post=_on_edit,
    frame_change_post=_on_change,
    undo_post=_on_undo,
    redo_post=_on_redo,
    load_pre=live.start_afresh,
    load_post=_on_load,
    save_pre=_on_save,
)


def register() -> None:
    _HANDLERS.add()
    Activity.on_result = _on_result
    check_soon()


def unregister() -> None:
    _HANDLERS.remove()
    cancel_timer(_check)
    Shown.picture, Staleness.parts, Activity.on_result = None, set(), None
    Shown.probes.clear()
    held.release()
    displays.forget()
    forget_work()
