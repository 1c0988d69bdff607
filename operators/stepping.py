"""Operators that work frame by frame: modal from the interface, all at once from a script."""

from collections.abc import Generator

import bpy
from bpy.types import Context, Event

from ..scene.common.errors import ConecastError
from ..scene.common.guard import progress
from ..scene.queries.frames import parse_frames
from .base import NAVIGATION, Activity, Base

Steps = Generator[int, None, None]


def frames_of(text: str, context: Context) -> list[int]:
    scene = context.scene
    if text.strip():
        return parse_frames(text)
    return list(range(scene.frame_start, scene.frame_end + 1, scene.frame_step))


class Stepping(Base):
    def steps(self, context: Context) -> tuple[Steps, int]:
        """A generator that changes nothing for good until its last step, and its length."""
        raise NotImplementedError

    def run(self, context: Context) -> None:
        steps, count = self.steps(context)
        with progress(count) as report:
            for done in steps:
                report(done)

    def execute(self, context: Context) -> set[str]:
        if not self.options.is_invoke or self.options.is_repeat or bpy.app.background:
            return super().execute(context)
        try:
            self._steps, self._count = self.steps(context)
        except ConecastError as error:
            return self.fail(error)
        if context.screen.is_animation_playing:
            bpy.ops.screen.animation_cancel(restore_frame=False)
        Activity.depth += 1
        self._timer = context.window_manager.event_timer_add(0.01, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def cancel(self, context: Context) -> None:
        try:
            self._steps.close()
        finally:
            Activity.depth -= 1
            context.window_manager.event_timer_remove(self._timer)
            context.workspace.status_text_set(None)
            context.window_manager.conecast.progress = -1

    def modal(self, context: Context, event: Event) -> set[str]:
        if event.type == "ESC":
            self.cancel(context)
            self.report({"INFO"}, "Cancelled, and nothing was changed")
            return {"CANCELLED"}
        if event.type != "TIMER":
            return {"PASS_THROUGH" if event.type.startswith(NAVIGATION[:4]) else "RUNNING_MODAL"}
        done = None
        try:
            done = next(self._steps, None)
        except ConecastError as error:
            return self.fail(error)
        finally:
            if done is None:
                self.cancel(context)
        if done is None:
            return {"FINISHED"}
        context.window_manager.conecast.progress = done / self._count
        context.workspace.status_text_set(f"Conecast: frame {done} of {self._count}. Esc cancels")
        return {"RUNNING_MODAL"}
