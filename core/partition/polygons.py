"""Convex polygons inside triangles, many at once, and their division by lines."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import barycentric, divide, expand, join, length, pick, triangle_area, where
from ..numerics.lazy import cached_property
from ..numerics.tolerances import TINY
from ..numerics.types import Array, Corners, Indices, Mask, Places, Values, Vectors

# In (u, v), a point this close to a line is on it.
ON_LINE = 1e-12


class Lines(NamedTuple):
    """A place's height over a line is its dot product with the unit `normal`, less `offset`."""

    normal: Places
    offset: Values

    @classmethod
    def through(cls, places: Places, normals: Places) -> "Lines":
        normals = normals / np.maximum(np.abs(normals), TINY)
        return cls(normals, (places * normals.conj()).real)

    def heights(self, index: Indices, places: Places) -> Values:
        heights = (places * pick(self.normal, index).conj()).real - pick(self.offset, index)
        heights[np.abs(heights) <= ON_LINE] = 0
        return heights


def locate(corners: Corners, places: Places) -> Vectors:
    return (
        corners[0]
        + places.real * (corners[1] - corners[0])
        + places.imag * (corners[2] - corners[0])
    )


def places_of(points: Vectors, corners: Corners) -> Places:
    _, u, v = barycentric(points, corners)
    return u + 1j * v


class Halves(NamedTuple):
    polygons: "Polygons"
    # For each: the polygon that it is part of, and whether it is above the line.
    parent: Indices
    above: Mask


class Fan(NamedTuple):
    """Triangles that tile polygons."""

    # (3, n).
    places: Places
    polygon: Indices


@dataclass(frozen=True, eq=False)
class Polygons:
    # An entry for each corner, anticlockwise, polygon after polygon.
    corners: Places
    # The line that the edge from each corner lies on. Side k of the triangle is -1 - k.
    lines: Indices
    # An entry for each polygon.
    sizes: Indices
    triangle: Indices

    @classmethod
    def whole(cls, triangles: Indices) -> "Polygons":
        count = len(triangles)
        corners, sides = np.tile([0, 1, 1j], count), np.tile([-1, -2, -3], count)
        return cls(corners, sides, np.full(count, 3), triangles)

    @classmethod
    def joined(cls, parts: list["Polygons"]) -> "Polygons":
        return cls(*(join([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def starts(self) -> Indices:
        return self.sizes.cumsum() - self.sizes

    @cached_property
    def owner(self) -> Indices:
        """The polygon of each corner."""
        return np.arange(len(self)).repeat(self.sizes)

    @cached_property
    def following(self) -> Indices:
        following = np.arange(1, len(self.corners) + 1)
        following[self.starts + self.sizes - 1] = self.starts
        return following

    def subset(self, index: Indices) -> "Polygons":
        sizes = pick(self.sizes, index)
        entries = (pick(self.starts, index) - sizes.cumsum() + sizes).repeat(sizes)
        entries += np.arange(len(entries))
        corners, lines = pick(self.corners, entries), pick(self.lines, entries)
        return Polygons(corners, lines, sizes, pick(self.triangle, index))

    def total(self, values: Array, combine: np.ufunc = np.add) -> Array:
        """Combine the values at each polygon's corners."""
        return combine.reduceat(values, self.starts, axis=-1) if len(self) else values

    @cached_property
    def shares(self) -> Values:
        """Each one's share of its triangle's area."""
        offsets = self.corners - pick(self.corners, self.starts).repeat(self.sizes)
        return np.maximum(self.total((offsets.conj() * pick(offsets, self.following)).imag), 0)

    @cached_property
    def centres(self) -> Places:
        return self.total(self.corners) / self.sizes

    def widths(self, corners: Corners) -> Values:
        """About the least width of each, on the triangles with these `corners`."""
        steps = pick(self.corners, self.following) - self.corners
        first, second = corners[1:] - corners[0]
        sides = steps.real * pick(first, self.owner) + steps.imag * pick(second, self.owner)
        return divide(2 * self.shares * triangle_area(corners), self.total(length(sides)))

    def fan(self) -> Fan:
        polygon, second = expand(self.starts + 1, self.sizes - 2)
        entries = np.array([pick(self.starts, polygon), second, second + 1])
        return Fan(pick(self.corners, entries), polygon)

    def halved(self, lines: Lines, numbers: Indices) -> Halves:
        """Divide polygon k by line numbers[k]. A side with nothing on it gives no polygon."""
        owner, following, count = self.owner, self.following, len(self.corners)
        number = pick(numbers, owner)
        start = lines.heights(number, self.corners)
        end = pick(start, following)
        # For the side below and the side above: each corner, then its edge's crossing.
        kept = np.empty((2, count, 2), bool)
        present = self.total(start, np.minimum) < 0, self.total(start, np.maximum) > 0
        kept[0, :, 0] = (start <= 0) & pick(present[0], owner)
        kept[1, :, 0] = (start >= 0) & pick(present[1], owner)
        kept[:, :, 1] = start * end < 0
        slots = where(kept.ravel())
        above, crossing = slots >= 2 * count, where(slots & 1 == 1)
        entry = (slots >> 1) - count * above
        corners, labels = pick(self.corners, entry), pick(self.lines, entry)
        edge = pick(entry, crossing)
        a, b, height = (
            pick(corners, crossing),
            pick(self.corners, pick(following, edge)),
            pick(start, edge),
        )
        corners[crossing] = a + (b - a) * (height / (height - pick(end, edge)))
        # Where an edge goes over to the other side, the polygon goes on along the line.
        on_line = pick(start, entry) == 0
        on_line[crossing] = True
        ahead = pick(end, entry)
        turns = where(on_line & np.where(above, ahead < 0, ahead > 0))
        labels[turns] = pick(number, pick(entry, turns))
        sizes = np.bincount(pick(owner, entry) + len(self) * above, minlength=2 * len(self))
        halves = where(sizes > 0)
        parent = halves % max(len(self), 1)
        polygons = Polygons(corners, labels, pick(sizes, halves), pick(self.triangle, parent))
        return Halves(polygons, parent, halves >= len(self))
