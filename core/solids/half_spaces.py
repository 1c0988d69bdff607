"""Lines against the solid that some planes bound. Each plane shortens a line from one end."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import dot
from ..numerics.types import Indices, Mask, Planes, Values, Vectors


class PlaneSpan(NamedTuple):
    enter: Values
    leave: Values
    # The plane at each end, or -1.
    first: Indices
    last: Indices


def plane_span(
    starts: Vectors, steps: Vectors, planes: Planes, slack: Values | float = 0.0
) -> PlaneSpan:
    """The range of t inside all `planes` (k, 4) or (k, 4, n), and the plane at each end."""
    count = starts.shape[1]
    enter, leave = np.full(count, -np.inf), np.full(count, np.inf)
    first, last = np.full(count, -1), np.full(count, -1)
    for number, plane in enumerate(planes):
        height, rate = dot(plane, starts) + plane[3] - slack, dot(plane, steps)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            t = -height / rate
        later, sooner = (rate < 0) & (t > enter), (rate > 0) & (t < leave)
        enter[later], first[later] = t[later], number
        leave[sooner], last[sooner] = t[sooner], number
        beside = (rate == 0) & (height > 0)
        enter[beside], leave[beside] = np.inf, -np.inf
    return PlaneSpan(enter, leave, first, last)


class RaySpan(NamedTuple):
    hit: Mask
    enter: Values
    leave: Values
    # Whether each end is on the surface.
    enters: Mask
    leaves: Mask


def clamp_span(enter: Values, leave: Values, t_max: Values) -> RaySpan:
    """From a line's span to a ray's: hit, both ends, and whether each end is on the surface."""
    start, stop = np.maximum(enter, 0.0), np.minimum(leave, t_max)
    hit = (start <= stop) & np.isfinite(start)
    enters, leaves = hit & (enter >= 0), hit & (leave <= t_max) & np.isfinite(leave)
    return RaySpan(hit, np.where(hit, start, np.inf), np.where(hit, stop, np.inf), enters, leaves)
