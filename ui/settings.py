"""The sidebar's settings, in Scene.conecast and WindowManager.conecast."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, PointerProperty, StringProperty
from bpy.types import Context, PropertyGroup

from ..operators.options import setting
from . import live
from .results import ConecastResults


def _changed(_: Any, __: Context) -> None:
    live.request_update()


def _picked(picker: Any, _: Context) -> None:
    # Deleting the choice empties the pointer without a call to this, so the name tells of it.
    picker.object_name = picker.object.name if picker.object else ""
    picker.collection_name = picker.collection.name if picker.collection else ""
    live.request_update()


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
    mode: setting("mode", None)
    coverage: setting("coverage", _changed)
    display: setting("display", _changed)
    shadows: setting("shadows", _changed)
    front_only: setting("front_only", _changed)
    resolution: setting("resolution", _changed)
    max_distance: setting("max_distance", _changed)
    tolerance: setting("tolerance", None)
    targets: setting("targets", _changed)
    target_collection: PointerProperty(
        name="Collection",
        description="The collection whose meshes are the targets",
        type=bpy.types.Collection,
        update=_changed,
    )
    method: setting("method", _changed)
    all_lights: setting("all_lights", _changed, default=True)
    through_glass: setting("through_glass", _changed)
    indirect: setting("indirect", None)
    samples: setting("samples", None)
    efficacy: setting("efficacy", _changed)
    min_share: setting("min_share", None)
    min_lux: setting("min_lux", None)
    min_coverage: setting("min_coverage", None)
    unit: setting("unit", _changed, default="LUX")
    scale_max: setting("scale_max", _changed)
    contours: setting("contours", _changed)
    margin: setting("margin", None)

    probe_source: PointerProperty(type=ConecastPicker, name="Probe", description="What casts rays")
    volumes: PointerProperty(
        name="Volumes",
        description="Probes pass through the convex meshes in this collection, and give the length "
        "inside each",
        type=bpy.types.Collection,
        update=_changed,
    )
    select: setting("select", None)
    color: setting("color", None)
    all_hits: setting("all_hits", _changed)
    fan_rays: setting("fan_rays", None)
    fan_angle: setting("fan_angle", None)
    fan_points: setting("fan_points", None)

    frames: setting("frames", None)
    lit_in: setting("lit_in", None)
    step_minutes: setting("step_minutes", None)

    results: PointerProperty(type=ConecastResults, options={"HIDDEN"})


class ConecastSession(PropertyGroup):
    live: BoolProperty(
        name="Live Preview",
        description="Show where the light falls, and the probes' rays, as things move. "
        "Nothing is written to the scene",
        options={"SKIP_SAVE"},
        update=lambda _, __: live.follow_switch(),
    )
    # The share of a long job that is done, or -1.
    progress: FloatProperty(default=-1, options={"HIDDEN", "SKIP_SAVE"})
