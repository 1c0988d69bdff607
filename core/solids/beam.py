"""The convex solid that a source fills: a cone, a frustum, a box or all of space.

Every point that a Beam takes or gives is relative to its apex, which keeps the digits of a scene
far from the origin.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import EPS, dot, frame_about, inverse, length, magnitude, pick, unit, where
from ..numerics.lazy import cached_property
from ..numerics.memo import key_of
from ..numerics.types import (
    Array,
    Contact,
    Indices,
    Interval,
    Mask,
    Matrix,
    Planes,
    PointSets,
    Values,
    Vector,
    Vectors,
)
from .cone import Cone, split_matrix
from .half_spaces import plane_span
from .quadrics import Ball, Quadric, RoundCone

# The outcode bit of a point outside a curved solid. Unlike the planes' bits, two points that
# share it can have the beam between them.
CURVED = 1 << 15
# Parallel rays are cast as if they filled this half angle; see shadows/perspective.py.
_PARALLEL_ANGLE = math.atan(0.5)
_SIDES = np.array([[1.0, 0, -1], [-1, 0, -1], [0, 1, -1], [0, -1, -1]])


def _unit_planes(rows: list[tuple[Vector, float]]) -> Planes:
    planes = [np.append(normal, offset) / length(normal) for normal, offset in rows]
    return np.array(planes).reshape(-1, 4)


def _caps(ahead: Vector, near: float, far: float) -> list[tuple[Vector, float]]:
    return [(-ahead, near)] * (near > 0) + [(ahead, -far)] * math.isfinite(far)


@dataclass(frozen=True, eq=False)
class Beam:
    apex: Vector
    # World directions to the source's own, where +Z is ahead and the beam is round or square.
    to_local: Matrix
    # In that space; pi for a source that shines everywhere.
    half_angle: float
    # (k, 4) with unit normals; inside is ax + by + cz + d <= 0.
    planes: Planes
    quadrics: tuple[Quadric, ...] = ()
    # True when the beam starts at a near cap, before which nothing blocks it.
    starts_late: bool = False
    # The radius of the Ball among the quadrics, if there is one.
    reach: float = math.inf
    # True if rays run along the local +Z, not out from the apex, which is then any point near by.
    is_parallel: bool = False

    @classmethod
    def of_cone(cls, cone: Cone) -> "Beam":
        ahead = cone.to_local[2]
        rows = _caps(ahead, cone.near, cone.far)
        sides: tuple[Quadric, ...] = ()
        if cone.half_angle < math.pi / 2:
            sides = (RoundCone(cone.to_local, cone.half_angle),)
        elif cone.near == 0:
            rows.append((-ahead, 0.0))
        planes = _unit_planes(rows)
        return cls(cone.apex, cone.to_local, cone.half_angle, planes, sides, cone.near > 0)

    @classmethod
    def of_frustum(cls, matrix: ArrayLike, window: ArrayLike, near: float, far: float) -> "Beam":
        """`window` is (left, right, bottom, top) at distance 1 along the local -Z."""
        apex, to_local = split_matrix(matrix)
        left, right, bottom, top = np.asarray(window, np.float64)
        width, height = right - left, top - bottom
        to_square = [
            [2 / width, 0, -(right + left) / width],
            [0, 2 / height, -(top + bottom) / height],
            [0, 0, 1],
        ]
        to_local = np.array(to_square) @ to_local
        rows = [(side, 0.0) for side in _SIDES @ to_local] + _caps(to_local[2], near, far)
        return cls(apex, to_local, math.pi / 4, _unit_planes(rows), starts_late=near > 0)

    @classmethod
    def of_point(cls, position: ArrayLike) -> "Beam":
        return cls(np.array(position, np.float64), np.eye(3), math.pi, _unit_planes([]))

    @classmethod
    def of_direction(cls, matrix: ArrayLike) -> "Beam":
        """Parallel rays along the local -Z, which fill all space."""
        apex, to_local = split_matrix(matrix)
        frame = frame_about(unit(inverse(to_local)[:, 2]))
        return cls(apex, frame, _PARALLEL_ANGLE, _unit_planes([]), is_parallel=True)

    @classmethod
    def of_box(cls, matrix: ArrayLike, window: ArrayLike, near: float, far: float) -> "Beam":
        """Parallel rays along the local -Z, through `window`: left, right, bottom and top."""
        left, right, bottom, top = np.asarray(window, np.float64)
        x, y, z = split_matrix(matrix).to_local
        rows = [(x, -right), (-x, left), (y, -top), (-y, bottom), (-z, near), (z, -far)]
        return replace(cls.of_direction(matrix), planes=_unit_planes(rows), starts_late=True)

    @cached_property
    def key(self) -> bytes:
        flags = self.starts_late, self.is_parallel, self.is_round
        sizes = np.array([self.half_angle, self.reach])
        return key_of(self.apex, self.to_local, self.planes, sizes, *map(bool, flags))

    @property
    def near_cap(self) -> Array:
        """The plane (4,) at which a beam that starts late does so."""
        return self.planes[
            dot(self.planes.T, self.to_local[2]).argmin()
            if self.is_parallel
            else self.planes[:, 3].argmax()
        ]

    def rays_to(self, points: Vectors) -> Vectors:
        """The direction in which light reaches these points; of any length."""
        return (
            np.broadcast_to(self.to_local[2][:, None], points.shape) if self.is_parallel else points
        )

    def widened(self, share: float) -> "Beam":
        """With its curved surfaces moved out by this share of their radius."""
        angle = (
            math.atan(math.tan(self.half_angle) * (1 + share)) if self.is_round else self.half_angle
        )
        sides = (RoundCone(self.to_local, angle),) if self.is_round else ()
        return replace(self, half_angle=angle, quadrics=sides).within(self.reach * (1 + share))

    def within(self, distance: float) -> "Beam":
        """This beam, ending at a straight-line `distance` from the apex."""
        if not math.isfinite(distance):
            return self
        return replace(self, quadrics=(Ball(distance), *self.quadrics), reach=distance)

    @property
    def is_round(self) -> bool:
        return any(isinstance(solid, RoundCone) for solid in self.quadrics)

    def slack(self, points: Vectors) -> Values:
        """How far rounding can have moved these points: touching is judged to this distance."""
        return magnitude(points) * (16 * EPS) + float(magnitude(self.apex)) * EPS

    def _beyond_planes(self, points: Vectors, slack: Values) -> list[Array]:
        return [dot(plane, points) > slack - plane[3] for plane in self.planes]

    def outcodes(self, points: Vectors) -> Indices:
        """A bit for each plane round the beam that a point is beyond, and CURVED; 0 is inside."""
        slack = self.slack(points)
        fences, curved = self._beyond_planes(points, slack), np.zeros(points.shape[1:], bool)
        for solid in self.quadrics:
            outside, beyond = solid.sides(points, slack)
            curved |= outside
            fences += beyond
        codes = curved * np.uint16(CURVED)
        for bit, side in enumerate(fences):
            codes |= side * np.uint16(1 << bit)
        return codes

    def contains(self, points: Vectors) -> Mask:
        slack, outside = self.slack(points), np.zeros(points.shape[1:], bool)
        for beyond in self._beyond_planes(points, slack):
            outside |= beyond
        for solid in self.quadrics:
            outside |= solid.excess(points) > slack
        return ~outside

    def may_touch_balls(self, centres: Vectors, radii: Values) -> Mask:
        """False only for balls that are clear of the beam."""
        reach = radii + self.slack(centres)
        clear = np.zeros(len(radii), bool)
        for plane in self.planes:
            clear |= dot(plane, centres) + plane[3] > reach
        for solid in self.quadrics:
            clear |= solid.excess(centres) > reach
        return ~clear

    def sort_boxes(self, corners: PointSets) -> Contact:
        """For boxes (3, 8, n): which may touch the beam, and which are wholly inside it."""
        centres = (corners[:, 0] + corners[:, 7]) / 2
        touch = self.may_touch_balls(centres, length(corners - centres[:, None]).max(axis=0))
        inside = np.zeros_like(touch)
        near = where(touch)
        codes = self.outcodes(pick(corners, near))
        touch[near] = np.bitwise_and.reduce(codes, axis=0) & (CURVED - 1) == 0
        inside[near] = ~codes.any(axis=0)
        return Contact(touch, inside)

    def distance(self, points: Vectors) -> Values:
        """Signed distance to the beam's surface, negative inside; exact only near the surface."""
        result = np.full(points.shape[1:], -np.inf)
        for plane in self.planes:
            result = np.maximum(result, dot(plane, points) + plane[3])
        for solid in self.quadrics:
            result = np.maximum(result, solid.distance(points))
        return result

    def radius_at(self, points: Vectors) -> Values:
        """The scale of the beam's curvature near these points; infinite if it has only planes."""
        radii = [solid.radius_at(points) for solid in self.quadrics]
        return np.minimum.reduce([np.full(points.shape[1:], np.inf), *radii])

    def span(self, starts: Vectors, steps: Vectors, slack: Values | float = 0.0) -> Interval:
        """The range of t over which each line is inside; enter > leave where it never is."""
        enter, leave, _, _ = plane_span(starts, steps, self.planes, slack)
        for solid in self.quadrics:
            low, high = solid.span(starts, steps, slack)
            enter, leave = np.maximum(enter, low), np.minimum(leave, high)
        return Interval(enter, leave)
