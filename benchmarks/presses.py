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
import gpu  # noqa: E402
import numpy as np  # noqa: E402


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
    bpy.context.view_layer.update()
    session = bpy.context.window_manager.conecast
    return max(_timed(lambda: setattr(session, "live", is_on))[0], _longest_step())


def _drafting() -> Callable[[], None]:
    """Gives the GPU its commands for a small view from above, if this version has a draft."""
    if not (hasattr(gpu, "init") and "conecast.scene.draft" in sys.modules):
        return lambda: None
    gpu.init()
    live, module = (sys.modules[f"conecast.{name}"] for name in ("ui.live", "scene.draft.draft"))
    draft, matrix, projection = module.Draft(), np.eye(4), np.diag([0.1, 0.1, -0.01, 1])
    while not draft.get_ready():
        continue

    def draw() -> None:
        preview = live.current.preview
        every = np.ones(len(preview.stage.placed.owners), bool)
        view = module.View(matrix, projection, (64, 64), np.zeros(3), every, every * 1.0, ~every)
        draft.light_up(preview, view)

    return draw


def drag(name: str, steps: int, drawn: bool) -> list[float]:
    """The median step, and the longest stall until the picture is final."""
    draw, times = _drafting() if drawn else lambda: None, []
    for _ in range(steps):
        move(name)
        # The software GPU's own threads do not count.
        started = time.thread_time()
        bpy.context.view_layer.update()
        draw()
        times.append(time.thread_time() - started)
    return [statistics.median(times), max(*times, _longest_step())]


for line in sys.stdin:
    name, *arguments = json.loads(line)
    print(f"\n\t{json.dumps(globals()[name](*arguments))}", flush=True)
checkout.leave()
