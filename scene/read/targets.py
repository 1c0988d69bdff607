"""The meshes that a query is about."""

from collections.abc import Iterable

import bpy
import numpy as np

from ...core.numerics.arrays import transform
from ...core.numerics.types import Array, Vectors
from ..common.errors import ConecastError, quoted
from ..common.notices import Kind, Notice
from ..rules.planes import is_plane
from ..rules.visibility import is_display, visible_objects
from .layout import Layout
from .meshes import face_count


def may_have_faces(item: bpy.types.Object) -> bool:
    """Meshes, text and the like, and whatever instances them."""
    if item.type in ("CURVE", "FONT", "SURFACE", "META"):
        return True
    return (
        item.type == "MESH"
        or item.instance_type != "NONE"
        or any(m.type == "NODES" for m in item.modifiers)
    )


def chosen_surfaces() -> list[bpy.types.Object]:
    """The meshes in Edit Mode, else the selected objects that may have faces."""
    objects = bpy.context.view_layer.objects
    selected = [
        item
        for item in objects.selected
        if item and may_have_faces(item) and item.visible_get() and not is_display(item)
    ]
    if not (objects.active and objects.active.mode == "EDIT"):
        return selected
    edited = [item for item in objects if item.type == "MESH" and item.mode == "EDIT"]
    # Of objects that share a mesh, Blender puts only one in Edit Mode.
    return list(
        dict.fromkeys(edited + [item for item in meshes_among(selected) if item.data.is_editmode])
    )


def meshes_among(objects: Iterable[bpy.types.Object]) -> list[bpy.types.Object]:
    return [item for item in objects if item.type == "MESH"]


def chosen_meshes() -> list[bpy.types.Object]:
    return meshes_among(chosen_surfaces())


def visible_surfaces() -> list[bpy.types.Object]:
    return list(filter(may_have_faces, visible_objects()))


def chosen_targets(targets: str) -> list[bpy.types.Object]:
    """`targets` is SELECTED, VISIBLE, or COLLECTION for the one in the sidebar."""
    if targets == "SELECTED":
        return chosen_surfaces()
    if targets == "VISIBLE":
        return visible_surfaces()
    if not (collection := bpy.context.scene.conecast.target_collection):
        raise ConecastError("No collection of targets. Choose one in the sidebar")
    members = set(collection.all_objects)
    return [item for item in visible_surfaces() if item in members]


def without_planes(objects: list[bpy.types.Object]) -> list[bpy.types.Object]:
    """For a picture of all that is visible, in which they would hide the room."""
    return [item for item in objects if not is_plane(item)] or objects


def visible_meshes() -> list[bpy.types.Object]:
    return meshes_among(visible_objects())


def _keep(
    objects: list[bpy.types.Object],
    refused: list[bpy.types.Object],
    why: str,
    notices: list[Notice],
) -> list[bpy.types.Object]:
    if refused:
        message = why.format(quoted(item.name for item in refused))
        if len(refused) == len(objects):
            raise ConecastError(message)
        notices.append(Notice(Kind.LEFT_OUT, message))
    left_out = set(refused)
    return [item for item in objects if item not in left_out]


def _distinct(objects: Iterable[bpy.types.Object]) -> list[bpy.types.Object]:
    if not (objects := list(dict.fromkeys(objects))):
        raise ConecastError("No mesh to work on. Select one or more meshes")
    for item in objects:
        if not may_have_faces(item) or is_display(item):
            raise ConecastError(
                f'"{item.name}" is not a mesh to work on. Convert it, or choose a mesh'
            )
    return objects


def with_faces(
    objects: Iterable[bpy.types.Object], layout: Layout, notices: list[Notice]
) -> list[bpy.types.Object]:
    """Check the objects, and leave out those that neither have faces nor show any."""
    objects = _distinct(objects)
    showing = {g.owner for g in layout.groups if g.face_count or (g.mesh and g.mesh.is_editmode)}
    empty = [
        item
        for item in objects
        if item not in showing and not (item.type == "MESH" and face_count(item.data))
    ]
    kept = _keep(objects, empty, "No faces in {}. Choose a mesh with faces", [])
    # Nobody expects faces of a path.
    _keep(objects, meshes_among(empty), "No faces in {}. Choose a mesh with faces", notices)
    return kept


def evaluated(objects: list[bpy.types.Object], layout: Layout) -> list[bpy.types.Object]:
    if hidden := [item.name for item in objects if not layout.is_visible(item)]:
        raise ConecastError(
            f"Hidden in the viewport, so not evaluated: {quoted(hidden)}. Unhide it"
        )
    return objects


def is_writable(item: bpy.types.Object) -> bool:
    return not (item.data.library or item.data.override_library)


def writable(objects: Iterable[bpy.types.Object], notices: list[Notice]) -> list[bpy.types.Object]:
    """Those of the objects that have base faces and whose mesh can be changed."""
    objects = _distinct(objects)
    objects = meshes_among(objects) or objects
    empty = [item for item in objects if item.type != "MESH" or not face_count(item.data)]
    why = "No faces in {} to select or color. Apply its modifiers, or choose a mesh with faces"
    objects = _keep(objects, empty, why, notices)
    linked = [item for item in objects if not is_writable(item)]
    why = "Not writable, as the mesh is linked from a library: {}. Make it local to change it"
    objects = _keep(objects, linked, why, notices)
    if bpy.context.mode == "EDIT_MESH":
        # An undo step in Edit Mode covers only the meshes that are in it.
        others = [item for item in objects if not item.data.is_editmode]
        objects = _keep(
            objects,
            others,
            "Not in Edit Mode, so left as it is: {}. Switch to Object Mode",
            notices,
        )
    shared = [item.name for item in objects if item.data.users - item.data.use_fake_user > 1]
    if shared:
        notices.append(
            Notice(
                Kind.ADVICE,
                f"Objects that share a mesh get the union of their results: {quoted(shared)}. "
                "Make them single-user to keep them apart",
            )
        )
    return objects


def writable_if_any(
    objects: list[bpy.types.Object], notices: list[Notice]
) -> list[bpy.types.Object]:
    """For work that is worth doing even if no mesh can hold its result."""
    meshes = [item for item in meshes_among(objects) if face_count(item.data)]
    try:
        return writable(meshes, notices) if meshes else []
    except ConecastError as error:
        notices.append(Notice(Kind.LEFT_OUT, str(error)))
        return []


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


def bound_corners(objects: Iterable[bpy.types.Object]) -> Vectors:
    """Of each one's bounding box with its modifiers, in the world."""
    depsgraph, corners = bpy.context.evaluated_depsgraph_get(), [np.empty((3, 0))]
    for item in objects:
        matrix, box = np.array(item.matrix_world), np.array(item.evaluated_get(depsgraph).bound_box)
        corners.append(transform(matrix[:3, :3], box.T) + matrix[:3, 3:])
    return np.hstack(corners)
