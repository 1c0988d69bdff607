"""Hours of sun beside a BVHTree loop, and as the town and the steps grow."""

import datetime
from functools import partial

import bpy
import numpy as np
from mathutils.bvhtree import BVHTree

from conecast.core.directions.hours import sun_tiles
from conecast.core.numerics.arrays import doubled_normal, unit
from conecast.core.solids.beam import Beam
from conecast.scene import sun_hours
from conecast.scene.queries.query import forget_work
from conecast.scene.read.layout import current_layout
from conecast.scene.read.snapshot import Snapshot
from conecast.scene.studies.places import Site, Study
from scenes import add_mesh, add_object, reset, sheet
from timing import heading, medians, milliseconds, row, seconds

_SITE, _DAY = Site(51.5, 0), datetime.date(2026, 3, 21)


def _town(count: int) -> list[bpy.types.Object]:
    reset()
    side, rng = int(np.ceil(np.sqrt(count))), np.random.default_rng(0)
    bpy.ops.mesh.primitive_cube_add(size=1)
    mesh, items = bpy.context.object.data, [add_mesh("Ground", *sheet(1, 20 * side + 40))]
    bpy.data.objects.remove(bpy.context.object)
    for x, y in 20 * (np.array(np.divmod(np.arange(count), side)).T - side / 2):
        size = rng.uniform((8, 8, 5), (14, 14, 25))
        items.append(add_object("House", mesh.copy(), (x, y, size[2] / 2)))
        items[-1].scale, items[-1].rotation_euler.z = size, rng.uniform(0, 0.3)
    return items


def _by_a_tree(items: list[bpy.types.Object], means: list[float]) -> float:
    """The seconds for a ray from each of the same points to each sun that it faces."""
    snapshot = Snapshot(current_layout(), items, [Beam.of_point((0, 0, 0))])
    world = snapshot.world
    tiles = sun_tiles(world, snapshot.slot_targets, 512).corners
    normals, areas = unit(doubled_normal(tiles)), np.linalg.norm(doubled_normal(tiles), axis=0)
    points, corners = (tiles.mean(axis=0) + 2e-3 * normals).T, world.triangles_of(world.asked_ids())
    vertices = corners.transpose(2, 0, 1).reshape(-1, 3).tolist()

    def loop() -> None:
        tree, hours = (
            BVHTree.FromPolygons(vertices, np.arange(len(vertices)).reshape(-1, 3).tolist()),
            0 * areas,
        )
        for ways, step in Study(_SITE, _DAY, _DAY, 10, 0).arcs():
            for way in ways.T[1:-1]:
                facing, sun = np.flatnonzero(way @ normals > 0), tuple(way)
                hours[facing] += step * np.array(
                    [tree.ray_cast(p, sun)[0] is None for p in points[facing].tolist()]
                )
        means.append(areas @ hours / areas.sum())

    return seconds(loop)


def sun(runs: int, fewer: int) -> None:
    heading("Buildings", "Step", "Points", "`sun_hours`", "A `BVHTree` loop", "Speed-up")
    for count, minutes in ((500, 10), (1000, 10), (2000, 20), (2000, 10), (2000, 5)):
        items = _town(count // fewer)
        ours = partial(sun_hours, items, *_SITE[:2], _DAY, minutes)
        taken, found = (
            medians(min(runs, 3), forget_work, ours=ours)["ours"],
            ours().objects.values(),
        )
        peer = ["", ""]
        if (count, minutes) == (2000, 10):
            means = [
                sum(one.areas @ one.hours for one in found) / sum(one.areas.sum() for one in found)
            ]
            theirs = _by_a_tree(items, means)
            if abs(means[0] / means[1] - 1) > 0.01:
                raise SystemExit(f"The answers disagree: {means} hours")
            peer = [milliseconds(theirs), f"{theirs / taken:.1f}x"]
        points = sum(len(one.hours) for one in found)
        row(f"{count // fewer:,}", f"{minutes} min", f"{points:,}", milliseconds(taken), *peer)
