"""The one test that decides whether a ray hits a triangle of a mesh.

After Woop, Benthin and Wald: shear space so that the ray is an axis. Neighbours then round a shared
edge to exactly opposite values.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import EPS, divide, dot, pick, where
from ..numerics.tolerances import TINY
from ..numerics.types import Indices, Mask, PointSets, Values, Vectors, Weights

# Shearing moves a corner by less than this share of its distance from the ray's origin.
_ROUNDING = 8 * EPS
# Seen along the ray, a triangle with less area than this share of its size squared is a sliver.
_SLIVER = 1e-5


class Verdict(NamedTuple):
    hit: Mask
    t: Values
    u: Values
    v: Values


def _edge_functions(x: Weights, y: Weights) -> Weights:
    return np.array([x[i] * y[j] - y[i] * x[j] for i, j in ((1, 2), (2, 0), (0, 1))])


def _sliver_weights(x: Weights, y: Weights, error: Values) -> Weights:
    """Weights of the point on the ray; zero if there is none, or the ray lies in the plane.

    Edge functions of a sliver are mostly rounding error. Turned to lie along x, it is cut at x = 0.
    """
    points, column = x + 1j * y, np.arange(len(error))
    sides = np.roll(points, -1, axis=0) - points
    longest = sides[np.abs(sides).argmax(axis=0), column]
    points = points * longest.conj() / np.maximum(np.abs(longest), TINY)
    order = points.real.argsort(axis=0)
    a, b, c = np.take_along_axis(points, order, axis=0)

    def share(start: Values, end: Values, at: Values | float = 0.0) -> Values:
        return divide(at - start, end - start).clip(0, 1)

    long, first, second = share(a.real, c.real), share(a.real, b.real), share(b.real, c.real)
    zero = np.zeros_like(long)
    base = np.array([1 - long, zero, long])
    other = np.where(b.real > 0, [1 - first, first, zero], [zero, 1 - second, second])
    heights = np.array([a.imag, b.imag, c.imag])
    weights = base + share(dot(base, heights), dot(other, heights)) * (other - base)
    width = np.abs(b.imag - a.imag - share(a.real, c.real, b.real) * (c.imag - a.imag))
    weights *= (width > error) & (np.abs(dot(weights, np.array([a, b, c]))) <= 4 * error)
    return np.take_along_axis(weights, order.argsort(axis=0), axis=0)


def watertight(corners: PointSets, steps: Vectors) -> Verdict:
    """Pair by pair, for `corners` relative to the rays' origins.

    Edges lie a rounding error outward, which closes the gap that a triangle seen edge on leaves.
    """
    size = np.abs(steps)
    depth_axis = np.where((size[2] >= size[0]) & (size[2] >= size[1]), 2, size[1] > size[0])
    x, y, z = np.empty_like(corners)
    rate = np.empty(len(depth_axis))
    for axis in range(3):
        some = where(depth_axis == axis)
        chosen: slice | Indices = slice(None) if len(some) == len(rate) else some
        i, j = (axis + 1) % 3, (axis + 2) % 3
        points, step = corners[..., chosen], steps[:, chosen]
        x[:, chosen] = points[i] - step[i] / step[axis] * points[axis]
        y[:, chosen] = points[j] - step[j] / step[axis] * points[axis]
        z[:, chosen], rate[chosen] = points[axis], step[axis]
    w, across = _edge_functions(x, y), np.abs(x) + np.abs(y)
    reach = across.max(axis=0)
    error = _ROUNDING * (reach + np.abs(z).max(axis=0))
    slack = 8 * error * reach
    near = where((w.min(axis=0) >= -slack) | (w.max(axis=0) <= slack))
    x, y, z, w, reach, error = (pick(a, near) for a in (x, y, z, w, reach, error))
    total = w[0] + w[1] + w[2]
    w = np.maximum(w * np.sign(total), 0)
    if len(thin := where(np.abs(total) <= _SLIVER * reach * reach + 100 * error * reach)):
        w[:, thin] = _sliver_weights(pick(x, thin), pick(y, thin), pick(error, thin))
    total = w[0] + w[1] + w[2]
    w = divide(w, total)
    found = Verdict(np.zeros(len(rate), bool), *np.zeros((3, len(rate))))
    t = dot(w, z) / pick(rate, near) + 0.0
    found.hit[near], found.t[near], found.u[near], found.v[near] = (total > 0) & (t >= 0), t, *w[1:]
    return found
