"""One light on one world: the faces that it reaches, and the exact part of each.

A triangle that a first look leaves in doubt is divided along every line where light can begin or
end, and each cell gets one shadow ray.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import (
    dot,
    doubled_normal,
    join,
    join_columns,
    pick,
    triangle_area,
    unit,
    where,
)
from ..numerics.types import Indices, Mask
from ..partition.bsp import Chords, Forest, Leaves, grow
from ..partition.budgets import Budgets
from ..partition.polygons import Polygons, locate
from ..shadows.edges import shadow_chords
from ..shadows.rim import Rim, drawn_in
from ..shadows.sampling import refine
from .first_look import FirstLook
from .regions import FINE, LIT, Regions, prune

# In chords, for one object.
_LEAST_BUDGET = 512**2
# An object has the whole budget if it has this share of the scene, and else less.
_FULL_SHARE = 1 / 8
_NODES_A_CHORD = 4
# Where shadows are sampled: the cells for each patch of the whole beam, and across one patch.
_MOST_SAMPLES, _SAMPLES_ACROSS = 3, 1.5


class _Work(NamedTuple):
    """Triangles of the soup that are to be divided."""

    triangles: Indices
    # Whether it needed a ray, and whether that arrived or it is settled as lit.
    in_doubt: Mask
    seems_lit: Mask


class _Divided(NamedTuple):
    """Some triangles of the soup in cells. The root of the k-th is node k."""

    forest: Forest
    leaves: Leaves
    lit: Mask
    # The triangles of the soup that have a lit cell too wide to be rounding error.
    reached: Indices
    is_exact: bool


class Exposure(FirstLook):
    # False once shadow edges have had to be sampled.
    is_exact = True

    def _shadow_chords(self, work: _Work, budgets: Budgets) -> Chords:
        found, doubtful = [Chords.none()], where(work.in_doubt)
        if self.shadows is not None and len(doubtful):
            fine, blocks = pick(self.fine, pick(work.triangles, doubtful)), self.shadows.blocks
            for some, occluders in (
                (doubtful[~fine], blocks),
                (doubtful[fine], blocks & ~self.fine),
            ):
                receivers = pick(work.triangles, some)
                searched, own = pick(self.searched, receivers), budgets.on(some)
                chords = shadow_chords(self.shadows, receivers, searched, occluders, own)
                self.shadows.counters["chords"] += len(chords.start)
                found.append(chords._replace(triangle=pick(some, chords.triangle)))
        return join_columns(found)

    def _partition(self, work: _Work, rim: Rim, exact: bool) -> tuple[Forest, Mask, Mask]:
        """The trees; the triangles that shadow edges may cross; and those that must be sampled."""
        most = max(self.options.resolution**2, _LEAST_BUDGET)
        limits = most * np.minimum(self.shares / _FULL_SHARE, 1)
        budgets = Budgets.of(self.soup.owners_of(work.triangles), limits)
        shade = self._shadow_chords(work, budgets) if exact else Chords.none()
        while True:
            sampled = budgets.given_up
            shade = shade.subset(where(~pick(sampled, shade.triangle)))
            # The rim is followed whatever it takes.
            nodes = np.where(budgets.count(shade.triangle) > 0, _NODES_A_CHORD * limits, np.inf)
            growth = Budgets.of(budgets.owners, nodes)
            forest = grow(join_columns([rim.chords, shade]), len(sampled), growth)
            if not growth.is_over.any():
                break
            budgets.is_over |= growth.is_over
        crossed = work.in_doubt & sampled
        sampled = crossed.copy()
        crossed[shade.triangle] = True
        return forest, crossed, sampled

    def _sample(self, work: _Work, forest: Forest, leaves: Leaves) -> Leaves:
        assert self.shadows is not None
        most = _MOST_SAMPLES * self.options.resolution**2 * np.minimum(2 * self.shares, 1)
        budgets = Budgets.of(self.soup.owners_of(work.triangles), most)
        spacing = self.patch / _SAMPLES_ACROSS
        return refine(self.shadows, forest, leaves, work.triangles, spacing, budgets)

    def _unblocked(self, triangles: Indices, cells: Polygons) -> Mask:
        """By one ray to the middle of each."""
        assert self.shadows is not None
        soup, receivers = self.soup, pick(triangles, cells.triangle)
        points = drawn_in(soup, receivers, locate(soup.corners(receivers), cells.centres))
        return ~self.shadows.blocked(points, soup, receivers)

    def _divide(self, work: _Work, tolerance: float, exact: bool) -> _Divided:
        triangles, rim = work.triangles, Rim(self.soup, work.triangles, tolerance)
        forest, crossed, sampled = self._partition(work, rim, exact)
        is_divided = crossed | (forest.children[0, : len(triangles)] >= 0)
        leaves = forest.divide(Polygons.whole(some := where(is_divided)), some)
        lit = rim.contains(leaves.polygons.triangle, leaves.polygons.centres)
        if (coarse := lit & pick(sampled, leaves.polygons.triangle)).any():
            samples = self._sample(work, forest, leaves.subset(where(coarse)))
            leaves = Leaves.joined([leaves.subset(where(~coarse)), samples])
            lit = join([lit[~coarse], np.ones(len(samples.node), bool)])
        # Only where a shadow's edge falls can a cell differ from its triangle's centroid.
        lit &= pick(crossed | work.seems_lit, leaves.polygons.triangle)
        if len(tried := where(lit & pick(crossed, leaves.polygons.triangle))):
            lit[tried] = self._unblocked(triangles, leaves.polygons.subset(tried))
        whole = where(work.seems_lit & ~is_divided)
        leaves = Leaves.joined([leaves, Leaves(Polygons.whole(whole), whole, whole)])
        lit, reached = join([lit, np.ones(len(whole), bool)]), triangles
        if self.shadows is not None:
            self.shadows.counters.update({"cells": len(lit), "lit cells": int(lit.sum())})
            reached = self._reached(triangles, leaves.polygons.subset(where(lit & exact)))
        return _Divided(forest, leaves, lit, reached, not sampled.any())

    def _reached(self, triangles: Indices, cells: Polygons) -> Indices:
        """The triangles that have a cell wider than rounding error, or are a face of their own."""
        soup, receivers = self.soup, pick(triangles, cells.triangle)
        corners = soup.corners(receivers)
        points = locate(corners, cells.centres)
        slant = np.abs(dot(unit(doubled_normal(corners)), unit(self.light.beam.rays_to(points))))
        distances = self.distances(points)
        wide = cells.widths(corners) * slant > self.thinnest(distances) * distances
        # A face that is itself this thin is lit if a good part of it is.
        slots = pick(soup.slots, receivers)
        rest = where(~wide & (cells.shares > 0.1))
        rest = rest[~np.isin(pick(slots, rest), slots[wide])]
        if len(rest := rest[~pick(self.plainly_lit, pick(slots, rest))]):
            present, which = np.unique(pick(slots, rest), return_inverse=True)
            own = where(np.isin(soup.slots, present))
            whole = np.bincount(
                present.searchsorted(pick(soup.slots, own)), triangle_area(soup.corners(own))
            )
            areas = np.bincount(
                which, pick(cells.shares, rest) * triangle_area(pick(corners, rest))
            )
            wide[rest] = pick(areas > 0.1 * whole, which)
        return receivers[wide]

    @cached_property
    def lit_slots(self) -> Indices:
        """The slots that have a lit region. Only those that still look dark are divided."""
        lit, look = self.plainly_lit.copy(), self.centroids
        if len(dark := where(~pick(lit, pick(self.soup.slots, look.doubtful)))):
            work = _Work(
                pick(look.doubtful, dark), np.ones(len(dark), bool), pick(look.clear, dark)
            )
            found = self._divide(work, FINE, True)
            self.is_exact &= found.is_exact
            self.mark(lit, found.reached)
        return where(lit)

    def regions(self, tolerance: float, exact: bool = True) -> Regions:
        """`tolerance` is for the rim. Unless `exact`, a centroid speaks for its triangle."""
        soup, look = self.soup, self.centroids
        in_doubt, seems_lit = np.zeros(len(soup), bool), look.settled & ~soup.inside
        in_doubt[look.doubtful], seems_lit[look.doubtful] = True, look.clear
        triangles = where(in_doubt | seems_lit)
        work = _Work(triangles, pick(in_doubt, triangles), pick(seems_lit, triangles))
        found = self._divide(work, tolerance, exact)
        slots = self.mark(self.plainly_lit.copy(), found.reached)
        if not found.is_exact:
            self.is_exact = False
            # Samples must not contradict what a selection finds.
            slots[:] = False
            slots[self.lit_slots] = True
            found.lit[:] &= pick(
                slots, pick(soup.slots, pick(triangles, found.leaves.polygons.triangle))
            )
        # A triangle that was not divided and has no leaf is dark.
        forest, nodes = prune(found.forest, found.leaves.node, found.lit)
        roots, whole = nodes[: len(triangles)], look.settled & soup.inside
        whole[triangles[roots == LIT]] = True
        partial, cells = where(roots > LIT), found.leaves.polygons
        cells = cells.subset(where(found.lit & (pick(roots, cells.triangle) > LIT)))
        ids = pick(soup.ids, triangles)
        cells = replace(cells, triangle=pick(ids, cells.triangle))
        return Regions(
            soup.ids[whole],
            pick(ids, partial),
            pick(roots, partial),
            forest,
            cells,
            where(slots),
            found.is_exact,
        )
