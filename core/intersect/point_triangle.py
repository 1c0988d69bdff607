"""A 2D point against a closed triangle, by barycentric coordinates.

The corners are homogeneous, (x, y, z) standing for (x/z, y/z). So the one test also answers for a
ray (x, y, 1) from the origin and a triangle in space, even one that reaches behind the origin.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import EPS, pick, where
from ..numerics.inputs import as_floats, flatten_together, restore
from ..numerics.types import Array, Corners, EdgeLines, Indices, Mask, Values

_ROUNDING = 128 * EPS


class PointHit(NamedTuple):
    """The point is (1-u-v) p0 + u p1 + v p2, inside the triangle or not."""

    hit: Array
    u: Array
    v: Array


def edge_lines(corners: Corners) -> EdgeLines:
    """For each corner, the line (a, b, c) of the opposite edge: (3, 3, n).

    At a point, a x + b y + c is that corner's weight divided by the depth z there. Lines lie a
    rounding error outside their edges, so nothing slips between neighbours. A triangle seen edge
    on has lines of zero.
    """
    starts = corners[[1, 2, 0]]
    edges, lines = corners[[2, 0, 1]] - starts, np.empty_like(corners, order="C")
    for axis, (i, j) in enumerate(((1, 2), (2, 0), (0, 1))):
        np.subtract(starts[:, i] * edges[:, j], starts[:, j] * edges[:, i], out=lines[:, axis])
    determinant = (lines[0] * corners[0]).sum(axis=0)
    sizes = np.abs(edges, out=edges).sum(axis=1)
    size = np.maximum(sizes[1], sizes[2])
    reach = np.abs(corners[0]).sum(axis=0) + size
    lines[:, 2] += np.copysign(_ROUNDING * reach, determinant) * sizes
    determinant[where(np.abs(determinant) <= _ROUNDING * reach * reach * size)] = np.inf
    lines *= 1 / determinant
    return lines


class Weighed(NamedTuple):
    inside: Mask
    # One array for each corner.
    weights: list[Values]


def weigh(lines: EdgeLines, index: Indices, x: Values, y: Values) -> Weighed:
    """Whether each point is in triangle `index` of `lines`, and its three weights."""
    weights = []
    for line in lines:
        weight, across, constant = pick(line, index)
        weight *= x
        across *= y
        weight += across
        weight += constant
        weights.append(weight)
    return Weighed((weights[0] >= 0) & (weights[1] >= 0) & (weights[2] >= 0), weights)


def point_in_triangle_2d(points: ArrayLike, triangles: ArrayLike) -> PointHit:
    """Test points (..., 2) against triangles (..., 3, 2) of either winding, pair by pair.

    A triangle of no area holds no point, and gives u and v of 0.
    """
    shape, (at, flat) = flatten_together(
        points=(as_floats("points", points, (2,)), 1),
        triangles=(as_floats("triangles", triangles, (3, 2)), 2),
    )
    at, flat = at - flat[0], flat - flat[0]
    # A power of two brings each triangle to unit size without rounding.
    scale = np.ldexp(1.0, -np.frexp(np.abs(flat).max(axis=(0, 1), initial=0))[1])
    x, y = at * scale
    lines = edge_lines(np.concatenate([flat * scale, np.ones((3, 1, len(x)))], axis=1))
    inside, _ = weigh(lines, np.arange(len(x)), x, y)
    # The lines' constants hold the allowance for rounding; from the first corner they are 0.
    u, v = (lines[k, 0] * x + lines[k, 1] * y for k in (1, 2))
    hit = inside & lines[0, 2].astype(bool)
    return PointHit(*(restore(shape, a) for a in (hit, u, v)))
