"""Run any long work in short steps, without rewriting it as a generator.

The work has a thread of its own, which only runs while the caller waits for it: Blender allows no
other kind. It pauses in `pick`, which all of the geometry calls many times a millisecond.
"""

import threading
import time
from collections.abc import Callable, Generator
from typing import Any, TypeVar, cast

Result = TypeVar("Result")


class _Dropped(BaseException):
    pass


class _Worker:
    def __init__(self, work: Callable[[], Any]) -> None:
        self._go, self._paused = threading.Semaphore(0), threading.Semaphore(0)
        self._until, self._is_dropped = 0.0, False
        self.is_done, self.result = False, None
        self.error: BaseException | None = None
        self._thread = threading.Thread(target=self._run, args=[work], daemon=True)
        self._thread.start()

    def _run(self, work: Callable[[], Any]) -> None:
        self._go.acquire()
        try:
            self.result = work()
        except BaseException as error:
            self.error = error
        self.is_done = True
        self._paused.release()

    def step(self, seconds: float) -> None:
        global running
        self._until, running = time.perf_counter() + seconds, self
        self._go.release()
        try:
            self._paused.acquire()
        finally:
            running = None

    def pause_if_due(self) -> None:
        if not self._is_dropped and time.perf_counter() > self._until:
            self._paused.release()
            self._go.acquire()
        if self._is_dropped:
            raise _Dropped

    def end(self) -> None:
        if not self.is_done:
            self._is_dropped = True
            self.step(0)
            # Its traceback holds all the arrays of the work.
            self.error = None
        self._thread.join()


# The one whose step it is.
running: _Worker | None = None


def in_steps(work: Callable[[], Result], seconds: float) -> Generator[None, None, Result]:
    """Each step takes about `seconds`. Closing it drops the work."""
    worker = _Worker(work)
    try:
        while not worker.is_done:
            worker.step(seconds)
            if not worker.is_done:
                yield
        if worker.error:
            raise worker.error
        return cast(Result, worker.result)
    finally:
        worker.end()
