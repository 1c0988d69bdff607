"""The benchmark's furnished rooms and rigs of lights."""

from functools import partial
from pathlib import Path

import bpy
import numpy as np

import peers
import rooms
from conecast.core.lighting.light import Options
from conecast.core.lighting.metering import MeterPoints
from conecast.scene.common.guard import complete
from conecast.scene.cycles.baking import tiny_triangles
from conecast.scene.preview.picture import Detail
from conecast.scene.queries.measuring import measure
from conecast.scene.queries.query import ask
from conecast.scene.read.base_faces import forget
from conecast.scene.read.snapshot import Scope
from conecast.ui.live import Live
from scenes import Stage, add_mesh
from timing import change_mesh, heading, medians, milliseconds, move_light, peak_bytes, row, versus

operators = bpy.ops.conecast


def _start_cold(meshes: list[bpy.types.Object], light: bpy.types.Object) -> None:
    forget()
    for item in meshes:
        change_mesh(Stage(item, light))


def furnished(runs: int, paths: list[Path]) -> None:
    heading("Room", "Base faces", "Triangles", "`select_lit`", "The script", "Speed-up")
    for path in (None, *paths):
        meshes, light = rooms.furnished(path)
        script = partial(peers.room_script, meshes, light)
        taken = medians(
            runs, partial(_start_cold, meshes, light), ours=operators.select_lit, script=script
        )
        depsgraph = bpy.context.evaluated_depsgraph_get()
        faces = sum(len(item.data.polygons) for item in meshes)
        triangles = sum(len(item.evaluated_get(depsgraph).data.loop_triangles) for item in meshes)
        times = map(milliseconds, taken.values())
        row(
            path.stem if path else "generated",
            f"{faces:,}",
            f"{triangles:,}",
            *times,
            f"{taken['script'] / taken['ours']:.2f}x",
        )


def rigs(runs: int, counts: tuple[int, ...]) -> None:
    heading("Spots", "`measure`", "Its peak memory", "Preview, one spot moved")
    for count in counts:
        light, live = rooms.rig(count)[0], Live()
        bpy.context.scene.conecast.display = "COUNT"

        def update(live: Live = live) -> None:
            live.update(bpy.context.evaluated_depsgraph_get(), Detail.FULL)

        measured = medians(runs if count < 50 else 1, lambda: None, ours=operators.measure)["ours"]
        peak = peak_bytes(operators.measure)
        update()
        moved = medians(3 * runs, partial(move_light, Stage(light, light)), ours=update)["ours"]
        row(str(count), milliseconds(measured), f"{peak / 1e6:,.0f} MB", milliseconds(moved))


def by_cycles(runs: int, resolution: int) -> None:
    """Beside a bake of as many tiny triangles, with as many paths."""
    rooms.rig(6)
    objects, options = (
        list(bpy.context.selected_objects),
        Options(method="CYCLES", resolution=resolution),
    )
    spots = complete(ask(objects, None, options, lambda query: query.metering, Scope.ALL_FACES))
    assert spots is not None
    points, normals, lifts = spots.points
    vertices, triangles = tiny_triangles(
        MeterPoints(np.tile(points, 2), np.hstack([normals, -normals]), np.tile(lifts, 2))
    )
    gauge = add_mesh("Gauge", vertices.T, triangles.T)
    gauge.data.color_attributes.active_color = gauge.data.color_attributes.new(
        "Light", "FLOAT_COLOR", "CORNER"
    )
    gauge.visible_shadow = False

    def ours() -> None:
        gauge.hide_viewport = gauge.hide_render = True
        measure(objects, None, options)
        gauge.hide_viewport = gauge.hide_render = False

    taken = medians(
        runs, lambda: None, ours=ours, bake=partial(peers.bare_bake, gauge, options.samples // 3)
    )
    heading("Work", "Conecast", "Peer", "Its time", "Speed-up")
    versus(
        f"`measure` by Cycles, {triangles.shape[1]:,} points",
        taken["ours"],
        "the bare bake",
        taken["bake"],
    )
