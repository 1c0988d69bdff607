"""Turn orders for paths at points into bakes of the second Blender."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ...core.lighting.light import Options
from ...core.metering.points import MeterPoints
from ...core.metering.readings import Order, Readings, Survey, take_readings
from ...core.numerics.arrays import dot, length, pick, position_keys, runs, unit, where
from ...core.numerics.types import Array, Indices, Mask, Vector, Vectors
from ..common.errors import ConecastError, quoted
from ..common.guard import Job, part_of
from ..common.notices import Kind, Notice
from ..common.units import length_text, unit_scale
from ..read.layout import Group, Layout
from ..read.sources import Source, whole_beam
from ..rules.lights import luminance_weights
from ..worker.messages import Bake, Opened, Shining
from .buried import buried_lamps
from .copying import linked_emitters, save_copy
from .renderer import Renderer

LATE = Notice(
    Kind.UNTRUE, "The scene changed while Cycles worked, so this is of the scene as it was before"
)
# Bakes are no longer than this many paths, so that progress is known and memory bounded.
_PATHS_A_BAKE = 12_000_000
# A lift is worth a notice above this share of the points' extent, and of ten units.
_COARSE = 2e-3
# Starting and opening the copy count as one part in so many of the work.
_OPENING = 8
# Cycles misreads an IES table on one half-plane, so points step aside by this angle.
_ASIDE = 5e-5 * np.array([[0.53], [0.67], [0.52]])


class Spots(NamedTuple):
    """Where to take the light."""

    points: MeterPoints
    # 1 for the side of the normal alone, or 2.
    sides: int
    offset: Vector
    # The surfaces that they lie on, and for each point its own; or -1 to take every light.
    groups: list[Group]
    group_of: Indices
    # The points that take light only on their front, whatever `sides` says.
    one_sided: Mask | None = None


def refuse_other_sources(sources: list[Source]) -> None:
    if others := [source.name for source in sources if not source.is_light]:
        raise ConecastError(
            f"Cycles renders no light from {quoted(others)}. Use the Geometry method"
        )


def _shines(source: Source) -> bool:
    """A negative light lights nothing, but Cycles takes it away from the others."""
    return not source.is_off or source.emitter.power < 0


def _passes(sources: list[Source], opened: Opened, indirect: bool) -> list[Shining]:
    """Cycles samples lights by their power, so a sun outside would starve the lamps of a room."""
    near, far = (
        [
            k
            for k, source in enumerate(sources)
            if (source.kind == "SUN") == is_sun and _shines(source)
        ]
        for is_sun in (False, True)
    )
    glow, sky = indirect and opened.has_glow, indirect and opened.has_sky
    if (near or glow) and (far or (sky and opened.sky_varies)):
        return [Shining(near, indirect, False, indirect), Shining(far, False, sky, indirect)]
    return [Shining(near + far, indirect, indirect, indirect)]


def _may_reach(source: Source, points: Vectors, normals: Vectors) -> Mask:
    """False where all of the light is behind a point, or its beam passes it by."""
    beam, size = source.beam, source.emitter.size
    if beam.is_parallel:
        return dot(-unit(source.item.matrix[:3, 2:3]), normals) < np.sin(min(size, np.pi) / 2)
    offsets = points - beam.apex[:, None]
    in_beam = beam.may_touch_balls(offsets, size + 0.01 * length(offsets))
    return (dot(offsets, normals) < size) & in_beam


class Baker:
    """The scene as it is now, in the second Blender. It holds nothing of this Blender's."""

    def __init__(
        self,
        renderer: Renderer,
        layout: Layout,
        sources: list[Source],
        options: Options,
        spots: Spots,
        notices: list[Notice],
    ) -> None:
        refuse_other_sources(sources)
        self._renderer, self._options = renderer, options
        # Cycles knows no range.
        self._sources = [
            replace(one, beam=whole_beam(one.item.holder, one.kind, one.item.matrix))
            for one in sources
        ]
        self._notices, self._seeds, self._opened = notices, count(1), list[Opened]()
        self._shaped = [
            s.beam.apex for s in sources if s.web or (s.emitter.has_nodes and s.kind != "SUN")
        ]
        self._offset, self._weights = spots.offset, np.array([luminance_weights(), [1 / 3] * 3])
        linking = layout.linking["receiver"]
        takes = [
            np.append(linking.allows(one, spots.groups), True) for one in linked_emitters(layout)
        ]
        self._groups_take = np.array(takes, bool).reshape(-1, len(spots.groups) + 1)
        self._lay(spots)
        points, _, lifts = spots.points
        if lifts.size and lifts.max() > _COARSE * length(np.ptp(points, axis=1)).clip(10):
            notices.append(
                Notice(
                    Kind.ROUGH,
                    f"Vertices this far from their origin are imprecise, so light is taken up to "
                    f"{length_text(lifts.max() * unit_scale())} off the surface. "
                    "Move the model to the origin",
                )
            )
        if options.shadows:
            notices += buried_lamps(layout, sources, options.through_glass)
        surfaces: set[Object] = {group.owner for group in spots.groups}
        path = renderer.started().folder / "copy.blend"
        self._scene = save_copy(path, layout, sources, options, surfaces, spots.offset, notices)

    def _lay(self, spots: Spots) -> None:
        (points, normals, lifts), aside = spots.points, np.zeros(spots.points.points.shape)
        for apex in self._shaped:
            aside = np.maximum(aside, _ASIDE * length(points - apex[:, None]))
        # A ray exactly through an edge of something clear is dimmed by both of its triangles.
        step = aside + _ASIDE / 50 * (4 + length(points - spots.offset[:, None]))
        along = step - normals * dot(step, normals)
        self._sides, self._one_sided = spots.sides, spots.one_sided
        # (sides, 3, n)
        self._normals = np.array([normals, -normals][: spots.sides])
        self._points = points + along + self._normals * (lifts + length(aside) / 2)
        self._takes = self._groups_take[:, spots.group_of]

    def at(self, spots: Spots) -> "Baker":
        """In the same copy, for other points with the same groups and offset."""
        other = copy(self)
        other._lay(spots)
        return other

    def readings(
        self, survey: Callable[[Mask], Survey], with_extremes: bool, threshold: float = 0.0
    ) -> Job[tuple[Readings, Readings]]:
        """To the eye, and as it is. `survey` describes the points, given where light may arrive."""
        options = self._options
        if not self._opened:
            self._opened += [(yield from part_of(self._renderer.open(self._scene), 0, _OPENING))]
        (opened,) = self._opened
        if options.indirect and not (self._sources or opened.has_glow or opened.has_sky):
            self._notices.append(
                Notice(Kind.CAUSE, "No lamp, sky or emissive surface gives any light. Add one")
            )
        passes = _passes(self._sources, opened, options.indirect)
        take, described = partial(self._take, passes), survey(self._exposed(passes))
        job = take_readings(take, described, options.samples, with_extremes, threshold)
        found = yield from part_of(job, 1 / (_OPENING - 1), _OPENING / (_OPENING - 1))
        self._notices += self._renderer.notices
        return found

    def _exposed(self, passes: list[Shining]) -> Mask:
        """(passes times sides, n): where light may arrive."""
        found = np.zeros((len(passes), *self._points.shape[::2]), bool)
        for shining, sides in zip(passes, found, strict=True):
            sides |= shining.bounces
            for number in shining.lamps if not shining.bounces else ():
                for side, points, normals in zip(sides, self._points, self._normals, strict=True):
                    side |= _may_reach(self._sources[number], points, normals)
        if self._one_sided is not None:
            found[:, 1:] &= ~self._one_sided
        return found.reshape(len(passes) * self._sides, found.shape[2])

    def _take(self, passes: list[Shining], order: Order) -> Job[Array]:
        """(2, 3 estimates, n). A channel is a pass and a side."""
        numbers, sides = np.divmod(order.channels, self._sides)
        takes, found = pick(self._takes, order.points), np.empty((2, 3, len(sides)))
        keys = position_keys(np.vstack([takes, numbers]))
        sorting, (start, end), done = keys.argsort(kind="stable"), order.span, 0
        for alike in runs(sorting, pick(keys, sorting)):
            for some in np.array_split(
                alike, min(3 * order.paths * len(alike) // _PATHS_A_BAKE + 1, len(alike))
            ):
                at = pick(sides, some), slice(None), pick(order.points, some)
                request = Bake(
                    (self._points[at] - self._offset).T,
                    self._normals[at].T,
                    passes[numbers[some[0]]],
                    takes[:, some[0]].tolist(),
                    order.paths,
                    next(self._seeds),
                )
                share = (end - start) * len(some) / len(sides)
                before = start + (end - start) * done / len(sides)
                baked = yield from part_of(self._renderer.bake(request), before / share, 1 / share)
                found[..., some] = np.einsum(
                    "kc,enc->ken", self._weights, np.nan_to_num(baked.irradiance)
                )
                done += len(some)
        return found

    def reached_by_each(self) -> Job[Mask]:
        """(sources, n): where each one's direct light arrives."""
        passes = [Shining([k] * (not one.is_off)) for k, one in enumerate(self._sources)]
        channels, points = self._exposed(passes).nonzero()
        order = Order(channels, points, -(-self._options.samples // 3), (0, 1))
        lit = where((yield from self._take(passes, order))[1].sum(axis=0) > 0)
        reached = np.zeros((len(passes), self._points.shape[2]), bool)
        reached[channels[lit] // self._sides, points[lit]] = True
        return reached
