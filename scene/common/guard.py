"""The limit on triangles and the progress cursor, round any heavy work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import bpy

from ...core.meshes.soup import TooManyTriangles
from .errors import ConecastError
from .preferences import preference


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
