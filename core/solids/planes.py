"""Planes (k, 4) of convex solids, with outward unit normals, for `ray_convex`."""

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import corners_of, dot, doubled_normal, length
from ..numerics.inputs import as_mesh, as_one
from ..numerics.tolerances import TINY
from ..numerics.types import Array, Planes, Vector
from .beam import Beam
from .cone import split_matrix

# A mesh may be this share of its size away from convex, which allows for single precision.
_FLATNESS = 1e-5
_PAIRS_AT_ONCE = 1 << 22
# In steradians: a gap this small in a closed mesh is only rounding.
_GAP = 1e-4


def _moved(planes: Planes, offset: Vector) -> Planes:
    planes = planes / length(planes.T)[:, None]
    planes[:, 3] -= planes[:, :3] @ offset
    return planes


def box_planes(low: ArrayLike, high: ArrayLike, matrix: ArrayLike | None = None) -> Array:
    """The box from `low` to `high`, moved by a 4x4 `matrix`; in the order -X, +X, -Y, ... +Z."""
    start, stop = as_one("low", low, (3,)), as_one("high", high, (3,))
    if (start > stop).any():
        raise ValueError("low must not exceed high on any axis")
    position, to_local = split_matrix(np.eye(4) if matrix is None else matrix)
    axes = to_local * np.array([[1], [1], [-1]])
    rows = [
        row
        for axis, least, most in zip(axes, start, stop, strict=True)
        for row in ([*-axis, least], [*axis, -most])
    ]
    return _moved(np.array(rows), position)


def frustum_planes(matrix: ArrayLike, window: ArrayLike, near: float, far: float) -> Array:
    """A view along the local -Z of `matrix`; `window` is (left, right, bottom, top) at distance 1.

    The order is right, left, top, bottom, then near (unless 0) and far (unless infinite).
    """
    left, right, bottom, top = as_one("window", window, (4,))
    if not (left < right and bottom < top):
        raise ValueError("window must satisfy left < right and bottom < top")
    if not 0 <= near < far:
        raise ValueError(f"distances must satisfy 0 <= near < far, not {near} and {far}")
    beam = Beam.of_frustum(matrix, window, near, far)
    return _moved(beam.planes, beam.apex)


def mesh_planes(vertices: ArrayLike, triangles: ArrayLike, name: str = "the mesh") -> Array:
    """The distinct planes of a closed convex mesh, whichever way its faces are wound.

    Raises ValueError, which calls the mesh `name`, if it is concave, open or flat.
    """
    points, numbers = as_mesh(vertices, triangles)
    if not numbers.size:
        raise ValueError(f"{name} has no faces")
    used = np.unique(numbers)
    centre = points[:, used].mean(axis=1)
    points = points - centre[:, None]
    size = length(points[:, used]).max()
    corners = corners_of(points, numbers)
    normals = doubled_normal(corners)
    areas = length(normals)
    longest = length((corners - np.roll(corners, 1, axis=0)).swapaxes(0, 1)).max(axis=0)
    solid = areas > _FLATNESS * size * longest
    normals, areas = normals[:, solid] / areas[solid], areas[solid]
    heights = dot(normals, corners[0][:, solid])
    if not solid.any() or np.abs(heights).max() <= _FLATNESS * size:
        raise ValueError(f"{name} is flat")
    normals *= np.where(heights < 0, -1, 1)
    heights = np.abs(heights)
    # The plane of a thin triangle is known less well.
    allowed = _FLATNESS * size * (1 + 0.05 * size * longest[solid] / areas)
    step = max(_PAIRS_AT_ONCE // len(used), 1)
    for start in range(0, len(heights), step):
        part = slice(start, start + step)
        farthest = (normals[:, part].T @ points[:, used]).max(axis=1)
        if (farthest > heights[part] + allowed[part]).any():
            raise ValueError(f"{name} is concave")
    # Seen from inside, a closed surface fills the whole sphere of directions.
    a, b, c = corners / np.maximum(length(corners.swapaxes(0, 1)), TINY)[:, None]
    volumes = np.abs(dot(a, np.cross(b, c, axis=0)))
    if 2 * np.arctan2(volumes, 1 + dot(a, b) + dot(b, c) + dot(c, a)).sum() < 4 * np.pi - _GAP:
        raise ValueError(f"{name} is open")
    _, distinct = np.unique(np.round(normals.T / _FLATNESS) + 0.0, axis=0, return_index=True)
    return _moved(np.vstack([normals, -heights]).T[np.sort(distinct)], centre)
