"""The script that the second Blender is started with. Its last argument is the job's folder."""

import importlib
import os
import shutil
import sys
import threading
import types
from pathlib import Path
from queue import SimpleQueue


def _listen(stream: int, folder: Path, names: SimpleQueue[str]) -> None:
    """The pipe ends when the first Blender does, however that came about."""
    with open(stream, encoding="ascii") as lines:
        for line in lines:
            names.put(line.strip())
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def _start() -> None:
    folder, names = Path(sys.argv[-1]), SimpleQueue[str]()
    # On Windows, a thread that waits on standard input itself can block the loading of libraries.
    stream = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_listen, args=(stream, folder, names), daemon=True).start()
    # Bare packages, since their own __init__ would import all of Conecast.
    root = Path(__file__).parents[2]
    for name, path in (("", root), (".core", root / "core"), (".scene", root / "scene")):
        sys.modules[f"conecast{name}"] = package = types.ModuleType(f"conecast{name}")
        package.__path__ = [str(path)]
    serving = importlib.import_module("conecast.scene.worker.serving")
    serving.serve(folder / name for name in iter(names.get, None))


if __name__ == "__main__":
    _start()
