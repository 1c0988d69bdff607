"""Where other surfaces pass through a receiver, or stand on it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..casting.box_tree import Box, BoxTree
from ..intersect.triangle_plane import level_lines, meets_plane, share_a_side
from ..numerics.arrays import dot, doubled_normal, join, join_columns, magnitude, pick, unit, where
from ..numerics.tolerances import FORMULA_ERROR
from ..numerics.types import Indices, Mask, Pairs, Segments, Weights
from .occlusion import Shadows


class Lines(NamedTuple):
    receiver: Indices
    # In its plane. They may reach past its sides.
    ends: Segments


class Contacts:
    """Between the soup's triangles that these masks mark, of which one is a receiver at least.

    Pairs number them among the `triangles`.
    """

    def __init__(self, shadows: Shadows, receivers: Mask, occluders: Mask) -> None:
        soup, self._count = shadows.soup, int(np.count_nonzero(receivers))
        self.triangles = join([where(receivers), where(occluders & ~receivers)])
        self.blocks = pick(occluders, self.triangles)
        self._bodies, corners = (
            None if shadows.bodies is None else pick(shadows.bodies, where(receivers)),
            soup.corners(self.triangles),
        )
        self._corners = np.ascontiguousarray(corners.swapaxes(0, 1))
        self._normals = unit(doubled_normal(corners))
        self._normals *= -np.sign(dot(self._normals, soup.beam.rays_to(corners[0])))
        self._levels = dot(self._normals, corners[0])
        self._noise = soup.noise(self.triangles, corners) + FORMULA_ERROR * magnitude(corners[0])
        self._own_noise = dot(np.abs(self._normals), self._noise)
        low, high = Box.around(self._corners)
        self._boxes = Box(low - self._noise, high + self._noise)
        self._tree = BoxTree(self._boxes.subset(np.arange(self._count)))
        self._vertices = pick(soup.triangles, self.triangles)

    def near(self, occluders: Indices) -> Iterator[Pairs]:
        """Batches of (receiver, one of these) that may meet."""
        if len(occluders):
            tree = BoxTree(self._boxes.subset(occluders), self._count)
            for receiver, other in self._tree.overlapping(tree):
                yield Pairs(receiver, pick(occluders, other))

    def _heights(self, planes: Indices, others: Indices) -> Weights:
        """Of the others' corners, towards the lit side; zero where single precision cannot tell."""
        normals = pick(self._normals, planes)
        heights = np.einsum("in,ikn->kn", normals, pick(self._corners, others))
        heights -= pick(self._levels, planes)
        allowed = np.einsum("in,in->n", np.abs(normals), pick(self._noise, others))
        return heights * (np.abs(heights) > allowed + pick(self._own_noise, planes))

    def _lines(self, pairs: Pairs, heights: Weights) -> Lines:
        some = where(pick(self.blocks, pairs.second) & heights.any(axis=0))
        corners = pick(self._corners, pick(pairs.second, some)).swapaxes(0, 1)
        met, ends = level_lines(corners, pick(heights, some))
        return Lines(pick(self.triangles, pick(pairs.first, pick(some, met))), ends)

    def _between(self, pairs: Pairs, both_ways: bool) -> Lines:
        """On the first of each pair, or on both. Each must reach the other's plane."""
        heights = self._heights(*pairs)
        some = where(meets_plane(heights) & (both_ways | heights.any(axis=0)))
        some = some[~share_a_side(*(pick(self._vertices, pick(side, some)) for side in pairs))]
        first, second, heights = (pick(column, some) for column in (*pairs, heights))
        some = where(meets_plane(back := self._heights(second, first)))
        first, second, heights, back = (pick(one, some) for one in (first, second, heights, back))
        found = [self._lines(Pairs(first, second), heights)]
        return join_columns(found + [self._lines(Pairs(second, first), back)] * both_ways)

    def lines(self) -> Iterator[Lines]:
        """Where an occluder rises from a receiver's plane to its lit side."""
        for pairs in self._tree.overlapping(self._tree, self._bodies):
            yield self._between(pairs, both_ways=True)
        for pairs in self.near(np.arange(self._count, len(self.triangles))):
            yield self._between(pairs, both_ways=False)
