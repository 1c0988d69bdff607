"""Operators that work in steps: modal from the interface, all at once from a script."""

import time

import bpy
from bpy.types import Context, Event

from ...scene.common.errors import ConecastError
from ...scene.common.guard import Job, Waiting, complete
from ...scene.common.handlers import cancel_timer, restart_timer
from ...scene.common.watch import stopped
from ...scene.queries.frames import parse_frames
from .base import NAVIGATION, Activity, Base, Shown

# In seconds.
_LONGEST_REDO = 3.0
_BETWEEN_STEPS, _BETWEEN_REDRAWS, _LAST_WORD = 0.02, 0.05, 8.0


def frames_of(text: str, context: Context) -> list[int]:
    scene = context.scene
    if text.strip():
        return parse_frames(text)
    return list(range(scene.frame_start, scene.frame_end + 1, scene.frame_step))


def _set_status(text: str | None) -> None:
    for window in bpy.context.window_manager.windows:
        with bpy.context.temp_override(window=window):
            window.workspace.status_text_set(text)


def _say_closed() -> None:
    """An operator's reports are lost with the file that it ran in."""
    print(text := f"Conecast: {stopped('its file or window was closed')}")
    _set_status(text)
    restart_timer(_clear_status, _LAST_WORD)


def _clear_status() -> None:
    _set_status(None)


def stop_all() -> None:
    if Run.current:
        Run.current.stop()
    if bpy.app.timers.is_registered(_clear_status):
        _clear_status()
    for timer in (_say_closed, _clear_status):
        cancel_timer(timer)


class Run:
    """A job that goes on between events, with its progress in the sidebar and the status bar."""

    current: "Run | None" = None

    def __init__(self, job: Job[None], context: Context) -> None:
        self._steps, self._shown = job, -1.0
        self._started, self.seconds = time.monotonic(), 0.0
        if context.screen.is_animation_playing:
            bpy.ops.screen.animation_cancel(restore_frame=False)
        Activity.depth += 1
        Activity.is_busy, Run.current = True, self
        self._timer = context.window_manager.event_timer_add(_BETWEEN_STEPS, window=context.window)

    def _show(self, done: float) -> None:
        manager = bpy.context.window_manager
        manager.conecast.progress = self._shown = done
        for area in (area for window in manager.windows for area in window.screen.areas):
            for region in area.regions if area.type == "VIEW_3D" else ():
                if region.type == "UI" or done < 0:
                    region.tag_redraw()
        _set_status(f"Conecast: {done:.0%} done. Esc cancels" if done >= 0 else None)

    def stop(self) -> None:
        if Run.current is not self:
            return
        try:
            self._steps.close()
        finally:
            Activity.depth -= 1
            Activity.is_busy, Run.current = False, None
            self.seconds = time.monotonic() - self._started
            bpy.context.window_manager.event_timer_remove(self._timer)
            self._show(-1)

    def advance(self) -> bool:
        """Gives whether the job is done. It has then stopped, as it has after an error."""
        if Run.current is not self:
            raise stopped("Conecast was disabled")
        done, until = None, time.monotonic() + _BETWEEN_REDRAWS
        try:
            pauses = (d for d in self._steps if isinstance(d, Waiting) or time.monotonic() > until)
            done = next(pauses, None)
        except ReferenceError as error:
            raise stopped("something that it needs was deleted") from error
        finally:
            if done is None:
                self.stop()
        # Each redraw takes time from Cycles.
        if done is not None and done > self._shown + 0.004:
            self._show(done)
        return done is None


class Stepping(Base):
    def job(self, context: Context) -> Job[None]:
        """It changes nothing for good until its last step."""
        raise NotImplementedError

    def plays_frames(self) -> bool:
        return False

    def takes_long(self) -> bool:
        return self.plays_frames() or bool(self.method == "CYCLES")

    def run(self, context: Context) -> None:
        complete(self.job(context))

    def draw(self, context: Context) -> None:
        """Blender runs a redo in one piece, which would freeze the window."""
        if hasattr(self, "_run") and self._run.seconds > _LONGEST_REDO:
            for text in (
                "Too slow to adjust here. Undo, set the",
                "sidebar's options, and press again",
            ):
                self.layout.label(text=text)
        else:
            super().draw(context)

    def execute(self, context: Context) -> set[str]:
        by_hand = self.options.is_invoke and not self.options.is_repeat and not bpy.app.background
        if not (by_hand and self.takes_long()):
            return super().execute(context)
        # The context that is passed here does not outlive the call.
        self._run, Shown.picture = Run(self.job(bpy.context), context), None
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def cancel(self, _: Context) -> None:
        """Blender calls this when it opens another file, or closes the window or a File Browser."""
        if hasattr(self, "_run"):
            self._run.stop()
            restart_timer(_say_closed, 0.1)

    def modal(self, context: Context, event: Event) -> set[str]:
        if (event.type, event.value) == ("ESC", "PRESS"):
            self._run.stop()
            self.report({"INFO"}, "Cancelled, and nothing was changed")
            return {"CANCELLED"}
        if event.type != "TIMER":
            # While frames are played, the scene is not as the user left it.
            is_held = self.plays_frames() and not event.type.startswith(NAVIGATION[:4])
            return {"RUNNING_MODAL" if is_held else "PASS_THROUGH"}
        try:
            return {"FINISHED" if self._run.advance() else "PASS_THROUGH"}
        except ConecastError as error:
            return self.fail(error)
