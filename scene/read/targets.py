"""The meshes that a query is about."""

from collections.abc import Iterable

import bpy
import numpy as np

from ...core.numerics.types import Array
from ..common.errors import ConecastError, quoted
from .meshes import face_count
from .visibility import visible_objects


def chosen_meshes() -> list[bpy.types.Object]:
    """The meshes in Edit Mode, else the selected ones."""
    objects = bpy.context.view_layer.objects
    selected = [
        item for item in objects.selected if item and item.type == "MESH" and item.visible_get()
    ]
    if not (objects.active and objects.active.mode == "EDIT"):
        return selected
    edited = [item for item in objects if item.type == "MESH" and item.mode == "EDIT"]
    # Of objects that share a mesh, Blender puts only one in Edit Mode.
    return list(dict.fromkeys(edited + [item for item in selected if item.data.is_editmode]))


def visible_meshes() -> list[bpy.types.Object]:
    return [item for item in visible_objects() if item.type == "MESH"]


def _keep(
    objects: list[bpy.types.Object], refused: list[bpy.types.Object], why: str, notices: list[str]
) -> list[bpy.types.Object]:
    if refused:
        message = why.format(quoted(item.name for item in refused))
        if len(refused) == len(objects):
            raise ConecastError(message)
        notices.append(message)
    left_out = set(refused)
    return [item for item in objects if item not in left_out]


def with_faces(objects: Iterable[bpy.types.Object], notices: list[str]) -> list[bpy.types.Object]:
    """Check the objects, and leave out those without faces."""
    objects = list(dict.fromkeys(objects))
    if not objects:
        raise ConecastError("No mesh to work on. Select one or more meshes")
    for item in objects:
        if item.type != "MESH":
            raise ConecastError(f'"{item.name}" is not a mesh. Convert it, or choose a mesh')
    empty = [item for item in objects if not face_count(item.data)]
    return _keep(objects, empty, "No faces in {}. Choose a mesh with faces", notices)


def is_writable(item: bpy.types.Object) -> bool:
    return not (item.data.library or item.data.override_library)


def writable(objects: Iterable[bpy.types.Object], notices: list[str]) -> list[bpy.types.Object]:
    """Those of the objects that have faces and whose mesh can be changed."""
    objects = with_faces(objects, notices)
    linked = [item for item in objects if not is_writable(item)]
    why = "Not writable, as the mesh is linked from a library: {}. Make it local to change it"
    objects = _keep(objects, linked, why, notices)
    shared = [item.name for item in objects if item.data.users - item.data.use_fake_user > 1]
    if shared:
        notices.append(
            f"Objects that share a mesh get the union of their results: {quoted(shared)}. "
            "Make them single-user to keep them apart"
        )
    return objects


def by_mesh(values: dict[bpy.types.Object, Array]) -> dict[bpy.types.Mesh, Array]:
    """Objects that share a mesh get the greatest of their values, which for flags is the union."""
    merged: dict[bpy.types.Mesh, Array] = {}
    for item, own in values.items():
        merged[item.data] = np.maximum(merged[item.data], own) if item.data in merged else own
    return merged


def no_faces(objects: Iterable[bpy.types.Object]) -> dict[bpy.types.Object, Array]:
    """A flag that is off for each face of the writable objects."""
    counts = {item: face_count(item.data) for item in objects if is_writable(item)}
    return {item: np.zeros(count, bool) for item, count in counts.items() if count}
