"""Points at which light is taken, and how far each must stand off its surface."""

from typing import NamedTuple

import numpy as np

from ..meshes.world import World
from ..numerics.arrays import dot, doubled_normal, length, pick, triangle_area, unit
from ..numerics.types import Indices, Values, Vector, Vectors

# Cycles works in single precision. These are about 8 of its steps for the roundings of a ray's
# test, and 2 for those of a transform.
_RAY_ERROR, _TRANSFORM_ERROR = 1e-6, 2.4e-7
# Clear of what was modelled to lie in the same plane: this share of a face, at most of one unit.
_FLUSH = 1e-5
# Nearer to the origin than this, single precision resolves 0.03 mm.
_NEAR = 256.0


class MeterPoints(NamedTuple):
    points: Vectors
    normals: Vectors
    # How far above its surface each is taken.
    lifts: Values


def far_offset(points: Vectors) -> Vector:
    """Where a renderer's origin should be: among the points, if they are at map coordinates."""
    if not points.size:
        return np.zeros(3)
    low, high = points.min(axis=1), points.max(axis=1)
    centre = np.rint((low + high) / 2).astype(np.float32).astype(np.float64)
    return centre * (np.abs(centre) > max(_NEAR, 2 * length(high - low)))


def lifts_on(world: World, ids: Indices, offset: Vector) -> Values:
    """For points on these triangles: by the error of each along its own normal."""
    ids, which = np.unique(ids, return_inverse=True)
    corners = world.triangles_of(ids)
    errors = _RAY_ERROR * np.abs(corners - offset[:, None]).max(axis=0)
    errors += _TRANSFORM_ERROR * world.rounding_of(ids)
    flush = _FLUSH * np.minimum(np.sqrt(triangle_area(corners)), 1)
    return pick(dot(np.abs(unit(doubled_normal(corners))), errors) + flush, which)


def free_lifts(points: Vectors, normals: Vectors, offset: Vector) -> Values:
    """For points that a user gives, which may have been rounded to single precision."""
    rounded = points.astype(np.float32)
    errors = np.spacing(np.abs(rounded)) * (rounded == points)
    errors += _RAY_ERROR * np.abs(points - offset[:, None])
    return dot(np.abs(normals), errors) + _FLUSH
