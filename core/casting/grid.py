"""Lay rows of narrow cells over a tile's rays, to suit the triangles that cover it."""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import divide, pick
from ..numerics.tolerances import FORMULA_ERROR, TINY
from ..numerics.types import Array, Bounds, EdgeLines, Indices, Interval, Values

# Cell numbers fit in 16 bits, for which NumPy sorts in linear time.
_MOST_CELLS = 65_535
_SAMPLE = 256

# (4, n): for each triangle its first row, its number of rows, and its first and last column.
Rows = Array
# In a view at distance 1: the least size of a grid, whose rays may all coincide, and of a triangle
# as a share of that.
_LEAST_SIZE, _LEAST_SHARE = 1e-12, 1e-9
# A row is taken this share higher, and this much more, so that rounding loses no ray at its edge.
_ROW_ROOM, _MORE_ROOM = 1e-4, 1e-11


def sample(values: Array) -> Array:
    return values[..., :: values.shape[-1] // _SAMPLE + 1]


def are_slivers(lines: EdgeLines) -> bool:
    """Whether many of these triangles are over 20 times as long as they are wide."""
    normals = lines[:, 0] + 1j * lines[:, 1]
    spread = np.abs((normals * np.roll(normals, 1, axis=0).conj()).imag).max(axis=0)
    return bool((20 * spread <= np.abs(normals).max(axis=0) ** 2).mean() > 0.1)


def _upright_turn(lines: EdgeLines) -> tuple[float, float]:
    """The cosine and sine of the turn that stands most of these edges upright."""
    normals = lines[:, 0] + 1j * lines[:, 1]
    angle = np.angle(((normals / np.maximum(np.abs(normals), TINY)) ** 2).sum()) / 2
    return math.cos(angle), math.sin(angle)


class _Places(NamedTuple):
    x: Values
    y: Values


class Grid:
    """With `lines`, some edges of the triangles, it is turned so that slivers cross few rows."""

    def __init__(
        self, x: Values, y: Values, bounds: Bounds, lines: EdgeLines | None = None
    ) -> None:
        self._turn = None if lines is None else _upright_turn(lines)
        self.is_turned = lines is not None
        self._box = x.min(), x.max(), y.min(), y.max()
        self.x, self.y = self._turned(x, y)
        self._left, self._bottom = self.x.min(), self.y.min()
        self._width = max(self.x.max() - self._left, _LEAST_SIZE)
        self._height = max(self.y.max() - self._bottom, _LEAST_SIZE)
        left, right, bottom, top = self._turned_boxes(sample(bounds))
        wide = np.clip((right - left) / self._width, _LEAST_SHARE, 1).mean()
        tall = np.clip((top - bottom) / self._height, _LEAST_SHARE, 1).mean()
        count, triangles, slant = float(len(x)), bounds.shape[1], wide / tall
        if lines is not None:
            a, b = self._turned(lines[:, 0], lines[:, 1])
            slopes = np.median(np.abs(divide(b, a, 1e9)), axis=0)
            slant = np.minimum(slopes * self._height / self._width, 4).mean()
        elif tall < 0.1:
            # Among many small triangles, rays tend to be bunched, and count for more.
            count = min(max(triangles / 3, count), 10 * count)
        cells = int(min(6 * count, _MOST_CELLS))
        if lines is None:
            # Under many layers, most triangles find their rays settled, and only cross rows.
            count /= min(max(wide * tall * triangles / 20, 1), 8)
        # This balances the rows that a triangle crosses against the spare rays that each brings.
        self.rows = int(min(max(math.sqrt(0.7 * count * slant), 1), 4096))
        self.columns = max(cells // self.rows, 1)
        # By an average triangle.
        self.rows_crossed = float(1 + tall * self.rows)

    def _turned(self, x: Values, y: Values) -> _Places:
        if self._turn is None:
            return _Places(x, y)
        cos, sin = self._turn
        return _Places(cos * x + sin * y, cos * y - sin * x)

    def _turned_boxes(self, bounds: Bounds) -> Bounds:
        if self._turn is None:
            return bounds[:4]
        x = np.clip(bounds[:2].astype(np.float64), *self._box[:2])
        y = np.clip(bounds[2:4].astype(np.float64), *self._box[2:])
        x, y = self._turned(x[[0, 0, 1, 1]], y[[0, 1, 0, 1]])
        return np.array(
            [
                x.min(0) - FORMULA_ERROR,
                x.max(0) + FORMULA_ERROR,
                y.min(0) - FORMULA_ERROR,
                y.max(0) + FORMULA_ERROR,
            ]
        )

    def row(self, y: Values) -> Indices:
        place = np.subtract(y, self._bottom, dtype=np.float64)
        place *= self.rows / self._height
        return place.clip(0, self.rows - 1, out=place).astype(np.intp)

    def column(self, x: Values) -> Indices:
        place = np.subtract(x, self._left, dtype=np.float64)
        place *= self.columns / self._width
        return place.clip(0, self.columns - 1, out=place).astype(np.intp)

    def boxes(self, bounds: Bounds) -> Rows:
        left, right, bottom, top = self._turned_boxes(bounds)
        first = self.row(bottom)
        return np.array([first, self.row(top) - first + 1, self.column(left), self.column(right)])

    def trim(self, lines: EdgeLines, owner: Indices, rows: Indices) -> Interval:
        """The first and last column that triangle `owner` of `lines` reaches in each of `rows`."""
        step = self._height / self.rows
        middle = self._bottom + (rows + 0.5) * step
        left, right = np.full(len(rows), -np.inf), np.full(len(rows), np.inf)
        for line in lines:
            a, b = self._turned(line[0], line[1])
            # The edge, moved out far enough to hold the whole height of a row.
            c = (
                line[2]
                + np.abs(b) * (step * (0.5 + _ROW_ROOM) + _MORE_ROOM)
                + FORMULA_ERROR * np.abs(a)
            )
            a = np.where(np.abs(a) > FORMULA_ERROR * np.abs(b), a, FORMULA_ERROR * np.abs(b))
            rate = divide(-1.0, a)
            limit = pick(b * rate, owner) * middle
            np.maximum(left, limit + pick(np.where(a > 0, c * rate, -np.inf), owner), out=left)
            np.minimum(right, limit + pick(np.where(a < 0, c * rate, np.inf), owner), out=right)
        return Interval(self.column(left), self.column(right))
