"""The lighting query: what do these lights reach?"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..meshes.world import World
from ..numerics.arrays import length, pick, where
from ..numerics.lazy import cached_property
from ..numerics.memo import Memo, key_of
from ..numerics.parallel import Item, Result, map_parallel, worker_count
from ..numerics.types import Indices, Mask, Values
from ..partition.polygons import Polygons
from .exposure import Exposure, Selection, Shone
from .light import Light, Options
from .regions import FINE, Overlay, Regions
from .sharing import Sharing

# A dark sliver that is narrower than this share of its object does not count.
_THINNEST = 1e-6
# In bytes.
MOST_KEPT = 256 << 20
# In a world of more triangles than this, only one light's are in memory at a time.
_SMALL_WORLD = 2_000_000


@dataclass(eq=False)
class Lighting:
    """Answers are worked out when first asked for, with one entry for each of the world's slots."""

    world: World
    lights: list[Light]
    options: Options = field(default_factory=Options)
    # The most triangles that one beam may hold.
    limit: float = np.inf
    # Told the number of each light as work on it starts, from the calling thread.
    progress: Callable[[int], None] = lambda _: None
    # Queries that are given the same one share their work.
    memo: Memo = field(default_factory=lambda: Memo(MOST_KEPT))
    # The names of the lights whose shadow edges were too many to follow, so far.
    sampled: list[str] = field(default_factory=list)
    # By the light's number, how far it usually is from the nearest thing that it falls on.
    distances: dict[int, float] = field(default_factory=dict)
    # The work so far, in lights and as Shadows counts it.
    counters: Counter[str] = field(default_factory=Counter)
    # How far the straight edges of regions stray from a beam's curve, as a share of its radius.
    tolerance: float = FINE

    _regions: list[Regions] = field(default_factory=list)
    # The only slots that may be lit.
    _only: Mask | None = None

    def exposures(self) -> Iterator[Exposure]:
        """With every triangle in each beam, also those that walls hide."""
        return (Exposure(self.world, light, self.options, self.limit) for light in self.lights)

    def _sharing(self, light: Light) -> Sharing:
        return Sharing(self.world, light, self.options, self.limit, self.memo)

    @cached_property
    def keys(self) -> list[bytes]:
        """For each light, of all that its regions depend on."""
        return [key_of(self._sharing(one).key, self.tolerance, self._only) for one in self.lights]

    def _note(self, sharing: Sharing, name: str, is_exact: bool) -> None:
        self.counters.update(sharing.counters)
        if not is_exact and name not in self.sampled:
            self.sampled.append(name)

    def map_lights(self, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        is_small = self.world.triangle_counts.sum() <= _SMALL_WORLD
        return map_parallel(work, items) if is_small else [work(item) for item in items]

    def _each(self, work: Callable[[Sharing], Shone | Selection]) -> Iterator[list[Any]]:
        """The answers so far, after each round of as many lights as there are cores."""
        found: list[Shone | Selection] = []
        for first in range(0, len(self.lights), step := worker_count()):
            self.progress(first)
            some = [self._sharing(light) for light in self.lights[first : first + step]]
            for number, answer in enumerate(self.map_lights(work, some), first):
                self._note(some[number - first], self.lights[number].name, answer.is_exact)
                self.distances[number] = float(answer.distances.min(initial=np.inf))
                found.append(answer)
            yield found

    def find_regions(self) -> Iterator[int]:
        """Work them out a few lights at a time, and yield the number done."""
        found: list[Shone] = []
        for found in self._each(lambda sharing: sharing.shone(self.tolerance)):
            yield len(found)
        # Copies, as polygons keep what is worked out about them.
        self._regions = [replace(one.regions, cells=replace(one.regions.cells)) for one in found]

    def regions_of(self, light: Light, tolerance: float) -> Regions:
        """Of a variant of one of the lights."""
        regions = (sharing := self._sharing(light)).shone(tolerance).regions
        self._note(sharing, light.name, regions.is_exact)
        return replace(regions, cells=replace(regions.cells))

    @property
    def regions(self) -> list[Regions]:
        if len(self._regions) < len(self.lights):
            list(self.find_regions())
        return self._regions

    def only(self, slots: Mask) -> "Lighting":
        """Dark but for these slots."""
        regions = [one.only(self.world, slots) for one in self.regions]
        return replace(self, _regions=regions, _only=slots)

    @cached_property
    def lit_slots(self) -> list[Indices]:
        """For each light, the numbers of the slots that it reaches."""
        *_, found = [self._regions] if self._regions else [[], *self._each(Sharing.selection)]
        return [one.slots for one in found]

    @cached_property
    def slot_areas(self) -> Values:
        world = self.world
        return self.memo.recall(key_of(world.key, "areas"), lambda: world.slot_areas)

    @cached_property
    def count(self) -> Indices:
        """How many lights reach each face."""
        count = np.zeros(self.world.slot_count, np.int32)
        for slots in self.lit_slots:
            count[slots] += 1
        return count

    @cached_property
    def overlay(self) -> Overlay:
        """Dark, lit once and lit more often."""
        return Overlay.of(self.world, self.regions, 2)

    @cached_property
    def full(self) -> Mask:
        """The faces that have no unlit part, whether one light covers them or several."""
        return ~_has_dark_part(self.world, self.overlay) & (self.count > 0)


def _has_dark_part(world: World, overlay: Overlay) -> Mask:
    """For each slot."""
    least = _THINNEST * length(np.ptp(world.corners, axis=1))
    ids = world.asked_ids()
    slots, unlit = world.slots_of(ids), pick(~overlay.divided & (overlay.counts == 0), ids)
    dark = np.ones(world.slot_count, bool)
    dark[slots[~unlit]] = False
    whole = Polygons.whole(ids[unlit & ~pick(dark, slots)])
    cells = Polygons.joined([overlay.cells.subset(where(overlay.cell_counts == 0)), whole])
    slots, corners = world.look_up(cells.triangle)
    dark[slots[cells.widths(corners) > pick(least, world.placement_of(cells.triangle))]] = True
    return dark
