"""Where a mesh's vertices and edges stand against a beam's surface.

A vertex within single-precision error of the surface is on it, so a cut goes through that vertex.
"""

from typing import NamedTuple

import numpy as np

from ..meshes.world import Shape
from ..numerics.arrays import inverse, length, magnitude, pick, transform
from ..numerics.tolerances import TURN_ERROR
from ..numerics.types import Array, Edges, Mask, Matrix, Segments, Values, Vectors
from ..solids.beam import Beam

# A little over one step of single precision, in which a new vertex is stored.
_STORED = 1.5e-7


class Crossings(NamedTuple):
    """Where edges enter and leave a beam."""

    points: Segments
    # (2, n): which of them need a vertex.
    needed: Array


class Sides:
    """One beam on one mesh, which the invertible `matrix` places in the world."""

    def __init__(self, shape: Shape, matrix: Matrix, beam: Beam) -> None:
        self.triangles, self.beam = shape.triangles, beam
        self.polygons = shape.polygons_of(np.arange(shape.triangles.shape[1]))
        linear, self._offset = matrix[:3, :3], (matrix[:3, 3] - beam.apex)[:, None]
        self._to_local, self._stretch = inverse(linear), float(np.linalg.norm(linear, 2))
        # Relative to the apex.
        self.vertices = transform(linear, shape.positions.astype(np.float64)) + self._offset
        distance, noise = beam.distance(self.vertices), self.noise(self.vertices)
        self.outside, self._deep = distance > noise, distance < -noise

    def to_local(self, points: Vectors) -> Vectors:
        return transform(self._to_local, points - self._offset)

    def noise(self, points: Vectors) -> Values:
        """Single-precision error in the mesh's coordinates and in the light's direction."""
        return _STORED * self._stretch * magnitude(self.to_local(points)) + TURN_ERROR * length(
            points
        )

    def faces_inside(self, face_count: int) -> Mask:
        """The faces with no vertex outside, which are inside since the beam is convex."""
        inside = np.zeros(face_count, bool)
        inside[self.polygons] = True
        inside[self.polygons[pick(self.outside, self.triangles).any(axis=0)]] = False
        return inside

    def crossings(self, edges: Edges) -> Crossings:
        """Points (entry and exit, 3, n) on `edges` (2, n), and which of them need a vertex."""
        beam, (start, end) = self.beam, pick(self.vertices, edges).swapaxes(0, 1)
        step = end - start
        exact = np.clip(beam.span(start, step), 0, 1)
        middle = start + exact.mean(axis=0) * step
        noise = self.noise(middle)
        deep = (exact[0] < exact[1]) & (beam.distance(middle) < -noise)
        deep |= pick(self._deep, edges).any(axis=0)
        # An edge that lies along the surface keeps its span as the beam widens; a tangent does not.
        most = np.maximum(self.noise(start), self.noise(end))
        wide, wider = (np.clip(beam.span(start, step, most * k), 0, 1) for k in (1, 4))
        along = (wide[0] < wide[1]) & (wider[1] - wider[0] < 1.1 * (wide[1] - wide[0]))
        for side in (0, 1):
            # Come back to within the noise at that end, so that the new vertex is on the surface.
            close = beam.span(start, step, 0.7 * self.noise(start + wide[side] * step))
            kept = (close[0] <= close[1]) & (np.abs(close[side] - wide[side]) < 0.01)
            wide[side] = np.where(kept, close[side], wide[side])
        t = np.where(deep, exact, wide)
        needed = (deep | along) & pick(self.outside, edges) & (t > 0) & (t < 1)
        return Crossings(start + t[:, None] * step, needed)
