"""Triangles as the source sees them, and the shadows of edges on the first of them."""

from collections.abc import Iterator

import numpy as np

from ..casting.box_tree import Box, BoxTree
from ..numerics.arrays import cross, divide, dot, join_columns, length, magnitude, pick, where
from ..numerics.tolerances import CHAIN_ERROR, FORMULA_ERROR, TINY
from ..numerics.types import Indices, Interval, Mask, Pairs, PointSets, Segments, Values
from ..partition.bsp import Chords, clip_chords, inside_range
from .envelope import Envelope, Spans
from .occlusion import Shadows


def _sight_boxes(points: PointSets) -> Box:
    """Bounds of the directions to convex figures, with their distances as a fourth dimension."""
    distances = length(points)
    low, high = Box.around(divide(points, distances))
    # Between its corners, a figure bulges out to the unit sphere.
    inner = np.sqrt(np.maximum(1 - dot(high - low, high - low) / 3, FORMULA_ERROR))
    low, high = np.minimum(low, low / inner).clip(-1), np.maximum(high, high / inner).clip(None, 1)
    near, far = distances.min(axis=0) * inner, distances.max(axis=0) * (1 + CHAIN_ERROR)
    return Box(np.vstack([low - FORMULA_ERROR, near]), np.vstack([high + FORMULA_ERROR, far]))


def _behind_edges(spans: Spans) -> Spans:
    """The parts in which the surface is not in front of the edge."""
    first = spans.nearness - (1 + CHAIN_ERROR)
    last, t = first + spans.slope, divide(first, -spans.slope)
    low = np.maximum(spans.low, np.where(first > 0, np.where(last > 0, np.inf, t), 0))
    high = np.minimum(spans.high, np.where(last > 0, t, 1))
    return spans._replace(low=low, high=high).subset(where(low < high))


class Surfaces:
    """The soup's triangles that are marked as `takers` of shadows, or as `hiders` of them.

    They are numbered among themselves. Edges are given as images; see Perspective.
    """

    def __init__(self, shadows: Shadows, takers: Mask, hiders: Mask) -> None:
        self._shadows, self.triangles = shadows, where(takers | hiders)
        self.takes, self.hides = pick(takers, self.triangles), pick(hiders, self.triangles)
        images = pick(shadows.images, pick(shadows.soup.triangles, self.triangles))
        a, b, c = images.swapaxes(0, 1)
        # Each gives one corner's homogeneous weight in the shadow of a point: (axes, corners, n).
        rows = np.stack([cross(b, c - b), cross(c, a - c), cross(a, b - a)], axis=1)
        self._rows = divide(rows, dot(cross(b - a, c - a), a))
        # At distance 1, a weight that rounding cannot have made positive.
        self._clear = CHAIN_ERROR * magnitude(self._rows).max(axis=0)
        self._tree = BoxTree(_sight_boxes(images))
        self._scales = np.broadcast_to(shadows.perspective.scales(images), a.shape)

    def near(self, edges: Segments, also_behind: bool = True) -> Iterator[Pairs]:
        """Batches of (edge, surface) that may lie over each other."""
        if edges.size:
            boxes = _sight_boxes(edges.swapaxes(0, 1))
            boxes.low[3] = 0
            if also_behind:
                boxes.high[3] = np.inf
            yield from BoxTree(boxes).overlapping(self._tree)

    def _spans(self, edges: Segments, pairs: Pairs) -> tuple[Spans, Spans]:
        """Those of takers, and those of hiders that block light on both sides of the edge."""
        rows, ends = pick(self._rows, pairs.second), pick(edges, pairs.first)
        start, end = (np.einsum("ikn,in->kn", rows, points) for points in ends)
        some = where(((start > 0) | (end > 0)).all(axis=0))
        start, end = pick(start, some), pick(end, some)
        edge, surface = (pick(column, some) for column in pairs)
        (low, high), step = inside_range(start, end), end - start
        inmost = (start + step * ((low + high) / 2)).min(axis=0)
        sizes = pick(magnitude(edges.swapaxes(0, 1)).sum(axis=0), edge)
        hides = pick(self.hides, surface) & (inmost > pick(self._clear, surface) * sizes)
        spans = Spans(edge, surface, low, high, start.sum(axis=0), step.sum(axis=0))
        takes = pick(self.takes, surface)
        return spans.subset(where(takes & (low < high))), spans.subset(where(hides & (low < high)))

    def _along(self, edges: Segments, also_behind: bool) -> tuple[Spans, Envelope]:
        """The takers' spans, and the envelope of the hiders'."""
        nothing = Pairs(self.triangles[:0], self.triangles[:0])
        found = (self._spans(edges, some) for some in (nothing, *self.near(edges, also_behind)))
        takers, hiders = (join_columns(list(parts)) for parts in zip(*found, strict=True))
        step = edges[1] - edges[0]
        closest = edges[0] + step * divide(-dot(edges[0], step), dot(step, step)).clip(0, 1)
        # A ray's tie goes by its depth in a view, which is at least half its length.
        depths = length(closest) / 2 + TINY

        def tie(edge: Indices, nearness: Values) -> Values:
            return self._shadows.tie(nearness / pick(depths, edge))

        return takers, Envelope(hiders, tie)

    def chords(self, surface: Indices, ends: Segments, limits: Interval | None = None) -> Chords:
        """The shadow of each segment on its surface."""
        rows = pick(self._rows, surface)
        start, end = dot(rows, ends[0]), dot(rows, ends[1])
        if self._shadows.beam.is_parallel:
            start, end = start * pick(self._scales, surface), end * pick(self._scales, surface)
        return clip_chords(surface, start, end, limits)

    def shadows_of(self, edges: Segments) -> Chords:
        """On the takers, as far as no hider is in front of those."""
        spans, envelope = self._along(edges, also_behind=True)
        low, high = envelope.seen(spans := _behind_edges(spans))
        spans = spans.subset(some := where(low < high))
        limits = Interval(np.maximum(spans.low, low[some]), np.minimum(spans.high, high[some]))
        return self.chords(spans.surface, pick(edges, spans.edge), limits)

    def are_hidden(self, edges: Segments) -> Mask:
        """Whether all of each one is."""
        every, zeros = np.arange(edges.shape[2]), np.zeros(edges.shape[2])
        _, envelope = self._along(edges, also_behind=False)
        low, high = envelope.seen(Spans(every, every, zeros, zeros + 1, zeros + 1, zeros))
        return low >= high
