"""Start a second Blender, ask it things without blocking, and end it."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from ..common.errors import ConecastError
from ..common.guard import Job, Waiting
from ..worker.messages import Failed, read, reply_to, write

_SCRIPT = Path(__file__).parents[1] / "worker" / "start.py"
# Windows may hold on to the files of a process for a moment after it has ended.
_TRIES, _PAUSE = 10, 0.05


class CyclesFailed(ConecastError):
    """The second Blender ended, or could not do what was asked."""


def _no_room(error: OSError) -> ConecastError:
    return ConecastError(
        f"Cycles needs temporary files: {error.strerror}. Make room in the temporary folder, or "
        "choose another in Preferences > File Paths"
    )


def _launch() -> tuple[list[str], dict[str, str]]:
    """The command for a Blender like this one, and what its environment needs."""
    if not getattr(bpy.app, "module", not bpy.app.binary_path):
        flags = ["--background", "--factory-startup", "--disable-autoexec"]
        flags += ["--python-use-system-env"] * (not sys.flags.ignore_environment)
        script = ["--python-exit-code", "1", "--python", str(_SCRIPT), "--"]
        return [bpy.app.binary_path, *flags, *script], {}
    # bpy puts its own scripts on the path, and one of them would hide the module itself.
    added = [bpy.utils.resource_path(kind) for kind in ("LOCAL", "SYSTEM", "USER")]
    added = [os.path.realpath(one) for one in (*added, Path(bpy.__file__).parents[2]) if one]
    path = [os.path.realpath(one) for one in sys.path]
    path = [one for one in path if not any(map(Path(one).is_relative_to, added))]
    return [sys.executable, "-P", str(_SCRIPT)], {"PYTHONPATH": os.pathsep.join(path)}


class Process:
    """Everything that it writes is in its `folder`. It ends by itself if this Blender does."""

    def __init__(self, parent: str) -> None:
        try:
            folder = tempfile.mkdtemp(prefix="conecast-", dir=parent or None)
            # The system deletes this file, so nothing in the folder is held open.
            self._log = tempfile.TemporaryFile()  # noqa: SIM115
        except OSError as error:
            raise _no_room(error) from error
        # Paths in the copy are relative to it, which a link on the way would upset.
        self.folder, self._count = Path(folder).resolve(), 0
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """Or start again, with the files as they are."""
        self._stop()
        command, variables = _launch()
        private = ("BLENDER_USER_RESOURCES", "TMPDIR", "TEMP", "TMP")
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("BLENDER_USER_")}
        try:
            self._process = subprocess.Popen(
                [*command, str(self.folder)],
                stdin=subprocess.PIPE,
                stdout=self._log,
                stderr=subprocess.STDOUT,
                env=inherited | variables | dict.fromkeys(private, str(self.folder)),
                bufsize=0,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                # It outlives a closed terminal just long enough to clear up.
                start_new_session=True,
            )
        except OSError as error:
            raise ConecastError(
                f'Cycles needs a second Blender, and "{command[0]}" does not start: '
                f"{error.strerror}. Allow it to run, or use the Geometry method"
            ) from error

    def _stop(self) -> None:
        if self._process:
            # Leaving the block closes the pipe, and waits for the end.
            with self._process:
                self._process.kill()

    def close(self) -> None:
        self._stop()
        self._log.close()
        for _ in range(_TRIES):
            shutil.rmtree(self.folder, ignore_errors=True)
            if not self.folder.exists():
                break
            time.sleep(_PAUSE)

    def _ended(self, status: int) -> CyclesFailed:
        self._log.seek(max(self._log.seek(0, os.SEEK_END) - 2000, 0))
        lines = self._log.read().decode(errors="replace").splitlines()
        said = next((f": {line.strip()}" for line in reversed(lines) if "Error" in line), "")
        return CyclesFailed(
            f"The Blender that runs Cycles ended with status {status}{said}. "
            "Nothing was changed. See if the scene renders, or use the Geometry method"
        )

    def ask(self, request: object, seconds: float) -> Job[Any]:
        """Gives the reply. Progress goes by the `seconds` that it is expected to take."""
        self._count += 1
        path, start = self.folder / f"{self._count}.request", time.monotonic()
        assert self._process and self._process.stdin
        try:
            write(path, request)
        except OSError as error:
            raise _no_room(error) from error
        # If it has ended, the loop below says so.
        with suppress(OSError):
            self._process.stdin.write(f"{path.name}\n".encode())
        while not reply_to(path).exists():
            if (status := self._process.poll()) is not None:
                raise self._ended(status)
            taken = time.monotonic() - start
            yield Waiting(taken / (taken + seconds / 2))
        reply = read(reply_to(path))
        for done in (path, reply_to(path)):
            with suppress(OSError):
                done.unlink()
        if isinstance(reply, Failed):
            reason = " ".join(reply.reason.removeprefix("Error: ").split())
            advice = "See if the scene renders"
            failure = CyclesFailed(f"Cycles could not take the light: {reason}. {advice}")
            raise failure from RuntimeError(reply.trace)
        return reply
