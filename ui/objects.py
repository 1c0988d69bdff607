"""Object.conecast: a plane's settings, a light's lumens, a camera's pixels. It stores nothing."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntVectorProperty
from bpy.types import PropertyGroup

from ..scene.design.luminaires import lumens_a_watt, set_lumens
from ..scene.design.planes import change_setting, mark_as_plane
from ..scene.rules.cameras import RESOLUTION, resolution_of
from ..scene.rules.planes import QUANTITIES, PlaneSettings, is_plane, plane_settings


def _of_plane(key: str, name: str, description: str, **more: Any) -> Any:
    return FloatProperty(
        name=name,
        description=description,
        default=PlaneSettings._field_defaults[key],
        get=lambda own: getattr(plane_settings(own.id_data), key),
        set=lambda own, value: change_setting(own.id_data, key, float(f"{value:.7g}")),
        options=set(),
        **{"min": 0.0} | more,
    )


def _lumens(own: Any) -> float:
    item, efficacy = own.id_data, bpy.context.scene.conecast.efficacy
    return item.data.energy * lumens_a_watt(item, efficacy) if item.type == "LIGHT" else 0.0


def _set_lumens(own: Any, lumens: float) -> None:
    if own.id_data.type == "LIGHT" and not own.id_data.data.library:
        set_lumens(own.id_data, lumens, bpy.context.scene.conecast.efficacy)


def _set_resolution(own: Any, pixels: tuple[int, int]) -> None:
    item = own.id_data
    if item.type == "CAMERA" and not item.data.library:
        item.data[RESOLUTION] = list(pixels)
        item.data.update_tag()


class ConecastObject(PropertyGroup):
    is_plane: BoolProperty(
        name="Work Plane",
        description="Take figures on its front. It then blocks nothing and does not render",
        get=lambda own: is_plane(own.id_data),
        set=lambda own, value: mark_as_plane(own.id_data, value),
        options=set(),
    )
    spacing: _of_plane(
        "spacing",
        "Spacing",
        "The greatest distance between the points of its grid. Zero is that of EN 12464-1",
        subtype="DISTANCE",
    )
    maintenance: _of_plane(
        "maintenance",
        "Maintenance",
        "The share of the light that is left after ageing and dirt",
        min=0.01,
        max=1,
        subtype="FACTOR",
    )
    quantity: EnumProperty(
        name="Requirement",
        description="What the plane must get enough of",
        items=[
            ("LUX", "Lux", "Maintained illuminance, which Measure tests", "NONE", 0),
            ("HOURS", "Sun Hours", "Hours of sun in a day, which Sun Study tests", "NONE", 1),
            ("DENSITY", "Pixel Density", "The best camera's pixels per metre", "NONE", 2),
            ("LIT", "Cover", "Being lit or seen at all", "NONE", 3),
        ],
        get=lambda own: QUANTITIES.index(plane_settings(own.id_data).quantity),
        set=lambda own, value: change_setting(own.id_data, "quantity", QUANTITIES[value]),
        options=set(),
    )
    min_mean: _of_plane(
        "min_mean", "Mean", "The least mean. Zero asks for none", precision=1, step=1000
    )
    min_uniformity: _of_plane(
        "min_uniformity",
        "Uniformity",
        "The least minimum over mean. Zero asks for none",
        max=1,
        subtype="FACTOR",
    )
    min_share: _of_plane(
        "min_share",
        "Share",
        "The least share of the area that reaches the threshold. Zero asks for none",
        max=1,
        subtype="FACTOR",
    )
    threshold: _of_plane(
        "threshold", "Threshold", "What that share must reach", precision=1, step=1000
    )
    lumens: FloatProperty(
        name="Lumens",
        description="All the light that it gives, which sets its Power. For a sun, its lux",
        min=0,
        precision=0,
        step=10000,
        get=_lumens,
        set=_set_lumens,
        options=set(),
    )
    resolution: IntVectorProperty(
        name="Resolution",
        description="This camera's own width and height in pixels. They start as the render's",
        size=2,
        min=1,
        max=65536,
        subtype="XYZ",
        get=lambda own: resolution_of(own.id_data.data) if own.id_data.type == "CAMERA" else (1, 1),
        set=_set_resolution,
        options=set(),
    )
