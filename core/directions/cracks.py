"""Lines that pass just outside the edges of a mesh, where its cracks are.

A crack can show thousands of faces, each so faintly that no ray from the face finds it. So these
lines are followed inwards. Most are bred from those that lately showed a new face.
"""

import numpy as np

from ..numerics.arrays import (
    corners_of,
    cross,
    doubled_normal,
    edge_keys,
    length,
    pick,
    position_keys,
    unit,
)
from ..numerics.types import Indices, Mask, Mesh, Values, Vectors

# An edge of one triangle gets so many times the lines of an edge that two share.
_OPEN = 1000
# How far outside the edge a line passes, as a share of the model's size.
_OFFSETS = 1e-6, 1e-4
# The most lines that are bred, as a share of all; and that share for each parent.
_BRED, _BRED_A_PARENT = 0.6, 0.005
# How a line differs from its parent: a factor on its offset, a share of its edge, and radians.
_WIDENINGS, _SLIDES, _TURNS = (0.5, 1.5), (0.02, 3), (0.02, 2)


def spread(rng: np.random.Generator, bounds: tuple[float, float], count: int) -> Values:
    """Evenly on a logarithmic scale."""
    return np.exp(rng.uniform(np.log(bounds[0]), np.log(bounds[1]), count))


class Cracks:
    """The mesh lies in a box of size 1."""

    def __init__(self, mesh: Mesh, rng: np.random.Generator) -> None:
        corners, self._rng = corners_of(*mesh), rng
        self._starts, ends = np.hstack(list(corners)), np.hstack(list(np.roll(corners, -1, axis=0)))
        self._spans = ends - self._starts
        self._outwards = unit(cross(self._spans, np.tile(doubled_normal(corners), 3)))
        keys = edge_keys(position_keys(self._starts), position_keys(ends))
        _, same, users = np.unique(keys, return_inverse=True, return_counts=True)
        self._weights = np.sqrt(length(self._spans)) * np.where(pick(users, same) == 1, _OPEN, 1)
        # A line is its edge's number, its offset, its share along the edge, and its direction.
        self._parents = self._lines = np.empty((6, 0))

    def lines(self, is_seen: Mask, count: int) -> tuple[Vectors, Vectors]:
        """A point and a direction for each, at edges of the triangles that are seen."""
        rng, known = self._rng, self._parents.shape[1]
        weights = self._weights * np.tile(is_seen, 3)
        bred = int(count * min(_BRED, _BRED_A_PARENT * known))
        fresh = count - bred if weights.any() else 0
        old = pick(self._parents, known - 1 - (known * rng.random(bred) ** 3).astype(np.intp))
        old[1] *= spread(rng, _WIDENINGS, bred)
        old[2] += (rng.random(bred) - old[2]) * spread(rng, _SLIDES, bred).clip(0, 1)
        old[3:] = unit(old[3:] + unit(rng.normal(size=(3, bred))) * spread(rng, _TURNS, bred))
        totals = weights.cumsum()
        new = [
            totals.searchsorted(np.sort(rng.random(fresh)) * totals[-1]),
            spread(rng, _OFFSETS, fresh),
            rng.random(fresh),
            *unit(rng.normal(size=(3, fresh))),
        ]
        self._lines = np.hstack([old, new])
        edges, (offsets, shares) = self._lines[0].astype(np.intp), self._lines[1:3]
        points = pick(self._starts, edges) + shares * pick(self._spans, edges)
        return points + offsets * pick(self._outwards, edges), self._lines[3:]

    def breed_from(self, numbers: Indices) -> None:
        """Those of the last lines that showed a new face."""
        self._parents = np.hstack([self._parents, pick(self._lines, numbers)])
