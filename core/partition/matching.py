"""Match a surface to the faces that it was made from, where modifiers merged or remade them."""

from typing import NamedTuple

import numpy as np

from ..casting.box_tree import Box, overlapping
from ..casting.nearest import distances, nearest_triangles
from ..numerics.arrays import barycentric, corners_of, join_columns, pick, where
from ..numerics.types import Corners, Indices, Mesh, Places, Values, Vectors
from .bsp import Chords, Forest, clip_chords, grow
from .budgets import Budgets
from .polygons import Polygons, locate

# With more chords than this, the faces are too small for their borders to matter.
_MOST_CHORDS = 200_000
# A base triangle is sought this share of its size beyond its box, for single precision.
_BEYOND = 1e-4
# Single precision leaves slivers, of up to this share, between edges that should coincide.
_SLIVER = 1e-7


class Matched(NamedTuple):
    """Triangles that tile the surface, each of which lies over one base triangle."""

    # The triangle of the surface that each is part of, and its corners (3, n) in that.
    carrier: Indices
    places: Places
    nearest: Indices

    def on(self, surface: Mesh) -> Mesh:
        """As triangles in space, on the surface wherever its vertices now are."""
        corners = corners_of(surface.vertices, pick(surface.triangles, self.carrier))
        points = np.hstack([locate(corners.astype(np.float64), row) for row in self.places])
        return Mesh(points, np.arange(points.shape[1], dtype=np.int32).reshape(3, -1))

    def nearest_parts(self, surface: Mesh, points: Vectors) -> Indices:
        return nearest_triangles(*self.on(surface), points)


def _base_edges_on(surface: Corners, base: Corners, gaps: Values) -> Chords:
    """The base triangles' sides, projected on the surface where it is within `gaps` of them.

    None are given if they are too many.
    """
    low, high = Box.around(base.swapaxes(0, 1))
    reach = 2 * gaps + _BEYOND * (high - low).max(axis=0)
    found, count = [Chords.none()], 0
    for own, near in overlapping(
        Box.around(surface.swapaxes(0, 1)), Box(low - reach, high + reach)
    ):
        corners = pick(surface, own)
        weights = [barycentric(corner, corners) for corner in pick(base, near)]
        found += [clip_chords(own, weights[k - 1], weights[k]) for k in range(3)]
        count += len(own)
        if count > 10 * _MOST_CHORDS:
            return Chords.none()
    return join_columns(found)


def match(surface: Mesh, base: Mesh) -> Matched:
    """Divide the surface along the base's edges, and give each part its nearest base triangle."""
    corners, flat = corners_of(*surface), corners_of(*base)
    every = np.arange(corners.shape[2])
    centres = flat.mean(axis=0)
    gaps = distances(centres, pick(corners, nearest_triangles(*surface, centres)))
    budget = Budgets.of(0 * every, np.full(1, 2.0 * _MOST_CHORDS))
    forest = grow(_base_edges_on(corners, flat, gaps), len(every), budget)
    if budget.is_over.any():
        forest = Forest.of_leaves(len(every))
    cells = forest.divide(Polygons.whole(every), every).polygons
    cells = cells.subset(where(cells.shares > _SLIVER))
    nearest = nearest_triangles(*base, locate(pick(corners, cells.triangle), cells.centres))
    places, polygon = cells.fan()
    return Matched(pick(cells.triangle, polygon), places, pick(nearest, polygon))
