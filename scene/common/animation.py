"""The values of animated and driven properties, which may differ from what their curves say."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import bpy
from bpy.types import ID

_ANIMATED = (
    "armatures cache_files cameras curves hair_curves lattices lights materials meshes metaballs "
    "node_groups objects particles pointclouds scenes shape_keys textures volumes worlds"
)


def animated_blocks() -> dict[tuple[str, str, bool], ID]:
    """By their collection in bpy.data, their name, and whether it is that block's node tree."""
    found = {}
    for kind in _ANIMATED.split():
        for block in getattr(bpy.data, kind):
            for is_tree, part in ((False, block), (True, getattr(block, "node_tree", None))):
                if part and part.animation_data:
                    found[kind, block.name_full, is_tree] = part
    return found


def _curves(action: bpy.types.Action) -> Iterable[bpy.types.FCurve]:
    if not getattr(action, "layers", None):
        return getattr(action, "fcurves", ())
    bags = (bag for layer in action.layers for strip in layer.strips for bag in strip.channelbags)
    return [curve for bag in bags for curve in bag.fcurves]


def _value(block: ID, path: str) -> Any:
    value = block.path_resolve(path)
    return value if isinstance(value, str | int | float) else tuple(value)


def curves_of(block: ID, with_drivers: bool) -> list[bpy.types.FCurve]:
    if not (animation := block.animation_data):
        return []
    strips = (strip for track in animation.nla_tracks for strip in track.strips)
    actions = {animation.action, *(strip.action for strip in strips)} - {None}
    curves = [curve for action in actions for curve in _curves(action)]
    return curves + list(animation.drivers) * with_drivers


def animated_paths(block: ID, with_drivers: bool) -> set[str]:
    return {curve.data_path for curve in curves_of(block, with_drivers)}


def animated_values(block: ID, with_drivers: bool = False) -> dict[str, Any]:
    """By their paths."""
    values = {}
    for path in animated_paths(block, with_drivers):
        with suppress(ValueError, TypeError):
            values[path] = _value(block, path)
    return values


def _assign(block: ID, path: str, value: Any) -> None:
    if custom := re.fullmatch(r'(.*)\["(.*)"\]', path):
        holder = block.path_resolve(custom[1]) if custom[1] else block
        holder[bpy.utils.unescape_identifier(custom[2])] = value
        # Without a choice, an object's animation would be evaluated too.
        parts = {"OBJECT", "DATA"} if custom[1] else {"OBJECT"}
        block.update_tag(**{"refresh": parts} if isinstance(block, bpy.types.Object) else {})
    else:
        start, _, name = path.rpartition(".")
        setattr(block.path_resolve(start) if start else block, name, value)


def put_back(block: ID, values: dict[str, Any]) -> None:
    for path, value in values.items():
        with suppress(ValueError, AttributeError, ReferenceError):
            if _value(block, path) != value:
                _assign(block, path, value)
