"""A quick point-in-triangle test in single precision, which knows when it cannot be sure.

It only spares the exact test its easy cases. Points are complex numbers, x + iy.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import pick, where
from ..numerics.types import Indices, Values, ViewPoints

# Several roundings of single precision, and the error of projecting in double.
ROUNDING = np.float32(1e-6)
_PROJECTION = np.float32(1e-11)


def drift(distance: Values) -> Values:
    """How far a projected point, this far from the view's centre, can be from its true place."""
    return ROUNDING * distance + _PROJECTION


class RoughHits(NamedTuple):
    pairs: Indices
    # Bounds of the inverse depth of each.
    least: Values
    most: Values


class Rough:
    """Triangles with corners `points` (3, n), at the depths 1 / `inverse_depth`. NaN is unknown."""

    def __init__(self, points: ViewPoints, inverse_depth: Values) -> None:
        self._origin, self._inverse_depth = points[0], inverse_depth
        first, second = points[1] - points[0], points[2] - points[0]
        size = np.abs(first) + np.abs(second)
        with np.errstate(all="ignore"):
            scale = 1 / (first.conj() * second).imag
            # The imaginary parts of an offset times these are its barycentric u and v.
            self._to_u, self._to_v = second.conj() * -scale, first.conj() * scale
            error = drift(np.abs(points[0]) + size) * size * np.abs(scale)
        self._error = np.where(error < 0.1, error, np.float32(np.inf))

    def test(self, index: Indices, points: ViewPoints) -> RoughHits:
        """The pairs that may be hits, with bounds of their inverse depth. Spoils `points`.

        The least is zero unless the hit is certain.
        """
        with np.errstate(all="ignore"):
            points -= pick(self._origin, index)
            u, v = pick(self._to_u, index), pick(self._to_v, index)
            u *= points
            v *= points
            u, v = u.imag.copy(), v.imag.copy()
            margin = 1 - u
            margin -= v
            np.minimum(margin, u, out=margin)
            np.minimum(margin, v, out=margin)
            margin += pick(self._error, index)
            found = where(~(margin < 0))
            index, u, v = pick(index, found), pick(u, found), pick(v, found)
            error, (a, b, c) = pick(self._error, index), pick(self._inverse_depth, index)
            b, c = b - a, c - a
            inverse_depth, doubt = a + u * b + v * c, (np.abs(b) + np.abs(c)) * error + a * ROUNDING
            least = np.where(pick(margin, found) > 2 * error, inverse_depth - doubt, 0)
            return RoughHits(found, least, np.fmin(inverse_depth + doubt, np.float32(np.inf)))
