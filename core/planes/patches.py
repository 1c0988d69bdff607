"""Part a surface into patches, each of which can be looked at from one side."""

from typing import NamedTuple

import numpy as np

from ..casting.cast import FirstHit, first_hits
from ..numerics.arrays import (
    cross,
    dot,
    doubled_normal,
    frame_about,
    join,
    length,
    pick,
    pieces_of,
    position_keys,
    runs,
    sum_by,
    transform,
    unit,
)
from ..numerics.types import Corners, Indices, Matrix, Mesh, Pairs, Values, Vector, Vectors

# A slope of just 45 degrees must not fall to two axes by rounding.
_PREFERENCE = np.array([[1.03], [1.0], [1.1]])
# The sides of a patch are sought along so many of its longest edges.
_TRIED_EDGES = 24
# Rectangles whose areas differ by less than this share are as good as each other.
_AS_SMALL = 1e-6

# Cosines of a lean: one that is always taken for level, and one that is if the faces are uneven.
_LEVEL, _NEARLY_LEVEL = 1 - 5e-6, 0.9994


def mesh_of(corners: Corners) -> Mesh:
    points = np.hstack(list(corners))
    return Mesh(points, np.arange(points.shape[1]).reshape(3, -1))


def _ways(corners: Corners) -> Indices:
    """Which of the six ways along the axes each triangle faces most."""
    normals = doubled_normal(corners) * _PREFERENCE
    return np.vstack([normals, -normals]).argmax(axis=0)


def parted(labels: Indices) -> list[Indices]:
    order = labels.argsort(kind="stable")
    return runs(order, pick(labels, order))


def islands(corners: Corners) -> Indices:
    """A label that the triangles share which hang together and face the same way."""
    ways = _ways(corners)
    keys = join([position_keys(np.vstack([corner, ways])) for corner in corners])
    a, b, c = np.unique(keys, return_inverse=True)[1].reshape(3, -1)
    return pick(pieces_of(Pairs(join([a, a]), join([b, c])), len(keys)), a)


def levels(corners: Corners, step: float) -> Indices:
    """A label that those share which face the same way, with no greater step between them."""
    ways = _ways(corners)
    normals = pick(unit(sum_by(ways, doubled_normal(corners), 6)), ways)
    heights = np.array([dot(corner, normals) for corner in corners])
    heights += ways * 2 * (np.ptp(heights) + step)
    order, labels = heights.min(axis=0).argsort(), np.empty(len(ways), np.intp)
    reached = np.maximum.accumulate(pick(heights.max(axis=0), order))
    is_new = pick(heights.min(axis=0), order)[1:] > reached[:-1] + step
    labels[order] = np.append(0, is_new.cumsum())
    return labels


class Patch(NamedTuple):
    """Its rectangle is the smallest that holds it, and starts at the origin."""

    origin: Vector
    # The rows run along its two sides, and out of its front.
    frame: Matrix
    size: Vector

    @classmethod
    def round(cls, corners: Corners) -> "Patch":
        normal = unit(doubled_normal(corners).sum(axis=1))
        points = np.hstack(list(corners - corners[0, :, :1]))
        # Planks that are each askew add up to a lean, but to less than their own unevenness.
        is_uneven = np.ptp(points[2]) < 2 * np.ptp(dot(points, normal))
        normal = np.eye(3)[2] if normal[2] > (_NEARLY_LEVEL if is_uneven else _LEVEL) else normal
        edges = np.hstack(list(np.roll(corners, -1, axis=0) - corners))
        edges = pick(edges, (-length(edges)).argsort(kind="stable")[:_TRIED_EDGES])
        across = unit(cross(normal[:, None], np.column_stack([frame_about(normal)[0], edges])))
        frames = [np.array([cross(side, normal), side, normal]) for side in across.T if side.any()]
        areas = np.array([np.ptp(transform(one[:2], points), axis=1).prod() for one in frames])
        frame = frames[int((areas <= areas.min() * (1 + _AS_SMALL)).argmax())]
        own = transform(frame, points)
        return cls(corners[0, :, 0] + own.min(axis=1) @ frame, frame, np.ptp(own, axis=1))

    def own(self, corners: Corners) -> Corners:
        return np.array([transform(self.frame, one - self.origin[:, None]) for one in corners])

    def placed(self, points: Vectors) -> Vectors:
        return transform(self.frame.T, points) + self.origin[:, None]

    def under(self, corners: Corners, x: Values, y: Values) -> tuple[FirstHit, Values]:
        """Which of these triangles lies at each place of the rectangle, and how high."""
        top = float(self.size.sum())
        starts, down = np.array([x, y, 0 * x + top]), np.tile([[0.0], [0], [-1]], len(x))
        hits = first_hits(mesh_of(self.own(corners)), starts, down, np.full(len(x), np.inf))
        return hits, top - hits.t
