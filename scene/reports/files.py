"""Write files whole or not at all."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..common.errors import ConecastError
from .page import as_page
from .report import Report
from .tables import as_csv

ENDINGS: dict[str, Callable[[Report], str]] = {
    ".json": Report.as_json,
    ".csv": as_csv,
    ".html": as_page,
}


def _unwritable(path: Path, error: OSError) -> ConecastError:
    return ConecastError(f'Cannot write "{path}": {error.strerror}. Choose another place')


def _beside(path: Path) -> Path:
    return path.resolve().with_name(f".conecast-{os.urandom(6).hex()}{path.suffix.lower()}")


def is_page(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == ".html"


def check_output(path: Path, endings: Iterable[str]) -> None:
    """Refuse before the work starts, not after."""
    if path.suffix.lower() not in endings:
        raise ConecastError(f'"{path}" must end in {" or ".join(endings)}')
    try:
        if path.is_dir():
            raise ConecastError(f'Cannot write "{path}": it is a folder. Give a file name')
        if path.exists() and not os.access(path, os.W_OK):
            raise ConecastError(f'Cannot write "{path}": it is read-only. Choose another name')
        # Not by tempfile, which on Windows tries almost for ever in a folder that denies writing.
        (trial := _beside(path)).touch(exist_ok=False)
        trial.unlink()
    except OSError as error:
        raise _unwritable(path, error) from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A name beside `path` to write to, which takes its place if the block succeeds."""
    final, partial = path.resolve(), _beside(path)
    try:
        try:
            yield partial
            partial.replace(final)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from error


def write_report(path: Path, report: Report) -> None:
    with replacing(path) as partial:
        partial.write_bytes(ENDINGS[path.suffix.lower()](report).encode(errors="replace"))
