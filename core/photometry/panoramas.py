"""What panoramic cameras see, and how sharply. Ahead is -Z, and up is +Y.

Their fields are not convex, so a small hood round the camera blocks the rest.
"""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..numerics.arrays import divide, join
from ..numerics.lazy import cached_property
from ..numerics.types import Array, Mask, Mesh, Values, Vectors
from .table import Table, subdivided

# In radians: the steps of a hood along a curved edge, and elsewhere.
_FINE, _COARSE = math.pi / 64, math.pi / 5
# In radians: angles this close are one, and a hood keeps this clear of the beam's own edge.
_SAME, _CLEAR = 1e-4, 0.02


def _sheet(points: Array, wanted: Mask | bool = True) -> Mesh:
    """From a grid (3, rows, columns), and which of its cells to take."""
    numbers = np.arange(points[0].size).reshape(points.shape[1:])
    a, b, c, d = numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:]
    quads = np.array([a, b, c, d])[:, np.broadcast_to(wanted, a.shape)]
    return Mesh(points.reshape(3, -1), join([quads[:3], quads[[0, 2, 3]]]).astype(np.int32))


def _polar(angles: Array, turns: Array) -> Array:
    return np.array(
        np.broadcast_arrays(
            np.sin(angles) * np.cos(turns), np.sin(angles) * np.sin(turns), -np.cos(angles)
        )
    )


def _round_table(angles: Values, values: Values) -> Table:
    return Table(np.array([0.0, 360]), np.degrees(angles), np.tile(values, (2, 1)))


@dataclass(frozen=True, eq=False)
class Equirectangular:
    # The least and the greatest, in radians.
    longitudes: tuple[float, float]
    latitudes: tuple[float, float]
    pixels: tuple[float, float]
    half_angle = math.pi

    @cached_property
    def sharpness(self) -> Table:
        """Pixels for each radian, the coarser way."""
        spans = np.ptp([self.longitudes, self.latitudes], axis=1)
        return _round_table(np.array([0, math.pi]), np.full(2, (self.pixels / spans).min()))

    def holds(self, ways: Vectors) -> Mask:
        (west, east), (south, north), (x, y, z) = self.longitudes, self.latitudes, ways
        across, up = np.arctan2(x, -z), np.arctan2(y, np.hypot(x, z))
        return (across >= west) & (across <= east) & (up >= south) & (up <= north)

    def hood(self) -> Mesh:
        """Of radius 1."""
        across, up = (
            subdivided(np.unique(np.clip([-end, *limits, end], -end, end)), step)
            for limits, end, step in (
                (self.longitudes, math.pi, _FINE),
                (self.latitudes, math.pi / 2, _COARSE),
            )
        )
        a, b = np.meshgrid(across, up, indexing="ij")
        points = np.array([np.sin(a) * np.cos(b), np.sin(b), -np.cos(a) * np.cos(b)])
        middles = points[:, :-1, :-1] + points[:, 1:, 1:] + points[:, 1:, :-1] + points[:, :-1, 1:]
        is_wide = np.minimum.outer(np.diff(across), np.diff(up)) > _SAME
        return _sheet(points, ~self.holds(middles) & is_wide)


@dataclass(frozen=True, eq=False)
class Fisheye:
    # From the axis out: angles, and how far from the sensor's middle each falls.
    angles: Values
    radii: Values
    # Half of the sensor's width and height, and the pixels in one such unit.
    half_sensor: tuple[float, float]
    pitch: float

    @property
    def half_angle(self) -> float:
        """Of a convex beam that holds it."""
        last = float(self.angles[-1])
        return min(last, math.pi / 2) if last < math.pi / 2 + _SAME else math.pi

    @cached_property
    def sharpness(self) -> Table:
        outward = np.gradient(self.radii, self.angles, edge_order=2)
        around = divide(self.radii, np.sin(self.angles), np.inf)
        return _round_table(self.angles, self.pitch * np.minimum(outward, np.abs(around)).clip(0))

    def _rim(self, turns: Values) -> Values:
        width, height = self.half_sensor
        nearness = np.maximum(np.abs(np.cos(turns)) / width, np.abs(np.sin(turns)) / height)
        return np.interp(1 / nearness, self.radii, self.angles)

    def holds(self, ways: Vectors) -> Mask:
        x, y, z = ways
        return np.arctan2(np.hypot(x, y), -z) <= self._rim(np.arctan2(y, x))

    def hood(self) -> Mesh:
        corner = math.atan2(*self.half_sensor[::-1])
        knots = np.array(
            [0, corner, math.pi - corner, math.pi + corner, 2 * math.pi - corner, 2 * math.pi]
        )
        rim = self._rim(turns := subdivided(knots, _FINE / 2))
        is_free = rim > self.half_angle - _SAME
        rim = np.minimum(
            np.where(is_free, rim + _CLEAR * (np.roll(is_free, 1) & np.roll(is_free, -1)), rim),
            math.pi,
        )
        angles = np.linspace(rim, math.pi, 5)
        return _sheet(_polar(angles, turns % (2 * math.pi)), not is_free.all())


Lens: TypeAlias = Equirectangular | Fisheye


def hood_of(lens: Lens, radius: float, coarsest: float) -> Mesh:
    """With a far side too, if its zone of so many units a pixel is no sphere."""
    (points, triangles), table = lens.hood(), lens.sharpness
    points = radius * points
    if coarsest and np.ptp(table.candela) > _SAME * table.candela.max():
        angles = subdivided(np.radians(table.gammas[[0, -1]]), _FINE)[:, None]
        reaches = coarsest * np.interp(np.degrees(angles), table.gammas, table.candela[0])
        far = _sheet(_polar(angles, np.linspace(0, 2 * math.pi, 129) % (2 * math.pi)) * reaches)
        points, triangles = (
            join([points, far.vertices]),
            join([triangles, far.triangles + points.shape[1]]),
        )
    return Mesh(points, triangles)
