"""Find the bodies in shapes: closed surfaces that nowhere pass through themselves.

From outside, a body hides its own far side. That is half of a furnished room, whatever the light.
"""

from typing import NamedTuple

import numpy as np

from ..casting.box_tree import Box, BoxTree
from ..intersect.triangle_plane import level_lines, meets_plane, share_a_side
from ..meshes.world import Shape
from ..numerics.arrays import (
    barycentric,
    cross,
    dot,
    doubled_normal,
    join,
    pick,
    pieces_of,
    position_keys,
    run_starts,
    unit,
    where,
)
from ..numerics.parallel import map_parallel
from ..numerics.tolerances import TINY
from ..numerics.types import Corners, Indices, Mask, Pairs, Triangles, Vectors
from ..partition.bsp import clip_chords
from .layers import on_border

# As shares of a shape's size: the thinnest that a body may be, and what single precision blurs.
THINNEST, _BLUR = 1e-3, 1e-6
# Two sides of a thin part face each other by this cosine or more.
_OPPOSED = 0.9
# With more for each triangle, as in fine detail or a fan, the check costs more than a body saves.
_MOST_NEIGHBOURS = 64


class Bodies(NamedTuple):
    """Of one shape."""

    # For each triangle, the number of its body, or -1.
    numbers: Indices
    # For each triangle, whether its front is on the inside.
    is_inverted: Mask


def _twins(vertices: Triangles) -> tuple[Pairs, Indices]:
    """Triangles that alone share an edge, running opposite ways; and those with other edges."""
    start, end = vertices.ravel(), np.roll(vertices, -1, axis=0).ravel()
    keys = (np.minimum(start, end) << 32) + np.maximum(start, end)
    order = keys.argsort()
    firsts = where(run_starts(pick(keys, order)))
    firsts = firsts[np.diff(firsts, append=len(order)) == 2]
    a, b = pick(order, firsts), pick(order, firsts + 1)
    a, b = (pick(side, where(pick(start, a) == pick(end, b))) for side in (a, b))
    is_open = np.ones(len(order), bool)
    is_open[a] = is_open[b] = False
    count = max(vertices.shape[1], 1)
    return Pairs(a % count, b % count), where(is_open) % count


class _Surface:
    """Triangles of shapes that each fill a box of size 1."""

    def __init__(self, points: Vectors, vertices: Triangles) -> None:
        self._vertices, self.corners = vertices, np.ascontiguousarray(pick(points, vertices))
        self._normals = unit(doubled_normal(self.corners.swapaxes(0, 1)))
        self._levels = dot(self._normals, self.corners[:, 0])

    def _heights(self, planes: Indices, others: Indices) -> Vectors:
        heights = np.einsum("in,ikn->kn", pick(self._normals, planes), pick(self.corners, others))
        return heights - pick(self._levels, planes)

    def _corners(self, triangles: Indices) -> Corners:
        return pick(self.corners, triangles).swapaxes(0, 1)

    def flaws(self, pairs: Pairs) -> Indices:
        """One of each pair that crosses, touches, or lies back to back."""
        first, second = pairs
        heights, normals = self._heights(first, second), self._normals
        is_opposed = np.einsum("in,in->n", pick(normals, first), pick(normals, second)) < -_OPPOSED
        thin = first[is_opposed][np.abs(heights[:, is_opposed]).max(axis=0) < THINNEST]
        heights *= np.abs(heights) > _BLUR
        some = where(meets_plane(heights) & heights.any(axis=0))
        some = some[~share_a_side(*(pick(self._vertices, pick(side, some)) for side in pairs))]
        back = self._heights(pick(second, some), pick(first, some))
        some = some[meets_plane(back * (np.abs(back) > _BLUR))]
        first, second, heights = (pick(column, some) for column in (first, second, heights))
        heights *= np.where((heights > 0).any(axis=0), 1, -1)
        met, ends = level_lines(self._corners(second), heights)
        corners = self._corners(first := pick(first, met))
        start, end = (barycentric(points, corners) for points in ends)
        chords = clip_chords(first, start * (np.abs(start) > _BLUR), end * (np.abs(end) > _BLUR))
        return join([thin, chords.triangle[np.abs(chords.end - chords.start) > THINNEST]])


