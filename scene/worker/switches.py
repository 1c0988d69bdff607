"""Turn lamps, emissive materials and the sky on and off between bakes."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Node, NodeLink, NodeSocket, NodeTree, Object

from ...core.photometry.for_cycles import fine
from ...core.photometry.ies import write_ies
from ..rules.ies import table_of
from ..rules.shaders import Feed, closures, constant, output_of
from .inventory import Thing
from .messages import Scene, Shining
from .nodes import add, by_name, fed_by, own_groups, takers, trees_in, with_nodes
from .placing import pin, shifted
from .settings import follow_bounces

# For each kind of node, the inputs that scale what it emits, and the colour that goes with each.
_EMISSIONS: dict[str, dict[str, str | None]] = {
    "EMISSION": {"Strength": "Color"},
    "BACKGROUND": {"Strength": "Color"},
    "BSDF_PRINCIPLED": {"Emission Strength": "Emission Color"},
    "PRINCIPLED_VOLUME": {"Emission Strength": "Emission Color", "Blackbody Intensity": None},
    "VOLUME_COEFFICIENTS": {"Emission Coefficients": None},
}


class _Switch(NamedTuple):
    socket: NodeSocket
    links: list[NodeLink]
    value: Any

    @classmethod
    def of(cls, socket: NodeSocket) -> "_Switch":
        value = np.array(socket.default_value) if socket.type != "SHADER" else None
        return cls(socket, [link for link in socket.links if not link.is_muted], value)

    def turn(self, on: bool) -> None:
        for link in self.links:
            link.is_muted = not on
        if self.value is not None:
            self.socket.default_value = (self.value * on).tolist()


def _is_zero(socket: NodeSocket) -> bool:
    value = fed_by(socket)
    return not isinstance(value, NodeSocket) and not np.ravel(value)[:3].any()


def _emitting(node: Node) -> Iterator[NodeSocket]:
    for strength, color in _EMISSIONS.get(node.type, {}).items():
        inputs = [node.inputs[name] for name in (strength, color) if name]
        if any(map(takers, node.outputs)) and not any(map(_is_zero, inputs)):
            yield inputs[0]
    # A colour that is plugged in as a shader emits too.
    shaders = (socket for socket in node.inputs if socket.type == "SHADER" and socket.is_linked)
    yield from (one for one in shaders if getattr(fed_by(one), "type", "SHADER") != "SHADER")


def _glow_in(holders: list[Any]) -> list[_Switch]:
    seen = set[NodeTree]()
    trees = (tree for one in holders if output_of(one) for tree in trees_in(one.node_tree, seen))
    return [_Switch.of(s) for tree in trees for node in tree.nodes for s in _emitting(node)]


def _world_with_nodes(scene: bpy.types.Scene) -> Node | None:
    """Its output."""
    if scene.world and bpy.app.version < (5, 0) and not scene.world.use_nodes:
        color, scene.world = scene.world.color[:], bpy.data.worlds.new("Plain")
        (tree := with_nodes(scene.world)).nodes.clear()
        add(tree, "ShaderNodeOutputWorld", add(tree, "ShaderNodeBackground", (*color, 1), 1.0))
    return scene.world and output_of(scene.world)


def _sky_level(surface: NodeSocket) -> float | None:
    """None if it varies."""
    total = 0.0
    for shader, weight in closures(Feed(surface)):
        is_plain = shader.socket.node.type in ("BACKGROUND", "EMISSION")
        factors = [constant(shader.input(k)) if is_plain else None for k in ("Color", "Strength")]
        if weight is None or factors[0] is None or factors[1] is None:
            return None
        total += float(np.abs(weight * factors[0] * factors[1]).sum())
    return total


def _refine_tables(light: bpy.types.Light, texts: dict[bytes, bpy.types.Text]) -> None:
    """Cycles misreads a coarse table. `texts` are those made so far."""
    for node in (node for tree in trees_in(light.node_tree) for node in tree.nodes):
        if node.type == "TEX_IES" and (table := table_of(node)):
            if table.key not in texts:
                texts[table.key] = bpy.data.texts.new("Table")
                texts[table.key].from_string(write_ies(fine(table), []))
            node.mode, node.ies = "INTERNAL", texts[table.key]


class _Lamps:
    def __init__(self, request: Scene) -> None:
        self._request, self._objects = request, by_name(bpy.data.objects)
        self._energies: dict[Object, float] = {}
        self._copies: dict[int, Object] = {}
        texts: dict[bytes, bpy.types.Text] = {}
        for item in bpy.data.objects:
            if item.type == "LIGHT":
                item.data = item.data.copy()
                own_groups(item.data.node_tree)
                _refine_tables(item.data, texts)
                item.data.use_shadow &= request.shadows
                self._energies[item] = item.data.energy
        # The light tree misjudges the width of a stretched spot, and crops its beam.
        bpy.context.scene.cycles.use_light_tree = all(
            np.linalg.cond(lamp.matrix[:3, :3]) < 1.001
            for lamp in request.lamps
            if self._objects[lamp.origin].data.type == "SPOT"
        )

    def _copy(self, number: int) -> Object:
        """For one place of a light that shines in several."""
        if number not in self._copies:
            lamp = self._request.lamps[number]
            origin = self._objects[lamp.origin]
            item = self._copies[number] = origin.copy()
            item.data, item.parent, item.hide_render = origin.data.copy(), None, False
            pin(item, shifted(lamp.matrix, self._request.offset))
            bpy.context.scene.collection.objects.link(item)
            self._energies[item] = self._energies[origin]
        return self._copies[number]

    def turn_on(self, numbers: list[int]) -> None:
        places, on = defaultdict(list), set[Object]()
        for number in numbers:
            places[self._request.lamps[number].origin].append(number)
        for name, some in places.items():
            is_everywhere = len(some) == self._request.lamp_counts[name]
            on.update([self._objects[name]] if is_everywhere else map(self._copy, some))
        for item, energy in self._energies.items():
            if item.data.energy != energy * (item in on):
                item.data.energy = energy * (item in on)


class Switches:
    def __init__(self, request: Scene, things: list[Thing]) -> None:
        scene, self._lamps = bpy.context.scene, _Lamps(request)
        self._glow, self._sky = _glow_in(list(bpy.data.materials)), list[_Switch]()
        used = {material for thing in things for material in thing.materials if material}
        self.has_glow, self.has_sky, self.sky_varies = bool(_glow_in(list(used))), False, False
        if output := _world_with_nodes(scene):
            own_groups(scene.world.node_tree)
            level = _sky_level(output.inputs["Surface"])
            self.has_sky, self.sky_varies = level != 0, level is None
            # Fog that glows is part of the sky. It dims the lamps whether or not that is on.
            self._sky = _glow_in([scene.world])
            self.has_sky |= bool(fed_by(output.inputs["Volume"]))
        self._now = Shining([], True, True)

    def turn_on(self, shining: Shining) -> None:
        self._lamps.turn_on(shining.lamps)
        for switch in self._glow if shining.glow != self._now.glow else ():
            switch.turn(shining.glow)
        for switch in self._sky if shining.sky != self._now.sky else ():
            switch.turn(shining.sky)
        follow_bounces(bpy.context.scene, shining.bounces)
        self._now = shining
