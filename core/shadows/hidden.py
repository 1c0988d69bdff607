"""Drop the shadow edges that fall where a large occluder already leaves no light.

The back of a wall gets the edge of every shadow in the room, and following them all would take
most of the work.
"""

import numpy as np

from ..numerics.arrays import (
    corners_of,
    divide,
    dot,
    doubled_normal,
    length,
    pick,
    where,
)
from ..numerics.types import Indices
from ..partition.bsp import Chords, Forest, grow, in_leaves
from ..partition.polygons import Polygons, locate
from .edges import shadow_chords
from .occlusion import Shadows

# A receiver with this many chords is worth a first pass, if all such have that many together.
_CROWDED, _WORTH_A_PASS = 24, 2000
_LARGE_OCCLUDERS = 200


def visible_chords(shadows: Shadows, receivers: Indices, chords: Chords, forest: Forest) -> Chords:
    """Divide the `forest` by the largest occluders alone, and keep what is in its open leaves."""
    counts = np.bincount(chords.triangle, minlength=len(receivers))
    crowded = where(counts >= _CROWDED)
    if counts[crowded].sum() < _WORTH_A_PASS:
        return chords
    soup, occluders = shadows.soup, where(shadows.exposed)
    corners = corners_of(shadows.images, pick(soup.triangles, occluders))
    centres = corners.mean(axis=0)
    seen_as = divide(np.abs(dot(doubled_normal(corners), centres)), length(centres) ** 3)
    large = pick(occluders, seen_as.argsort()[-_LARGE_OCCLUDERS:])
    kept = np.union1d(large, receivers[crowded])
    few = Shadows(shadows.beam, soup.subset(kept), np.isin(kept, large))
    own = kept.searchsorted(receivers[crowded])
    found = shadow_chords(
        few, own, np.ones(len(own), bool), few.blocks, len(chords.start) + 100_000
    )
    grow(forest, found._replace(triangle=pick(crowded, found.triangle)))
    cells, leaves, parents = forest.divide(Polygons.whole(crowded), crowded)
    points = locate(few.soup.corners(own[parents]), cells.centres)
    is_open = np.ones(len(forest), bool)
    # Outside the beam there may be no occluder to find, nor a view to find it in.
    tried = where(shadows.beam.contains(points))
    is_open[leaves[tried]] = ~few.blocked(pick(points, tried), few.soup, own[parents[tried]])
    pieces = in_leaves(chords, forest)
    return pieces.subset(where(pick(is_open, pieces.triangle)))
