"""Notice what the user does between the steps of a job."""

from collections.abc import Iterable
from contextlib import closing
from typing import Any

import bpy
from bpy.types import Object

from .errors import ConecastError
from .guard import Answer, Job
from .handlers import Handlers, is_edit


def stopped(reason: str) -> ConecastError:
    return ConecastError(f"Stopped, as {reason} meanwhile. Nothing was changed; start again")


def _situation() -> tuple[Any, ...]:
    context = bpy.context
    return context.scene.session_uid, context.view_layer.name, context.mode


class Watch:
    """A job stops at an undo, in another scene or mode, and when one of its `objects` is deleted.

    If it `is_strict`, it stops at any change. Otherwise `changed` tells of one.
    """

    def __init__(self, objects: Iterable[Object] = (), is_strict: bool = False) -> None:
        self._objects, self._is_strict = [(item.name, item) for item in objects], is_strict
        self.changed = self._undone = self._updated = False

    def _on_update(self, _: bpy.types.Scene, depsgraph: bpy.types.Depsgraph | None) -> None:
        self._updated = True
        self.changed |= bool(depsgraph and is_edit(depsgraph))

    def _on_undo(self, *_: Any) -> None:
        self._undone = True

    def _is_gone(self, item: Object) -> bool:
        try:
            return not item.users_collection
        except ReferenceError:
            return True

    def _check(self, situation: tuple[Any, ...], frame: float, count: int) -> None:
        if self._undone:
            raise stopped("a step was undone or redone")
        if _situation() != situation:
            raise stopped("the scene or the mode was switched")
        self.changed |= bpy.context.scene.frame_current_final != frame
        if self._updated:
            self._updated = False
            self.changed |= len(bpy.context.evaluated_depsgraph_get().objects) != count
            alive = set(bpy.context.scene.objects)
            for name, item in self._objects:
                if item not in alive and self._is_gone(item):
                    raise stopped(f'"{name}" was deleted')
        if self.changed and self._is_strict:
            raise stopped("the scene changed")

    def over(self, job: Job[Answer]) -> Job[Answer]:
        handlers = Handlers(
            depsgraph_update_post=self._on_update, undo_pre=self._on_undo, redo_pre=self._on_undo
        )
        with closing(job):
            while True:
                try:
                    done = next(job)
                except StopIteration as end:
                    return end.value
                # What the job itself did must not count.
                count = len(bpy.context.evaluated_depsgraph_get().objects)
                frame, situation = bpy.context.scene.frame_current_final, _situation()
                with handlers:
                    yield done
                    bpy.context.evaluated_depsgraph_get()
                self._check(situation, frame, count)
