"""A sun light that follows a place, a date and a time of day."""

import datetime
import math
from typing import NamedTuple

import bpy
import mathutils
import numpy as np
from bpy.types import Object

from ...core.directions.sun import Site
from ...core.numerics.arrays import length
from ...core.numerics.types import Values, Vector, Vectors
from ..common.palette import color
from ..preview.picture import Label, Marks, Picture
from ..write.new_objects import add_object

# The custom property that marks it: the centre and radius of its dome, and its Strength by day.
SUN = "conecast_sun"
_STRENGTH, _LEAST_RADIUS = 3.0, 2.0


class Clock(NamedTuple):
    site: Site
    day: datetime.date
    # Hours ahead of UTC.
    zone: float

    def sun(self, hours: Values) -> Vectors:
        return self.site.sun(self.day, hours - self.zone + self.site.longitude / 15)


def suns_in(objects: list[Object]) -> list[Object]:
    return [
        i for i in objects if i.type == "LIGHT" and len(getattr(i.get(SUN), "to_list", list)()) == 5
    ]


def add_sun(corners: Vectors) -> Object:
    """On a dome over these points."""
    low, high = corners.min(axis=1), corners.max(axis=1)
    centre, radius = (*(low + high)[:2] / 2, low[2]), 0.6 * float(length(high - low))
    item = add_object("Sun", bpy.data.lights.new("Sun", "SUN"), centre)
    item.data.energy, item[SUN] = (
        _STRENGTH,
        np.array([*centre, max(radius, _LEAST_RADIUS), _STRENGTH]).tolist(),
    )
    return item


def move_sun(item: Object, clock: Clock, hour: float) -> None:
    """At night it gives no light."""
    if item.library or item.data.library:
        return
    way, centre, radius = clock.sun(np.array([hour]))[:, 0], np.array(item[SUN][:3]), item[SUN][3]
    turn = mathutils.Vector(way).to_track_quat("Z", "Y")
    item.matrix_world = mathutils.Matrix.LocRotScale(centre + radius * way, turn, None)
    item[SUN][4] = item.data.energy or item[SUN][4]
    item.data.energy = item[SUN][4] * bool(way[2] > 0)


def path_picture(owner: int, centre: Vector, radius: float, clock: Clock) -> Picture:
    """The day's path above the horizon, with its hours, and the horizon with north."""
    picture = Picture()
    path, hours = clock.sun(np.linspace(0, 24, 289)), clock.sun(np.arange(24.0))
    turns = np.linspace(0, 2 * math.pi, 73) + math.radians(clock.site.north)
    horizon = np.array([np.sin(turns), np.cos(turns), 0 * turns])
    for line, name, size in ((path, "lit", 3), (horizon, "outline", 1)):
        pairs = np.array([line[:, :-1], line[:, 1:]])[..., (line[2, :-1] >= 0) & (line[2, 1:] >= 0)]
        points = radius * pairs.transpose(2, 0, 1).reshape(-1, 3)
        picture.marks += [Marks(owner, "LINES", centre, points, color(name), size)] * bool(
            len(points)
        )
    for hour, way in enumerate(hours.T):
        picture.labels += [Label(centre + radius * way, f"{hour}:00", owner)] * bool(way[2] > 0)
    picture.labels.append(Label(centre + radius * horizon[:, 0], "N", owner))
    return picture
