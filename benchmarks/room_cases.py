"""The benchmark's furnished rooms and rigs of lights."""

from functools import partial
from pathlib import Path

import bpy
import numpy as np

import peers
import rooms
from conecast.core.lighting.light import Options
from conecast.core.numerics.types import Array
from conecast.scene.common.guard import complete
from conecast.scene.preview.picture import Detail
from conecast.scene.queries.query import ask, forget_work
from conecast.scene.read.snapshot import Scope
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


def under_their_own_lights(runs: int, paths: list[Path]) -> None:
    names = "silhouettes", "chords", "cells", "lit cells", "rays"
    heading("Room", "Lights", "`measure`", *map(str.capitalize, names))
    for path in (None, *paths):
        meshes, options = rooms.under_its_own_lights(path), Options(all_lights=True)
        cold, ours = (
            partial(_start_cold, meshes, meshes[0]),
            partial(operators.measure, all_lights=True),
        )
        taken = medians(runs, cold, ours=ours)["ours"]
        lighting = complete(ask(meshes, None, options, lambda one: one.lighting, Scope.ALL_FACES))
        counts = (f"{lighting.counters[name]:,}" for name in names)
        row(
            path.stem if path else "generated",
            str(len(lighting.lights)),
            milliseconds(taken),
            *counts,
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
