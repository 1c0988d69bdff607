"""Probe rays, and the first step of casting them."""

import math
from typing import NamedTuple

import bpy
import numpy as np
from bpy_extras import view3d_utils
from numpy.typing import ArrayLike

from ...core.numerics.arrays import unit
from ...core.numerics.inputs import as_one
from ...core.numerics.types import Array
from ...core.solids.beam import Beam
from ...core.solids.cone import Cone
from ..common.errors import ConecastError


class Ray(NamedTuple):
    """In world space and Blender units."""

    name: str
    origin: ArrayLike
    direction: ArrayLike


class UnitRay(NamedTuple):
    name: str
    origin: Array
    direction: Array

    def beam(self, half_angle: float = 0.0) -> Beam:
        """A beam that holds every ray within `half_angle` of this one."""
        if (half_angle := half_angle + 1e-5) > math.pi / 2:
            return Beam.of_point(self.origin)
        return Beam.of_cone(Cone(self.origin, self.direction, half_angle))


def _ray_of(item: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> Ray:
    if item.type not in ("EMPTY", "LIGHT", "CAMERA"):
        raise ConecastError(f'"{item.name}" cannot be a probe. Use an empty, a light or a camera')
    if not item.evaluated_get(depsgraph).is_evaluated and not item.visible_get():
        raise ConecastError(
            f'"{item.name}" is disabled in the viewport. Enable it to probe from it'
        )
    matrix = np.array(item.evaluated_get(depsgraph).matrix_world, np.float64)
    return Ray(item.name, matrix[:3, 3], matrix[:3, 2] * (1 if item.type == "EMPTY" else -1))


def view_ray(region: bpy.types.Region, x: float, y: float) -> Ray:
    """Through a pixel of a viewport."""
    view = region, region.data, (x, y)
    origin = view3d_utils.region_2d_to_origin_3d(*view)
    direction = view3d_utils.region_2d_to_vector_3d(*view)
    if region.data.view_perspective == "CAMERA" and not region.data.is_perspective:
        # Blender's origin is half way to the far clip, which is behind the scene.
        origin += direction * (region.data.view_matrix @ origin).z
    return Ray("Click", origin, direction)


def read_rays(
    probes: list[bpy.types.Object | Ray], depsgraph: bpy.types.Depsgraph
) -> list[UnitRay]:
    if not probes:
        raise ConecastError("No probe. Press Add Probe, or select an empty, a light or a camera")
    rays = []
    for probe in probes:
        name, origin, direction = probe if isinstance(probe, Ray) else _ray_of(probe, depsgraph)
        try:
            start, step = as_one("origin", origin, (3,)), as_one("direction", direction, (3,))
        except ValueError as error:
            raise ConecastError(f'The probe "{name}" is not valid: {error}') from error
        if not step.any():
            raise ConecastError(f'The probe "{name}" has a zero scale or direction. Give it one')
        rays.append(UnitRay(name, start, unit(step)))
    return rays
