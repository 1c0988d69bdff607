"""A digest of what makes other frames differ from this one. It errs on the side of changing."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ..common.animation import animated_blocks, curves_of
from ..read.contents import Contents, digest_of
from ..read.meshes import digest, read_array, read_corners
from ..rules.visibility import is_display

_OF_OBJECTS = (
    *("parent", "parent_type", "parent_bone", "matrix_parent_inverse", "matrix_basis"),
    *("constraints", "modifiers", "rigid_body", "rigid_body_constraint", "field", "data"),
)
_OF_SCENES = ("frame_start", "frame_end", "frame_step", "gravity", "use_gravity", "rigidbody_world")


def _points(items: Any, field: str = "co", width: int = 3) -> int:
    return digest(read_array(items, field, np.float32, width))


def _animation(block: bpy.types.ID, contents: Contents) -> list[Any]:
    found: list[Any] = []
    for curve in curves_of(block, with_drivers=True):
        keys = [_points(curve.keyframe_points, k, 2) for k in ("co", "handle_left", "handle_right")]
        kinds = [key.interpolation for key in curve.keyframe_points]
        settings = [curve.mute, curve.extrapolation, curve.modifiers, curve.driver]
        found.append(digest_of(curve.data_path, keys, kinds, contents.of(settings)))
    tracks = block.animation_data.nla_tracks
    return [sorted(found), [contents.of([one.mute, one.is_solo, one.strips]) for one in tracks]]


def _weights(item: Object) -> list[Any]:
    """Those that no modifier can read, such as Conecast's own, move nothing."""
    names = {getattr(modifier, "vertex_group", "") for modifier in item.modifiers}
    rigs = (one.object for one in item.modifiers if one.type == "ARMATURE" and one.object)
    names.update(bone.name for rig in rigs for bone in rig.data.bones)
    used = {group.index for group in item.vertex_groups if group.name in names}
    vertices = item.data.vertices if used else ()
    return [[(one.group, one.weight) for one in v.groups if one.group in used] for v in vertices]


def _shape(item: Object, contents: Contents) -> list[Any]:
    """Before modifiers, and also of what is hidden on this frame."""
    data, found = item.data, list[Any]()
    if item.type == "MESH":
        found += [_points(data.vertices), digest(read_corners(data)), _weights(item)]
    for spline in getattr(data, "splines", ()):
        found += [_points(spline.bezier_points, k) for k in ("co", "handle_left", "handle_right")]
        found += [_points(spline.points, width=4), spline.use_cyclic_u]
    for key in getattr(getattr(data, "shape_keys", None), "key_blocks", ()):
        found += [
            key.mute,
            key.slider_min,
            key.slider_max,
            item.type == "MESH" and _points(key.data),
        ]
    for bone in item.pose.bones if item.pose else ():
        settings = [bone.bone.use_deform, bone.bone.matrix_local, bone.constraints]
        found += contents.of([*settings, bone.matrix_basis, data.pose_position])
    return found


def fingerprint_of_motion() -> int:
    scene, contents = bpy.context.scene, Contents()
    found = [digest_of(_animation(block, contents)) for block in animated_blocks().values()]
    for item in scene.objects:
        has_field = item.field and item.field.type != "NONE"
        is_bare = (
            item.type in ("CAMERA", "EMPTY") and item.instance_type == "NONE" and not has_field
        )
        if not is_display(item) and (item.animation_data or item.constraints or not is_bare):
            settings = contents.of([getattr(item, name) for name in _OF_OBJECTS])
            found.append(digest_of(settings, _shape(item, contents)))
    times = scene.render.frame_map_old, scene.render.frame_map_new, scene.render.fps
    return digest_of(sorted(found), times, contents.of([getattr(scene, k) for k in _OF_SCENES]))
