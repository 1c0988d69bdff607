"""A ray against a solid, closed, one-sided cone."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import EPS, cross, dot, length, unit
from ..numerics.inputs import as_rays, restore
from ..numerics.types import Array, Indices, Interval, Mask, Values, Vectors
from ..solids.beam import Beam
from ..solids.cone import Cone
from ..solids.half_spaces import clamp_span, plane_span

# Widening a cone by rounding error moves a grazing end by about the root of that error.
_GRAZING = 1e-6


class ConeHit(NamedTuple):
    """Where rays are inside a cone. A miss has t of inf and zero normals."""

    hit: Array
    t_enter: Array
    t_exit: Array
    normal_enter: Array
    normal_exit: Array


def _side_span(beam: Beam, starts: Vectors, steps: Vectors, slack: Values) -> Interval:
    """The span inside the cone's side, with the rays that rounding would decide made certain."""
    (side,) = beam.quadrics
    enter, leave = side.span(starts, steps)
    wide_enter, wide_leave = side.span(starts, steps, slack)
    scale = _GRAZING * length(starts) / length(steps)
    with np.errstate(invalid="ignore"):
        enter = np.where(np.abs(enter - wide_enter) <= scale, enter, wide_enter)
        leave = np.where(np.abs(leave - wide_leave) <= scale, leave, wide_leave)
    # A line through the apex is inside from there on, up to there, or there alone.
    at_apex = -dot(starts, steps) / dot(steps, steps)
    through = length(cross(starts, unit(steps))) <= slack
    ahead, behind = (side.excess(sign * unit(steps)) <= 8 * EPS for sign in (1, -1))
    enter = np.where(through, np.where(behind, -np.inf, at_apex), enter)
    leave = np.where(through, np.where(ahead, np.inf, at_apex), leave)
    # A ray parallel to the side must not enter or leave at a distance that only rounding gives.
    parallel = np.abs(side.excess(unit(steps))) <= 8 * EPS
    enter = np.where(parallel & (enter * length(steps) * _GRAZING > length(starts)), np.inf, enter)
    return Interval(enter, np.where(ahead & (enter <= leave), np.inf, leave))


def ray_cone(
    origins: ArrayLike, directions: ArrayLike, cone: Cone, t_max: ArrayLike = math.inf
) -> ConeHit:
    """Intersect rays (..., 3) with `cone`.

    A ray that starts inside has t_enter 0, and one that ends inside has t_exit t_max. Such an end
    has a zero normal. The other normals are outward unit vectors.
    """
    shape, (starts, steps, limits) = as_rays(origins, directions, t_max)
    beam = Beam.of_cone(cone)
    starts = starts - beam.apex[:, None]
    slack = beam.slack(starts)
    enter, leave, first, last = plane_span(starts, steps, beam.planes)
    if beam.quadrics:
        side_enter, side_leave = _side_span(beam, starts, steps, slack)
        first, last = (
            np.where(side_enter > enter, -1, first),
            np.where(side_leave < leave, -1, last),
        )
        enter, leave = np.maximum(enter, side_enter), np.minimum(leave, side_leave)
    leave = np.where((leave < 0) & beam.contains(starts), 0.0, leave)
    hit, t_enter, t_exit, enters, leaves = clamp_span(enter, leave, limits)

    def normal(t: Values, crossed: Mask, plane: Indices) -> Vectors:
        result = np.zeros_like(starts)
        capped, curved = crossed & (plane >= 0), crossed & (plane < 0)
        result[:, capped] = beam.planes[plane[capped], :3].T
        if curved.any():
            points = starts[:, curved] + t[curved] * steps[:, curved]
            points[:, length(points) <= slack[curved]] = 0
            result[:, curved] = beam.quadrics[0].normal(points)
        return result

    normals = normal(t_enter, enters, first), normal(t_exit, leaves, last)
    return ConeHit(*(restore(shape, a) for a in (hit, t_enter, t_exit, *normals)))
