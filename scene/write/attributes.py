"""Write and remove attributes, in Object Mode or Edit Mode."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import bmesh
import bpy
import numpy as np

from ...core.numerics.types import Array
from ..common.errors import ConecastError
from ..read.meshes import on_corners, read_array

COLOR, SHARE, COUNT, IRRADIANCE = (
    "Conecast",
    "conecast_lit",
    "conecast_count",
    "conecast_irradiance",
)
HOURS = "conecast_hours"
TYPES = {COLOR: "FLOAT_COLOR", SHARE: "FLOAT", COUNT: "INT", IRRADIANCE: "FLOAT", HOURS: "FLOAT"}


def _domain(data_type: str) -> str:
    # The viewport shows colours on corners, but not on faces.
    return "CORNER" if data_type == "FLOAT_COLOR" else "FACE"


def has_ours(mesh: bpy.types.Mesh, name: str) -> bool:
    found = mesh.attributes.get(name)
    return bool(found) and (found.data_type, found.domain) == (TYPES[name], _domain(TYPES[name]))


def check_names_free(objects: Iterable[bpy.types.Object], names: Iterable[str]) -> None:
    """Refuse before anything is written if one of our names is taken by other data."""
    for item in objects:
        for name in names:
            taken = name in item.data.attributes or name in item.vertex_groups
            if taken and not has_ours(item.data, name):
                raise ConecastError(
                    f'"{item.name}" has an attribute "{name}" of another type. Rename or remove it'
                )


@contextmanager
def keeping_active(mesh: bpy.types.Mesh) -> Iterator[None]:
    """Adding or removing an attribute makes Blender pick another active one; put it back."""
    active = mesh.attributes.active
    name = active.name if active else None
    try:
        yield
    finally:
        active = mesh.attributes.active
        if name and name in mesh.attributes and not (active and active.name == name):
            mesh.attributes.active = mesh.attributes[name]


def write_attribute(mesh: bpy.types.Mesh, name: str, data_type: str, values: Array) -> None:
    """Store one value for each face."""
    if is_new := name not in mesh.attributes:
        with keeping_active(mesh):
            mesh.attributes.new(name, data_type, _domain(data_type))
    is_color = data_type == "FLOAT_COLOR"
    if not mesh.is_editmode:
        values = values.astype(np.int32 if data_type == "INT" else np.float32)
        values = on_corners(mesh, values) if is_color else values
        data, (field, width) = (
            mesh.attributes[name].data,
            ("color", 4) if is_color else ("value", 1),
        )
        # A write has Blender run the mesh's modifiers again.
        if (
            is_new
            or read_array(data, field, values.dtype.type, width).tobytes() != values.tobytes()
        ):
            data.foreach_set(field, values.ravel())
            mesh.update_tag()
        return
    edited = bmesh.from_edit_mesh(mesh)
    layer = getattr((edited.loops if is_color else edited.faces).layers, data_type.lower())[name]
    for face, value in zip(edited.faces, values.tolist(), strict=True):
        for element in face.loops if is_color else (face,):
            element[layer] = value
    bmesh.update_edit_mesh(mesh, loop_triangles=False, destructive=False)


def remove_attribute(mesh: bpy.types.Mesh, name: str) -> None:
    if name in mesh.attributes:
        with keeping_active(mesh):
            mesh.attributes.remove(mesh.attributes[name])
        mesh.update_tag()
