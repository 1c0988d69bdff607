"""Plan a cut of a mesh along a beam's surface.

Crossings are found once for each edge, so neighbouring faces share them.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..intersect.triangle_cone import classify
from ..numerics.arrays import (
    corners_of,
    cross,
    dot,
    doubled_normal,
    length,
    pick,
    run_starts,
    sum_by,
    triangle_area,
    unit,
    where,
)
from ..numerics.types import Array, Corners, Indices, Mask, Triangles, Values, Vector, Vectors
from ..solids.clip import clip
from ..solids.sections import Sections
from .sides import Sides

Triangle = tuple[int, ...]


@dataclass
class FaceCut:
    flat: bool
    # For each triangle of the face: chains of vertices that each cut an outer part off it.
    paths: dict[Triangle, list[list[int]]]


@dataclass
class CutPlan:
    """New vertices are numbered on from the mesh's own."""

    # (3, n), in the mesh's own space.
    points: Vectors = field(default_factory=lambda: np.empty((3, 0)))
    # For an edge (a, b) with a < b: its new vertices, in order from a.
    splits: dict[tuple[int, int], list[int]] = field(default_factory=dict)
    faces: dict[int, FaceCut] = field(default_factory=dict)


class _Curve(NamedTuple):
    points: Vectors
    noise: Values


class _Tracer:
    """Turns the clipped polygon in a triangle into chains between vertices on its border."""

    def __init__(self, sides: Sides, triangles: Triangles) -> None:
        self._sides, self._first_new = sides, sides.vertices.shape[1]
        self.points: list[Array] = []
        ends = np.sort([triangles.ravel(), np.roll(triangles, -1, axis=0).ravel()], axis=0)
        edges = np.unique(ends, axis=1)
        crossings, needed = sides.crossings(edges)
        self.splits = {
            (int(edges[0, k]), int(edges[1, k])): self._add(crossings[needed[:, k], :, k].T)
            for k in where(np.any(needed, axis=0))
        }

    def _add(self, points: Vectors) -> list[int]:
        first = self._first_new + len(self.points)
        self.points.extend(points.T)
        return list(range(first, first + points.shape[1]))

    def _position(self, vertex: int) -> Vector:
        if vertex < self._first_new:
            return self._sides.vertices[:, vertex]
        return self.points[vertex - self._first_new]

    def ring(self, triangle: Triangle) -> list[int]:
        """The triangle's border, with its new vertices."""
        ring = []
        for a, b in zip(triangle, (*triangle[1:], triangle[0]), strict=True):
            ring += [a, *self.splits.get((min(a, b), max(a, b)), [])[:: 1 if a < b else -1]]
        return ring

    def _arc(self, a: int, b: int, curve: Vectors, noise: Values, normal: Vector) -> list[int]:
        """From a to b through the points of `curve` that are right of that chord."""
        start, end = self._position(a)[:, None], self._position(b)[:, None]
        ahead = unit(end - start)
        offsets = curve - (start + end) / 2
        along, right = dot(offsets, ahead), dot(offsets, cross(ahead, normal[:, None]))
        order = np.arctan2(right, -along).argsort()
        return [a, *self._add(curve[:, order[(right > noise)[order]]]), b]

    def _free_points(
        self, polygon: Vectors, corners: Corners, normal: Vector, on_border: list[int]
    ) -> _Curve:
        """The polygon's points that the vertices `on_border` do not stand for, and their noise."""
        noise, before = self._sides.noise(polygon), length(polygon - np.roll(polygon, 1, axis=1))
        reach = np.maximum(0.1 * np.maximum(before, np.roll(before, -1)), 4 * noise)
        taken = np.zeros(len(noise), bool)
        for vertex in on_border:
            taken |= length(polygon - self._position(vertex)[:, None]) < reach
        free = before > noise
        inwards = [unit(cross(normal, corners[k] - corners[k - 1]))[:, None] for k in range(3)]
        for corner, inward in zip(corners[..., None], inwards, strict=True):
            # Where the curve only grazes an edge, it is held just clear of it.
            gap = dot(inward, polygon - corner)
            free &= (gap > noise) | ~taken
            polygon = polygon + inward * np.where(gap > noise, 0, 2 * noise - gap)
        for corner, inward in zip(corners[..., None], inwards, strict=True):
            free &= dot(inward, polygon - corner) > noise
        return _Curve(polygon[:, free], noise[free])

    def paths(self, triangle: Triangle, polygon: Vectors, centre: Vector) -> list[list[int]]:
        sides, ring = self._sides, self.ring(triangle)
        lit = [k for k, v in enumerate(ring) if v >= self._first_new or not sides.outside[v]]
        corners = sides.vertices[:, triangle].T
        normal = unit(doubled_normal(corners))
        curve, noise = self._free_points(polygon, corners, normal, [ring[k] for k in lit])
        if len(lit) > 1:
            gaps = zip(lit, [*lit[1:], lit[0] + len(ring)], strict=True)
            ends = [(ring[k], ring[after % len(ring)]) for k, after in gaps if after > k + 1]
            return [self._arc(a, b, curve, noise, normal) for a, b in ends]
        if curve.shape[1] < 3:
            return []
        # A face cannot have a hole, so two spokes tie a closed curve to the triangle's corners.
        first, second = (ring[(sum(lit) + k) % len(ring)] for k in (0, 1))
        spacing = length(curve - np.roll(curve, 1, axis=1))
        feet = []
        for corner in (first, second):
            if lit and corner == first:
                feet.append(corner)
                continue
            spoke = (self._position(corner) - centre)[:, None]
            foot = centre[:, None] + sides.beam.span(centre[:, None], spoke)[1] * spoke
            feet += self._add(foot)
            noise = np.where(length(curve - foot) < 0.1 * spacing, np.inf, noise)
        a, b = feet
        there, back = (self._arc(*ends, curve, noise, normal) for ends in ((a, b), (b, a)))
        return [[first] * (first != a) + there + [second], back]


