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
    transform,
    where,
)
from ..numerics.types import Indices, Mask, Mesh, Vector, Vectors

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
        self._corners = np.ascontiguousarray(corners_of(*self._mesh))
        self._normals = doubled_normal(self._corners)
        self._large = (-length(self._normals)).argsort()[:_LARGEST]
        # For behind and before those, and each point: a bit for each that it lies on that side of.
        self._sides = np.zeros((2, points.shape[1]), np.uint8)
        for bit, k in enumerate(self._large):
            heights = dot(self._normals[:, k], self._points - self._corners[0, :, k, None])
            self._sides |= np.array([heights < 0, heights > 0], np.uint8) << bit

    def _may_block(self, way: Vector, some: Indices) -> Indices:
        facing = dot(self._normals, way)
        behind, before = np.bitwise_or.reduce(pick(self._sides, some), axis=1).tolist()
        present = facing != 0
        present[self._large] &= (
            np.where(facing[self._large] > 0, behind, before) >> np.arange(len(self._large)) & 1 > 0
        )
        return where(present)

    def _swept(self, way: Vector, some: Indices) -> Indices:
        frame, found = frame_about(way), np.full(len(some), -1, np.int32)
        if not (len(some) and len(triangles := self._may_block(way, some))):
            return found

        def image(points: Vectors) -> Vectors:
            """A projective map, after which the rays leave the origin."""
            own = transform(frame, points)
            depths = 1 / (1 + own[2])
            own[2] = 1
            return own * depths

        points = pick(self._points, some)
        mesh = image(self._mesh.vertices), pick(self._mesh.triangles, triangles)
        panorama = Panorama(*mesh, np.eye(3), [front_face(1)], cull=False)

        def shade(tile: Tile) -> None:
            floor, blockers = tile.scale.copy(), np.full(len(tile), -1, np.int32)
            for pairs in tile.candidates(floor):
                pairs = pairs.subset(where(pairs.most > pick(floor, pairs.ray)))
                is_dark = pairs.least > pick(floor, pairs.ray)
                # A depth in the view is too rough to tell a point from the sliver that it is on.
                unsure = where(~is_dark)
                others, rays = (
                    pick(triangles, pairs.triangle[unsure]),
                    pick(tile.numbers, pairs.ray[unsure]),
                )
                normals = pick(self._normals, others)
                heights = dot(normals, pick(points, rays) - pick(self._corners[0], others))
                unsure = unsure[heights * dot(normals, way) < 0]
                is_dark[unsure] = tile.inverse_depth(pairs.subset(unsure)) > 0
                rays = pairs.ray[is_dark]
                floor[rays], blockers[rays] = np.inf, pick(triangles, pairs.triangle[is_dark])
            found[tile.numbers] = blockers

        sweep(panorama, image(points), shade)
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
