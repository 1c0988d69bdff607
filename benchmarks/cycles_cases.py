"""The Cycles method: beside the bake that it runs, and as scenes grow."""

from functools import partial
from pathlib import Path
from unittest.mock import patch

import bpy
import numpy as np

import peers
import rooms
from conecast.scene import Options, measure
from conecast.scene.cycles.renderer import Renderer
from conecast.scene.worker.gauge import tiny_triangles
from conecast.scene.worker.messages import Bake
from scenes import add_mesh, add_object, reset, sheet
from timing import Work, heading, medians, milliseconds, row

_CYCLES = partial(Options, method="CYCLES", all_lights=True)


def _bakes_of(work: Work) -> list[Bake]:
    with patch.object(Renderer, "bake", autospec=True, side_effect=Renderer.bake) as bake:
        work()
    return [call.args[1] for call in bake.call_args_list]


def _paths(bakes: list[Bake]) -> int:
    return sum(3 * bake.samples * bake.points.shape[1] for bake in bakes)


def _bare_bake(bakes: list[Bake]) -> Work:
    """The same points and paths as one bake, in this Blender. It may be run several times."""
    samples = bakes[0].samples
    points, normals = (
        np.hstack([np.tile(bake[k], round(bake.samples / samples)) for bake in bakes])
        for k in (0, 1)
    )
    vertices, triangles = tiny_triangles(points, normals)
    gauge = add_mesh("Gauge", vertices.T, triangles.T)
    layers = gauge.data.color_attributes
    layers.active_color = layers.new("Light", "FLOAT_COLOR", "CORNER")
    for kind in ("diffuse", "glossy", "transmission", "shadow"):
        setattr(gauge, f"visible_{kind}", False)
    # As an instance it is passed by as a whole, where rays would test each of a crowd of points.
    add_object("Twin", gauge.data, (0, 0, 0)).scale = (0, 0, 0)
    return partial(peers.bare_bake, gauge, samples)


def beside_the_bare_bake(runs: int, resolution: int, paths: list[Path]) -> None:
    heading("Room", "Bakes", "Paths", "`measure`", "The bare bake", "More", "Its first pass alone")
    for path in (None, *paths):
        objects = rooms.under_its_own_lights(path)
        ours = partial(measure, objects, None, _CYCLES(resolution=resolution))
        bakes, taken = _bakes_of(ours), medians(runs, lambda: None, ours=ours)
        for name, some in (("first", bakes[:1]), ("all", bakes)):
            taken |= medians(runs, lambda: None, **{name: _bare_bake(some)})
            bpy.data.batch_remove([bpy.data.objects["Gauge"].data])
        times = taken["ours"], taken["all"], taken["ours"] - taken["all"], taken["first"]
        name = path.stem if path else "generated"
        row(name, str(len(bakes)), f"{_paths(bakes):,}", *map(milliseconds, times))


def _town(count: int, as_instances: bool) -> list[bpy.types.Object]:
    """Houses under a sun. The targets are the ground under instances, or else the houses."""
    reset()
    side = int(np.ceil(np.sqrt(count)))
    add_object("Sun", bpy.data.lights.new("Sun", "SUN"), (0, 0, 50)).rotation_euler = (0.8, 0, 0.6)
    ground = add_mesh("Ground", *sheet(2, 40 * side))
    places = 20 * (np.array(np.divmod(np.arange(count), side)).T - side / 2)
    bpy.ops.mesh.primitive_cube_add(size=10)
    house = bpy.context.object
    if as_instances:
        house.parent = plots = add_mesh("Plots", np.pad(places, ((0, 0), (0, 1))), np.empty((0, 3)))
        plots.instance_type = "VERTS"
        return [ground]
    house.location.xy = places[0]
    return [house, *(add_object("House", house.data.copy(), (x, y, 0)) for x, y in places[1:])]


def growth(runs: int, fewer: int) -> None:
    heading("Scene", "Points", "`measure` by Cycles", "Times the last")
    for name, counts in (("instances", (900, 3600, 14_400)), ("buildings", (200, 2000))):
        last = 0.0
        for count in counts:
            targets = _town(count // fewer, name == "instances")
            ours = partial(measure, targets, None, _CYCLES(resolution=512 // fewer))
            points = _bakes_of(ours)[0].points.shape[1]
            taken = medians(runs, lambda: None, ours=ours)["ours"]
            ratio, last = f"{taken / last:.1f}" if last else "", taken
            row(f"{count // fewer:,} {name}", f"{points:,}", milliseconds(taken), ratio)
