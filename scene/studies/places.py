"""The place and the days of a sun study."""

import datetime
import math
import numbers
import re
from dataclasses import dataclass
from typing import Any, TypeAlias

import bpy

from ...core.directions.sun import Arc, Site, arcs_of, check_place
from ..common.errors import ConecastError

__all__ = ["Dates", "Site", "Study", "days_of", "north_of", "site_of_add_on"]

Day: TypeAlias = datetime.date | str
Dates: TypeAlias = Day | tuple[Day, Day] | list[Day]
# A longer range is taken on so many days, evenly spread.
_MOST_DAYS = 32
_ADD_ON = "sun_pos_properties"


def site_of_add_on(scene: bpy.types.Scene) -> Site | None:
    """That of Sun Position, if it is set up. A file keeps it while the add-on is off."""
    stored = scene.bl_system_properties_get() if bpy.app.version >= (5, 0) else scene
    names = "latitude", "longitude", "north_offset"
    if own := getattr(scene, _ADD_ON, None):
        values = [getattr(own, name, 0.0) for name in names]
    elif hasattr(own := stored and stored.get(_ADD_ON), "to_dict"):
        values = [own.get(name, 0.0) for name in names]
    else:
        return None
    latitude, longitude, north = values
    return Site(latitude, longitude, math.degrees(north)) if latitude or longitude else None


def north_of(scene: bpy.types.Scene) -> float:
    """The command line has no sidebar."""
    holder = getattr(scene, "conecast", None) or site_of_add_on(scene)
    return float(holder.north) if holder else 0.0


def _day(given: Any) -> datetime.date:
    if isinstance(given, datetime.date):
        return datetime.date(given.year, given.month, given.day)
    try:
        parts = re.fullmatch(r"\s*(\d{4})[-/.](\d\d?)[-/.](\d\d?)\s*", str(given))
        return datetime.date(*map(int, parts.groups() if parts else (0, 0, 0)))
    except ValueError as error:
        raise ConecastError(
            f'"{given}" is no date. Write the year, month and day, as 2026-03-21'
        ) from error


def days_of(dates: Dates) -> tuple[datetime.date, datetime.date]:
    """The first and the last. No date is 21 March of this year."""
    given = list(dates) if isinstance(dates, tuple | list) else [dates]
    if len(given) not in (1, 2):
        raise ConecastError("Give one date, or the first and the last of a range")
    first = _day(given[0] or datetime.date(datetime.date.today().year, 3, 21))
    if (last := _day(given[-1] or first) if len(given) > 1 else first) < first:
        raise ConecastError(f"The range ends on {last}, before it starts. Give a later last date")
    return first, last


@dataclass(frozen=True)
class Study:
    site: Site
    first: datetime.date
    last: datetime.date
    step_minutes: float
    # In degrees.
    min_altitude: float

    def __post_init__(self) -> None:
        try:
            check_place(*self.site[:2])
        except ValueError as error:
            raise ConecastError(str(error)) from error
        for name, value, low, high in (
            ("north", self.site.north, -720, 720),
            ("step_minutes", self.step_minutes, 0.1, 1440),
            ("min_altitude", self.min_altitude, 0, 90),
        ):
            if not (isinstance(value, numbers.Real) and low <= float(value) <= high):
                raise ConecastError(f"{name} must be from {low} to {high}, not {value}")

    def arcs(self) -> list[Arc]:
        span = (self.last - self.first).days + 1
        count = min(span, _MOST_DAYS)
        days = [
            self.first + datetime.timedelta((2 * k + 1) * span // (2 * count)) for k in range(count)
        ]
        return arcs_of(self.site, days, self.step_minutes, self.min_altitude)

    @property
    def place_text(self) -> str:
        latitude, longitude, _ = self.site
        parts = (latitude, "NS"), (longitude, "EW")
        return ", ".join(f"{abs(angle):.2f}° {sides[angle < 0]}" for angle, sides in parts)

    @property
    def dates_text(self) -> str:
        return (
            f"on {self.first}"
            if self.first == self.last
            else f"a day from {self.first} to {self.last}"
        )