def _in_unit_box(shape: Shape) -> Vectors:
    low, high = shape.box
    return (shape.positions - low[:, None]) / max(float((high - low).max()), TINY)


def _welded(points: Vectors, vertices: Triangles, shape_of: Indices) -> Triangles:
    """By position, as meshes may be split. A closed part is not welded to what it touches."""
    a, b, c = vertices
    parts = pieces_of(Pairs(join([a, a]), join([b, c])), len(shape_of))
    is_open = np.bincount(parts, on_border(vertices, len(parts))) > 0
    keys = position_keys(np.vstack([points, np.where(pick(is_open, parts), -1 - shape_of, parts)]))
    _, first, same = np.unique(keys, return_index=True, return_inverse=True)
    return pick(pick(first, same), vertices)


def _close_pairs(boxes: Box, pieces: Indices) -> tuple[list[Pairs], Mask]:
    """Within each piece; and the triangles of pieces that have too many such pairs to check."""
    _, pieces, sizes = np.unique(pieces, return_inverse=True, return_counts=True)
    # Each piece is searched in a place of its own.
    places = 2 * np.array(np.unravel_index(pieces, [int(len(sizes) ** (1 / 3)) + 1] * 3))
    boxes = Box(boxes.low + places - THINNEST / 2, boxes.high + places + THINNEST / 2)
    is_crowded = np.zeros(len(sizes), bool)
    while len(some := where(~pick(is_crowded, pieces))):
        tree, found, counts = BoxTree(boxes.subset(some)), [], np.zeros_like(sizes)
        for pairs in tree.overlapping(tree):
            found.append(Pairs(*(pick(some, side) for side in pairs)))
            counts += np.bincount(pick(pieces, found[-1].first), minlength=len(sizes))
            if counts.sum() > _MOST_NEIGHBOURS * len(some):
                break
        is_crowded |= counts > _MOST_NEIGHBOURS * sizes
        if counts.sum() <= _MOST_NEIGHBOURS * len(some):
            return found, pick(is_crowded, pieces)
    return [], pick(is_crowded, pieces)


def find_bodies(shapes: list[Shape]) -> list[Bodies]:
    """All at once, since shapes are many and small."""
    sizes, counts = np.array([[s.positions.shape[1], s.triangles.shape[1]] for s in shapes]).T
    points, shape_of = join([_in_unit_box(shape) for shape in shapes]), np.arange(len(shapes))
    vertices = join(
        [s.triangles + at for s, at in zip(shapes, sizes.cumsum() - sizes, strict=True)]
    )
    a, b, c = vertices = _welded(points, vertices, shape_of.repeat(sizes))
    is_clear = join(
        [
            np.zeros(n, bool) if s.clear is None else s.clear > 0
            for s, n in zip(shapes, counts, strict=True)
        ]
    )
    real = where((a != b) & (b != c) & (c != a) & ~is_clear)

    twins, unmatched = _twins(vertices := pick(vertices, real))
    pieces, is_flawed = pieces_of(twins, len(real)), np.zeros(len(real), bool)
    is_flawed[pick(pieces, unmatched)] = True
    numbers, is_inverted = np.full(counts.sum(), -1, np.int32), np.zeros(counts.sum(), bool)
    if len(closed := where(~pick(is_flawed, pieces))):
        real, pieces = pick(real, closed), pick(pieces, closed)
        surface = _Surface(points, pick(vertices, closed))
        pairs, is_crowded = _close_pairs(Box.around(surface.corners), pieces)
        is_flawed[pieces[is_crowded]] = True
        is_flawed[pick(pieces, join([real[:0], *map_parallel(surface.flaws, pairs)]))] = True
        a, b, c = (
            surface.corners - pick(surface.corners[:, 0], closed.searchsorted(pieces))[:, None]
        ).swapaxes(0, 1)
        numbers[real] = np.where(pick(is_flawed, pieces), -1, pieces)
        is_inverted[real] = pick(np.bincount(pieces, dot(cross(a, b), c)), pieces) < 0
    ends = counts.cumsum()[:-1]
    return [
        Bodies(*(own.copy() for own in pair))
        for pair in zip(np.split(numbers, ends), np.split(is_inverted, ends), strict=True)
    ]
