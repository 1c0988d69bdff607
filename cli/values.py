"""Read the values of options as people type them."""

import argparse
import codecs
import math
import re
from collections.abc import Callable

_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*(\D*)")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


class Metres(float):
    """A length that was given with its unit, and so is not in Blender units."""


def number(
    low: float, high: float, example: str, units: dict[str, float] | None = None, kind: type = float
) -> Callable[[str], float]:
    """`units` gives the factor for each ending that may follow it."""
    factors = {"": 1.0, **(units or {})}

    def read(text: str) -> float:
        found = _NUMBER.fullmatch(text.strip().lower().replace("\u2212", "-"))
        why = "is not a number"
        if found and _THOUSANDS.fullmatch(found[1]):
            why = "has a comma that may be decimal or not"
        elif found and found[2] not in factors:
            why = "has an unknown unit"
        elif found:
            value = float(found[1].replace(",", ".")) * factors[found[2]]
            if low <= value <= high and (kind is not int or value.is_integer()):
                return kind(value) if found[2] or kind is int else value
            why = f"is not a {'whole ' * (kind is int)}number from {low:g} to {high:g}"
        raise argparse.ArgumentTypeError(f'"{text}" {why}. Write {example}')

    return read


def code_page(text: str) -> str:
    try:
        b"".decode(name := codecs.lookup(text).name)
    except LookupError as error:
        raise argparse.ArgumentTypeError(
            f'"{text}" is no code page. Write cp1251 or shift_jis'
        ) from error
    return name


_VAST = 1e30
COORDINATE = number(-_VAST, _VAST, "-1.5, 0,8 or 2e-3")
DISTANCE = number(0, _VAST, "12.5 or 80cm", {"m": 1, "cm": 0.01, "mm": 0.001, "km": 1000}, Metres)
SHARE = number(0, 1, "0.8 or 80%", {"%": 0.01})
_DEGREES = {**dict.fromkeys(("°", "º", "deg", "degrees"), 1.0), "rad": 180 / math.pi}
ANGLE = number(1, 180, "30 or 30°", _DEGREES)
LATITUDE = number(-90, 90, "51.5 or 33.9S", _DEGREES | {"n": 1, "°n": 1, "s": -1, "°s": -1})
BEARING = number(-360, 360, "13.4 or 0.13W", _DEGREES | {"e": 1, "°e": 1, "w": -1, "°w": -1})
HOURS = number(0, 24, "2 or 90min", {"h": 1, "min": 1 / 60})
POWER = number(0, _VAST, "100 or 100W", {"w": 1, "kw": 1000})
LUX = number(0, _VAST, "500 or 500lx", {"lx": 1, "lux": 1, "klx": 1000})
LEVEL = number(0, _VAST, "500 or 0,8", {"lx": 1, "lux": 1, "w/m²": 1})
EFFICACY = number(1e-3, _VAST, "683 or 120lm/W", {"lm/w": 1})
MINUTES = number(0, _VAST, "15 or 1h", {"min": 1, "h": 60, "s": 1 / 60})
DENSITY = number(0, _VAST, "125 or 125px/m", {"px/m": 1, "ppm": 1, "px/ft": 1 / 0.3048})
COUNT, SOURCES = number(1, 200, "6", kind=int), number(1, 4, "2", kind=int)
RESOLUTION = number(16, 4096, "512", kind=int)
SAMPLES = number(1, 65536, "96", kind=int)


def rejoined(words: list[str]) -> list[str]:
    """Put together what the shell parted at a space: 100 W, 15 %, and the frames 1 - 3."""
    joined: list[str] = []
    for word in words:
        last = joined[-1] if joined else ""
        is_unit = word.lower() in (
            "%",
            "°",
            "w",
            "kw",
            "lx",
            "lux",
            "cm",
            "mm",
            "min",
        ) and _NUMBER.fullmatch(last)
        goes_on = re.fullmatch(r"[-\u2013,x]\d*", word) or (
            word[:1].isdigit() and last.endswith(("-", "\u2013", ",", "x"))
        )
        if is_unit or (goes_on and joined[-2:-1] == ["--frames"]):
            joined[-1] += word
        else:
            joined.append(word)
    return joined
