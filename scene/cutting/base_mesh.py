"""A base mesh on its way through a cut. The user's mesh changes only when it is stored."""

from contextlib import ExitStack
from functools import partial

import bmesh
import bpy
import numpy as np
from bpy.types import Object

from ...core.numerics.arrays import unit
from ...core.numerics.types import Matrix
from ..read.meshes import read_array, read_mesh
from ..write.attributes import keeping_active, remove_attribute

_NORMALS = "conecast_normals"


def _open(mesh: bpy.types.Mesh) -> bmesh.types.BMesh:
    edited = bmesh.new()
    # Blender shows the reference key, which need not be where the mesh's own positions are.
    load = partial(edited.from_mesh, mesh, use_shape_key=bool(mesh.shape_keys), shape_key_index=0)
    custom = mesh.attributes.get("custom_normal")
    if not mesh.has_custom_normals or (custom and custom.data_type == "FLOAT_VECTOR"):
        load()
        return edited
    # Custom normals are stored relative to the faces, so they cross the cut as plain vectors.
    normals = read_array(mesh.corner_normals, "vector", np.float32, 3)
    with keeping_active(mesh):
        try:
            layer = mesh.attributes.new(_NORMALS, "FLOAT_VECTOR", "CORNER")
            layer.data.foreach_set("vector", normals.ravel())
            load()
        finally:
            remove_attribute(mesh, _NORMALS)
    return edited


class BaseMesh:
    """It is opened when first needed, and freed with the `stack`."""

    def __init__(self, mesh: bpy.types.Mesh, stack: ExitStack) -> None:
        self.mesh, self._stack = mesh, stack
        self._edited: bmesh.types.BMesh = None
        self.shape, self.face_count, _, _ = read_mesh(mesh)
        # The objects that show it, and their matrices.
        self.users: dict[Object, Matrix] = {}
        self.faces_cut = self.faces_failed = 0
        if mesh.shape_keys:
            self.reread()

    def open(self) -> bmesh.types.BMesh:
        if self._edited is None:
            self._edited = _open(self.mesh)
            self._stack.callback(self._edited.free)
        return self._edited

    def reread(self) -> None:
        scratch = bpy.data.meshes.new("Conecast Scratch")
        try:
            self.open().to_mesh(scratch)
            self.shape, self.face_count, _, _ = read_mesh(scratch)
        finally:
            bpy.data.meshes.remove(scratch)

    def store(self) -> None:
        mesh = self.mesh
        with keeping_active(mesh):
            self.open().to_mesh(mesh)
            if _NORMALS in mesh.attributes:
                normals = read_array(mesh.attributes[_NORMALS].data, "vector", np.float32, 3)
                remove_attribute(mesh, _NORMALS)
                mesh.normals_split_custom_set(unit(normals.T).T)
        mesh.update()
