"""Sum a renderer's noisy estimates, and tell noise from what truly varies."""

from collections.abc import Iterator

import numpy as np

from ..numerics.arrays import divide, pick, position_keys, sum_by
from ..numerics.tolerances import TINY
from ..numerics.types import Array, Indices, Values, Vectors

# Cells of 1, 2, 4 and 8 times the spacing, on grids that are shifted against each other.
_LEVELS, _SHIFTS = 4, (0.37, 3.04, 5.71)
# Differences count as real only beyond this many times the variance that noise explains.
_CAUTION = 1.5
# With this many estimates, a point's own spread is known well enough.
_ENOUGH = 12
# A cell of fewer points is a sliver, and says too little by itself.
_FEWEST = 4
# Estimates closer than this differ by rounding alone.
_ROUNDING = 1e-4


class Tally:
    """All arrays are (channels, points). A channel is one side of a point, under some lights."""

    def __init__(self, channels: int, count: int) -> None:
        self.paths, self.sums, self._squares, self._estimates = np.zeros((4, channels, count))

    def add(self, channel: int, points: Indices, estimates: Array, paths: int) -> None:
        """`estimates` (3, n) are independent, each of `paths` paths. A point may be repeated."""
        size, ones = self.paths.shape[1], np.ones(len(points))
        # Spreads are taken within a batch, as a renderer's paths gain more than by their number.
        count, total = sum_by(points, np.array([3 * ones, estimates.sum(axis=0)]), size)
        means = divide(total, count)
        squares = sum_by(points, ((estimates - pick(means, points)) ** 2).sum(axis=0), size)
        squares *= squares > count * (_ROUNDING * means) ** 2
        self.paths[channel] += count * paths
        self.sums[channel] += total * paths
        self._squares[channel] += squares * divide(count, count - 1) * paths**2
        self._estimates[channel] += count

    @property
    def means(self) -> Array:
        return divide(self.sums, self.paths)

    def path_variances(self, typical: Array | None = None) -> Array:
        """Of a single path. With too few estimates, or none above zero, it is the `typical`."""
        own = divide(self._squares, self.paths)
        if typical is None:
            return own
        return np.where((self._estimates >= _ENOUGH) & (self.sums > 0), own, typical)


def _cells(places: Vectors, level: int, kinds: Array) -> Indices:
    return np.unique(position_keys(np.floor(places / 2**level)) ^ kinds, return_inverse=True)[1]


class Neighbourhoods:
    """Nested cells of points that lie close together on one object, and face the same way."""

    def __init__(
        self, points: Vectors, normals: Vectors, owners: Indices, spacings: Values
    ) -> None:
        places, kinds = points / spacings, position_keys(np.vstack([np.rint(2 * normals), owners]))
        self._points, self._kinds = points, kinds
        self._grids = [
            [_cells(places + shift, level, kinds) for level in range(_LEVELS)] for shift in _SHIFTS
        ]
        # About two dozen points each, some hundreds, and all that face one way.
        self._nests = [*self._grids[0][1::2], np.unique(kinds, return_inverse=True)[1]]

    def typical(self, values: Array, is_wide: bool = False) -> Array:
        """The mean round each point."""
        found = None
        for cells in self._nests[is_wide:][::-1]:
            counts = np.bincount(cells)
            means = pick(sum_by(cells, values, len(counts)) / counts, cells)
            is_sliver = pick(counts, cells) < _FEWEST
            found = means if found is None else np.where(is_sliver, found, means)
        return np.asarray(found)

    def roughness(self, values: Values, areas: Values) -> Values:
        """The variance among the few points near each that stand for about as much area."""
        sides = 2 ** np.rint(np.log2(np.maximum(areas, TINY)) / 2 + 1.2)
        kinds = self._kinds ^ position_keys(sides[None])
        counts = np.bincount(cells := _cells(self._points / sides + _SHIFTS[0], 0, kinds))
        offsets = values - pick(np.bincount(cells, values) / counts, cells)
        return pick(divide(np.bincount(cells, offsets**2), counts - 1.0), cells)

    def _shrunk(self, rows: Array, grid: list[Indices]) -> Iterator[Values]:
        """James and Stein's estimate: each cell keeps as much of its difference from the next
        larger one as noise does not explain."""
        weights, values, variances = rows

        def pooled(cells: Indices) -> Array:
            terms = np.array([weights, weights * values, weights**2 * variances])
            total, mean, variance = pick(sum_by(cells, terms, cells.max(initial=0) + 1), cells)
            return np.array([divide(mean, total), divide(variance, total**2)])

        outer = grid[-1]
        around, _ = estimate, doubt = pooled(outer)
        for inner in (*grid[-2::-1], np.arange(len(values))):
            mean, noise = pooled(inner)
            excess = np.bincount(outer, weights * ((mean - around) ** 2 - _CAUTION * noise))
            signal = pick(divide(excess, np.bincount(outer, weights)).clip(0), outer)
            kept = divide(signal, signal + noise, otherwise=1.0)
            estimate = estimate + kept * (mean - around)
            doubt = kept * noise + (1 - kept) ** 2 * doubt
            outer, around = inner, mean
        yield from (estimate, doubt)

    def smoothed(self, values: Values, variances: Values, weights: Values) -> Array:
        """Values with less noise, and their variances. Values that have no noise stay."""
        if not variances.any():
            return np.array([values, variances])
        rows = np.array([weights, values, variances])
        found = np.mean([list(self._shrunk(rows, grid)) for grid in self._grids], axis=0)
        return np.where((weights > 0) & (variances > 0), found, rows[1:])
