"""One light on one world, as far as it can be known with no division and no ray."""

import math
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
    join_columns,
    length,
    magnitude,
    pick,
    ranks_in,
    sum_by,
    triangle_area,
    unit,
    where,
)
from ..numerics.lazy import cached_property
from ..numerics.memo import Memo
from ..numerics.parallel import CHUNK, map_chunks
from ..numerics.tolerances import FORMULA_ERROR, TINY, TURN_ERROR
from ..numerics.types import Indices, Mask, Values, Vectors
from ..shadows.far_sides import near_sides
from ..shadows.occlusion import Shadows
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


class Doubtful(NamedTuple):
    """The receivers that are not settled."""

    triangles: Indices
    # Of the part of each that is in the beam.
    centroids: Vectors
    # Their length and width in radians.
    spans: Values
    widths: Values


class FirstLook:
    """With a `memo`, in which bodies are kept, it leaves out their far sides."""

    def __init__(
        self, world: World, light: Light, options: Options, limit: float, memo: Memo | None = None
    ) -> None:
        self.light, self.options = light, options
        occluders = light.occluders & options.shadows
        wanted = (light.receivers & (world.first_slot >= 0)) | occluders
        soup = gather(world, light.beam, wanted, light.name, limit, bool(occluders.any()))
        soup, bodies = near_sides(soup, occluders & bool(memo), memo or Memo(0))
        self.soup = soup
        self._asked = (soup.slots >= 0) & soup.among(light.receivers)
        self.shadows, underfoot = None, soup.underfoot
        if occluders.any():
            blocks = soup.opaque(occluders, light.passes)
            blocks[underfoot] = self._asked[underfoot] = False
            self.shadows = Shadows(light.beam, soup, blocks, bodies)
        elif len(underfoot):
            # Whether the tip of the beam pokes through is only rounding.
            places, numbers = soup.on_edge(underfoot := underfoot[self._asked[underfoot]])
            tips = pick(soup.clipped_sizes.areas, numbers) < (_TIP * soup.most_noise) ** 2
            self._asked[underfoot[places[tips]]] = False
        if (is_one_sided := world.one_sided | options.front_only).any():
            some = where(self._asked & soup.among(is_one_sided))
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
    def usual_distances(self) -> Values:
        """For each placement: from the apex to it, as a mean, if the beam falls on it."""
        counts, found = self.soup.counts, np.full(len(self.soup.counts), np.inf)
        asked = where((counts > 0) & self.light.receivers & (self.soup.world.first_slot >= 0))
        few = np.minimum(pick(counts, asked), _TO_GAUGE_DISTANCE)
        own, step = expand(0 * asked, few)
        chosen = pick(counts.cumsum() - counts, asked)[own] + step * (counts[asked] // few)[own]
        distances = length(self.soup.corners(chosen).mean(axis=0))
        found[asked] = np.bincount(own, distances) / few
        return found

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
    def settled(self) -> Mask:
        """The receivers whose part in the beam is plainly all lit."""
        if self.shadows is None or not self._entered.any():
            return self._entered
        return self._entered & self.shadows.settled.lit

    @cached_property
    def doubtful(self) -> Doubtful:
        some = where(self._entered & ~self.settled)
        if self.shadows is None or not len(some):
            return Doubtful(some, np.empty((3, 0)), np.empty(0), np.empty(0))
        some = some[~pick(self.shadows.settled.dark, some)]
        return join_columns(
            map_chunks(lambda part: self._sized_up(some[part]), len(some), CHUNK // 4)
        )

    def _sized_up(self, some: Indices) -> Doubtful:
        """Without those that the light only grazes."""
        corners = self.soup.corners(some)
        normals, points = doubled_normal(corners), (corners[0] + corners[1] + corners[2]) / 3
        places, numbers = self.soup.on_edge(some)
        points[:, places] = pick(self.soup.clipped_sizes.centroids, numbers)
        facing = np.abs(dot(normals, unit(self.light.beam.rays_to(points))))
        spans, distances = length(corners.max(axis=0) - corners.min(axis=0)), self.distances(points)
        found = Doubtful(some, points, spans / distances, divide(facing, spans * distances))
        kept = where(facing > _GRAZING * length(normals))
        return found if len(kept) == len(some) else Doubtful(*(pick(one, kept) for one in found))

    def distances(self, points: Vectors) -> Values:
        assert self.shadows is not None
        return np.maximum(length(self.shadows.perspective(points)), TINY)

    def thinnest(self, distances: Values | float) -> Values:
        """In radians: a lit strip thinner than this is taken for single-precision error."""
        return np.minimum(
            _THINNEST + 2 * self.soup.most_noise / distances, _SURELY_WIDE * self.patch
        )

    @cached_property
    def counted(self) -> Mask:
        """The triangles whose light can count, if there are shadows: all but slivers."""
        counted = np.ones(len(self.soup), bool)
        counted[self._slivers] = False
        return counted

    def plainly_lit(self, is_clear: Mask) -> Mask:
        """The triangles that need no dividing to be found lit, given the doubtful ones' rays."""
        if self.shadows is None:
            return self._asked
        found, look = self.settled.copy(), self.doubtful
        found[look.triangles[is_clear & (look.widths > _SURELY_WIDE * self.patch)]] = True
        return found & self.counted

    @cached_property
    def dense(self) -> Mask:
        return self.soup.among(self.soup.counts > _DENSE)

    @cached_property
    def fine(self) -> Mask:
        """The triangles of dense receivers that are thinner than a patch.

        Their shadows on each other are sampled at centroids, where the errors cancel.
        """
        soup, look, fine = self.soup, self.doubtful, self.dense.copy()
        if self.shadows is None or not (fine & self._asked).any():
            return fine & self._asked
        fine[look.triangles[look.widths > self.patch]] = False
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

        On one that is thinner than half a patch, such a surface is left to the rays.
        """
        look, searched = self.doubtful, np.zeros(len(self.soup), bool)
        is_large = look.widths > self.patch / 2
        ranks = ranks_in(pick(self.soup.owners, look.triangles), -look.spans)
        searched[look.triangles[is_large | (ranks < _ALWAYS_SEARCHED)]] = True
        return searched
