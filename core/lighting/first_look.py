"""One light on one world, as far as it can be known without dividing any triangle.

A triangle is settled without rays if it can be. If not, it gets one ray, to its centroid.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..meshes.soup import gather
from ..meshes.world import World
from ..numerics.arrays import (
    divide,
    dot,
    doubled_normal,
    expand,
    join,
    length,
    magnitude,
    pick,
    ranks_in,
    sum_by,
    triangle_area,
    unit,
    where,
)
from ..numerics.parallel import map_chunks
from ..numerics.tolerances import FORMULA_ERROR, TINY, TURN_ERROR
from ..numerics.types import Indices, Mask, Values, Vectors
from ..shadows.occlusion import Shadows
from ..shadows.walls import behind_walls
from .light import Light, Options

# Light at a flatter angle than this, in radians, only grazes a face.
_GRAZING = 1e-6
# A cut's straight edges leave slivers of beam on the faces outside, this share of its radius deep.
_CUT_SLIVER = 2e-3
# So many receivers of each object, the largest first, are always searched for surfaces that pass
# through them.
_ALWAYS_SEARCHED = 2000
# An object with more triangles than this in the beam is dense.
_DENSE = 80_000
# So many of its triangles tell how far away a placement is.
_TO_GAUGE_DISTANCE = 32
# Beside a flat side of the beam, a cut leaves no more than this share of a triangle in it.
_FLAT_SLIVER = 1e-4
# In radians: single precision cannot tell a lit strip this thin from none, however near it is.
_THINNEST = 1e-6
# A lit strip that is this share of a patch wide always counts.
_SURELY_WIDE = 1 / 50
# The apex is rounded too, so a beam's tip may poke this many roundings through what it stands on.
_TIP = 1e3


class Centroids(NamedTuple):
    # Of the soup: those whose part in the beam is all lit.
    settled: Mask
    # The triangles that needed a ray, whether it arrived, and their length and width in radians.
    doubtful: Indices
    clear: Mask
    spans: Values
    widths: Values


class FirstLook:
    def __init__(self, world: World, light: Light, options: Options, limit: float) -> None:
        self.light, self.options = light, options
        occluders = light.occluders & options.shadows
        wanted = (light.receivers & (world.first_slot >= 0)) | occluders
        wanted &= ~behind_walls(world, light.beam, occluders, light.passes)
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
            tips = pick(soup.clipped_sizes.areas, numbers) < (_TIP * soup.most_noise) ** 2
            self._asked[underfoot[places[tips]]] = False
        if options.front_only:
            some = where(self._asked)
            self._asked[some] = join(
                map_chunks(lambda part: self._cosines(some[part]) > FORMULA_ERROR, len(some))
            )
        # The angle across the smallest lit patch that is sure to be found.
        self.patch = 4 * min(light.beam.half_angle, math.pi / 2) / options.resolution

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
        """From the apex to the nearest placement that the beam falls on, as a mean over that."""
        counts = self.soup.counts
        asked = where((counts > 0) & self.light.receivers & (self.soup.world.first_slot >= 0))
        if not len(asked):
            return math.inf
        few = np.minimum(pick(counts, asked), _TO_GAUGE_DISTANCE)
        own, step = expand(0 * asked, few)
        chosen = pick(counts.cumsum() - counts, asked)[own] + step * (counts[asked] // few)[own]
        distances = length(self.soup.corners(chosen).mean(axis=0))
        return float((np.bincount(own, distances) / few).min())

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
        noise = magnitude(soup.noise(triangles, corners)) + TURN_ERROR * length(
            corners.swapaxes(0, 1)
        )
        on_surface = (np.abs(depths) <= noise).any(axis=0) & (depths <= noise).all(axis=0)
        curved = np.isfinite(beam.radius_at(pick(centroids, some)))
        slight = pick(areas, some) < np.where(curved, 0.5, _FLAT_SLIVER) * triangle_area(corners)
        return triangles[on_surface & slight]

    @cached_property
    def centroids(self) -> Centroids:
        """Settle what can be settled, and cast a ray to the centroid of each of the others."""
        soup, entered = self.soup, self._entered
        if self.shadows is None or not entered.any():
            return Centroids(entered, where(entered[:0]), entered[:0], np.empty(0), np.empty(0))
        lit, dark = self.shadows.settled
        some = where(entered & ~lit & ~dark)
        corners = soup.corners(some)
        normals, points = doubled_normal(corners), (corners[0] + corners[1] + corners[2]) / 3
        places, numbers = soup.on_edge(some)
        points[:, places] = pick(soup.clipped_sizes.centroids, numbers)
        facing = np.abs(dot(normals, unit(self.light.beam.rays_to(points))))
        kept = where(facing > _GRAZING * length(normals))
        some, points, corners = pick(some, kept), pick(points, kept), pick(corners, kept)
        distances = self.distances(points)
        spans = length(corners.max(axis=0) - corners.min(axis=0))
        clear = ~self.shadows.blocked(points, soup, some)
        return Centroids(
            lit & entered, some, clear, spans / distances, pick(facing, kept) / (spans * distances)
        )

    def distances(self, points: Vectors) -> Values:
        assert self.shadows is not None
        return np.maximum(length(self.shadows.perspective(points)), TINY)

    def thinnest(self, distances: Values | float) -> Values:
        """In radians: a lit strip thinner than this is taken for single-precision error."""
        return np.minimum(
            _THINNEST + 2 * self.soup.most_noise / distances, _SURELY_WIDE * self.patch
        )

    def mark(self, slots: Mask, triangles: Indices) -> Mask:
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
    def plainly_lit(self) -> Mask:
        """The slots that need no dividing to be found lit."""
        slots = np.zeros(self.soup.world.slot_count, bool)
        if self.shadows is None:
            return self.mark(slots, self.receivers)
        look = self.centroids
        wide = look.widths > _SURELY_WIDE * self.patch
        return self.mark(self.mark(slots, where(look.settled)), look.doubtful[look.clear & wide])

    @cached_property
    def fine(self) -> Mask:
        """The triangles of dense receivers that are thinner than a patch.

        Their shadows on each other are sampled at centroids, where the errors cancel.
        """
        soup, look = self.soup, self.centroids
        fine = soup.among(soup.counts > _DENSE)
        if self.shadows is None or not (fine & self._asked).any():
            return fine & self._asked
        fine[look.doubtful[look.widths > self.patch]] = False
        lit, dark = self.shadows.settled
        corners = soup.corners(others := where(fine & ~(self._asked | lit | dark)))
        points, spans = corners.mean(axis=0), length(np.ptp(corners, axis=0))
        facing = np.abs(dot(doubled_normal(corners), unit(self.light.beam.rays_to(points))))
        fine[others[facing > self.patch * spans * self.distances(points)]] = False
        return fine

    @cached_property
    def shares(self) -> Values:
        """For each of the world's owners: its share of the occluders in the beam.

        That is by triangles, by placements or by size in view, whichever is most. It does not
        depend on what else was asked about.
        """
        world, counts, beam = self.soup.world, self.soup.counts, self.light.beam
        sizes = length(np.ptp(world.corners, axis=1))
        if not beam.is_parallel:
            distances = length(world.corners.mean(axis=1) - beam.apex[:, None])
            sizes = divide(sizes, np.maximum(distances, sizes / 2))
        parts = np.array([counts, counts > 0, sizes**2 * (counts > 0)])
        parts = divide(parts, (parts * self.light.occluders).sum(axis=1, keepdims=True), 1.0)
        return sum_by(world.owners, parts, world.owners.max(initial=0) + 1).max(axis=0)

    @cached_property
    def searched(self) -> Mask:
        """The triangles to search for surfaces that pass through them.

        On a small one, such a surface makes a difference only if the light changes beside it.
        """
        soup, look = self.soup, self.centroids
        searched = np.zeros(len(soup), bool)
        ranks = ranks_in(soup.owners_of(look.doubtful), -look.spans)
        searched[look.doubtful[ranks < _ALWAYS_SEARCHED]] = True
        if ranks.max(initial=0) >= _ALWAYS_SEARCHED:
            numbers, seen = (
                pick(soup.triangles, look.doubtful),
                np.zeros((2, soup.vertices.shape[1]), bool),
            )
            seen[look.clear.astype(np.intp), numbers] = True
            changes = pick(seen[0] & seen[1], numbers).any(axis=0)
            searched[look.doubtful[changes & (look.widths > self.patch / 2)]] = True
        return searched
