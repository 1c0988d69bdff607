"""Pictures of painted triangles among grey ones, by casting a ray for each pixel."""

import struct
import zlib
from typing import NamedTuple

import numpy as np

from ...core.casting.cast import FirstHit, first_hits
from ...core.numerics.arrays import doubled_normal, expand, length, pick, transform, unit, where
from ...core.numerics.types import (
    Array,
    Corners,
    Indices,
    Mask,
    Matrix,
    Mesh,
    Segments,
    Values,
    Vector,
    Vectors,
    Weights,
)
from ..common.palette import Scale, as_srgb
from ..preview.picture import shades

# Parallel rays are cast from this many times the scene's size away.
_FAR = 1e4
# A picture has one palette: shades of the scale, greys, then these.
_SHADES, _GREYS = 236, 16
_SECTION, _EDGE, _CONTOUR, _NOTHING = range(252, 256)
# What would hide more than this share of the painted surfaces is left out.
_MOST_HIDDEN = 0.75
# As a share of the scene; and the step that spreads whole numbers most evenly over it.
_PARTING, _GOLDEN = 2e-5, 0.618034


class Eye(NamedTuple):
    position: Vector
    # Its right, up and back, as columns.
    axes: Matrix
    # Left, right, bottom and top, at distance 1.
    window: Array

    @classmethod
    def from_afar(cls, position: Vector, axes: Matrix, window: Array, size: float) -> "Eye":
        return cls(position + axes[:, 2] * _FAR * size, axes, window / (_FAR * size))

    def pixels(self, size: int) -> tuple[int, int]:
        """Across and down, if the longer side has so many."""
        sides = np.diff(self.window)[::2]
        columns, rows = np.rint(size * sides / sides.max()).clip(1).astype(int).tolist()
        return columns, rows

    def sees(self, points: Vectors, size: int) -> Array:
        """(2, n): where they are in its picture, from the top left."""
        x, y, z = transform(self.axes.T, points - self.position[:, None])
        (left, right, bottom, top), (columns, rows) = self.window, self.pixels(size)
        return np.array(
            [(x / -z - left) / (right - left) * columns, (top + y / z) / (top - bottom) * rows]
        )


class Surfaces(NamedTuple):
    corners: Corners
    # Outlines run between triangles that differ in this.
    owners: Indices
    # (3, n): at each corner; zero for those that are not painted.
    values: Weights

    def subset(self, index: Indices) -> "Surfaces":
        return Surfaces(*(pick(column, index) for column in self))


def _png(pixels: Array, palette: Array) -> bytes:
    def chunk(kind: bytes, data: bytes) -> bytes:
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = struct.pack(">IIBBBBB", *pixels.shape[::-1], 8, 3, 0, 0, 0)
    rows = zlib.compress(np.pad(pixels.astype(np.uint8), ((0, 0), (1, 0))).tobytes())
    parts = (b"IHDR", header), (b"PLTE", palette.tobytes()), (b"IDAT", rows), (b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*part) for part in parts)


def cast(corners: Corners, eye: Eye, size: int) -> FirstHit:
    """With the shape of the picture, from its top row down."""
    (left, right, bottom, top), (columns, rows) = eye.window, eye.pixels(size)
    x, y = np.meshgrid((np.arange(columns) + 0.5) / columns, (np.arange(rows) + 0.5) / rows)
    local = np.array([left + x * (right - left), top - y * (top - bottom), -np.ones_like(x)])
    points = np.hstack(list(corners)) - eye.position[:, None]
    mesh = Mesh(points, np.arange(points.shape[1], dtype=np.int32).reshape(3, -1))
    hits = first_hits(
        mesh, np.zeros((3, 1)), transform(eye.axes, local.reshape(3, -1)), np.full(x.size, np.inf)
    )
    return FirstHit(*(column.reshape(x.shape) for column in hits))


def _changes(values: Array, by: float = 0) -> Mask:
    """Where a pixel differs from the one above it or to its left."""
    down, across = (
        np.abs(np.diff(values, axis=k, prepend=values.take([0], k))) > by for k in (-2, -1)
    )
    return down | across


