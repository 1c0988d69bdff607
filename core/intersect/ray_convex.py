"""A ray against a closed convex polyhedron given by its planes, after Haines."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import unit
from ..numerics.inputs import as_floats, as_rays, restore
from ..numerics.types import Array
from ..solids.half_spaces import clamp_span, plane_span


class ConvexHit(NamedTuple):
    """Where rays are inside a polyhedron. A miss has t of inf, planes of -1 and zero normals."""

    hit: Array
    t_enter: Array
    t_exit: Array
    normal_enter: Array
    normal_exit: Array
    plane_enter: Array
    plane_exit: Array


def ray_convex(
    origins: ArrayLike, directions: ArrayLike, planes: ArrayLike, t_max: ArrayLike = math.inf
) -> ConvexHit:
    """Intersect rays (..., 3) with the solid inside `planes` (..., k, 4): ax + by + cz + d <= 0.

    A ray that starts inside has t_enter 0, and one that ends inside has t_exit t_max. Such an end
    has plane -1 and a zero normal.
    """
    sides = as_floats("planes", planes, (4,))
    if sides.ndim < 2:
        raise ValueError(f"planes must have shape (..., k, 4), not {sides.shape}")
    if not sides[..., :3].any(axis=-1).all():
        raise ValueError("planes must not have a zero normal")
    if sides.ndim == 2:
        shape, (starts, steps, limits) = as_rays(origins, directions, t_max)
        each = np.broadcast_to(sides[..., None], (*sides.shape, len(limits)))
    else:
        shape, (starts, steps, limits, each) = as_rays(
            origins, directions, t_max, planes=(sides, 2)
        )
    enter, leave, first, last = plane_span(starts, steps, each)
    hit, t_enter, t_exit, enters, leaves = clamp_span(enter, leave, limits)
    ends = [np.where(enters, first, -1), np.where(leaves, last, -1)]
    normals = [np.zeros_like(starts), np.zeros_like(starts)]
    for normal, plane in zip(normals, ends, strict=True):
        met = np.flatnonzero(plane >= 0)
        normal[:, met] = unit(each[plane[met], :3, met].T)
    return ConvexHit(*(restore(shape, a) for a in (hit, t_enter, t_exit, *normals, *ends)))
