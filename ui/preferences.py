"""The add-on's preferences."""

from typing import Any

import bpy
from bpy.props import FloatProperty, FloatVectorProperty, IntProperty

from ..scene.common.preferences import ADDON, DEFAULTS
from . import live


def _recolor(_: Any, __: bpy.types.Context) -> None:
    live.start_afresh()


def _color(key: str, name: str, description: str) -> Any:
    return FloatVectorProperty(
        name=name,
        description=description,
        subtype="COLOR",
        min=0,
        max=1,
        default=DEFAULTS[key],
        update=_recolor,
    )


class ConecastPreferences(bpy.types.AddonPreferences):
    bl_idname = ADDON

    lit_color: _color("lit_color", "Lit", "Faces that one light reaches")
    unlit_color: _color("unlit_color", "Unlit", "Faces that no light reaches")
    overlap_color: _color(
        "overlap_color", "Two Lights", "Faces that two lights reach, and spans of rays"
    )
    crowded_color: _color("crowded_color", "Three or More", "Faces that three or more lights reach")
    probe_color: _color("probe_color", "Probe", "Rays, and the faces that they hit")
    outline_color: _color("outline_color", "Outline", "The beam's edge, and normals at hits")
    opacity: FloatProperty(
        name="Preview Opacity",
        description="How strongly Live Preview tints faces",
        subtype="FACTOR",
        min=0.05,
        max=1,
        default=DEFAULTS["opacity"],
        update=lambda _, __: live.redraw(),
    )
    triangle_limit: IntProperty(
        name="Triangle Limit",
        description="Refuse a beam that holds more triangles than this, to spare memory",
        min=1,
        max=2_000_000_000,
        default=DEFAULTS["triangle_limit"],
        update=_recolor,
    )

    def draw(self, _: bpy.types.Context) -> None:
        self.layout.use_property_split = True
        for name in DEFAULTS:
            self.layout.prop(self, name)
