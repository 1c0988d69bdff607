"""How bright and how large a light is."""

import math
from typing import Any, NamedTuple

import bpy
import numpy as np
from mathutils import Color

from ...core.numerics.arrays import length
from ...core.numerics.types import Array, Matrix, Vector
from ...core.photometry.for_cycles import LUMENS_A_WATT
from ...core.photometry.table import Table
from .ies import table_of
from .shaders import Feed, closures, constant, origin_of, output_of

# The custom property of a light that holds Emitter.unit_scale.
UNIT_SCALE = "conecast_unit_scale"


class Emitter(NamedTuple):
    # In watts; for a sun, in W/m2.
    power: float = 0.0
    # Its greatest width in Blender units; for a sun, in radians.
    size: float = 0.0
    # True if nodes shape it in ways that `power` and `table` leave out.
    has_nodes: bool = False
    # What the eye sees of its colour, over the mean of R, G and B.
    luminance: float = 1.0
    # An area light's sides, as scaled.
    sides: tuple[float, ...] = (0.0, 0.0)
    # Of its IES node. It multiplies `power`, in the light's space after for_cycles.TURN.
    table: Table | None = None
    # The unit scale at which its lumens were set, and so are true.
    unit_scale: float = 1.0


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


def _through_a_table(feed: Feed) -> tuple[Array | None, Table | None]:
    """For an input that an IES node alone feeds: the factor on its table, and that."""
    found = origin_of(feed)
    if found.socket.node.type != "TEX_IES" or not found.socket.is_output:
        return None, None
    table, strength = table_of(found.socket.node), constant(found.input("Strength"))
    if table is None or strength is None or origin_of(found.input("Vector")).socket.is_output:
        return None, None
    return strength * (4 * math.pi / LUMENS_A_WATT), table


def _emission(output: bpy.types.Node, takes_table: bool) -> tuple[Vector, Table | None, bool]:
    """The factor on the light's colour, its table, and whether that leaves anything out."""
    emission, table, has_nodes = np.zeros(3), None, False
    shaders = list(closures(Feed(output.inputs[0])))
    for feed, weight in shaders:
        factors: list[Any] = [weight]
        for name in ("Color", "Strength") * (feed.socket.node.type == "EMISSION"):
            factor = constant(feed.input(name))
            if factor is None and takes_table and len(shaders) == 1 and not table:
                factor, table = _through_a_table(feed.input(name))
            factors.append(factor)
        known = [factor for factor in factors if factor is not None]
        emission += math.prod(known)
        has_nodes |= len(known) < 3
    return emission, table, has_nodes


def emitter_of(light: bpy.types.Light, matrix: Matrix, energy: float | None = None) -> Emitter:
    """`energy` stands in for its Power."""
    color, table, has_nodes = np.array(light.color), None, False
    if getattr(light, "use_temperature", False):
        color *= light.temperature_color
    if output := output_of(light):
        emission, table, has_nodes = _emission(output, takes_table=light.type != "SUN")
        color *= emission
    size, area = _extent(light, matrix)
    power = (
        (light.energy if energy is None else energy)
        * 2 ** getattr(light, "exposure", 0.0)
        * color.mean()
    )
    power *= (1 if getattr(light, "normalize", True) else area) * (area > 0)
    luminance = float(luminance_weights() @ color / color.mean()) if color.mean() else 1.0
    scale = light.get(UNIT_SCALE)
    rest = _sides(light, matrix), table, scale if isinstance(scale, float) else 1.0
    return Emitter(float(power), float(size), has_nodes, luminance, *rest)
