"""Follow a shader tree back from its output, as far as it is constant."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Node, NodeSocket


class Feed(NamedTuple):
    """A socket, and the group nodes that it lies inside."""

    socket: NodeSocket
    groups: tuple[Node, ...] = ()

    def input(self, key: str | int) -> "Feed":
        return Feed(self.socket.node.inputs[key], self.groups)


class Closure(NamedTuple):
    feed: Feed
    # None if it varies.
    weight: float | None


def output_of(holder: Any) -> Node | None:
    """The output node that Cycles uses, of a material or a light."""
    has_nodes = holder.node_tree and (bpy.app.version >= (5, 0) or holder.use_nodes)
    return holder.node_tree.get_output_node("CYCLES") if has_nodes else None


def is_linked(material: bpy.types.Material | None, socket: str) -> bool:
    """Whether anything feeds this input of its output node."""
    output = material and output_of(material)
    return bool(output and any(not link.is_muted for link in output.inputs[socket].links))


def _same_on(sockets: Any, socket: NodeSocket) -> NodeSocket | None:
    return next((other for other in sockets if other.identifier == socket.identifier), None)


def origin_of(feed: Feed) -> Feed:
    """The output that feeds an input; or the input on the way that nothing is linked to."""
    while feed.socket.is_linked and not (link := feed.socket.links[0]).is_muted:
        node, socket, groups = link.from_node, link.from_socket, feed.groups
        if node.mute:
            before = next(
                (k.from_socket for k in node.internal_links if k.to_socket == socket), None
            )
        elif node.type == "REROUTE":
            before = node.inputs[0]
        elif node.type == "GROUP" and node.node_tree:
            ends = (
                n for n in node.node_tree.nodes if n.type == "GROUP_OUTPUT" and n.is_active_output
            )
            before, groups = next((_same_on(n.inputs, socket) for n in ends), None), (*groups, node)
        elif node.type == "GROUP_INPUT" and groups:
            before, groups = _same_on(groups[-1].inputs, socket), groups[:-1]
        else:
            return Feed(socket, groups)
        if before is None:
            break
        feed = Feed(before, groups)
    return feed


def constant(feed: Feed, ray: str = "") -> Any:
    """An input's number or RGB for a "Shadow" or "Camera" ray; None if it varies."""
    socket = origin_of(feed).socket
    if not socket.is_output or socket.node.type in ("VALUE", "RGB"):
        value = np.array(getattr(socket, "default_value", 0.0), float)
        return value[:3] if value.ndim else value
    if socket.node.type == "LIGHT_PATH" and ray and socket.name.startswith("Is "):
        return np.array(float(socket.name == f"Is {ray} Ray"))
    return None


def closures(feed: Feed, ray: str = "", weight: float | None = 1.0) -> Iterator[Closure]:
    """The shaders that are mixed and added into an input."""
    feed = origin_of(feed)
    if not feed.socket.is_output or weight == 0:
        return
    if feed.socket.node.type == "ADD_SHADER":
        for number in (0, 1):
            yield from closures(feed.input(number), ray, weight)
    elif feed.socket.node.type == "MIX_SHADER":
        factor = constant(feed.input(0), ray)
        for number in (1, 2):
            share = None if factor is None else abs(2 - number - float(factor.mean().clip(0, 1)))
            both = share * weight if share and weight else None
            yield from closures(feed.input(number), ray, 0 if share == 0 else both)
    else:
        yield Closure(feed, weight)
