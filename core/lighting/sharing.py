"""Work out each light only once, whichever query asks.

What a light puts on a placement depends only on its beam and on the occluders that it can see. So
an answer is kept by those, and serves any world in which they and that placement are the same.
"""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..meshes.world import World
from ..numerics.arrays import join, join_columns, pick, position_keys, ranks_in, where
from ..numerics.lazy import cached_property
from ..numerics.memo import Memo, key_of
from ..numerics.types import Indices, Mask
from ..partition.bsp import Forest
from ..partition.polygons import Polygons
from ..shadows.walls import behind_walls
from .exposure import Exposure, Selection, Shone
from .light import Light, Options
from .reach import Reach
from .regions import FINE, LIT, Regions

# For one light among the same occluders, so many sets of receivers are kept.
_MOST_LAYOUTS = 4


class _Lent(NamedTuple):
    """An exact answer, and the placements of its world."""

    shone: Shone
    first_id: Indices
    # Of those that it answers for: their numbers, and their keys in ascending order.
    placements: Indices
    keys: Indices


def _moved(lent: _Lent, theirs: Indices, ours: Indices, world: World) -> Shone:
    """The answer for `theirs` of its placements, which are `ours` here. It has no slots."""
    shifts, is_taken = np.zeros(len(lent.first_id), np.int64), np.zeros(len(lent.first_id), bool)
    shifts[theirs], is_taken[theirs] = (
        pick(world.first_id, ours) - pick(lent.first_id, theirs),
        True,
    )

    def renumbered(ids: Indices) -> tuple[Indices, Indices]:
        """Which are taken, and their ids here."""
        placements = lent.first_id.searchsorted(ids, "right") - 1
        taken = where(pick(is_taken, placements))
        return taken, pick(ids, taken) + pick(shifts, pick(placements, taken))

    (regions, reach, _), distances = lent.shone, np.full(len(world.shape_of), np.inf)
    distances[ours] = pick(lent.shone.distances, theirs)
    (some, partial), (thin, thin_ids) = renumbered(regions.partial), renumbered(reach.thin)
    cells, carriers = renumbered(regions.cells.triangle)
    regions = Regions(
        renumbered(regions.whole)[1],
        partial,
        pick(regions.roots, some),
        regions.forest,
        replace(replace(regions.cells).subset(cells), triangle=carriers),
        some[:0],
    )
    return Shone(
        regions, Reach(renumbered(reach.wide)[1], thin_ids, pick(reach.areas, thin)), distances
    )


def _joined(parts: list[Shone]) -> Shone:
    """Of answers for different placements, with its ids in order again."""
    every = [part.regions for part in parts]
    # Each forest starts with the same two leaves.
    shifts = np.cumsum([0] + [len(one.forest) for one in every])
    roots, children = (
        join([nodes + shift * (nodes > LIT) for nodes, shift in zip(some, shifts, strict=False)])
        for some in ([one.roots for one in every], [one.forest.children for one in every])
    )
    partial, reach = (
        join([one.partial for one in every]),
        join_columns([part.reach for part in parts]),
    )
    order, reach = (
        partial.argsort(kind="stable"),
        reach._replace(wide=np.sort(reach.wide, kind="stable")),
    )
    regions = Regions(
        np.sort(join([one.whole for one in every]), kind="stable"),
        pick(partial, order),
        pick(roots, order),
        Forest(join_columns([one.forest.lines for one in every]), children),
        Polygons.joined([one.cells for one in every]),
        np.unique(join([one.slots for one in every])),
        all(one.is_exact for one in every),
    )
    return Shone(regions, reach, np.min([part.distances for part in parts], axis=0))


