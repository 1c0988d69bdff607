"""One way to cast for every source: a projective map makes parallel rays leave a point.

It keeps planes flat and the order along each ray, so it changes no shadow.
"""

import numpy as np

from ..numerics.arrays import divide, dot, length, transform
from ..numerics.types import Array, PointSets, Values, Vectors
from ..solids.beam import Beam


class Perspective:
    """For a beam on these `vertices`. It leaves the points of a beam with an apex as they are."""

    def __init__(self, beam: Beam, vertices: Vectors) -> None:
        self._beam = beam
        # From the mapped space to one in which the beam is round or square, with +Z ahead.
        self.frame = np.eye(3) if beam.is_parallel else beam.to_local / length(beam.to_local[2])
        if beam.is_parallel:
            local = transform(beam.to_local, vertices if vertices.size else np.zeros((3, 1)))
            low, high = local.min(axis=1), local.max(axis=1)
            self._size = 1.001 * float((high - low).max()) or 1.0
            self._front = np.array([*(low + high)[:2] / 2, low[2]])[:, None]

    def __call__(self, points: Vectors) -> Vectors:
        if not self._beam.is_parallel:
            return points
        local = transform(self._beam.to_local, points) - self._front
        # Beyond the last vertex, depth no longer matters.
        scale = 1 / np.maximum(2 - local[2] / self._size, 0.5)
        local[2] = self._size
        return local * scale

    def entries(self, points: Vectors) -> Values:
        """Where the ray to each point passes the beam's near cap, as a multiple of its image."""
        cap, rays = self._beam.near_cap, self._beam.rays_to(points)
        back = divide(dot(cap, points) + cap[3], dot(cap, rays))
        return (
            self(points - back * rays)[2] / self(points)[2] if self._beam.is_parallel else 1 - back
        )

    def scales(self, images: PointSets) -> Array:
        """What turns barycentric weights on mapped corners (3, 3, n) into true ones."""
        return images[2] if self._beam.is_parallel else np.ones((1, 1))
