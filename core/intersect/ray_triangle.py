"""A ray against one closed triangle, and data at the point hit.

Neither method is watertight across the edges of a mesh; `cast_rays` is.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import EPS, cross, divide, dot, doubled_normal, magnitude, unit
from ..numerics.inputs import as_floats, as_rays, flatten_together, restore
from ..numerics.tolerances import CHAIN_ERROR
from ..numerics.types import Array, Corners, Values, Vectors


class TriangleHit(NamedTuple):
    """The point hit is (1-u-v) p0 + u p1 + v p2. A miss has t of inf, and u and v of 0."""

    hit: Array
    t: Array
    u: Array
    v: Array


class _Solution(NamedTuple):
    # Positive on the front.
    determinant: Values
    t: Values
    u: Values
    v: Values


def _moller_trumbore(starts: Vectors, steps: Vectors, corners: Corners) -> _Solution:
    """The determinant, positive on the front, then t, u and v by Cramer's rule."""
    first, second, offset = corners[1] - corners[0], corners[2] - corners[0], starts - corners[0]
    p, q = cross(steps, second), cross(offset, first)
    determinant = dot(first, p)
    scaled = dot(second, q), dot(offset, p), dot(steps, q)
    return _Solution(determinant, *(divide(value, determinant) for value in scaled))


def _plane(starts: Vectors, steps: Vectors, corners: Corners) -> _Solution:
    """The same by Curless's steps: meet the plane, then compare areas on each edge's inner side."""
    normal = doubled_normal(corners)
    determinant = -dot(normal, steps)
    offset = starts - corners[0]
    t = divide(dot(normal, offset), determinant)
    point, whole = offset + t * steps, dot(normal, normal)
    u = divide(dot(cross(point, corners[2] - corners[0]), normal), whole)
    v = divide(dot(cross(corners[1] - corners[0], point), normal), whole)
    return _Solution(determinant, t, u, v)


_METHODS = {"moller_trumbore": _moller_trumbore, "plane": _plane}


def ray_triangle(
    origins: ArrayLike,
    directions: ArrayLike,
    triangles: ArrayLike,
    method: str = "moller_trumbore",
    t_max: ArrayLike = math.inf,
    two_sided: bool = True,
) -> TriangleHit:
    """Intersect rays (..., 3) with triangles (..., 3, 3), pair by pair.

    The front is the side from which the corners run anticlockwise. A ray in the triangle's plane
    misses it, as does any ray a triangle of no area.
    """
    if method not in _METHODS:
        raise ValueError(f"method must be 'moller_trumbore' or 'plane', not {method!r}")
    shape, (starts, steps, limits, corners) = as_rays(
        origins, directions, t_max, triangles=(as_floats("triangles", triangles, (3, 3)), 2)
    )
    determinant, t, u, v = _METHODS[method](starts, steps, corners)
    # Bounds on rounding take the place of the paper's fixed epsilon, so scale does not matter.
    first, second = magnitude(corners[1] - corners[0]), magnitude(corners[2] - corners[0])
    error = 4 * EPS * magnitude(steps)
    facing = (np.abs(determinant) if two_sided else determinant) > error * first * second
    size = first + second
    slack = divide(error * size * (size + magnitude(starts - corners[0])), np.abs(determinant))
    slack = np.minimum(slack, CHAIN_ERROR)
    hit = facing & (u >= -slack) & (v >= -slack) & (u + v <= 1 + slack) & (t >= 0) & (t <= limits)
    values = np.where(hit, t, np.inf), *(np.where(hit, np.clip(w, 0, 1), 0.0) for w in (u, v))
    return TriangleHit(*(restore(shape, a) for a in (hit, *values)))


def interpolate(values: ArrayLike, u: ArrayLike, v: ArrayLike) -> Array:
    """Blend vertex data (..., 3, k), one row a corner, at barycentric `u` and `v` (...)."""
    data = as_floats("values", values, (), finite=False)
    if data.ndim < 2 or data.shape[-2] != 3:
        raise ValueError(f"values must have shape (..., 3, k), not {data.shape}")
    shape, (rows, second, third) = flatten_together(
        values=(data, 2), u=(as_floats("u", u, ()), 0), v=(as_floats("v", v, ()), 0)
    )
    return restore(shape, (1 - second - third) * rows[0] + second * rows[1] + third * rows[2])


def interpolate_normals(normals: ArrayLike, u: ArrayLike, v: ArrayLike) -> Array:
    """`interpolate` for normals (..., 3, 3), brought back to unit length."""
    blended = interpolate(as_floats("normals", normals, (3, 3)), u, v)
    return np.moveaxis(unit(np.moveaxis(blended, -1, 0)), 0, -1)
