"""Match a few thousand rays of one view with the triangles over them.

The rays are sorted into rows of narrow cells, so each row of a triangle is one run of rays.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..intersect.point_triangle import weigh
from ..numerics.arrays import batches, expand, pick, run_starts, where
from ..numerics.types import Array, Bounds, Indices, Values
from .grid import Grid, Rows, sample
from .views import Rays, View

_SPANS_AT_ONCE = 80_000
_PAIRS_AT_ONCE = 100_000
# A triangle whose box holds more rays than this has each row trimmed to its edges.
_WORTH_TRIMMING = 48
# Past this many pairs for each ray and triangle, triangles are taken in order of depth.
_WORTH_SORTING = 16


class Candidates(NamedTuple):
    """Rays of a tile that may pass through triangles. Every true crossing is among them."""

    ray: Indices
    # As numbered by the caller, and by the view.
    triangle: Indices
    member: Indices
    # Bounds of the inverse depth, 1/z, of the crossing. The least is zero unless it is sure.
    least: Values
    most: Values

    def subset(self, index: Indices) -> "Candidates":
        return Candidates(*(pick(column, index) for column in self))


class _Runs(NamedTuple):
    owner: Indices
    start: Indices
    length: Indices


class Tile:
    """The `chosen` rays, on their grid, and the `members` of the view, with their bounds."""

    def __init__(
        self, view: View, rays: Rays, chosen: Indices, members: Indices, bounds: Bounds, grid: Grid
    ) -> None:
        self._view, self._members, self._bounds, self._grid = view, members, bounds, grid
        cells = grid.row(grid.y) * grid.columns + grid.column(grid.x)
        counts = np.bincount(cells, minlength=grid.rows * grid.columns)
        # How many rays share a ray's cell, on average.
        self.crowding = float(pick(counts, sample(cells)).mean())
        self._starts = np.zeros(len(counts) + 1, np.intp)
        counts.cumsum(out=self._starts[1:])
        chosen = pick(chosen, cells.astype(np.uint16).argsort(kind="stable"))
        self.numbers, self._x, self._y, self.scale = (pick(column, chosen) for column in rays)
        self._points = np.empty(len(chosen), np.complex64)
        self._points.real, self._points.imag = self._x, self._y

    def __len__(self) -> int:
        return len(self.numbers)

    def _spans(self, members: Indices, boxes: Rows, starts: Indices, trim: bool) -> _Runs:
        """The runs of rays under these triangles: whose each is, its start and its length."""
        first_row, row_count, first_column, last_column = boxes
        owner, rows = expand(first_row, row_count)
        first, last = pick(first_column, owner), pick(last_column, owner)
        if trim:
            left, right = self._grid.trim(self._view.lines(members), owner, rows)
            first, last = np.maximum(first, left), np.minimum(last, right)
        rows *= self._grid.columns
        first += rows
        last += rows
        begin = pick(starts, first)
        return _Runs(owner, begin, pick(starts[1:], last) - begin)

    def _waves(self, costs: Values) -> list[Array]:
        """The triangles in groups from near to far, if that is likely to save work."""
        nearest, load = self._bounds[4], costs.sum() / (len(self) + len(costs))
        if len(costs) < 2048 and load <= _WORTH_SORTING:
            return [np.arange(len(costs))]
        if load <= _WORTH_SORTING:
            # Of a closed surface, the triangles of one winding hide those of the other.
            clockwise = pick(self._view.clockwise, self._members)
            waves = [wave for wave in (where(clockwise), where(~clockwise)) if len(wave)]
            return sorted(
                waves, key=lambda wave: -np.minimum(pick(nearest, sample(wave)), 1e30).mean()
            )
        order = _nearest_first(nearest)
        marks = 4.0 * len(self) * 3.0 ** np.arange(20)
        cuts = np.unique(pick(costs, order).cumsum().searchsorted(marks) + 1)
        return np.split(order, cuts[cuts < len(order)])

    def candidates(self, floor: Values) -> Iterator[Candidates]:
        """Batches of pairs; crossings that are not nearer than floor[ray] may be left out.

        The caller saves work by raising `floor` between batches.
        """
        boxes, nearest = self._grid.boxes(self._bounds), self._bounds[4]
        costs = boxes[1] * (boxes[3] - boxes[2] + 1) * (len(self) / len(self._starts))
        large = (costs > _WORTH_TRIMMING) | (boxes[1] > 8)
        starts, active = self._starts, None
        # The boxes of slivers say nothing of how deep they lie on each other.
        for number, wave in enumerate(self._waves(boxes[1] if self._grid.is_turned else costs)):
            if number:
                # Rays that none of the triangles still to come can matter to leave the grid.
                alive = floor < float(pick(nearest, wave).max())
                if not len(active := where(alive)):
                    return
                starts = pick(np.concatenate([[0], alive.cumsum()]), self._starts)
            for trim in (False, True):
                group = pick(wave, where(pick(large, wave) == trim))
                for part in batches(pick(boxes[1], group), _SPANS_AT_ONCE):
                    some = group[part]
                    members = pick(self._members, some)
                    owners, begins, counts = self._spans(members, pick(boxes, some), starts, trim)
                    kept = where(counts > 0)
                    spans = pick(owners, kept), pick(begins, kept), pick(counts, kept)
                    yield from self._pairs(members, *spans, active)

    def _pairs(
        self,
        members: Indices,
        owners: Indices,
        begins: Indices,
        counts: Indices,
        active: Indices | None,
    ) -> Iterator[Candidates]:
        if not len(owners):
            return
        if len(owners) < len(members):
            # Most of these triangles have no ray, and need no setting up.
            fresh = run_starts(owners)
            members, owners = pick(members, pick(owners, where(fresh))), fresh.cumsum() - 1
        rough = self._view.rough(members)
        for part in batches(counts, _PAIRS_AT_ONCE):
            owner, ray = expand(begins[part], counts[part], owners[part])
            if active is not None:
                ray = pick(active, ray)
            found, *bounds = rough.test(owner, pick(self._points, ray))
            member = pick(members, pick(owner, found))
            yield Candidates(pick(ray, found), self._view.numbers(member), member, *bounds)

    def inverse_depth(self, pairs: Candidates) -> Values:
        """Exactly, where each pair crosses; zero if it does not, or the triangle is edge on."""
        fresh = run_starts(pairs.member)
        lines = self._view.lines(pick(pairs.member, where(fresh)))
        x, y = pick(self._x, pairs.ray), pick(self._y, pairs.ray)
        inside, weights = weigh(lines, fresh.cumsum() - 1, x, y)
        return (weights[0] + weights[1] + weights[2]) * inside


def _nearest_first(inverse_depth: Values) -> Indices:
    """Roughly, by 16 bits, which NumPy sorts in linear time. Positive floats rank as their bits."""
    bits = inverse_depth.view(np.int32)
    ranks = bits.max() - bits
    ranks >>= max(int(ranks.max()).bit_length() - 16, 0)
    return ranks.astype(np.uint16).argsort(kind="stable")
