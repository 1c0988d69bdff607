"""Run the demo, tests, linters, build, benchmarks and screenshots. Needs only Python itself."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from environments import ROOT, TOOLS, add_oracles, folder_with_pytest, python_with, python_with_bpy

SCRIPTS = ("benchmarks", "tools")


def run(*command: str | Path, cwd: Path = ROOT, **variables: str) -> None:
    """With a folder of Blender settings of its own, so that the user's stay untouched."""
    with tempfile.TemporaryDirectory() as settings:
        environment = {**os.environ, "BLENDER_USER_RESOURCES": settings, **variables}
        if status := subprocess.run(command, cwd=cwd, env=environment).returncode:
            sys.exit(status if status > 0 else 1)


def run_on_screen(*command: str | Path, **variables: str) -> None:
    """On a virtual screen, whose pixels are in a file in the folder CONECAST_SCREEN."""
    if not shutil.which("xvfb-run"):
        sys.exit("This needs a virtual screen. Install xvfb and xauth")
    with tempfile.TemporaryDirectory() as folder:
        server = f"--server-args=-screen 0 1400x900x24 -nocursor -fbdir {folder}"
        run(
            "xvfb-run",
            "--auto-servernum",
            server,
            *command,
            cwd=ROOT,
            CONECAST_SCREEN=folder,
            **variables,
        )


def demo(options: argparse.Namespace, extra: list[str]) -> None:
    run(python_with_bpy(options.bpy), ROOT / "tools/demo.py", *extra, cwd=Path.cwd())


def bench(options: argparse.Namespace, extra: list[str]) -> None:
    add_oracles(python := python_with_bpy(options.bpy))
    run(python, ROOT / "benchmarks/run.py", *extra, cwd=Path.cwd())


def build(options: argparse.Namespace, extra: list[str]) -> Path:
    builder: list[str | Path] = [options.blender, "--factory-startup", "--command", "extension"]
    if not options.blender:
        python = python_with_bpy(options.bpy)
        builder = [python, next(python.parent.parent.rglob("bl_pkg/cli/blender_ext.py"))]
    manifest = tomllib.loads((ROOT / "blender_manifest.toml").read_text())
    archive = ROOT / "dist" / f"conecast-{manifest['version']}.zip"
    archive.parent.mkdir(exist_ok=True)
    run(*builder, "build", "--source-dir", ROOT, "--output-filepath", archive, *extra)
    run(*builder, "validate", archive)
    return archive


def test(options: argparse.Namespace, extra: list[str]) -> None:
    if options.package:
        run(python_with("tools", TOOLS), "-m", "pytest", "tests/installed/test_package.py", *extra)
    elif not options.blender:
        add_oracles(python := python_with_bpy(options.bpy))
        run(python, "tools/run_pytest.py", "--", *extra)
    elif options.window:
        pytest = "-m", "pytest", "tests/installed/test_zip.py", *extra
        given = {"CONECAST_BLENDER": options.blender, "CONECAST_ZIP": str(build(options, []))}
        run_on_screen(python_with("tools", TOOLS), *pytest, **given)
    else:
        start = options.blender, "--background", "--factory-startup", "--python-exit-code", "1"
        given = {
            "CONECAST_PYTEST": str(folder_with_pytest()),
            "CONECAST_ZIP": str(build(options, [])),
        }
        run(*start, "--python", "tools/run_pytest.py", "--", *extra, cwd=ROOT, **given)


def lint(_: argparse.Namespace, extra: list[str]) -> None:
    python = python_with("tools", TOOLS)
    run(python, "-m", "ruff", "check", *extra)
    run(python, "-m", "ruff", "format", "--check")
    # mypy takes a package's name from its folder, and the clone may be called anything.
    with tempfile.TemporaryDirectory() as folder:
        ignored = shutil.ignore_patterns(".*", "build", "dist", "docs", "tests", *SCRIPTS)
        shutil.copytree(ROOT, Path(folder, "conecast"), ignore=ignored)
        for name in SCRIPTS:
            shutil.copytree(ROOT / name, Path(folder, name))
        settings = "--config-file", ROOT / "pyproject.toml"
        run(python, "-m", "mypy", *settings, "conecast", *SCRIPTS, cwd=Path(folder))


def screenshots(options: argparse.Namespace, extra: list[str]) -> None:
    if not options.blender:
        sys.exit("Screenshots need a real window. Give --blender PATH")
    start = options.blender, "--factory-startup", "--enable-event-simulate"
    script = "--python", "tools/screenshots.py", "--", str(build(options, [])), *extra
    run_on_screen(*start, "--window-geometry", "0", "0", "1400", "900", *script)


def executable(name: str) -> str:
    if not (found := shutil.which(name)):
        raise argparse.ArgumentTypeError(f"there is no program at {name}")
    return os.path.abspath(found)


def main() -> None:
    commands = {
        command.__name__: command for command in (demo, test, lint, build, bench, screenshots)
    }
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="Other arguments are passed on, such as --model FILE to demo and bench.",
        allow_abbrev=False,
    )
    parser.add_argument("command", choices=commands)
    parser.add_argument(
        "--bpy", metavar="VERSION", help="the release of the bpy module, such as 4.2"
    )
    parser.add_argument(
        "--blender", type=executable, metavar="PATH", help="use this Blender instead"
    )
    parser.add_argument(
        "--window", action="store_true", help="test the zip in a window of --blender"
    )
    parser.add_argument("--package", action="store_true", help="test installing with pip")
    options, extra = parser.parse_known_args()
    if options.window and not options.blender:
        parser.error("--window needs --blender PATH")
    try:
        commands[options.command](options, extra)
    except subprocess.CalledProcessError:
        sys.exit("Installing failed. pip's reason is above")


if __name__ == "__main__":
    main()
