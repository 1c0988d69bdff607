"""Hours of sun beside a BVHTree loop, and placing beside greedy and random layouts."""

import datetime
from collections.abc import Sequence
from functools import partial

import bpy
import mathutils
import numpy as np
from mathutils.bvhtree import BVHTree

from conecast.core.directions.hours import sun_tiles
from conecast.core.numerics.arrays import doubled_normal, unit
from conecast.core.numerics.types import Corners
from conecast.core.placing.poses import frames_of, spread_over
from conecast.core.solids.beam import Beam
from conecast.scene import Options, measure, sun_hours
from conecast.scene.queries.query import forget_work
from conecast.scene.read.layout import current_layout
from conecast.scene.read.snapshot import Snapshot
from conecast.scene.studies.places import Site, Study
from conecast.scene.write.selection import shown_triangles
from scenes import add_mesh, add_object, reset, sheet
from timing import heading, medians, milliseconds, row, seconds

_DENSITY = 62.5
_SITE, _DAY = Site(51.5, 0), datetime.date(2026, 3, 21)


def _town(count: int) -> list[bpy.types.Object]:
    reset()
    side, rng = int(np.ceil(np.sqrt(count))), np.random.default_rng(0)
    bpy.ops.mesh.primitive_cube_add(size=1)
    mesh, items = bpy.context.object.data, [add_mesh("Ground", *sheet(1, 20 * side + 40))]
    bpy.data.objects.remove(bpy.context.object)
    for x, y in 20 * (np.array(np.divmod(np.arange(count), side)).T - side / 2):
        size = rng.uniform((8, 8, 5), (14, 14, 25))
        items.append(bpy.data.objects.new(f"House {len(items)}", mesh.copy()))
        bpy.context.scene.collection.objects.link(items[-1])
        items[-1].location = x, y, size[2] / 2
        items[-1].scale, items[-1].rotation_euler.z = size, rng.uniform(0, 0.3)
    return items


def _tree(corners: Corners) -> BVHTree:
    vertices = corners.transpose(2, 0, 1).reshape(-1, 3).tolist()
    return BVHTree.FromPolygons(vertices, np.arange(len(vertices)).reshape(-1, 3).tolist())


def _by_a_tree(items: list[bpy.types.Object], means: list[float]) -> float:
    """The seconds for a ray from each of the same points to each sun that it faces."""
    snapshot = Snapshot(current_layout(), items, [Beam.of_point((0, 0, 0))])
    world = snapshot.world
    tiles = sun_tiles(world, snapshot.slot_targets, 512).corners
    normals, areas = unit(doubled_normal(tiles)), np.linalg.norm(doubled_normal(tiles), axis=0)
    points, corners = (tiles.mean(axis=0) + 2e-3 * normals).T, world.triangles_of(world.asked_ids())

    def loop() -> None:
        tree, hours = _tree(corners), 0 * areas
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


def _shop() -> tuple[bpy.types.Object, bpy.types.Object]:
    """20 x 12 m, with shelves full of goods. Gives its plane at head height, and its ceiling."""
    reset()
    rng = np.random.default_rng(0)
    bpy.ops.mesh.primitive_cube_add(size=1)
    cube = bpy.context.object.data
    bpy.data.objects.remove(bpy.context.object)
    boxes: list[tuple[Sequence[float], Sequence[float]]] = [
        ((0, 0, 1.75), (20, 12, 3.6)),
        ((7, 3.5, 1.7), (6, 0.2, 3.4)),
        ((6, -4, 0.5), (4, 1, 1)),
    ]
    boxes += [((x, y, 1.7), (0.5, 0.5, 3.4)) for x in (-5, 1, 6) for y in (-1, 1.5)]
    for x, y in ((x, y) for x in (-8, -5.8, -3.6, -1.4, 2.5) for y in (-3.2, 3.4)):
        boxes.append(((x, y, 1), (0.8, 3.4, 2)))
        boxes += [
            ((x + a, y + b, 2.1), (0.2, 0.2, 0.2))
            for a, b in rng.uniform(-1, 1, (40, 2)) * (0.3, 1.6)
        ]
    for place, size in boxes:
        bpy.context.scene.collection.objects.link(item := bpy.data.objects.new("Box", cube.copy()))
        item.location, item.scale = place, size
        item.modifiers.new("Bevel", "BEVEL").width = 0.002
    floor, ceiling = (add_mesh(name, *sheet(1, 1)) for name in ("Floor", "Ceiling"))
    floor.scale = ceiling.scale = 20, 12, 1
    ceiling.location.z = 3.4
    floor.select_set(True)
    bpy.ops.conecast.add_plane(height=1.6)
    return bpy.context.object, ceiling


