"""Gather the triangles of a world that touch one beam, relative to its apex."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..intersect.triangle_cone import classify
from ..numerics.arrays import (
    corners_of,
    dot,
    doubled_normal,
    join,
    length,
    magnitude,
    pick,
    runs,
    triangle_area,
    where,
)
from ..numerics.lazy import cached_property
from ..numerics.parallel import CHUNK, map_chunks
from ..numerics.tolerances import NO_AREA
from ..numerics.types import (
    Array,
    Corners,
    Indices,
    Mask,
    Mesh,
    Pairs,
    Sizes,
    Triangles,
    Values,
    Vector,
    Vectors,
)
from ..solids.beam import Beam
from ..solids.clip import clip
from ..solids.sections import Sections
from .world import Shape, World

# Small placements are tested together, in batches of about this many triangles.
_BATCH = 250_000
_WORTH_BLOCKS = 50_000
# Twice the spacing of single-precision numbers, in which Blender keeps coordinates.
_SINGLE_ROUNDING = 2.4e-7
# However far out a light is, it stands on no surface that is farther than this share of its size.
_MOST_UNDERFOOT = 1e-4


class TooManyTriangles(Exception):
    """A beam holds more triangles than the caller allows. The argument is the beam's name."""


class _Rounding(NamedTuple):
    origins: Vectors
    reach: Vectors
    moved: Vectors


