"""Whether points have a clear line to the sky, one direction at a time."""

import numpy as np

from ..casting.sweep import sweep
from ..casting.tile import Tile
from ..casting.views import Panorama, front_face
from ..numerics.arrays import (
    corners_of,
    cross,
    dot,
    doubled_normal,
    frame_about,
    length,
    pick,
    where,
)
from ..numerics.types import Indices, Mask, Mesh, Vector, Vectors

# Parallel rays are cast from this many times the scene's size away.
_FAR = 1e4
# So many of the largest triangles are left out wherever all the points lie before them.
_LARGEST = 8
# As a share of the scene's size: single precision is sure of a hit that is this far from an edge.
_SURE = 1e-6


class Skylines:
    """Of points that stand just clear of their surfaces."""

    def __init__(self, mesh: Mesh, points: Vectors) -> None:
        every = np.hstack([mesh.vertices, points])
        low, high = every.min(axis=1, keepdims=True), every.max(axis=1, keepdims=True)
        middle, size = (low + high) / 2, float(length(high - low)[0]) or 1.0
        self._mesh = Mesh((mesh.vertices - middle) / size, mesh.triangles)
        self._points = (points - middle) / size
        self._rough = self._points.astype(np.float32)
        self._corners = corners_of(*self._mesh)
        self._normals = doubled_normal(self._corners)
        self._large = (-length(self._normals)).argsort()[:_LARGEST]
        heights = [
            dot(self._normals[:, k], self._points - self._corners[0, :, k, None])
            for k in self._large
        ]
        self._ends = (
            np.array([(one.min(initial=np.inf), one.max(initial=-np.inf)) for one in heights])
            .reshape(-1, 2)
            .T
        )

    def _may_block(self, way: Vector) -> Mask:
        facing = dot(self._normals, way)
        present = facing != 0
        present[self._large] &= np.where(
            facing[self._large] > 0, self._ends[0] < 0, self._ends[1] > 0
        )
        return present

    def _swept(self, way: Vector, some: Indices) -> Indices:
        eye, found = way[:, None] * _FAR, np.full(len(some), -1, np.int32)
        frame = frame_about(-way) * [[_FAR], [_FAR], [1]]
        triangles = where(self._may_block(way))
        if not len(triangles) or not len(some):
            return found
        panorama = Panorama(
            self._mesh.vertices - eye,
            pick(self._mesh.triangles, triangles),
            frame,
            [front_face(1)],
            False,
        )

        def shade(tile: Tile) -> None:
            floor, blockers = tile.scale.copy(), np.full(len(tile), -1, np.int32)
            for pairs in tile.candidates(floor):
                pairs = pairs.subset(where(pairs.most > pick(floor, pairs.ray)))
                dark = where(tile.inverse_depth(pairs) > pick(floor, pairs.ray))
                rays = pick(pairs.ray, dark)
                floor[rays], blockers[rays] = np.inf, pick(triangles, pick(pairs.triangle, dark))
            found[tile.numbers] = blockers

        sweep(panorama, pick(self._points, some) - eye, shade)
        return found

    def _still_block(self, way: Vector, some: Indices, suspects: Indices) -> Mask:
        """True only where that is sure."""
        corners, sign = self._corners, np.sign(dot(self._normals, way))
        edges = np.roll(corners, -1, axis=0) - corners
        # The prism behind each triangle, as four planes with inward normals.
        normals = [*(cross(way[:, None], edge) for edge in edges), -self._normals]
        points, sure = pick(self._rough, some), np.ones(len(some), bool)
        for normal, corner in zip(normals, [*corners, corners[0]], strict=True):
            plane = np.vstack([normal * sign, dot(normal, corner) * sign + _SURE * length(normal)])
            plane = pick(plane.astype(np.float32), suspects)
            sure &= dot(plane, points) > plane[3]
        return sure

    def blockers(self, way: Vector, some: Indices, suspects: Indices | None = None) -> Indices:
        """For some of the points, a triangle that hides this unit direction; or -1.

        `suspects` are such answers for a direction near by, which are tried first.
        """
        if suspects is None or len(known := where(suspects >= 0)) < self._normals.shape[1] // 2 + 1:
            return self._swept(way, some)
        found = np.full(len(some), -1, np.int32)
        known = known[self._still_block(way, pick(some, known), pick(suspects, known))]
        found[known] = pick(suspects, known)
        rest = where(found < 0)
        found[rest] = self._swept(way, pick(some, rest))
        return found
