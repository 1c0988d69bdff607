"""This checkout and an earlier release, each in a process of its own, timed in turn."""

import json
import statistics
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import bpy

from timing import milliseconds

_HERE = Path(__file__).resolve().parent
COMMITS = {"1.0": "21ac61c", "1.1": "cff616e"}


class Version:
    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self._process = process

    def __call__(self, *request: Any) -> Any:
        """See presses.py."""
        assert self._process.stdin and self._process.stdout
        print(json.dumps(request), file=self._process.stdin, flush=True)
        for line in self._process.stdout:
            if line.startswith("\t"):
                return json.loads(line)
        sys.exit(f"{request} failed")


class Rivals:
    """The release is left out if the clone lacks its commit."""

    def __init__(self, versions: list[Version], folder: Path, runs: int) -> None:
        self.versions, self._folder, self._runs = versions, folder, runs

    def take_scene(self) -> None:
        """That of this process."""
        bpy.ops.wm.save_as_mainfile(filepath=(path := str(self._folder / "s.blend")), copy=True)
        for version in self.versions:
            version("load", path)

    def medians(self, work: Callable[[Version], float], runs: int | None = None) -> list[float]:
        times = [[work(version) for version in self.versions] for _ in range(runs or self._runs)]
        return [statistics.median(own) for own in zip(*times, strict=True)]

    def pressing(self, operator: str, before: list[str], runs: int | None = None) -> list[float]:
        """For all lights, each time after the request `before`, if that is not empty."""

        def work(version: Version) -> float:
            if before:
                version(*before)
            return float(version("press", operator, {"all_lights": True}))

        return self.medians(work, runs)


def compared(times: list[float]) -> list[str]:
    """The cells for our time, the release's and the speed-up."""
    ours, *theirs = times
    more = [milliseconds(theirs[0]), f"{theirs[0] / ours:.1f}x"] if theirs else ["", ""]
    return [milliseconds(ours), *more]


@contextmanager
def beside(release: str, runs: int) -> Iterator[Rivals]:
    with ExitStack() as stack:
        folder, roots = Path(stack.enter_context(tempfile.TemporaryDirectory())), [_HERE.parent]
        archive = ["git", "archive", "-o", str(folder / "release.zip"), COMMITS[release]]
        if not subprocess.run(archive, cwd=_HERE.parent, capture_output=True).returncode:
            with zipfile.ZipFile(folder / "release.zip") as packed:
                packed.extractall(folder / "release")
            roots.append(folder / "release")
        commands = ([sys.executable, str(_HERE / "presses.py"), str(root)] for root in roots)
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        processes = [stack.enter_context(subprocess.Popen(one, **pipes)) for one in commands]
        yield Rivals([Version(process) for process in processes], folder, runs)
