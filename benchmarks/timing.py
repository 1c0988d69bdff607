"""Time rivals in turn, so that a noisy machine slows them all alike, and print the table."""

import contextlib
import io
import statistics
import time
import tracemalloc
from collections.abc import Callable

import bpy
import numpy as np

from conecast.scene.queries.query import forget_work
from scenes import Stage

Work = Callable[[], object]


def change_mesh(stage: Stage) -> None:
    """Move a vertex, which throws away whatever was built on the mesh."""
    forget_work()
    mesh = stage.mesh.data
    # Blender 4.5 keeps its ray tree if the attribute is written instead of the vertex.
    vertex = mesh.vertices[0]
    vertex.co.x = np.nextafter(np.float32(vertex.co.x), np.float32(np.inf))
    mesh.update()


def move_light(stage: Stage) -> None:
    stage.light.location.x += 1e-4


def seconds(work: Work) -> float:
    with contextlib.redirect_stdout(io.StringIO()):
        started = time.perf_counter()
        work()
        bpy.context.view_layer.update()
        return time.perf_counter() - started


def medians(runs: int, prepare: Work, **rivals: Work) -> dict[str, float]:
    times: dict[str, list[float]] = {name: [] for name in rivals}
    for _ in range(runs):
        for name, work in rivals.items():
            prepare()
            bpy.context.view_layer.update()
            times[name].append(seconds(work))
    return {name: statistics.median(taken) for name, taken in times.items()}


def heading(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|", flush=True)


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def milliseconds(taken: float) -> str:
    return f"{taken * 1000:,.0f} ms"


def versus(work: str, ours: float, peer: str, theirs: float) -> None:
    row(work, milliseconds(ours), peer, milliseconds(theirs), f"{theirs / ours:.1f}x")


def peak_bytes(work: Work) -> int:
    tracemalloc.start()
    seconds(work)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
