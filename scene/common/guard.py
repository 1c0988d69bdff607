"""The limit on triangles, the progress cursor and cancelling, round any heavy work."""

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
    manager = bpy.context.window_manager
    manager.progress_begin(0, max(steps, 1))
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
        except StopIteration as end:
            return end.value


def part_of(job: Job[Answer], number: int, count: int) -> Job[Answer]:
    """One of `count` equal parts of a larger job."""
    with closing(job):
        try:
            while True:
                yield (number + next(job)) / count
        except StopIteration as end:
            return end.value
