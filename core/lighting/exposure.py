"""One light on one world: the faces that it reaches, and the exact part of each.

A triangle that a first look leaves in doubt gets a ray to its centroid. If a shadow's edge crosses
it, it is divided into cells, and each of those gets a ray too.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import dot, doubled_normal, join, pick, triangle_area, unit, where
from ..numerics.types import Indices, Mask, Values, Vectors
from ..partition.polygons import Polygons, locate
from ..shadows.rim import drawn_in
from .cells import Cells, cells_of
from .first_look import FirstLook
from .reach import GOOD_PART, Reach
from .regions import FINE, LIT, Regions, prune


class Selection(NamedTuple):
    slots: Indices
    # False if shadow edges were sampled.
    is_exact: bool
    # See FirstLook.usual_distances.
    distances: Values


class Shone(NamedTuple):
    regions: Regions
    reach: Reach
    distances: Values

    @property
    def is_exact(self) -> bool:
        return self.regions.is_exact

    @property
    def selection(self) -> Selection:
        return Selection(self.regions.slots, self.is_exact, self.distances)


class _Aims(NamedTuple):
    """Points that get a ray, and the soup's triangles that they lie on."""

    points: Vectors
    triangles: Indices


class Exposure(FirstLook):
    @property
    def _centroids(self) -> _Aims:
        return _Aims(self.doubtful.centroids, self.doubtful.triangles)

    def _middles(self, cells: Cells) -> _Aims:
        """Only where a shadow's edge falls can a cell differ from its triangle's centroid."""
        polygons = cells.leaves.polygons
        tried = where(cells.in_beam & pick(cells.is_crossed, polygons.triangle))
        triangles = pick(cells.triangles, pick(polygons.triangle, tried))
        points = locate(self.soup.corners(triangles), pick(polygons.centres, tried))
        return _Aims(drawn_in(self.soup, triangles, points), triangles)

    def _are_clear(self, *aims: _Aims) -> list[Mask]:
        """All in one sweep, most of whose cost is in the triangles."""
        points, triangles = (join(list(column)) for column in zip(*aims, strict=True))
        blocked = np.zeros(len(triangles), bool)
        if self.shadows is not None:
            blocked = self.shadows.blocked(points, self.soup, triangles)
        return np.split(~blocked, np.cumsum([len(some.triangles) for some in aims[:-1]], dtype=int))

    def _lit_leaves(self, cells: Cells, seems_lit: Mask, is_clear: Mask) -> Mask:
        """From the rays to each triangle's centroid, and to the `_middles`."""
        own = cells.leaves.polygons.triangle
        lit = cells.in_beam & pick(seems_lit, own)
        lit[cells.in_beam & pick(cells.is_crossed, own)] = is_clear
        return lit

    def _reach(self, cells: Cells, seems_lit: Mask, lit: Mask, known: Mask) -> Reach:
        """Of the lit cells and whole triangles, besides the soup's that are `known` to be lit."""
        soup, is_wide = self.soup, known.copy()
        if self.shadows is None:
            return Reach(soup.ids[is_wide], soup.ids[:0], np.empty(0))
        is_open = pick(self.counted & ~known, cells.triangles)
        parts = cells.leaves.polygons
        parts = parts.subset(where(lit & pick(is_open, parts.triangle)))
        whole = Polygons.whole(where(is_open & seems_lit & ~cells.is_divided))
        parts = Polygons.joined([parts, whole])
        corners = soup.corners(triangles := pick(cells.triangles, parts.triangle))
        points = locate(corners, parts.centres)
        slant = np.abs(dot(unit(doubled_normal(corners)), unit(self.light.beam.rays_to(points))))
        distances = self.distances(points)
        is_wide[triangles[parts.widths(corners) * slant > self.thinnest(distances) * distances]] = (
            True
        )
        thin = where(~pick(is_wide, triangles) & (parts.shares > GOOD_PART))
        areas = pick(parts.shares, thin) * triangle_area(pick(corners, thin))
        return Reach(soup.ids[is_wide], pick(soup.ids, pick(triangles, thin)), areas)

    def _count(self, lit: Mask) -> None:
        if self.shadows is not None:
            self.shadows.counters.update({"cells": len(lit), "lit cells": int(lit.sum())})

    def _selection(self, is_clear: Mask) -> Selection:
        soup, doubtful, is_exact = self.soup, self.doubtful.triangles, True
        slots = np.zeros(soup.world.slot_count, bool)
        slots[soup.slots[self.plainly_lit(is_clear)].astype(np.intp)] = True
        if len(dark := where(~pick(slots, pick(soup.slots, doubtful)))):
            triangles, seems_lit = pick(doubtful, dark), pick(is_clear, dark)
            cells = cells_of(self, triangles, triangles, FINE)
            lit = self._lit_leaves(cells, seems_lit, *self._are_clear(self._middles(cells)))
            reach = self._reach(cells, seems_lit, lit, np.zeros(len(soup), bool))
            slots = reach.slots(soup.world, slots)
            is_exact = cells.is_exact
            self._count(lit)
        return Selection(where(slots), is_exact, self.usual_distances)

    def select(self) -> Selection:
        """The slots that have a lit region. Only those that still look dark are divided."""
        return self._selection(*self._are_clear(self._centroids))

    def _regions(self, cells: Cells, seems_lit: Mask, lit: Mask, slots: Mask) -> Regions:
        soup, triangles = self.soup, cells.triangles
        # A triangle that was not divided and has no leaf is dark.
        undivided = where(seems_lit & ~cells.is_divided)
        leaves = cells.leaves
        forest, nodes = prune(
            cells.forest, join([leaves.node, undivided]), join([lit, np.ones(len(undivided), bool)])
        )
        roots, whole = nodes[: len(triangles)], self.settled & soup.inside
        whole[triangles[roots == LIT]] = True
        partial, ids, parts = where(roots > LIT), pick(soup.ids, triangles), leaves.polygons
        parts = parts.subset(where(lit & (pick(roots, parts.triangle) > LIT)))
        parts = replace(parts, triangle=pick(ids, parts.triangle))
        return Regions(
            soup.ids[whole],
            pick(ids, partial),
            pick(roots, partial),
            forest,
            parts,
            where(slots),
            cells.is_exact,
        )

    def shine(self, tolerance: float) -> Shone:
        """`tolerance` is for the rim."""
        soup, doubtful = self.soup, self.doubtful.triangles
        seems_lit = self.settled & ~soup.inside
        seems_lit[doubtful] = True
        cells = cells_of(self, where(seems_lit), doubtful, tolerance)
        seems_lit[doubtful], is_clear = self._are_clear(self._centroids, self._middles(cells))
        centroids, seems_lit = seems_lit[doubtful], pick(seems_lit, cells.triangles)
        lit = self._lit_leaves(cells, seems_lit, is_clear)
        reach = self._reach(cells, seems_lit, lit, self.plainly_lit(centroids))
        slots = reach.slots(soup.world)
        if not cells.is_exact:
            # Samples must not contradict what a selection finds.
            slots[:] = False
            slots[self._selection(centroids).slots] = True
            counts = pick(slots, pick(soup.slots, cells.triangles))
            lit, seems_lit = lit & pick(counts, cells.leaves.polygons.triangle), seems_lit & counts
        self._count(lit)
        return Shone(self._regions(cells, seems_lit, lit, slots), reach, self.usual_distances)
