"""The command line's options. Nothing here needs Blender."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from ..core.lighting.light import Options
from .values import (
    ANGLE,
    BEARING,
    COORDINATE,
    COUNT,
    DENSITY,
    DISTANCE,
    EFFICACY,
    HOURS,
    LATITUDE,
    LEVEL,
    LUX,
    MINUTES,
    POWER,
    RESOLUTION,
    SAMPLES,
    SHARE,
    SOURCES,
    code_page,
    rejoined,
)

_DEFAULTS = Options()
# Of the light that --spot adds.
_SPOT = {"aim": [0, 0, 0], "spot_size": 45, "power": 1000, "blend": 0.15}


class UsageError(Exception):
    pass


_EXAMPLES = {"--spot": "0 -2.5 4", "--aim": "0 0 1", "--ray": "0 0 4 0 0 -1", "--frames": "1-250x5"}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings, allow_abbrev=False)
        # By itself, argparse takes -1e-3, -0,5 and -2-2 for options.
        self._negative_number_matcher = re.compile(r"-[.,]?\d")

    def error(self, message: str) -> NoReturn:
        for flag, example in _EXAMPLES.items():
            message += f", as in {flag} {example}" * message.startswith(
                f"argument {flag}: expected"
            )
        raise UsageError(f'{message}. See "{self.prog} --help"')


def _add_files(parser: argparse.ArgumentParser, objects: str) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help=".blend, OBJ, STL, PLY, glTF, FBX or USD")
    add("--object", action="append", default=[], metavar="NAME", help=f"{objects}; repeatable")
    add("--output", type=Path, metavar="PATH", help="also write the report to .html, .json or .csv")
    add("--save", type=Path, metavar="PATH", help="write a .blend copy with the result applied")
    add(
        "--encoding",
        type=code_page,
        metavar="NAME",
        help="of text that is not Unicode (default: cp1252)",
    )
    add("--up", type=str.upper, choices=("Y", "Z"), default="", help="of an OBJ file (default: Y)")
    add("--through-glass", action="store_true", help="let light and cameras through glass")
    add("--include-hidden", action="store_true", help="count what only the viewport hides")


def _add_shadows(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--no-shadows", dest="shadows", action="store_false", help="let nothing block the light")
    add(
        "--resolution",
        type=RESOLUTION,
        default=_DEFAULTS.resolution,
        help="how much detail is followed before sampling (default: %(default)s)",
    )


def _add_common(parser: argparse.ArgumentParser, source: str, objects: str) -> None:
    _add_files(parser, objects)
    add = parser.add_argument
    add("--source", action="append", default=[], metavar="NAME", help=f"{source}; repeatable")
    add("--range", type=DISTANCE, default=0.0, metavar="DISTANCE", help="where light ends")
    add(
        "--min-density",
        type=DENSITY,
        default=0.0,
        metavar="PX/M",
        help="where a camera's view ends",
    )
    add("--frames", help="such as 1-250, 1-250x5 or 1,8,20 (default: the current frame)")
    add(
        "--method",
        type=str.upper,
        choices=("GEOMETRY", "CYCLES"),
        default=_DEFAULTS.method,
        help="how light is worked out",
    )
    add("--all-lights", action="store_true", help="use every light that renders, not only spots")
    add("--indirect", action="store_true", help="with Cycles, add bounces, the world and emission")
    add(
        "--samples",
        type=SAMPLES,
        default=_DEFAULTS.samples,
        help="with Cycles (default: %(default)s)",
    )
    add(
        "--efficacy",
        type=EFFICACY,
        default=_DEFAULTS.efficacy,
        help="lumens for each watt (default: %(default)s)",
    )


def _add_lit(parser: argparse.ArgumentParser, source: str) -> None:
    _add_common(parser, source, "an object to report on (default: all that are visible)")
    add = parser.add_argument
    point = ("X", "Y", "Z")
    add("--spot", type=COORDINATE, nargs=3, metavar=point, help="add a spot light here")
    add("--aim", type=COORDINATE, nargs=3, metavar=point, help="its target (default: the origin)")
    add(
        "--spot-size",
        type=ANGLE,
        metavar="DEGREES",
        help=f"its full angle (default: {_SPOT['spot_size']})",
    )
    add("--power", type=POWER, metavar="WATTS", help=f"its power (default: {_SPOT['power']})")
    add("--blend", type=SHARE, help=f"the softness of its edge (default: {_SPOT['blend']})")
    add(
        "--coverage",
        type=str.upper,
        choices=("ANY", "FULL", "NONE"),
        default="ANY",
        help="count the faces with any part lit, the full face lit, or none of it",
    )
    _add_shadows(parser)
    add("--front-only", action="store_true", help="count only light on the front of faces")
    add("--face-indices", action="store_true", help="list the counted faces by number")
    add(
        "--min-coverage",
        type=SHARE,
        metavar="SHARE",
        help="exit with status 3 if less of any object's area is lit in any frame; 0.8 or 80%%",
    )
    add(
        "--min-share",
        type=SHARE,
        default=0.0,
        metavar="SHARE",
        help="count a face as lit only if this much of it is",
    )
    add(
        "--min-lux",
        type=LUX,
        default=0.0,
        metavar="LUX",
        help="count a face as lit only at this mean; exit with status 3 if an object's mean is "
        "less",
    )
    add(
        "--step-minutes",
        type=MINUTES,
        default=0.0,
        metavar="MINUTES",
        help="the time between frames, for hours of sun",
    )
    add(
        "--display",
        type=str.upper,
        choices=("LIT", "COUNT", "IRRADIANCE", "DENSITY"),
        help="what the page's map shows (default: IRRADIANCE with --min-lux or Cycles, else LIT)",
    )
    add("--unit", type=str.upper, choices=("LUX", "WATTS"), default="LUX", help="on the page")
    add("--scale-max", type=LEVEL, default=0.0, metavar="VALUE", help="the top of its color scale")
    add("--contours", action="store_true", help="draw lines of equal light on it")
    add("--edition", choices=("2014", "2025"), default="2014", help="of its bands of pixel density")


def _add_place(parser: argparse.ArgumentParser) -> None:
    """Its report is that of `lit`, under the kept and the new sources."""
    _add_lit(parser, "the camera or light to copy; with --aim-only, one of those to aim")
    add = parser.add_argument
    add("--mount", metavar="NAME", help="the mesh that the copies go on")
    add("--selected-faces", action="store_true", help="use only its selected faces")
    goal = parser.add_mutually_exclusive_group(required=True).add_argument
    goal("--count", type=COUNT, metavar="N", help="add so many")
    goal(
        "--share", type=SHARE, default=0.0, help="add as few as cover this, else exit with status 3"
    )
    goal("--aim-only", action="store_true", help="add none, and aim the sources where they are")
    add("--min-sources", type=SOURCES, default=1, metavar="N", help="that must reach each place")
    add(
        "--keep",
        type=str.upper,
        choices=("OTHERS", "ALL", "NONE"),
        default="OTHERS",
        help="which sources count towards the cover",
    )
    for action in parser._actions:
        if action.dest in (
            *_SPOT,
            "spot",
            "frames",
            "step_minutes",
            "method",
            "indirect",
            "samples",
        ):
            action.help = argparse.SUPPRESS


def _add_probe(parser: argparse.ArgumentParser) -> None:
    _add_common(
        parser,
        "an empty, light or camera to cast from (default: all visible arrow empties)",
        "an object that rays can hit (default: all that are visible)",
    )
    add = parser.add_argument
    add(
        "--ray",
        type=COORDINATE,
        nargs=6,
        action="append",
        default=[],
        metavar=("X", "Y", "Z", "DX", "DY", "DZ"),
        help="cast from this origin in this direction; repeatable",
    )
    add("--all-hits", action="store_true", help="go on through every surface")
    add("--volumes", metavar="COLLECTION", help="treat its convex meshes as volumes")


def _add_sun(parser: argparse.ArgumentParser) -> None:
    _add_files(parser, "an object to report on (default: all that are visible)")
    _add_shadows(parser)
    add, place = parser.add_argument, "(default: that of Sun Position in the file)"
    add("--latitude", type=LATITUDE, metavar="DEGREES", help=f"north of the equator {place}")
    add("--longitude", type=BEARING, metavar="DEGREES", help=f"east of Greenwich {place}")
    add(
        "--north",
        type=BEARING,
        metavar="DEGREES",
        help="clockwise from +Y (default: the same, or 0)",
    )
    add("--date", required=True, help="such as 2026-03-21")
    add("--last-date", default="", metavar="DATE", help="of a range, for the mean of a day")
    add(
        "--step-minutes",
        "--sun-step",
        type=MINUTES,
        default=10.0,
        metavar="MINUTES",
        help="default: %(default)g",
    )
    add(
        "--min-altitude",
        type=LATITUDE,
        default=0.0,
        metavar="DEGREES",
        help="from which the sun counts",
    )
    add(
        "--min-hours",
        type=HOURS,
        default=2.0,
        metavar="HOURS",
        help="that count as sunny (default: 2)",
    )
    add(
        "--min-coverage",
        type=SHARE,
        default=0.0,
        metavar="SHARE",
        help="exit with status 3 if less of any object is sunny",
    )
    add("--contours", action="store_true", help="draw lines of equal hours on the page")


def parse(argv: list[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="conecast",
        description="Report on light and rays in a scene, as JSON on standard output.",
    )
    commands = parser.add_subparsers(dest="command", required=True)
    _add_lit(
        commands.add_parser("lit", help="which faces the lights reach"),
        "a light, camera or Cone empty (default: all visible spot lights)",
    )
    _add_probe(commands.add_parser("probe", help="what rays hit"))
    _add_sun(commands.add_parser("sun", help="hours of sun, from a place and a date"))
    _add_place(commands.add_parser("place", help="where copies of a camera or light cover most"))
    arguments = parser.parse_args(rejoined(argv))
    if arguments.command == "place":
        if not (arguments.count or arguments.share or arguments.aim_only):
            parser.error("--share must be above zero")
        if arguments.spot or arguments.frames or arguments.method != "GEOMETRY":
            parser.error("place goes by the Geometry method on one frame, and takes no --spot")
        if not arguments.source or not (
            arguments.aim_only or (arguments.mount and len(arguments.source) == 1)
        ):
            parser.error("place needs one --source and a --mount, or sources and --aim-only")
    if arguments.command == "lit":
        for name, default in _SPOT.items():
            if getattr(arguments, name) is None:
                setattr(arguments, name, default)
            elif arguments.spot is None:
                parser.error(f"--{name.replace('_', '-')} needs --spot")
        if arguments.spot == arguments.aim:
            parser.error("--aim must be another point than --spot")
    return arguments
