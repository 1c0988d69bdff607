"""How much of each face is lit, by how many lights, and how brightly.

Areas come from the regions. A tile's flux is its exact solid angle times the light's mean
intensity across it.
"""

from dataclasses import dataclass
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
    raise_to,
    sum_by,
    triangle_area,
    unit,
    where,
)
from ..numerics.parallel import CHUNK, map_chunks
from ..numerics.types import Corners, Indices, Mask, Places, Values, Vectors
from ..partition.polygons import locate
from .light import Light
from .lighting import Lighting
from .regions import Overlay, Regions
from .tiles import Tiles, cell_tiles, even_length, refined, whole_tiles

# In radians, the longest side of a tile.
_STEP = 0.06
# The extremes of all lights together are sought at about this many points.
_CANDIDATES = 20_000
_INSET = 1e-4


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


class Coverage(NamedTuple):
    # For each slot: its lit share, its lights, and its mean irradiance with the dark part.
    share: Values
    counts: Indices
    irradiance: Values
    # The slots that have no dark part.
    full: Mask
    together: Totals
    by_light: list[Totals]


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


def _survey(light: Light, tiles: Tiles, slot_groups: Indices) -> tuple[_Survey, _Samples]:
    """Also the points at which each group is brightest and darkest, and a spread of others."""
    tiles = refined(tiles, lambda some: even_length(light, some.corners, _STEP))
    corners = tiles.corners - light.beam.apex[:, None]
    normals = doubled_normal(corners)
    values = np.array([light.irradiance(corner, unit(normals)) for corner in corners])
    areas, group = length(normals) / 2, pick(slot_groups, tiles.slots)
    lowest, highest = np.where(areas > 0, values.min(axis=0), np.inf), values.max(axis=0)
    extremes = Totals.empty(int(group.max(initial=0)) + 1)
    extremes.include(group, lowest, highest)
    samples = [
        _Samples(
            tiles.ids[:: len(areas) // 500 + 1],
            tiles.places[:, :: len(areas) // 500 + 1].mean(axis=0),
        )
    ]
    for best in (extremes.lowest, extremes.highest):
        corner, tile = (values == pick(best, group)).nonzero()
        first = np.unique(pick(group, tile), return_index=True)[1]
        corner, tile = pick(corner, first), pick(tile, first)
        places = tiles.places[corner, tile]
        samples.append(
            _Samples(
                tiles.ids[tile], places + _INSET * (tiles.places[:, tile].mean(axis=0) - places)
            )
        )
    return _Survey(
        tiles.slots, areas, _flux(light, corners, normals), lowest, highest
    ), join_columns(samples)


def _survey_light(
    world: World, light: Light, regions: Regions, slot_groups: Indices
) -> list[tuple[_Survey, _Samples]]:
    def of_whole(part: slice) -> tuple[_Survey, _Samples]:
        ids = regions.whole[part]
        return _survey(light, whole_tiles(world, ids, ids), slot_groups)

    cells = cell_tiles(world, regions.cells, regions.cells.triangle)
    return [
        *map_chunks(of_whole, len(regions.whole), CHUNK // 2),
        _survey(light, cells, slot_groups),
    ]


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


def _add_union(
    lighting: Lighting, slot_groups: Indices, together: Totals, by_light: list[Totals]
) -> tuple[Values, _Samples]:
    """Fill in the overlaps. Gives each slot's lit area, and the corners of the lit cells."""
    world, overlay, size = lighting.world, lighting.overlay, len(together.area)
    ids, centres, slots, areas, counts = lit_areas(world, overlay)
    group, some = pick(slot_groups, slots), where(counts == 1)
    together.overlap = sum_by(group, areas * (counts > 1), size)
    alone, cells = (
        _Samples(pick(ids, some), pick(centres, some)),
        overlay.cells.subset(where(overlay.cell_counts > 0)),
    )
    for regions, totals in zip(lighting.regions, by_light, strict=True):
        own = some[regions.holds(*alone)]
        rest = totals.area - sum_by(pick(group, own), pick(areas, own), size)
        totals.overlap = np.where(rest > 1e-9 * totals.area, np.minimum(rest, together.overlap), 0)
    places = cells.corners + _INSET * (pick(cells.centres, cells.owner) - cells.corners)
    return sum_by(slots, areas, world.slot_count), _Samples(
        pick(cells.triangle, cells.owner), places
    )


def _add_extremes(
    lighting: Lighting, slot_groups: Indices, together: Totals, samples: _Samples
) -> None:
    slots, corners = lighting.world.look_up(samples.ids)
    points, normals = locate(corners, samples.places), unit(doubled_normal(corners))
    total, reached = np.zeros(len(slots)), np.zeros(len(slots), bool)
    for light, regions in zip(lighting.lights, lighting.regions, strict=True):
        lit = where(regions.holds(*samples))
        total[lit] += light.irradiance(
            pick(points, lit) - light.beam.apex[:, None], pick(normals, lit)
        )
        reached[lit] = True
    together.include(pick(slot_groups, slots[reached]), total[reached], total[reached])


def measure_coverage(lighting: Lighting, slot_groups: Indices, group_count: int) -> Coverage:
    """Measure every slot, and total each group of them, such as the faces of one object."""
    world, size = lighting.world, lighting.world.slot_count
    area, flux, together, by_light, samples = (
        np.zeros(size),
        np.zeros(size),
        Totals.empty(group_count),
        [],
        [],
    )
    for light, regions in zip(lighting.lights, lighting.regions, strict=True):
        parts = _survey_light(world, light, regions, slot_groups)
        survey, totals = join_columns([part[0] for part in parts]), Totals.empty(group_count)
        samples += [part[1] for part in parts]
        group = pick(slot_groups, survey.slots)
        totals.area, totals.flux = (
            sum_by(group, a, group_count) for a in (survey.areas, survey.flux)
        )
        totals.include(group, survey.lowest, survey.highest)
        by_light.append(totals)
        area += sum_by(survey.slots, survey.areas, size)
        flux += sum_by(survey.slots, survey.flux, size)
        together.flux += totals.flux
        together.highest = np.maximum(together.highest, totals.highest)
    if len(by_light) == 1:
        together = by_light[0]
    elif by_light:
        area, corners = _add_union(lighting, slot_groups, together, by_light)
        samples.append(_Samples(*(a[:: len(a) // _CANDIDATES + 1] for a in corners)))
        _add_extremes(lighting, slot_groups, together, join_columns(samples))
        together.area = sum_by(slot_groups, area, group_count)
    whole, count = world.slot_areas, lighting.count
    # A face that the beam only touches keeps a share above zero, and one with a mere sliver none.
    share = np.where(lighting.full, 1, np.clip(divide(area, whole), 1e-9, 1)) * (count > 0)
    return Coverage(
        share, count, divide(flux, whole) * (count > 0), lighting.full, together, by_light
    )
