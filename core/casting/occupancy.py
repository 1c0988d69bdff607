"""Set aside the triangles that have no ray near them, before any finer work."""

import math

import numpy as np

from ..numerics.arrays import join, pick, where
from ..numerics.parallel import map_chunks
from ..numerics.types import Bounds, Indices, Mask, Values
from .cells import Cells, Marked
from .grid import sample

# With fewer triangles for each ray than this, too few are set aside to repay a table.
_WORTH_A_TABLE = 1.5
_WIDEST_TABLE = 512
# In cells. Larger boxes are kept unchecked, so cells are sized to make those few.
_LARGEST_BOX = 4


def boxes_over(bounds: Bounds, present: Mask, x: Values, y: Values) -> Indices:
    """The numbers of the `present` boxes (left, right, bottom, top) that may hold a point."""
    # The bounds are padded by more than this rounding to single precision.
    x, y = x.astype(np.float32), y.astype(np.float32)
    (west, east), (south, north) = (x.min(), x.max()), (y.min(), y.max())
    left, right, bottom, top = bounds[:4]
    members = where(present & (right >= west) & (left <= east) & (top >= south) & (bottom <= north))
    if len(members) < max(_WORTH_A_TABLE * len(x), 10_000):
        return members
    left, right, bottom, top = pick(bounds[:4], sample(members))
    sizes = np.sort(np.maximum(right - left, top - bottom))
    extent = max(float(east - west), float(north - south), 1e-12)
    usual = min(float(sizes[len(sizes) * 19 // 20]), extent)
    width = max(extent / min(math.isqrt(len(members)), _WIDEST_TABLE), usual / (_LARGEST_BOX - 1))
    side = int(extent / width) + 1
    cells = Cells(west, south, np.float32(1 / width), side, side)
    marked = Marked(cells, cells.column(x), cells.row(y), _LARGEST_BOX)

    def occupied(part: slice) -> Mask:
        with np.errstate(over="ignore"):
            return marked.any_in(cells.boxes(pick(bounds[:4], members[part])))

    return pick(members, where(join(map_chunks(occupied, len(members)))))
