"""Give objects the very geometry that the first Blender evaluated.

Each stays the object that it was, so its properties, linking, visibility and hair hold.
"""

from typing import Any

import bpy
import numpy as np
from bpy.types import Node, NodeTree, Object

from ..common.errors import quoted
from ..common.notices import Kind, Notice
from .messages import Part, Piece, StandIn
from .nodes import add, by_name, feed, joined, last_modifier, trees_in

_RAYS = ("camera", "diffuse", "glossy", "transmission", "volume_scatter", "shadow")
# These make more than a mesh, or make it for other objects.
_KEPT = {"NODES", "PARTICLE_SYSTEM", "FLUID", "EXPLODE"}


def _data(piece: Piece, materials: dict[str, bpy.types.Material]) -> Any:
    data = getattr(bpy.data, piece.kind)[piece.name]
    for number, name in enumerate(piece.materials):
        if number == len(data.materials):
            data.materials.append(None)
        data.materials[number] = materials.get(name or "")
    return data


def _geometry_of(tree: NodeTree, item: Object, as_instance: bool) -> Any:
    return add(tree, "GeometryNodeObjectInfo", item, as_instance).outputs["Geometry"]


def _scattered(tree: NodeTree, part: Part, source: Object) -> Node:
    points = bpy.data.meshes.new("Places")
    points.vertices.add(len(part.matrices))
    by_columns = part.matrices.transpose(0, 2, 1).astype(np.float32).ravel()
    points.attributes.new("matrix", "FLOAT4X4", "POINT").data.foreach_set("value", by_columns)
    places = _geometry_of(tree, bpy.data.objects.new("Places", points), False)
    copies = add(
        tree, "GeometryNodeInstanceOnPoints", places, None, _geometry_of(tree, source, True)
    )
    matrix = add(tree, "GeometryNodeInputNamedAttribute", "matrix", data_type="FLOAT4X4")
    return add(tree, "GeometryNodeSetInstanceTransform", copies, None, matrix)


def _source(part: Part, origin: Object, materials: dict[str, bpy.types.Material]) -> Object:
    if not part.piece:
        return origin
    item = bpy.data.objects.new(origin.name, _data(part.piece, materials))
    for name in (*(f"visible_{ray}" for ray in _RAYS), "color", "pass_index"):
        setattr(item, name, getattr(origin, name))
    for name, value in origin.items():
        item[name] = value
    return item


def _put(
    one: StandIn, objects: dict[str, Object], materials: dict[str, bpy.types.Material]
) -> None:
    item, mesh = objects[one.name], one.mesh and _data(one.mesh, materials)
    if mesh and not any(modifier.type in _KEPT for modifier in item.modifiers):
        item.modifiers.clear()
        item.data = mesh
        return
    tree, given, result = last_modifier(item)
    components = add(tree, "GeometryNodeSeparateComponents", given).outputs
    # A volume that nodes made cannot be saved, so it is always left to them.
    kept = [s for s in components if s.name == "Volume" or (one.parts is None and s.name != "Mesh")]
    if mesh:
        kept.append(_geometry_of(tree, bpy.data.objects.new(item.name, mesh), False))
    for part in one.parts or ():
        kept.append(_scattered(tree, part, _source(part, objects[part.origin], materials)))
    feed(result, joined(tree, kept))
    for system in item.particle_systems if one.parts is not None else ():
        if system.settings.render_type in ("OBJECT", "COLLECTION"):
            system.settings = system.settings.copy()
            system.settings.render_type = "NONE"


def _reads_instancers() -> bool:
    seen = set[NodeTree]()
    holders = (*bpy.data.materials, *bpy.data.lights)
    return any(
        node.type == "PARTICLE_INFO" or getattr(node, "attribute_type", "") == "INSTANCER"
        for holder in holders
        for tree in trees_in(holder.node_tree, seen)
        for node in tree.nodes
    )


def put_stand_ins(stand_ins: list[StandIn], objects: dict[str, Object]) -> list[Notice]:
    materials = by_name(bpy.data.materials)
    for one in stand_ins:
        _put(one, objects, materials)
    scattering = [objects[one.name].name for one in stand_ins if one.parts]
    return [
        Notice(
            Kind.LEFT_OUT,
            f"The instances of {quoted(scattering)} are taken from the viewport, without the "
            "attributes that shaders read from them. Bake or realize them",
        )
    ] * bool(scattering and _reads_instancers())
