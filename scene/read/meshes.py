"""Read a Blender mesh into arrays. Each read uses the exact type that Blender copies in one go."""

import functools
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import bmesh
import bpy
import numpy as np

from ...core.meshes.world import Shape
from ...core.numerics.arrays import pick, where
from ...core.numerics.types import Array, Indices, Triangles, Vectors


class MeshData(NamedTuple):
    shape: Shape
    face_count: int
    # Faces left out for a NaN or infinite vertex.
    broken: Array
    # Blender's number for each triangle, if any were left out.
    numbers: Array | None


def read_array(items: Any, field: str, dtype: type, width: int = 1) -> Array:
    values: Array = np.empty(len(items) * width, dtype)
    items.foreach_get(field, values)
    return values if width == 1 else values.reshape(-1, width)


def read_corners(mesh: bpy.types.Mesh, name: str = ".corner_vert") -> Array:
    if not len(mesh.loops):
        return np.empty(0, np.int32)
    if mesh.is_editmode:
        return read_array(mesh.loops, "vertex_index", np.int32)
    return read_array(mesh.attributes[name].data, "value", np.int32)


def read_flags(mesh: bpy.types.Mesh, name: str, count: int) -> Array:
    """A boolean attribute, which Blender omits while it is all false."""
    attribute = mesh.attributes.get(name)
    return read_array(attribute.data, "value", bool) if attribute else np.zeros(count, bool)


def material_numbers(mesh: bpy.types.Mesh) -> Indices:
    if mesh.is_editmode:
        return read_array(mesh.polygons, "material_index", np.int32)
    found = mesh.attributes.get("material_index")
    if found and found.domain == "FACE":
        return read_array(found.data, "value", np.int32)
    return np.zeros(len(mesh.polygons), np.int32)


def digest(values: Array) -> int:
    return zlib.crc32(np.ascontiguousarray(values).data)


def topology(mesh: bpy.types.Mesh) -> tuple[int, int]:
    """Equal for meshes with the same faces."""
    return len(mesh.polygons), digest(read_corners(mesh))


def face_sizes(mesh: bpy.types.Mesh) -> Array | int:
    """The number of corners of each face, or one number if they are all alike."""
    count = len(mesh.polygons)
    if len(mesh.loops) == 3 * count:
        return 3
    # Counting triangles is many times faster than reading the faces' offsets.
    polygons = read_array(mesh.loop_triangle_polygons, "value", np.int32)
    # With two triangles a face on average, and no face of one, all are quads.
    if len(polygons) == 2 * count and np.array_equal(polygons[::2], polygons[1::2]):
        return 4
    return np.bincount(polygons, minlength=count) + 2


def on_corners(mesh: bpy.types.Mesh, values: Array) -> Array:
    """Repeat each face's value for each of its corners."""
    sizes = face_sizes(mesh)
    if isinstance(sizes, int):
        return np.stack([values] * sizes, axis=1).reshape(-1, *values.shape[1:])
    return values.repeat(sizes, axis=0)


def all_corners(mesh: bpy.types.Mesh, flags: Array) -> Array:
    """The faces whose corners are all flagged."""
    sizes = face_sizes(mesh)
    if isinstance(sizes, int):
        return functools.reduce(np.logical_and, (flags[k::sizes] for k in range(sizes)))
    return np.logical_and.reduceat(flags, sizes.cumsum() - sizes)


def face_count(mesh: bpy.types.Mesh) -> int:
    return len(bmesh.from_edit_mesh(mesh).faces if mesh.is_editmode else mesh.polygons)


def read_mesh(mesh: bpy.types.Mesh) -> MeshData:
    """Read a `readable` mesh, triangulated as Blender draws it."""
    count, nothing = len(mesh.polygons), np.empty(0, np.intp)
    if not count:
        return MeshData(Shape(np.empty((3, 0)), np.empty((3, 0), np.int32)), 0, nothing, None)
    source = (
        (mesh.vertices, "co") if mesh.is_editmode else (mesh.attributes["position"].data, "vector")
    )
    positions = read_array(*source, np.float32, 3).T.copy()
    corners, polygons = read_corners(mesh), None
    if len(corners) == 3 * count:
        triangles = corners.reshape(-1, 3).T
    else:
        loops = read_array(mesh.loop_triangles, "loops", np.uint32, 3)
        triangles = pick(corners, loops.ravel()).reshape(-1, 3).T
        polygons = read_array(mesh.loop_triangle_polygons, "value", np.int32)
    triangles = np.ascontiguousarray(triangles)
    if np.isfinite(positions).all():
        return MeshData(Shape(positions, triangles, polygons), count, nothing, None)
    finite = np.all(np.isfinite(positions), axis=0)
    positions[:, ~finite] = positions[:, finite][:, :1] if finite.any() else 0
    polygons = np.arange(count) if polygons is None else polygons
    broken = np.unique(polygons[~finite[triangles].all(axis=0)])
    kept = where(~np.isin(polygons, broken))
    return MeshData(Shape(positions, pick(triangles, kept), polygons[kept]), count, broken, kept)


@contextmanager
def readable(mesh: bpy.types.Mesh, holder: bpy.types.Object) -> Iterator[bpy.types.Mesh]:
    """`mesh` with its arrays filled in, which in Edit Mode takes a copy from its object.

    A copy that nodes made of a mesh in Edit Mode has its arrays, but shows no attributes.
    """
    if not mesh.is_editmode or holder.data != mesh:
        yield mesh
        return
    try:
        yield holder.to_mesh()
    finally:
        holder.to_mesh_clear()


def new_mesh(name: str, points: Vectors, triangles: Triangles) -> bpy.types.Mesh:
    mesh = bpy.data.meshes.new(name)
    mesh.vertices.add(points.shape[1])
    mesh.loops.add(triangles.size)
    mesh.polygons.add(triangles.shape[1])
    if triangles.size:
        mesh.attributes["position"].data.foreach_set("vector", points.T.astype(np.float32).ravel())
        mesh.attributes[".corner_vert"].data.foreach_set(
            "value", triangles.T.astype(np.int32).ravel()
        )
        mesh.polygons.foreach_set("loop_start", np.arange(0, triangles.size, 3, dtype=np.uint32))
    mesh.update(calc_edges=True)
    return mesh
