"""Messages for the user."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple


class ConecastError(ValueError):
    """Bad input. The message names the object or option, and the remedy."""


class Words(NamedTuple):
    """Cameras see what lights light."""

    lit: str
    source: str


LIGHTS, CAMERAS, MIXED = Words("lit", "light"), Words("seen", "camera"), Words("lit", "source")


def quoted(names: Iterable[str], most: int = 4) -> str:
    names = list(dict.fromkeys(names))
    shown = ", ".join(f'"{name}"' for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)


def unknown_name(name: str, known: Iterable[str]) -> ConecastError:
    names = {candidate.casefold(): candidate for candidate in known}
    near = [names[match] for match in get_close_matches(name.casefold(), names, 4, 0.5)]
    remedy = f"Did you mean {quoted(near)}?" if near else "Check its name in the Outliner"
    return ConecastError(f'There is no object named "{name}" in the scene. {remedy}')
