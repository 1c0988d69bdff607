"""Blender's handlers and timers, added and removed as one."""

from collections.abc import Callable
from typing import Any

import bpy


class Handlers:
    """Each keyword names a list in bpy.app.handlers. As a context manager, they last the block."""

    def __init__(self, **handlers: Callable[..., None]) -> None:
        self._handlers = handlers

    def add(self) -> None:
        for name, handler in self._handlers.items():
            getattr(bpy.app.handlers, name).append(handler)

    def remove(self) -> None:
        for name, handler in self._handlers.items():
            # Opening a file may have emptied the list.
            if handler in (listeners := getattr(bpy.app.handlers, name)):
                listeners.remove(handler)

    __enter__ = add

    def __exit__(self, *_: Any) -> None:
        self.remove()


def cancel_timer(timer: Callable[[], float | None]) -> None:
    if bpy.app.timers.is_registered(timer):
        bpy.app.timers.unregister(timer)


def restart_timer(timer: Callable[[], float | None], delay: float) -> None:
    cancel_timer(timer)
    # Without a window, a timer that loading a file drops is never freed, and bpy hangs at exit.
    bpy.app.timers.register(timer, first_interval=delay, persistent=True)


def is_edit(depsgraph: bpy.types.Depsgraph) -> bool:
    """Whether an update did more than select, which touches the scene and none of its parts."""
    return any(
        one.is_updated_geometry
        or one.is_updated_transform
        or one.is_updated_shading
        or isinstance(one.id, bpy.types.Action)
        for one in depsgraph.updates
        if not isinstance(one.id, bpy.types.Scene)
    )
