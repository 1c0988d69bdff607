"""One light on one world: the faces and the points that it reaches."""

from functools import cached_property

import numpy as np

from ..meshes.soup import Soup, gather
from ..meshes.world import World
from ..numerics.arrays import dot, doubled_normal, join, length, pick, where
from ..numerics.parallel import map_chunks
from ..numerics.types import Array, Corners, Indices, Triangles, Vectors
from ..shadows.middles import centroid_samples
from ..shadows.occlusion import Shadows
from ..shadows.search import search_points
from .light import Light, Options


def _faces_origin(corners: Corners) -> Array:
    normal = doubled_normal(corners)
    return dot(normal, corners[0]) < -1e-13 * length(normal) * length(corners[0])


class Exposure:
    def __init__(
        self, world: World, light: Light, options: Options, limit: float, search: bool
    ) -> None:
        self.light, self.options, self._search = light, options, search
        occluders = light.occluders & options.shadows
        wanted = (light.receivers & (world.first_slot >= 0)) | occluders
        self.soup = soup = gather(
            world, light.beam, wanted, light.name, limit, bool(occluders.any())
        )
        self.shadows = Shadows(light.beam, soup, soup.among(occluders)) if occluders.any() else None
        # The targets, as a mask of the soup.
        self._asked = (soup.slots >= 0) & soup.among(light.receivers)
        if options.front_only:
            targets = where(self._asked)
            facing = map_chunks(
                lambda part: _faces_origin(soup.corners(targets[part])), len(targets)
            )
            self._asked[targets] = join(facing)

    @cached_property
    def targets(self) -> Array:
        """The numbers of the triangles that would be lit if nothing cast a shadow."""
        return where(self._asked).astype(np.int32)

    def _mark(self, slots: Array, triangles: Triangles) -> Array:
        slots[pick(self.soup.slots, triangles).astype(np.intp)] = True
        return slots

    @cached_property
    def lit_slots(self) -> Array:
        """The numbers of the slots that have a lit patch."""
        soup, asked, lit = self.soup, self._asked, np.zeros(self.soup.world.slot_count, bool)
        if (shadows := self.shadows) is None or not asked.any():
            return where(self._mark(lit, where(asked)))

        def try_points(points: Vectors, carriers: Indices) -> None:
            self._mark(lit, pick(carriers, where(~shadows.blocked(points, soup, carriers))))

        clear, slots = shadows.settled.lit & asked, soup.slots.astype(np.intp)
        # A mere touch of the beam is not lit.
        clear[soup.crossed] &= soup.clipped_sizes[0] > 0
        undecided = self._mark(np.zeros_like(lit), where(asked & ~clear & ~shadows.settled.dark))
        self._mark(lit, where(clear))
        doubtful = where(asked & pick(undecided & ~lit, slots))
        try_points(*centroid_samples(soup, doubtful))
        bright = asked & pick(lit, slots)
        if self._search and len(dark := pick(doubtful, where(~pick(bright, doubtful)))):
            try_points(*search_points(shadows, dark, where(bright), self.options.resolution))
        return where(lit)

    def reaches(self, points: Vectors, carrier: Soup, carriers: Indices) -> Array:
        """Which `points`, on triangles `carriers` of any light's soup and in its space, are lit."""
        offset = (carrier.apex - self.soup.apex)[:, None]
        points = points + offset
        lit = join(
            map_chunks(lambda part: self.light.beam.contains(points[:, part]), len(carriers))
        )
        if not self.light.receivers.all():
            lit &= pick(carrier.among(self.light.receivers), carriers)
        if self.options.front_only and carrier is not self.soup:
            lit[lit] = _faces_origin(carrier.corners(carriers[lit]) + offset)
        if self.shadows is not None and len(some := where(lit)):
            lit[some] = ~self.shadows.blocked(pick(points, some), carrier, pick(carriers, some))
        return lit
