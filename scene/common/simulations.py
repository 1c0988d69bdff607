"""Simulations that are not baked, whose caches Blender drops at the least change."""

from collections.abc import Iterable

import bpy
from bpy.types import Object, PointCache


def _evaluated_objects() -> set[Object]:
    """Also those that are only instanced, or in a background scene."""
    blocks = bpy.context.evaluated_depsgraph_get().ids
    return {block.original for block in blocks if isinstance(block, Object)}


def caches_of(item: Object) -> list[PointCache]:
    caches = []
    for modifier in item.modifiers:
        if modifier.type in ("CLOTH", "SOFT_BODY"):
            caches.append(modifier.point_cache)
        elif modifier.type == "DYNAMIC_PAINT" and modifier.canvas_settings:
            caches += [part.point_cache for part in modifier.canvas_settings.canvas_surfaces]
    for system in item.particle_systems:
        if system.settings.type == "EMITTER" or system.use_hair_dynamics:
            caches.append(system.point_cache)
    return [cache for cache in caches if not cache.is_baked]


def unbaked_caches(but: Iterable[Object] = ()) -> list[PointCache]:
    world = bpy.context.scene.rigidbody_world
    caches = [world.point_cache] if world and world.enabled else []
    caches += [cache for item in _evaluated_objects() - set(but) for cache in caches_of(item)]
    return [cache for cache in caches if not cache.is_baked]


def has_node_simulation() -> bool:
    modifiers = (one for item in _evaluated_objects() for one in item.modifiers)
    zones = (bake.node for one in modifiers if one.type == "NODES" for bake in one.bakes)
    return any(node and node.type == "SIMULATION_OUTPUT" for node in zones)


def first_simulated_frame() -> int | None:
    """Where playing must start for a later frame to be right; None if nothing needs playing."""
    starts = [cache.frame_start for cache in unbaked_caches()]
    return min(starts + [bpy.context.scene.frame_start] * has_node_simulation(), default=None)
