"""One light on one world: the faces that it reaches, and the exact part of each.

A triangle is settled without rays if it can be. If not, it is divided along every line where light
can begin or end, and each cell gets one shadow ray.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..meshes.soup import gather
from ..meshes.world import World
from ..numerics.arrays import (
    dot,
    doubled_normal,
    join,
    join_columns,
    length,
    magnitude,
    pick,
    triangle_area,
    unit,
    where,
)
from ..numerics.parallel import map_chunks
from ..numerics.types import Indices, Mask, Values, Vectors
from ..partition.bsp import Chords, Forest, Leaves, OverBudget, grow
from ..partition.polygons import Polygons, locate
from ..shadows.edges import shadow_chords
from ..shadows.occlusion import Shadows
from ..shadows.rim import Rim, drawn_in
from ..shadows.sampling import refine
from .light import Light, Options
from .regions import FINE, LIT, Regions, prune

# Light at a flatter angle than this, in radians, only grazes a face.
_GRAZING = 1e-6
# A cut's straight edges leave slivers of beam on the faces outside, this share of its radius deep.
_CUT_SLIVER = 2e-3
# So many receivers, the largest first, are always searched for surfaces that pass through them.
_ALWAYS_SEARCHED = 2000
_DENSE = 80_000
_LEAST_BUDGET = 512**2


class _FirstLook(NamedTuple):
    # Of the soup: those whose part in the beam is all lit.
    settled: Mask
    # The triangles that needed a ray, whether it arrived, and their length and width in radians.
    doubtful: Indices
    clear: Mask
    spans: Values
    widths: Values


class _Divided(NamedTuple):
    """Some triangles of the soup in cells. The root of the k-th is node k."""

    forest: Forest
    leaves: Leaves
    lit: Mask
    # The triangles of the soup that have a lit cell too wide to be rounding error.
    reached: Indices
    is_exact: bool


class Exposure:
    def __init__(self, world: World, light: Light, options: Options, limit: float) -> None:
        self.light, self.options = light, options
        occluders = light.occluders & options.shadows
        wanted = (light.receivers & (world.first_slot >= 0)) | occluders
        self.soup = soup = gather(
            world, light.beam, wanted, light.name, limit, bool(occluders.any())
        )
        self._asked = (soup.slots >= 0) & soup.among(light.receivers)
        self.shadows, underfoot = None, soup.underfoot
        if occluders.any():
            blocks = soup.opaque(occluders, light.passes)
            blocks[underfoot] = self._asked[underfoot] = False
            self.shadows = Shadows(light.beam, soup, blocks)
        elif len(underfoot):
            # Whether the tip of the beam pokes through is only rounding.
            places, numbers = soup.on_edge(underfoot := underfoot[self._asked[underfoot]])
            tips = pick(soup.clipped_sizes.areas, numbers) < (1e3 * soup.most_noise) ** 2
            self._asked[underfoot[places[tips]]] = False
        if options.front_only:
            some = where(self._asked)
            self._asked[some] = join(
                map_chunks(lambda part: self._cosines(some[part]) > 1e-13, len(some))
            )
        # The angle across the smallest lit patch that is sure to be found.
        self._patch = 4 * min(light.beam.half_angle, math.pi / 2) / options.resolution
        self.is_exact = True

    @cached_property
    def receivers(self) -> Indices:
        """The triangles that would be lit if nothing cast a shadow."""
        return where(self._asked)

    def _cosines(self, triangles: Indices) -> Values:
        """Of the angle at which light meets each one's front."""
        corners = self.soup.corners(triangles)
        return -dot(unit(doubled_normal(corners)), unit(self.light.beam.rays_to(corners[0])))

    @cached_property
    def usual_distance(self) -> float:
        """From the apex to what the beam falls on."""
        corners = self.soup.corners(self.receivers[:: len(self.receivers) // 200 + 1])
        distances = np.sort(length(corners.mean(axis=0)))
        return float(distances[len(distances) // 2]) if len(distances) else math.inf

    @cached_property
    def _entered(self) -> Mask:
        """The receivers that the beam more than touches."""
        entered = self._asked.copy()
        entered[self.soup.crossed] &= self.soup.clipped_sizes.areas > 0
        return entered

    @cached_property
    def _slivers(self) -> Indices:
        """Triangles that the beam enters only between a cut's straight edge and its own curve."""
        soup, beam = self.soup, self.light.beam
        areas, centroids = soup.clipped_sizes
        some = where(-beam.distance(centroids) < _CUT_SLIVER * beam.radius_at(centroids))
        triangles = pick(soup.crossed, some)
        corners = soup.corners(triangles)
        depths = np.array([-beam.distance(corner) for corner in corners])
        noise = magnitude(soup.noise(triangles, corners)) + 5e-7 * length(corners.swapaxes(0, 1))
        on_surface = (np.abs(depths) <= noise).any(axis=0) & (depths <= noise).all(axis=0)
        curved = np.isfinite(beam.radius_at(pick(centroids, some)))
        slight = pick(areas, some) < np.where(curved, 0.5, 1e-4) * triangle_area(corners)
        return triangles[on_surface & slight]

    @cached_property
    def _first_look(self) -> _FirstLook:
        """Settle what can be settled, and cast a ray to the centroid of each of the others."""
        soup, entered = self.soup, self._entered
        if self.shadows is None or not entered.any():
            return _FirstLook(entered, where(entered[:0]), entered[:0], np.empty(0), np.empty(0))
        lit, dark = self.shadows.settled
        some = where(entered & ~lit & ~dark)
        corners = soup.corners(some)
        normals, points = doubled_normal(corners), (corners[0] + corners[1] + corners[2]) / 3
        places, numbers = soup.on_edge(some)
        points[:, places] = pick(soup.clipped_sizes.centroids, numbers)
        facing = np.abs(dot(normals, unit(self.light.beam.rays_to(points))))
        kept = where(facing > _GRAZING * length(normals))
        some, points, corners = pick(some, kept), pick(points, kept), pick(corners, kept)
        distances = self._distances(points)
        spans = length(corners.max(axis=0) - corners.min(axis=0))
        clear = ~self.shadows.blocked(points, soup, some)
        return _FirstLook(
            lit & entered, some, clear, spans / distances, pick(facing, kept) / (spans * distances)
        )

    def _distances(self, points: Vectors) -> Values:
        assert self.shadows is not None
        return np.maximum(length(self.shadows.perspective(points)), 1e-300)

    def _thinnest(self, distances: Values | float) -> Values:
        """In radians: a lit strip thinner than this is taken for single-precision error."""
        return np.minimum(1e-6 + 2 * self.soup.most_noise / distances, self._patch / 50)

    def _mark(self, slots: Mask, triangles: Indices) -> Mask:
        if self.shadows is not None:
            triangles = triangles[pick(self._counted, triangles)]
        slots[pick(self.soup.slots, triangles).astype(np.intp)] = True
        return slots

    @cached_property
    def _counted(self) -> Mask:
        counted = np.ones(len(self.soup), bool)
        counted[self._slivers] = False
        return counted

    @cached_property
    def _plainly_lit(self) -> Mask:
        """The slots that need no dividing to be found lit."""
        slots = np.zeros(self.soup.world.slot_count, bool)
        if self.shadows is None:
            return self._mark(slots, self.receivers)
        look = self._first_look
        wide = look.widths > self._patch / 50
        return self._mark(self._mark(slots, where(look.settled)), look.doubtful[look.clear & wide])

    @cached_property
    def _fine(self) -> Mask:
        """The triangles of dense receivers that are thinner than a patch.

        Their shadows on each other are sampled at centroids, where the errors cancel.
        """
        soup, look = self.soup, self._first_look
        fine = soup.among(soup.counts > _DENSE) & self._asked
        fine[look.doubtful[look.widths > self._patch]] = False
        return fine

    @cached_property
    def _searched(self) -> Mask:
        """The triangles to search for surfaces that pass through them.

        On a small one, such a surface makes a difference only if the light changes beside it.
        """
        soup, look = self.soup, self._first_look
        searched = np.zeros(len(soup), bool)
        searched[look.doubtful[look.spans.argsort()[-_ALWAYS_SEARCHED:]]] = True
        if len(look.doubtful) > _ALWAYS_SEARCHED:
            numbers, seen = (
                pick(soup.triangles, look.doubtful),
                np.zeros((2, soup.vertices.shape[1]), bool),
            )
            seen[look.clear.astype(np.intp), numbers] = True
            changes = pick(seen[0] & seen[1], numbers).any(axis=0)
            searched[look.doubtful[changes & (look.widths > self._patch / 2)]] = True
        return searched

    def _shadow_chords(self, triangles: Indices, doubtful: Indices, budget: int) -> Chords:
        """On the `doubtful` ones of `triangles`."""
        found = [Chords.none()]
        if self.shadows is not None:
            fine, blocks = pick(self._fine, pick(triangles, doubtful)), self.shadows.blocks
            for some, occluders in (
                (doubtful[~fine], blocks),
                (doubtful[fine], blocks & ~self._fine),
            ):
                if len(some) and occluders.any():
                    receivers = pick(triangles, some)
                    chords = shadow_chords(
                        self.shadows, receivers, pick(self._searched, receivers), occluders, budget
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
                shadows, forest, leaves.subset(where(coarse)), triangles, self._patch / 1.5, most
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
        return _Divided(
            forest, leaves, lit, self._reached(triangles, cells.subset(where(lit))), not sampled
        )

    def _reached(self, triangles: Indices, cells: Polygons) -> Indices:
        """The triangles that have a cell wider than rounding error, or are a face of their own."""
        soup, receivers = self.soup, pick(triangles, cells.triangle)
        corners = soup.corners(receivers)
        points = locate(corners, cells.centres)
        slant = np.abs(dot(unit(doubled_normal(corners)), unit(self.light.beam.rays_to(points))))
        distances = self._distances(points)
        wide = cells.widths(corners) * slant > self._thinnest(distances) * distances
        # A face that is itself this thin is lit if a good part of it is.
        slots = pick(soup.slots, receivers)
        rest = where(~wide & (cells.shares > 0.1))
        rest = rest[~np.isin(pick(slots, rest), slots[wide])]
        if len(rest := rest[~pick(self._plainly_lit, pick(slots, rest))]):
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
        lit, look = self._plainly_lit.copy(), self._first_look
        if len(dark := where(~pick(lit, pick(self.soup.slots, look.doubtful)))):
            known = pick(look.clear, dark).astype(np.intp)
            found = self._divide(pick(look.doubtful, dark), known, FINE, True)
            self.is_exact &= found.is_exact
            self._mark(lit, found.reached)
        return where(lit)

    def regions(self, tolerance: float, exact: bool = True) -> Regions:
        """`tolerance` is for the rim. Unless `exact`, a centroid speaks for its triangle."""
        soup, look = self.soup, self._first_look
        known = np.full(len(soup), -2, np.int8)
        known[soup.crossed[pick(look.settled, soup.crossed)]], known[look.doubtful] = -1, look.clear
        triangles = where(known >= -1)
        found = self._divide(triangles, pick(known, triangles), tolerance, exact)
        slots = self._mark(self._plainly_lit.copy(), found.reached)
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