class _Layer(NamedTuple):
    """Each has the shape of the picture."""

    depths: Values
    values: Values
    shades: Values
    owners: Indices
    normals: Array

    @classmethod
    def of(cls, surfaces: Surfaces, eye: Eye, size: int) -> "_Layer":
        # Surfaces that coincide would show as noise, so each object is moved a little nearer.
        extent = length(np.ptp(surfaces.corners, axis=(0, 2))) if surfaces.owners.size else 0
        shifts = eye.axes[:, 2:] * (_PARTING * extent * (surfaces.owners * _GOLDEN % 1))
        triangle, t, u, v = cast(surfaces.corners + shifts, eye, size)
        # A miss takes the last of each column.
        (a, b, c), normals, owners, shade = (
            np.pad(one, [(0, 0)] * (one.ndim - 1) + [(0, 1)])[..., triangle]
            for one in (
                surfaces.values.astype(float),
                np.abs(unit(doubled_normal(surfaces.corners))),
                surfaces.owners + 1,
                shades(surfaces.corners),
            )
        )
        return cls(t, a + u * (b - a) + v * (c - a), shade, owners, normals)

    def edges(self, eye: Eye) -> Mask:
        """Shapes are told apart by outlines, as shading would falsify the colours."""
        met = self.owners > 0
        pixel = self.depths[met].mean() * np.ptp(eye.window[:2]) / met.shape[1] if met.any() else 0
        steps = _changes(np.where(met, self.depths, 0), 25 * pixel)
        return _changes(self.owners) | _changes(self.normals, 0.45).any(axis=0) | steps


def _strokes(lines: Segments, eye: Eye, size: int) -> tuple[Indices, Indices]:
    """The rows and columns of their pixels, two wide."""
    (start, end), limits = (eye.sees(ends, size) for ends in lines), np.array(eye.pixels(size))
    shows = (np.maximum(start, end) > 0) & (np.minimum(start, end) < limits[:, None])
    near = where(shows[0] & shows[1])
    start, steps = pick(start, near), pick(end - start, near)
    counts = np.abs(steps).max(axis=0).clip(0, 20 * size).astype(np.intp) + 2
    line, number = expand(0 * counts, counts)
    points = pick(start, line) + pick(steps, line) * (number / pick(counts - 1, line))
    corners = np.array([[-0.5, 0.5, -0.5, 0.5], [-0.5, -0.5, 0.5, 0.5]])
    points = np.floor(points[:, None] + corners[..., None]).reshape(2, -1).astype(np.intp)
    x, y = points[:, ((points >= 0) & (points < limits[:, None])).all(axis=0)]
    return y, x


class Drawing(NamedTuple):
    painted: Surfaces
    context: Surfaces
    scale: Scale
    with_contours: bool
    # Whether the context shows through what is painted, as furniture does under a work plane.
    is_sheer: bool
    # Where a plan cuts through walls and furniture.
    sections: Segments = np.empty((2, 3, 0))

    def png(self, eye: Eye, size: int) -> bytes:
        front, back = (_Layer.of(one, eye, size) for one in (self.painted, self.context))
        # Where the two lie in one surface, the paint wins.
        pixel = np.ptp(eye.window[:2]) / front.depths.shape[1]
        is_met = front.owners > 0
        shows = is_met & (front.depths * (1 - pixel) <= back.depths)
        is_hiding = shows.sum() < (1 - _MOST_HIDDEN) * is_met.sum()
        shows = is_met if is_hiding else shows
        scale, table = self.scale, self.scale.table
        if scale.top is not None:
            table = table[np.linspace(0, len(table) - 1, _SHADES).round().astype(int)]
        colors = scale._replace(table=table).rows(front.values)
        if self.with_contours and scale.levels:
            colors[_changes(np.searchsorted(scale.levels, front.values))] = _CONTOUR
        greys = _SHADES + np.rint(back.shades * (_GREYS - 1)).astype(np.intp)
        pixels = np.where(shows, colors, np.where(back.owners > 0, greys, _NOTHING))
        behind = back.edges(eye) & (~shows | (self.is_sheer and not is_hiding))
        pixels[_changes(1 * shows) | (front.edges(eye) & shows) | behind] = _EDGE
        pixels[_strokes(self.sections, eye, size)] = _SECTION
        palette = np.full((256, 3), 255, np.uint8)
        palette[: len(table)] = np.rint(255 * as_srgb(table))
        palette[_SHADES:_SECTION] = np.linspace(110, 240, _GREYS)[:, None]
        palette[_SECTION], palette[_EDGE] = 0, 60 if scale.top is None else 130
        return _png(pixels, palette)