@dataclass(frozen=True, eq=False)
class Soup:
    world: World
    beam: Beam
    # (3, v) and (3, n). Mirrored placements are rewound, so the front is always anticlockwise.
    vertices: Vectors
    triangles: Triangles
    # The world's ids, ascending.
    ids: Indices
    # Where each triangle's answer goes, or -1.
    slots: Indices
    # True for triangles wholly in the beam.
    inside: Mask

    @property
    def apex(self) -> Vector:
        return self.beam.apex

    @property
    def mesh(self) -> Mesh:
        return Mesh(self.vertices, self.triangles)

    def __len__(self) -> int:
        return len(self.ids)

    def corners(self, index: Indices) -> Corners:
        return corners_of(self.vertices, pick(self.triangles, index))

    @cached_property
    def crossed(self) -> Indices:
        """The triangles that were asked about and that the beam's edge crosses."""
        return where(~self.inside & (self.slots >= 0))

    @cached_property
    def clipped(self) -> Sections:
        """Their parts inside the beam; a section's owner counts among `crossed`."""

        def clip_some(part: slice) -> Sections:
            sections = clip(self.corners(self.crossed[part]), self.beam)
            return replace(sections, owner=sections.owner + part.start)

        return Sections.joined(map_chunks(clip_some, len(self.crossed), CHUNK // 4))

    @cached_property
    def clipped_sizes(self) -> Sizes:
        """The area and centroid of each of those parts. A mere touch has no area."""
        areas, centroids = self.clipped.measure(len(self.crossed))
        scale = np.minimum(triangle_area(self.corners(self.crossed)), dot(centroids, centroids))
        return Sizes(areas * (areas > NO_AREA * scale), centroids)

    def on_edge(self, index: Indices) -> Pairs:
        """Which of these triangles are crossed, and their numbers among `crossed`."""
        places = where(~pick(self.inside, index))
        return Pairs(places, self.crossed.searchsorted(pick(index, places)))

    def sections_of(self, numbers: Indices) -> Sections:
        if len(numbers) == len(self.crossed):
            return self.clipped
        return self.clipped.subset(where(np.isin(self.clipped.owner, numbers)))

    @cached_property
    def counts(self) -> Indices:
        """How many triangles each placement has here."""
        return np.diff(self.ids.searchsorted(self.world.first_id), append=len(self))

    @cached_property
    def owners(self) -> Indices:
        """For each triangle; see World."""
        return self.world.owners.astype(np.int32).repeat(self.counts)

    def among(self, placements: Indices) -> Mask:
        """Which triangles belong to the placements marked True."""
        # All of them is the usual case, and repeat is slow in old NumPy.
        return np.ones(len(self), bool) if placements.all() else placements.repeat(self.counts)

    def opaque(self, placements: Mask, passes: int) -> Mask:
        """Which triangles of these placements have none of the `passes` among their clear flags."""
        mask, world = self.among(placements), self.world
        for number, shape in enumerate(world.shapes):
            if shape.clear is not None:
                first, last = world.shape_of.searchsorted([number, number + 1])
                start = world.first_id[first]
                run = slice(
                    *self.ids.searchsorted([start, start + (last - first) * len(shape.clear)])
                )
                mask[run] &= (
                    pick(shape.clear, (self.ids[run] - start) % len(shape.clear)) & passes == 0
                )
        return mask

    @cached_property
    def _rounding(self) -> _Rounding:
        """Of each placement (3, n): its origin, how far its mesh reaches, and how far it moved."""
        matrices = self.world.matrices
        origins = matrices[:, :3, 3] - self.apex
        extents = np.abs(self.world.boxes).max(axis=1)[..., None]
        reach = (np.abs(matrices[:, :3, :3]) @ extents)[..., 0]
        # Far from the world's origin, an offset that the whole set shares adds no error.
        return _Rounding(
            origins.T, reach.T, np.minimum(np.abs(origins), np.abs(matrices[:, :3, 3])).T
        )

    def noise(self, index: Indices, corners: Corners) -> Vectors:
        """How far single precision may have moved these triangles, along each axis (3, n)."""
        placement = self.world.placement_of(pick(self.ids, index))
        origins, reach, moved = (pick(a, placement) for a in self._rounding)
        own_reach = length((corners - origins).swapaxes(0, 1)).max(axis=0, initial=0)
        return _SINGLE_ROUNDING * (np.minimum(reach, own_reach) + moved)

    @cached_property
    def underfoot_reach(self) -> Values:
        """For each placement, how far from the apex a surface can be that it stands on."""
        _, reach, moved = self._rounding
        return _SINGLE_ROUNDING * (reach + moved + np.abs(self.apex)[:, None]).max(axis=0)

    @cached_property
    def holds_apex(self) -> Mask:
        """The placements whose boxes do."""
        boxes = self.world.corners - self.apex[:, None, None]
        gaps = np.maximum(boxes.min(axis=1), -boxes.max(axis=1)).max(axis=0)
        return (gaps <= self.underfoot_reach) & (not self.beam.is_parallel)

    @cached_property
    def underfoot(self) -> Indices:
        """The triangles in the plane of a surface that the apex stands on, to single precision."""
        if not (holds := self.holds_apex).any():
            return where(holds)
        some, pad = where(self.among(holds)), float(self.underfoot_reach[holds].max())

        def level_with_apex(part: slice) -> Indices:
            corners = self.corners(some[part])
            normal = doubled_normal(corners)
            height = np.abs(dot(normal, corners[0]))
            close = where(height < magnitude(normal) * 3 * pad)
            index, corners, normal = (
                pick(some[part], close),
                pick(corners, close),
                pick(normal, close),
            )
            # The apex is rounded too, but no finer than the triangle's own size can show.
            own = np.minimum(
                _SINGLE_ROUNDING * np.abs(self.apex)[:, None],
                _MOST_UNDERFOOT * length(np.ptp(corners, axis=0)),
            )
            noise = np.maximum(self.noise(index, corners), own)
            return index[pick(height, close) <= dot(np.abs(normal), noise)]

        return join(map_chunks(level_with_apex, len(some)))

    def subset(self, index: Indices) -> "Soup":
        mesh = _without_spare_vertices(self.vertices, pick(self.triangles, index))
        columns = (pick(column, index) for column in (self.ids, self.slots, self.inside))
        return Soup(self.world, self.beam, *mesh, *columns)

    def without_underfoot(self) -> "Soup":
        """For rays from the apex, which must not hit the surface that they start on."""
        if not len(self.underfoot):
            return self
        return self.subset(np.delete(np.arange(len(self)), self.underfoot))

    @cached_property
    def placement_noise(self) -> Values:
        _, reach, moved = self._rounding
        return _SINGLE_ROUNDING * magnitude(reach + moved)

    @cached_property
    def most_noise(self) -> float:
        return float(self.placement_noise[self.counts > 0].max(initial=0))


class _Piece(NamedTuple):
    """Some placements of one shape."""

    shape: Shape
    placements: Indices
    vertices: Vectors
    triangles: Triangles
    # The shape's number for each triangle, if the piece is only a part of it.
    numbers: Indices | None


def _place(world: World, placements: Indices, beam: Beam) -> _Piece:
    shape = world.shapes[world.shape_of[placements[0]]]
    positions, triangles, numbers, apex = shape.positions, shape.triangles, None, beam.apex
    if world.many_beams and len(placements) == 1 and triangles.shape[1] > _WORTH_BLOCKS:
        numbers = shape.blocks.near(beam, world.matrices[placements[0]])
    if numbers is not None:
        positions, triangles = _without_spare_vertices(positions, pick(triangles, numbers))
    rows = world.matrices[placements, :3].transpose(1, 2, 0)[..., None].copy()
    rows[:, 3] -= apex[:, None, None]
    vertices = np.empty((3, len(placements), positions.shape[1]))

    def move(part: slice) -> None:
        x, y, z = positions[:, part].astype(np.float64)
        for axis, row in enumerate(rows):
            moved = np.multiply(row[0], x, out=vertices[axis, :, part])
            moved += row[1] * y
            moved += row[2] * z
            moved += row[3]

    map_chunks(move, positions.shape[1])
    mirrored = world.mirrored[placements]
    if len(placements) > 1 or mirrored[0]:
        offsets = np.arange(len(placements), dtype=np.int32)[:, None] * positions.shape[1]
        copies = triangles[:, None] + offsets
        copies[1:, mirrored] = copies[:0:-1, mirrored]
        triangles = copies.reshape(3, -1)
    return _Piece(shape, placements, vertices.reshape(3, -1), triangles, numbers)


def _batches(world: World, placements: Indices, beam: Beam) -> Iterator[list[_Piece]]:
    batch, size = [], 0
    for run in runs(placements, world.shape_of[placements]):
        step = max(_BATCH // int(world.triangle_counts[run[0]]), 1)
        for start in range(0, len(run), step):
            batch.append(_place(world, run[start : start + step], beam))
            size += batch[-1].triangles.shape[1]
            if size >= _BATCH:
                yield batch
                batch, size = [], 0
    if batch:
        yield batch


def _join_meshes(meshes: list[Mesh]) -> Mesh:
    if len(meshes) == 1:
        return meshes[0]
    vertices, triangles, offset = [np.empty((3, 0))], [np.empty((3, 0), np.int32)], 0
    for points, numbers in meshes:
        vertices.append(points)
        triangles.append(numbers + offset)
        offset += points.shape[1]
    return Mesh(join(vertices), join(triangles))


def _without_spare_vertices(vertices: Vectors, triangles: Triangles) -> Mesh:
    if triangles.shape[1] > 1.2 * vertices.shape[1]:
        return Mesh(vertices, triangles)
    used = np.zeros(vertices.shape[1], bool)
    for corners in triangles:
        used[corners.astype(np.intp)] = True
    kept, renumbered = where(used), np.empty(len(used), np.int32)
    renumbered[kept] = np.arange(len(kept))
    return Mesh(pick(vertices, kept), pick(renumbered, triangles))


class _Labels(NamedTuple):
    ids: Indices
    slots: Indices


def _labels(world: World, piece: _Piece, kept: Indices) -> _Labels:
    """Ids and slots of the `kept` triangles of a piece."""
    placement: Array = piece.placements
    if piece.numbers is not None:
        kept = pick(piece.numbers, kept)
    if len(placement) > 1:
        copy, kept = np.divmod(kept, piece.shape.triangles.shape[1])
        placement = pick(placement, copy)
    first_id, first_slot = pick(world.first_id, placement), pick(world.first_slot, placement)
    faces = piece.shape.faces_of(kept).astype(np.int32)
    slots = faces + first_slot.astype(np.int32)
    slots[np.broadcast_to(first_slot < 0, slots.shape)] = -1
    return _Labels(kept + first_id, slots)


def gather(
    world: World, beam: Beam, wanted: Mask, name: str, limit: float, for_rays: bool = True
) -> Soup:
    """The triangles of the `wanted` placements that touch `beam`; no more than `limit` of them."""
    near, within = beam.sort_boxes(world.corners - beam.apex[:, None, None])
    if world.triangle_counts[wanted & within].sum() > limit:
        raise TooManyTriangles(name)
    placements = where(wanted & near & (world.triangle_counts > 0))
    meshes, labels, insides, count = [], [], [], 0
    for batch in _batches(world, placements, beam):
        vertices, triangles = _join_meshes(
            [Mesh(piece.vertices, piece.triangles) for piece in batch]
        )
        touch, inside = classify(vertices, triangles, beam)
        count += int(np.count_nonzero(touch))
        if count > limit:
            raise TooManyTriangles(name)
        kept = where(touch)
        meshes.append(Mesh(vertices, pick(triangles, kept)))
        # Shadows work on every vertex, and other uses only hold on to them.
        if for_rays or len(kept) < vertices.shape[1] // 2:
            meshes[-1] = _without_spare_vertices(*meshes[-1])
        insides.append(pick(inside, kept))
        start = 0
        for piece in batch:
            stop = start + piece.triangles.shape[1]
            own = kept[kept.searchsorted(start) : kept.searchsorted(stop)]
            labels.append(_labels(world, piece, own - start if start else own))
            start = stop
    ids, slots = (join([label[column] for label in labels]) for column in (0, 1))
    return Soup(world, beam, *_join_meshes(meshes), ids, slots, join(insides, bool))
