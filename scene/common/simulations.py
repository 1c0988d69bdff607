"""Simulations that are not baked, whose caches Blender drops at the least change."""

from collections.abc import Iterable

import bpy
from bpy.types import Object


def unbaked_caches(but: Iterable[Object] = ()) -> list[bpy.types.PointCache]:
    scene, caches = bpy.context.scene, []
    if (world := scene.rigidbody_world) and world.enabled:
        caches.append(world.point_cache)
    for item in set(scene.objects) - set(but):
        for modifier in item.modifiers:
            if modifier.type in ("CLOTH", "SOFT_BODY"):
                caches.append(modifier.point_cache)
            elif modifier.type == "DYNAMIC_PAINT" and modifier.canvas_settings:
                caches += [part.point_cache for part in modifier.canvas_settings.canvas_surfaces]
        for system in item.particle_systems:
            if system.settings.type == "EMITTER" or system.use_hair_dynamics:
                caches.append(system.point_cache)
    return [cache for cache in caches if not cache.is_baked]


def first_simulated_frame() -> int | None:
    """Where playing must start for a later frame to be right; None if nothing needs playing."""
    scene, starts = bpy.context.scene, [cache.frame_start for cache in unbaked_caches()]
    for item in scene.objects:
        for modifier in item.modifiers:
            if modifier.type == "NODES":
                zones = (bake.node for bake in modifier.bakes)
                starts += [
                    scene.frame_start for node in zones if node and node.type == "SIMULATION_OUTPUT"
                ]
    return min(starts, default=None)
