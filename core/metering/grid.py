"""Where a renderer should take the light on a world, and the figures that follow from it."""

import math

import numpy as np

from ..lighting.coverage import Coverage, Totals
from ..lighting.light import Light
from ..lighting.tiles import Tiles, refined, whole_tiles
from ..meshes.world import World
from ..numerics.arrays import (
    divide,
    dot,
    doubled_normal,
    length,
    pick,
    position_keys,
    sum_by,
    transform,
    triangle_area,
    unit,
    where,
)
from ..numerics.types import Indices, Mask, Values, Vectors
from ..partition.polygons import locate
from .noise import Neighbourhoods
from .points import MeterPoints, far_offset, lifts_on
from .readings import Readings, Survey

# So many points cost no more than starting the renderer does.
_FREE = 2700
# However small an object is, it gets about this many points, unless there are many objects.
_FEWEST = 300
# Small objects together get at most this many, or twice the number that the resolution asks for.
_SMALL = 6000
# Clusters grow until the points are few enough, or each object has one for each way that it faces.
_MOST_DOUBLINGS = 12
# Points keep this share of a tile away from its sides.
_INSET = 0.002
# An area light counts as no closer than this share of its length.
_NEAREST = 0.04
# In radians: the beam of a table counts as no narrower than this.
_NARROWEST = 0.2
# With less blend than this a spot ends abruptly, so tiles on its edge are this many times finer.
_HARD, _FINER_ON_RIM = 0.1, 4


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


def _anywhere_in(tiles: Tiles) -> Vectors:
    """Their middles would fall in step with blinds and other regular shadows."""
    keys = position_keys(tiles.corners.mean(axis=0).astype(np.float32))
    u, v = ((keys >> np.uint64(shift)) % np.uint64(2**20) / 2**20 for shift in (20, 40))
    places = np.where(u + v > 1, 1 + 1j - (u + 1j * v), u + 1j * v)
    return locate(tiles.corners, places + _INSET * ((1 + 1j) / 3 - places))


def _from_emitter(light: Light, points: Vectors) -> tuple[Vectors, float, float]:
    """The way from its nearest part to each point, and its shorter and longer side."""
    offsets = points - light.beam.apex[:, None]
    if light.half_sides is None:
        return offsets, 0.0, 0.0
    for side in light.half_sides[..., None]:
        offsets = offsets - side * divide(dot(offsets, side), dot(side, side)).clip(-1, 1)
    shorter, longer = np.sort(2 * length(light.half_sides.T))
    return offsets, shorter, longer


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
        wanted = max(resolution**2 / 24, min(resolution**2 / 6, _FREE))
        areas = np.bincount(slot_groups, world.slot_areas)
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
        points, self.placements = _anywhere_in(own), own.labels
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
        for light in (light for light in self._lights if not light.beam.is_parallel):
            beam, (offsets, shorter, longer) = light.beam, _from_emitter(light, centres)
            distances = length(offsets)
            widths = np.clip(shorter / 2, min(1.0, beam.half_angle) * distances, distances)
            if light.web and light.power:
                details = light.web.table.detail(transform(light.web.to_table, offsets))
                widths = np.minimum(widths, np.clip(2 * details, _NARROWEST, 1) * distances)
            fine = np.maximum(self._step * np.maximum(widths, _NEAREST * longer), finest)
            if beam.is_round and not light.is_flat and light.blend < _HARD:
                on_rim = np.abs(beam.distance(offsets)) < radii
                fine = np.where(on_rim, np.maximum(fine / _FINER_ON_RIM, finest), fine)
            longest = np.where(
                beam.may_touch_balls(offsets, radii), np.minimum(longest, fine), longest
            )
        return longest

    def _totals(self, readings: Readings, lit: Values) -> tuple[Values, Totals]:
        """Each slot's mean, and the figures of each group."""
        size, groups = self.world.slot_count, self._slot_groups
        flux = sum_by(self.tiles.slots, pick(readings.values, self.point_of) * self.areas, size)
        flux *= lit > 0
        totals = Totals.empty(len(self._sides))
        totals.area, totals.flux = sum_by(groups, np.array([lit, flux]), len(self._sides))
        # Each extreme has noise of its own, which must not carry it past the mean.
        mean = divide(totals.flux, totals.area)
        totals.lowest = np.minimum(readings.lowest.value, mean)
        totals.highest = np.maximum(readings.highest.value, mean)
        totals.overlap[:] = np.nan if len(self._lights) > 1 else 0
        return divide(flux, self.world.slot_areas), totals

    def coverage(
        self, luminous: Readings, readings: Readings, reached: Mask | None, kept: Mask | None = None
    ) -> Coverage:
        """`reached` (lights, points) tells where each light arrives. Only `kept` slots are lit."""
        slots, size = self.tiles.slots, self.world.slot_count
        is_lit = pick(luminous.values, self.point_of) > 0
        is_lit &= True if kept is None else pick(kept, slots)
        lit, dark = sum_by(slots, np.array([is_lit, ~is_lit]) * self.areas, size)
        counts, full = (lit > 0).astype(np.int32), (lit > 0) & (dark == 0)
        if reached is not None:
            each = (sum_by(slots, pick(own, self.point_of), size) > 0 for own in reached)
            counts = sum(each, np.zeros(size, np.int32))
        share = np.where(full, 1, divide(lit, self.world.slot_areas).clip(0, 1))
        irradiance, together = self._totals(readings, lit)
        by_light = [together] * (len(self._lights) == 1)
        return Coverage(
            share, counts, irradiance, full, together, by_light, *self._totals(luminous, lit)
        )
