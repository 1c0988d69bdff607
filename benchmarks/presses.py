"""Time presses in one version of Conecast, whose folder is the argument. See releases.py.

A line of input is a JSON list: the name of a function here, then its arguments. Its result goes
back on a line that starts with a tab. Only what every release has is used without a check.
"""

import importlib
import json
import sys
import time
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


for line in sys.stdin:
    name, *arguments = json.loads(line)
    print(f"\n\t{json.dumps(globals()[name](*arguments))}", flush=True)
checkout.leave()
