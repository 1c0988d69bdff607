"""Make viewports show colour attributes, and put them back."""

from collections.abc import Iterator

import bpy

# Kept on the screen, which is saved with the file but, like the viewports, is not part of undo.
_SAVED = "conecast_shading"


def _viewports(screen: bpy.types.Screen) -> Iterator[tuple[str, bpy.types.View3DShading]]:
    spaces = [area.spaces.active for area in screen.areas if area.type == "VIEW_3D"]
    return ((str(number), space.shading) for number, space in enumerate(spaces))


def show_colors() -> None:
    for window in bpy.context.window_manager.windows:
        screen = window.screen
        for key, shading in _viewports(screen) if window.scene == bpy.context.scene else ():
            shown, shading.type = shading.type, "SOLID"
            if (shown, shading.color_type) != ("SOLID", "VERTEX"):
                if _SAVED not in screen:
                    screen[_SAVED] = {}
                earlier = screen[_SAVED].get(key, {}) if shading.color_type == "VERTEX" else {}
                color_type = earlier.get("color_type", shading.color_type)
                screen[_SAVED][key] = {"type": shown, "color_type": color_type}
                shading.color_type = "VERTEX"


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
            if shading.color_type == "VERTEX":
                shading.color_type = before["color_type"]
            shading.type = before["type"] if shown == "SOLID" else shown