class _Outlines(NamedTuple):
    triangles: Indices
    polygons: Sections
    centroids: Vectors
    entered: Mask


def _outlines(sides: Sides, tolerance: float) -> _Outlines | None:
    """The triangles of faces on the beam's edge, with their sections, unless none is entered."""
    beam, triangles, polygons = sides.beam, sides.triangles, sides.polygons
    touch, _ = classify(sides.vertices, triangles, beam)
    face_count = int(polygons.max(initial=-1)) + 1
    reached = np.bincount(polygons[touch], minlength=face_count) > 0
    inside = sides.faces_inside(face_count)
    border, whole = where(pick(reached & ~inside, polygons)), pick(inside, polygons)
    corners, faces = corners_of(sides.vertices, pick(triangles, border)), pick(polygons, border)
    sections = clip(corners, beam)
    areas, centroids = sections.measure(len(border))
    lit_area = areas.sum() + triangle_area(corners_of(sides.vertices, triangles[:, whole])).sum()
    rough = sections.flattened(
        lambda points, _: 0.02 * beam.radius_at(points) + sides.noise(points)
    )
    rim = length(rough.ends - rough.points)[rough.rim].sum()
    # For a disc this is its radius. It keeps the area right on an object far smaller than the beam.
    size = 2 * lit_area / rim if rim else math.inf

    def allowed(points: Vectors, _: Indices) -> Values:
        scale = np.minimum(beam.radius_at(points), size)
        return np.maximum(tolerance * scale, 2 * sides.noise(points))

    # An earlier cut leaves slivers between its chords and the true curve. If no face reaches deeper
    # than those, there is nothing to cut.
    depths, noise = np.where(areas > 0, -beam.distance(centroids), 0), sides.noise(centroids)
    extents = pick(sum_by(faces, length(np.ptp(corners, axis=0)), face_count), faces)
    if not (
        depths > np.clip(math.sqrt(tolerance) * extents, noise, allowed(centroids, faces))
    ).any():
        return None
    return _Outlines(border, sections.flattened(allowed), centroids, depths > noise)


def _is_flat(sides: Sides, triangles: Triangles) -> bool:
    normal = unit(doubled_normal(corners_of(sides.vertices, triangles)).sum(axis=1))
    points = sides.vertices[:, triangles.ravel()]
    return bool(normal.any() and np.ptp(dot(normal, points)) <= 2 * sides.noise(points).max())


def plan_cut(sides: Sides, tolerance: float) -> CutPlan:
    """`tolerance` is a share of the beam's radius, or of the lit part's size if that is less."""
    if (found := _outlines(sides, tolerance)) is None:
        return CutPlan()
    border, polygons, centroids, entered = found
    triangles, faces = pick(sides.triangles, border), pick(sides.polygons, border)
    tracer, cuts = _Tracer(sides, triangles), {}
    starts = polygons.owner.searchsorted(np.arange(len(border) + 1))
    for members in np.split(np.arange(len(border)), where(run_starts(faces))[1:]):
        own = [tuple(corners) for corners in triangles[:, members].T.tolist()]
        if not entered[members].any() and all(len(tracer.ring(some)) == 3 for some in own):
            continue
        paths = {
            some: tracer.paths(some, polygons.points[:, starts[k] : starts[k + 1]], centroids[:, k])
            for k, some in zip(members, own, strict=True)
        }
        flat = len(own) > 1 and _is_flat(sides, triangles[:, members])
        cuts[int(faces[members[0]])] = FaceCut(flat, paths)
    return CutPlan(sides.to_local(np.array(tracer.points).reshape(-1, 3).T), tracer.splits, cuts)
