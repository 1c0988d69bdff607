"""Where a renderer should take the light on a world, and the figures that follow from it."""

import math
from typing import NamedTuple

import numpy as np

from ..meshes.world import World
from ..numerics.arrays import (
    divide,
    doubled_normal,
    length,
    pick,
    position_keys,
    sum_by,
    triangle_area,
    unit,
    where,
)
from ..numerics.types import Indices, Values, Vectors
from ..solids.beam import Beam
from .coverage import Coverage, Totals
from .light import Light
from .tiles import Tiles, refined, whole_tiles

# Above the surface by this share of the scene's size: 0.2 mm in a room.
_LIFT = 2e-5
# However small an object is, it gets about this many points.
_FEWEST = 300


class MeterPoints(NamedTuple):
    points: Vectors
    normals: Vectors
    # How far above its surface each is taken.
    lifts: Values


def lifts_at(points: Vectors, sizes: Values | float, beams: list[Beam]) -> Values:
    """Enough to clear single precision, and small beside these `sizes` and the lights."""
    for beam in beams:
        if not beam.is_parallel:
            sizes = np.minimum(sizes, 2 * length(points - beam.apex[:, None]))
    return _LIFT * sizes + 1e-6 * np.abs(points).max(axis=0) + 1e-12


def _clusters(tiles: Tiles, owners: Indices, sides: Values) -> Indices:
    """A number shared by tiles of one owner that are close together and face the same way."""
    cell = 2 ** np.floor(np.log2(sides / 2))
    keys = position_keys(np.floor(tiles.corners.mean(axis=0) / cell + 0.37))
    facing = np.rint(3 * unit(doubled_normal(tiles.corners)))
    keys ^= position_keys(np.vstack([facing, owners, cell]))
    # A tile that fills its cell keeps a point of its own.
    alone = where(triangle_area(tiles.corners) > cell**2 / 8)
    keys[alone] = alone
    return np.unique(keys, return_inverse=True)[1]


class Metering:
    """Tiles over all that was asked about, and a point for each tile or cluster of small ones."""

    def __init__(
        self, world: World, lights: list[Light], slot_groups: Indices, resolution: int
    ) -> None:
        self.world, self._slot_groups, self._lights = world, slot_groups, lights
        wanted, areas = resolution**2 / 24, np.bincount(slot_groups, world.slot_areas)
        # Halving until no side is longer than L leaves tiles of about L * L / 6.
        self._sides = np.sqrt(6 * np.minimum(areas.sum() / wanted, areas / min(_FEWEST, wanted)))
        self._step = 100 / resolution * math.sqrt(max(len(lights) / 3, 1))
        ids = world.asked_ids()
        tiles = whole_tiles(world, ids, world.placement_of(ids))
        self.tiles = tiles = refined(
            tiles.subset(where(triangle_area(tiles.corners) > 0)), self._longest
        )
        self.areas, sides = triangle_area(tiles.corners), self._longest(tiles)
        self.point_of = _clusters(tiles, tiles.slots, sides)
        # Whether neighbouring faces had to share points.
        self.is_thinned = self.point_of.max(initial=0) > 8 * wanted + _FEWEST * len(areas)
        if self.is_thinned:
            self.point_of = _clusters(tiles, tiles.labels, sides)
        chosen, order = (
            np.empty(self.point_of.max(initial=-1) + 1, np.intp),
            self.areas.argsort(kind="stable"),
        )
        chosen[pick(self.point_of, order)] = order
        corners, self.placements = pick(tiles.corners, chosen), pick(tiles.labels, chosen)
        points, sizes = corners.mean(axis=0), length(np.ptp(world.corners, axis=1))
        lifts = lifts_at(points, pick(sizes, self.placements), [light.beam for light in lights])
        self.points = MeterPoints(points, unit(doubled_normal(corners)), lifts)

    def _longest(self, tiles: Tiles) -> Values:
        """Finer near lights and in narrow beams, or a vast ground would have no point in them."""
        longest, centres = (
            pick(self._sides, pick(self._slot_groups, tiles.slots)),
            tiles.corners.mean(axis=0),
        )
        radii = length((tiles.corners - centres).swapaxes(0, 1)).max(axis=0)
        finest = longest / 2000
        for beam in (light.beam for light in self._lights if not light.beam.is_parallel):
            offsets = centres - beam.apex[:, None]
            fine = np.maximum(self._step * min(1.0, beam.half_angle) * length(offsets), finest)
            longest = np.where(
                beam.may_touch_balls(offsets, radii), np.minimum(longest, fine), longest
            )
        return longest

    def coverage(self, values: Values, by_light: list[Values], group_count: int) -> Coverage:
        """From the irradiance at the points: in all, and of each light if that is known."""
        slots, size, whole = self.tiles.slots, self.world.slot_count, self.world.slot_areas
        group, values = pick(self._slot_groups, slots), pick(values, self.point_of)
        each = [pick(own, self.point_of) for own in by_light]
        shared = sum((own > 0 for own in each), np.zeros(len(slots))) > 1

        def totals(own: Values) -> Totals:
            found, lit = Totals.empty(group_count), where(own > 0)
            weights = np.array([own > 0, (own > 0) & shared, own]) * self.areas
            found.area, found.overlap, found.flux = sum_by(group, weights, group_count)
            found.include(pick(group, lit), pick(own, lit), pick(own, lit))
            return found

        lit, dark, flux = sum_by(
            slots, np.array([values > 0, values <= 0, values]) * self.areas, size
        )
        counts = sum((sum_by(slots, own, size) > 0 for own in each), np.zeros(size, np.int32))
        together, full = totals(values), (lit > 0) & (dark == 0)
        if len(each) < len(self._lights):
            together.overlap[:] = np.nan
        share = np.where(full, 1, divide(lit, whole).clip(0, 1))
        return Coverage(
            share,
            np.maximum(counts, lit > 0),
            divide(flux, whole),
            full,
            together,
            list(map(totals, each)),
        )
