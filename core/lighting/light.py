"""A source as the core sees it, and the options of a lighting query."""

import math
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import divide, dot, length, transform
from ..numerics.types import Mask, Values, Vectors
from ..solids.beam import Beam


@dataclass(frozen=True)
class Options:
    """How to judge "lit". `max_distance` is a straight-line range in Blender units; 0 is none."""

    shadows: bool = True
    front_only: bool = False
    resolution: int = 512
    max_distance: float = 0.0

    def __post_init__(self) -> None:
        if not 16 <= self.resolution <= 4096:
            raise ValueError(f"resolution must be from 16 to 4096, not {self.resolution}")
        if not self.max_distance >= 0:
            raise ValueError(f"max_distance must be zero or more, not {self.max_distance}")


@dataclass(frozen=True, eq=False)
class Light:
    name: str
    beam: Beam
    # For each placement of the world: does it take this light, and does it block it?
    receivers: Mask
    occluders: Mask
    # In watts, as if it shone in all directions.
    power: float = 0.0
    # The share of the beam over which it fades, as a spot light's Blend.
    blend: float = 0.0

    def irradiance(self, points: Vectors, normals: Vectors) -> Values:
        """W/m2 at unshadowed `points` in the beam, given relative to the apex."""
        distance = length(points)
        result = divide(self.power / (4 * math.pi) * np.abs(dot(points, normals)), distance**3)
        if self.blend > 0:
            local = transform(self.beam.to_local, points)
            edge = math.cos(self.beam.half_angle)
            t = np.clip((divide(local[2], length(local)) - edge) / ((1 - edge) * self.blend), 0, 1)
            result *= t * t * (3 - 2 * t)
        return result
