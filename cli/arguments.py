"""The command line's options. Nothing here needs Blender."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn


class UsageError(Exception):
    pass


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f'{message}. See "{self.prog} --help"')


def _between(low: float, high: float, kind: type = float) -> Callable[[str], float]:
    def number(text: str) -> float:
        value = kind(text)
        if not (math.isfinite(value) and low <= value <= high):
            raise argparse.ArgumentTypeError(f"{text} is not a finite number from {low} to {high}")
        return value

    return number


def share(text: str) -> float:
    value = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    if not 0 <= value <= 1:
        raise argparse.ArgumentTypeError(f"{text} is not a share, such as 0.8 or 80%")
    return value


_COORDINATE, _SIZE = _between(-1e30, 1e30), _between(0, 1e30)


def _add_common(parser: argparse.ArgumentParser, source: str, objects: str) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help=".blend, OBJ, STL, PLY, glTF, FBX or USD")
    add("--source", action="append", default=[], metavar="NAME", help=f"{source}; repeatable")
    add("--object", action="append", default=[], metavar="NAME", help=f"{objects}; repeatable")
    add("--range", type=_SIZE, default=0.0, metavar="DISTANCE", help="where light ends")
    add("--frames", help="such as 1-250, 1-250x5 or 1,8,20 (default: the current frame)")
    add("--output", type=Path, metavar="PATH", help="also write the report to a .json or .csv file")
    add("--save", type=Path, metavar="PATH", help="write a .blend copy with the result applied")


def _add_lit(parser: argparse.ArgumentParser) -> None:
    _add_common(
        parser,
        "a light, camera or Cone empty (default: all visible spot lights)",
        "a mesh to report on (default: all visible meshes)",
    )
    add = parser.add_argument
    point = ("X", "Y", "Z")
    add("--spot", type=_COORDINATE, nargs=3, metavar=point, help="add a spot light here")
    add("--aim", type=_COORDINATE, nargs=3, metavar=point, help="its target (default: the origin)")
    add(
        "--spot-size", type=_between(1, 180), metavar="DEGREES", help="its full angle (default: 45)"
    )
    add("--power", type=_SIZE, metavar="WATTS", help="its power (default: 1000)")
    add("--blend", type=_between(0, 1), help="the softness of its edge (default: 0.15)")
    add(
        "--coverage",
        type=str.upper,
        choices=("ANY", "FULL", "NONE"),
        default="ANY",
        help="count the faces with any part lit, the full face lit, or none of it",
    )
    add("--no-shadows", dest="shadows", action="store_false", help="let nothing block the light")
    add("--front-only", action="store_true", help="count only light on the front of faces")
    add(
        "--resolution",
        type=_between(16, 4096, int),
        default=512,
        help="find lit patches 2/RESOLUTION of the beam's width across (default: %(default)s)",
    )
    add("--face-indices", action="store_true", help="list the counted faces by number")
    add(
        "--min-coverage",
        type=share,
        metavar="SHARE",
        help="exit with status 3 if less of any object's area is lit in any frame; 0.8 or 80%%",
    )


def _add_probe(parser: argparse.ArgumentParser) -> None:
    _add_common(
        parser,
        "an empty, light or camera to cast from (default: all visible arrow empties)",
        "an object that rays can hit (default: all that are visible)",
    )
    add = parser.add_argument
    add(
        "--ray",
        type=_COORDINATE,
        nargs=6,
        action="append",
        default=[],
        metavar=("X", "Y", "Z", "DX", "DY", "DZ"),
        help="cast from this origin in this direction; repeatable",
    )
    add("--all-hits", action="store_true", help="go on through every surface")
    add("--volumes", metavar="COLLECTION", help="treat its convex meshes as volumes")


def parse(argv: list[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="conecast",
        description="Report on light and rays in a scene, as JSON on standard output.",
        allow_abbrev=False,
    )
    commands = parser.add_subparsers(dest="command", required=True)
    _add_lit(commands.add_parser("lit", help="which faces the lights reach", allow_abbrev=False))
    _add_probe(commands.add_parser("probe", help="what rays hit", allow_abbrev=False))
    arguments = parser.parse_args(argv)
    if arguments.command == "lit":
        for name, default in (
            ("aim", [0, 0, 0]),
            ("spot_size", 45),
            ("power", 1e3),
            ("blend", 0.15),
        ):
            if getattr(arguments, name) is None:
                setattr(arguments, name, default)
            elif arguments.spot is None:
                parser.error(f"--{name.replace('_', '-')} needs --spot")
        if arguments.spot == arguments.aim:
            parser.error("--aim must be another point than --spot")
    return arguments
