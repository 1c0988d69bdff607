"""Small array helpers."""

from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from . import steps
from .types import (
    Array,
    Corners,
    Indices,
    Mask,
    Matrix,
    Pairs,
    Triangles,
    Values,
    Vector,
    Vectors,
    Weights,
)

Columns = TypeVar("Columns", bound=tuple[Array, ...])

EPS = float(np.finfo(np.float64).eps)
_AT_IS_FAST = np.lib.NumpyVersion(np.__version__) >= "1.25.0"
_TAKE_IS_FAST = np.lib.NumpyVersion(np.__version__) >= "1.26.0"


def dot(a: Vectors, b: Vectors) -> Values:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vectors, b: Vectors) -> Vectors:
    return np.array(
        [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
    )


def length(a: Vectors) -> Values:
    return np.sqrt(dot(a, a))


def magnitude(a: Vectors) -> Values:
    """A cheap upper bound of the length, for error bounds."""
    return np.abs(a[0]) + np.abs(a[1]) + np.abs(a[2])


def divide(a: Array | float, b: Array, otherwise: float = 0.0) -> Array:
    """a / b, and `otherwise` where b is zero."""
    if b.all():
        return np.divide(a, b)
    result = np.full(np.broadcast_shapes(np.shape(a), np.shape(b)), otherwise)
    return np.divide(a, b, out=result, where=b != 0)


def unit(a: Vectors) -> Vectors:
    return divide(a, length(a))


def transform(matrix: Matrix, a: Vectors, out: Array | None = None) -> Vectors:
    """matrix @ a without BLAS, whose threads would compete with ours."""
    return np.einsum("ij,j...->i...", matrix, a, out=out)


def inverse(matrix: Matrix) -> Matrix:
    """Of an invertible 3x3 matrix, by elimination.

    Before NumPy 2, np.linalg.inv wakes BLAS's threads, which then keep every core busy.
    """
    rows = np.hstack([matrix, np.eye(3)])
    for k in range(3):
        pivot = k + np.abs(rows[k:, k]).argmax()
        row = rows[pivot] / rows[pivot, k]
        rows[pivot] = rows[k]
        rows -= rows[:, k, None] * row
        rows[k] = row
    return rows[:, 3:].copy()


def doubled_normal(corners: Corners) -> Vectors:
    """Each triangle's normal, twice as long as its area."""
    return cross(corners[1] - corners[0], corners[2] - corners[0])


def triangle_area(corners: Corners) -> Values:
    return length(doubled_normal(corners)) / 2


def barycentric(points: Vectors, corners: Corners) -> Weights:
    """Weights (3, n) of the point of each triangle's plane that is nearest to `points`."""
    normal = doubled_normal(corners)
    normal = divide(normal, dot(normal, normal))
    offset = points - corners[0]
    u = dot(cross(offset, corners[2] - corners[0]), normal)
    v = dot(cross(corners[1] - corners[0], offset), normal)
    return np.array([1 - u - v, u, v])


def blend(weights: Weights, corners: Corners) -> Vectors:
    return weights[0] * corners[0] + weights[1] * corners[1] + weights[2] * corners[2]


def pick(a: Array, index: Array) -> Array:
    """a[..., index] for indices known to be in range, by NumPy's fastest way."""
    if steps.running:
        steps.running.pause_if_due()
    if _TAKE_IS_FAST and a.flags.c_contiguous:
        return a.take(index, axis=-1, mode="wrap")
    if _TAKE_IS_FAST and a.ndim == 3 and a.swapaxes(0, 1).flags.c_contiguous:
        return pick(a.swapaxes(0, 1), index).swapaxes(0, 1)
    index = index.astype(np.intp, copy=False)
    if a.ndim == 1:
        return a[index]
    # Row by row, as take would first copy all of an array that is not contiguous.
    result = np.empty(a.shape[:-1] + index.shape, a.dtype)
    for row in range(len(a)):
        result[row] = pick(a[row], index)
    return result


def corners_of(vertices: Vectors, triangles: Triangles) -> Corners:
    """Corners (3, 3, n) from vertices (3, v) and vertex numbers (3, n)."""
    return pick(vertices, triangles).swapaxes(0, 1)


def where(mask: Mask) -> Indices:
    return mask.nonzero()[0]


def expand(starts: Indices, counts: Indices, labels: Indices | None = None) -> Pairs:
    """Unroll the ranges [start, start + count): each member's range, and its value.

    Every count must be positive. Ranges go by their number, unless they have `labels`.
    """
    if not len(counts):
        return Pairs(np.empty(0, np.intp), np.empty(0, np.intp))
    ends = counts.cumsum()
    # Each is the running sum of its steps.
    owner, values = np.zeros(ends[-1], np.intp), np.ones(ends[-1], np.intp)
    values[0], values[ends[:-1]] = starts[0], starts[1:] - starts[:-1] - counts[:-1] + 1
    if labels is None:
        owner[ends[:-1]] = 1
    else:
        owner[0], owner[ends[:-1]] = labels[0], labels[1:] - labels[:-1]
    return Pairs(owner.cumsum(out=owner), values.cumsum(out=values))


def batches(costs: Values, budget: float) -> Iterator[slice]:
    """Consecutive slices that each cost about `budget` at most, or hold a single item."""
    if len(costs) and costs.sum() <= 1.25 * budget:
        yield slice(0, len(costs))
        return
    totals = costs.cumsum()
    start = 0
    while start < len(totals):
        spent = totals[start - 1] if start else 0
        stop = max(int(totals.searchsorted(spent + budget, "right")), start + 1)
        yield slice(start, stop)
        start = stop


def run_starts(keys: Indices) -> Mask:
    """True at the first item of each run of equal keys."""
    starts = np.ones(len(keys), bool)
    starts[1:] = keys[1:] != keys[:-1]
    return starts


def runs(items: Indices, keys: Indices) -> list[Indices]:
    """The items, parted wherever the key that goes with them changes."""
    return np.split(items, where(run_starts(keys)))[1:]


def sum_by(index: Indices, values: Array, size: int) -> Array:
    """Sum the last axis of `values` into `size` bins."""
    if values.ndim > 1:
        return np.array([sum_by(index, row, size) for row in values])
    return np.bincount(index, values, size).astype(np.float64, copy=False)


def raise_to(best: Values, index: Indices, values: Array) -> None:
    """np.maximum.at, which is very slow before NumPy 1.25."""
    if _AT_IS_FAST:
        np.maximum.at(best, index, values.astype(best.dtype, copy=False))
        return
    index = index.astype(np.intp, copy=False)
    if len(index) > 4096:
        # A sample goes first, and leaves far fewer values that are still higher.
        raise_to(best, index[::5], values[::5])
    while len(higher := where(values > pick(best, index))):
        # The last write wins, so turning the order round also settles sorted input quickly.
        higher = higher[::-1]
        index, values = pick(index, higher), pick(values, higher)
        best[index] = values


def join(parts: list[Array], dtype: type = np.intp) -> Array:
    """Concatenate along the last axis, with no copy of a single part."""
    if len(parts) == 1:
        return parts[0]
    return np.concatenate(parts, axis=-1) if parts else np.empty(0, dtype)


def join_columns(parts: list[Columns]) -> Columns:
    """Join tuples of arrays, named or not, field by field."""
    columns = [join(list(column)) for column in zip(*parts, strict=True)]
    return getattr(parts[0], "_make", type(parts[0]))(columns)


def frame_about(axis: Vector) -> Matrix:
    """A right-handed rotation whose rows are two perpendiculars and the unit `axis`."""
    side = unit(cross(np.eye(3)[1 if abs(axis[1]) < 0.9 else 0], axis))
    return np.array([side, cross(axis, side), axis])


def position_keys(points: Vectors) -> Indices:
    """A 64-bit hash of each point, so that equal points can be found by sorting."""
    keys = np.zeros(points.shape[1], np.uint64)
    for bits in np.ascontiguousarray(points + 0.0, np.float64).view(np.uint64):
        keys = (keys ^ bits) * np.uint64(0xBF58476D1CE4E5B9)
        keys ^= keys >> np.uint64(31)
    return keys


def edge_keys(start: Indices, end: Indices) -> Indices:
    """A hash of each edge, whichever way it runs, from the `position_keys` of its ends."""
    return np.minimum(start, end) * np.uint64(0x9E3779B97F4A7C15) + np.maximum(start, end)


def ranks_in(groups: Indices, scores: Values) -> Indices:
    """Each item's place in its group, from the lowest score up."""
    order = np.lexsort((scores, groups))
    places, ranks = np.arange(len(order)), np.empty(len(order), np.intp)
    ranks[order] = places - np.maximum.accumulate(places * run_starts(pick(groups, order)))
    return ranks


def pieces_of(joined: Pairs, count: int) -> Indices:
    """For each item, the highest one that it is joined to by any path."""
    roots, (a, b) = np.arange(count), joined
    while len(apart := where(a != b)):
        a, b = pick(a, apart), pick(b, apart)
        raise_to(roots, np.minimum(a, b), np.maximum(a, b))
        while not np.array_equal(further := pick(roots, roots), roots):
            roots = further
        a, b = pick(roots, a), pick(roots, b)
    return roots
