"""Keep the live preview and the probes' rays up to date.

A change is read inside Blender's own update, so the next redraw is never stale. The exact picture
is worked out by a timer, in short steps, once things stand still.
"""

import threading
import time
from collections.abc import Generator
from contextlib import suppress
from itertools import islice
from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Object

from ..operators.common.base import Activity, Shown
from ..operators.common.keeping import FAN, PROBES
from ..operators.common.options import lighting_options, style_of
from ..operators.common.references import objects_of
from ..operators.common.results import stored
from ..scene.changes.fingerprint import fingerprint_of_hidden
from ..scene.choosing import held
from ..scene.choosing.choice import chosen_probes
from ..scene.common.errors import ConecastError
from ..scene.common.handlers import cancel_timer, restart_timer
from ..scene.preview.live import STEP, LightingPreview
from ..scene.preview.picture import Picture
from ..scene.preview.probes import ProbePreview
from ..scene.preview.stage import Request, read_stage
from ..scene.read.hidden import Hidden, read_hidden
from ..scene.read.layout import Layout
from ..scene.read.mesh_cache import MeshCache
from ..scene.rules.visibility import visible_objects
from ..scene.write.colors import any_colored
from ..scene.write.shading import is_showing_colors, restore_shading, show_colors

# In seconds: the pause after which a motion counts as stopped, the slowest reading of the scene
# that may follow a drag, and the least time between two redraws for lights that have become exact.
_SETTLE, _BEARABLE, _BETWEEN_REDRAWS = 0.15, 0.4, 0.25


def _place() -> tuple[int, str]:
    return bpy.context.scene.session_uid, bpy.context.view_layer.name


def is_on() -> bool:
    return bool(bpy.context.window_manager.conecast.live)


def _followed_probes() -> list[Object]:
    """Those that have been added or cast, and with the preview on, all that Probe would cast."""
    cast = (kept for kept in stored().kept if {PROBES, FAN} & set(kept.parts.split()))
    found = [item for kept in cast for item in objects_of(kept.sources)]
    if Shown.probes:
        found += [item for item in visible_objects() if item.session_uid in Shown.probes]
    # The Ray Probe panel says what is wrong with a choice.
    with suppress(ConecastError):
        # A selected light is there to be aimed: its axis must not replace the arrows.
        found += chosen_probes(selected_types=("EMPTY",)) if is_on() else []
    return list(dict.fromkeys(found))


class Live:
    """What has been read of one scene and view layer, and what has been worked out of it."""

    def __init__(self) -> None:
        self.place, self.rays = _place(), Picture()
        # If there is none, the `status` says why.
        self.preview: LightingPreview | None = None
        self.status = ""
        # Whether the scene has changed since it was read, and the objects whose geometry has.
        self.is_behind, self.changed = True, set[int]()
        self.reading_time, self._subdivided = 0.0, 0
        self._cache, self._probes = MeshCache(), ProbePreview()
        self._work: Generator[None, None, None] | None = None
        # What the viewport hides, as last read with its fingerprint, and whether that may be old.
        self._hidden, self._hidden_print, self.doubts_hidden = Hidden({}, [], []), 0, True

    def check_hidden(self) -> None:
        """This takes a private scene, so it cannot follow a motion."""
        self.doubts_hidden = False
        if is_on() and bpy.context.scene.conecast.include_hidden:
            layout = Layout(bpy.context.evaluated_depsgraph_get())
            if (now := fingerprint_of_hidden(layout)) != self._hidden_print:
                self._hidden, self._hidden_print, self.is_behind = read_hidden(layout), now, True

    def drop_work(self) -> None:
        if self._work:
            self._work.close()
        self._work = None

    def show_only(self, status: str) -> None:
        self.drop_work()
        self.preview, self.status = None, status

    def _read_lights(self, layout: Layout) -> None:
        settings, last = bpy.context.scene.conecast, self.preview
        request = Request(lighting_options(settings), style_of(settings), settings.targets)
        stage = read_stage(layout, self._cache, request, last.stage if last else None)
        if not (stage.world.first_slot >= 0).any():
            raise ConecastError("No mesh to preview")
        if not (last and stage.looks_like(last.stage)):
            self.drop_work()
            self.preview = LightingPreview(stage, last)

    def subdivide_some(self, depsgraph: bpy.types.Depsgraph) -> bool:
        """Blender puts off Subdivision until a mesh is first asked for. Gives whether all are."""
        until = time.perf_counter() + STEP
        for item in islice(depsgraph.objects, self._subdivided, None):
            self._subdivided += 1
            if item.data and time.perf_counter() > until:
                return False
        return True

    def read(self, depsgraph: bpy.types.Depsgraph) -> None:
        started = time.perf_counter()
        layout, settings = Layout(depsgraph), bpy.context.scene.conecast
        if settings.include_hidden:
            self._hidden.add_to(layout)
        self._cache.keep_only(layout, self.changed)
        self.is_behind, self.changed = False, set()
        try:
            self.rays = self._probes.picture(layout, self._cache, _followed_probes(), settings)
        except ConecastError:
            self.rays = Picture()
        try:
            if is_on():
                self._read_lights(layout)
        except ConecastError as error:
            self.show_only(str(error).split(". ")[0])
        self.reading_time = time.perf_counter() - started

    @property
    def has_work(self) -> bool:
        return bool(self.preview and not self.preview.picture)

    def step(self) -> None:
        assert self.preview
        self._work, until = self._work or self.preview.work(), time.perf_counter() + STEP / 2
        try:
            for _ in self._work:
                if time.perf_counter() > until:
                    return
        except ConecastError as error:
            self.show_only(str(error).split(". ")[0])
        self._work = None


