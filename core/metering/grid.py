"""Where a renderer should take the light on a world, and the figures that follow from it."""

import math

import numpy as np

from ..lighting.coverage import Coverage, Totals
from ..lighting.light import Light
from ..lighting.tiles import Tiles, refined, whole_tiles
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
from ..numerics.types import Indices, Mask, Values
from .noise import Neighbourhoods
from .points import MeterPoints, far_offset, lifts_on
from .readings import Readings, Survey

# However small an object is, it gets about this many points, unless there are many objects.
_FEWEST = 300
# Small objects together get at most this many, or twice the number that the resolution asks for.
_SMALL = 6000
# Clusters grow until the points are few enough, or each object has one for each way that it faces.
_MOST_DOUBLINGS = 12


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
    """Tiles over all that was asked about, and a point for each tile or cluster of small ones.

    Placements of one of the `kinds` belong to one object, and take the same lights.
    """

    def __init__(
        self,
        world: World,
        lights: list[Light],
        slot_groups: Indices,
        kinds: Indices,
        resolution: int,
    ) -> None:
        self.world, self._slot_groups, self._lights = world, slot_groups, lights
        wanted, areas = resolution**2 / 24, np.bincount(slot_groups, world.slot_areas)
        small = max(2 * wanted, _SMALL)
        fewest = min(_FEWEST, wanted, small / max(len(areas), 1))
        # Halving until no side is longer than L leaves tiles of about L * L / 6.
        self._sides = np.sqrt(6 * np.minimum(areas.sum() / wanted, areas / fewest))
        self._step = 100 / resolution * math.sqrt(max(len(lights) / 3, 1))
        ids = world.asked_ids()
        tiles = whole_tiles(world, ids, world.placement_of(ids))
        self.tiles = tiles = refined(
            tiles.subset(where(triangle_area(tiles.corners) > 0)), self._longest
        )
        self.areas, sides = triangle_area(tiles.corners), self._longest(tiles)
        self.point_of = _clusters(tiles, tiles.slots, sides)
        # Whether small faces or objects had to make do with fewer points.
        self.is_thinned = fewest < min(_FEWEST, wanted) / 4
        for doubling in range(_MOST_DOUBLINGS):
            if self.point_of.max(initial=0) < 8 * wanted + small:
                break
            self.point_of = _clusters(tiles, pick(kinds, tiles.labels), sides * 2**doubling)
            self.is_thinned = True
        chosen, order = (
            np.empty(self.point_of.max(initial=-1) + 1, np.intp),
            self.areas.argsort(kind="stable"),
        )
        chosen[pick(self.point_of, order)] = order
        self._chosen = own = tiles.subset(chosen)
        points, self.placements = own.corners.mean(axis=0), own.labels
        self.offset = far_offset(points)
        self.points = MeterPoints(
            points, unit(doubled_normal(own.corners)), lifts_on(world, own.ids, self.offset)
        )

    def survey(self, exposed: Mask) -> Survey:
        slots, (points, normals, _) = self._chosen.slots, self.points
        groups = pick(self._slot_groups, slots)
        return Survey(
            sum_by(self.point_of, self.areas, len(slots)),
            groups,
            slots,
            len(self._sides),
            Neighbourhoods(points, normals, groups, pick(self._sides, groups)),
            exposed,
        )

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

    def coverage(self, readings: Readings, reached: Mask | None) -> Coverage:
        """`reached` (lights, points) tells where each light arrives, if that is known."""
        slots, size, whole = self.tiles.slots, self.world.slot_count, self.world.slot_areas
        values, together = pick(readings.values, self.point_of), Totals.empty(len(self._sides))
        terms = np.array([values > 0, values <= 0, values]) * self.areas
        lit, dark, flux = sum_by(slots, terms, size)
        together.area, together.flux = sum_by(
            self._slot_groups, np.array([lit, flux]), len(self._sides)
        )
        # Each extreme has noise of its own, which must not carry it past the mean.
        mean = divide(together.flux, together.area)
        together.lowest = np.minimum(readings.lowest.value, mean)
        together.highest = np.maximum(readings.highest.value, mean)
        counts, is_alone = (lit > 0).astype(np.int32), len(self._lights) == 1
        if len(self._lights) > 1:
            together.overlap[:] = np.nan
        if reached is not None:
            each = (sum_by(slots, pick(own, self.point_of), size) > 0 for own in reached)
            counts = sum(each, np.zeros(size, np.int32))
        full = (lit > 0) & (dark == 0)
        share = np.where(full, 1, divide(lit, whole).clip(0, 1))
        return Coverage(share, counts, divide(flux, whole), full, together, [together] * is_alone)
