"""Make viewports show colour attributes, and put them back."""

from collections.abc import Iterator
from contextlib import suppress

import bpy

# Kept on the screen, which is saved with the file but, like the viewports, is not part of undo.
_SAVED = "conecast_shading"


def _viewports(screen: bpy.types.Screen) -> Iterator[tuple[str, bpy.types.View3DShading]]:
    spaces = [area.spaces.active for area in screen.areas if area.type == "VIEW_3D"]
    return ((str(number), space.shading) for number, space in enumerate(spaces))


# Unlit, so that colours match their legend, with ridges and outlines to tell shapes apart.
_LOOK = {
    "color_type": "VERTEX",
    "light": "FLAT",
    "show_cavity": True,
    "show_object_outline": True,
    "cavity_type": "SCREEN",
}


def show_colors() -> None:
    for window in bpy.context.window_manager.windows:
        screen = window.screen
        for key, shading in _viewports(screen) if window.scene == bpy.context.scene else ():
            shown, shading.type = shading.type, "SOLID"
            now = {name: getattr(shading, name) for name in _LOOK}
            if shown != "SOLID" or now != _LOOK:
                if _SAVED not in screen:
                    screen[_SAVED] = {}
                earlier = screen[_SAVED].get(key, {}) if shading.color_type == "VERTEX" else {}
                screen[_SAVED][key] = {**now, **earlier, "type": shown}
                for name, value in _LOOK.items():
                    setattr(shading, name, value)


def is_showing_colors() -> bool:
    return any(_SAVED in screen for screen in bpy.data.screens)


def restore_shading() -> None:
    """Viewports that the user has changed since are left alone."""
    for screen in bpy.data.screens:
        if _SAVED not in screen:
            continue
        saved = screen[_SAVED].to_dict()
        del screen[_SAVED]
        for key, shading in _viewports(screen):
            # A viewport split off since then is a copy of the one it came from.
            before = saved.get(key) or next(iter(saved.values()))
            shown, shading.type = shading.type, "SOLID"
            for name in _LOOK.keys() & before.keys():
                if getattr(shading, name) == _LOOK[name]:
                    setattr(shading, name, before[name])
            # Workbench has no Material Preview to go back to.
            with suppress(TypeError):
                shading.type = before["type"] if shown == "SOLID" else shown
