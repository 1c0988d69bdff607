"""Run Conecast beside its peers, and print medians and ratios as Markdown tables."""

import argparse
import os
import platform
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parent.parent / "tools"))

import checkout

_ON_DENSE_MESHES = "against_peers", "scaling", "cliffs", "crowds"
PARTS = *_ON_DENSE_MESHES, "rooms", "releases", "drags", "rigs", "cycles", "sun", "placing"


def main() -> None:
    parser = argparse.ArgumentParser(prog="dev.py bench", description=__doc__)
    parser.add_argument("--model", type=Path, metavar="FILE", help="subdivide this for the peers")
    parser.add_argument(
        "--room",
        type=Path,
        metavar="FILE",
        action="append",
        default=[],
        help="add this .blend to the rooms",
    )
    parser.add_argument("--triangles", type=int, default=1_000_000, help="default: %(default)s")
    parser.add_argument("--runs", type=int, default=5, help="default: %(default)s")
    parser.add_argument("--only", choices=PARTS, action="append", help="run just this part")
    options = parser.parse_args()
    if options.triangles < 20_000 or options.runs < 1:
        parser.error("give at least 20000 triangles and 1 run")
    checkout.load()
    checkout.enable()
    import bpy
    import numpy

    from cases import Benchmark
    from conecast.scene import ConecastError

    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"Blender {bpy.app.version_string}, NumPy {numpy.__version__}, {machine}")
    benchmark = Benchmark(options.triangles, options.runs, options.model, options.room)
    try:
        for part in options.only or PARTS:
            getattr(benchmark, part)()
    except ConecastError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
    checkout.leave()