def _cover(plane: bpy.types.Object, cameras: list[bpy.types.Object]) -> float:
    return measure([plane], cameras, Options(min_density=_DENSITY)).objects[plane].total.coverage


def _rivals(plane: bpy.types.Object, model: bpy.types.Object, layouts: int) -> list[float]:
    """Greedy choice among poses on a grid of 1 m, and the best of random layouts of those."""
    world = Snapshot(current_layout(), [], [Beam.of_point((0, 0, 0))]).world
    tree = _tree(world.triangles_of(np.arange(world.triangle_counts.sum())))
    rng, points = (
        np.random.default_rng(0),
        spread_over(shown_triangles([plane], False)[plane], 1200).points.T,
    )
    places = np.array([(x, y, 3.37) for x in np.arange(-9.5, 10) for y in np.arange(-5.5, 6)])
    yaws, pitches = np.meshgrid(np.arange(16) * np.pi / 8, np.radians([-20, -35]))
    frames, rows = frames_of(yaws.ravel(), pitches.ravel()), []
    for place in places:
        steps = points - place
        clear = [tree.ray_cast(place, step, np.linalg.norm(step))[0] is None for step in steps]
        x, y, z = (steps @ frames).transpose(2, 0, 1)
        half = -z * 18 / model.data.lens
        rows.append(
            clear & (np.abs(x) < half) & (np.abs(y) < half * 9 / 16) & (half * _DENSITY < 960)
        )
    reaches, greedy = np.vstack(rows), list[int]()
    for _ in range(6):
        greedy.append(int(reaches[:, ~reaches[greedy].any(axis=0)].sum(axis=1).argmax()))
    random = max(
        rng.integers(len(reaches), size=(layouts, 6)).tolist(),
        key=lambda some: reaches[some].any(axis=0).sum(),
    )
    shares = []
    for chosen in (greedy, random):
        cameras = [add_object("Rival", model.data, places[k // len(frames)]) for k in chosen]
        for camera, k in zip(cameras, chosen, strict=True):
            camera.rotation_euler = mathutils.Matrix(frames[k % len(frames)].tolist()).to_euler()
        shares.append(_cover(plane, cameras))
    return shares


def placing(layouts: int) -> None:
    heading(
        "Triangles", "`place`", "Its cover", "Greedy choice", f"Best of {layouts:,} random layouts"
    )
    plane, ceiling = _shop()
    model = add_object("Camera", bpy.data.cameras.new("Camera"), (0, 0, 2))
    model.data.lens = 20
    taken = seconds(
        partial(
            bpy.ops.conecast.place,
            source=model.name,
            mount=ceiling.name,
            count=6,
            min_density=_DENSITY,
        )
    )
    ours = _cover(plane, list(bpy.data.collections["Placed Camera"].objects))
    count = Snapshot(current_layout(), [], [Beam.of_point((0, 0, 0))]).world.triangle_counts.sum()
    row(
        f"{count:,}",
        milliseconds(taken),
        *(f"{share:.1%}" for share in (ours, *_rivals(plane, model, layouts))),
    )
