"""Irradiance as a smooth field over tiles, and its lines of equal value."""

import math
from typing import NamedTuple

import numpy as np

from ..intersect.triangle_plane import level_lines
from ..numerics.arrays import (
    divide,
    dot,
    doubled_normal,
    join,
    join_columns,
    length,
    pick,
    position_keys,
    triangle_area,
    unit,
    where,
)
from ..numerics.types import Corners, Values, Weights
from .light import Light
from .outline import Borders
from .regions import Regions
from .tiles import Tiles, even_length, lit_by_each, refined

# In radians, the longest side of a tile.
_STEP = 0.08


class Field(NamedTuple):
    tiles: Tiles
    # (3, n): at each corner.
    values: Weights


def _longest(light: Light, corners: Corners) -> Values:
    """Shorter where a spot fades, which it does within a few degrees."""
    longest = even_length(light, corners, _STEP)
    if light.blend and light.power:
        centres, half = corners.mean(axis=0) - light.beam.apex[:, None], light.beam.half_angle
        distances = length(centres)
        fade = half - math.acos(math.cos(half) + light.blend * (1 - math.cos(half)))
        within = (
            np.abs(light.beam.distance(centres) + fade * distances / 2)
            < fade * distances / 2 + longest / 2
        )
        longest = np.where(within, np.clip(fade * distances / 2.5, longest / 6, longest), longest)
    return longest


def irradiance_field(tiles: Tiles, lights: list[Light], regions: list[Regions]) -> Field:
    """For tiles labelled by their count of lights. Each goes by the lights at its centre."""

    def longest(some: Tiles) -> Values:
        return np.minimum.reduce([_longest(light, some.corners) for light in lights])

    dark = tiles.subset(where(tiles.labels == 0))
    lit = (
        refined(tiles.subset(where(tiles.labels > 0)), longest)
        if lights
        else dark.subset(dark.ids[:0])
    )
    normals, values = unit(doubled_normal(lit.corners)), np.zeros((3, len(lit.ids) + len(dark.ids)))
    for light, reached in zip(lights, map(where, lit_by_each(lit, regions)), strict=True):
        corners, own = pick(lit.corners, reached) - light.beam.apex[:, None], pick(normals, reached)
        values[:, reached] += [light.irradiance(corner, own) for corner in corners]
    return Field(join_columns([lit, dark]), values)


def smoothed_field(tiles: Tiles, values: Values) -> Field:
    """From a value for each tile. A corner takes the mean of the level tiles that meet there."""
    facing = position_keys(np.rint(2 * unit(doubled_normal(tiles.corners))))
    keys = [position_keys(corner.astype(np.float32)) ^ facing for corner in tiles.corners]
    vertex = np.unique(join(keys), return_inverse=True)[1]
    areas = np.tile(triangle_area(tiles.corners), 3)
    means = divide(np.bincount(vertex, areas * np.tile(values, 3)), np.bincount(vertex, areas))
    return Field(tiles, pick(means, vertex).reshape(3, -1))


def high_value(field: Field) -> float:
    """The value that 99% of the lit area stays under, so that a hot spot does not set a scale."""
    values = field.values.max(axis=0)
    order = values.argsort()
    areas = pick(triangle_area(field.tiles.corners) * (values > 0), order).cumsum()
    return float(values[order[areas.searchsorted(0.99 * areas[-1])]]) if len(areas) else 0.0


def contours(field: Field, levels: list[float]) -> Borders:
    """`ids` are the numbers of the field's tiles."""
    found = [Borders(np.empty((2, 3, 0)), np.empty(0, np.intp))]
    for level in levels:
        tiles, ends = level_lines(field.tiles.corners, field.values - level)
        # Needles are not divided, so a line along one would be a long stray stroke.
        wide = where(
            triangle_area(pick(field.tiles.corners, tiles)) > 0.02 * length(ends[1] - ends[0]) ** 2
        )
        found.append(Borders(pick(ends, wide), pick(tiles, wide)))
    return join_columns(found)


def lit_sides(tiles: Tiles, lights: list[Light], regions: list[Regions]) -> Values:
    """Above zero where more lights reach the front, and below where more reach the back."""
    normals, sides = doubled_normal(tiles.corners), np.zeros(len(tiles.ids))
    for light, reached in zip(lights, lit_by_each(tiles, regions), strict=True):
        rays = light.beam.rays_to(tiles.corners[0] - light.beam.apex[:, None])
        sides -= np.sign(dot(rays, normals)) * reached
    return sides
