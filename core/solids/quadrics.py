"""The two curved solids that bound a beam: a one-sided cone and a ball, both about the origin.

Each is closed and convex. `slack` widens a solid by about that distance.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import cross, divide, dot, inverse, length, transform, unit
from ..numerics.tolerances import TINY_SINGLE
from ..numerics.types import Interval, Mask, Matrix, PointSets, Values, Vectors

_PYRAMID_ROOM = np.float32(1e-6)


def _roots(a: Values, b: Values, c: Values, discriminant: Values) -> Interval:
    """The sorted roots of a t^2 + 2 b t + c, free of cancellation; one is infinite if a is 0."""
    q = -(b + np.copysign(np.sqrt(np.maximum(discriminant, 0)), b))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        first, second = q / a, c / q
    second = np.where(q == 0, first, second)
    return Interval(np.minimum(first, second), np.maximum(first, second))


def _parallel_span(height: Values, rise: Values, b: Values, c: Values) -> Interval:
    """The span of lines parallel to a cone's side, for which its equation is 2 b t + c."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        # On the side itself the apex is the end.
        end = np.where(b == 0, -height / rise, -c / (2 * b))
    slides = (rise != 0) & np.where(b == 0, c >= 0, (b > 0) == (rise > 0))
    inside = slides | ((rise == 0) & (c >= 0) & (height >= 0))
    return Interval(
        np.select([slides & (rise > 0), inside], [end, -np.inf], np.inf),
        np.select([slides & (rise < 0), inside], [end, np.inf], -np.inf),
    )


def _excess(x: Values, y: Values, z: Values) -> Values:
    return np.sqrt(x * x + y * y) - z


class Outside(NamedTuple):
    outside: Mask
    # One mask for each of some planes round the solid.
    beyond: list[Mask]


