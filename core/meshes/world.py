"""A scene as arrays: shapes, and the places where they stand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics.arrays import corners_of, join, pick, transform, triangle_area, where
from ..numerics.parallel import map_chunks
from ..numerics.types import (
    Array,
    Indices,
    Mask,
    Matrices,
    Matrix,
    PointSets,
    Triangles,
    Values,
    Vectors,
)
from .blocks import Blocks

_BOX_CORNERS = np.array(np.unravel_index(np.arange(8), (2, 2, 2)))


def box_corners(boxes: Array, matrices: Matrices) -> PointSets:
    """Corners (3, 8, n) of `boxes` (n, low and high, 3) moved by `matrices` (n, 4, 4)."""
    local = boxes[:, _BOX_CORNERS, np.arange(3)[:, None]]
    moved = matrices[:, :3, :3] @ local + matrices[:, :3, 3:]
    return np.ascontiguousarray(moved.transpose(1, 2, 0))


@dataclass(frozen=True, eq=False)
class Shape:
    """A triangulated mesh in its own space."""

    # (3, v), all finite.
    positions: Vectors
    # (3, n) vertex numbers. A polygon's triangles are consecutive.
    triangles: Triangles
    # Each triangle's polygon; None if triangle k is polygon k.
    polygons: Indices | None = None
    # The face that each triangle answers for, or -1; None if that is its polygon.
    faces: Indices | None = None

    @cached_property
    def box(self) -> Array:
        if not self.positions.size:
            return np.zeros((2, 3))
        return np.array([self.positions.min(axis=1), self.positions.max(axis=1)], np.float64)

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks(self.positions, self.triangles)

    def polygons_of(self, index: Indices) -> Indices:
        return index if self.polygons is None else pick(self.polygons, index)

    def faces_of(self, index: Indices) -> Indices:
        return self.polygons_of(index) if self.faces is None else pick(self.faces, index)


@dataclass(frozen=True, eq=False)
class World:
    """Placements of shapes, one entry each in the arrays; those of one shape are consecutive.

    Answers go in slots, one for each face that was asked about. A placement's faces take the slots
    from its `first_slot` on, which copies of a face share; -1 marks one that only blocks light.
    """

    shapes: list[Shape]
    shape_of: Indices
    matrices: Matrices
    first_slot: Indices
    slot_count: int
    # Whether enough beams will look at it to repay sorting large shapes into blocks.
    many_beams: bool = False

    @cached_property
    def triangle_counts(self) -> Indices:
        counts = np.array([shape.triangles.shape[1] for shape in self.shapes], np.int64)
        return counts[self.shape_of]

    @cached_property
    def first_id(self) -> Indices:
        """Every placed triangle has an id: its placement's first id plus its own number."""
        return self.triangle_counts.cumsum() - self.triangle_counts

    @cached_property
    def boxes(self) -> Array:
        return np.array([shape.box for shape in self.shapes]).reshape(-1, 2, 3)[self.shape_of]

    @cached_property
    def corners(self) -> PointSets:
        return box_corners(self.boxes, self.matrices)

    @cached_property
    def mirrored(self) -> Mask:
        return np.linalg.det(self.matrices[:, :3, :3]) < 0

    def placement_of(self, ids: Indices) -> Indices:
        return self.first_id.searchsorted(ids, "right") - 1

    def _sum_in_slots(self, by_area: bool) -> Values:
        totals = np.zeros(self.slot_count)
        for placement in where(self.first_slot >= 0):
            shape = self.shapes[self.shape_of[placement]]
            faces = shape.faces_of(np.arange(shape.triangles.shape[1]))
            areas = _areas(shape, self.matrices[placement]) if by_area else None
            sums = np.bincount(faces + 1, areas)[1:]
            totals[self.first_slot[placement] :][: len(sums)] += sums
        return totals

    @cached_property
    def slot_triangles(self) -> Values:
        return self._sum_in_slots(by_area=False)

    @cached_property
    def slot_areas(self) -> Values:
        return self._sum_in_slots(by_area=True)


def _areas(shape: Shape, matrix: Matrix) -> Values:
    vertices = transform(matrix[:3, :3], shape.positions.astype(np.float64))

    def measure(part: slice) -> Values:
        return triangle_area(corners_of(vertices, shape.triangles[:, part]))

    return join(map_chunks(measure, shape.triangles.shape[1]))
