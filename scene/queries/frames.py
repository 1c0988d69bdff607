"""Step through frames, and count in how many of them each face is lit."""

import re
import zlib
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager

import bmesh
import bpy
import numpy as np

from ...core.lighting.light import Options
from ...core.numerics.types import Array
from ..common.errors import ConecastError
from ..read.base_faces import tagged
from ..read.meshes import read_corners
from ..read.targets import with_faces
from .lit import lit_faces
from .query import Query, Sources, open_query

_LAST_FRAME = 1_048_574


def parse_frames(text: str) -> list[int]:
    """Frames from a list of numbers and ranges with optional steps, such as "1,10-50x5"."""
    frames: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*(-?\d+)(?:-(-?\d+)(?:[x:](\d+))?)?\s*", part)
        if match:
            first, last, step = int(match[1]), int(match[2] or match[1]), int(match[3] or 1)
        if not match or not -_LAST_FRAME <= first <= last <= _LAST_FRAME or not step:
            raise ConecastError(
                f'"{part.strip()}" is no frame or rising range. Write 7, 1-250, 1-250x5 or 1,8,20'
            )
        frames.update(range(first, last + 1, step))
    return sorted(frames)


@contextmanager
def restoring_frame() -> Iterator[None]:
    scene = bpy.context.scene
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        yield
    finally:
        if (scene.frame_current, scene.frame_subframe) != (frame, subframe):
            scene.frame_set(frame, subframe=subframe)


def go_to(frame: int) -> None:
    # Setting the current frame again would throw away changes that have no keyframe yet.
    scene = bpy.context.scene
    if (scene.frame_current, scene.frame_subframe) != (frame, 0):
        scene.frame_set(frame)


def _topology(item: bpy.types.Object) -> tuple[int, ...]:
    mesh = item.data
    if mesh.is_editmode:
        edited = bmesh.from_edit_mesh(mesh)
        return len(edited.verts), len(edited.edges), len(edited.faces)
    return mesh.session_uid, len(mesh.polygons), zlib.crc32(read_corners(mesh).tobytes())


def _changed_topology(item: bpy.types.Object, frame: int) -> ConecastError:
    return ConecastError(
        f'The base mesh of "{item.name}" has other faces on frame {frame}, so they cannot be '
        "followed over time. Leave it out, or work one frame at a time"
    )


class FrameTally:
    """In how many frames each face meets the coverage."""

    def __init__(self, objects: list[bpy.types.Object], coverage: str) -> None:
        self._coverage = coverage
        self._topologies = {item: _topology(item) for item in objects}
        self.hits: dict[bpy.types.Object, Array] = {}
        self.frames = 0

    def check(self, frame: int) -> None:
        for item, topology in self._topologies.items():
            if _topology(item) != topology:
                raise _changed_topology(item, frame)

    def add(self, query: Query) -> None:
        for item, target in query.snapshot.targets.items():
            # A mesh cache replaces the base mesh, and drops its attributes when the faces change.
            cached = any(modifier.type == "MESH_SEQUENCE_CACHE" for modifier in item.modifiers)
            if cached and target.stand_in is not None:
                raise _changed_topology(item, bpy.context.scene.frame_current)
        for item, faces in lit_faces(query, self._coverage).faces.items():
            if item in self._topologies:
                self.hits[item] = self.hits.get(item, 0) + faces.astype(np.int32)
        self.frames += 1

    def faces(self, every: bool) -> dict[bpy.types.Object, Array]:
        return {item: hits >= (self.frames if every else 1) for item, hits in self.hits.items()}

    def percentages(self) -> dict[bpy.types.Object, Array]:
        return {item: hits * (100 / self.frames) for item, hits in self.hits.items()}


def each_frame(
    objects: list[bpy.types.Object],
    sources: Sources,
    options: Options,
    frames: Sequence[int],
    visit: Callable[[int, Query], None],
    tally: FrameTally | None = None,
) -> Generator[int, None, None]:
    """Pass each frame's query to `visit`, and yield the number done.

    Finishing or closing the generator puts the scene back. A light may be off in some frames.
    """
    with restoring_frame(), tagged(with_faces(objects, [])):
        for done, frame in enumerate(frames, 1):
            go_to(frame)
            if tally:
                tally.check(frame)
            with open_query(objects, sources, options, may_be_off=len(frames) > 1) as query:
                visit(frame, query)
                if tally:
                    tally.add(query)
            del query
            yield done
