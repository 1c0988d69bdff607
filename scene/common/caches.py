"""Write to meshes, or save, without dropping the simulations that depend on them."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy
from bpy.types import Object

from .scratch import no_handlers
from .simulations import has_node_simulation, unbaked_caches
from .timeline import restoring_frame


def _on(cache: bpy.types.PointCache, operator: Any) -> None:
    with bpy.context.temp_override(point_cache=cache):
        operator()


def _can_be_held(cache: bpy.types.PointCache) -> bool:
    """Rigid bodies keep state outside their cache, and Blender bakes nothing of a library."""
    owner = cache.id_data
    return isinstance(owner, Object) and not (owner.library or owner.override_library)


def _renew(outdated: list[bpy.types.PointCache]) -> None:
    """Visit their first frames. What is not held, or would not bear the jump, is played again."""
    scene, frames = bpy.context.scene, set[int]()
    for cache in outdated:
        last = 0 if cache.is_baked else min(scene.frame_current, cache.frame_end)
        frames.update(range(cache.frame_start, max(last, cache.frame_start + 1) + 1))
    if has_node_simulation():
        frames.update(range(scene.frame_start, scene.frame_current + 1))
    with no_handlers(), restoring_frame():
        for frame in sorted(frames):
            scene.frame_set(frame)


@contextmanager
def keeping_simulations(but: Iterable[Object] = ()) -> Iterator[None]:
    """For changes that no simulation would notice, except those of the objects `but`.

    Blender marks a cache as outdated at any write. It ignores the mark on a baked cache, and clears
    it on the first frames, so the caches count as baked until they have been there.
    """
    caches = [cache for cache in unbaked_caches(but) if not cache.is_outdated]
    with ExitStack() as held:
        for cache in filter(_can_be_held, caches):
            _on(cache, bpy.ops.ptcache.bake_from_cache)
            held.callback(_on, cache, bpy.ops.ptcache.free_bake)
        try:
            yield
        finally:
            if caches:
                bpy.context.view_layer.update()
            if outdated := [cache for cache in caches if cache.is_outdated]:
                _renew(outdated)
