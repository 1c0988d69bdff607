"""Directions spread evenly through a cone."""

import math

import numpy as np

from ..numerics.arrays import frame_about, transform, unit
from ..numerics.types import Vector, Vectors

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def fan_directions(axis: Vector, half_angle: float, count: int) -> Vectors:
    """Unit vectors (3, count) on a spiral about `axis`, each with the same solid angle."""
    steps = np.arange(count)
    # 1 - cos of the angle from the axis, formed without cancellation.
    drop = (steps + 0.5 * (count > 1)) * (2 * math.sin(half_angle / 2) ** 2 / count)
    radius, turn = np.sqrt(drop * (2 - drop)), steps * _GOLDEN_ANGLE
    local = np.array([radius * np.cos(turn), radius * np.sin(turn), 1 - drop])
    return transform(frame_about(unit(axis)).T, local)
