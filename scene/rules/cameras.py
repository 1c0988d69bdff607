"""How many pixels a camera has, and what it sees with them."""

import functools
import math
from typing import Any

import bpy
import numpy as np

from ...core.numerics.types import Array
from ...core.photometry.panoramas import Equirectangular, Fisheye, Lens

# The custom property of a camera that holds its own width and height in pixels.
RESOLUTION = "conecast_resolution"
PANORAMAS = "EQUIRECTANGULAR", "FISHEYE_EQUIDISTANT", "FISHEYE_EQUISOLID", "FISHEYE_LENS_POLYNOMIAL"
_STEPS = 721


def own_resolution(camera: bpy.types.Camera) -> tuple[int, int] | None:
    values: list[float] = getattr(camera.original.get(RESOLUTION), "to_list", list)()
    is_sound = len(values) == 2 and all(1 <= value < math.inf for value in values)
    return (int(values[0]), int(values[1])) if is_sound else None


def resolution_of(camera: bpy.types.Camera) -> tuple[int, int]:
    """The render's percentage is for trials, and does not count."""
    render = bpy.context.scene.render
    return own_resolution(camera) or (render.resolution_x, render.resolution_y)


def _frame_shares(camera: bpy.types.Camera) -> Array:
    """Its frame's width and height, over that of them which the sensor's size gives."""
    render = bpy.context.scene.render
    sides = np.array(resolution_of(camera), float)
    sides *= 1 if own_resolution(camera) else (render.pixel_aspect_x, render.pixel_aspect_y)
    return (
        sides
        / {"AUTO": sides.max(), "HORIZONTAL": sides[0], "VERTICAL": sides[1]}[camera.sensor_fit]
    )


def _sensor(camera: bpy.types.Camera) -> float:
    return float(camera.sensor_height if camera.sensor_fit == "VERTICAL" else camera.sensor_width)


def window_of(camera: bpy.types.Camera) -> Array:
    """Left, right, bottom and top: at distance 1, or of an orthographic camera's box."""
    size = camera.ortho_scale if camera.type == "ORTHO" else _sensor(camera) / camera.lens
    shifts = np.array([[camera.shift_x], [camera.shift_y]])
    return size * (shifts + np.outer(_frame_shares(camera), (-0.5, 0.5))).ravel()


def is_supported(camera: bpy.types.Camera) -> bool:
    return camera.type in ("PERSP", "ORTHO") or (
        camera.type == "PANO" and camera.panorama_type in PANORAMAS
    )


def _fisheye(
    kind: str, half: float, numbers: tuple[float, ...], sensor: Any, pixels: Any
) -> Fisheye:
    angles, pitch = np.linspace(0, half, _STEPS), float(np.divide(pixels, sensor).min())
    if kind == "FISHEYE_EQUIDISTANT":
        # Its circle is stretched over the whole picture.
        return Fisheye(angles, angles / half, (1.0, 1.0), min(pixels) / 2)
    if kind == "FISHEYE_EQUISOLID":
        radii = 2 * numbers[0] * np.sin(angles / 2)
    else:
        every = np.linspace(0, math.hypot(*sensor) / 2, _STEPS)
        turns = np.abs(np.polyval(numbers[::-1], every) - numbers[0])
        if (rising := np.minimum.accumulate(np.diff(turns, prepend=-1) > 0)).sum() < 3:
            raise ValueError("its polynomial gives no picture")
        angles = np.linspace(0, min(half, turns[rising][-1]), _STEPS)
        radii = np.interp(angles, turns[rising], every[rising])
    return Fisheye(angles, radii, (sensor[0] / 2, sensor[1] / 2), pitch)


@functools.lru_cache(maxsize=64)
def _lens(
    kind: str, numbers: tuple[float, ...], sensor: tuple[float, ...], pixels: tuple[int, int]
) -> Lens:
    if kind != "EQUIRECTANGULAR":
        return _fisheye(kind, min(numbers[0] / 2, math.pi), numbers[1:], sensor, pixels)
    (west, east), (south, north) = sorted(numbers[:2]), sorted(numbers[2:])
    if west == east or south == north:
        raise ValueError("its panorama has no width or height")
    return Equirectangular((west, east), (south, north), pixels)


def lens_of(camera: bpy.types.Camera) -> Lens:
    """Of a panoramic one. It is the same object for as long as the settings are."""
    names = {
        "EQUIRECTANGULAR": ["longitude_min", "longitude_max", "latitude_min", "latitude_max"],
        "FISHEYE_LENS_POLYNOMIAL": ["fisheye_fov", *(f"fisheye_polynomial_k{k}" for k in range(5))],
    }.get(camera.panorama_type, ["fisheye_fov", "fisheye_lens"])
    if camera.shift_x or camera.shift_y:
        raise ValueError("a panorama with a Shift is not supported")
    sensor = tuple((_sensor(camera) * _frame_shares(camera)).tolist())
    numbers = tuple(getattr(camera, name) for name in names)
    return _lens(camera.panorama_type, numbers, sensor, resolution_of(camera))
