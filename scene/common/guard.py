"""The limit on triangles, the progress cursor and cancelling, round any heavy work."""

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from typing import TypeAlias, TypeVar

import bpy

from ...core.meshes.soup import TooManyTriangles
from .errors import ConecastError
from .preferences import preference

Answer = TypeVar("Answer")
# Long work in steps. It yields the share that is done, and closing it cancels it.
Job: TypeAlias = Generator[float, None, Answer]
# In seconds, between two looks at whether another process has finished.
_NAP = 0.004


class Waiting(float):
    """A share that a job yields while another process works, and it has nothing to do itself."""


@contextmanager
def limited() -> Iterator[int]:
    """Give the triangle limit, and turn going past it into a message."""
    limit = preference("triangle_limit")
    try:
        yield limit
    except TooManyTriangles as error:
        raise ConecastError(
            f'The beam of "{error}" holds more than {limit:,} triangles. Narrow it, hide objects, '
            "or raise the Triangle Limit in the add-on's preferences"
        ) from error
    except MemoryError as error:
        raise ConecastError("Out of memory. Narrow the beam, or lower the resolution") from error


@contextmanager
def progress(steps: int) -> Iterator[Callable[[int], None]]:
    """With no `steps`, the cursor stays as it is."""
    if not steps:
        yield lambda _: None
        return
    manager = bpy.context.window_manager
    manager.progress_begin(0, steps)
    try:
        manager.progress_update(0)
        yield manager.progress_update
    finally:
        manager.progress_end()


def complete(job: Job[Answer], report: Callable[[float], None] = lambda _: None) -> Answer:
    with closing(job), progress(100) as cursor:
        try:
            while True:
                report(done := next(job))
                cursor(int(100 * done))
                time.sleep(_NAP if isinstance(done, Waiting) else 0)
        except StopIteration as end:
            return end.value


def part_of(job: Job[Answer], number: float, count: float) -> Job[Answer]:
    """One of `count` equal parts of a larger job."""
    with closing(job):
        try:
            while True:
                done = next(job)
                yield type(done)((number + done) / count)
        except StopIteration as end:
            return end.value
