"""Which parts of a plane lie in the open, and not inside furniture or walls.

The sections of objects divide the plane into cells. Artists' meshes are seldom closed and may face
either way, so a cell counts as inside an object if rays all round it meet that object. A room does
that too, and is told apart by its size or by the lamp or camera that it holds.
"""

import math
from typing import NamedTuple

import numpy as np

from ..casting.box_tree import Box, overlapping
from ..casting.cast import FirstHit, first_hits
from ..intersect.triangle_plane import level_lines
from ..lighting.regions import LIT, prune
from ..meshes.world import World
from ..numerics.arrays import (
    barycentric,
    cross,
    dot,
    doubled_normal,
    join_columns,
    pick,
    ranks_in,
    sum_by,
    triangle_area,
    unit,
    where,
)
from ..numerics.tolerances import TINY
from ..numerics.types import Corners, Indices, Mask, Pairs, Values, Vectors
from ..partition.bsp import Chords, clip_chords, grow
from ..partition.polygons import Polygons, locate
from .patches import mesh_of

# In metres. Sections are taken this far above the plane, which may itself lie on a floor or a desk.
_ABOVE = 1e-3
# In metres: a hollow that is narrower than this is no room.
_NARROW = 1.5
# Nor is all of a plane inside furniture: what holds this share of it is a room.
_NEARLY_ALL = 0.9
# So many cells of a hollow, the largest first, look for a lamp.
_LOOKOUTS = 32
# Askew, so that none runs along a wall.
_TURNS = 0.3 + np.arange(8) * (math.pi / 4)


class Solids(NamedTuple):
    """The triangles that block, each with its placement."""

    corners: Corners
    placements: Indices

    @classmethod
    def near(
        cls, points: Vectors, reach: float, world: World, among: Mask, passes: int
    ) -> "Solids":
        """Of the placements whose bounds come within reach of those of the points."""
        low, high = points.min(axis=1)[:, None] - reach, points.max(axis=1)[:, None] + reach
        box = Box.around(world.corners)
        some = where(among & (box.low <= high).all(axis=0) & (box.high >= low).all(axis=0))
        ids = world.ids_of(some)
        ids = ids[~world.are_clear(ids, passes)]
        return cls(world.triangles_of(ids), world.placement_of(ids))


def _pairs(first: Box, second: Box) -> Pairs:
    return join_columns([Pairs(*np.empty((2, 0), np.intp)), *overlapping(first, second)])


def _sections(plane: Corners, solids: Corners) -> tuple[Chords, Indices]:
    """And the solids' triangles that reach the plane."""
    own, other = _pairs(*(Box.around(one.swapaxes(0, 1)) for one in (plane, solids)))
    corners, normals = pick(solids, other), pick(unit(doubled_normal(plane)), own)
    heights = np.array([dot(corner - pick(plane[0], own), normals) for corner in corners])
    met, ends = level_lines(corners, heights)
    start, end = (barycentric(points, pick(plane, own[met])) for points in ends)
    return clip_chords(own[met], start, end), other[met]


class _Apart:
    """Each placement scaled into a cube of its own, so that a ray meets only one."""

    def __init__(self, solids: Solids) -> None:
        _, starts, own = np.unique(solids.placements, return_index=True, return_inverse=True)
        low, high = Box.around(solids.corners.swapaxes(0, 1))
        self.box = Box(np.minimum.reduceat(low, starts, 1), np.maximum.reduceat(high, starts, 1))
        self._sizes = np.maximum((self.box.high - self.box.low).max(axis=0), TINY)
        side = int(len(starts) ** (1 / 3)) + 1
        self._places = 3 * np.array(np.unravel_index(np.arange(len(starts)), [side] * 3))
        self._mesh = mesh_of(np.array([self._moved(one, own) for one in solids.corners]))
        self.normals = doubled_normal(solids.corners)

    def _moved(self, points: Vectors, own: Indices) -> Vectors:
        return (points - pick(self.box.low, own)) / pick(self._sizes, own) + pick(self._places, own)

    def cast(self, own: Indices, starts: Vectors, ways: Vectors) -> FirstHit:
        """Along unit directions."""
        hits = first_hits(self._mesh, self._moved(starts, own), ways, np.full(len(own), 1.8))
        return hits._replace(t=hits.t * pick(self._sizes, own))


