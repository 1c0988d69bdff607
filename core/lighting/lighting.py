"""The lighting query: what do these lights reach?"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..meshes.world import World
from ..numerics.arrays import length, pick, where
from ..numerics.types import Indices, Mask
from ..partition.polygons import Polygons
from .exposure import Exposure
from .light import Light, Options
from .regions import FINE, Overlay, Regions

# A dark sliver that is narrower than this share of its object does not count.
_THINNEST = 1e-6


@dataclass(eq=False)
class Lighting:
    """Answers are worked out when first asked for, with one entry for each of the world's slots.

    Only one light's triangles are in memory at a time.
    """

    world: World
    lights: list[Light]
    options: Options = field(default_factory=Options)
    # The most triangles that one beam may hold.
    limit: float = np.inf
    # Told the number of each light as work on it starts, from the calling thread.
    progress: Callable[[int], None] = lambda _: None
    # The names of the lights whose shadow edges were too many to follow, so far.
    sampled: list[str] = field(default_factory=list)
    # By the light's number, how far it usually is from what it falls on.
    distances: dict[int, float] = field(default_factory=dict)

    # The work so far; see Shadows.
    counters: Counter[str] = field(default_factory=Counter)
    # How far the straight edges of regions stray from a beam's curve, as a share of its radius.
    tolerance: float = FINE

    _regions: list[Regions] = field(default_factory=list)

    def exposures(self) -> Iterator[Exposure]:
        for number, light in enumerate(self.lights):
            self.progress(number)
            yield (exposure := Exposure(self.world, light, self.options, self.limit))
            self.distances[number] = exposure.usual_distance
            self.take_note(exposure)

    def take_note(self, exposure: Exposure) -> None:
        """Of one that has been worked out."""
        self.counters.update(exposure.shadows.counters if exposure.shadows else {})
        if not exposure.is_exact and exposure.light.name not in self.sampled:
            self.sampled.append(exposure.light.name)

    def find_regions(self) -> Iterator[int]:
        """Work them out a light at a time, and yield the number done."""
        found = []
        for exposure in self.exposures():
            found.append(exposure.regions(self.tolerance))
            yield len(found)
        self._regions = found

    @property
    def regions(self) -> list[Regions]:
        if len(self._regions) < len(self.lights):
            list(self.find_regions())
        return self._regions

    def only(self, slots: Mask) -> "Lighting":
        """Dark but for these slots."""
        return replace(self, _regions=[one.only(self.world, slots) for one in self.regions])

    @cached_property
    def lit_slots(self) -> list[Indices]:
        """For each light, the numbers of the slots that it reaches."""
        return [found.slots for found in self._regions] or [
            exposure.lit_slots for exposure in self.exposures()
        ]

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
