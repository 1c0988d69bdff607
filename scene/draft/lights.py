"""A light as the shaders take it, and the views from it that hold its shadows."""

import math
from typing import NamedTuple

import numpy as np

from ...core.casting.views import CUBE
from ...core.lighting.light import Light
from ...core.numerics.arrays import dot, length, transform
from ...core.numerics.tolerances import TURN_ERROR
from ...core.numerics.types import Array, Mask, Matrix, PointSets, Vector
from ...core.solids.beam import Beam

# In texels: the side of the one map of a narrow beam, and of each of several.
MAP_SIZE, _PART_SIZE = 2048, 1024
# Up to this half angle one map serves a beam; past it, the faces of a cube do.
_WIDEST_FRONT = math.radians(55)
# Maps reach this share past their part, so that its border has texels all round.
_BRIM = 1.01
# Depths keep their order in single precision if nothing is nearer than this share of the farthest.
_NEAREST = 1e-4
# Stands in for infinity.
_FAR = 1e30
# In radians: a normal in half precision cannot tell flatter light from none.
_GRAZING = 1e-3
# The powers of two that half precision holds, from -13 on.
_HALF_RANGE = 28


class Map(NamedTuple):
    """A view from the source, of points that are relative to its apex."""

    to_clip: Matrix
    size: int
    # The width of a texel, for each unit of the clip coordinate w.
    texel: float
    # As the shader has them: its part's number, whether of a cube, and where the squares end.
    parts: tuple[float, ...] = (-1, 0, 0, 0)
    to_parts: Array = np.zeros((3, 4))

    def holds(self, corners: PointSets) -> Mask:
        """The boxes that may show in it."""
        x, y, z, w = transform(self.to_clip[:, :3], corners) + self.to_clip[:, 3, None, None]
        return ~np.any([(side > w).all(axis=0) for side in (x, -x, y, -y, -z)], axis=0)


def _from_a_point(beam: Beam, corners: PointSets) -> list[Map]:
    frame = beam.to_local / length(beam.to_local[2])
    near = _NEAREST * float(length(corners).max())
    near = max(near, float(beam.near_cap[3])) if beam.starts_late else near

    def looking(rows: Matrix, reach: float, size: int) -> Map:
        to_clip, reach = np.zeros((4, 4)), reach * _BRIM
        to_clip[:, :3], to_clip[2, 3] = (
            (rows[0] / reach, rows[1] / reach, rows[2], rows[2]),
            -2 * near,
        )
        return Map(to_clip, size, 2 * reach / size / float(length(rows[:2].T).min()))

    if beam.half_angle <= _WIDEST_FRONT:
        return [looking(frame, math.tan(beam.half_angle), MAP_SIZE)]
    to_parts = np.column_stack([frame, np.zeros(3)])
    return [
        looking(np.array(face.see(frame)), 1, _PART_SIZE)._replace(
            parts=(k, 1, 0, 0), to_parts=to_parts
        )
        for k, face in enumerate(CUBE[: 5 if beam.half_angle <= math.pi / 2 else 6])
    ]


def _along_parallel_rays(beam: Beam, corners: PointSets, focus: Vector, extent: float) -> list[Map]:
    """Nested squares, the finest round what the viewport looks at."""
    x, y, z = transform(beam.to_local, corners - focus[:, None, None])
    whole = float(max(np.abs(x).max(), np.abs(y).max())) or 1.0
    low, high = float(z.min()) - whole / 100, float(z.max()) + whole / 100
    if beam.starts_late:
        low = float(dot(beam.near_cap, focus) + beam.near_cap[3])
        high = max(high, low + whole)
    inner = min(extent, whole)
    reaches = np.geomspace(inner, whole, min(math.ceil(math.log(whole / inner, 4)) + 1, 3)).tolist()
    to_parts = np.column_stack([beam.to_local, -transform(beam.to_local, focus)])
    maps = []
    for number, reach in enumerate(reaches):
        scales = np.array([1 / (reach * _BRIM), 1 / (reach * _BRIM), 2 / (high - low)])
        to_clip = np.vstack([to_parts * scales[:, None], (0, 0, 0, 1)])
        to_clip[2, 3] -= (high + low) / (high - low)
        parts = number, 0, *[*reaches[:-1], _FAR, _FAR][:2]
        maps.append(Map(to_clip, MAP_SIZE, 2 * reach / MAP_SIZE, parts, to_parts))
    return maps


def maps_of(beam: Beam, corners: PointSets, focus: Vector, extent: float) -> list[Map]:
    """For occluders in these boxes. They and the viewport's `focus` are relative to the apex."""
    if beam.is_parallel:
        return _along_parallel_rays(beam, corners, focus, extent)
    return _from_a_point(beam, corners)


def ahead_of(beam: Beam) -> tuple[float, ...]:
    return (*beam.to_local[2].tolist(), 0) if beam.is_parallel else (0, 0, 0, 1)


def _glow(light: Light) -> float:
    """The factor in front of the shader's `intensity`."""
    half = light.half_spread
    if light.beam.is_parallel:
        return light.power
    if not light.is_flat:
        return light.power / (4 * math.pi)
    is_spread = half < math.pi / 2 - TURN_ERROR
    return light.power / math.pi * (math.tan(half) / (math.tan(half) - half) if is_spread else 1)


def parameters(
    light: Light, eye: Vector, pixel: tuple[float, float], top: float, front_only: bool
) -> Array:
    """The shader's `Source`, for a light with no shadows."""
    beam, rows = light.beam, np.zeros((29, 4), np.float32)
    rows[0, :3], rows[1], rows[2:5, :3] = eye - beam.apex, ahead_of(beam), beam.to_local
    rows[5:11, 3] = -_FAR
    rows[5 : 5 + len(beam.planes)] = beam.planes
    angle = beam.half_angle
    rows[11] = math.sin(angle), math.cos(angle), min(beam.reach, _FAR), beam.is_round
    rows[12] = (
        min(_glow(light) / top, _FAR),
        light.blend,
        light.is_flat,
        1 / math.tan(light.half_spread),
    )
    rows[13] = front_only, False, False, _GRAZING
    rows[17, 0], rows[22, 2:] = -1, pixel
    rows[23:26, :3] = light.web.to_table if light.web else np.eye(3)
    return rows


def zone_bits(levels: list[float]) -> int:
    """As many as half precision has room for."""
    return _HALF_RANGE // (len(levels) + 1)


def with_zones(rows: Array, light: Light, levels: list[float]) -> Array:
    rows = rows.copy()
    rows[26, :3] = light.sharpness, zone_bits(levels), bool(light.web)
    rows[27:29] = np.reshape([*levels, *[_FAR] * (8 - len(levels))], (2, 4))
    return rows


def with_map(rows: Array, shadows: Map) -> Array:
    rows = rows.copy()
    rows[13, 1], rows[14:17], rows[17] = True, shadows.to_parts, shadows.parts
    rows[18:22], rows[22, :2] = shadows.to_clip, (shadows.size, shadows.texel)
    return rows


def with_exact_regions(rows: Array) -> Array:
    rows = rows.copy()
    rows[13, 2] = True
    return rows
