"""A scene as arrays: shapes, and the places where they stand."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import (
    corners_of,
    doubled_normal,
    join,
    length,
    pick,
    position_keys,
    run_starts,
    runs,
    sum_by,
    transform,
    triangle_area,
    unit,
    where,
)
from ..numerics.lazy import cached_property
from ..numerics.memo import key_of
from ..numerics.parallel import CHUNK, map_chunks, map_parallel
from ..numerics.tolerances import TINY
from ..numerics.types import (
    Array,
    Corners,
    Edges,
    Indices,
    Mask,
    Matrices,
    Mesh,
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
    # The face that each triangle answers for; None if that is its polygon.
    faces: Indices | None = None
    # For each triangle, a bit for each kind of ray that it lets through; None if it stops all.
    clear: Indices | None = None
    # True if it takes light only on its front, whatever the options say.
    is_one_sided: bool = False

    @cached_property
    def box(self) -> Array:
        if not self.positions.size:
            return np.zeros((2, 3))
        return np.array([self.positions.min(axis=1), self.positions.max(axis=1)], np.float64)

    @cached_property
    def key(self) -> bytes:
        """Of all that light depends on."""
        rest = self.clear, self.is_one_sided
        if self.triangles.shape[1] < CHUNK:
            return key_of(self.positions, self.triangles, *rest)
        return key_of(map_parallel(key_of, [*self.triangles, *self.positions]), *rest)

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks(self.positions, self.triangles)

    @cached_property
    def creases(self) -> Edges:
        """Its open borders, and the edges at which it bends by more than 30 degrees."""
        normals = unit(doubled_normal(corners_of(self.positions, self.triangles)))
        edges = np.sort(
            [self.triangles.ravel(), np.roll(self.triangles, -1, axis=0).ravel()], axis=0
        )
        keys = edges[0].astype(np.int64) * self.positions.shape[1] + edges[1]
        _, first, which, counts = np.unique(keys, True, True, True)
        is_level = length(sum_by(which, np.tile(normals, 3), len(first))) > 1.93
        return pick(edges, first[(counts != 2) | ~is_level])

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

    @cached_property
    def one_sided(self) -> Mask:
        return np.array([shape.is_one_sided for shape in self.shapes], bool)[self.shape_of]

    @cached_property
    def owners(self) -> Indices:
        """For each placement, a number that those share whose answers go in the same slots."""
        return np.unique(self.first_slot, return_inverse=True)[1]

    @cached_property
    def placement_keys(self) -> Indices:
        """Equal, in any world, for the same shape in the same place."""
        keys = [shape.key[:8] for shape in self.shapes]
        halves = np.frombuffer(b"".join(keys), np.uint32).reshape(-1, 2)[self.shape_of]
        return position_keys(np.vstack([halves.T, self.matrices.reshape(-1, 16).T]))

    @cached_property
    def key(self) -> bytes:
        """Of all of it, with its order and its slots."""
        faces = (shape.polygons if shape.faces is None else shape.faces for shape in self.shapes)
        return key_of(self.placement_keys, self.shape_of, self.first_slot, self.slot_count, *faces)

    def placement_of(self, ids: Indices) -> Indices:
        return self.first_id.searchsorted(ids, "right") - 1

    def _by_shape(self, ids: Indices) -> Iterator[tuple[Shape, slice, Indices, Indices]]:
        """For ascending ids: each shape, its run of them, their placements and own numbers."""
        firsts = where(run_starts(self.shape_of))
        marks = [*ids.searchsorted(pick(self.first_id, firsts)), len(ids)]
        alone = np.diff(firsts, append=len(self.shape_of)) == 1
        for first, (start, stop), single in zip(firsts, pairwise(marks), alone, strict=True):
            if start < stop:
                copy, own = np.zeros(1, np.intp), ids[start:stop] - self.first_id[first]
                if not single:
                    copy, own = np.divmod(own, self.triangle_counts[first])
                yield self.shapes[self.shape_of[first]], slice(start, stop), first + copy, own

    def slots_of(self, ids: Indices) -> Indices:
        """For ascending ids of triangles that were asked about."""
        some = self._by_shape(ids)
        return join([pick(self.first_slot, at) + shape.faces_of(own) for shape, _, at, own in some])

    def are_clear(self, ids: Indices, passes: int) -> Mask:
        """For ascending ids: whether each lets such rays through."""
        found = np.zeros(len(ids), bool)
        for shape, run, _, own in self._by_shape(ids):
            if shape.clear is not None:
                found[run] = pick(shape.clear, own) & passes != 0
        return found

    def with_shapes(self, others: dict[int, Shape]) -> "World":
        """With these in some placements."""
        marks = self.shape_of.copy()
        marks[list(others)] = len(self.shapes) + np.arange(len(others))
        firsts, every = run_starts(marks), [*self.shapes, *others.values()]
        shapes = [every[number] for number in marks[firsts]]
        return replace(self, shapes=shapes, shape_of=firsts.cumsum() - 1)

    def triangles_of(self, ids: Indices) -> Corners:
        """In world space, for ascending ids. The front is anticlockwise, as in a soup."""
        corners = np.empty((3, 3, len(ids)))
        for shape, run, placement, own in self._by_shape(ids):
            numbers = pick(shape.triangles, own)
            if (mirrored := pick(self.mirrored, placement)).any():
                numbers[1:] = np.where(mirrored, numbers[:0:-1], numbers[1:])
            x, y, z = pick(shape.positions, numbers).astype(np.float64)
            for axis, row in enumerate(self.matrices[placement, :3].transpose(1, 2, 0)):
                corners[:, axis, run] = row[0] * x + row[1] * y + row[2] * z + row[3]
        return corners

    def rounding_of(self, ids: Indices) -> Vectors:
        """For ascending ids: on each axis, the terms that get rounded as a triangle is placed."""
        found = np.empty((3, len(ids)))
        for shape, run, placement, own in self._by_shape(ids):
            local = np.abs(pick(shape.positions, pick(shape.triangles, own))).max(axis=1)
            linear = np.abs(self.matrices[placement, :3, :3]).transpose(1, 2, 0)
            # A shape that stands once is moved, exactly if not turned. For copies, rays are moved.
            is_exact = (linear == 1) & (len(placement) == 1)
            found[:, run] = (linear * ~is_exact * local).sum(axis=1)
        return found

    def look_up(self, ids: Indices) -> "Found":
        """`slots_of` and `triangles_of` for ids in any order."""
        distinct, which = np.unique(ids, return_inverse=True)
        return Found(pick(self.slots_of(distinct), which), pick(self.triangles_of(distinct), which))

    def ids_of(self, placements: Indices) -> Indices:
        """Of all their triangles."""
        counts = pick(self.triangle_counts, placements)
        shifts = pick(self.first_id, placements) - counts.cumsum() + counts
        return np.arange(counts.sum()) + (shifts if len(shifts) == 1 else shifts.repeat(counts))

    def asked_ids(self) -> Indices:
        """Of all triangles that were asked about."""
        return self.ids_of(where((self.first_slot >= 0) & (self.triangle_counts > 0)))

    @cached_property
    def slot_areas(self) -> Values:
        totals, asked = np.zeros(self.slot_count), where(self.first_slot >= 0)
        for run in runs(asked, pick(self.shape_of, asked)):
            shape = self.shapes[self.shape_of[run[0]]]
            faces = shape.faces_of(np.arange(shape.triangles.shape[1]))
            for first, areas in _areas(shape, self.matrices[run, :3, :3], self.first_slot[run]):
                sums = np.bincount(faces, areas)
                totals[first : first + len(sums)] += sums
        return totals


class Found(NamedTuple):
    slots: Indices
    corners: Corners


def _areas(shape: Shape, matrices: Matrices, slots: Indices) -> Iterator[tuple[int, Values]]:
    """For each first slot, the area of each triangle, summed over the placements that share it."""
    stretch = matrices.transpose(0, 2, 1) @ matrices
    scale = np.maximum(np.trace(stretch, axis1=1, axis2=2) / 3, TINY)
    # Placements that differ only by a turn have the same areas, and a forest has many.
    form = np.round(stretch.reshape(-1, 9) / scale[:, None], 5)
    first = kind = np.zeros(1, np.intp)
    if len(slots) > 1:
        _, first, kind = np.unique(position_keys(np.vstack([slots, form.T])), True, True)
    for placement, total in zip(first, np.bincount(kind, scale), strict=True):
        vertices = transform(matrices[placement], shape.positions.astype(np.float64))
        parts = map_chunks(
            partial(_some_areas, Mesh(vertices, shape.triangles)), shape.triangles.shape[1]
        )
        yield int(slots[placement]), join(parts) * (total / scale[placement])


def _some_areas(mesh: Mesh, part: slice) -> Values:
    return triangle_area(corners_of(mesh.vertices, mesh.triangles[:, part]))
