"""What each modifier does to faces, and private copies of modifier stacks."""

from contextlib import suppress
from typing import Any

import bmesh
import bpy
from bpy.types import Modifier, Object

from ..common.scratch import Scratch
from ..rules.rendering import all_nodes

# A copy of these would have no cache, or would share the user's.
_SIMULATIONS = {
    *("CLOTH", "COLLISION", "DYNAMIC_PAINT", "EXPLODE", "FLUID", "PARTICLE_SYSTEM", "SOFT_BODY"),
    "SURFACE",
}
# These move vertices or add data, and leave the faces as they are.
_KEEP_FACES = {
    *("ARMATURE", "CAST", "CLOTH", "COLLISION", "CORRECTIVE_SMOOTH", "CURVE", "DATA_TRANSFER"),
    *("DISPLACE", "DYNAMIC_PAINT", "EDGE_SPLIT", "HOOK", "LAPLACIANDEFORM", "LAPLACIANSMOOTH"),
    *("LATTICE", "MESH_CACHE", "MESH_DEFORM", "NORMAL_EDIT", "PARTICLE_SYSTEM", "SHRINKWRAP"),
    *("SIMPLE_DEFORM", "SMOOTH", "SOFT_BODY", "SURFACE", "SURFACE_DEFORM", "UV_PROJECT"),
    *("UV_WARP", "VERTEX_WEIGHT_EDIT", "VERTEX_WEIGHT_MIX", "VERTEX_WEIGHT_PROXIMITY", "WARP"),
    *("WAVE", "WEIGHTED_NORMAL"),
}
_NODES_THAT_KEEP_FACES = {
    *("CAPTURE_ATTRIBUTE", "GROUP", "GROUP_INPUT", "REROUTE", "SET_MATERIAL", "SET_POSITION"),
    *("SET_SHADE_SMOOTH", "STORE_NAMED_ATTRIBUTE", "TRANSFORM_GEOMETRY"),
}
SUBDIVIDING = {"MULTIRES", "SUBSURF"}
MERGING = {"DECIMATE", "REMESH", "WELD"}
DROPPING = {"BOOLEAN", "BUILD", "MASK", "NODES"}
# What these give can have the same topology, and yet come from other faces.
CHOOSING = DROPPING | MERGING | {"EXPLODE", "PARTICLE_INSTANCE"}


def active_stack(item: Object) -> list[Modifier]:
    edited = item.data.is_editmode
    return [m for m in item.modifiers if m.show_viewport and (m.show_in_editmode or not edited)]


def keeps_faces(modifier: Modifier) -> bool:
    if modifier.type == "FLUID":
        return bool(modifier.fluid_type != "DOMAIN")
    if modifier.type != "NODES":
        return modifier.type in _KEEP_FACES
    return all(
        node.type in _NODES_THAT_KEEP_FACES or all(s.type != "GEOMETRY" for s in node.outputs)
        for node in all_nodes(modifier.node_group)
    )


def _copy_settings(source: Any, target: Any) -> None:
    for about in source.bl_rna.properties:
        name = about.identifier
        if not about.is_readonly and name not in ("name", "is_active", "use_pin_to_last"):
            with suppress(AttributeError, TypeError, ValueError):
                if getattr(target, name) != (value := getattr(source, name)):
                    setattr(target, name, value)


def _copy_node_inputs(source: Modifier, target: Modifier) -> None:
    if not hasattr(source, "properties"):
        for name, value in source.items():
            target[name] = value
        return
    for about in source.properties.inputs.bl_rna.properties:
        if about.type == "POINTER" and about.identifier != "rna_type":
            _copy_settings(
                *(getattr(m.properties.inputs, about.identifier) for m in (source, target))
            )


def copy_stack(modifiers: list[Modifier], copy: Object) -> None:
    """Object.copy would also enter the copy in the user's rigid body world."""
    for modifier in modifiers:
        if modifier.type == "MULTIRES":
            copy.modifiers.new("", "SUBSURF").levels = modifier.levels
        elif modifier.type not in _SIMULATIONS:
            _copy_settings(modifier, twin := copy.modifiers.new("", modifier.type))
            if modifier.type == "NODES":
                _copy_node_inputs(modifier, twin)


def copy_base(item: Object, scratch: Scratch) -> bpy.types.Mesh:
    """The base mesh, with what has been done to it in Edit Mode."""
    mesh = scratch.copy(item.data)
    if item.data.is_editmode:
        edited = bmesh.from_edit_mesh(item.data).copy()
        edited.to_mesh(mesh)
        edited.free()
    return mesh
