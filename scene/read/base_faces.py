"""Trace the faces that modifiers make back to the faces of the base mesh."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

import bmesh
import bpy
import numpy as np

from ...core.casting.nearest import nearest_triangles
from ...core.meshes.world import Shape
from ...core.numerics.arrays import corners_of, pick, where
from ...core.numerics.types import Array
from ..write.attributes import keeping_active, remove_attribute, write_attribute
from .meshes import face_count, read_array, read_mesh, readable

# These move vertices or add data, and leave the faces as they are.
_KEEP_FACES = {
    *("ARMATURE", "CAST", "CLOTH", "COLLISION", "CORRECTIVE_SMOOTH", "CURVE", "DATA_TRANSFER"),
    *("DISPLACE", "DYNAMIC_PAINT", "HOOK", "LAPLACIANDEFORM", "LAPLACIANSMOOTH", "LATTICE"),
    *("MESH_CACHE", "MESH_DEFORM", "NORMAL_EDIT", "PARTICLE_SYSTEM", "SHRINKWRAP", "SIMPLE_DEFORM"),
    *("SMOOTH", "SOFT_BODY", "SURFACE", "SURFACE_DEFORM", "UV_PROJECT", "UV_WARP", "WARP", "WAVE"),
    *("VERTEX_WEIGHT_EDIT", "VERTEX_WEIGHT_MIX", "VERTEX_WEIGHT_PROXIMITY", "WEIGHTED_NORMAL"),
}


def changes_faces(item: bpy.types.Object) -> bool:
    return any(modifier.type not in _KEEP_FACES for modifier in item.modifiers)


def tag_name(mesh: bpy.types.Mesh) -> str:
    """One name for each mesh, as a Boolean brings in the attributes of another."""
    return f"conecast_base_face_{mesh.session_uid}"


@contextmanager
def tagged(objects: Iterable[bpy.types.Object]) -> Iterator[None]:
    """Number the base faces from 1 in a temporary attribute, which modifiers carry along.

    Also makes sure that edits in Edit Mode are evaluated. Nested uses cost nothing more.
    """
    with ExitStack() as stack:
        for mesh in bpy.data.meshes if bpy.context.mode == "EDIT_MESH" else ():
            if mesh.is_editmode:
                bmesh.update_edit_mesh(mesh)
        for mesh in {item.data for item in objects if changes_faces(item)}:
            if (name := tag_name(mesh)) not in mesh.attributes:
                stack.enter_context(keeping_active(mesh))
                stack.callback(remove_attribute, mesh, name)
                write_attribute(mesh, name, "INT", np.arange(1, face_count(mesh) + 1))
        yield


def read_tags(mesh: bpy.types.Mesh, base: bpy.types.Mesh) -> Array | None:
    """The base face of each face of an evaluated mesh, or -1; None if the link is lost."""
    attribute = mesh.attributes.get(tag_name(base))
    if not attribute or (attribute.domain, attribute.data_type) != ("FACE", "INT"):
        return None
    faces = read_array(attribute.data, "value", np.int32) - 1
    faces[(faces < 0) | (faces >= face_count(base))] = -1
    return faces if (faces >= 0).any() else None


def match_by_distance(shape: Shape, item: bpy.types.Object) -> tuple[Array, Array]:
    """The base face nearest to each triangle, and for each base face the one that answers for it.

    A base face that no triangle is nearest to takes the answer of the triangle nearest to it.
    """
    if item.data.is_editmode:
        item.update_from_editmode()
    with readable(item.data, item) as mesh:
        base, count, _, _ = read_mesh(mesh)
    ours, theirs = shape.positions.astype(np.float64), base.positions.astype(np.float64)
    stand_in = np.arange(count)
    if not base.triangles.size:
        return np.full(shape.triangles.shape[1], -1), stand_in
    middles = corners_of(ours, shape.triangles).mean(axis=0)
    faces = base.polygons_of(nearest_triangles(theirs, base.triangles, middles))
    polygons = base.polygons_of(np.arange(base.triangles.shape[1]))
    lonely = where(pick(np.bincount(faces, minlength=count), polygons) == 0)
    middles = corners_of(theirs, pick(base.triangles, lonely)).mean(axis=0)
    if len(lonely):
        stand_in[polygons[lonely]] = faces[nearest_triangles(ours, shape.triangles, middles)]
    return faces, stand_in
