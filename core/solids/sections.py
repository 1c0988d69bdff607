"""Flat convex sections bounded by straight edges and conic arcs, many at once.

An arc from a to b, with middle m and half chord u, is the curve m + s u + t w for which
s^2 = (1 - t)(1 - k t). The `bulge` w leads to its farthest point. The `shape` k is below 0 for an
ellipse, 0 for a parabola, above 0 for a hyperbola and 1 for two straight lines. One set of formulas
serves them all, and stays accurate as one kind turns into the next.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import cross, divide, dot, join, length, pick, run_starts, sum_by, where
from ..numerics.lazy import cached_property
from ..numerics.tolerances import CHAIN_ERROR
from ..numerics.types import Array, Corners, Indices, Mask, Sizes, Values, Vectors

# Each halving of an arc quarters its height, so this many reach the limit of float64.
_MOST_HALVINGS = 24

Allowed = Callable[[Vectors, Indices], Values | float]
# An arc whose shape is this close to zero is a parabola, for which a formula cancels to nothing.
_PARABOLA = 1e-5


class _Halved(NamedTuple):
    shape: Values
    divisor: Values


def _halved_shape(shape: Values) -> _Halved:
    root = np.sqrt(1 - shape)
    return _Halved((1 - root) / (1 + root), 2 * (1 + root))


def _segment_ratio(shape: Values) -> Values:
    """The area between an arc and its chord over that of the tallest triangle in it.

    This is Archimedes' sum for the parabola, 4/3, carried over to any conic.
    """
    total, weight = np.zeros_like(shape), np.ones_like(shape)
    while np.abs(weight * shape).max(initial=0) > CHAIN_ERROR:
        total += weight
        halved, divisor = _halved_shape(shape)
        weight, shape = weight * (1 - shape) / divisor, halved
    return total + weight * (4 / 3 - 4 / 15 * shape)


@dataclass(frozen=True, eq=False)
class Sections:
    """Each entry is a corner and the edge that leaves it; a section's entries are consecutive."""

    points: Vectors
    # The triangle that the section is part of, ascending. Sections keep its winding.
    owner: Indices
    # True for an edge on the beam's surface, false for one on the triangle's border.
    rim: Mask
    bulge: Vectors
    shape: Values

    @classmethod
    def straight(cls, points: Vectors, owner: Indices, rim: Array) -> "Sections":
        return cls(points, owner, rim, np.zeros_like(points), np.zeros(len(owner)))

    @classmethod
    def of_triangles(cls, corners: Corners) -> "Sections":
        count = corners.shape[2]
        points = corners.transpose(1, 2, 0).reshape(3, -1)
        return cls.straight(points, np.arange(3 * count) // 3, np.zeros(3 * count, bool))

    def __len__(self) -> int:
        return len(self.owner)

    def subset(self, index: Indices) -> "Sections":
        return Sections(*(pick(getattr(self, field.name), index) for field in fields(self)))

    @classmethod
    def joined(cls, parts: list["Sections"]) -> "Sections":
        return cls(*(join([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def merged(self, other: "Sections") -> "Sections":
        """These sections and those of other triangles."""
        if not len(other):
            return self
        both = Sections.joined([self, other])
        return both.subset(both.owner.argsort(kind="stable"))

    @cached_property
    def starts(self) -> Indices:
        """The first entry of each section."""
        return where(run_starts(self.owner))

    @cached_property
    def following(self) -> Indices:
        following = np.arange(1, len(self) + 1)
        following[self.starts[1:] - 1], following[-1:] = self.starts[:-1], self.starts[-1:]
        return following

    @cached_property
    def ends(self) -> Vectors:
        return pick(self.points, self.following)

    def measure(self, count: int) -> Sizes:
        """The exact area and centroid of the section in each of `count` triangles."""
        bases = np.zeros((3, count))
        bases[:, pick(self.owner, self.starts)] = pick(self.points, self.starts)
        base = pick(bases, self.owner)
        start, end = self.points - base, self.ends - base
        areas = length(cross(start, end)) / 2
        moments = areas * (start + end) / 3
        arcs = where(np.any(self.bulge, axis=0))
        start, end, bulge, k = (pick(a, arcs) for a in (start, end, self.bulge, self.shape))
        ratio = _segment_ratio(k)
        segments = length(cross(end - start, bulge)) / 2 * ratio
        rise = np.where(np.abs(k) < _PARABOLA, 0.4, divide((1 + k) * ratio / 2 - 2 / 3, k * ratio))
        areas[arcs] += segments
        moments[:, arcs] += segments * ((start + end) / 2 + rise * bulge)
        total = sum_by(self.owner, areas, count)
        return Sizes(total, bases + divide(sum_by(self.owner, moments, count), total))

    def _halved_until(self, allowed: Allowed) -> "Sections":
        """With shorter arcs. `allowed(points, owner)` bounds their height near there."""
        sections = self
        for _ in range(_MOST_HALVINGS):
            half = (sections.ends - sections.points) / 2
            tops = sections.points + half + sections.bulge
            along = np.clip(divide(dot(sections.bulge, half), dot(half, half)), -1, 1)
            coarse = length(sections.bulge - along * half) > allowed(tops, sections.owner)
            if not coarse.any():
                break
            arcs = where(coarse)
            top, half, bulge, k = (
                pick(a, arcs) for a in (tops, half, sections.bulge, sections.shape)
            )
            halved, divisor = _halved_shape(k)
            sections = sections.subset(np.arange(len(sections)).repeat(coarse + 1))
            left = arcs + np.arange(len(arcs))
            sections.points[:, left + 1] = top
            for place, sign in ((left, 1), (left + 1, -1)):
                sections.bulge[:, place] = (bulge + sign * k * half) / divisor
                sections.shape[place] = halved
        return sections

    def flattened(self, allowed: Allowed) -> "Sections":
        """Polygons with corners on the arcs."""
        fine = self._halved_until(allowed)
        return Sections.straight(fine.points, fine.owner, fine.rim)

    def of_equal_area(self, allowed: Allowed) -> "Sections":
        """Convex polygons of exactly the same area: each short arc becomes a gable just over it."""
        fine = self._halved_until(allowed)
        # The halves of two straight lines have a bulge that only runs along their chord.
        chords = fine.ends - fine.points
        curved = length(cross(chords, fine.bulge)) > CHAIN_ERROR * dot(chords, chords)
        arcs = where(curved)
        rise = pick(fine.bulge, arcs) * _segment_ratio(pick(fine.shape, arcs))
        entries = np.arange(len(fine)).repeat(curved + 1)
        points = pick(fine.points, entries)
        points[:, arcs + np.arange(len(arcs)) + 1] = pick(fine.points + fine.ends, arcs) / 2 + rise
        return Sections.straight(points, pick(fine.owner, entries), pick(fine.rim, entries))

    def fan(self, centres: Vectors) -> Corners:
        """Corners (3, 3, entries) of the triangles from each section's centre to its edges."""
        return np.array([pick(centres, self.owner), self.points, self.ends])
