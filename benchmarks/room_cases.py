"""The benchmark's furnished rooms and rigs of lights."""

from functools import partial
from pathlib import Path

import bpy
import numpy as np

import peers
import rooms
from conecast.core.numerics.types import Array
from conecast.scene.preview.picture import Detail
from conecast.scene.queries.query import forget_work
from conecast.scene.write.selection import selected_faces
from conecast.ui.live import Live
from scenes import Stage
from timing import (
    Work,
    change_mesh,
    heading,
    medians,
    milliseconds,
    move_light,
    peak_bytes,
    row,
    seconds,
)

operators = bpy.ops.conecast


def _start_cold(meshes: list[bpy.types.Object], light: bpy.types.Object) -> None:
    forget_work()
    for item in meshes:
        change_mesh(Stage(item, light))


def _selected(meshes: list[bpy.types.Object], work: Work) -> Array:
    seconds(work)
    return np.concatenate([selected_faces(item.data) for item in meshes])


def furnished(runs: int, paths: list[Path]) -> None:
    heading("Room", "Base faces", "Triangles", "`select_lit`", "The script", "It finds")
    for path in (None, *paths):
        meshes, light = rooms.furnished(path)
        script = partial(peers.room_script, meshes, light)
        lit = _selected(meshes, operators.select_lit)
        share = _selected(meshes, script)[lit].mean()
        cold = partial(_start_cold, meshes, light)
        taken = medians(runs, cold, ours=operators.select_lit, script=script)
        depsgraph = bpy.context.evaluated_depsgraph_get()
        triangles = sum(len(item.evaluated_get(depsgraph).data.loop_triangles) for item in meshes)
        name, times = path.stem if path else "generated", map(milliseconds, taken.values())
        row(name, f"{len(lit):,}", f"{triangles:,}", *times, f"{share:.0%}")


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
