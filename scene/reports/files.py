"""Write files whole or not at all."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..common.errors import ConecastError
from .report import FORMATS, Entry


def _unwritable(path: Path, error: OSError) -> ConecastError:
    return ConecastError(f'Cannot write "{path}": {error.strerror}. Choose another place')


def check_output(path: Path, endings: Iterable[str]) -> None:
    """Refuse before the work starts, not after."""
    if path.suffix.lower() not in endings:
        raise ConecastError(f'"{path}" must end in {" or ".join(endings)}')
    try:
        if path.is_dir():
            raise ConecastError(f'Cannot write "{path}": it is a folder. Give a file name')
        if path.exists() and not os.access(path, os.W_OK):
            raise ConecastError(f'Cannot write "{path}": it is read-only. Choose another name')
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        raise _unwritable(path, error) from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A name beside `path` to write to, which takes its place if the block succeeds."""
    final = path.resolve()
    partial = final.with_name(f".conecast-{os.urandom(6).hex()}{path.suffix.lower()}")
    try:
        try:
            yield partial
            partial.replace(final)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from error


def write_report(path: Path, frames: list[Entry]) -> None:
    with replacing(path) as partial:
        partial.write_bytes(FORMATS[path.suffix.lower()](frames).encode(errors="replace"))
