"""Turn lights, Cone empties and cameras into beams."""

import math
from dataclasses import dataclass

import bpy
import numpy as np

from ...core.numerics.arrays import unit
from ...core.numerics.types import Array
from ...core.solids.beam import Beam
from ...core.solids.cone import Cone
from ..common.errors import ConecastError

WHAT_WORKS = "a spot light, a point light, a perspective camera or a Cone empty"


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    # SPOT, POINT, CAMERA or CONE.
    kind: str
    matrix: Array
    beam: Beam
    power: float = 0.0
    blend: float = 0.0
    casts_shadows: bool = True
    # The collections of light linking and shadow linking.
    receivers: bpy.types.Collection | None = None
    blockers: bpy.types.Collection | None = None


def source_kind(item: bpy.types.Object) -> str | None:
    if item.type == "LIGHT" and item.data.type in ("SPOT", "POINT"):
        return str(item.data.type)
    if item.type == "CAMERA" and item.data.type == "PERSP":
        return "CAMERA"
    if item.type == "EMPTY" and item.empty_display_type == "CONE":
        return "CONE"
    return None


def unsupported(item: bpy.types.Object) -> ConecastError:
    return ConecastError(f'"{item.name}" cannot be a source. Use {WHAT_WORKS}')


def spot_cone(light: bpy.types.Light, matrix: Array) -> Cone:
    # Single precision rounds 180 degrees up.
    return Cone.from_matrix(matrix, min(light.spot_size / 2, math.pi / 2))


def camera_view(camera: bpy.types.Camera, matrix: Array) -> tuple[Array, Array, float, float]:
    """Matrix, window, near and far of a frustum. Blender ignores a camera's scale."""
    unscaled = matrix.copy()
    unscaled[:3, :3] = unit(matrix[:3, :3])
    x, y, z = np.array(camera.view_frame(scene=bpy.context.scene)).T
    window = np.array([x.min(), x.max(), y.min(), y.max()]) / -z[0]
    return unscaled, window, camera.clip_start, camera.clip_end


def _power(light: bpy.types.Light) -> float:
    power = light.energy * 2 ** getattr(light, "exposure", 0.0)
    if not getattr(light, "normalize", True):
        power *= 4 * math.pi * light.shadow_soft_size**2 or 4
    return float(power)


def _beam(item: bpy.types.Object, kind: str, matrix: Array) -> Beam:
    if kind == "CAMERA":
        return Beam.of_frustum(*camera_view(item.data, matrix))
    if kind == "CONE":
        height = 2 * item.empty_display_size
        from_tip = np.array([(1, 0, 0, 0), (0, 0, 1, height), (0, -1, 0, 0), (0, 0, 0, 1)])
        return Beam.of_cone(Cone.from_matrix(matrix @ from_tip, math.atan(0.5), far=height))
    if kind == "SPOT":
        return Beam.of_cone(spot_cone(item.data, matrix))
    return Beam.of_point(matrix[:3, 3])


def read_source(item: bpy.types.Object, matrix: Array, name: str, max_distance: float) -> Source:
    """The source that an evaluated object is when it stands at `matrix`."""
    if (kind := source_kind(item)) is None:
        raise unsupported(item)
    if not np.isfinite(matrix).all():
        raise ConecastError(f'"{name}" has a NaN or infinite transform. Clear its transform')
    try:
        beam = _beam(item, kind, matrix)
    except ValueError as error:
        raise ConecastError(
            f'"{name}" has a zero scale or size, and so no beam. Clear its or its parent\'s scale'
        ) from error
    reach = max_distance or math.inf
    if item.type != "LIGHT":
        return Source(name, kind, matrix, beam.within(reach))
    light, linking = item.data, item.original.light_linking
    if light.use_custom_distance and "EEVEE" in bpy.context.scene.render.engine:
        reach = min(reach, light.cutoff_distance)
    return Source(
        name,
        kind,
        matrix,
        beam.within(reach),
        _power(light),
        light.spot_blend if kind == "SPOT" else 0.0,
        light.use_shadow,
        linking.receiver_collection,
        linking.blocker_collection,
    )
