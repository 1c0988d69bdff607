"""Step through frames, and count in how many of them each face is lit."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

import bmesh
import bpy
import numpy as np

from ...core.lighting.light import Options
from ...core.numerics.types import Array
from ..common.animation import animated_paths
from ..common.errors import LIGHTS, ConecastError, counted, quoted
from ..common.guard import Job, part_of
from ..common.notices import Kind, Notice, ranked
from ..common.timeline import played, restoring_frame
from ..common.watch import Watch
from ..cycles.renderer import Renderer
from ..read.meshes import topology
from ..read.shining import Sources
from ..read.snapshot import Scope
from .lit import lit_faces
from .query import Query, ask

_LAST_FRAME = 1_048_574


def parse_frames(text: str) -> list[int]:
    """Frames from a list of numbers and ranges with optional steps, such as "1,10-50x5"."""
    frames: set[int] = set()
    for part in re.split("[,;]", text.replace("\u2212", "-").strip().rstrip(",;")):
        match = re.fullmatch(
            r"\s*([+-]?\d+)\s*(?:(?:[-\u2013]|\.\.|to)\s*([+-]?\d+)\s*(?:[xX:]\s*(\d+))?)?\s*", part
        )
        if match:
            first, last, step = int(match[1]), int(match[2] or match[1]), int(match[3] or 1)
        if not match or not -_LAST_FRAME <= first <= last <= _LAST_FRAME or not step:
            raise ConecastError(
                f'"{part.strip()}" is no frame or rising range. Write 7, 1-250, 1-250x5 or 1,8,20'
            )
        frames.update(range(first, last + 1, step))
    return sorted(frames)


def _topology(item: bpy.types.Object) -> tuple[int, ...]:
    mesh = item.data
    if mesh.is_editmode:
        edited = bmesh.from_edit_mesh(mesh)
        return len(edited.verts), len(edited.edges), len(edited.faces)
    return mesh.session_uid, *topology(mesh)


def _changed_topology(item: bpy.types.Object, frame: int) -> ConecastError:
    return ConecastError(
        f'The base mesh of "{item.name}" has other faces on frame {frame}, so they cannot be '
        "followed over time. Leave it out, or work one frame at a time"
    )


class FrameTally:
    """In how many frames each face meets the coverage; with `minutes`, for how long it is lit."""

    def __init__(
        self, objects: list[bpy.types.Object], coverage: str, minutes: float = 0.0
    ) -> None:
        self._coverage, self.minutes = coverage, minutes
        # The mean over each face's area.
        self.hours: dict[bpy.types.Object, Array] = {}
        self._topologies = {item: _topology(item) for item in objects}
        self.hits: dict[bpy.types.Object, Array] = {}
        self.frames, self.words, self.notices = 0, LIGHTS, list[Notice]()

    def check(self, frame: int) -> None:
        for item, before in self._topologies.items():
            if _topology(item) != before:
                raise _changed_topology(item, frame)

    def add(self, query: Query) -> None:
        for item, target in query.snapshot.targets.items():
            # A mesh cache replaces the base mesh, and drops its attributes when the faces change.
            cached = any(modifier.type == "MESH_SEQUENCE_CACHE" for modifier in item.modifiers)
            if cached and target.stand_in is not None:
                raise _changed_topology(item, bpy.context.scene.frame_current)
            if self.minutes and item in self._topologies:
                share = target.on_faces(query.counted.share)
                self.hours[item] = self.hours.get(item, 0) + share * (self.minutes / 60)
        for item, faces in lit_faces(query, self._coverage).faces.items():
            if item in self._topologies:
                self.hits[item] = self.hits.get(item, 0) + faces.astype(np.int32)
        self.frames += 1
        self.words, self.notices = query.words, ranked(self.notices + query.notices())

    def faces(self, every: bool) -> dict[bpy.types.Object, Array]:
        return {item: hits >= (self.frames if every else 1) for item, hits in self.hits.items()}

    def percentages(self) -> dict[bpy.types.Object, Array]:
        return {item: hits * (100 / self.frames) for item, hits in self.hits.items()}


def over_frames(frames: Sequence[int] | None, work: Callable[[int], Job[None]]) -> Job[None]:
    """Do `work` on each frame, or if None on the scene as it is. It ends up as it was."""
    if frames is None:
        return (yield from work(bpy.context.scene.frame_current))

    def steps() -> Job[None]:
        done = 0
        for wanted in played(frames):
            if wanted:
                yield from part_of(work(frames[done]), done, len(frames))
                done += 1
            yield done / len(frames)

    with restoring_frame():
        yield from Watch(is_strict=True).over(steps())


def _idle_animation() -> list[Notice]:
    """Such as the time of day of the Sun Position add-on, where that is not enabled."""
    scene = bpy.context.scene
    starts = {path.partition(".")[0] for path in animated_paths(scene, with_drivers=True)}
    lost = sorted(name for name in starts if name.isidentifier() and not hasattr(scene, name))
    text = (
        f"The scene animates {quoted(lost)} of an add-on that is not loaded, so what that moves "
        "stands still. Enable it, or give those objects keyframes of their own"
    )
    return [Notice(Kind.CAUSE, text)] * bool(lost)


def each_frame(
    objects: list[bpy.types.Object],
    sources: Sources,
    options: Options,
    frames: Sequence[int] | None,
    visit: Callable[[int, Query], None],
    scope: Scope,
    tally: FrameTally | None = None,
    by_light: Callable[[], bool] = lambda: False,
    by_day: bool = False,
) -> Job[list[Notice]]:
    """Pass each frame's query to `visit`. A light may be off in some frames.

    `by_day` is for hours, in which a sun does not count while it is below the horizon.
    """
    nights: Counter[str] = Counter()

    def work(frame: int) -> Job[None]:
        def read(query: Query) -> None:
            nights.update(one.name for one in query.sources if by_day and one.has_set)
            visit(frame, query)
            if tally:
                tally.add(query)

        if tally:
            tally.check(frame)
        may_be_off = len(frames or ()) > 1
        return ask(objects, sources, options, read, scope, may_be_off, by_light(), renderer, by_day)

    with Renderer() as renderer:
        yield from over_frames(frames, work)
    count = len(frames or [0])
    return _idle_animation() * (count > 1) + [
        Notice(
            Kind.CAUSE if dark == count else Kind.LEFT_OUT,
            f'"{name}" is below the horizon in {dark:,} of {counted(count, "frame")}, and gives no '
            "hours then",
        )
        for name, dark in nights.items()
    ]
