"""Virtual environments under .venvs/, each made when it is first needed."""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
HOME = ROOT / ".venvs"
# The bpy that each Python gets by default: the long-term release, and the newest.
_DEFAULT_BPY = {(3, 11): "4.5", (3, 13): "5"}
# Pinned, since a new release of a checker or of NumPy's types can fail unchanged code.
TOOLS = ["mypy==2.5.*", "numpy==2.4.*", "pytest", "ruff==0.17.*"]
# These check the answers, and the product needs none of them. Each is a module and its package.
_ORACLES = {
    name: name for name in ("embreex", "photompy", "pvlib", "pyradiance", "scipy", "shapely")
}
_ORACLES["pyldt"] = "eulumdat-py"
_IS_THERE = "import importlib.util, sys; sys.exit(not importlib.util.find_spec(sys.argv[1]))"


def _install(python: Path | str, folder: Path, packages: list[str], *flags: str) -> None:
    done = folder / "installed.txt"
    if not done.exists() or done.read_text() != " ".join(packages):
        print(f"Installing {', '.join(packages)} into {folder.relative_to(ROOT)}", flush=True)
        subprocess.run([python, "-m", "pip", "install", "-qq", *flags, *packages], check=True)
        done.write_text(" ".join(packages))


def python_with(name: str, packages: list[str]) -> Path:
    folder = HOME / f"{name}-py{sys.version_info[0]}.{sys.version_info[1]}"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not (folder / "installed.txt").exists():
        try:
            venv.create(folder, with_pip=True, symlinks=os.name != "nt")
        except subprocess.CalledProcessError:
            sys.exit("This Python cannot make a virtual environment. Install its venv package")
    _install(python, folder, packages)
    return python


def python_with_bpy(version: str | None) -> Path:
    version = version or _DEFAULT_BPY.get(sys.version_info[:2])
    if version is None:
        sys.exit(
            "Blender's module exists only for Python 3.11 and 3.13. Run this with one of those"
        )
    # Blender 4.2 ships NumPy 1.24, but its wheel does not say so.
    numpy = ["numpy==1.24.*"] if version == "4.2" else []
    return python_with(f"bpy{version}", [f"bpy=={version}.*", "pytest", *numpy])


def add_oracles(python: Path) -> None:
    """Some of these have no wheel for some machines, whose tests then skip them."""
    version = "import numpy; print(numpy.__version__)"
    for name, package in _ORACLES.items():
        if subprocess.run([python, "-c", _IS_THERE, name]).returncode:
            # Blender's NumPy must stay.
            numpy = subprocess.check_output([python, "-c", version], text=True).strip()
            wanted = "--only-binary=:all:", package, f"numpy=={numpy}"
            subprocess.run([python, "-m", "pip", "install", "-qq", *wanted])


def folder_with_pytest() -> Path:
    """pytest is pure Python, so the Python inside any Blender can import it from here."""
    folder = HOME / "pytest"
    _install(python_with("tools", TOOLS), folder, ["pytest"], "--upgrade", "--target", str(folder))
    return folder
