"""Whole scenes under their own lights, beside earlier releases."""

from collections.abc import Callable
from pathlib import Path

import bpy

import rooms
import scenes
from conecast.core.lighting.light import Options
from conecast.scene.common.guard import complete
from conecast.scene.queries.query import ask, forget_work
from conecast.scene.read.snapshot import Scope
from releases import Rivals, Version, beside, compared
from timing import heading, row

_COUNTERS = "lights", "silhouettes", "chords", "cells", "lit cells", "rays"
_COLD = ["forget"]


def _counters(meshes: list[bpy.types.Object]) -> list[str]:
    forget_work()
    options = Options(all_lights=True)
    found = complete(ask(meshes, None, options, lambda one: one.lighting, Scope.ALL_FACES))
    return [f"{found.counters[name]:,}" for name in _COUNTERS]


def _rooms(rivals: Rivals, paths: list[Path]) -> None:
    heading("`measure` in", "From cold", "1.1", "Speed-up", "Again", "1.1", "Speed-up")
    counted = []
    for path in (None, *paths):
        meshes, name = rooms.under_its_own_lights(path), path.stem if path else "generated"
        rivals.take_scene()
        # A process's first press also pays for its imports and its heap.
        rivals.pressing("measure", [], 1)
        cold, again = (compared(rivals.pressing("measure", before)) for before in (_COLD, []))
        row(name, *cold, *again)
        counted.append([name, *_counters(meshes)])
    heading("Room", *map(str.capitalize, _COUNTERS))
    for cells in counted:
        row(*cells)


def _crowds(rivals: Rivals, is_full: bool) -> None:
    heading("Work", "Conecast", "1.1", "Speed-up", "Times one room")
    one = 0.0
    for count in (1, 10 if is_full else 2):
        rooms.building(count)
        rivals.take_scene()
        times = rivals.pressing("measure", _COLD, 1 if count > 1 else None)
        one = one or times[0]
        row(f"`measure`, closed rooms: {count}", *compared(times), f"{times[0] / one:.1f}")
    rooms.rig(6)
    rivals.take_scene()
    rivals.pressing("measure", _COLD, 1)
    times = rivals.pressing("measure", ["move", "Spot"])
    row("`measure`, one spot of six moved", *compared(times), "")
    rooms.forest(count := 100 if is_full else 3)
    rivals.take_scene()
    times = rivals.pressing("select_lit", _COLD, 1)
    row(f"`select_lit`, {count} lights among trees", *compared(times), "")


def against_releases(runs: int, triangles: int, paths: list[Path]) -> None:
    with beside("1.1", runs) as rivals:
        _rooms(rivals, paths)
        _crowds(rivals, triangles >= 1e6)
    with beside("1.0", 3 * runs) as rivals:
        heading("Work", "Conecast", "1.0", "Speed-up")
        scenes.even(triangles)
        rivals.take_scene()
        times = rivals.medians(lambda one: one("forget") or one("press", "select_lit", {}))
        row(f"`select_lit`, {triangles:,} triangles", *compared(times))


def _turning_on(version: Version) -> float:
    version("switch_preview", False)
    version("forget")
    return float(version("switch_preview", True))


def _step(name: str) -> Callable[[Version], float]:
    return lambda version: float(version("drag", name, 9, True)[0])


def _stall(name: str) -> Callable[[Version], float]:
    return lambda version: float(version("drag", name, 3, False)[1])


def drags(runs: int, paths: list[Path]) -> None:
    beside_it = "1.1", "Ratio"
    stalls = "Stall: turned on", *beside_it, "Stall: furniture moved", *beside_it
    heading("Room", "Step: a light", "1.1", "Step: furniture", *stalls)
    with beside("1.1", min(runs, 3)) as rivals:
        for path in (None, *paths):
            meshes = rooms.under_its_own_lights(path)
            light = next(item for item in bpy.context.visible_objects if item.type == "LIGHT")
            # One of middling size, as a chair is.
            piece = sorted(meshes, key=lambda item: item.dimensions.length)[len(meshes) // 2]
            rivals.take_scene()
            turning = compared(rivals.medians(_turning_on))
            moving = compared(rivals.medians(_stall(piece.name)))
            steps = compared(rivals.medians(_step(light.name), 1))[:2]
            steps += compared(rivals.medians(_step(piece.name), 1))[:1]
            row(path.stem if path else "generated", *steps, *turning, *moving)
            for version in rivals.versions:
                version("switch_preview", False)
