"""The sidebar's settings, in Scene.conecast and WindowManager.conecast."""

from contextlib import suppress
from functools import partial
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    PointerProperty,
    StringProperty,
)
from bpy.types import Context, PropertyGroup

from ..operators.common.options import setting
from ..operators.studying import clock_of
from ..scene.common.errors import ConecastError
from ..scene.design.suns import move_sun, suns_in
from ..scene.studies.places import Site, site_of_add_on
from . import live, watching
from .results import ConecastResults


def _changed(_: Any, __: Context) -> None:
    live.request_update()
    watching.check_soon()


_setting = partial(setting, update=_changed)


def _sun_changed(settings: Any, context: Context) -> None:
    # Study Sun says what is wrong with a date.
    with suppress(ConecastError):
        for item in suns_in(settings.id_data.objects):
            move_sun(item, clock_of(settings), settings.time)
    _changed(settings, context)


def _of_place(name: str) -> Any:
    """The Sun Position add-on's while that is followed. Setting it ends that."""

    def get(settings: Any) -> float:
        site = settings.use_sun_position and site_of_add_on(settings.id_data)
        return float(getattr(site, name) if site else settings.place[Site._fields.index(name)])

    def put(settings: Any, value: float) -> None:
        place = Site(settings.latitude, settings.longitude, settings.north)
        settings.place = place._replace(**{name: value})
        settings.use_sun_position = not site_of_add_on(settings.id_data)

    return setting(name, _sun_changed, get=get, set=put)


def _zone(settings: Any) -> float:
    return float(settings.zone if abs(settings.zone) <= 14 else round(settings.longitude / 15))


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
    min_density: _setting("min_density")
    edition: _setting("edition")

    model: PointerProperty(
        name="Model",
        description="The camera or light to copy. Empty means the selected one",
        type=bpy.types.Object,
        poll=_can_shine,
    )
    mount: PointerProperty(
        name="Mount",
        description="The mesh that the copies go on, such as a ceiling or walls",
        type=bpy.types.Object,
        poll=lambda _, item: item.type == "MESH",
    )
    selected_faces: _setting("selected_faces")
    count: _setting("count")
    share: _setting("share")
    min_sources: _setting("min_sources")
    keep: _setting("keep")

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

    place: FloatVectorProperty(default=(51.5, 0, 0), options={"HIDDEN"})
    use_sun_position: BoolProperty(
        name="Sun Position",
        description="Take the place and north from the Sun Position add-on, where that is set up",
        default=True,
        options=set(),
        update=_sun_changed,
    )
    latitude: _of_place("latitude")
    longitude: _of_place("longitude")
    north: _of_place("north")
    date: setting("date", _sun_changed)
    last_date: _setting("last_date")
    sun_step: _setting("sun_step")
    min_altitude: _setting("min_altitude")
    min_hours: _setting("min_hours")
    time: FloatProperty(
        name="Time",
        description="The hour of the day for the sun light",
        default=12,
        min=0,
        max=24,
        step=10,
        options=set(),
        update=_sun_changed,
    )
    # Past 14 hours it stands for the zone that the longitude lies in.
    zone: FloatProperty(default=99, options={"HIDDEN"})
    time_zone: FloatProperty(
        name="Time Zone",
        description="Hours by which that time is ahead of UTC. At first it goes by the longitude",
        min=-14,
        max=14,
        step=100,
        get=_zone,
        set=lambda settings, value: setattr(settings, "zone", value),
        options=set(),
        update=_sun_changed,
    )
    from_below: _setting("from_below")
    keep_rings: _setting("keep_rings")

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
