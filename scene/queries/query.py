"""The one lighting query that selecting, colouring, measuring and reports all show."""

from collections.abc import Callable, Iterable
from functools import cached_property

import bpy

from ...core.lighting.coverage import Coverage, measure_coverage
from ...core.lighting.light import Options
from ...core.lighting.lighting import Lighting
from ...core.numerics.arrays import where
from ...core.numerics.types import Indices, Mask
from ..common.errors import CAMERAS, ConecastError, counted, quoted
from ..common.guard import Answer, Job, limited, progress
from ..common.notices import Kind, Notice
from ..cycles.renderer import Renderer, renderer_for
from ..cycles.surfaces import Baked, bake_surfaces
from ..read.layout import current_layout
from ..read.omissions import omissions
from ..read.shining import Sources, read_sources
from ..read.snapshot import Scope, Snapshot
from ..read.sources import Source, words_for
from ..read.targets import with_faces
from .departures import departures


class Query:
    """Answers for every slot of a snapshot, by either method, each worked out when first used."""

    def __init__(
        self, snapshot: Snapshot, sources: list[Source], lighting: Lighting, notices: list[Notice]
    ) -> None:
        self.snapshot, self.sources, self.lighting, self._notices = (
            snapshot,
            sources,
            lighting,
            notices,
        )
        self.options, self.words = lighting.options, words_for(source.kind for source in sources)
        self.baked: Baked | None = None

    @property
    def names(self) -> list[str]:
        return [source.name for source in self.sources]

    @property
    def sources_text(self) -> str:
        if self.baked and not self.sources and self.options.indirect:
            return "the sky and emissive surfaces"
        return counted(len(self.sources), self.words.source)

    @cached_property
    def coverage(self) -> Coverage:
        if baked := self.baked:
            return baked.metering.coverage(baked.readings, baked.reached)
        snapshot = self.snapshot
        return measure_coverage(self.lighting, snapshot.slot_targets, len(snapshot.targets))

    @cached_property
    def counts(self) -> Indices:
        """How many lights reach each slot; none if it falls short of `min_share` or `min_lux`."""
        options = self.options
        if not (self.baked or options.min_share or options.min_lux):
            return self.lighting.count
        # The allowance is for single precision, in which Blender keeps the options.
        found, nearly = self.coverage, 1 - 1e-6
        enough = found.share >= options.min_share * nearly
        if self.words != CAMERAS:
            enough &= found.irradiance * options.efficacy >= options.min_lux * nearly
        return found.counts * enough

    def meeting(self, coverage: str) -> Mask:
        if coverage not in ("ANY", "FULL", "NONE"):
            raise ConecastError(f"coverage must be ANY, FULL or NONE, not {coverage!r}")
        if coverage != "FULL":
            return (self.counts > 0) == (coverage == "ANY")
        return (self.coverage.full if self.baked else self.lighting.full) & (self.counts > 0)

    def lit_slots(self) -> list[Indices]:
        """For each light; none if Cycles took several together."""
        if not self.baked:
            return self.lighting.lit_slots
        return [where(self.coverage.share > 0) for _ in self.coverage.by_light]

    def notices(self) -> list[Notice]:
        """Ask after the answers, as some come of working them out."""
        if self.options.method == "CYCLES":
            return list(self._notices)
        return self._notices + departures(self.snapshot, self.sources, self.lighting)


def ask(
    objects: Iterable[bpy.types.Object],
    sources: Sources,
    options: Options,
    read: Callable[[Query], Answer],
    scope: Scope,
    may_be_off: bool = False,
    by_light: bool = False,
    renderer: Renderer | None = None,
) -> Job[Answer]:
    """Read the scene, and give what `read` takes from the query.

    With `may_be_off`, as in an animation, hidden objects and lights are no error. With
    `by_light`, Cycles also finds where each light arrives. A `renderer` serves several queries.
    """
    notices: list[Notice] = []
    layout, with_cycles = current_layout(), options.method == "CYCLES"
    objects = with_faces(objects, layout, notices)
    hidden = [item.name for item in objects if not layout.is_visible(item)]
    if hidden and not may_be_off:
        raise ConecastError(
            f"Hidden in the viewport, so not evaluated: {quoted(hidden)}. Unhide it"
        )
    has_other_light = with_cycles and options.indirect
    shining = read_sources(layout, sources, options, notices, may_be_off, has_other_light)
    if with_cycles and options.max_distance:
        notices.append(Notice(Kind.LEFT_OUT, "Cycles has no Range, so light goes on past it"))
    beams = [s.beam for s in shining if options.shadows and s.casts_shadows and not with_cycles]
    with limited() as limit, renderer_for(options, renderer) as renderer:
        snapshot = Snapshot(layout, objects, beams, scope, many_beams=len(shining) > 3)
        lights = [snapshot.light(source, options.through_glass) for source in shining]
        left_out = omissions(layout, objects if with_cycles else None) if options.shadows else []
        notices += snapshot.notices + left_out
        with progress(0 if with_cycles else len(shining)) as report:
            lighting = Lighting(snapshot.world, lights, options, limit, report)
            query = Query(snapshot, shining, lighting, notices)
            if with_cycles:
                query.baked = yield from bake_surfaces(
                    renderer, snapshot, shining, lights, options, by_light, notices
                )
            elif scope == Scope.ALL_FACES:
                # Whatever asks about all faces needs their regions.
                yield from (done / len(lights) for done in lighting.find_regions())
            return read(query)
