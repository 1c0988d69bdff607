"""Leave out the objects that walls hide from a light, before their triangles are read."""

import numpy as np

from ..meshes.soup import gather
from ..meshes.world import World
from ..numerics.arrays import length, pick, where
from ..numerics.tolerances import TINY
from ..numerics.types import Mask
from ..solids.beam import Beam
from .occlusion import hiders_among

# With fewer triangles in all, there is little to win.
_WORTHWHILE = 5000
# Walls are sought among the placements that look largest for their triangles, up to this many.
_MOST_TRIANGLES = 2000


def behind_walls(world: World, beam: Beam, occluders: Mask, passes: int) -> Mask:
    """The placements whose boxes are wholly hidden. They take no light, and add no shadow."""
    counts, corners = world.triangle_counts, world.corners - beam.apex[:, None, None]
    occluders = occluders & beam.sort_boxes(corners).touch
    if beam.is_parallel or counts[occluders].sum() < _WORTHWHILE:
        return np.zeros(len(counts), bool)
    low, high = corners.min(axis=1), corners.max(axis=1)
    sizes, gaps = length(high - low), length(np.maximum(np.maximum(low, -high), 0))
    looks = (sizes / np.maximum(gaps, sizes / 10 + TINY)) ** 2
    some = where(occluders & (counts > 0) & (counts <= _MOST_TRIANGLES))
    some = pick(some, (-pick(looks, some) / np.sqrt(pick(counts, some))).argsort(kind="stable"))
    walls = np.zeros(len(counts), bool)
    walls[some[pick(counts, some).cumsum() <= _MOST_TRIANGLES]] = True
    soup = gather(world, beam, walls, "", np.inf)
    opaque = soup.opaque(walls, passes)
    opaque[soup.underfoot] = False
    middles = corners[..., occluders].mean(axis=1)
    hiders = hiders_among(soup, where(opaque), soup.vertices, middles)
    return np.bitwise_and.reduce(hiders.bits(corners), axis=0) != 0
