"""Cast a cone of rays from a probe."""

from collections.abc import Iterable
from typing import NamedTuple

import bpy
import numpy as np

from ...core.casting.cast import first_hits
from ...core.casting.fan import fan_directions
from ...core.meshes.soup import gather
from ...core.numerics.arrays import doubled_normal, pick, unit, where
from ...core.numerics.types import Array
from ..common.guard import limited, progress
from ..common.notices import Notice
from ..common.units import unit_scale
from ..read.layout import current_layout
from ..read.omissions import omissions
from ..read.rays import Ray, UnitRay, read_rays
from ..read.snapshot import Snapshot
from .probing import surfaces_of, volume_meshes


class FanResult(NamedTuple):
    ray: UnitRay
    share: float
    # Of the rays that hit: distances in metres, and points (3, n) relative to the origin.
    distances: Array
    points: Array
    # (3, n), if they were asked for.
    normals: Array | None


def cast_fans(
    probes: Iterable[bpy.types.Object | Ray],
    half_angle: float,
    count: int,
    volumes: bpy.types.Collection | None,
    with_normals: bool,
) -> tuple[list[FanResult], list[Notice]]:
    results = []
    with limited() as limit:
        layout = current_layout()
        rays = read_rays(list(probes), layout.depsgraph)
        snapshot = Snapshot(layout, [], [ray.beam(half_angle) for ray in rays], all_surfaces=True)
        surfaces = surfaces_of(snapshot, volume_meshes(volumes))
        with progress(len(rays)) as report:
            for number, ray in enumerate(rays):
                report(number)
                soup = gather(snapshot.world, ray.beam(half_angle), surfaces, ray.name, limit)
                soup = soup.without_underfoot()
                steps = fan_directions(ray.direction, half_angle, count)
                hits = first_hits(soup.mesh, np.zeros((3, 1)), steps, np.full(count, np.inf))
                hit = where(hits.triangle >= 0)
                t, normals = pick(hits.t, hit), None
                if with_normals:
                    normals = unit(doubled_normal(soup.corners(pick(hits.triangle, hit))))
                points = pick(steps, hit) * t
                results.append(FanResult(ray, len(hit) / count, t * unit_scale(), points, normals))
    return results, snapshot.notices + omissions(layout)
