"""The benchmark's furnished rooms and rigs of lights."""

import importlib.util
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import bpy
import numpy as np

import peers
import rooms
from conecast.core.numerics.types import Array
from conecast.scene.queries.query import forget_work
from conecast.scene.write.selection import selected_faces
from conecast.ui import live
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
_MOST_ROUNDS = 10


def _start_cold(meshes: list[bpy.types.Object], light: bpy.types.Object) -> None:
    for item in meshes:
        change_mesh(Stage(item, light))


def _selected(meshes: list[bpy.types.Object], work: Work) -> Array:
    seconds(work)
    return np.concatenate([selected_faces(item.data) for item in meshes])


def _enough_rays(meshes: list[bpy.types.Object], light: bpy.types.Object, lit: Array) -> Work:
    """Embree, in the fewest rounds that find 99% of the lit faces."""
    for rounds in range(1, _MOST_ROUNDS + 1):
        embree = partial(peers.embree_in_a_room, meshes, light, rounds)
        if _selected(meshes, embree)[lit].mean() >= 0.99:
            break
    return embree


def furnished(runs: int, paths: list[Path]) -> None:
    peer_columns = "The script", "It finds", "Embree", "It finds", "Its rays"
    heading("Room", "Base faces", "Triangles", "`select_lit`", *peer_columns)
    for path in (None, *paths):
        meshes, light = rooms.furnished(path)
        lit = _selected(meshes, operators.select_lit)
        others: dict[str, Work] = {"script": partial(peers.room_script, meshes, light)}
        if importlib.util.find_spec("embreex"):
            others["embree"] = _enough_rays(meshes, light, lit)
        taken = medians(
            runs, partial(_start_cold, meshes, light), ours=operators.select_lit, **others
        )
        depsgraph = bpy.context.evaluated_depsgraph_get()
        triangles = sum(len(item.evaluated_get(depsgraph).data.loop_triangles) for item in meshes)
        cells = [
            path.stem if path else "generated",
            f"{len(lit):,}",
            f"{triangles:,}",
            milliseconds(taken["ours"]),
        ]
        for name, work in others.items():
            cells += milliseconds(taken[name]), f"{_selected(meshes, work)[lit].mean():.1%}"
        row(*cells, *[f"{others[name]():,}" for name in others.keys() & {"embree"}])


@contextmanager
def previewing() -> Iterator[Callable[[], str]]:
    """Gives a function that runs the preview's timer to its end, and returns the figure."""

    def finish() -> str:
        while live._settle() is not None:
            continue
        assert live.current and live.current.preview and live.current.preview.picture
        return live.current.preview.picture.status

    bpy.context.window_manager.conecast.live = True
    try:
        yield finish
    finally:
        bpy.context.window_manager.conecast.live = False


def rigs(runs: int, counts: tuple[int, ...]) -> None:
    heading("Spots", "`measure`", "Its peak memory", "Exact preview, one spot moved")
    for count in counts:
        light = rooms.rig(count)[0]
        bpy.context.scene.conecast.display = "COUNT"
        measured = medians(runs if count < 50 else 1, forget_work, ours=operators.measure)["ours"]
        forget_work()
        peak = peak_bytes(operators.measure)
        with previewing() as finish:
            finish()
            moved = medians(runs, partial(move_light, Stage(light, light)), ours=finish)["ours"]
        row(str(count), milliseconds(measured), f"{peak / 1e6:,.0f} MB", milliseconds(moved))
