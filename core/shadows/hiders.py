"""Prove things dark: a convex figure is, if all its corners lie behind one large face.

Points are in a space where all rays leave the origin.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import cross, dot, length, pick, position_keys, where
from ..numerics.tolerances import CHAIN_ERROR
from ..numerics.types import Array, Corners, Indices, Vectors

# One bit of a number for each.
_MOST_HIDERS = 32
# So many of the largest triangles are tried, on so many of the points.
_TRIED, _SAMPLE = 128, 400
# In steradians: a smaller triangle is not worth trying.
_SMALLEST = 1e-3
# A hider must hide this share of the points that the earlier ones have not.
_WORTHWHILE = 0.004


class Hiders(NamedTuple):
    """Each is two triangles that share a side, or one twice."""

    # (k, 4, 3): a point is between the outer sides if its products with these are positive.
    sides: Array
    # (k, 2, 3): its products with these are its distances over those of the triangles.
    depths: Array
    # It is behind them if those are more than this.
    behind: float

    def _hide(self, number: int, points: Vectors) -> Array:
        first, second = (dot(row, points) for row in self.depths[number])
        hidden = np.minimum(first, second) > self.behind
        for side in self.sides[number]:
            hidden &= dot(side, points) > CHAIN_ERROR * first
        return hidden

    def bits(self, points: Vectors) -> Indices:
        """For each point, a bit for each hider that it is behind."""
        found = np.zeros(points.shape[1:], np.uint32)
        for number in range(len(self.sides)):
            found |= self._hide(number, points) * np.uint32(1 << number)
        return found


def _paired(corners: Corners) -> tuple[Array, Array]:
    """Each with the triangle across its longest side, where that widens it as the origin sees."""
    lengths = length((np.roll(corners, 1, axis=0) - np.roll(corners, -1, axis=0)).swapaxes(0, 1))
    # Turned so that the first corner is the one opposite that side.
    turn = (lengths.argmax(axis=0) + np.arange(3)[:, None]) % 3
    a, b, c = np.take_along_axis(corners, turn[:, None], axis=0)
    rows = np.array([cross(b, c), cross(c, a), cross(a, b)]) / dot(cross(b - a, c - a), a)
    keys = position_keys(b) + position_keys(c)
    widens = (keys[:, None] == keys) & (dot(rows[0][..., None], a[:, None]) < 0)
    is_paired, own = widens.any(axis=1), np.arange(len(keys))
    partner = np.where(is_paired, widens.argmax(axis=1), own)
    further = np.where(is_paired, pick(rows[1:], partner), rows[:1])
    sides, depths = np.concatenate([rows[1:], further]), rows.sum(axis=0)
    return sides.transpose(2, 0, 1), np.array([depths, pick(depths, partner)]).transpose(2, 0, 1)


def find_hiders(corners: Corners, points: Vectors, behind: float) -> Hiders:
    """Those among these opaque triangles that hide the most of the `points`."""
    (a, b, c), (x, y, z) = corners, length(corners.swapaxes(0, 1))
    spread = x * y * z + dot(a, b) * z + dot(b, c) * x + dot(c, a) * y
    volumes = np.abs(dot(cross(b - a, c - a), a))
    angles = 2 * np.arctan2(volumes, spread) * (volumes > _SMALLEST**2 * x * y * z)
    largest = (-angles).argsort(kind="stable")[:_TRIED]
    if not len(largest := largest[pick(angles, largest) > _SMALLEST]) or not points.size:
        return Hiders(np.empty((0, 4, 3)), np.empty((0, 2, 3)), behind)
    sides, depths = _paired(pick(corners, largest))
    points = points[:, :: points.shape[1] // _SAMPLE + 1]
    between, distances = (np.einsum("kri,in->krn", rows, points) for rows in (sides, depths))
    hides = (between.min(axis=1) > 0) & (distances.min(axis=1) > behind)
    chosen: list[int] = []
    while len(chosen) < _MOST_HIDERS:
        best = int((gains := hides.sum(axis=1)).argmax())
        if gains[best] <= _WORTHWHILE * points.shape[1]:
            break
        chosen.append(best)
        hides = pick(hides, where(~hides[best]))
    return Hiders(sides[chosen], depths[chosen], behind)
