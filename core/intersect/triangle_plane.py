"""Where triangles meet a plane, given their corners' heights over it."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import pick, where
from ..numerics.types import Corners, Indices, Mask, Segments, Triangles, Weights


class _LevelLines(NamedTuple):
    triangle: Indices
    ends: Segments


def level_lines(corners: Corners, heights: Weights) -> _LevelLines:
    """Where triangles that rise above the height zero come down to it."""
    above = heights > 0
    some = where(above.any(axis=0) & ((heights < 0).any(axis=0) | (above.sum(axis=0) == 1)))
    above, ends = pick(above, some), []
    following = np.roll(above, -1, axis=0)
    for turns in (above & ~following, ~above & following):
        k = turns.argmax(axis=0)
        a, b = corners[k, :, some].T, corners[(k + 1) % 3, :, some].T
        start, end = heights[k, some], heights[(k + 1) % 3, some]
        ends.append(a + (b - a) * (start / (start - end)))
    return _LevelLines(some, np.array(ends))


def meets_plane(heights: Weights) -> Mask:
    """Whether more than a corner of each triangle is at the height zero."""
    above, below = (side.sum(axis=0, dtype=np.int8) for side in (heights > 0, heights < 0))
    return (above + below < 2) | (above * below > 0)


def share_a_side(first: Triangles, second: Triangles) -> Mask:
    """Such triangles meet only along it."""
    return (first[:, None] == second).sum(axis=(0, 1), dtype=np.int8) >= 2
