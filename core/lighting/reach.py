"""Which faces count as lit, given what is lit of their triangles."""

from typing import NamedTuple

import numpy as np

from ..meshes.world import World
from ..numerics.arrays import join, pick, triangle_area, where
from ..numerics.types import Indices, Mask, Values

# A face that is itself no wider than rounding error is lit if this share of it is.
GOOD_PART = 0.1


def _of_their_faces(world: World, ids: Indices, slots: Indices) -> Indices:
    """All triangles that go in the `slots`, on the placements of these."""
    placements = world.placement_of(ids)
    are_faces = np.array([one.faces is None and one.polygons is None for one in world.shapes])
    is_face = pick(are_faces, pick(world.shape_of, placements))
    others = world.ids_of(np.unique(placements[~is_face]))
    return join([np.unique(ids[is_face]), others[np.isin(world.slots_of(others), slots)]])


class Reach(NamedTuple):
    """By the world's ids, so it holds however triangles are grouped into slots."""

    # Ascending: the triangles with a lit part that is wider than rounding error.
    wide: Indices
    # For each thinner lit cell that is a good part of its triangle: that, and its area.
    thin: Indices
    areas: Values

    def slots(self, world: World, known: Mask | None = None) -> Mask:
        """With those that are `known` to be lit."""
        lit = np.zeros(world.slot_count, bool) if known is None else known.copy()
        lit[world.slots_of(self.wide)] = True
        slots = world.look_up(self.thin).slots
        if len(rest := where(~pick(lit, slots))):
            present, which = np.unique(pick(slots, rest), return_inverse=True)
            slots, corners = world.look_up(_of_their_faces(world, pick(self.thin, rest), present))
            whole = np.bincount(present.searchsorted(slots), triangle_area(corners))
            lit[present] = np.bincount(which, pick(self.areas, rest)) > GOOD_PART * whole
        return lit