class RoundCone:
    """The points that `matrix` takes to hypot(x, y) <= z.

    The matrix carries cos(h) in x and y and sin(h) in z, so no square of a cosine is ever
    subtracted from 1, and a narrow cone keeps its digits.
    """

    def __init__(self, to_local: Matrix, half_angle: float) -> None:
        cos, sin = np.cos(half_angle), np.sin(half_angle)
        matrix = to_local * np.array([[cos], [cos], [sin]])
        stretch = np.hypot(np.linalg.norm(matrix[:2], 2), np.linalg.norm(matrix[2]))
        self.matrix = matrix / stretch
        self.axis = unit(inverse(to_local)[:, 2])

    def excess(self, points: Vectors) -> Values:
        """Positive outside, and there about the distance to the solid, or less."""
        return _excess(*transform(self.matrix, points))

    def sides(self, points: Vectors, slack: Values) -> Outside:
        """Which points are outside, and which are beyond each of some planes round it."""
        x, y, z = transform(self.matrix, points)
        outside = _excess(x, y, z) > slack
        # In single precision, a pyramid of eight sides costs less than one of four in double.
        with np.errstate(over="ignore", invalid="ignore"):
            x, y, z = (a.astype(np.float32) for a in (x, y, z + slack))
            z += _PYRAMID_ROOM * (np.abs(x) + np.abs(y) + np.abs(z)) + np.float32(TINY_SINGLE)
            beyond = [z < 0]
            for a, b, high in ((x, y, z), (x + y, x - y, z * np.float32(2**0.5))):
                low = -high
                beyond += [a > high, b > high, a < low, b < low]
        return Outside(outside, beyond)

    def clearance(self, corners: PointSets) -> Values:
        """How far all of `corners` (3, k, n) are beyond the tangent plane that faces them."""
        x, y, z = transform(self.matrix, corners)
        across, up = x.sum(axis=0), y.sum(axis=0)
        return (divide(x * across + y * up, np.hypot(across, up)) - z).min(axis=0)

    def _gradient(self, points: Vectors) -> Vectors:
        x, y, z = transform(self.matrix, points)
        radius = np.hypot(x, y)
        outward = np.array([divide(x, radius), divide(y, radius), -np.ones_like(z)])
        return transform(self.matrix.T, outward)

    def normal(self, points: Vectors) -> Vectors:
        """The outward unit normal; at the apex it points back along the axis."""
        return unit(self._gradient(points))

    def distance(self, points: Vectors) -> Values:
        """Signed distance to the surface, exact to first order near it."""
        return self.excess(points) / length(self._gradient(points))

    def radius_at(self, points: Vectors) -> Values:
        return np.abs(dot(self.matrix[2], points)) / length(self._gradient(points))

    def form(self, vectors: Vectors) -> Vectors:
        """Q v, where v . Q v is the quadratic part of the solid's equation, positive inside."""
        signs = np.array([[-1.0], [-1.0], [1.0]])
        return transform(self.matrix.T, signs * transform(self.matrix, vectors))

    def centre_line(self, normals: Vectors) -> Vectors:
        """A direction from the origin that pierces any bounded section with these normals."""
        return np.broadcast_to(self.axis[:, None], normals.shape)

    def span(self, starts: Vectors, steps: Vectors, slack: Values | float = 0.0) -> Interval:
        """The range of t over which each line is inside; enter > leave where it never is."""
        # Counting from the point nearest the apex keeps lines that pass close to it accurate.
        nearest = -divide(dot(starts, steps), dot(steps, steps))
        p, d = transform(self.matrix, starts + nearest * steps), transform(self.matrix, steps)
        p[2] += slack
        a = d[2] * d[2] - d[0] * d[0] - d[1] * d[1]
        b = p[2] * d[2] - p[0] * d[0] - p[1] * d[1]
        c = p[2] * p[2] - p[0] * p[0] - p[1] * p[1]
        # Lagrange's identity gives b^2 - ac a second form; the one with smaller terms cancels less.
        m = cross(p, d) ** 2
        direct = b * b + np.abs(a * c) < m[0] + m[1] + m[2]
        discriminant = np.where(direct, b * b - a * c, m[0] + m[1] - m[2])
        low, high = _roots(a, b, c, discriminant)
        rising, steep = d[2] > 0, a > 0
        with np.errstate(invalid="ignore", over="ignore"):
            # A line flatter than the side crosses one nappe or none: it has to be ours.
            crosses = (a < 0) & (discriminant >= 0) & (p[2] + (low + high) / 2 * d[2] >= 0)
        enter = np.where(steep, np.where(rising, high, -np.inf), np.where(crosses, low, np.inf))
        leave = np.where(steep, np.where(rising, np.inf, low), np.where(crosses, high, -np.inf))
        if (along := a == 0).any():
            parallel = _parallel_span(p[2], d[2], b, c)
            enter, leave = np.where(along, parallel, (enter, leave))
        return Interval(enter + nearest, leave + nearest)


class Ball:
    """The points within `radius` of the origin. Its methods mean what RoundCone's do."""

    def __init__(self, radius: float) -> None:
        self.radius = radius

    def excess(self, points: Vectors) -> Values:
        return length(points) - self.radius

    distance = excess

    def sides(self, points: Vectors, slack: Values) -> Outside:
        return Outside(self.excess(points) > slack, [])

    def clearance(self, corners: PointSets) -> Values:
        return dot(corners, unit(corners.sum(axis=1))).min(axis=0) - self.radius

    def normal(self, points: Vectors) -> Vectors:
        return unit(points)

    def radius_at(self, points: Vectors) -> Values:
        return np.full(points.shape[1:], self.radius)

    def form(self, vectors: Vectors) -> Vectors:
        return -vectors

    def centre_line(self, normals: Vectors) -> Vectors:
        return normals

    def span(self, starts: Vectors, steps: Vectors, slack: Values | float = 0.0) -> Interval:
        square = (self.radius + slack) ** 2
        a, c, m = dot(steps, steps), dot(starts, starts) - square, cross(starts, steps)
        discriminant = a * square - dot(m, m)
        low, high = _roots(a, dot(starts, steps), c, discriminant)
        cases = [(a > 0) & (discriminant >= 0), (a == 0) & (c <= 0)]
        return Interval(
            np.select(cases, [low, -np.inf], np.inf), np.select(cases, [high, np.inf], -np.inf)
        )


Quadric = RoundCone | Ball
