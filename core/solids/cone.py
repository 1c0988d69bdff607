"""The public cone: solid, closed and one-sided."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import frame_about, inverse, unit
from ..numerics.inputs import as_one
from ..numerics.types import Matrix, Vector

# Past this ratio of longest to shortest axis, a matrix has too few digits left to invert.
_WORST_CONDITION = 1e13


class Pose(NamedTuple):
    position: Vector
    to_local: Matrix


def split_matrix(matrix: ArrayLike) -> Pose:
    """A source's position, and the map from world directions to its own, with +Z ahead.

    Sources look along their local -Z, as Blender's lights and cameras do.
    """
    whole = as_one("matrix", matrix, (4, 4))
    if not np.allclose(whole[3], (0, 0, 0, 1)):
        raise ValueError("matrix must be affine, with the last row (0, 0, 0, 1)")
    scales = np.linalg.svd(whole[:3, :3], compute_uv=False)
    if scales[2] * _WORST_CONDITION <= scales[0]:
        raise ValueError("matrix must be invertible, but has a zero scale")
    return Pose(whole[:3, 3], inverse(whole[:3, :3]) * np.array([[1.0], [1.0], [-1.0]]))


class Cone:
    """The points within `half_angle` radians of `axis`, seen from `apex`.

    `near` and `far` cut it flat at those heights along the axis.
    """

    def __init__(
        self,
        apex: ArrayLike,
        axis: ArrayLike,
        half_angle: float,
        near: float = 0.0,
        far: float = math.inf,
    ) -> None:
        direction = as_one("axis", axis, (3,))
        if not direction.any():
            raise ValueError("axis must not be a zero vector")
        if not 0 < half_angle <= math.pi / 2:
            raise ValueError(f"half_angle must be in (0, pi/2] radians, not {half_angle}")
        if not 0 <= near < far:
            raise ValueError(f"heights must satisfy 0 <= near < far, not {near} and {far}")
        self.apex = as_one("apex", apex, (3,))
        self.axis = unit(direction / np.abs(direction).max())
        self.half_angle = float(half_angle)
        self.near = float(near)
        self.far = float(far)
        self.to_local = frame_about(self.axis)

    @classmethod
    def from_matrix(
        cls, matrix: ArrayLike, half_angle: float, near: float = 0.0, far: float = math.inf
    ) -> "Cone":
        """A cone along local -Z, moved by any invertible 4x4 `matrix`, such as a spot light's.

        The angle and the heights are local, so scale and shear make the cone elliptical.
        """
        apex, to_local = split_matrix(matrix)
        cone = cls(apex, inverse(to_local)[:, 2], half_angle, near, far)
        cone.to_local = to_local
        return cone

    def __repr__(self) -> str:
        return (
            f"Cone(apex={self.apex.tolist()}, axis={self.axis.tolist()}, "
            f"half_angle={self.half_angle}, near={self.near}, far={self.far})"
        )
