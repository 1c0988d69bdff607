"""How much of each face is lit, by how many lights, and how brightly.

Areas come from the regions. A tile's flux is its exact solid angle times the light's mean
intensity across it.
"""

from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..meshes.world import World
from ..numerics.arrays import (
    divide,
    dot,
    doubled_normal,
    join,
    join_columns,
    length,
    pick,
    position_keys,
    raise_to,
    sum_by,
    triangle_area,
    unit,
    where,
)
from ..numerics.memo import key_of
from ..numerics.parallel import CHUNK, map_chunks, side_by_side
from ..numerics.tolerances import CHAIN_ERROR
from ..numerics.types import Corners, Indices, Mask, Places, Values, Vectors
from ..partition.polygons import locate
from .light import Light
from .lighting import Lighting
from .regions import Overlay, Regions
from .tiles import Tiles, cell_tiles, even_length, refined, whole_tiles

# In radians, the longest side of a tile.
_STEP = 0.06
# The extremes of several lights together are sought, on each object, at about this many corners
# of cells and a quarter as many middles of tiles, over the number of lights.
_CANDIDATES = 40_000
# Points at corners are drawn this share towards the middle, to be clear of a shadow's edge.
_INSET = 1e-4
# The share of a face that the beam only touches.
_TOUCHED = 1e-9


@dataclass
class Totals:
    """Sums and extremes over the lit part of each group of slots."""

    area: Values
    overlap: Values
    # The integral of irradiance over the area.
    flux: Values
    lowest: Values
    highest: Values

    @classmethod
    def empty(cls, size: int) -> "Totals":
        return cls(
            np.zeros(size), np.zeros(size), np.zeros(size), np.full(size, np.inf), np.zeros(size)
        )

    def include(self, group: Indices, lowest: Values, highest: Values) -> None:
        raise_to(self.highest, group, highest)
        negated = -self.lowest
        raise_to(negated, group, -lowest)
        self.lowest = -negated

    def times(self, factor: float) -> "Totals":
        """Of a light that is this many times as bright."""
        return Totals(
            self.area, self.overlap, *(factor * np.array([self.flux, self.lowest, self.highest]))
        )


class Coverage(NamedTuple):
    # For each slot: its lit share, its lights, and its mean irradiance with the dark part.
    share: Values
    counts: Indices
    irradiance: Values
    # The slots that have no dark part.
    full: Mask
    together: Totals
    by_light: list[Totals]
    # The same as the eye weighs the light: illuminance, over the efficacy.
    luminous: Values
    luminous_together: Totals


class _Samples(NamedTuple):
    """Points on the world's triangles."""

    ids: Indices
    places: Places


def _flux(light: Light, corners: Corners, normals: Vectors) -> Values:
    """Through tiles given relative to the apex, whose `normals` are twice as long as their area."""
    if light.beam.is_parallel:
        return light.irradiance(corners[0], normals) / 2
    (a, b, c), (x, y, z) = corners, length(corners.swapaxes(0, 1))
    spread = x * y * z + dot(a, b) * z + dot(b, c) * x + dot(c, a) * y
    angles = 2 * np.arctan2(np.abs(dot(a, normals)), spread)
    centre = (a + b + c) / 3
    return angles * sum(light.intensity(centre + corner) for corner in corners) / 3


class _Survey(NamedTuple):
    """One light's figures for each tile."""

    slots: Indices
    areas: Values
    flux: Values
    lowest: Values
    highest: Values


class _Spots(NamedTuple):
    """For each tile: its middle, and points just inside its darkest and brightest corners."""

    ids: Indices
    middles: Places
    darkest: Places
    brightest: Places


def _survey(light: Light, tiles: Tiles, with_spots: bool) -> tuple[_Survey, _Spots]:
    tiles = refined(tiles, lambda some: even_length(light, some.corners, _STEP))
    corners = tiles.corners - light.beam.apex[:, None]
    normals = doubled_normal(corners)
    areas = length(normals) / 2
    units = divide(normals, 2 * areas)
    values = np.array([light.irradiance(corner, units) for corner in corners])
    lowest, highest = np.where(areas > 0, values.min(axis=0), np.inf), values.max(axis=0)
    survey = _Survey(tiles.slots, areas, _flux(light, corners, normals), lowest, highest)
    every = np.arange(len(areas) * with_spots)
    middles, values = pick(tiles.places, every).mean(axis=0), pick(values, every)
    ends = (tiles.places[best, every] for best in (values.argmin(axis=0), values.argmax(axis=0)))
    return survey, _Spots(tiles.ids[every], middles, *(p + _INSET * (middles - p) for p in ends))


