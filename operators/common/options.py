"""Options that an operator and the sidebar both offer, each defined once.

Enum items have explicit numbers, since those are what .blend files store.
"""

import math
from dataclasses import fields
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ...scene import Options
from ...scene.choosing.held import is_held
from ...scene.common.errors import CAMERAS, LIGHTS, Words
from ...scene.common.palette import Style

_DEFAULTS = Options()


def _choice(name: str, description: str, *items: tuple[str, str, str, str, int]) -> dict[str, Any]:
    return {"type": EnumProperty, "name": name, "description": description, "items": items}


def _switch(name: str, description: str, default: bool = False) -> dict[str, Any]:
    return {"type": BoolProperty, "name": name, "description": description, "default": default}


def _text(name: str, description: str) -> dict[str, Any]:
    return {"type": StringProperty, "name": name, "description": description}


def _number(name: str, description: str, default: float, **more: Any) -> dict[str, Any]:
    kind = IntProperty if isinstance(default, int) else FloatProperty
    return {"type": kind, "name": name, "description": description, "default": default, **more}


_SHARED = {
    "mode": _choice(
        "Mode",
        "How the result changes the selection",
        ("SET", "Set", "Set a new selection", "SELECT_SET", 0),
        ("ADD", "Add", "Extend the selection", "SELECT_EXTEND", 1),
        ("SUBTRACT", "Subtract", "Subtract from the selection", "SELECT_SUBTRACT", 2),
        ("INTERSECT", "Intersect", "Intersect with the selection", "SELECT_INTERSECT", 3),
    ),
    "coverage": _choice(
        "Faces",
        "How much of a face must be lit",
        ("ANY", "Partly Lit", "Faces that have any lit part", "NONE", 0),
        ("FULL", "Fully Lit", "Faces that have no unlit part", "NONE", 1),
        ("NONE", "Unlit", "Faces that have no lit part", "NONE", 2),
    ),
    "display": _choice(
        "Display",
        "What the colors show",
        ("LIT", "Lit and Dark", "What is lit and what is dark", "NONE", 0),
        ("COUNT", "Light Count", "Gaps, single cover and overlap", "NONE", 1),
        ("IRRADIANCE", "Brightness", "How much light falls on each place", "NONE", 2),
        ("DENSITY", "Pixel Density", "The best camera's pixels per metre", "NONE", 3),
    ),
    "shadows": _switch("Shadows", "Let visible objects block the light", _DEFAULTS.shadows),
    "include_hidden": _switch(
        "Include Hidden", "Let what is hidden only in the viewport block, bounce and shine"
    ),
    "front_only": _switch("Front Only", "Count only light that falls on the front of a face"),
    "resolution": _number(
        "Resolution",
        "How many shadow edges are followed before they are sampled, and how closely Cycles is "
        "sampled",
        _DEFAULTS.resolution,
        min=16,
        max=4096,
    ),
    "max_distance": _number(
        "Range",
        "Distance from a source at which its light ends. Zero is no limit",
        0.0,
        min=0.0,
        subtype="DISTANCE",
    ),
    "targets": _choice(
        "Targets",
        "The objects to work on",
        ("SELECTED", "Selected", "The selected meshes", "NONE", 0),
        ("VISIBLE", "All Visible", "All visible meshes", "NONE", 1),
        ("COLLECTION", "Collection", "The visible meshes of the sidebar's collection", "NONE", 2),
    ),
    "method": _choice(
        "Method",
        "How the light is worked out",
        ("GEOMETRY", "Geometry", "Exact, sharp shadows from a point or a direction", "NONE", 0),
        ("CYCLES", "Cycles", "Soft shadows, daylight and bounces, at sample points", "NONE", 1),
    ),
    "all_lights": _switch("All Lights", "With no source chosen, use every light, not only spots"),
    "through_glass": _switch("Through Glass", "Let light and cameras through glass"),
    "indirect": _switch("Indirect Light", "Add bounces, the world and emissive surfaces"),
    "samples": _number(
        "Samples",
        "The least number of light paths for each point. More go where they decide a figure",
        _DEFAULTS.samples,
        min=1,
        max=65536,
    ),
    "efficacy": _number(
        "Efficacy", "Lumens for each watt", _DEFAULTS.efficacy, min=1e-3, precision=1
    ),
    "min_share": _number(
        "Min Share",
        "A face counts as lit only if this share of it is",
        0.0,
        min=0.0,
        max=1.0,
        subtype="FACTOR",
    ),
    "min_lux": _number(
        "Min Lux",
        "A face counts as lit only at this mean illuminance",
        0.0,
        min=0.0,
        precision=0,
        step=1000,
    ),
    "min_density": _number(
        "Min Density",
        "A camera sees only as far as it has this many pixels per metre",
        0.0,
        min=0.0,
        precision=1,
        step=500,
    ),
    "edition": _choice(
        "Bands",
        "The edition of IEC 62676-4 whose bands of pixel density are shown",
        ("2014", "2014", "Detect, Observe, Recognise and Identify", "NONE", 0),
        ("2025", "2025", "Seven bands, from Overview to Scrutinise", "NONE", 1),
    ),
    "count": _number("Count", "How many copies to add", 4, min=1, max=200),
    "share": _number(
        "Share",
        "Add as few as cover this share of the targets. Zero goes by Count",
        0.0,
        min=0.0,
        max=1.0,
        subtype="FACTOR",
    ),
    "min_sources": _number(
        "Min Sources",
        "How many sources must reach a place for it to count as covered",
        1,
        min=1,
        max=4,
    ),
    "keep": _choice(
        "Keep",
        "Which of the visible sources of the model's kind count towards the cover",
        ("OTHERS", "Others", "All but the model, unless that was placed too", "NONE", 0),
        ("ALL", "All", "All, with the model", "NONE", 1),
        ("NONE", "None", "Only the new copies", "NONE", 2),
    ),
    "selected_faces": _switch("Selected Faces", "Use only the selected faces of the mount"),
    "min_coverage": _number(
        "Min Coverage",
        "The share of each object that must be lit for an HTML report to pass",
        0.0,
        min=0.0,
        max=1.0,
        subtype="FACTOR",
    ),
    "unit": _choice(
        "Unit",
        "The unit in which light is shown",
        ("WATTS", "W/m²", "Irradiance", "NONE", 0),
        ("LUX", "Lux", "Illuminance, which is irradiance times the efficacy", "NONE", 1),
    ),
    "scale_max": _number(
        "Scale Max",
        "The top of the color scale. Zero fits it to the scene",
        0.0,
        min=0.0,
        precision=1,
        step=1000,
    ),
    "contours": _switch("Contours", "Draw a line of equal light at each step of the scale"),
    "step_minutes": _number(
        "Step Minutes",
        "The time from one of the frames to the next, for hours of sun. Zero is none",
        0.0,
        min=0.0,
        precision=1,
        step=500,
    ),
    "margin": _number(
        "Margin",
        "The angle to leave free round the selection",
        math.radians(1),
        min=0.0,
        max=math.pi / 2,
        subtype="ANGLE",
    ),
    "tolerance": _number(
        "Tolerance",
        "How far straight edges may stray from the true curve, as a share of the beam's radius",
        0.001,
        min=1e-6,
        max=0.1,
        precision=4,
        step=0.01,
    ),
    "cut_copy": _switch(
        "Cut Copy",
        "Where a mesh is shared or modified, cut a copy with all applied, and hide the original",
    ),
    "select": _switch("Select", "Select the faces that are hit"),
    "color": _switch("Color", "Color the faces that are hit"),
    "all_hits": _switch("All Hits", "Go on through every surface, rather than stop at the first"),
    "fan_rays": _number("Rays", "Number of rays from each probe", 10_000, min=1, max=1_000_000),
    "fan_angle": _number(
        "Angle",
        "Full angle of the cone of rays",
        math.radians(30),
        min=1e-4,
        max=2 * math.pi,
        subtype="ANGLE",
    ),
    "fan_points": _switch("Add Points", "Add a mesh of the points hit, with distance and normal"),
    "lit_in": _choice(
        "Lit In",
        "In how many of the frames a face must be lit to be selected",
        ("ANY", "Any Frame", "Faces that are lit at least once", "NONE", 0),
        ("EVERY", "Every Frame", "Faces that are always lit", "NONE", 1),
    ),
    "latitude": _number(
        "Latitude",
        "Degrees north of the equator; negative is south",
        51.5,
        min=-90,
        max=90,
        precision=4,
    ),
    "longitude": _number(
        "Longitude",
        "Degrees east of Greenwich; negative is west",
        0.0,
        min=-180,
        max=180,
        precision=4,
    ),
    "north": _number(
        "North",
        "Degrees by which north is turned clockwise from +Y",
        0.0,
        min=-360,
        max=360,
        step=100,
    ),
    "date": _text("Date", "Such as 2026-03-21. Empty is 21 March of this year"),
    "last_date": _text("Until", "The last day of a range, for the mean of a day. Empty is one day"),
    "sun_step": _number(
        "Step",
        "The most minutes from one position of the sun to the next",
        10.0,
        min=0.1,
        max=1440,
        precision=0,
        step=100,
    ),
    "min_altitude": _number(
        "Min Altitude",
        "Degrees above the horizon from which the sun counts",
        0.0,
        min=0,
        max=90,
        precision=1,
        step=100,
    ),
    "min_hours": _number(
        "Min Hours",
        "The hours of sun that a place needs to count as sunny",
        2.0,
        min=0,
        max=24,
        precision=1,
        step=50,
    ),
    "from_below": _switch("From Below", "Count views from under the horizon too", True),
    "keep_rings": _number(
        "Keep Rings", "Leave so many rings of faces round those that are seen", 0, min=0, max=100
    ),
    "use_frames": _switch("Frame Range", "Go through the frames, rather than take the current one"),
    "frames": _text(
        "Frames", "Frames such as 1-250, 1-250x5 or 1,8,20. Empty is the scene's range"
    ),
}


