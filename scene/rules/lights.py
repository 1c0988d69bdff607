"""How bright and how large a light is."""

import math
from typing import NamedTuple

import bpy
import numpy as np
from mathutils import Color

from ...core.numerics.arrays import length
from ...core.numerics.types import Matrix, Vector
from .shaders import Feed, closures, constant, output_of


class Emitter(NamedTuple):
    # In watts; for a sun, in W/m2.
    power: float = 0.0
    # Its greatest width in Blender units; for a sun, in radians.
    size: float = 0.0
    # True if IES or other nodes shape it in ways that `power` leaves out.
    has_nodes: bool = False
    # What the eye sees of its colour, over the mean of R, G and B.
    luminance: float = 1.0
    # An area light's sides, as scaled.
    sides: tuple[float, ...] = (0.0, 0.0)


def luminance_weights() -> Vector:
    """Of R, G and B in the file's working space."""
    weights = np.array([Color(row).from_scene_linear_to_xyz_d65()[1] for row in np.eye(3)])
    return weights / weights.sum()


def shines(owner: bpy.types.Object, light: bpy.types.Object) -> bool:
    """Whether a light that renders also lights matt surfaces."""
    is_portal = light.data.type == "AREA" and getattr(
        getattr(light.data, "cycles", None), "is_portal", False
    )
    return owner.visible_diffuse and light.visible_diffuse and not is_portal


def _sides(light: bpy.types.Light, matrix: Matrix) -> tuple[float, ...]:
    if light.type != "AREA":
        return 0.0, 0.0
    height = light.size_y if light.shape in ("RECTANGLE", "ELLIPSE") else light.size
    return tuple((length(matrix[:3, :2]) * (light.size, height)).tolist())


def _extent(light: bpy.types.Light, matrix: Matrix) -> tuple[float, float]:
    """Its size, and the area that its power is multiplied by when Normalize is off."""
    if light.type == "SUN":
        return light.angle, math.pi * math.sin(light.angle / 2) ** 2 or 1
    if light.type != "AREA":
        return 2 * light.shadow_soft_size, 4 * math.pi * light.shadow_soft_size**2 or 4
    x, y = _sides(light, matrix)
    return max(x, y), x * y * (math.pi / 4 if light.shape in ("DISK", "ELLIPSE") else 1)


def emitter_of(light: bpy.types.Light, matrix: Matrix) -> Emitter:
    color, has_nodes = np.array(light.color), False
    if getattr(light, "use_temperature", False):
        color *= light.temperature_color
    if output := output_of(light):
        emission = np.zeros(3)
        for feed, weight in closures(Feed(output.inputs[0])):
            is_plain = feed.socket.node.type == "EMISSION"
            factors = [constant(feed.input(k)) if is_plain else None for k in ("Color", "Strength")]
            known = [factor for factor in (*factors, weight) if factor is not None]
            emission += math.prod(known)
            has_nodes |= len(known) < 3
        color *= emission
    size, area = _extent(light, matrix)
    power = light.energy * 2 ** getattr(light, "exposure", 0.0) * color.mean()
    power *= (1 if getattr(light, "normalize", True) else area) * (area > 0)
    luminance = float(luminance_weights() @ color / color.mean()) if color.mean() else 1.0
    return Emitter(float(power), float(size), has_nodes, luminance, _sides(light, matrix))