# None while there is nothing to follow.
current: Live | None = None
_hid_colors, _redrawn = False, (0, 0.0)


def redraw() -> None:
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()


def redraw_soon() -> None:
    """A draw call cannot ask for the next one itself."""
    restart_timer(redraw, 0)


def is_users(depsgraph: bpy.types.Depsgraph) -> bool:
    """Renders and exports evaluate graphs of their own, often from another thread."""
    on_main = threading.current_thread() is threading.main_thread()
    return on_main and depsgraph == bpy.context.view_layer.depsgraph


def _forget() -> None:
    global current
    if current:
        current.drop_work()
    current = None


def _following() -> Live | None:
    global current
    is_wanted = is_on() or (not bpy.app.background and _followed_probes())
    if current and (current.place != _place() or not is_wanted):
        _forget()
        redraw()
    if is_wanted and not current:
        current = Live()
    return current


def _settle() -> float | None:
    global _redrawn
    if not (live := _following()):
        return None
    if live.doubts_hidden and not Activity.depth:
        live.check_hidden()
    if live.is_behind:
        # This may run the update handler first, which then has the last word on what changed.
        depsgraph = bpy.context.evaluated_depsgraph_get()
        if not live.subdivide_some(depsgraph):
            return 0
        live.read(depsgraph)
        redraw()
        return _SETTLE if live.has_work else None
    if Activity.depth or not (live.preview and live.has_work):
        return _SETTLE if live.has_work else None
    live.step()
    done, now = len(live.preview.exact) if live.preview else 0, time.monotonic()
    if not live.has_work or (done != _redrawn[0] and now > _redrawn[1] + _BETWEEN_REDRAWS):
        _redrawn = done, now
        redraw()
    return 0 if live.has_work else None


def request_update() -> None:
    if live := _following():
        live.is_behind = live.doubts_hidden = True
        restart_timer(_settle, 0)


def on_change(depsgraph: bpy.types.Depsgraph) -> None:
    if not held.is_held():
        held.release()
    if not (live := _following()):
        return
    live.changed |= {
        one.id.original.session_uid for one in depsgraph.updates if one.is_updated_geometry
    }
    last, live.is_behind, live.doubts_hidden = live.preview, True, True
    if Activity.depth:
        restart_timer(_settle, 0)
    elif live.reading_time > _BEARABLE:
        live.show_only("Too large to follow a motion")
        live.rays = Picture()
        restart_timer(_settle, 2 * _SETTLE)
    else:
        live.read(depsgraph)
        if live.preview is not last or bpy.context.scene.conecast.include_hidden:
            restart_timer(_settle, _SETTLE)
    redraw()


@persistent
def start_afresh(*_: Any) -> None:
    """After undo or loading, nothing that was read can be trusted."""
    _forget()
    if is_on() or not bpy.app.background:
        restart_timer(_settle, 0)


def shown() -> Live | None:
    """For the draw calls, which only ever ask for an update."""
    if current and current.place == _place():
        return current
    if (current or is_on()) and not bpy.app.timers.is_registered(_settle):
        restart_timer(_settle, 0)
    return None


def stop() -> None:
    global _hid_colors
    _forget()
    cancel_timer(_settle)
    cancel_timer(redraw)
    if _hid_colors and any_colored():
        show_colors()
    _hid_colors = False
    redraw()


def follow_switch() -> None:
    global _hid_colors
    if is_on():
        # Colours from an earlier answer would show through, and make the preview look frozen.
        _hid_colors |= is_showing_colors()
        restore_shading()
        Shown.picture = None
        held.follow_selection()
    else:
        stop()
    request_update()
