"""What marks a mesh as a work plane, and the settings that it keeps."""

import math
from typing import Any, NamedTuple

from bpy.types import Object

# A plain custom property, as the command line reads files with no add-on enabled.
PLANE = "conecast_plane"
QUANTITIES = "LUX", "HOURS", "DENSITY", "LIT"


class PlaneSettings(NamedTuple):
    # In Blender units; zero is the standard's.
    spacing: float = 0.0
    maintenance: float = 1.0
    # The requirement. Zero asks for nothing.
    quantity: str = "LUX"
    min_mean: float = 0.0
    min_uniformity: float = 0.0
    # This share of the area must reach the threshold.
    min_share: float = 0.0
    threshold: float = 0.0


def is_plane(item: Object) -> bool:
    return PLANE in item and item.type == "MESH"


def plane_settings(item: Object) -> PlaneSettings:
    """A value that makes no sense counts as its default."""
    stored = item.get(PLANE)
    stored = stored.to_dict() if hasattr(stored, "to_dict") else {}
    numbers: dict[str, Any] = {
        name: float(value)
        for name, value in stored.items()
        if isinstance(PlaneSettings._field_defaults.get(name), float)
        and isinstance(value, int | float)
        and 0 <= value < math.inf
    }
    for name in numbers.keys() & {"maintenance", "min_uniformity", "min_share"}:
        numbers[name] = min(numbers[name], 1.0) or PlaneSettings._field_defaults[name]
    if stored.get("quantity") in QUANTITIES:
        numbers["quantity"] = stored["quantity"]
    return PlaneSettings(**numbers)
