"""Zones of pixel density, with exact edges."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..numerics.arrays import join, join_columns, length, pick, where
from ..numerics.types import Array, Indices, Values, Weights
from .light import Light
from .regions import Regions
from .tiles import Tiles, refined

UNSEEN, SEEN = 0, 1
# In radians: the longest side of a tile across which a panorama's zone ends straight.
_STEP = 0.07
# A beam that Min Density ends is at that density to within this share.
_NEARLY = 1e-6


def _split(tiles: Tiles, heights: Weights) -> tuple[Tiles, Tiles]:
    """Into what is below zero, and the rest."""
    above = heights >= 0
    count = above.sum(axis=0)
    some = where(count % 3 > 0)
    # The corner that is alone on its side goes first.
    order = ((pick(above, some) == (count[some] == 1)).argmax(axis=0) + np.arange(3)[:, None]) % 3
    own = heights[order, some]
    shares = own[0] / (own[0] - own[1:])

    def thirds(values: Array) -> Array:
        a, b, c = values
        near, far = a + shares[0] * (b - a), a + shares[1] * (c - a)
        return join([np.array(one) for one in ((a, near, far), (near, b, c), (near, c, far))])

    ids, slots, labels = (
        np.tile(pick(one, some), 3) for one in (tiles.ids, tiles.slots, tiles.labels)
    )
    corners = thirds(tiles.corners[order, :, some].swapaxes(1, 2))
    parts = Tiles(corners, ids, thirds(tiles.places[order, some]), slots, labels)
    is_above = join([count[some] == 1, *[count[some] == 2] * 2])
    return (
        join_columns([tiles.subset(where(count == 0)), parts.subset(where(~is_above))]),
        join_columns([tiles.subset(where(count == 3)), parts.subset(where(is_above))]),
    )


def _longest(light: Light, tiles: Tiles) -> Values:
    distances = length(tiles.corners.mean(axis=0) - light.beam.apex[:, None])
    # Next to the camera all is sharp.
    return _STEP * np.maximum(distances, 1 / 3)


def zones(
    tiles: Tiles, lights: list[Light], regions: list[Regions], levels: Sequence[float]
) -> Tiles:
    """Labelled UNSEEN, or SEEN plus the number of the rising levels that the best camera reaches.

    No camera's border may cross a tile.
    """
    tiles = tiles._replace(labels=np.full(len(tiles.ids), UNSEEN))
    for light, own in zip(lights, regions, strict=True):
        is_seen = own.holds(tiles.ids, tiles.places.mean(axis=0))
        done, rest = [tiles.subset(where(~is_seen))], tiles.subset(where(is_seen))
        rest = refined(rest, partial(_longest, light)) if light.web and light.sharpness else rest
        zone = SEEN
        for level in levels if light.sharpness else ():
            coarseness = np.array(
                [light.coarseness(one - light.beam.apex[:, None]) for one in rest.corners]
            )
            below, rest = _split(rest, (1 + _NEARLY) / level - coarseness)
            done.append(_at_least(below, zone))
            zone += 1
        tiles = join_columns([*done, _at_least(rest, zone)])
    return tiles


def _at_least(tiles: Tiles, zone: int) -> Tiles:
    labels: Indices = np.maximum(tiles.labels, zone)
    return tiles._replace(labels=labels)
