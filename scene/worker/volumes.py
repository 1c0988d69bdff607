"""Let a bake know which volumes its points lie in.

Cycles learns that only from the borders that a ray crosses, and a bake starts at the point. So the
gauge first sends each ray outside all volumes, and back to itself. On that way in it is still a
camera ray, and nothing may stop or dim it.
"""

import bpy
import numpy as np
from bpy.types import Material, Node, NodeTree

from ...core.numerics.types import Array
from ..rules.shaders import is_linked, output_of
from .inventory import Thing
from .nodes import add, calculate, fed_by, feed, joined, last_modifier, mix, new_material


def on_way_in(tree: NodeTree) -> Node:
    rays = add(tree, "ShaderNodeLightPath").outputs
    depth = calculate(tree, "ADD", rays["Transparent Depth"], rays.get("Portal Depth") or 0.0)
    return calculate(tree, "MULTIPLY", rays["Is Camera Ray"], calculate(tree, "SIGN", depth))


def _let_in(holder: Material | bpy.types.World, names: tuple[str, ...]) -> None:
    output, tree = output_of(holder), holder.node_tree
    for socket in (output.inputs[name] for name in names) if output else ():
        # With neither shader, a surface is black.
        if fed_by(socket) or (socket.name == "Surface" and not is_linked(holder, "Volume")):
            # A bake takes a Transparent shader for a holdout, so a portal lets the ray go on.
            clear = add(tree, "ShaderNodeBsdfRayPortal") if socket.name == "Surface" else None
            feed(socket, mix(tree, on_way_in(tree), fed_by(socket), clear))


def _default_material(thing: Thing) -> Material:
    """Give it one like Cycles' own, since only a material can let the ray in."""
    is_volume, item = thing.kind == "VOLUME", thing.origin
    material = new_material(
        *(
            ("ShaderNodeVolumePrincipled", "Volume")
            if is_volume
            else ("ShaderNodeBsdfDiffuse", "Surface")
        )
    )
    if item.type in ("META", "SURFACE"):
        return material
    tree, given, result = last_modifier(item)
    if is_volume:
        parts = add(tree, "GeometryNodeSeparateComponents", given).outputs
        fog = add(tree, "GeometryNodeSetMaterial", parts["Volume"], None, material)
        feed(result, joined(tree, [fog, *(part for part in parts if part.name != "Volume")]))
    else:
        # A mesh needs a slot for its lack of a material to be replaced.
        slotted = add(tree, "GeometryNodeSetMaterial", given, False, material)
        feed(result, add(tree, "GeometryNodeReplaceMaterial", slotted, None, material))
    return material


def _show_to_camera(layer: bpy.types.LayerCollection) -> None:
    layer.holdout = layer.indirect_only = False
    for child in layer.children:
        _show_to_camera(child)


def open_way_through_volumes(things: list[Thing]) -> Array | None:
    """Gives the box (low and high, 3) round all volumes; None if there are none."""
    foggy = [
        thing
        for thing in things
        if thing.kind == "VOLUME" or any(is_linked(one, "Volume") for one in thing.materials)
    ]
    if not foggy:
        return None
    holders = {item for thing in foggy for item in (thing.owner, thing.origin)}
    crossed = [thing for thing in things if thing.owner in holders and thing.origin in holders]
    for item in bpy.data.objects:
        item.visible_camera, item.is_holdout = item in holders, False
        item.is_shadow_catcher = False
    _show_to_camera(bpy.context.view_layer.layer_collection)
    materials = {one for thing in crossed for one in thing.materials if one}
    for thing in crossed:
        if None in thing.materials:
            materials.add(_default_material(thing))
    for material in materials:
        _let_in(material, ("Surface", "Volume"))
    if bpy.context.scene.world:
        _let_in(bpy.context.scene.world, ("Volume",))
    corners = np.vstack(
        [
            (t.box @ t.matrices[:, :3, :3].swapaxes(1, 2) + t.matrices[:, None, :3, 3]).reshape(
                -1, 3
            )
            for t in foggy
        ]
    )
    corners = corners[np.isfinite(corners).all(axis=1)]
    return np.array([corners.min(axis=0), corners.max(axis=0)]) if len(corners) else None
