"""A tree of boxes, for rays that share no origin, for overlaps and for nearest triangles."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import EPS, length, pick, run_starts, where
from ..numerics.lazy import cached_property
from ..numerics.types import Array, Indices, Pairs, PointSets, Values, Vectors

_BRANCHES = 4
_PAIRS_AT_ONCE = 8_192
# For fewer searches, the order that the boxes come in will do.
_WORTH_SORTING = 100
# In a box of size 1, rays are this thick, which is some eight steps of single precision.
_THICKNESS = 1e-6
# A ray that is flatter than this along an axis runs along it, without overflow.
_FLATTEST = 1e-20
# The nearest item's own box may seem this share farther than the item.
_FARTHER = 1e-12


def _split_order(points: Array) -> Indices:
    """An order of points (k, n) in which each run of 2 ** j is halved across its longest extent."""
    count = points.shape[1]
    points = points - points.min(axis=1, keepdims=True)
    points = (points * ((2**30 - 1) / (points.max() or 1))).astype(np.int32)
    order, size = np.arange(count, dtype=np.int64), 1 << max(count - 1, 1).bit_length()
    while size > 2 * _BRANCHES:
        rows = np.pad(order, (0, -count % size), "edge").reshape(-1, size)
        some = pick(points, np.ascontiguousarray(rows[:, :: max(size // 16, 4)].T))
        keys = pick(points.ravel(), rows + count * np.ptp(some, axis=1).argmax(axis=0)[:, None])
        # Sorting numbers is many times faster than sorting by them. What fills the last run goes
        # last.
        rows |= keys.astype(np.int64) << 32
        rows.ravel()[count:] = 2**62
        rows.sort(axis=1)
        order, size = rows.ravel()[:count] & 0xFFFFFFFF, size // 2
    return order


def _rounded_down(values: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.nextafter(values.astype(np.float32), np.float32(-np.inf))


class Box(NamedTuple):
    """The corners (k, n) of boxes, in three dimensions or more."""

    low: Array
    high: Array

    @classmethod
    def around(cls, points: PointSets) -> "Box":
        return cls(points.min(axis=1), points.max(axis=1))

    def subset(self, index: Indices) -> "Box":
        return Box(pick(self.low, index), pick(self.high, index))


def _of_parents(values: Array, combine: np.ufunc) -> Array:
    found = values[:, ::_BRANCHES].copy()
    for branch in range(1, _BRANCHES):
        some = values[:, branch::_BRANCHES]
        combine(found[:, : some.shape[1]], some, out=found[:, : some.shape[1]])
    return found


class BoxTree:
    """Of at least one box. `searches` is how often it will be searched, if that is known."""

    def __init__(self, boxes: Box, searches: float = np.inf) -> None:
        low, high = boxes
        self._order = np.arange(low.shape[1])
        if searches > _WORTH_SORTING:
            # A large box among small ones would swell every box above it, so size is an axis too.
            sizes = (high[:3] - low[:3]).max(axis=0)
            self._order = _split_order(np.vstack([low[:3] + high[:3], sizes]))
        self._levels = [(pick(low, self._order), pick(high, self._order))]
        while self._levels[0][0].shape[1] > 1:
            low, high = self._levels[0]
            self._levels.insert(0, (_of_parents(low, np.minimum), _of_parents(high, np.maximum)))

    @cached_property
    def _children(self) -> list[Array]:
        """For each level, a row (low and high, 3, branches) of single precision for each parent.

        They are in the root's box, scaled to a size of 1. A missing child is NaN.
        """
        (low, high), rows = self._levels[0], []
        for sides in self._levels:
            scaled = ((np.array(sides) - low) / ((high - low).max() or 1)).astype(np.float32)
            scaled = np.pad(
                scaled, ((0, 0), (0, 0), (0, -scaled.shape[2] % _BRANCHES)), constant_values=np.nan
            )
            rows.append(
                scaled.reshape(6, -1, _BRANCHES).swapaxes(0, 1).reshape(-1, 6 * _BRANCHES).copy()
            )
        return rows

    def candidates(self, starts: Vectors, steps: Vectors, limits: Values) -> Iterator[Pairs]:
        """Batches of (ray, triangle) whose box the ray crosses. `limits` may shrink meanwhile."""
        low, high = self._levels[0]
        size, fastest = float((high - low).max()) or 1.0, np.abs(steps).max(axis=0)
        starts, steps = (starts - low) / size, steps / fastest
        # A ray from afar is moved up to the box, so that single precision serves it too.
        skipped = np.maximum(np.abs(starts).max(axis=0) - 2, 0)
        starts += skipped * steps
        pad = _THICKNESS * (1 + np.abs(starts).max(axis=0)) + 64 * EPS * skipped
        rates = np.where(steps < 0, -1, 1) / np.maximum(np.abs(steps), _FLATTEST)
        rays = (
            np.vstack([starts + pad, starts - pad, rates])
            .clip(-1e15, 1e15)
            .T.astype(np.float32, order="C")
        )
        every = np.arange(len(limits))
        # Entries: a depth, then rays, their nodes, and the distances at which they enter those.
        stack = [(-1, every, 0 * every, np.zeros(len(every), np.float32))]
        while stack:
            depth, ray, node, enter = stack.pop()
            useful = where(enter <= pick(limits * (fastest / size) - skipped + pad, ray))
            if len(useful) > _PAIRS_AT_ONCE:
                # The nearer half goes first, as its hits may make the other needless.
                enters = pick(enter, useful)
                nearer = enters < np.median(enters[:: len(enters) // 63])
                nearer = nearer if nearer.any() else np.arange(len(nearer)) < len(nearer) // 2
                for some in (pick(useful, where(~nearer)), pick(useful, where(nearer))):
                    stack.append((depth, pick(ray, some), pick(node, some), pick(enter, some)))
                continue
            ray, node = pick(ray, useful), pick(node, useful)
            if not len(ray):
                continue
            if depth == len(self._levels) - 1:
                yield Pairs(ray, pick(self._order, node))
                continue
            own = rays.take(ray, axis=0).T.copy().reshape(3, 3, 1, -1)
            sides = (
                self._children[depth + 1].take(node, axis=0).T.copy().reshape(2, 3, _BRANCHES, -1)
            )
            sides -= own[:2]
            sides *= own[2]
            enter = np.minimum(*sides).max(axis=0, initial=0).ravel()
            crossed = where(enter <= np.maximum(*sides).min(axis=0).ravel())
            branch = crossed // len(ray)
            parent = crossed - branch * len(ray)
            children = pick(node, parent) * _BRANCHES + branch
            stack.append((depth + 1, pick(ray, parent), children, pick(enter, crossed)))

    @cached_property
    def _packed(self) -> list[Array]:
        """For each level: (low and high, axes, branches, parents). A missing child is NaN."""
        found = []
        for low, high in self._levels:
            count, axes = low.shape[1], len(low)
            sides = np.full((2, axes, count + -count % _BRANCHES), np.nan, np.float32)
            sides[0, :, :count], sides[1, :, :count] = _rounded_down(low), -_rounded_down(-high)
            found.append(sides.reshape(2, axes, -1, _BRANCHES).swapaxes(2, 3).copy())
        return found

    def _shared(self, labels: Indices) -> list[Indices]:
        """For each node of each level, the label of all its boxes, or else -1."""
        found = [pick(labels, self._order)[None]]
        while len(found) < len(self._levels):
            least, most = (_of_parents(found[0], end) for end in (np.minimum, np.maximum))
            found.insert(0, np.where(least == most, least, -1))
        return [level[0] for level in found]

    def overlapping(self, other: "BoxTree", labels: Indices | None = None) -> Iterator[Pairs]:
        """Batches of (ours, theirs) that overlap in single precision.

        Both trees are descended together. A tree and itself give each two boxes once, and leave
        out two that have the same of the `labels`, unless that is negative.
        """
        depth = max(len(self._levels), len(other._levels))
        ours, theirs = ((t._packed[:1] * depth + t._packed)[-depth:] for t in (self, other))
        shared = None if labels is None else self._shared(labels)
        stack = [(0, np.zeros(1, np.intp), np.zeros(1, np.intp))]
        while stack:
            level, a, b = stack.pop()
            if level == depth:
                yield Pairs(pick(self._order, a), pick(other._order, b))
            elif len(a) > _PAIRS_AT_ONCE:
                half = len(a) // 2
                stack += [(level, a[half:], b[half:]), (level, a[:half], b[:half])]
            elif len(a):
                (low, high), (start, end) = pick(ours[level], a), pick(theirs[level], b)
                meet = (low[:, :, None] <= end[:, None]) & (start[:, None] <= high[:, :, None])
                meet = meet.all(axis=0)
                if other is self:
                    meet &= (a != b) | ~np.tri(_BRANCHES, k=-(level < depth - 1), dtype=bool)[
                        ..., None
                    ]
                met = where(meet.ravel())
                branches = met // len(a)
                pair = met - branches * len(a)
                a = pick(a, pair) * _BRANCHES + branches // _BRANCHES
                b = pick(b, pair) * _BRANCHES + (branches & _BRANCHES - 1)
                if shared:
                    own = pick(shared[level], a)
                    apart = where((own < 0) | (own != pick(shared[level], b)))
                    a, b = pick(a, apart), pick(b, apart)
                stack.append((level + 1, a, b))

    def neighbours(self, points: Vectors, samples: Vectors) -> Iterator[Pairs]:
        """Batches of (point, item) that include each point's nearest. Each item has a sample."""
        bound = np.full(points.shape[1], np.inf)
        stack = [(0, np.arange(len(bound)), np.zeros(len(bound), np.intp))]
        while stack:
            depth, point, node = stack.pop()
            if len(point) > 8 * _PAIRS_AT_ONCE:
                half = len(point) // 2
                stack += [(depth, point[half:], node[half:]), (depth, point[:half], node[:half])]
                continue
            low, high = (pick(side, node) - pick(points, point) for side in self._levels[depth])
            # Any sample under a node bounds the distance from above.
            leaf = node * _BRANCHES ** (len(self._levels) - 1 - depth)
            reach = length(pick(samples, pick(self._order, leaf)) - pick(points, point))
            starts = where(run_starts(point))
            present = pick(point, starts)
            bound[present] = np.minimum(bound[present], np.minimum.reduceat(reach, starts))
            gap = length(np.maximum(np.maximum(low, -high), 0))
            close = where(gap <= pick(bound, point) * (1 + _FARTHER))
            point, node = pick(point, close), pick(node, close)
            if depth == len(self._levels) - 1:
                yield Pairs(point, pick(self._order, node))
            elif len(point):
                children = (node[:, None] * _BRANCHES + np.arange(_BRANCHES)).ravel()
                real = where(children < self._levels[depth + 1][0].shape[1])
                stack.append((depth + 1, pick(point, real // _BRANCHES), pick(children, real)))


def overlapping(first: Box, second: Box) -> Iterator[Pairs]:
    """Batches of the pairs that overlap."""
    ours, theirs = first.low.shape[1], second.low.shape[1]
    if ours and theirs:
        yield from BoxTree(first, theirs).overlapping(BoxTree(second, ours))
