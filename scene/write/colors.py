"""Write the colour attribute without changing a render, and clear what Conecast wrote."""

from collections.abc import Iterable

import bpy

from ...core.numerics.types import Array
from ..common.palette import Scale
from ..read.targets import by_mesh, is_writable
from .attributes import COLOR, TYPES, check_names_free, has_ours, remove_attribute, write_attribute
from .shading import restore_shading, show_colors

_PREVIOUS = "conecast_previous_color"


def color_faces(values: dict[bpy.types.Object, Array], scale: Scale) -> None:
    check_names_free(values, [COLOR])
    for mesh, union in by_mesh(values).items():
        names = mesh.attributes
        active, rendered = names.active_color_name, names.default_color_name
        if active != COLOR:
            mesh[_PREVIOUS] = active
        write_attribute(mesh, COLOR, TYPES[COLOR], scale.table[scale.rows(union)])
        # The viewport shows the active attribute. Renders use the default one, if any.
        names.active_color_name, names.default_color_name = COLOR, rendered
    show_colors()


def _clear_mesh(mesh: bpy.types.Mesh) -> bool:
    ours = [name for name in TYPES if has_ours(mesh, name)]
    names = mesh.attributes
    active, rendered = names.active_color_name, names.default_color_name
    previous = mesh.pop(_PREVIOUS, "")
    for name in ours:
        remove_attribute(mesh, name)
    # Undo in Edit Mode takes the attribute away, but leaves its name as the active one.
    if COLOR in ours or (active == COLOR and COLOR not in names):
        if active != COLOR or previous in mesh.color_attributes:
            names.active_color_name = previous if active == COLOR else active
        elif names.active_color_name == COLOR:
            names.active_color_name = ""
        if rendered != COLOR:
            names.default_color_name = rendered
    return bool(ours)


def clear(objects: Iterable[bpy.types.Object]) -> int:
    """Remove our attributes, and give the number of meshes that had any."""
    cleared = sum(map(_clear_mesh, {item.data for item in objects if is_writable(item)}))
    if not any_colored():
        restore_shading()
    return cleared


def any_colored() -> bool:
    meshes = (item for item in bpy.context.scene.objects if item.type == "MESH")
    return any(is_writable(item) and has_ours(item.data, COLOR) for item in meshes)
