"""Time presses in one version of Conecast, whose folder is the argument. See releases.py.

A line of input is a JSON list: the name of a function here, then its arguments. Its result goes
back on a line that starts with a tab. Only what every release has is used without a check.
"""

import importlib
import json
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

sys.path[0] = f"{sys.argv[1]}/tools"

import checkout  # noqa: E402

checkout.load()
checkout.enable()

import bpy  # noqa: E402


def load(path: str) -> None:
    bpy.ops.wm.open_mainfile(filepath=path, use_scripts=False)


def forget() -> None:
    for module, name in (("read.base_faces", "forget"), ("queries.query", "forget_work")):
        try:
            getattr(importlib.import_module(f"conecast.scene.{module}"), name)()
        except (ImportError, AttributeError):
            continue
    for mesh in bpy.data.meshes:
        if not mesh.library:
            mesh.attributes.new("Changed", "BOOLEAN", "FACE")
            for name in ("Changed", "conecast_lit", ".select_poly"):
                if name in mesh.attributes:
                    mesh.attributes.remove(mesh.attributes[name])


def move(name: str) -> None:
    bpy.data.objects[name].location.x += 0.001


def press(operator: str, options: dict[str, Any]) -> float:
    bpy.context.view_layer.update()
    started = time.perf_counter()
    getattr(bpy.ops.conecast, operator)(**options)
    bpy.context.view_layer.update()
    return time.perf_counter() - started


def _timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started, result = time.perf_counter(), work()
    return time.perf_counter() - started, result


def _longest_step() -> float:
    """Of the preview's timer, which is run to its end."""
    step, times = importlib.import_module("conecast.ui.live")._settle, list[Any]()
    while not times or times[-1][1] is not None:
        times.append(_timed(step))
    return float(max(taken for taken, _ in times))


def switch_preview(is_on: bool) -> float:
    """The longest stall."""
    session = bpy.context.window_manager.conecast
    return max(_timed(lambda: setattr(session, "live", is_on))[0], _longest_step())


def drag(name: str, steps: int) -> list[float]:
    """The median step, and the longest stall until the picture is final."""
    times = []
    for _ in range(steps):
        move(name)
        times.append(_timed(bpy.context.view_layer.update)[0])
    return [statistics.median(times), max(*times, _longest_step())]


for line in sys.stdin:
    name, *arguments = json.loads(line)
    print(f"\n\t{json.dumps(globals()[name](*arguments))}", flush=True)
checkout.leave()