def _make(name: str, **more: Any) -> Any:
    definition = {**_SHARED[name], **more}
    return definition.pop("type")(**definition)


def option(name: str, **more: Any) -> Any:
    """For an operator. It is not remembered, so a script always gets the documented default."""
    return _make(name, options={"SKIP_SAVE"}, **more)


def setting(name: str, update: Any, **more: Any) -> Any:
    """For the sidebar."""
    return _make(name, options=set(), update=update, **more)


def take_sidebar_settings(properties: Any, settings: Any) -> None:
    """Give the options that the caller left unset their values in the sidebar."""
    for name in _SHARED:
        if (
            hasattr(properties, name)
            and hasattr(settings, name)
            and not properties.is_property_set(name)
        ):
            setattr(properties, name, getattr(settings, name))
    # Buttons use the sources that the preview shows.
    if hasattr(properties, "aiming"):
        properties.aiming = is_held()


def lighting_options(holder: Any) -> Options:
    """From an operator or the sidebar. What it does not offer keeps its default."""
    names = (about.name for about in fields(Options))
    return Options(**{name: getattr(holder, name) for name in names if hasattr(holder, name)})


def style_of(holder: Any) -> Style:
    return Style(**{name: getattr(holder, name) for name in Style._fields if hasattr(holder, name)})


def applies(name: str, holder: Any, words: Words = LIGHTS) -> bool:
    """Whether an option makes any difference, given the others and the kind of source."""
    with_cycles = getattr(holder, "method", "") == "CYCLES"
    if words == CAMERAS and name in (
        "all_lights",
        "efficacy",
        "min_lux",
        "unit",
        "scale_max",
        "contours",
    ):
        return False
    if name == "edition":
        return bool(getattr(holder, "display", bpy.context.scene.conecast.display) == "DENSITY")
    if name in ("indirect", "samples"):
        return with_cycles
    if name == "max_distance":
        return not with_cycles
    if name == "through_glass":
        return bool(getattr(holder, "shadows", True))
    if name in ("frames", "step_minutes"):
        return bool(getattr(holder, "use_frames", True))
    if name in ("scale_max", "contours"):
        return getattr(holder, "display", "IRRADIANCE") == "IRRADIANCE"
    return True
