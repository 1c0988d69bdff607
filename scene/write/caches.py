"""Write to meshes without dropping the simulations that depend on them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy
from bpy.types import Object

from ..common.scratch import no_handlers
from ..common.simulations import unbaked_caches
from ..common.timeline import restoring_frame


def _on(cache: bpy.types.PointCache, operator: Any) -> None:
    with bpy.context.temp_override(point_cache=cache):
        operator()


@contextmanager
def keeping_simulations(but: Iterable[Object] = ()) -> Iterator[None]:
    """For changes that no simulation would notice, except those of the objects `but`.

    Blender marks a cache as outdated at any write. It ignores the mark on a baked cache, and clears
    it on the first frames, so the caches count as baked until they have been there.
    """
    scene = bpy.context.scene
    if caches := unbaked_caches(but):
        bpy.context.view_layer.update()
    caches = [cache for cache in caches if not cache.is_outdated]
    rigid = scene.rigidbody_world and scene.rigidbody_world.point_cache
    held = [cache for cache in caches if cache != rigid]
    for cache in held:
        _on(cache, bpy.ops.ptcache.bake_from_cache)
    try:
        yield
    finally:
        if caches:
            bpy.context.view_layer.update()
        if starts := {cache.frame_start for cache in caches if cache.is_outdated}:
            frames = starts | {start + 1 for start in starts}
            # Rigid bodies keep state outside their cache, so they are played again.
            if rigid in caches and rigid.is_outdated:
                frames.update(
                    range(rigid.frame_start, min(scene.frame_current, rigid.frame_end) + 1)
                )
            with no_handlers(), restoring_frame():
                for frame in sorted(frames):
                    scene.frame_set(frame)
        for cache in held:
            _on(cache, bpy.ops.ptcache.free_bake)
