"""Drive a real Blender window as a user would. Blender needs --enable-event-simulate."""

import os
import struct
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d

MODULE = "bl_ext.user_default.conecast"
# A script is a generator, and yields the seconds for which Blender should run on.
Script = Iterator[float]
_DIGITS = {"MINUS": "-", "ZERO": "0", "ONE": "1", "TWO": "2"}


def arguments() -> list[str]:
    return sys.argv[sys.argv.index("--") + 1 :]


def window() -> Any:
    return bpy.context.window_manager.windows[0]


def viewport() -> Any:
    return next(area for area in window().screen.areas if area.type == "VIEW_3D")


def region(kind: str) -> Any:
    return next(part for part in viewport().regions if part.type == kind)


def in_viewport() -> Any:
    return bpy.context.temp_override(window=window(), area=viewport(), region=region("WINDOW"))


def install(archive: str) -> None:
    bpy.ops.extensions.package_install_files(
        filepath=archive, repo="user_default", enable_on_install=True
    )


def open_sidebar() -> Script:
    viewport().spaces.active.show_region_ui = True
    yield 0.5
    region("UI").active_panel_category = "Conecast"
    viewport().tag_redraw()
    yield 0.5


def press(key: str, x: float, y: float, **modifiers: bool) -> Script:
    place = {"x": int(x), "y": int(y)}
    window().event_simulate("MOUSEMOVE", "NOTHING", **place)
    yield 0.2
    for value in ("PRESS", "RELEASE"):
        typed = {"unicode": _DIGITS[key]} if key in _DIGITS and value == "PRESS" else {}
        window().event_simulate(key, value, **place, **typed, **modifiers)
        yield 0.2


def until(condition: Callable[[], Any], seconds: float = 30) -> Script:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("Blender did not get there")
        yield 0.1


def on_screen(point: tuple[float, float, float]) -> tuple[int, int]:
    main = region("WINDOW")
    x, y = location_3d_to_region_2d(main, main.data, point)
    return main.x + round(x), main.y + round(y)


def screen_pixels() -> Any:
    """What the X server shows, as (rows from the bottom, columns, RGB from 0 to 1).

    Blender's own screenshots are black under software rendering, so this reads Xvfb's memory.
    """
    data = Path(os.environ["CONECAST_SCREEN"], "Xvfb_screen0").read_bytes()
    width, height = struct.unpack_from(">II", data, 16)
    rows = np.frombuffer(data[-4 * width * height :], np.uint8).reshape(height, width, 4)
    return rows[::-1, :, 2::-1] / 255


def save_viewport(path: Path) -> None:
    area = viewport()
    pixels = screen_pixels()[area.y : area.y + area.height, area.x : area.x + area.width]
    image = bpy.data.images.new("Screenshot", area.width, area.height)
    rgba = np.dstack([pixels, np.ones(pixels.shape[:2])])
    image.pixels.foreach_set(rgba.astype(np.float32).ravel())
    image.save(filepath=str(path), quality=100)
    bpy.data.images.remove(image)


def play(script: Script) -> None:
    """Run the script between Blender's own updates, then quit; with status 1 if it failed."""

    def step() -> float:
        try:
            return next(script)
        except StopIteration:
            status = 0
        except Exception:
            traceback.print_exc()
            status = 1
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)

    view = bpy.context.preferences.view
    view.show_splash, view.show_tooltips, view.smooth_view = False, False, 0
    bpy.app.timers.register(step, first_interval=1, persistent=True)
