"""Move through frames, and come back with nothing lost."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import bpy

from .simulations import first_simulated_frame

_ANIMATED = (
    "armatures cameras curves lattices lights materials meshes metaballs node_groups objects "
    "particles scenes shape_keys textures worlds"
)


def _curves(action: bpy.types.Action) -> Iterable[bpy.types.FCurve]:
    if not getattr(action, "layers", None):
        return getattr(action, "fcurves", ())
    bags = (bag for layer in action.layers for strip in layer.strips for bag in strip.channelbags)
    return [curve for bag in bags for curve in bag.fcurves]


def _value(block: bpy.types.ID, path: str) -> Any:
    value = block.path_resolve(path)
    return value if isinstance(value, str | int | float) else tuple(value)


def _animated_values() -> dict[tuple[bpy.types.ID, str], Any]:
    """They differ from their curves where the user has changed them and set no key."""
    blocks = [block for kind in _ANIMATED.split() for block in getattr(bpy.data, kind)]
    blocks += [block.node_tree for block in blocks if getattr(block, "node_tree", None)]
    values = {}
    for block in blocks:
        if animation := block.animation_data:
            strips = (strip for track in animation.nla_tracks for strip in track.strips)
            actions = {animation.action, *(strip.action for strip in strips)} - {None}
            for path in {curve.data_path for action in actions for curve in _curves(action)}:
                with suppress(ValueError, TypeError):
                    values[block, path] = _value(block, path)
    return values


def _assign(block: bpy.types.ID, path: str, value: Any) -> None:
    if custom := re.fullmatch(r'(.*)\["(.*)"\]', path):
        holder = block.path_resolve(custom[1]) if custom[1] else block
        holder[bpy.utils.unescape_identifier(custom[2])] = value
        # Without a choice, an object's animation would be evaluated too.
        block.update_tag(**{"refresh": {"OBJECT"}} if isinstance(block, bpy.types.Object) else {})
    else:
        start, _, name = path.rpartition(".")
        setattr(block.path_resolve(start) if start else block, name, value)


@contextmanager
def restoring_frame() -> Iterator[None]:
    """Put back the frame, and the changes that have no keyframe."""
    scene, values = bpy.context.scene, _animated_values()
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        yield
    finally:
        if (scene.frame_current, scene.frame_subframe) != (frame, subframe):
            scene.frame_set(frame, subframe=subframe)
        for (block, path), value in values.items():
            with suppress(ValueError, ReferenceError):
                if _value(block, path) != value:
                    _assign(block, path, value)


def played(frames: Sequence[int]) -> Iterator[bool]:
    """Go to these rising frames, and through all that a simulation needs. True at each of them."""
    scene, start, wanted = bpy.context.scene, first_simulated_frame(), set(frames)
    # The current frame alone is taken as it is, with the changes that have no keyframe yet.
    if wanted == {scene.frame_current + scene.frame_subframe}:
        yield True
        return
    for frame in sorted(wanted.union(() if start is None else range(start, frames[-1]))):
        scene.frame_set(frame)
        yield frame in wanted