class Sharing:
    """One light in one world. `counters` has the work that it could not spare."""

    def __init__(
        self, world: World, light: Light, options: Options, limit: float, memo: Memo
    ) -> None:
        self._world, self._options, self._limit, self._memo = world, options, limit, memo
        self._given = replace(light, occluders=light.occluders & options.shadows)
        self.counters: Counter[str] = Counter()
        rules = options.front_only, options.resolution, limit, self._given.occluders.any()
        self._rules = key_of(light.beam.key, np.array([light.passes, *rules], np.float64))
        # Of all that its answers depend on in this world.
        self.key = key_of(self._rules, world.key, light.receivers, self._given.occluders)

    @cached_property
    def _light(self) -> Light:
        light = self._given
        seen = ~behind_walls(self._world, light.beam, light.occluders, light.passes)
        return replace(light, receivers=light.receivers & seen, occluders=light.occluders & seen)

    @cached_property
    def _in_beam(self) -> Mask:
        world, beam = self._world, self._given.beam
        return beam.sort_boxes(world.corners - beam.apex[:, None, None]).touch

    @cached_property
    def _takers(self) -> Mask:
        return self._light.receivers & self._in_beam & (self._world.first_slot >= 0)

    @cached_property
    def _keys(self) -> Indices:
        """For each placement. Twins in one place are told apart by their order."""
        keys = self._world.placement_keys + self._light.occluders
        return keys + position_keys(ranks_in(keys, ~self._takers)[None])

    def _view(self, tolerance: float) -> bytes:
        """Of all that the light on any one placement depends on."""
        occluders = np.sort(self._world.placement_keys[self._light.occluders & self._in_beam])
        return key_of(self._rules, occluders, float(tolerance) * bool(self._given.beam.quadrics))

    def _borrow(self, tolerance: float) -> tuple[list[Shone], Mask]:
        """What earlier answers hold, and the placements that they leave."""
        parts, left = list[Shone](), self._takers.copy()
        for lent in self._memo.get(self._view(tolerance)) or ():
            if len(ours := where(left & np.isin(self._keys, lent.keys))):
                theirs = pick(lent.placements, lent.keys.searchsorted(pick(self._keys, ours)))
                part = _moved(lent, theirs, ours, self._world)
                wide = np.sort(part.reach.wide, kind="stable")
                slots = where(part.reach._replace(wide=wide).slots(self._world))
                parts.append(part._replace(regions=replace(part.regions, slots=slots)))
                left[ours] = False
        return parts, left

    def _lend(self, tolerance: float, shone: Shone) -> None:
        placements, view = where(self._takers), self._view(tolerance)
        placements = pick(placements, pick(self._keys, placements).argsort())
        lent = _Lent(shone, self._world.first_id, placements, pick(self._keys, placements))
        others = (
            one for one in self._memo.get(view) or () if not np.isin(one.keys, lent.keys).all()
        )
        self._memo.put(view, [lent, *others][:_MOST_LAYOUTS])

    def _exposure(self, receivers: Mask) -> Exposure:
        light = replace(self._light, receivers=receivers)
        exposure = Exposure(self._world, light, self._options, self._limit, self._memo)
        if exposure.shadows:
            self.counters = exposure.shadows.counters
        self.counters["lights"] += 1
        return exposure

    def _shine(self, tolerance: float) -> Shone:
        parts, left = self._borrow(tolerance)
        if not parts:
            shone = self._exposure(left).shine(tolerance)
        else:
            fresh = [self._exposure(left).shine(tolerance)] if left.any() else []
            shone = _joined(parts + fresh)
        if shone.regions.is_exact and left.any():
            self._lend(tolerance, shone)
        return shone

    def _select(self) -> Selection:
        parts, left = self._borrow(FINE)
        found = [part.selection for part in parts]
        if left.any() or not parts:
            found.append(self._exposure(left).select())
        if len(found) == 1:
            return found[0]
        slots, exact, distances = zip(*found, strict=True)
        return Selection(np.unique(join(list(slots))), all(exact), np.min(distances, axis=0))

    def shone(self, tolerance: float) -> Shone:
        return self._memo.recall(key_of(self.key, float(tolerance)), lambda: self._shine(tolerance))

    def selection(self) -> Selection:
        return self._memo.recall(self.key, self._select)
