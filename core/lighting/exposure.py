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
from ..partition.bsp import Chords, Forest, Leaves, OverBudget, grow
from ..partition.polygons import Polygons, locate
from ..shadows.edges import shadow_chords
from ..shadows.rim import Rim, drawn_in
from ..shadows.sampling import refine
from .first_look import FirstLook
from .regions import FINE, LIT, Regions, prune

_LEAST_BUDGET = 512**2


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

    def _shadow_chords(self, triangles: Indices, doubtful: Indices, budget: int) -> Chords:
        """On the `doubtful` ones of `triangles`."""
        found = [Chords.none()]
        if self.shadows is not None:
            fine, blocks = pick(self.fine, pick(triangles, doubtful)), self.shadows.blocks
            for some, occluders in (
                (doubtful[~fine], blocks),
                (doubtful[fine], blocks & ~self.fine),
            ):
                if len(some) and occluders.any():
                    receivers = pick(triangles, some)
                    chords = shadow_chords(
                        self.shadows, receivers, pick(self.searched, receivers), occluders, budget
                    )
                    found.append(chords._replace(triangle=pick(some, chords.triangle)))
        return join_columns(found)

    def _divide(
        self, triangles: Indices, known: Indices, tolerance: float, exact: bool
    ) -> _Divided:
        """`known` is 1 or 0 for a lit or dark centroid, and -1 for a settled triangle."""
        soup, shadows, rim = self.soup, self.shadows, Rim(self.soup, triangles, tolerance)
        every, sampled = np.arange(len(triangles)), False
        budget = max(self.options.resolution**2, _LEAST_BUDGET)
        try:
            shade = (
                self._shadow_chords(triangles, where(known >= 0), budget)
                if exact
                else Chords.none()
            )
            chords = join_columns([rim.chords, shade])
            forest = grow(chords, len(triangles), 4 * budget if len(shade.start) else np.inf)
        except OverBudget:
            shade, forest, sampled = (
                Chords.none(),
                grow(rim.chords, len(triangles)),
                True,
            )
        # Only where a shadow's edge falls can a cell differ from its triangle's centroid.
        unsure = (known >= 0) & sampled
        unsure[shade.triangle] = True
        some = where(unsure | (forest.children[0, : len(every)] >= 0))
        leaves = forest.divide(Polygons.whole(some), some)
        lit = rim.contains(leaves.polygons.triangle, leaves.polygons.centres)
        if sampled and shadows is not None:
            coarse = lit & pick(unsure, leaves.polygons.triangle)
            most = 3 * self.options.resolution**2
            fine = refine(
                shadows, forest, leaves.subset(where(coarse)), triangles, self.patch / 1.5, most
            )
            leaves = Leaves.joined([leaves.subset(where(~coarse)), fine])
            lit = join([lit[~coarse], np.ones(len(fine.node), bool)])
        cells = leaves.polygons
        lit &= pick(unsure | (known != 0), cells.triangle)
        undivided = every[known != 0][~np.isin(every[known != 0], some)]
        leaves = Leaves.joined([leaves, Leaves(Polygons.whole(undivided), undivided, undivided)])
        lit, cells = join([lit, np.ones(len(undivided), bool)]), leaves.polygons
        if shadows is None:
            return _Divided(forest, leaves, lit, triangles, True)
        tried = where(lit & pick(unsure, cells.triangle))
        receivers = pick(triangles, pick(cells.triangle, tried))
        points = locate(soup.corners(receivers), pick(cells.centres, tried))
        lit[tried] = ~shadows.blocked(drawn_in(soup, receivers, points), soup, receivers)
        reached = self._reached(triangles, cells.subset(where(lit))) if exact else triangles[:0]
        return _Divided(forest, leaves, lit, reached, not sampled)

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
            known = pick(look.clear, dark).astype(np.intp)
            found = self._divide(pick(look.doubtful, dark), known, FINE, True)
            self.is_exact &= found.is_exact
            self.mark(lit, found.reached)
        return where(lit)

    def regions(self, tolerance: float, exact: bool = True) -> Regions:
        """`tolerance` is for the rim. Unless `exact`, a centroid speaks for its triangle."""
        soup, look = self.soup, self.centroids
        known = np.full(len(soup), -2, np.int8)
        known[soup.crossed[pick(look.settled, soup.crossed)]], known[look.doubtful] = -1, look.clear
        triangles = where(known >= -1)
        found = self._divide(triangles, pick(known, triangles), tolerance, exact)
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