def _sees_any(apart: _Apart, own: Indices, points: Vectors, eyes: Vectors) -> Mask:
    """Whether each point has a line to an eye that its own placement holds."""
    some, eye = _pairs(apart.box.subset(own), Box(eyes, eyes))
    steps = pick(eyes, eye) - pick(points, some) + TINY
    hits = apart.cast(pick(own, some), pick(points, some), unit(steps))
    return np.bincount(some, hits.t**2 > dot(steps, steps), len(own)) > 0


def _are_inside(
    solids: Solids, carriers: Corners, points: Vectors, areas: Values, eyes: Vectors, metre: float
) -> Mask:
    """For a point of each cell, and the triangle that it lies on."""
    apart, up = _Apart(solids), unit(doubled_normal(carriers))
    own, cell = _pairs(apart.box, Box(points, points))
    up, along = pick(up, cell), pick(unit(carriers[1] - carriers[0]), cell)
    ways = np.hstack([*(along * math.cos(a) + cross(up, along) * math.sin(a) for a in _TURNS), up])
    hits = apart.cast(np.tile(own, 9), np.tile(pick(points, cell), 9), ways)
    leaves = dot(pick(apart.normals, hits.triangle.clip(0)), ways) > 0
    t, is_behind = hits.t.reshape(9, -1), leaves.reshape(9, -1)[:8].sum(axis=0) > 4
    widths = (t[:4] + t[4:8]).min(axis=0)
    # A wall may be modelled without a top.
    is_shut = np.isfinite(t[8]) | (is_behind & (widths < _NARROW * metre))
    some = where(np.isfinite(t[:8]).all(axis=0) & is_shut)
    own, cell, widths, is_behind = (pick(one, some) for one in (own, cell, widths, is_behind))
    # One object's hollows are judged together: those behind its faces, and those before them.
    kinds, sizes, count = 2 * own + is_behind, pick(areas, cell), 2 * apart.box.low.shape[1]
    held, spread = sum_by(kinds, np.array([sizes, sizes * widths]), count)
    is_room = held > _NEARLY_ALL * areas.sum()
    is_room[::2] |= (spread > _NARROW * metre * held)[::2]
    large = where(ranks_in(kinds, -sizes) < _LOOKOUTS)
    is_room[kinds[large][_sees_any(apart, own[large], pick(points, cell[large]), eyes)]] = True
    return np.bincount(cell[~pick(is_room, kinds)], minlength=len(areas)) > 0


def open_cells(plane: Corners, solids: Solids, eyes: Vectors, metre: float) -> Polygons:
    """`eyes` are the lamps and cameras, and `metre` is that length in the scene's units."""
    whole = Polygons.whole(np.arange(plane.shape[2]))
    plane = plane + _ABOVE * metre * unit(doubled_normal(plane))
    chords, cutting = _sections(plane, solids.corners)
    if not len(chords.triangle):
        return whole
    some = where(np.isin(solids.placements, pick(solids.placements, cutting)))
    solids, forest = Solids(*(pick(one, some) for one in solids)), grow(chords, len(whole))
    cells, leaves, _ = forest.divide(whole, whole.triangle)
    carriers = pick(plane, cells.triangle)
    points, areas = locate(carriers, cells.centres), cells.shares * triangle_area(carriers)
    inside = _are_inside(solids, carriers, points, areas, eyes, metre)
    forest, nodes = prune(forest, leaves, ~inside)
    cells, leaves, _ = forest.divide(whole, nodes[: len(whole)])
    return cells.subset(where(leaves == LIT))
