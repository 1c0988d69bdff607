"""A tree of boxes, for rays that share no origin, for overlaps and for nearest triangles."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import EPS, length, pick, run_starts, where
from ..numerics.types import Array, Indices, Pairs, PointSets, Values, Vectors

_BRANCHES = 4
_PAIRS_AT_ONCE = 8_192


def _curve_order(centres: Vectors) -> Indices:
    """The order of points along a Morton curve, fine enough for a small cluster in a vast scene."""
    low = centres.min(axis=1, keepdims=True)
    extent = max((centres - low).max(), 1e-300)
    bits = ((centres - low) / extent * (2**21 - 1)).astype(np.uint64)
    for shift, mask in (
        (32, 0x1F00000000FFFF),
        (16, 0x1F0000FF0000FF),
        (8, 0x100F00F00F00F00F),
        (4, 0x10C30C30C30C30C3),
        (2, 0x1249249249249249),
    ):
        bits = (bits | bits << np.uint64(shift)) & np.uint64(mask)
    return (bits[0] | bits[1] << np.uint64(1) | bits[2] << np.uint64(2)).argsort()


class Box(NamedTuple):
    """The corners (k, n) of boxes, in three dimensions or more."""

    low: Array
    high: Array

    @classmethod
    def around(cls, points: PointSets) -> "Box":
        return cls(points.min(axis=1), points.max(axis=1))


class BoxTree:
    def __init__(self, boxes: Box) -> None:
        low, high = boxes
        order = _curve_order(low[:3] + high[:3])
        # A large triangle among small ones would swell every box above it, so sizes stay apart.
        sizes = pick((high[:3] - low[:3]).max(axis=0), order)
        classes = np.frexp(np.maximum(sizes, np.median(sizes)) / (np.median(sizes) or 1))[1] // 2
        self._order = pick(order, classes.astype(np.int16).argsort(kind="stable"))
        self._levels = [(pick(low, self._order), pick(high, self._order))]
        while (count := self._levels[0][0].shape[1]) > 1:
            low, high = self._levels[0]
            groups = np.arange(0, count, _BRANCHES)
            parents = np.minimum.reduceat(low, groups, 1), np.maximum.reduceat(high, groups, 1)
            self._levels.insert(0, parents)

    def candidates(self, starts: Vectors, steps: Vectors, limits: Values) -> Iterator[Pairs]:
        """Batches of (ray, triangle) whose box the ray crosses. `limits` may shrink meanwhile."""
        low, high = self._levels[0]
        pad = (
            64 * EPS * np.maximum(np.abs(low - starts), np.abs(high - starts)).max(axis=0) + 1e-300
        )
        with np.errstate(divide="ignore", over="ignore"):
            rates = 1 / steps
        count = len(limits)
        # Entries: a depth, then rays, their nodes, and the distances at which they enter those.
        stack = [(-1, np.arange(count), np.zeros(count, np.intp), np.zeros(count))]
        while stack:
            depth, ray, node, enter = stack.pop()
            useful = where(enter <= pick(limits, ray))
            if len(useful) > _PAIRS_AT_ONCE:
                # The nearer half goes first, as its hits may make the other needless.
                half = len(useful) // 2
                useful = pick(useful, pick(enter, useful).argpartition(half))
                for some in (useful[half:], useful[:half]):
                    stack.append((depth, pick(ray, some), pick(node, some), pick(enter, some)))
                continue
            ray, node = pick(ray, useful), pick(node, useful)
            if depth == len(self._levels) - 1:
                yield Pairs(ray, pick(self._order, node))
                continue
            low, high = self._levels[depth + 1]
            children = node * _BRANCHES + np.arange(_BRANCHES)[:, None]
            enter, leave = np.zeros_like(children, float), pick(limits, ray)
            real, margin = children < low.shape[1], pick(pad, ray)
            children *= real
            for axis in range(3):
                start, rate = pick(starts[axis], ray), pick(rates[axis], ray)
                with np.errstate(invalid="ignore", over="ignore"):
                    a = (pick(low[axis], children) - start - margin) * rate
                    b = (pick(high[axis], children) - start + margin) * rate
                enter, leave = np.fmax(enter, np.minimum(a, b)), np.fmin(leave, np.maximum(a, b))
            crossed = where(((enter <= leave) & real).ravel())
            if len(crossed):
                found = pick(children.ravel(), crossed), pick(enter.ravel(), crossed)
                stack.append((depth + 1, pick(ray, crossed % len(ray)), *found))

    def overlapping(self, boxes: Box) -> Iterator[Pairs]:
        """Batches of (one of `boxes`, one of the tree's) that overlap."""
        count = boxes.low.shape[1]
        stack = [(-1, np.arange(count), np.zeros(count, np.intp))]
        while stack:
            depth, box, node = stack.pop()
            if len(box) > 4 * _PAIRS_AT_ONCE:
                half = len(box) // 2
                stack += [(depth, box[half:], node[half:]), (depth, box[:half], node[:half])]
            elif depth == len(self._levels) - 1:
                yield Pairs(box, pick(self._order, node))
            elif len(box):
                low, high = self._levels[depth + 1]
                children = node * _BRANCHES + np.arange(_BRANCHES)[:, None]
                meets = children < low.shape[1]
                children *= meets
                for axis in range(len(low)):
                    meets &= pick(low[axis], children) <= pick(boxes.high[axis], box)
                    meets &= pick(high[axis], children) >= pick(boxes.low[axis], box)
                met = where(meets.ravel())
                stack.append((depth + 1, pick(box, met % len(box)), pick(children.ravel(), met)))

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
            close = where(gap <= pick(bound, point) * (1 + 1e-12))
            point, node = pick(point, close), pick(node, close)
            if depth == len(self._levels) - 1:
                yield Pairs(point, pick(self._order, node))
            elif len(point):
                children = (node[:, None] * _BRANCHES + np.arange(_BRANCHES)).ravel()
                real = where(children < self._levels[depth + 1][0].shape[1])
                stack.append((depth + 1, pick(point, real // _BRANCHES), pick(children, real)))


def overlapping(first: Box, second: Box) -> Iterator[Pairs]:
    """Batches of the pairs that overlap. The tree goes over the longer list."""
    counts = first.low.shape[1], second.low.shape[1]
    if 0 < counts[0] <= counts[1]:
        yield from BoxTree(second).overlapping(first)
    elif min(counts):
        yield from (Pairs(*pairs[::-1]) for pairs in BoxTree(first).overlapping(second))
