"""Where the sun stands, by the short method of Jean Meeus in Astronomical Algorithms."""

import datetime
import math
import numbers
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import where
from ..numerics.types import Array, Values, Vector, Vectors

_EPOCH = datetime.datetime(2000, 1, 1, 12, tzinfo=datetime.UTC)
# In degrees and Julian centuries, from the constant term up.
_MEAN_LONGITUDE, _ANOMALY = (280.46646, 36000.76983, 3.032e-4), (357.52911, 35999.05029, -1.537e-4)
_CENTRE = (1.914602, -0.004817), (0.019993, -1.01e-4), (2.89e-4,)
_NODE, _OBLIQUITY = (125.04, -1934.136), (23.4392911, -0.0130042)
_ABERRATION, _NUTATION, _NODDING, _PARALLAX = 0.00569, 0.00478, 0.00256, 0.00244
# In degrees and days.
_SIDEREAL = 280.46061837, 360.98564736629
_MINUTES = 24 * 60


def check_place(latitude: float, longitude: float) -> None:
    if not all(isinstance(angle, numbers.Real) for angle in (latitude, longitude)):
        raise ValueError("latitude and longitude must be numbers of degrees")
    if not -90 <= latitude <= 90:
        raise ValueError(f"latitude must be from -90 to 90 degrees, not {latitude}")
    if not -360 <= longitude <= 360:
        raise ValueError(f"longitude must be from -360 to 360 degrees, not {longitude}")


def sun_at(latitude: float, longitude: float, days: Values) -> Vectors:
    """East, north and up, so many days after noon on 1 January 2000 in Greenwich."""

    def angle(terms: tuple[float, ...]) -> Values:
        return np.radians(np.polyval(terms[::-1], days / 36525))

    anomaly, node = angle(_ANOMALY), angle(_NODE)
    centre = sum(angle(terms) * np.sin(k * anomaly) for k, terms in enumerate(_CENTRE, 1))
    nutation = -math.radians(_NUTATION) * np.sin(node)
    along = angle(_MEAN_LONGITUDE) + centre - math.radians(_ABERRATION) + nutation
    tilt = angle(_OBLIQUITY) + math.radians(_NODDING) * np.cos(node)
    turn = np.radians(_SIDEREAL[0] + _SIDEREAL[1] * days + longitude) + nutation * np.cos(tilt)
    # Towards the meridian and to the east in the plane of the equator, and towards the pole.
    level = (np.cos(along) + 1j * np.sin(along) * np.cos(tilt)) * np.exp(-1j * turn)
    pole, sin, cos = (
        np.sin(along) * np.sin(tilt),
        *(f(math.radians(latitude)) for f in (math.sin, math.cos)),
    )
    up = level.real * cos + pole * sin - math.radians(_PARALLAX)
    ways = np.array([level.imag, pole * cos - level.real * sin, up])
    return ways / np.linalg.norm(ways, axis=0)


def _days(when: datetime.datetime) -> float:
    return (when - _EPOCH) / datetime.timedelta(days=1)


def sun_direction(latitude: float, longitude: float, when: datetime.datetime) -> Vector:
    """The unit vector to the sun: east, north, up. Angles are in degrees. It has no refraction."""
    check_place(latitude, longitude)
    if not isinstance(when, datetime.datetime) or when.utcoffset() is None:
        raise ValueError("when must be a datetime with a time zone, such as tzinfo=datetime.UTC")
    return sun_at(latitude, longitude, np.array([_days(when)]))[:, 0]


class Site(NamedTuple):
    """In degrees. `north` turns north clockwise from +Y."""

    latitude: float
    longitude: float
    north: float = 0.0

    def sun(self, day: datetime.date, hours: Values) -> Vectors:
        """In the scene's axes, at these hours of local mean time."""
        midnight = _days(datetime.datetime(day.year, day.month, day.day, tzinfo=datetime.UTC))
        offset = (
            (self.longitude + 180) % 360 - 180 if abs(self.longitude) > 180 else self.longitude
        ) / 360
        east, north, up = sun_at(self.latitude, self.longitude, midnight - offset + hours / 24)
        level = (east + 1j * north) * np.exp(-1j * math.radians(self.north))
        return np.array([level.real, level.imag, up])

    def daytimes(self, day: datetime.date, least: float) -> Array:
        """(k, 2): the hours between which it stands higher than this many degrees."""
        hours = np.linspace(0, 24, _MINUTES + 1)
        heights = self.sun(day, hours)[2] - math.sin(math.radians(least))
        turns = where(np.diff(heights > 0))
        times = hours[turns] + heights[turns] / (heights[turns] - heights[turns + 1]) / 60
        return np.array(
            [*[0.0] * int(heights[0] > 0), *times, *[24.0] * int(heights[-1] > 0)]
        ).reshape(-1, 2)


class Arc(NamedTuple):
    """The sun from its rising to its setting, in even steps."""

    # Where it rises, the middle of each step, and where it sets.
    ways: Vectors
    # What a step counts for, in hours.
    step: float


def arcs_of(site: Site, days: list[datetime.date], minutes: float, least: float) -> list[Arc]:
    """For the mean of the days. No step is longer than so many minutes."""
    arcs = []
    for day in days:
        for start, end in site.daytimes(day, least):
            count = max(math.ceil((end - start) * 60 / minutes), 1)
            hours = start + (end - start) * np.array([0, *(np.arange(count) + 0.5) / count, 1])
            arcs.append(Arc(site.sun(day, hours), (end - start) / count / len(days)))
    return arcs
