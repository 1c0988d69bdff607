"""Operators that work in steps: modal from the interface, all at once from a script."""

import time

import bpy
from bpy.types import Context, Event

from ..scene.common.errors import ConecastError
from ..scene.common.guard import Job, complete
from ..scene.queries.frames import parse_frames
from .base import NAVIGATION, Activity, Base, Shown

_BETWEEN_REDRAWS = 0.05


def frames_of(text: str, context: Context) -> list[int]:
    scene = context.scene
    if text.strip():
        return parse_frames(text)
    return list(range(scene.frame_start, scene.frame_end + 1, scene.frame_step))


class Stepping(Base):
    def job(self, context: Context) -> Job[None]:
        """It changes nothing for good until its last step."""
        raise NotImplementedError

    def takes_long(self) -> bool:
        return bool(self.method == "CYCLES")

    def run(self, context: Context) -> None:
        complete(self.job(context))

    def execute(self, context: Context) -> set[str]:
        by_hand = self.options.is_invoke and not self.options.is_repeat and not bpy.app.background
        if not (by_hand and self.takes_long()):
            return super().execute(context)
        # The context that is passed here does not outlive the call.
        self._steps, Shown.picture = self.job(bpy.context), None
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
        done, until = None, time.monotonic() + _BETWEEN_REDRAWS
        try:
            done = next((share for share in self._steps if time.monotonic() > until), None)
        except ConecastError as error:
            return self.fail(error)
        finally:
            if done is None:
                self.cancel(context)
        if done is None:
            return {"FINISHED"}
        context.window_manager.conecast.progress = done
        for area in context.screen.areas:
            area.tag_redraw()
        context.workspace.status_text_set(f"Conecast: {done:.0%} done. Esc cancels")
        return {"RUNNING_MODAL"}
