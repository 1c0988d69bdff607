"""Write the colour attribute without changing a render, and clear what Conecast wrote."""

from collections.abc import Iterable

import bpy

from ...core.numerics.types import Array
from ..common.caches import keeping_simulations
from ..common.notices import Kind, Notice
from ..common.palette import Scale
from ..read.targets import by_mesh, is_writable
from ..rules.visibility import is_display
from .attributes import COLOR, TYPES, check_names_free, has_ours, remove_attribute, write_attribute
from .shading import restore_shading, show_colors

_PREVIOUS = "conecast_previous_color"


def _renders_active_color() -> bool:
    scene = bpy.context.scene
    return (
        scene.render.engine == "BLENDER_WORKBENCH" and scene.display.shading.color_type == "VERTEX"
    )


@keeping_simulations()
def color_faces(values: dict[bpy.types.Object, Array], scale: Scale, notices: list[Notice]) -> None:
    check_names_free(values, [COLOR])
    shown = not _renders_active_color()
    for mesh, union in by_mesh(values).items():
        names = mesh.attributes
        active, rendered = names.active_color_name, names.default_color_name
        if active != COLOR:
            mesh[_PREVIOUS] = active
        write_attribute(mesh, COLOR, TYPES[COLOR], scale.table[scale.rows(union)])
        # The viewport and Workbench show the active attribute. Other renders use the default one.
        names.active_color_name, names.default_color_name = COLOR if shown else active, rendered
    if shown:
        show_colors()
    else:
        notices.append(
            Notice(
                Kind.CAUSE,
                f'Workbench renders the active color attribute, so "{COLOR}" was not made active. '
                "Use Add Coverage Map to see the result",
            )
        )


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


@keeping_simulations()
def clear(objects: Iterable[bpy.types.Object]) -> int:
    """Remove our attributes, and give the number of meshes that had any."""
    cleared = sum(
        map(
            _clear_mesh,
            {item.data for item in objects if is_writable(item) and not is_display(item)},
        )
    )
    if not any_colored():
        restore_shading()
    return cleared


def any_colored() -> bool:
    """A map does not count, as it needs nothing of the viewport."""
    meshes = (i for i in bpy.context.scene.objects if i.type == "MESH" and not is_display(i))
    return any(is_writable(item) and has_ours(item.data, COLOR) for item in meshes)
