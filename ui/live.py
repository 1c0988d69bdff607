"""Keep the live preview up to date. While it is off, none of its handlers or timers is registered.

A change is answered inside Blender's own update, so the next redraw is never stale. If the full
answer was slow last time, a draft or the cone test stands in until the motion stops.
"""

import math
import threading
import time
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ..operators.base import Activity
from ..operators.options import lighting_options, style_of
from ..scene.common.errors import ConecastError
from ..scene.common.handlers import Handlers, cancel_timer, restart_timer
from ..scene.preview.live import LightingPreview, Request
from ..scene.preview.picture import Detail, Marks, Picture
from ..scene.preview.probes import ProbePreview
from ..scene.read.layout import Layout
from ..scene.read.mesh_cache import MeshCache
from ..scene.write.colors import any_colored
from ..scene.write.shading import is_showing_colors, restore_shading, show_colors

# In seconds: the slowest update that follows a drag, the slowest cone test worth trying, and the
# pause after which the motion counts as stopped.
_FOLLOWS_A_DRAG = 0.06
_BEARABLE = 0.4
_SETTLE = 0.25


def _place() -> tuple[int, str]:
    return bpy.context.scene.session_uid, bpy.context.view_layer.name


class Live:
    def __init__(self, hid_colors: bool = False) -> None:
        self.hid_colors = hid_colors
        self.picture, self.probe_marks = Picture(), list[Marks]()
        # The scene and view layer that the picture is of.
        self.place: tuple[int, str] | None = None
        # The objects whose geometry has changed since the last update.
        self.changed: set[int] = set()
        self._cache, self._probes, self._lighting = MeshCache(), ProbePreview(), LightingPreview()
        self._state: list[Any] = []
        # The seconds that each detail is expected to take.
        self.times = {Detail.CONE: 0.0, Detail.DRAFT: math.inf, Detail.FULL: math.inf}

    @property
    def complete(self) -> bool:
        return self.picture.detail == Detail.FULL

    def affordable(self) -> Detail:
        """The most detail that can follow a drag."""
        return max((d for d in Detail if self.times[d] <= _FOLLOWS_A_DRAG), default=Detail.CONE)

    def blank(self) -> None:
        self.picture = Picture(status="Updating…", detail=Detail.CONE)
        self.probe_marks, self._state = [], []

    def update(self, depsgraph: bpy.types.Depsgraph, detail: Detail) -> None:
        started, settings, layout = (
            time.perf_counter(),
            bpy.context.scene.conecast,
            Layout(depsgraph),
        )
        if self.place != _place():
            self._cache, self.place = MeshCache(), _place()
        self._cache.keep_only(layout, self.changed)
        self.changed = set()
        try:
            self.probe_marks = self._probes.marks(
                layout, self._cache, settings.all_hits, settings.volumes, settings.max_distance
            )
        except ConecastError:
            # The Ray Probe panel says what is wrong with a probe.
            self.probe_marks = []
        try:
            request = Request(lighting_options(settings), style_of(settings), settings.targets)
            self._relight(self._lighting.read(layout, self._cache, request), detail, started)
        except ConecastError as error:
            self.picture, self._state = Picture(status=str(error).split(". ")[0]), []

    def _relight(self, state: list[Any], detail: Detail, started: float) -> None:
        if state == self._state and self.picture.detail >= detail:
            return
        self.picture, self._state = self._lighting.picture(detail), state
        taken = self.times[self.picture.detail] = time.perf_counter() - started
        if self.complete:
            # Less detail is tried again if it now seems likely to keep up.
            self.times[Detail.DRAFT] = min(self.times[Detail.DRAFT], taken / 2)
            self.times[Detail.CONE] = min(self.times[Detail.CONE], taken / 2)


current: Live | None = None


def redraw() -> None:
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()


def is_users(depsgraph: bpy.types.Depsgraph) -> bool:
    """Renders and exports evaluate graphs of their own, often from another thread."""
    on_main = threading.current_thread() is threading.main_thread()
    return on_main and depsgraph == bpy.context.view_layer.depsgraph


def _settle() -> float | None:
    if current is None:
        return None
    if Activity.depth:
        return _SETTLE
    # This may run the update handler first, which then has the last word on what changed.
    depsgraph = bpy.context.evaluated_depsgraph_get()
    playing = any(w.screen.is_animation_playing for w in bpy.context.window_manager.windows)
    current.update(depsgraph, current.affordable() if playing else Detail.FULL)
    redraw()
    return None if current.complete else _SETTLE


def request_update() -> None:
    if current is not None:
        restart_timer(_settle, 0)


@persistent
def _on_change(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if current is None or not is_users(depsgraph):
        return
    current.changed |= {
        update.id.original.session_uid for update in depsgraph.updates if update.is_updated_geometry
    }
    if Activity.depth or current.times[Detail.CONE] > _BEARABLE:
        current.blank()
    else:
        current.update(depsgraph, current.affordable())
    if not current.complete:
        restart_timer(_settle, _SETTLE)
    redraw()


@persistent
def start_afresh(*_: Any) -> None:
    """After undo or loading, nothing that was read can be trusted."""
    global current
    if current is not None:
        current = Live(current.hid_colors)
        restart_timer(_settle, 0)


@persistent
def _on_load(*_: Any) -> None:
    follow_switch()
    start_afresh()


def pictures() -> list[Picture]:
    """For the draw calls, which only ever ask for an update."""
    if current is None:
        return []
    if current.place != _place():
        if not bpy.app.timers.is_registered(_settle):
            restart_timer(_settle, 0)
        return []
    return [current.picture, Picture(marks=current.probe_marks)]


_HANDLERS = Handlers(
    depsgraph_update_post=_on_change,
    frame_change_post=_on_change,
    undo_post=start_afresh,
    redo_post=start_afresh,
    load_pre=start_afresh,
    load_post=_on_load,
)


def stop() -> None:
    global current
    _HANDLERS.remove()
    cancel_timer(_settle)
    if current is not None:
        redraw()
        if current.hid_colors and any_colored():
            show_colors()
    current = None


def follow_switch() -> None:
    global current
    if not bpy.context.window_manager.conecast.live:
        stop()
    elif current is None:
        # Colours from an earlier answer would show through, and make the preview look frozen.
        current = Live(hid_colors=is_showing_colors())
        restore_shading()
        _HANDLERS.add()
        restart_timer(_settle, 0)