def _survey_light(
    world: World, light: Light, regions: Regions, with_spots: bool
) -> tuple[_Survey, _Spots]:
    def of_whole(part: slice) -> tuple[_Survey, _Spots]:
        ids = regions.whole[part]
        return _survey(light, whole_tiles(world, ids, ids), with_spots)

    parts = map_chunks(of_whole, len(regions.whole), CHUNK // 2)
    cells = cell_tiles(world, regions.cells, regions.cells.triangle)
    surveys, spots = zip(*parts, _survey(light, cells, with_spots), strict=True)
    return join_columns(list(surveys)), join_columns(list(spots))


def _thinned(world: World, samples: _Samples, groups: Indices, most: float) -> _Samples:
    """About `most` for each group, chosen by their own places and so by nothing else."""
    numbers = samples.ids - pick(world.first_id, world.placement_of(samples.ids))
    places = samples.places.astype(np.complex64)
    chances = position_keys(np.array([numbers, places.real, places.imag])) / 2.0**64
    kept = where(chances * pick(np.bincount(groups), groups) < most)
    return _Samples(*(pick(column, kept) for column in samples))


def _candidates(
    world: World, survey: _Survey, spots: _Spots, groups: Indices, totals: Totals, most: float
) -> _Samples:
    """Where one light is darkest and brightest on each group, and a spread of other points."""
    found = [_thinned(world, _Samples(spots.ids, spots.middles), groups, most)]
    for values, best, places in (
        (survey.lowest, totals.lowest, spots.darkest),
        (survey.highest, totals.highest, spots.brightest),
    ):
        tied = where(values == pick(best, groups))
        found.append(_thinned(world, _Samples(spots.ids[tied], places[tied]), groups[tied], 8))
    return join_columns(found)


class LitAreas(NamedTuple):
    """An entry for each lit triangle or cell of an overlay."""

    ids: Indices
    centres: Places
    slots: Indices
    areas: Values
    counts: Indices


def lit_areas(world: World, overlay: Overlay) -> LitAreas:
    ids, lit = where(~overlay.divided & (overlay.counts > 0)), where(overlay.cell_counts > 0)
    cells = overlay.cells.subset(lit)
    found = world.look_up(cells.triangle)
    whole = join(map_chunks(lambda part: triangle_area(world.triangles_of(ids[part])), len(ids)))
    return LitAreas(
        join([ids, cells.triangle]),
        join([np.full(len(ids), (1 + 1j) / 3), cells.centres]),
        join([world.slots_of(ids), found.slots]),
        join([whole, cells.shares * triangle_area(found.corners)]),
        join([pick(overlay.counts, ids), pick(overlay.cell_counts, lit)]),
    )


class _Union(NamedTuple):
    # For each slot, its lit area.
    areas: Values
    # For each group: the area that several lights reach, and for each light what only it does.
    overlap: Values
    alone: list[Values]
    # Of the lit cells.
    corners: _Samples


def _union(lighting: Lighting, slot_groups: Indices, size: int) -> _Union:
    world, overlay = lighting.world, lighting.overlay
    ids, centres, slots, areas, counts = lit_areas(world, overlay)
    group, some = pick(slot_groups, slots), where(counts == 1)
    alone = _Samples(pick(ids, some), pick(centres, some))
    owns = (some[regions.holds(*alone)] for regions in lighting.regions)
    cells = overlay.cells.subset(where(overlay.cell_counts > 0))
    places = cells.corners + _INSET * (pick(cells.centres, cells.owner) - cells.corners)
    corners = _Samples(pick(cells.triangle, cells.owner), places)
    groups = pick(group[len(group) - len(cells) :], cells.owner)
    return _Union(
        sum_by(slots, areas, world.slot_count),
        sum_by(group, areas * (counts > 1), size),
        [sum_by(pick(group, own), pick(areas, own), size) for own in owns],
        _thinned(world, corners, groups, _CANDIDATES / len(lighting.lights)),
    )


def _add_extremes(
    lighting: Lighting, slot_groups: Indices, both: tuple[Totals, Totals], samples: _Samples
) -> None:
    slots, corners = lighting.world.look_up(samples.ids)
    points, normals = locate(corners, samples.places), unit(doubled_normal(corners))
    sums, reached = np.zeros((2, len(slots))), np.zeros(len(slots), bool)
    for light, regions in zip(lighting.lights, lighting.regions, strict=True):
        lit = where(regions.holds(*samples))
        values = light.irradiance(pick(points, lit) - light.beam.apex[:, None], pick(normals, lit))
        sums[:, lit] += values, values * light.luminance
        reached[lit] = True
    for totals, values in zip(both, sums[:, reached], strict=True):
        totals.include(pick(slot_groups, slots[reached]), values, values)


class _OneLight(NamedTuple):
    # The slots that it falls on, and the lit area and the flux of each.
    slots: Indices
    areas: Values
    flux: Values
    totals: Totals
    candidates: _Samples


def _one_light(lighting: Lighting, number: int, slot_groups: Indices, size: int) -> _OneLight:
    world, light, count = lighting.world, lighting.lights[number], len(lighting.lights)
    survey, spots = _survey_light(world, light, lighting.regions[number], count > 1)
    group, totals = pick(slot_groups, survey.slots), Totals.empty(size)
    sums = np.array([survey.areas, survey.flux])
    totals.area, totals.flux = sum_by(group, sums, size)
    totals.include(group, survey.lowest, survey.highest)
    candidates = _Samples(spots.ids, spots.middles)
    if count > 1:
        candidates = _candidates(world, survey, spots, group, totals, _CANDIDATES / count**2 / 4)
    areas, flux = sum_by(survey.slots, sums, world.slot_count)
    return _OneLight(
        slots := where(areas > 0), pick(areas, slots), pick(flux, slots), totals, candidates
    )


def _light_keys(lighting: Lighting, slot_groups: Indices, size: int) -> list[bytes]:
    common = key_of(slot_groups, size, len(lighting.lights))
    pairs = zip(lighting.keys, lighting.lights, strict=True)
    return [key_of(common, key, light.glow_key) for key, light in pairs]


def _measure(lighting: Lighting, slot_groups: Indices, size: int, keys: list[bytes]) -> Coverage:
    world, lights, _ = lighting.world, lighting.lights, lighting.regions

    def of_light(number: int) -> _OneLight:
        return lighting.memo.recall(
            keys[number], partial(_one_light, lighting, number, slot_groups, size)
        )

    def of_all() -> _Union | None:
        _ = lighting.full, lighting.slot_areas
        return _union(lighting, slot_groups, size) if len(lights) > 1 else None

    union, each = side_by_side(of_all, lambda: lighting.map_lights(of_light, range(len(lights))))
    area, flux, luminous_flux = np.zeros((3, world.slot_count))
    together, luminous = Totals.empty(size), Totals.empty(size)
    by_light = [replace(one.totals) for one in each]
    for light, one in zip(lights, each, strict=True):
        area[one.slots] += one.areas
        flux[one.slots] += one.flux
        luminous_flux[one.slots] += one.flux * light.luminance
        for sums, own in ((together, one.totals), (luminous, one.totals.times(light.luminance))):
            sums.flux += own.flux
            sums.highest = np.maximum(sums.highest, own.highest)
    if union:
        samples = join_columns([*(one.candidates for one in each), union.corners])
        _add_extremes(lighting, slot_groups, (together, luminous), samples)
        luminous.area = together.area = sum_by(slot_groups, area := union.areas, size)
        luminous.overlap = together.overlap = union.overlap
        for totals, alone in zip(by_light, union.alone, strict=True):
            rest = totals.area - alone
            totals.overlap = np.minimum(rest, union.overlap) * (rest > CHAIN_ERROR * totals.area)
    elif lights:
        together, luminous = by_light[0], by_light[0].times(lights[0].luminance)
    whole, count = lighting.slot_areas, lighting.count
    # A face that the beam only touches keeps a share above zero, and one with a mere sliver none.
    share = np.where(lighting.full, 1, np.clip(divide(area, whole), _TOUCHED, 1)) * (count > 0)
    irradiance, levels = (divide(some, whole) * (count > 0) for some in (flux, luminous_flux))
    return Coverage(share, count, irradiance, lighting.full, together, by_light, levels, luminous)


def measure_coverage(lighting: Lighting, slot_groups: Indices, group_count: int) -> Coverage:
    """Measure every slot, and total each group of them, such as the faces of one object."""
    keys = _light_keys(lighting, slot_groups, group_count)
    key = key_of(lighting.world.key, slot_groups, group_count, keys)
    # A copy, since scripts are given its arrays.
    return deepcopy(
        lighting.memo.recall(key, partial(_measure, lighting, slot_groups, group_count, keys))
    )
