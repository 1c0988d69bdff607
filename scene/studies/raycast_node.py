"""Cast rays that share no origin with Blender's Raycast node, in a private scene.

It is 4 to 30 times as fast as the core's tree of boxes, but in single precision and not watertight.
"""

import bpy
import numpy as np

from ...core.numerics.types import Indices, Mesh, Values, Vectors
from ..common.scratch import Scratch
from ..read.meshes import new_mesh, read_array

_WAY, _HIT, _DISTANCE = "way", "hit", "distance"


def _nodes(target: bpy.types.Object, scratch: Scratch) -> bpy.types.NodeTree:
    tree = scratch.own(bpy.data.node_groups.new(Scratch.NAME, "GeometryNodeTree"))
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    add, link = tree.nodes.new, tree.links.new
    surfaces, way = add("GeometryNodeObjectInfo"), add("GeometryNodeInputNamedAttribute")
    surfaces.inputs["Object"].default_value = target
    way.data_type, way.inputs["Name"].default_value = "FLOAT_VECTOR", _WAY
    cast, number = add("GeometryNodeRaycast"), add("GeometryNodeInputNamedAttribute")
    number.inputs["Name"].default_value = _HIT
    link(surfaces.outputs["Geometry"], cast.inputs["Target Geometry"])
    link(way.outputs["Attribute"], cast.inputs["Ray Direction"])
    link(number.outputs["Attribute"], cast.inputs["Attribute"])
    # One attribute takes both, or each ray would be cast twice.
    both, store = add("ShaderNodeCombineXYZ"), add("GeometryNodeStoreNamedAttribute")
    link(cast.outputs["Attribute"], both.inputs[0])
    link(cast.outputs["Hit Distance"], both.inputs[1])
    store.data_type, store.inputs["Name"].default_value = "FLOAT_VECTOR", _HIT
    link(add("NodeGroupInput").outputs[0], store.inputs["Geometry"])
    link(both.outputs[0], store.inputs["Value"])
    link(store.outputs[0], add("NodeGroupOutput").inputs[0])
    return tree


def cast_by_nodes(mesh: Mesh, starts: Vectors, ways: Vectors) -> tuple[Indices, Values]:
    """The first triangle that each ray meets within 100 units, or -1; and how far away."""
    if not starts.size:
        return np.empty(0, np.intp), np.empty(0)
    with Scratch() as scratch:
        surfaces = scratch.own(new_mesh(Scratch.NAME, *mesh))
        numbers = np.arange(1, mesh.triangles.shape[1] + 1, dtype=np.float32)
        surfaces.attributes.new(_HIT, "FLOAT", "FACE").data.foreach_set("value", numbers)
        rays = scratch.own(bpy.data.meshes.new(Scratch.NAME))
        rays.vertices.add(starts.shape[1])
        rays.attributes.new(_WAY, "FLOAT_VECTOR", "POINT")
        for name, values in (("position", starts), (_WAY, ways)):
            rays.attributes[name].data.foreach_set("vector", values.T.astype(np.float32).ravel())
        caster = scratch.add(rays, np.eye(4))
        modifier = caster.modifiers.new(Scratch.NAME, "NODES")
        modifier.node_group = _nodes(scratch.add(surfaces, np.eye(4)), scratch)
        found = caster.evaluated_get(scratch.evaluate()).data.attributes[_HIT].data
        hit, distance, _ = read_array(found, "vector", np.float32, 3).T
    return np.rint(hit).astype(np.intp) - 1, distance
