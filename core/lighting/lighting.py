"""The lighting query: which faces do these lights reach, in part or in full?"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..meshes.world import World
from ..numerics.arrays import batches, join, pick, triangle_area, where
from ..numerics.types import Array, Triangles
from .exposure import Exposure
from .light import Light, Options
from .patches import Patches, corner_samples, refine, spread

POINTS_AT_ONCE = 1_500_000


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
    # False tests only the centroids of faces: a draft for the preview, which breaks the promise.
    search: bool = True

    def _expose(self, number: int) -> Exposure:
        self.progress(number)
        return Exposure(self.world, self.lights[number], self.options, self.limit, self.search)

    @cached_property
    def exposures(self) -> list[Exposure]:
        return [self._expose(number) for number in range(len(self.lights))]

    @cached_property
    def lit_slots(self) -> list[Array]:
        """For each light, the numbers of the slots that it reaches."""
        kept = self.__dict__.get("exposures")
        # Unless another answer needs them, only one light's triangles are in memory at a time.
        exposures = kept or map(self._expose, range(len(self.lights)))
        return [exposure.lit_slots for exposure in exposures]

    @cached_property
    def count(self) -> Array:
        """How many lights reach each face."""
        count = np.zeros(self.world.slot_count, np.int32)
        for slots in self.lit_slots:
            count[slots] += 1
        return count

    @cached_property
    def full(self) -> Array:
        """The faces that have no unlit part, whether one light covers them or several."""
        exposures, size = self.exposures, self.world.slot_count
        ids = [pick(e.soup.ids, e.targets) for e in exposures]
        # Each triangle is judged once, by a light that holds it whole if there is one.
        order = np.argsort(
            ~join([pick(e.soup.inside, e.targets) for e in exposures]), kind="stable"
        )
        _, first, lights = np.unique(join(ids)[order], return_index=True, return_counts=True)
        lights_on = np.zeros(len(order), np.intp)
        lights_on[order[first]] = lights
        shares = np.split(lights_on, np.cumsum([len(some) for some in ids])[:-1])
        good, lit = np.zeros(size), self.count > 0
        for exposure, lights in zip(exposures, shares, strict=True):
            soup, targets = exposure.soup, exposure.targets
            inside = pick(soup.inside, targets)
            undecided = (lights > np.where(inside, 0, 1)) & pick(lit, pick(soup.slots, targets))
            sure = undecided & inside & (exposure.shadows is None)
            covered = join([targets[sure], self._covered(exposure, targets[undecided & ~sure])])
            good += np.bincount(pick(soup.slots, covered), minlength=size)
        return lit & (good == self.world.slot_triangles)

    def meeting(self, coverage: str) -> Array:
        """The faces with ANY part lit, with the FULL face lit, or with NONE of it."""
        return self.full if coverage == "FULL" else (self.count > 0) == (coverage == "ANY")

    def _covered(self, exposure: Exposure, triangles: Triangles) -> Array:
        """Those of `triangles` on which a search finds no point that every light misses."""
        soup = exposure.soup
        corners = soup.corners(triangles)
        failed = np.zeros(len(soup), bool)
        held = np.zeros((3, len(triangles)), bool)
        for light in self.lights:
            offset = (soup.apex - light.beam.apex)[:, None, None]
            held |= light.beam.contains(corners.swapaxes(0, 1) + offset)
        failed[triangles[~held.all(axis=0)]] = True
        patches = Patches(corners, triangles, triangle_area(corners))
        patches = patches.subset(where((patches.areas > 0) & ~failed[triangles]))
        if len(patches.areas):
            budget = self.options.resolution**2
            patches, quotas = refine(patches, np.zeros(len(soup), np.intp), 2 * budget)
            counts = np.ceil(quotas).astype(np.intp)
            for part in batches(counts + 3, POINTS_AT_ONCE):
                some = patches.subset(np.arange(part.start, part.stop))
                points, patch = map(
                    np.hstack, zip(spread(some, counts[part]), corner_samples(some), strict=True)
                )
                carriers = pick(some.carriers, patch)
                for other in sorted(self.exposures, key=lambda e: e is not exposure):
                    dark = where(~other.reaches(points, soup, carriers))
                    points, carriers = pick(points, dark), pick(carriers, dark)
                failed[carriers] = True
        return triangles[~failed[triangles]]
