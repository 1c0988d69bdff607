"""How sharply the best camera sees each part of the targets."""

from collections.abc import Sequence

import numpy as np

from ...core.lighting.lighting import Lighting
from ...core.lighting.regions import Overlay
from ...core.lighting.tiles import Tiles, overlay_tiles
from ...core.lighting.zones import SEEN, zones
from ...core.numerics.arrays import divide, pick, sum_by, triangle_area, where
from ...core.numerics.types import Array, Indices, Values
from .planes import Points


def zones_of(lighting: Lighting, levels: Sequence[float]) -> Tiles:
    world, regions = lighting.world, lighting.regions
    tiles = overlay_tiles(world, Overlay.of(world, regions, len(regions)))
    return zones(tiles, lighting.lights, regions, levels)


def shares_reaching(
    lighting: Lighting, levels: Sequence[float], groups: Indices, count: int
) -> Array:
    """(levels, count): the share of each group of slots that has at least each rising level."""
    tiles = zones_of(lighting, levels)
    areas, group = triangle_area(tiles.corners), pick(groups, tiles.slots)
    sums = sum_by(tiles.labels * count + group, areas, (len(levels) + SEEN + 1) * count).reshape(
        -1, count
    )
    return divide(sums[::-1].cumsum(axis=0)[::-1][SEEN + 1 :], sums.sum(axis=0)).clip(0, 1)


def zones_of_faces(lighting: Lighting, levels: Sequence[float]) -> Indices:
    """For each slot, the mean zone of the part that is seen."""
    tiles = zones_of(lighting, levels)
    areas = triangle_area(tiles.corners) * (tiles.labels >= SEEN)
    sums = sum_by(tiles.slots, np.array([areas * tiles.labels, areas]), lighting.world.slot_count)
    return np.rint(divide(*sums)).astype(np.intp)


def density_at(lighting: Lighting, points: Points) -> Values:
    best = np.zeros(len(points.ids))
    for light, regions in zip(lighting.lights, lighting.regions, strict=True):
        if light.sharpness:
            seen = where(regions.holds(points.ids, points.places))
            coarseness = light.coarseness(pick(points.positions, seen) - light.beam.apex[:, None])
            best[seen] = np.maximum(best[seen], divide(1.0, coarseness))
    return best
