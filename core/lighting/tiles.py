"""Regions as triangles in space, fine enough for irradiance to vary evenly across each."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..meshes.world import World
from ..numerics.arrays import (
    join,
    join_columns,
    length,
    magnitude,
    pick,
    transform,
    triangle_area,
    where,
)
from ..numerics.tolerances import CHAIN_ERROR
from ..numerics.types import Array, Corners, Indices, Mask, Places, Values, Weights
from ..partition.polygons import Polygons, locate
from .light import Light
from .regions import Overlay, Regions

# Where a table is steep, tiles are up to this many times finer.
_FINER_FOR_A_TABLE = 6
# For each corner, the corners from it on.
_TURNS = np.array([[0, 1, 2], [1, 2, 0], [2, 0, 1]])


class Tiles(NamedTuple):
    corners: Corners
    # The world's triangle that each is part of, and its corners (3, n) in that.
    ids: Indices
    places: Places
    slots: Indices
    # Whatever the caller tells its triangles and cells apart by.
    labels: Indices

    def subset(self, index: Indices) -> "Tiles":
        return Tiles(*(pick(column, index) for column in self))


def whole_tiles(world: World, ids: Indices, labels: Indices) -> Tiles:
    """For ascending ids."""
    places = np.broadcast_to(np.array([[0], [1], [1j]]), (3, len(ids)))
    return Tiles(world.triangles_of(ids), ids, places, world.slots_of(ids), labels)


def cell_tiles(world: World, cells: Polygons, labels: Indices) -> Tiles:
    places, cell = cells.fan()
    slots, corners = (pick(column, cell) for column in world.look_up(cells.triangle))
    points = np.array([locate(corners, row) for row in places])
    return Tiles(points, pick(cells.triangle, cell), places, slots, pick(labels, cell))


def overlay_tiles(world: World, overlay: Overlay) -> Tiles:
    """Of all that was asked about, labelled by their count of lights."""
    ids = world.asked_ids()
    ids = ids[~pick(overlay.divided, ids)]
    whole = whole_tiles(world, ids, pick(overlay.counts, ids))
    return join_columns([whole, cell_tiles(world, overlay.cells, overlay.cell_counts)])


def lit_by_each(tiles: Tiles, lights: list[Regions]) -> Mask:
    """(lights, n), for tiles that no light's border crosses."""
    centres = tiles.places.mean(axis=0)
    return np.array([light.holds(tiles.ids, centres) for light in lights], bool).reshape(
        len(lights), len(centres)
    )


def _bisect(tiles: Tiles, some: Indices, sides: Weights) -> Tiles:
    """Halve these, each across its longest side."""
    a, b, c = pick(sides, some)
    first = np.where((a >= b) & (a >= c), 0, np.where(b >= c, 1, 2))
    entries = pick(_TURNS, first) * len(tiles.ids) + some

    def halves(values: Array) -> Array:
        """Of values (axes, corners, n)."""
        start, end, tip = pick(values.reshape(len(values), -1), entries).swapaxes(0, 1)
        found = np.empty((len(values), 3, 2, len(some)), values.dtype)
        found[:, 0, 0], found[:, 1, 1], found[:, 2] = start, end, tip[:, None]
        found[:, 1, 0] = found[:, 0, 1] = (start + end) / 2
        return found.reshape(len(values), 3, -1)

    twice = join([some, some])
    ids, slots, labels = (pick(column, twice) for column in (tiles.ids, tiles.slots, tiles.labels))
    corners = halves(tiles.corners.swapaxes(0, 1)).swapaxes(0, 1)
    return Tiles(corners, ids, halves(tiles.places[None])[0], slots, labels)


def refined(tiles: Tiles, longest: Callable[[Tiles], Values | float]) -> Tiles:
    """Halve tiles until no side is longer than `longest` allows. Needles are left whole."""
    done: list[Tiles] = []
    while True:
        sides = length((np.roll(tiles.corners, -1, axis=0) - tiles.corners).swapaxes(0, 1))
        allowed = longest(tiles)
        coarse = sides.max(axis=0) > allowed
        if len(some := where(coarse)):
            least = 0.01 * np.broadcast_to(allowed, coarse.shape)[some] ** 2
            coarse[some] = triangle_area(pick(tiles.corners, some)) > least
        if not len(some := where(coarse)):
            return join_columns([*done, tiles])
        done.append(tiles.subset(where(~coarse)))
        tiles = _bisect(tiles, some, sides)


def even_length(light: Light, corners: Corners, step: float) -> Values:
    """How long a tile here may be: `step` radians, or less in a beam that fades."""
    if light.beam.is_parallel or not light.power:
        return np.full(corners.shape[2], np.inf)
    if light.blend or light.is_flat:
        step *= min(1.0, 2 * light.beam.half_angle)
    centres = (corners[0] + corners[1] + corners[2]) / 3 - light.beam.apex[:, None]
    steps: Values | float = step
    if light.web:
        details = light.web.table.detail(transform(light.web.to_table, centres))
        steps = np.clip(2 * step * details, step / _FINER_FOR_A_TABLE, step)
    # A light that all but touches a surface must not be closed in on for ever.
    return steps * np.maximum(length(centres), CHAIN_ERROR * (1 + magnitude(light.beam.apex)))
