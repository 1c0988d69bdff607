"""Keep standard output for the report. Blender prints from C, so this works on file descriptors."""

import contextlib
import ctypes
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from typing import BinaryIO


def say(message: str) -> None:
    """One line on standard error."""
    print("conecast:", " ".join(message.splitlines()), file=sys.stderr, flush=True)


def _flush() -> None:
    sys.stdout.flush()
    sys.stderr.flush()
    with contextlib.suppress(OSError):
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)


def reserve_stdout() -> BinaryIO:
    """Send all later output to standard error, and give the true standard output."""
    reserved = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return reserved


@contextlib.contextmanager
def held_back(chatter: list[str]) -> Iterator[None]:
    """Keep what the block prints in `chatter`, so that a failure can be a single line."""
    _flush()
    saved = os.dup(2)
    with tempfile.TemporaryFile() as held:
        for stream in (1, 2):
            os.dup2(held.fileno(), stream)
        try:
            yield
        finally:
            _flush()
            for stream in (1, 2):
                os.dup2(saved, stream)
            os.close(saved)
        held.seek(0)
        chatter.append(held.read().decode(errors="replace"))


class Progress:
    """A bar on a terminal, and for slow work up to ten lines in a log."""

    def __init__(self) -> None:
        self._due, self._tenths, self._is_drawn = (
            time.monotonic() + 1 - sys.stderr.isatty(),
            0,
            False,
        )

    def __call__(self, done: float) -> None:
        if time.monotonic() < self._due:
            return
        if sys.stderr.isatty():
            self._due, self._is_drawn = time.monotonic() + 0.1, True
            print(
                f"\rconecast: [{'#' * round(30 * done):-<30}] {done:4.0%}",
                end="",
                file=sys.stderr,
                flush=True,
            )
        elif int(10 * done) > self._tenths:
            self._tenths = int(10 * done)
            say(f"{done:.0%} done")

    def close(self) -> None:
        if self._is_drawn:
            print(f"\r{' ' * 50}\r", end="", file=sys.stderr, flush=True)
