"""The command line: `conecast ...`, or `blender --command conecast ...`."""

import importlib.util
import os
import shutil
import sys

from .arguments import UsageError, parse
from .streams import reserve_stdout, say

FAILED, BAD_USAGE, BELOW_COVERAGE, INTERRUPTED = 1, 2, 3, 130


def main(argv: list[str]) -> int:
    try:
        arguments = parse(argv)
    except UsageError as error:
        say(f"error: {error}")
        return BAD_USAGE
    except SystemExit:
        return 0
    if "bpy" not in sys.modules and importlib.util.find_spec("bpy") is None:
        say('error: Blender\'s module "bpy" is missing. Install Conecast with its "blender" extra')
        return FAILED
    report = reserve_stdout()
    try:
        from . import commands
    except ImportError as error:
        say(f"error: Blender's module does not load: {error}")
        return FAILED
    try:
        text, summary, shortfall = commands.run(arguments)
        report.write(text.encode())
        report.flush()
    except commands.ConecastError as error:
        say(f"error: {error}")
        return FAILED
    except OSError as error:
        say(f"error: cannot write the report: {error.strerror}")
        return FAILED
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    sys.stderr.write(summary)
    if shortfall:
        say(shortfall)
    return BELOW_COVERAGE if shortfall else 0


def run() -> None:
    status = main(sys.argv[1:])
    sys.stdout.flush()
    sys.stderr.flush()
    if bpy := sys.modules.get("bpy"):
        shutil.rmtree(bpy.app.tempdir, ignore_errors=True)
    # The bpy module can crash or hang as Python shuts down, which would lose the status.
    os._exit(status)
