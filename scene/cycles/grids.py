"""Take the light on the grids of work planes."""

from typing import TypeAlias

import numpy as np
from bpy.types import Object

from ...core.metering.points import MeterPoints, lifts_on
from ...core.metering.readings import MEAN_WITHIN, Estimate
from ...core.numerics.arrays import doubled_normal, join_columns, pick, ranks_in, unit, where
from ...core.numerics.types import Indices, Values, Vector, Vectors
from ..common.guard import Job, part_of
from ..read.snapshot import Snapshot
from .baking import Baker, Spots
from .points import light_at

# For each plane: the world's triangles that its points lie on, and those.
Grids: TypeAlias = dict[Object, tuple[Indices, Vectors]]
# In W/m2: to the eye, and as it is.
GridLight: TypeAlias = dict[Object, tuple[Estimate, Values]]
# So many of a plane's lowest points, and of its highest, are taken afresh if they are noisy.
_RIVALS = 8


def bake_grids(baker: Baker, snapshot: Snapshot, grids: Grids, offset: Vector) -> Job[GridLight]:
    world, sizes = snapshot.world, [len(ids) for ids, _ in grids.values()]
    (ids, points), plane = join_columns(list(grids.values())), np.arange(len(sizes)).repeat(sizes)

    def spots_of(some: Indices) -> Spots:
        own = pick(ids, some)
        normals = unit(doubled_normal(world.look_up(own).corners))
        at = MeterPoints(pick(points, some), normals, lifts_on(world, own, offset))
        return Spots(at, 1, offset, snapshot.groups, snapshot.group_of[world.placement_of(own)])

    found = np.zeros((3, len(ids)))
    if len(ids):
        light, found[2] = yield from part_of(
            light_at(baker, spots_of(np.arange(len(ids)))), 0, 1.25
        )
        value, error = found[:2] = light
        # The lowest of many noisy values is mostly noise.
        is_rival = np.minimum(ranks_in(plane, value), ranks_in(plane, -value)) < _RIVALS
        is_noisy = np.bincount(plane, is_rival & (error > 2 * MEAN_WITHIN * value), len(sizes)) > 0
        if len(some := where(is_rival & pick(is_noisy, plane))):
            light, found[2, some] = yield from part_of(light_at(baker, spots_of(some)), 4, 5)
            found[:2, some] = light
            for number in where(is_noisy):
                own, sure = plane == number, found[::2, is_rival & (plane == number)]
                found[::2, own] = found[::2, own].clip(sure.min(1)[:, None], sure.max(1)[:, None])
    parts = np.split(found, np.cumsum(sizes[:-1], dtype=int), axis=1)
    return {item: (Estimate(*one[:2]), one[2]) for item, one in zip(grids, parts, strict=True)}
