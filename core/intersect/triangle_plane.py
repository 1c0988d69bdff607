"""Where triangles meet a plane, given their corners' heights over it."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import pick, where
from ..numerics.types import Corners, Indices, Segments, Weights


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
