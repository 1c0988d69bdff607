"""The sidebar's settings, in Scene.conecast and WindowManager.conecast."""

from functools import partial
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, PointerProperty, StringProperty
from bpy.types import Context, PropertyGroup

from ..operators.common.options import setting
from . import live, watching
from .results import ConecastResults


def _changed(_: Any, __: Context) -> None:
    live.request_update()
    watching.check_soon()


_setting = partial(setting, update=_changed)


def _picked(picker: Any, context: Context) -> None:
    # Deleting the choice empties the pointer without a call to this, so the name tells of it.
    picker.object_name = picker.object.name if picker.object else ""
    picker.collection_name = picker.collection.name if picker.collection else ""
    _changed(picker, context)


def _can_shine(_: Any, item: bpy.types.Object) -> bool:
    return item.type in ("LIGHT", "CAMERA", "EMPTY")


class ConecastPicker(PropertyGroup):
    kind: EnumProperty(
        name="Choose From",
        description="Choose one object, or all that suit in a collection",
        items=[
            ("OBJECT", "Object", "Choose one object", "OBJECT_DATA", 0),
            ("COLLECTION", "Collection", "Choose a collection", "OUTLINER_COLLECTION", 1),
        ],
        options=set(),
        update=_changed,
    )
    object: PointerProperty(
        name="Object",
        description="The object to use. Empty means the selected ones, else all that are visible",
        type=bpy.types.Object,
        poll=_can_shine,
        update=_picked,
    )
    collection: PointerProperty(
        name="Collection",
        description="Use all that suit in this collection. Empty means the selected ones, else all "
        "that are visible",
        type=bpy.types.Collection,
        update=_picked,
    )
    object_name: StringProperty(options={"HIDDEN"})
    collection_name: StringProperty(options={"HIDDEN"})


class ConecastSettings(PropertyGroup):
    source: PointerProperty(type=ConecastPicker, name="Source", description="What shines")
    mode: _setting("mode")
    coverage: _setting("coverage")
    display: _setting("display")
    shadows: _setting("shadows")
    front_only: _setting("front_only")
    resolution: _setting("resolution")
    max_distance: _setting("max_distance")
    tolerance: _setting("tolerance")
    cut_copy: _setting("cut_copy")
    targets: _setting("targets")
    target_collection: PointerProperty(
        name="Collection",
        description="The collection whose meshes are the targets",
        type=bpy.types.Collection,
        update=_changed,
    )
    method: _setting("method")
    all_lights: _setting("all_lights", default=True)
    through_glass: _setting("through_glass")
    include_hidden: _setting("include_hidden")
    indirect: _setting("indirect")
    samples: _setting("samples")
    efficacy: _setting("efficacy")
    min_share: _setting("min_share")
    min_lux: _setting("min_lux")
    min_coverage: _setting("min_coverage")
    unit: _setting("unit", default="LUX")
    scale_max: _setting("scale_max")
    contours: _setting("contours")
    margin: _setting("margin")

    probe_source: PointerProperty(type=ConecastPicker, name="Probe", description="What casts rays")
    volumes: PointerProperty(
        name="Volumes",
        description="Probes pass through the convex meshes in this collection, and give the length "
        "inside each",
        type=bpy.types.Collection,
        update=_changed,
    )
    select: _setting("select")
    color: _setting("color")
    all_hits: _setting("all_hits")
    fan_rays: _setting("fan_rays")
    fan_angle: _setting("fan_angle")
    fan_points: _setting("fan_points")

    frames: _setting("frames")
    lit_in: _setting("lit_in")
    step_minutes: _setting("step_minutes")

    results: PointerProperty(type=ConecastResults, options={"HIDDEN"})


class ConecastSession(PropertyGroup):
    live: BoolProperty(
        name="Live Preview",
        description="Show where the light falls, and the probes' rays, as things move. "
        "Nothing is written to the scene",
        options={"SKIP_SAVE"},
        update=lambda _, __: live.follow_switch(),
    )
    all_notices: BoolProperty(
        name="All Notices", description="Show the other notices too", options={"SKIP_SAVE"}
    )
    # The share of a long job that is done, or -1.
    progress: FloatProperty(default=-1, options={"HIDDEN", "SKIP_SAVE"})
