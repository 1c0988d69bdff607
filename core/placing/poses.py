"""Places on a mount, ways to point from them, and the points that each such pose reaches."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..casting.cast import Cast, first_hits
from ..numerics.arrays import (
    blend,
    cross,
    dot,
    doubled_normal,
    join,
    length,
    pick,
    triangle_area,
    unit,
    where,
)
from ..numerics.types import Array, Corners, Indices, Mask, Matrices, Mesh, Values, Vectors

# The step that spreads whole numbers most evenly.
_GOLDEN = (math.sqrt(5) - 1) / 2
# As a share of the scene's size: how far before a point a ray to it ends.
_SHORT = 2e-5
# As a share of the scene's size: how near a wall a place is drawn to it.
_NEAR_A_WALL = 0.04
# So many poses are tested at a time, over the number of points.
_AT_ONCE = 200_000


class Samples(NamedTuple):
    points: Vectors
    normals: Vectors
    # The triangle that each lies on.
    triangles: Indices

    def subset(self, index: Indices) -> "Samples":
        return Samples(*(pick(column, index) for column in self))


def spread_over(corners: Corners, count: int) -> Samples:
    """Each stands for the same area, and so does every second or third of them."""
    areas = triangle_area(corners).cumsum()
    marks = areas[-1] * (np.arange(count) + 0.5) / count
    own = areas.searchsorted(marks)
    # Rings round a triangle's first corner hold even shares of it.
    depth = np.sqrt(1 - (pick(areas, own) - marks) / pick(np.diff(areas, prepend=0), own))
    along = (0.5 + np.arange(count) * _GOLDEN) % 1
    corners = pick(corners, own)
    points = blend(np.array([1 - depth, depth * along, depth * (1 - along)]), corners)
    return Samples(points, unit(doubled_normal(corners)), own)


def along_edges(corners: Corners, count: int, inset: float) -> Samples:
    """At corners and on edges, from where a source sees most, drawn in by the inset."""
    own = spread_over(corners, count).triangles
    corners, numbers = pick(corners, own), np.arange(count)
    sides = length((np.roll(corners, -1, axis=0) - np.roll(corners, 1, axis=0)).swapaxes(0, 1))
    least = np.minimum(inset * sides / length(doubled_normal(corners)), 1 / 4)
    along, weights = (_GOLDEN * numbers % 1) * (numbers % 4 > 0), np.zeros((3, count))
    weights[numbers % 3, numbers], weights[(numbers + 1) % 3, numbers] = 1 - along, along
    weights = least + (1 - least.sum(axis=0)) * weights
    return Samples(blend(weights, corners), unit(doubled_normal(corners)), own)


def far_apart(points: Vectors, count: int) -> Indices:
    """Each is the farthest from those before it, so corners come first."""
    gaps, chosen = length(points - points.mean(axis=1, keepdims=True)), list[int]()
    while len(chosen) < count and (not chosen or gaps.max() > 0):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(
            gaps if len(chosen) > 1 else np.inf, length(points - points[:, chosen[-1:]])
        )
    return np.array(chosen)


def frames_of(yaws: Values, pitches: Values) -> Matrices:
    """(n, 3, 3): level turns of something that looks along -Z. At no yaw it looks along +X."""
    ahead = np.array(
        [np.cos(yaws) * np.cos(pitches), np.sin(yaws) * np.cos(pitches), np.sin(pitches)]
    )
    right = np.array([np.sin(yaws), -np.cos(yaws), 0 * yaws])
    return np.array([right, cross(right, ahead), -ahead]).transpose(2, 1, 0)


def angles_of(ways: Vectors) -> Array:
    """(2, n): yaws and pitches."""
    return np.array([np.arctan2(ways[1], ways[0]), np.arctan2(ways[2], np.hypot(*ways[:2]))])


class Model(NamedTuple):
    """A source, at the origin and not turned."""

    holds: Callable[[Vectors], Mask]
    half_angle: float
    # Whether it is worth aiming. If not, it faces away from its mount.
    is_aimed: bool

    def reaches(self, steps: Vectors, angles: Array) -> Mask:
        """(poses, n), for the steps from its place to points."""
        frames, found = frames_of(*angles), [np.empty((0, steps.shape[1]), bool)]
        for some in np.array_split(frames, len(frames) * steps.shape[1] // _AT_ONCE + 1):
            own = (some.transpose(2, 0, 1).reshape(-1, 3) @ steps).reshape(3, -1)
            found.append(self.holds(own).reshape(len(some), steps.shape[1]))
        return np.vstack(found)


class Sight(NamedTuple):
    """What stands between places and the targets. All lies in a box of size 1."""

    mesh: Mesh
    cast: Cast
    # For each of the targets' triangles: whether only its front counts.
    is_one_sided: Mask
    # How far a source can reach.
    reach: float

    def kept_clear(self, places: Samples, mount: Mesh, room: float) -> Samples:
        """Moved along the mount, away from walls. Those in too narrow a gap are dropped."""
        if not self.mesh.triangles.size:
            return places
        points, normals, _ = places
        first = unit(cross(normals, np.eye(3)[:, 2 * (np.abs(normals[2]) < 0.9)]))
        fits = np.ones(points.shape[1], bool)
        # A ceiling may run on over walls. Half of the places near one go up to it, as corners
        # are where a source sees most.
        near = room + _NEAR_A_WALL * (np.arange(len(fits)) % 2)
        for way in (first, cross(normals, first)):
            hit, distances = self.cast(self.mesh, np.tile(points, 2), join([way, -way]))
            ahead, behind = np.where(hit < 0, np.inf, distances).reshape(2, -1)
            gap, side = np.minimum(ahead, behind), np.where(ahead < behind, 1, -1)
            moved = points + way * (side * np.where(gap < near, gap - room, 0))
            drawn = where((room < gap) & (gap < near))
            under = pick(moved, drawn), -pick(normals, drawn), np.full(len(drawn), 2 * room)
            off = drawn[np.isinf(first_hits(mount, *under).t)]
            moved[:, off] = pick(points, off)
            points = moved
            fits &= ahead + behind >= 2 * room
        return places._replace(points=points).subset(where(fits))

    def are_joined(self, starts: Vectors, ends: Vectors) -> Mask:
        """By a clear line, pair by pair."""
        steps = ends - starts
        clear, apart = np.ones(steps.shape[1], bool), where(length(steps) > 0)
        if self.mesh.triangles.size and len(apart):
            steps = pick(steps, apart)
            hit, distance = self.cast(self.mesh, pick(starts, apart), unit(steps))
            clear[apart] = (hit < 0) | (distance > length(steps))
        return clear

    def lines(self, places: Vectors, targets: Samples) -> Mask:
        """(places, targets): which have a clear line."""
        steps = targets.points[:, None] - places[..., None]
        distances, facing = length(steps), -dot(steps, targets.normals[:, None])
        clear = (distances <= self.reach) & (
            np.where(self.is_one_sided[targets.triangles], facing, np.abs(facing)) > 0
        )
        place, target = clear.nonzero()
        lifted = pick(targets.normals, target) * (_SHORT * np.sign(facing[clear]))
        clear[place, target] = self.are_joined(
            pick(places, place), pick(targets.points, target) + lifted
        )
        return clear


def both_sides(samples: Samples, clearance: float) -> Samples:
    """Just clear of the mount, each with the normal that leads away from it."""
    normals = join([samples.normals, -samples.normals])
    return Samples(
        np.tile(samples.points, 2) + clearance * normals, normals, np.tile(samples.triangles, 2)
    )


def nearest(points: Vectors, place: Array, radius: float, count: int) -> Indices:
    """Up to so many that are far apart within the radius."""
    gaps = length(points - place[:, None])
    near = where(gaps <= max(radius, gaps.min()))
    return near[far_apart(pick(points, near), count)]
