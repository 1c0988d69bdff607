"""A source as the core sees it, and the options of a lighting query."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import divide, dot, inverse, length, transform
from ..numerics.memo import key_of
from ..numerics.tolerances import TURN_ERROR
from ..numerics.types import Array, Mask, Matrix, Values, Vectors
from ..photometry.table import Table
from ..solids.beam import Beam

# A flux is summed over so many rings round the axis, at these turns.
_RINGS, _TURNS = 360, (np.arange(72) + 0.5) * (math.pi / 36)

# Where a fisheye has no pixels at all, it counts as having so many.
_BLUNTEST = 1e-9


@dataclass(frozen=True)
class Options:
    """How to judge "lit". `max_distance` is a straight-line range in Blender units; 0 is none."""

    shadows: bool = True
    front_only: bool = False
    resolution: int = 512
    max_distance: float = 0.0
    all_lights: bool = False
    min_share: float = 0.0
    through_glass: bool = False
    method: str = "GEOMETRY"
    indirect: bool = False
    samples: int = 96
    efficacy: float = 683.0
    min_lux: float = 0.0
    include_hidden: bool = False
    min_density: float = 0.0

    def __post_init__(self) -> None:
        for name, allowed, holds in (
            ("resolution", "from 16 to 4096", 16 <= self.resolution <= 4096),
            ("max_distance", "zero or more", self.max_distance >= 0),
            ("min_share", "from 0 to 1", 0 <= self.min_share <= 1),
            ("method", "GEOMETRY or CYCLES", self.method in ("GEOMETRY", "CYCLES")),
            ("samples", "a whole number from 1 to 65536", self.samples in range(1, 65537)),
            ("efficacy", "above zero", 0 < self.efficacy < math.inf),
            ("min_lux", "zero or more", self.min_lux >= 0),
            ("min_density", "zero or more", 0 <= self.min_density < math.inf),
        ):
            if not holds:
                raise ValueError(f"{name} must be {allowed}, not {getattr(self, name)}")


class Web(NamedTuple):
    """A table that multiplies a light's intensity."""

    table: Table
    # From directions in the world to the table's.
    to_table: Matrix
    # True if the beam is narrowed to where the table gives light.
    ends_beam: bool = False


@dataclass(frozen=True, eq=False)
class Light:
    name: str
    beam: Beam
    # For each placement of the world: does it take this light, and does it block it?
    receivers: Mask
    occluders: Mask
    # In watts, as if it shone in all directions; for parallel rays, in W/m2.
    power: float = 0.0
    # The share of the beam over which it fades, as a spot light's Blend.
    blend: float = 0.0
    # True for a flat emitter, whose beam is its spread.
    is_flat: bool = False
    # The bits of Shape.clear that let its rays through.
    passes: int = 0
    # For a flat emitter, (2, 3): from its centre to the middles of two adjacent sides.
    half_sides: Array | None = None
    # What the eye sees of its colour, over the mean of R, G and B.
    luminance: float = 1.0
    web: Web | None = None
    # A camera's pixels per metre: at a depth of 1, or anywhere for parallel rays. A panorama's are
    # this times its web, at a distance of 1.
    sharpness: float = 0.0

    @property
    def glow_key(self) -> bytes:
        """Of all that its brightness depends on, besides its beam."""
        numbers = np.array(
            [self.power, self.blend, self.is_flat, self.luminance, self.sharpness], np.float64
        )
        return key_of(numbers, *((self.web.table.key, *self.web[1:]) if self.web else ()))

    @property
    def half_spread(self) -> float:
        """Of a flat emitter."""
        return math.pi / 2 if self.web and self.web.ends_beam else self.beam.half_angle

    @property
    def to_the_eye(self) -> "Light":
        """Its irradiance is this one's illuminance, over the efficacy."""
        return replace(self, power=self.power * self.luminance, luminance=1.0)

    def intensity(self, points: Vectors) -> Values | float:
        """W/sr towards `points` in the beam, given relative to the apex."""
        if not self.web:
            return self._bare_intensity(points)
        shape = self.web.table.towards(transform(self.web.to_table, points))
        return self._bare_intensity(points) * shape

    def coarseness(self, points: Vectors) -> Values:
        """A camera's metres for each pixel, on something that faces it."""
        if self.beam.is_parallel:
            return np.full(points.shape[1], 1 / self.sharpness)
        if not self.web:
            return dot(self.beam.to_local[2], points) / self.sharpness
        x, y, z = transform(self.web.to_table, points)
        table, angles = self.web.table, np.degrees(np.arctan2(np.hypot(x, y), -z))
        sharpness = self.sharpness * np.interp(angles, table.gammas, table.candela[0])
        return length(points) / np.maximum(sharpness, _BLUNTEST)

    def flux(self) -> float:
        """In watts, of a light that shines from a point."""
        edges = np.linspace(0, self.beam.half_angle, _RINGS + 1)
        polar, turn = np.meshgrid((edges[1:] + edges[:-1]) / 2, _TURNS)
        own = np.array([np.sin(polar) * np.cos(turn), np.sin(polar) * np.sin(turn), np.cos(polar)])
        # A scaled light stretches the solid angles of its own space.
        to_world = inverse(self.beam.to_local)
        ways = transform(to_world, own.reshape(3, -1))
        values = self.intensity(ways) * abs(np.linalg.det(to_world)) / length(ways) ** 3
        return float(
            2 * math.pi * values.reshape(polar.shape).mean(axis=0) @ -np.diff(np.cos(edges))
        )

    def _bare_intensity(self, points: Vectors) -> Values | float:
        if not (self.blend or self.is_flat):
            return self.power / (4 * math.pi)
        local, half = transform(self.beam.to_local, points), self.half_spread
        z = divide(local[2], distances := length(local))
        if self.is_flat and half > math.pi / 2 - TURN_ERROR:
            return self.power / math.pi * np.maximum(z, 0)
        if self.is_flat:
            slope, across = math.tan(half), divide(np.hypot(*local[:2]), distances)
            return self.power / math.pi * np.maximum(z * slope - across, 0) / (slope - half)
        t = np.clip((z - math.cos(half)) / ((1 - math.cos(half)) * self.blend), 0, 1)
        return self.power / (4 * math.pi) * t * t * (3 - 2 * t)

    def irradiance(self, points: Vectors, normals: Vectors) -> Values:
        """W/m2 at unshadowed `points` in the beam, given relative to the apex."""
        slant = np.abs(dot(self.beam.rays_to(points), normals))
        if self.beam.is_parallel:
            return self.power * slant
        square = dot(points, points)
        return divide(self.intensity(points) * slant, square * np.sqrt(square))
