"""The benchmark's furnished rooms and rigs of lights."""

from functools import partial
from pathlib import Path

import bpy

import peers
import rooms
from conecast.scene.preview.picture import Detail
from conecast.scene.read.base_faces import forget
from conecast.ui.live import Live
from scenes import Stage
from timing import change_mesh, heading, medians, milliseconds, move_light, peak_bytes, row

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
