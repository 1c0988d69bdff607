"""Which faces count as lit, given what is lit of their triangles."""

from typing import NamedTuple

import numpy as np

from ..meshes.world import World
from ..numerics.arrays import pick, triangle_area, where
from ..numerics.types import Indices, Mask, Values

# A face that is itself no wider than rounding error is lit if this share of it is.
GOOD_PART = 0.1


class Reach(NamedTuple):
    """By the world's ids, so it holds however triangles are grouped into slots."""

    # Ascending: the triangles with a lit part that is wider than rounding error.
    wide: Indices
    # For each thinner lit cell that is a good part of its triangle: that, and its area.
    thin: Indices
    areas: Values

    def slots(self, world: World) -> Mask:
        lit = np.zeros(world.slot_count, bool)
        lit[world.slots_of(self.wide)] = True
        slots = world.look_up(self.thin).slots
        if len(rest := where(~pick(lit, slots))):
            areas = np.bincount(pick(slots, rest), pick(self.areas, rest), len(lit))
            ids = world.ids_of(np.unique(world.placement_of(pick(self.thin, rest))))
            slots, corners = world.look_up(ids[pick(areas > 0, world.slots_of(ids))])
            lit |= areas > GOOD_PART * np.bincount(slots, triangle_area(corners), len(lit))
        return lit
