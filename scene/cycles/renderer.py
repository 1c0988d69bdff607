"""One second Blender for a whole job, with all its frames, lights and passes."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ...core.lighting.light import Options
from ..common.guard import Job
from ..common.notices import Kind, Notice
from ..worker.messages import Bake, Baked, Opened, Scene
from .process import CyclesFailed, Process

# First guesses for the progress bar: the seconds to start, and the paths in a second.
_TO_OPEN, _RATE = 1.0, 1e6


class Renderer:
    """A context manager. Blender is started only if it is needed."""

    def __init__(self) -> None:
        self._process: Process | None = None
        self._scene: Scene | None = None
        self._rate, self._gpu_failed = _RATE, False
        self.notices: list[Notice] = []

    def __enter__(self) -> "Renderer":
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            self._process.close()

    def started(self) -> Process:
        """It takes a second to start, which a job can use to read the scene."""
        if not self._process:
            self._process = Process(bpy.app.tempdir)
            self._process.start()
        return self._process

    def _ask(self, request: Scene | Bake, seconds: float) -> Job[Any]:
        try:
            return (yield from self.started().ask(request, seconds))
        except CyclesFailed:
            if not self._scene or not self._scene.gpu:
                raise
        # A GPU may lack the memory or the driver, and can take its process down with it.
        self._gpu_failed = True
        self.started().start()
        opened = yield from self.open(self._scene)
        return opened if isinstance(request, Scene) else (yield from self._ask(request, seconds))

    def open(self, scene: Scene) -> Job[Opened]:
        self._scene = scene._replace(gpu=None) if self._gpu_failed else scene
        opened: Opened = yield from self._ask(self._scene, _TO_OPEN)
        self.notices = (
            opened.notices
            + [Notice(Kind.ADVICE, "Cycles failed on the GPU, and used the CPU")] * self._gpu_failed
        )
        return opened

    def bake(self, request: Bake) -> Job[Baked]:
        paths, start = 3 * request.samples * request.points.shape[1], time.monotonic()
        baked: Baked = yield from self._ask(request, paths / self._rate)
        self._rate = paths / max(time.monotonic() - start, 1e-3)
        return baked


@contextmanager
def renderer_for(options: Options, shared: Renderer | None = None) -> Iterator[Renderer]:
    """The `shared` one of a longer job, or one of its own. For Cycles, it is already starting."""
    with Renderer() as own:
        renderer = shared or own
        if options.method == "CYCLES":
            renderer.started()
        yield renderer
