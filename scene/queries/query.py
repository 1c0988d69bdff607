"""The one lighting query that selecting, colouring, measuring and reports all show."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property

import bpy
import numpy as np

from ...core.lighting.coverage import Coverage, measure_coverage
from ...core.lighting.light import Options
from ...core.lighting.lighting import MOST_KEPT, Lighting
from ...core.meshes.world import Shape
from ...core.numerics.arrays import where
from ...core.numerics.memo import Memo
from ...core.numerics.types import Indices, Mask, Values
from ..common.errors import CAMERAS, ConecastError, counted, quoted
from ..common.guard import Answer, Job, limited, progress
from ..common.notices import Kind, Notice, ranked
from ..common.palette import BANDS
from ..cycles.renderer import Renderer, renderer_for
from ..cycles.surfaces import Baked, bake_surfaces
from ..read.base_faces import forget
from ..read.hidden import layout_for
from ..read.omissions import omissions
from ..read.shining import Sources, read_sources, untrue_scale, with_hoods
from ..read.snapshot import Scope, Snapshot
from ..read.sources import Source, words_for
from ..read.targets import evaluated, with_faces
from .density import shares_reaching
from .departures import departures, too_bright
from .planes import Plane, lay_planes

# An allowance for single precision, in which Blender keeps the options.
_NEARLY = 1 - 1e-6
# All queries and the preview share their work through this.
MEMO = Memo(MOST_KEPT)


def forget_work() -> None:
    """Only to free its memory, or to time a first query: none of it can go stale."""
    MEMO.clear()
    forget()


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
        self.planes: dict[bpy.types.Object, Plane] = {}

    @property
    def names(self) -> list[str]:
        return [source.name for source in self.sources]

    @property
    def sources_text(self) -> str:
        if self.baked and not self.sources and self.options.indirect:
            return "the sky and emissive surfaces"
        return counted(len(self.sources), self.words.source)

    def _coverage(self, lighting: Lighting, kept: Mask | None) -> Coverage:
        if baked := self.baked:
            return baked.metering.coverage(baked.luminous, baked.readings, baked.reached, kept)
        return measure_coverage(lighting, self.snapshot.slot_targets, len(self.snapshot.targets))

    @cached_property
    def coverage(self) -> Coverage:
        """Of all that light reaches."""
        return self._coverage(self.lighting, None)

    @cached_property
    def too_dim(self) -> Mask:
        """The slots that light reaches, and that fall short of `min_share` or `min_lux`."""
        options = self.options
        if not (options.min_share or options.min_lux):
            return np.zeros(self.snapshot.world.slot_count, bool)
        enough = self.coverage.share >= options.min_share * _NEARLY
        if self.words != CAMERAS:
            enough &= self.coverage.luminous * options.efficacy >= options.min_lux * _NEARLY
        return (self.coverage.share > 0) & ~enough

    @cached_property
    def counted_lighting(self) -> Lighting:
        """Dark where it is too dim. Every output that shows lit and dark goes by this."""
        is_same = self.baked or not self.too_dim.any()
        return self.lighting if is_same else self.lighting.only(~self.too_dim)

    @cached_property
    def counted(self) -> Coverage:
        if not self.too_dim.any():
            return self.coverage
        return self._coverage(self.counted_lighting, ~self.too_dim)

    @cached_property
    def counts(self) -> Indices:
        """How many lights reach each slot; none if it is too dim."""
        is_dim = self.too_dim
        return (self.coverage.counts if self.baked else self.lighting.count) * ~is_dim

    @property
    def has_cameras(self) -> bool:
        return any(source.kind == "CAMERA" for source in self.sources)

    @cached_property
    def density_shares(self) -> dict[float, Values]:
        """For each target, at each band of either edition and each threshold of a work plane."""
        if not self.has_cameras:
            return {}
        asked = {plane.settings.threshold for plane in self.planes.values()} - {0}
        levels, snapshot = sorted(asked.union(*BANDS.values())), self.snapshot
        shares = shares_reaching(
            self.counted_lighting, levels, snapshot.slot_targets, len(snapshot.targets)
        )
        return dict(zip(levels, shares, strict=True))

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

    @cached_property
    def _departures(self) -> list[Notice]:
        found = [] if self.baked else departures(self.snapshot, self.sources, self.lighting)
        targets, groups = self.snapshot.targets, self.snapshot.groups
        if self.too_dim.any():
            dim = [item.name for item, one in targets.items() if self.too_dim[one.slots].any()]
            text = (
                f"Parts of {quoted(dim)} fall short of Min Lux or Min Share, and so count as "
                f"un{self.words.lit}"
            )
            found.append(Notice(Kind.ADVICE if self.counts.any() else Kind.CAUSE, text))
        unseen = [g.owner.name for g in groups if g.owner in targets and not g.is_seen]
        if unseen and self.has_cameras:
            text = f"No camera sees {quoted(unseen)}. Turn on Ray Visibility > Camera for it"
            found.append(Notice(Kind.CAUSE, text))
        if self.has_cameras and (least := self.options.min_density):
            asked = (plane.settings for plane in self.planes.values())
            if any(one.quantity == "DENSITY" and 0 < one.threshold < least for one in asked):
                text = f"A plane asks for less than the Min Density, {least:,g} px/m, under which "
                text += "all counts as unseen. Lower Min Density"
                found.append(Notice(Kind.CAUSE, text, "min_density"))
        return found

    def notices(self, with_levels: bool = False) -> list[Notice]:
        """Ask after the answers, as some come of working them out.

        `with_levels` is for an output that tells how bright the light is.
        """
        found = self._notices + self._departures
        if with_levels or self.options.min_lux:
            found += untrue_scale(self.sources)
            found += [] if self.baked else too_bright(self.sources, self.lighting.distances)
        return ranked(found)


def ask(
    objects: Iterable[bpy.types.Object],
    sources: Sources,
    options: Options,
    read: Callable[[Query], Answer],
    scope: Scope,
    may_be_off: bool = False,
    by_light: bool = False,
    renderer: Renderer | None = None,
    by_day: bool = False,
    shapes: dict[bpy.types.Object, Shape] | None = None,
) -> Job[Answer]:
    """Read the scene, and give what `read` takes from the query.

    With `may_be_off`, as in an animation, hidden objects and lights are no error. With
    `by_light`, Cycles also finds where each light arrives. A `renderer` serves several queries.
    With `by_day`, a sun below the horizon is off. `shapes` stand in for what their objects show.
    """
    notices: list[Notice] = []
    layout, with_cycles = layout_for(options), options.method == "CYCLES"
    objects = with_faces(objects, layout, notices)
    objects = objects if may_be_off else evaluated(objects, layout)
    has_other_light = with_cycles and options.indirect
    shining = read_sources(layout, sources, options, notices, may_be_off, has_other_light)
    shining = [replace(one, is_off=True) if by_day and one.has_set else one for one in shining]
    has_shadows, (shining, options) = options.shadows, with_hoods(shining, options)
    if with_cycles and options.max_distance:
        notices.append(Notice(Kind.LEFT_OUT, "Cycles has no Range, so light goes on past it"))
    beams = [
        s.beam
        for s in shining
        if options.shadows and (s.casts_shadows or s.lens) and not with_cycles
    ]
    with limited() as limit, renderer_for(options, renderer) as renderer:
        snapshot = Snapshot(
            layout, objects, beams, scope, many_beams=len(shining) > 3, shapes=shapes
        )
        planes = {} if shapes else lay_planes(snapshot)
        lights = [snapshot.light(source, options.through_glass) for source in shining]
        left_out = omissions(layout, objects if with_cycles else None) if has_shadows else []
        notices += snapshot.notices + left_out
        with progress(0 if with_cycles else len(shining)) as report:
            lighting = Lighting(snapshot.world, lights, options, limit, report, MEMO)
            query = Query(snapshot, shining, lighting, notices)
            query.planes = planes
            if with_cycles:
                grids = {
                    item: (one.points.ids, one.points.positions) for item, one in planes.items()
                }
                query.baked = yield from bake_surfaces(
                    renderer, snapshot, shining, lights, options, by_light, notices, grids
                )
            elif scope == Scope.ALL_FACES:
                # Whatever asks about all faces needs their regions.
                yield from (done / len(lights) for done in lighting.find_regions())
            return read(query)
