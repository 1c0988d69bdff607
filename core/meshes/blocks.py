"""A large mesh in blocks of neighbouring triangles, so that a narrow beam can skip most of it."""

import numpy as np

from ..numerics.arrays import expand, join, length, pick, transform, where
from ..numerics.parallel import map_chunks
from ..numerics.tolerances import TINY_SINGLE
from ..numerics.types import Indices, Matrix, Triangles, Values, Vectors
from ..solids.beam import Beam

# Cells along the longest side; their numbers fit in 16 bits, for which NumPy sorts in linear time.
_CELLS = 40


class Blocks:
    def __init__(self, positions: Vectors, triangles: Triangles) -> None:
        low = positions.min(axis=1, keepdims=True)
        size = max(float((positions - low).max()), TINY_SINGLE) / (_CELLS - 0.01)
        x, y, z = ((positions - low) / size).astype(np.uint16)
        cells = pick((x * _CELLS + y) * _CELLS + z, triangles[0])
        self._order = cells.argsort(kind="stable").astype(np.int32)
        counts = np.bincount(cells)
        present = where(counts)
        self._counts = pick(counts, present)
        self._starts = self._counts.cumsum() - self._counts

        def extent(part: slice) -> Values:
            a, b, c = pick(positions, triangles[:, part]).swapaxes(0, 1)
            return np.maximum(length(b - a), length(c - a))

        # A block holds the triangles whose first corner is in one cell.
        extents = pick(join(map_chunks(extent, triangles.shape[1])), self._order)
        self._radii = np.maximum.reduceat(extents, self._starts) * 1.001 + 0.87 * size
        self._centres = low + (np.array(np.unravel_index(present, [_CELLS] * 3)) + 0.5) * size

    def near(self, beam: Beam, matrix: Matrix) -> Indices | None:
        """The triangles that may touch the beam, in order; None if that is a large part of them."""
        linear, offset = matrix[:3, :3], (matrix[:3, 3] - beam.apex)[:, None]
        centres = transform(linear, self._centres) + offset
        found = where(beam.may_touch_balls(centres, self._radii * np.linalg.norm(linear, 2)))
        counts = pick(self._counts, found)
        if counts.sum() > len(self._order) / 5:
            return None
        return np.sort(pick(self._order, expand(pick(self._starts, found), counts)[1]))
