"""Hours of sun, on points of their own all over a world's targets."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ..lighting.tiles import Tiles, refined, whole_tiles
from ..meshes.world import World
from ..numerics.arrays import divide, dot, length, pick, sum_by, triangle_area, where
from ..numerics.parallel import map_parallel, worker_count
from ..numerics.types import Indices, Mask, Values, Vectors
from .skylines import Skylines
from .sun import Arc

# At the default resolution: the points of any scene, the further ones for each triangle of typical
# size, the most in all, and the least for an object and for a work plane unless there are many.
_ANY, _A_TRIANGLE, _MOST, _AN_OBJECT, _A_PLANE = 40_000, 20, 600_000, 2000, 20_000
_RESOLUTION = 512
# A triangle with this share of all the area is ground, which may stretch far past what is built.
_GROUND = 0.04
# Tiles are this many times larger at as far from what is built as that is wide.
_GROWTH = 8
# The sky is sought straight up, and four ways at a slope of 30 degrees.
_SKY = np.array(
    [
        [0, 0, 1],
        *([0.866 * np.cos(a), 0.866 * np.sin(a), 0.5] for a in 0.3 + np.arange(4) * np.pi / 2),
    ]
)


def sun_tiles(world: World, slot_groups: Indices, resolution: int) -> Tiles:
    """Labelled by their targets. They are finest round what is built."""
    ids, scale = world.asked_ids(), (resolution / _RESOLUTION) ** 2
    tiles = whole_tiles(world, ids, pick(slot_groups, world.slots_of(ids)))
    tiles = tiles.subset(where(triangle_area(tiles.corners) > 0))
    if not len(areas := triangle_area(tiles.corners)):
        return tiles
    is_ground = areas > _GROUND * areas.sum()
    others = where(world.first_slot < 0)
    built = np.hstack(
        [*pick(tiles.corners, where(~is_ground)), pick(world.corners, others).reshape(3, -1)]
    )
    built = built if built.size else np.hstack(list(tiles.corners))
    low, high = built.min(axis=1, keepdims=True), built.max(axis=1, keepdims=True)
    width = max(float(length(high - low)[0]), float(np.sqrt(areas.max())) / 1000)
    count = tiles.labels.max() + 1
    near = sum_by(tiles.labels, np.minimum(areas, width**2), count)
    wanted = scale * min(_ANY + _A_TRIANGLE * np.sqrt(areas).sum() ** 2 / areas.sum(), _MOST)
    is_plane = sum_by(tiles.labels, pick(world.one_sided, world.placement_of(tiles.ids)), count) > 0
    fewest = scale * np.where(is_plane, _A_PLANE, _AN_OBJECT)
    fewest *= min(wanted / fewest.sum(), 1)
    # Halving until no side is longer than L leaves tiles of about L * L / 6.
    sides = np.sqrt(6 * np.minimum(near.sum() / wanted, near / fewest))

    def longest(some: Tiles) -> Values:
        gaps = np.maximum(low - some.corners.max(axis=0), some.corners.min(axis=0) - high).clip(0)
        return pick(sides, some.labels) * (1 + _GROWTH * length(gaps) / width)

    return refined(tiles, longest)


class _Step(NamedTuple):
    arc: Arc
    number: int


class _Lane:
    """Steps that follow each other, so that what hid the sun last is tried first."""

    def __init__(self, skylines: Skylines, normals: Vectors) -> None:
        self._skylines, self._normals = skylines, normals
        self._suspects = np.full(normals.shape[1], -1, np.int32)
        self.hours = np.zeros(normals.shape[1])

    def take(self, step: _Step) -> None:
        (ways, hours), number = step
        some = where(dot(self._normals, ways[:, number].astype(np.float32)) > 0)
        blockers = self._skylines.blockers(ways[:, number], some, pick(self._suspects, some))
        self._suspects[some] = blockers
        normals = pick(self._normals, lit := some[blockers < 0])
        now, share = dot(normals, ways[:, number]).clip(0), np.zeros(len(lit))
        # A step reaches half way to the next, or to where the sun passes behind the face.
        for other in (number - 1, number + 1):
            then, gap = dot(normals, ways[:, other]), 0.5 if other in (0, ways.shape[1] - 1) else 1
            share += np.where(then > 0, 0.5, gap * divide(now, now - then))
        self.hours[lit] += hours * share


def hours_of_sun(
    skylines: Skylines, normals: Vectors, arcs: list[Arc]
) -> Generator[float, None, Values]:
    """On the fronts of the skylines' points. It yields the share that is done."""
    steps = [_Step(arc, number) for arc in arcs for number in range(1, arc.ways.shape[1] - 1)]
    lanes = [_Lane(skylines, normals.astype(np.float32)) for _ in range(worker_count())]
    rounds = -(-len(steps) // len(lanes))
    for done in range(rounds):
        yield done / rounds
        map_parallel(
            lambda pair: pair[0].take(pair[1]), list(zip(lanes, steps[done::rounds], strict=False))
        )
    return np.sum([lane.hours for lane in lanes], axis=0)


def see_the_sky(skylines: Skylines, normals: Vectors) -> Mask:
    found = np.zeros(normals.shape[1], bool)
    for way in _SKY:
        some = where(~found & (dot(normals, way) > 0))
        found[some] = skylines.blockers(way, some) < 0
    return found
