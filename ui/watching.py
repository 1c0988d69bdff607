"""Notice when results that are on show stop matching the scene."""

from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Object

from ..operators.base import Activity, Shown
from ..operators.results import figures_are_stale, stored
from ..scene.read.base_faces import forget
from ..scene.write.colors import any_colored
from ..scene.write.shading import restore_shading, show_colors
from . import live

# In seconds. The check reads every mesh, so it waits until things stand still.
_PAUSE = 0.3


class Staleness:
    of_figures = False


def _check() -> float | None:
    if Activity.depth:
        return _PAUSE
    if Staleness.of_figures != (stale := figures_are_stale()):
        Staleness.of_figures = stale
        live.redraw()
    return None


def _check_soon() -> None:
    if bpy.app.timers.is_registered(_check):
        bpy.app.timers.unregister(_check)
    if not bpy.app.background and stored().measures:
        bpy.app.timers.register(_check, first_interval=_PAUSE, persistent=True)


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
    _check_soon()


@persistent
def _on_undo(*_: Any) -> None:
    """Viewports are not part of undo, so their shading has to follow it."""
    Shown.picture = None
    if not any_colored():
        restore_shading()
    _check_soon()


@persistent
def _on_redo(*_: Any) -> None:
    _on_undo()
    if stored().legend and live.current is None and any_colored():
        show_colors()


@persistent
def _on_load(*_: Any) -> None:
    Shown.picture = None
    forget()
    _check_soon()


def _handlers() -> list[tuple[list[Any], Any]]:
    lists = bpy.app.handlers
    return [
        (lists.depsgraph_update_post, _on_change),
        (lists.frame_change_post, _on_change),
        (lists.undo_post, _on_undo),
        (lists.redo_post, _on_redo),
        (lists.load_post, _on_load),
    ]


def register() -> None:
    for handlers, handler in _handlers():
        handlers.append(handler)


def unregister() -> None:
    for handlers, handler in _handlers():
        if handler in handlers:
            handlers.remove(handler)
    if bpy.app.timers.is_registered(_check):
        bpy.app.timers.unregister(_check)
    Shown.picture = None
    forget()
