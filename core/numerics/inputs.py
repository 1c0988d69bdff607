"""Check what callers pass to the public functions, and lay it out coordinate first."""

import numpy as np
from numpy.typing import ArrayLike

from .types import Array, Mesh


def as_floats(name: str, value: ArrayLike, tail: tuple[int, ...], finite: bool = True) -> Array:
    """`value` as float64 with the trailing shape `tail`."""
    try:
        array = np.asarray(value, np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a regular array of numbers") from error
    if tail and array.shape == (0,):
        return array.reshape(0, *tail)
    if array.shape[array.ndim - len(tail) :] != tail:
        wanted = ", ".join(map(str, tail))
        raise ValueError(f"{name} must have shape (..., {wanted}), not {array.shape}")
    if finite and not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return array


def as_one(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    array = as_floats(name, value, shape)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}")
    return array.copy()


def flatten_together(**arrays: tuple[Array, int]) -> tuple[tuple[int, ...], list[Array]]:
    """Broadcast the leading axes of (array, number of trailing axes) pairs, and move them last."""
    leading = {name: a.shape[: a.ndim - tail] for name, (a, tail) in arrays.items()}
    try:
        shape = np.broadcast_shapes(*leading.values())
    except ValueError as error:
        found = ", ".join(f"{name} {lead}" for name, lead in leading.items())
        raise ValueError(f"the leading axes do not broadcast: {found}") from error
    flat = []
    for array, tail in arrays.values():
        trailing = array.shape[array.ndim - tail :]
        rows = np.broadcast_to(array, shape + trailing).reshape(-1, *trailing)
        flat.append(np.ascontiguousarray(np.moveaxis(rows, 0, -1)))
    return shape, flat


def as_rays(
    origins: ArrayLike, directions: ArrayLike, t_max: ArrayLike, **others: tuple[Array, int]
) -> tuple[tuple[int, ...], list[Array]]:
    """The common leading shape, then origins, directions, t_max and `others`, flattened."""
    steps = as_floats("directions", directions, (3,))
    if not ((steps[..., 0] != 0) | (steps[..., 1] != 0) | (steps[..., 2] != 0)).all():
        raise ValueError("directions must not hold a zero vector")
    limits = as_floats("t_max", t_max, (), finite=False)
    if not (limits >= 0).all():
        raise ValueError("t_max must be zero or more")
    starts = as_floats("origins", origins, (3,))
    return flatten_together(origins=(starts, 1), directions=(steps, 1), t_max=(limits, 0), **others)


def as_triangles(triangles: ArrayLike) -> tuple[tuple[int, ...], Array]:
    """The leading shape, and corners (3, 3, n)."""
    shape, (corners,) = flatten_together(triangles=(as_floats("triangles", triangles, (3, 3)), 2))
    return shape, corners


def as_mesh(vertices: ArrayLike, triangles: ArrayLike) -> Mesh:
    """Vertices (3, v) and vertex numbers (3, n)."""
    points = as_floats("vertices", vertices, (3,))
    if points.ndim != 2:
        raise ValueError(f"vertices must have shape (v, 3), not {points.shape}")
    numbers = np.asarray(triangles)
    if numbers.size == 0:
        numbers = np.empty((0, 3), np.intp)
    if numbers.ndim != 2 or numbers.shape[1] != 3:
        raise ValueError(f"triangles must have shape (n, 3), not {numbers.shape}")
    if numbers.dtype.kind not in "iu":
        raise ValueError(f"triangles must hold integer vertex numbers, not {numbers.dtype}")
    if numbers.size and not 0 <= numbers.min() <= numbers.max() < len(points):
        raise ValueError(f"triangles must hold vertex numbers from 0 to {len(points) - 1}")
    return Mesh(np.ascontiguousarray(points.T), np.ascontiguousarray(numbers.T, np.intp))


def restore(shape: tuple[int, ...], flat: Array) -> Array:
    """Undo `flatten_together` on a result."""
    return np.moveaxis(flat, -1, 0).reshape(shape + flat.shape[:-1])
