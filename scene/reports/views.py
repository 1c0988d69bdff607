"""Pictures of a query in plan and from the camera, by casting a ray for each pixel."""

import math
import struct
import zlib
from typing import NamedTuple

import bpy
import numpy as np

from ...core.casting.cast import FirstHit, first_hits
from ...core.numerics.arrays import dot, doubled_normal, length, pick, transform, unit, where
from ...core.numerics.types import Array, Corners, Indices, Mask, Matrix, Mesh, Vector
from ..common.palette import Scale, Style, as_srgb
from ..common.units import length_text, unit_scale
from ..queries.painting import Painting, paint
from ..queries.query import Query
from ..read.sources import camera_view, source_kind

_SIZE = 900
# Parallel rays are cast from this many times the scene's size away.
_FAR = 1e4
# A picture has one palette: shades of the scale, then these.
_SHADES, _EDGE, _CONTOUR, _NOTHING = 253, 253, 254, 255
# As in an architect's plan, what is above this share of a room's height is taken off.
_CUT = 0.6


class Image(NamedTuple):
    caption: str
    png: bytes
    # In metres; None in perspective, which has no one scale.
    width: float | None


class Views(NamedTuple):
    images: list[Image]
    scale: Scale


class _Eye(NamedTuple):
    position: Vector
    # Its right, up and back, as columns.
    axes: Matrix
    # Left, right, bottom and top, at distance 1.
    window: Array


def _png(pixels: Array, palette: Array) -> bytes:
    def chunk(kind: bytes, data: bytes) -> bytes:
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = struct.pack(">IIBBBBB", *pixels.shape[::-1], 8, 3, 0, 0, 0)
    rows = zlib.compress(np.pad(pixels.astype(np.uint8), ((0, 0), (1, 0))).tobytes())
    parts = (b"IHDR", header), (b"PLTE", palette.tobytes()), (b"IDAT", rows), (b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*part) for part in parts)


def _cast(corners: Corners, eye: _Eye, size: int) -> FirstHit:
    """With the shape of the picture, from its top row down."""
    left, right, bottom, top = eye.window
    columns, rows = (
        max(round(size * side / max(right - left, top - bottom)), 1)
        for side in (right - left, top - bottom)
    )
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


def _draw(query: Query, painting: Painting, shown: Indices, eye: _Eye, with_lines: bool) -> bytes:
    (tiles, values), scale, _ = painting
    triangle, t, u, v = _cast(pick(tiles.corners, shown), eye, _SIZE)
    met, tile = triangle >= 0, np.append(shown, 0)[triangle]
    a, b, c = values[:, tile].astype(float)
    value, table = a + u * (b - a) + v * (c - a), scale.table
    if scale.top is not None:
        table = table[np.linspace(0, len(table) - 1, _SHADES).round().astype(int)]
    pixels = scale._replace(table=table).rows(value)
    if with_lines and scale.levels:
        pixels[_changes(np.searchsorted(scale.levels, value))] = _CONTOUR
    pixels[~met] = _NOTHING
    # Shapes are told apart by outlines, as shading would falsify the colours.
    normals = np.abs(unit(doubled_normal(tiles.corners))[:, tile])
    owner = np.where(met, query.snapshot.world.placement_of(tiles.ids[tile]), -1)
    pixel = t[met].mean() * np.ptp(eye.window[:2]) / t.shape[1] if met.any() else 0
    steps = _changes(np.where(met, t, 0), 25 * pixel)
    pixels[_changes(owner) | _changes(normals * met, 0.45).any(axis=0) | steps] = _EDGE
    palette = np.full((256, 3), 255, np.uint8)
    palette[: len(table)], palette[_EDGE] = (
        np.rint(255 * as_srgb(table)),
        20 if scale.top is None else 150,
    )
    return _png(pixels, palette)


def _from_afar(position: Vector, axes: Matrix, window: Array, size: float) -> _Eye:
    return _Eye(position + axes[:, 2] * _FAR * size, axes, window / (_FAR * size))


def _ceiling_height(corners: Corners, lit: Mask, eye: _Eye) -> float:
    """Where to cut if a level, lit floor lies under a roof; else infinity."""
    heights = corners[:, 2]
    low, high = heights.min(), heights.max()
    cut = low + _CUT * (high - low)
    under = where(heights.min(axis=0) <= cut)
    top, floor = _cast(corners, eye, 64), _cast(pick(corners, under), eye, 64)
    roofed = (eye.position[2] - top.t > cut) & (floor.triangle >= 0)
    normals = unit(doubled_normal(pick(corners, under)))
    has_lit_floor = (lit[under] & (np.abs(normals[2]) > 0.99)).any()
    return (
        float(cut)
        if has_lit_floor and roofed.sum() > 0.25 * (floor.triangle >= 0).sum()
        else math.inf
    )


def _plan(query: Query, painting: Painting, with_lines: bool) -> Image:
    corners, lit = painting.field.tiles.corners, painting.field.tiles.labels > 0
    low, high = corners.min(axis=(0, 2)), corners.max(axis=(0, 2))
    size, caption = float(length(high - low)) or 1.0, "In plan"
    if lit.any():
        # On a vast ground, the lit part would be a speck.
        near, far = corners[..., lit].min(axis=(0, 2)), corners[..., lit].max(axis=(0, 2))
        room = 2 * (far - near).max()
        low, high = np.maximum(low, near - room), np.minimum(high, far + room)
    half = (high - low)[:2] / 2 + 0.02 * ((high - low)[:2].max() or size)
    eye = _from_afar(
        (low + high) / 2, np.eye(3), np.array([-half[0], half[0], -half[1], half[1]]), size
    )
    if (cut := _ceiling_height(corners, lit, eye)) < math.inf:
        caption += f", without what is above {length_text(cut * unit_scale())}"
    shown = where(corners[:, 2].min(axis=0) <= cut)
    return Image(
        caption, _draw(query, painting, shown, eye, with_lines), 2 * half[0] * unit_scale()
    )


def _from_camera(query: Query, painting: Painting, with_lines: bool) -> list[Image]:
    camera, corners = bpy.context.scene.camera, painting.field.tiles.corners
    if not camera or source_kind(camera) != "CAMERA":
        return []
    matrix, window, near, _ = camera_view(camera.data, np.array(camera.matrix_world, np.float64))
    if not np.isfinite(matrix).all() or abs(np.linalg.det(matrix)) < 1e-9:
        return []
    eye, width = _Eye(matrix[:3, 3], matrix[:3, :3], window), None
    depths = -dot(eye.axes[:, 2], (corners - eye.position[:, None]).swapaxes(0, 1))
    if camera.data.type == "ORTHO":
        eye, width = (
            _from_afar(*eye, float(np.abs(depths).max() + np.ptp(window))),
            np.ptp(window[:2]) * unit_scale(),
        )
    png = _draw(query, painting, where(depths.max(axis=0) > near), eye, with_lines)
    return [Image(f'From "{camera.name}"', png, width)]


def views_of(query: Query, style: Style) -> Views | None:
    painting = paint(query, style)
    if not len(painting.field.tiles.ids):
        return None
    images = [
        _plan(query, painting, style.contours),
        *_from_camera(query, painting, style.contours),
    ]
    return Views(images, painting.scale)
