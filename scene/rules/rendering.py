"""Which objects and instances of the viewport's scene would also be in a render.

The viewport does not tell through which instancers an instance came, so the routes from each
instancer to its objects are worked out here.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import bpy
from bpy.types import Collection, Object

from ..common.animation import animated_paths
from .visibility import visible_objects

# Blender follows instances this many levels deep.
_DEEPEST = 8
_NO_LEVEL = 2**31 - 1


class _Route(NamedTuple):
    item: Object
    renders: bool
    # False if only the viewport hides it.
    shown: bool = True
    # Its number in each collection on the way, from the top, up to the first other kind of step.
    path: tuple[int, ...] = ()
    path_is_whole: bool = True
    # True under a node that names an object, False under one that names a collection. A step
    # that is no node has None, and keeps what came before.
    is_named: bool | None = None


def _enabled(collection: Collection, switch: str) -> set[Object]:
    """The objects with a way to them that `switch` does not hide."""
    if getattr(collection, switch):
        return set()
    own = {item for item in collection.objects if not getattr(item, switch)}
    return own.union(*(_enabled(child, switch) for child in collection.children))


def _rendered_in(layer: bpy.types.LayerCollection, hidden: bool = False) -> set[Object]:
    # A collection can be included again inside an excluded one.
    hidden = hidden or layer.collection.hide_render
    own = () if hidden or layer.exclude else layer.collection.objects
    below = (_rendered_in(child, hidden) for child in layer.children)
    return {item for item in own if not item.hide_render}.union(*below)


def node_inputs(modifier: bpy.types.NodesModifier) -> list[Any]:
    if not hasattr(modifier, "properties"):
        return list(modifier.values())
    inputs = modifier.properties.inputs
    sockets = (getattr(inputs, about.identifier) for about in inputs.bl_rna.properties)
    return [getattr(socket, "value", None) for socket in sockets]


def all_nodes(tree: bpy.types.NodeTree | None) -> Iterator[bpy.types.Node]:
    for node in tree.nodes if tree else ():
        yield node
        if node.type == "GROUP":
            yield from all_nodes(node.node_tree)


def only_instances(item: Object) -> bool:
    """The child of a vertex or face instancer renders as its instances alone."""
    return bool(item.parent) and item.parent.instance_type in ("VERTS", "FACES")


def has_animated_visibility(item: Object) -> bool:
    """Renders then keep it in their graph, and a parent instances it even while it is off."""
    return "hide_render" in animated_paths(item, with_drivers=True)


def shows_itself(item: Object) -> bool:
    """Show Emitter and Show Instancer."""
    return item.show_instancer_for_render or not (
        item.instance_type != "NONE" or item.particle_systems
    )


class Rendering:
    def __init__(self, depsgraph: bpy.types.Depsgraph) -> None:
        layers, scene = [depsgraph.view_layer], depsgraph.scene
        while scene := scene.background_set:
            layers.append(next((one for one in scene.view_layers if one.use), scene.view_layers[0]))
        self.visible = {item for layer in layers for item in visible_objects(layer)}
        self.rendered = set().union(*(_rendered_in(layer.layer_collection) for layer in layers))
        self._routes: dict[Object, dict[Object, list[_Route]]] = {}
        self._members: dict[Collection, list[_Route]] = {}

    def _of_collection(self, collection: Collection) -> list[_Route]:
        if collection not in self._members:
            rendered, shown = (_enabled(collection, f"hide_{s}") for s in ("render", "viewport"))
            self._members[collection] = [
                _Route(item, item in rendered, item in shown, (number,))
                for number, item in enumerate(collection.all_objects)
            ]
        return self._members[collection]

    def _of_nodes(self, modifier: bpy.types.NodesModifier) -> Iterator[_Route]:
        nodes, used = list(all_nodes(modifier.node_group)), node_inputs(modifier)
        for node in nodes:
            used += [s.default_value for s in node.inputs if s.type in ("OBJECT", "COLLECTION")]
            used += [getattr(node, name, None) for name in ("object", "collection")]
        infos = (node for node in nodes if node.type == "COLLECTION_INFO")
        separate = any(node.inputs["Separate Children"].default_value for node in infos)
        for value in used:
            if isinstance(value, Object):
                yield _Route(value, True, is_named=True)
            elif isinstance(value, Collection):
                routes = [_Route(item, True) for item in value.objects if separate]
                for whole in value.children if separate else [value]:
                    routes += self._of_collection(whole)
                yield from (route._replace(is_named=False) for route in routes)

    def _instanced_by(self, item: Object, beside: list[_Route] | None) -> Iterator[_Route]:
        """`beside` is the collection that `item` is instanced with, if it is."""
        if item.instance_type == "COLLECTION" and item.instance_collection:
            yield from self._of_collection(item.instance_collection)
        others: list[_Route] = []
        if item.instance_type in ("VERTS", "FACES"):
            near = beside or [
                _Route(child, child in self.rendered or has_animated_visibility(child))
                for child in item.children
            ]
            others += [route for route in near if route.item.parent == item]
        for modifier in item.modifiers:
            found: list[_Route] = []
            if modifier.type == "NODES":
                found += self._of_nodes(modifier)
            elif modifier.type == "PARTICLE_SYSTEM":
                settings = modifier.particle_system.settings
                if settings.render_type == "OBJECT" and settings.instance_object:
                    found.append(_Route(settings.instance_object, True))
                elif settings.render_type == "COLLECTION" and settings.instance_collection:
                    found += self._of_collection(settings.instance_collection)
            others += [r._replace(renders=r.renders and modifier.show_render) for r in found]
        yield from (route._replace(path=(), path_is_whole=False) for route in others)

    def _below(self, top: _Route, beside: list[_Route] | None, depth: int) -> Iterator[_Route]:
        item = top.item
        if item.instance_type == "COLLECTION" and item.instance_collection:
            beside = self._of_collection(item.instance_collection)
        for step in self._instanced_by(item, beside) if depth < _DEEPEST else ():
            if step.item != item:
                route = _Route(
                    step.item,
                    # An object that is off for renders makes no instances, however it got there.
                    top.renders and step.renders and not item.hide_render,
                    top.shown and step.shown,
                    top.path + step.path * top.path_is_whole,
                    top.path_is_whole and step.path_is_whole,
                    top.is_named if step.is_named is None else step.is_named,
                )
                yield route
                yield from self._below(route, beside, depth + 1)

    def _routes_from(self, owner: Object) -> dict[Object, list[_Route]]:
        if owner not in self._routes:
            routes = self._routes[owner] = {}
            for route in self._below(_Route(owner, True), None, 0):
                routes.setdefault(route.item, []).append(route)
        return self._routes[owner]

    def is_ambiguous(self, owner: Object, origin: Object) -> bool:
        """Whether only some of the owner's instances of `origin` render."""
        routes = self._routes_from(owner).get(origin, ()) if origin != owner else ()
        return len({route.renders for route in routes if route.shown}) > 1

    def renders_instance(self, owner: Object, origin: Object, levels: tuple[int, ...]) -> bool:
        """`levels` is the instance's persistent id."""
        if owner not in self.rendered or origin == owner:
            return owner in self.rendered
        path = tuple(level for level in reversed(levels) if level != _NO_LEVEL)
        routes = [route for route in self._routes_from(owner).get(origin, ()) if route.shown]
        fitting = [route for route in routes if path[: len(route.path)] == route.path] or routes
        return not fitting or any(route.renders for route in fitting)

    def instanced(self, is_named: bool | None, renders: bool = True) -> set[Object]:
        """The objects that have a route of this kind from an object that renders."""
        routes = (ways for owner in self.rendered for ways in self._routes_from(owner).values())
        return {
            way.item
            for ways in routes
            for way in ways
            if way.renders == renders and way.is_named is is_named
        }

    def hidden_in_viewport(self) -> list[Object]:
        """What renders, though the viewport leaves it out."""
        hidden = self.rendered - self.visible
        for owner in self.rendered & self.visible:
            if owner.instance_type != "NONE" or owner in self._routes:
                for item, routes in self._routes_from(owner).items():
                    if any(route.renders and not route.shown for route in routes):
                        hidden.add(item)
        return sorted(hidden, key=lambda item: item.name)
