"""Options that an operator and the sidebar both offer, each defined once.

Enum items have explicit numbers, since those are what .blend files store.
"""

import math
from typing import Any

from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ..scene import Options

_DEFAULTS = Options()


def _choice(name: str, description: str, *items: tuple[str, str, str, str, int]) -> dict[str, Any]:
    return {"type": EnumProperty, "name": name, "description": description, "items": items}


def _switch(name: str, description: str, default: bool = False) -> dict[str, Any]:
    return {"type": BoolProperty, "name": name, "description": description, "default": default}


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
        ("LIT", "Lit Faces", "Whether each face is lit", "NONE", 0),
        ("COUNT", "Light Count", "Gaps, single cover and overlap", "NONE", 1),
        ("IRRADIANCE", "Irradiance", "The mean direct irradiance of each face", "NONE", 2),
    ),
    "shadows": _switch("Shadows", "Let visible objects block the light", _DEFAULTS.shadows),
    "front_only": _switch("Front Only", "Count only light that falls on the front of a face"),
    "resolution": _number(
        "Resolution",
        "A lit patch is always found if it is 2/resolution of the beam's width across",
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
    "tolerance": _number(
        "Tolerance",
        "How far straight edges may stray from the true curve, as a share of the beam's radius",
        0.001,
        min=1e-6,
        max=0.1,
        precision=4,
        step=0.01,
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
    "frames": {
        "type": StringProperty,
        "name": "Frames",
        "description": "Frames such as 1-250, 1-250x5 or 1,8,20. Empty is the scene's range",
    },
}


def _make(name: str, **more: Any) -> Any:
    definition = {**_SHARED[name], **more}
    return definition.pop("type")(**definition)


def option(name: str) -> Any:
    """For an operator. It is not remembered, so a script always gets the documented default."""
    return _make(name, options={"SKIP_SAVE"})


def setting(name: str, update: Any) -> Any:
    """For the sidebar."""
    return _make(name, options=set(), update=update)


def take_sidebar_settings(properties: Any, settings: Any) -> None:
    """Give the options that the caller left unset their values in the sidebar."""
    for name in _SHARED:
        if hasattr(properties, name) and not properties.is_property_set(name):
            setattr(properties, name, getattr(settings, name))


def lighting_options(holder: Any) -> Options:
    return Options(holder.shadows, holder.front_only, holder.resolution, holder.max_distance)
