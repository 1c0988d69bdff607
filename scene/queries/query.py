"""Set up the one lighting query that selecting, colouring, measuring and reports all show."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import bpy
import numpy as np

from ...core.lighting.light import Options
from ...core.lighting.lighting import Lighting
from ..common.errors import ConecastError, quoted
from ..common.guard import limited, progress
from ..read.base_faces import tagged
from ..read.layout import Layout
from ..read.snapshot import Snapshot
from ..read.sources import WHAT_WORKS, Source, read_source, source_kind, unsupported
from ..read.targets import with_faces

Sources = Iterable[bpy.types.Object] | None


def read_sources(
    layout: Layout,
    objects: Sources,
    max_distance: float,
    notices: list[str],
    may_be_off: bool,
    kinds: tuple[str, ...] = ("SPOT",),
) -> list[Source]:
    """The sources that shine now; all visible lights of the `kinds` if `objects` is None.

    With `may_be_off`, as in an animation, it is no error if none does.
    """
    hidden = []
    if objects is None:
        found = [entry for entry in layout.lights if source_kind(entry[1]) in kinds]
    else:
        found = []
        for item in dict.fromkeys(objects):
            if not source_kind(item):
                raise unsupported(item)
            if layout.is_visible(item) and (item.type != "LIGHT" or layout.is_rendered(item)):
                evaluated = item.evaluated_get(layout.depsgraph)
                found.append((item.name, evaluated, np.array(evaluated.matrix_world, np.float64)))
            else:
                hidden.append(item.name)
    sources = []
    for name, item, matrix in found:
        try:
            sources.append(read_source(item, matrix, name, max_distance))
        except ConecastError as error:
            if not may_be_off:
                raise
            notices.append(str(error))
    message = f"No visible spot light. Add one, or choose a source: {WHAT_WORKS}"
    if hidden:
        message = (
            f"Hidden in the viewport or in renders, so giving no light: {quoted(hidden)}. Unhide it"
        )
    if not sources and not may_be_off:
        raise ConecastError(message)
    if hidden or not found:
        notices.append(message)
    return sources


@dataclass
class Query:
    snapshot: Snapshot
    lighting: Lighting
    notices: list[str]


@contextmanager
def open_query(
    objects: Iterable[bpy.types.Object],
    sources: Sources,
    options: Options,
    may_be_off: bool = False,
) -> Iterator[Query]:
    """Read the scene. Ask the query for its answers inside the block."""
    notices: list[str] = []
    objects = with_faces(objects, notices)
    with tagged(objects), limited() as limit:
        layout = Layout(bpy.context.evaluated_depsgraph_get())
        hidden = [item.name for item in objects if not layout.is_visible(item)]
        if hidden and not may_be_off:
            raise ConecastError(
                f"Hidden in the viewport, so not evaluated: {quoted(hidden)}. Unhide it"
            )
        shining = read_sources(layout, sources, options.max_distance, notices, may_be_off)
        beams = [s.beam for s in shining if options.shadows and s.casts_shadows]
        with progress(len(shining)) as report:
            snapshot = Snapshot(layout, objects, beams, many_beams=len(shining) > 3)
            lights = [snapshot.light(source) for source in shining]
            lighting = Lighting(snapshot.world, lights, options, limit, report)
            yield Query(snapshot, lighting, notices + snapshot.notices)
