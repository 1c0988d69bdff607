"""Let light straight through glass.

Cycles finds a lamp behind glass only by chance, which for a sun is once in 50,000 paths. A flat
pane does not bend light, so it can be swapped for a clear surface that passes as much.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Material, Node, NodeTree

from ...core.numerics.arrays import position_keys
from ..common.errors import quoted
from ..common.notices import Kind, Notice
from ..read.meshes import material_numbers, read_array
from ..rules.materials import PASSES_LIGHT, traits_of
from ..rules.shaders import output_of
from .inventory import Thing
from .messages import Scene
from .nodes import add, calculate, fed_by, feed, mix, own_groups, takers, trees_in

# Glass that is rougher than this spreads the light noticeably.
_SMOOTH = 0.1
# With less transmission than this, light that is trapped inside the glass matters.
_MOSTLY = 0.85
# Faces are a pane if they are parallel, and hold this share of their mesh's glass.
_PANE = 0.1


class _Form(NamedTuple):
    """Of the faces that have a material."""

    is_flat: bool = False
    # Whether they close round a solid, so that light crosses two of them.
    is_solid: bool = False


def _is_glass(node: Node) -> bool:
    if node.mute or not any(map(takers, node.outputs)):
        return False
    if node.type == "BSDF_PRINCIPLED":
        return bool(fed_by(node.inputs["Transmission Weight"]) != 0)
    return node.type in ("BSDF_GLASS", "BSDF_REFRACTION")


def _glass_in(material: Material) -> list[Node]:
    trees = trees_in(material.node_tree) if output_of(material) else ()
    return [node for tree in trees for node in tree.nodes if _is_glass(node)]


def _is_clear(node: Node) -> bool:
    roughness, weight = fed_by(node.inputs["Roughness"]), node.inputs.get("Transmission Weight")
    if weight and not weight.is_linked and weight.default_value < _MOSTLY:
        return False
    return isinstance(roughness, float) and roughness <= _SMOOTH


def _forms(things: list[Thing], glassy: set[Material]) -> dict[Material, _Form]:
    """Each goes by the greater part of its area."""
    areas: dict[Material, Any] = defaultdict(lambda: np.zeros(3))
    for thing in things:
        if thing.kind != "MESH" or not glassy.intersection(thing.materials):
            continue
        mesh, stretch = thing.data, np.abs(np.linalg.det(thing.matrices[:, :3, :3])) ** (2 / 3)
        sizes = read_array(mesh.polygons, "area", np.float32) * stretch.sum()
        normals = read_array(mesh.polygon_normals, "vector", np.float32, 3).T
        ways = position_keys(np.rint(50 * np.abs(normals)))
        numbers = np.minimum(material_numbers(mesh), len(thing.materials) - 1)
        for number, material in enumerate(thing.materials):
            if material in glassy and (own := numbers == number).any():
                each = np.bincount(np.unique(ways[own], return_inverse=True)[1], sizes[own])
                whole, is_closed = each.sum(), len(mesh.loops) == 2 * len(mesh.edges)
                areas[material] += whole, each[each > _PANE * whole].sum(), whole * is_closed
    return {
        material: _Form(flat > whole / 2, closed > whole / 2)
        for material, (whole, flat, closed) in areas.items()
    }


def _reflected(tree: NodeTree, index: Any, form: _Form) -> Node:
    """Fresnel's share. A ray that went straight in leaves at the angle at which it came."""
    behind = add(tree, "ShaderNodeNewGeometry").outputs["Backfacing"]
    undone = calculate(tree, "POWER", index, calculate(tree, "MULTIPLY_ADD", behind, -2.0, 1.0))
    once = add(tree, "ShaderNodeFresnel", undone)
    if form.is_solid:
        return once
    # A single face stands for both sides of a pane, and the reflections between them.
    return calculate(tree, "DIVIDE", once, calculate(tree, "MULTIPLY_ADD", once, 0.5, 0.5))


def _clear(node: Node, form: _Form, reflects: bool) -> None:
    tree, inputs, sockets = node.id_data, node.inputs, takers(node.outputs[0])
    is_principled, white = node.type == "BSDF_PRINCIPLED", (1.0, 1.0, 1.0, 1.0)
    color = fed_by(inputs["Base Color" if is_principled else "Color"])
    if is_principled and form.is_solid:
        # Cycles shares this colour out between the way in and the way out.
        color = add(tree, "ShaderNodeGamma", color, 0.5)
    shader = add(tree, "ShaderNodeBsdfTransparent", color)
    if reflects and node.type != "BSDF_REFRACTION":
        mirror = add(tree, "ShaderNodeBsdfAnisotropic", white if is_principled else color, 0.0)
        shader = mix(tree, _reflected(tree, fed_by(inputs["IOR"]), form), shader, mirror)
    if is_principled:
        glow = (fed_by(inputs[f"Emission {name}"]) for name in ("Color", "Strength"))
        shader = add(tree, "ShaderNodeAddShader", shader, add(tree, "ShaderNodeEmission", *glow))
        not_metal = calculate(tree, "SUBTRACT", 1.0, fed_by(inputs["Metallic"]))
        share = calculate(tree, "MULTIPLY", fed_by(inputs["Transmission Weight"]), not_metal)
        nothing = add(tree, "ShaderNodeBsdfTransparent", white)
        shader = mix(tree, fed_by(inputs["Alpha"]), nothing, mix(tree, share, node, shader))
        feed(inputs["Transmission Weight"], 0.0)
        feed(inputs["Alpha"], 1.0)
    for socket in sockets:
        feed(socket, shader)


def let_light_through(things: list[Thing], request: Scene) -> list[Notice]:
    """All glass with Through Glass. Else panes, if the scene's caustics pass light through them."""
    by_caustics = request.indirect and bpy.context.scene.cycles.caustics_refractive
    if not (request.through_glass or request.indirect):
        return []
    glassy = {material for material in bpy.data.materials if _glass_in(material)}
    forms, left = _forms(things, glassy), []
    casting = {one for thing in things if thing.origin.visible_shadow for one in thing.materials}
    for material in sorted(glassy, key=lambda one: one.name_full):
        form = forms.get(material, _Form())
        is_pane = form.is_flat and all(map(_is_clear, _glass_in(material)))
        if request.through_glass or (by_caustics and is_pane):
            own_groups(material.node_tree)
            material.use_transparent_shadow = True
            for node in _glass_in(material):
                _clear(node, form, reflects=not request.through_glass)
        elif material in casting and not traits_of(material).clear & PASSES_LIGHT:
            left.append(material.name)
    why = "is curved, frosted or milky, and Cycles seldom finds a small light behind it"
    if not by_caustics:
        why = "refracts no light, as the scene's Refractive Caustics are off"
    return [
        Notice(
            Kind.CAUSE, f"The glass {quoted(left)} {why}. Turn on Through Glass to let light pass"
        )
    ] * bool(left)
