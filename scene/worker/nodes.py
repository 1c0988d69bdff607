"""Short ways to build and rewire node trees."""

from collections.abc import Iterator
from typing import Any

import bpy
from bpy.types import Node, NodeSocket, NodeTree


def by_name(blocks: Any) -> dict[str, Any]:
    return {block.name_full: block for block in blocks}


def feed(socket: NodeSocket, value: Any) -> None:
    """Link an output, or a node's first one, to `socket`; or give it a value."""
    value = value.outputs[0] if isinstance(value, Node) else value
    if isinstance(value, NodeSocket):
        socket.id_data.links.new(value, socket)
    elif value is not None:
        for link in socket.links:
            socket.id_data.links.remove(link)
        socket.default_value = value


def fed_by(socket: NodeSocket) -> Any:
    """What `feed` would take to make another socket like this one."""
    if live := [link for link in socket.links if not link.is_muted]:
        return live[0].from_socket
    value = getattr(socket, "default_value", None)
    return value if isinstance(value, float | None) else tuple(value)


def add(tree: NodeTree, kind: str, *inputs: Any, **settings: Any) -> Node:
    node = tree.nodes.new(kind)
    for name, value in settings.items():
        setattr(node, name, value)
    for socket, value in zip(node.inputs, inputs, strict=False):
        feed(socket, value)
    return node


def calculate(tree: NodeTree, operation: str, *inputs: Any) -> Node:
    return add(tree, "ShaderNodeMath", *inputs, operation=operation)


def mix(tree: NodeTree, share: Any, first: Any, second: Any) -> Node:
    return add(tree, "ShaderNodeMixShader", share, first, second)


def takers(output: NodeSocket) -> list[NodeSocket]:
    return [link.to_socket for link in output.links if not link.is_muted]


def trees_in(tree: NodeTree | None, seen: set[NodeTree] | None = None) -> Iterator[NodeTree]:
    """It and the groups inside it, each once."""
    seen = set() if seen is None else seen
    if tree and tree not in seen:
        seen.add(tree)
        yield tree
        for node in tree.nodes:
            if node.type == "GROUP":
                yield from trees_in(node.node_tree, seen)


def own_groups(tree: NodeTree | None) -> None:
    """Copy its groups, so that a change to them reaches nothing else."""
    for node in tree.nodes if tree else ():
        if node.type == "GROUP" and node.node_tree:
            node.node_tree = node.node_tree.copy()
            own_groups(node.node_tree)


def with_nodes(holder: Any) -> NodeTree:
    """The tree of a new material or world."""
    if not holder.node_tree:
        holder.use_nodes = True
    return holder.node_tree


def new_material(kind: str, output: str, *inputs: Any) -> bpy.types.Material:
    material = bpy.data.materials.new(kind)
    (tree := with_nodes(material)).nodes.clear()
    feed(add(tree, "ShaderNodeOutputMaterial").inputs[output], add(tree, kind, *inputs))
    return material


def last_modifier(item: bpy.types.Object) -> tuple[NodeTree, Node, NodeSocket]:
    """Add empty Geometry Nodes: their tree, their input, and the socket for their result."""
    tree = bpy.data.node_groups.new("Conecast", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    for modifier in item.modifiers:
        modifier.use_pin_to_last = False
    item.modifiers.new("Conecast", "NODES").node_group = tree
    return tree, add(tree, "NodeGroupInput"), add(tree, "NodeGroupOutput").inputs[0]


def joined(tree: NodeTree, geometries: list[Any]) -> Node:
    node = add(tree, "GeometryNodeJoinGeometry")
    for geometry in geometries:
        feed(node.inputs[0], geometry)
    return node
