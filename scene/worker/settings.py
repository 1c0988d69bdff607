"""Set Cycles up to measure: without the short cuts that make a picture quick or pretty."""

from contextlib import suppress

import bpy

from ..common.notices import Kind, Notice
from .messages import Gpu

# Paths end by Russian roulette long before, except between mirrors and in dense fog.
_BOUNCES = 128
_OFF = (
    *("use_adaptive_sampling", "use_denoising", "use_fast_gi", "use_guiding", "use_animated_seed"),
    *("use_camera_cull", "use_distance_cull", "use_sample_subset", "auto_scrambling_distance"),
    *("film_transparent_glass", "use_auto_tile"),
)
_ZERO = (
    *("sample_clamp_direct", "sample_clamp_indirect", "light_sampling_threshold", "blur_glossy"),
    *("time_limit", "sample_offset", "min_light_bounces", "min_transparent_bounces"),
)


def set_up_cycles(scene: bpy.types.Scene, layer: bpy.types.ViewLayer) -> None:
    """The caustics switches, and all that shapes the scene, stay as the user has them."""
    cycles, render = scene.cycles, scene.render
    render.engine, cycles.device, cycles.use_layer_samples = "CYCLES", "CPU", "IGNORE"
    for name, value in (dict.fromkeys(_OFF, False) | dict.fromkeys(_ZERO, 0)).items():
        if hasattr(cycles, name):
            setattr(cycles, name, value)
    cycles.film_exposure = cycles.scrambling_distance = 1
    cycles.transparent_max_bounces = 1024
    render.use_motion_blur = render.use_persistent_data = render.use_freestyle = False
    render.bake.use_selected_to_active = False
    for holder, name in ((render, "use_bake_multires"), (render.bake, "use_multires")):
        if hasattr(holder, name):
            setattr(holder, name, False)
    layer.use_solid = True
    scene.world, layer.world_override = layer.world_override or scene.world, None


def follow_bounces(scene: bpy.types.Scene, on: bool) -> None:
    for kind in ("max", "diffuse", "glossy", "transmission", "volume"):
        setattr(scene.cycles, f"{kind}_bounces", _BOUNCES * on)


def use_gpu(scene: bpy.types.Scene, gpu: Gpu | None) -> list[Notice]:
    if not gpu:
        return []
    preferences, is_found = bpy.context.preferences.addons["cycles"].preferences, False
    with suppress(TypeError, ValueError):
        preferences.compute_device_type = gpu.kind
        for device in preferences.get_devices_for_type(gpu.kind):
            device.use = device.id in gpu.devices
            is_found |= device.use and device.type != "CPU"
    scene.cycles.device = "GPU" if is_found else "CPU"
    return [Notice(Kind.ADVICE, f"Cycles found no {gpu.kind} device, and used the CPU")] * (
        not is_found
    )
