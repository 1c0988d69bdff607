"""The add-on's preferences, with their defaults for when it runs without being enabled."""

from typing import Any

import bpy

ADDON = __name__.rsplit(".", 3)[0]

# The colours are linear RGB, from Okabe and Ito's palette for colour-blind readers.
DEFAULTS: dict[str, Any] = {
    "triangle_limit": 50_000_000,
    "lit_color": (0.871, 0.775, 0.054),
    "unlit_color": (0.1, 0.11, 0.15),
    "overlap_color": (0.093, 0.456, 0.815),
    "crowded_color": (0.604, 0.191, 0.386),
    "probe_color": (0.665, 0.112, 0.0),
    "outline_color": (1.0, 1.0, 1.0),
    "opacity": 0.65,
}


def preference(name: str) -> Any:
    addon = bpy.context.preferences.addons.get(ADDON)
    return getattr(addon and addon.preferences, name, DEFAULTS[name])
