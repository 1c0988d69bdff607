"""Copy what the viewport has evaluated, and the chosen lights, into a private scene."""

from collections.abc import Hashable
from typing import Any

import bpy
import numpy as np
from bpy.types import Collection, Object

from ...core.lighting.light import Options
from ...core.numerics.arrays import where
from ...core.numerics.types import Mask, Matrix
from ..common.errors import ConecastError
from ..common.scratch import Scratch
from ..read.layout import Group, Item, Layout
from ..read.sources import Source

_VISIBILITY = ("camera", "diffuse", "glossy", "transmission", "volume_scatter", "shadow")
# Light that bounces more often than this is under 0.1% even between walls of 80% white.
_BOUNCES = 32


def _is_round(source: Source) -> bool:
    return bool(np.linalg.cond(source.item.matrix[:3, :3]) < 1.001)


class Replica:
    def __init__(
        self, scratch: Scratch, layout: Layout, sources: list[Source], options: Options
    ) -> None:
        self.scratch, self._layout, self.indirect = scratch, layout, options.indirect
        self._set_up(sources)
        # It holds the points to be measured, and no ray meets it.
        self.meter = scratch.add(scratch.own(bpy.data.meshes.new(scratch.NAME)), np.eye(4))
        for kind in _VISIBILITY[1:]:
            setattr(self.meter, f"visible_{kind}", False)
        self._copies: list[tuple[Group | Item, Object]] = []
        self.triangle_count = 0
        self._add_surfaces()
        self.lights = [self._add_light(source, options.shadows) for source in sources]

    def _set_up(self, sources: list[Source]) -> None:
        scene = self.scratch.scene
        try:
            scene.render.engine = "CYCLES"
        except TypeError as error:
            raise ConecastError(
                "The Cycles method needs Cycles. Enable Cycles Render Engine in Preferences > "
                "Add-ons, or use the Geometry method"
            ) from error
        scene.world = bpy.context.scene.world if self.indirect else None
        cycles = scene.cycles
        cycles.use_adaptive_sampling = cycles.use_denoising = False
        cycles.sample_clamp_indirect = cycles.light_sampling_threshold = 0
        cycles.max_bounces = cycles.diffuse_bounces = _BOUNCES * self.indirect
        cycles.transparent_max_bounces = 64
        # The light tree misjudges the width of a stretched spot, and crops its beam.
        cycles.use_light_tree = all(_is_round(one) for one in sources if one.kind == "SPOT")

    def _add(self, thing: Group | Item, data: Any, matrix: Matrix) -> Object:
        copy = self.scratch.add(data, matrix)
        for name in (f"visible_{kind}" for kind in _VISIBILITY):
            if not (getattr(thing.owner, name) and getattr(thing.origin, name)):
                setattr(copy, name, False)
        copy.color, copy.pass_index = thing.origin.color, thing.origin.pass_index
        return copy

    def _mesh(self, group: Group) -> bpy.types.Mesh:
        if group.mesh.is_editmode and group.is_own_mesh:
            mesh = self.scratch.own(bpy.data.meshes.new_from_object(group.holder))
        else:
            mesh = self.scratch.copy(group.mesh)
        override = self._layout.depsgraph.view_layer.material_override
        for number, material in enumerate(group.materials or [None]):
            if number == len(mesh.materials):
                mesh.materials.append(None)
            mesh.materials[number] = override.original if override else material
        self.triangle_count += len(mesh.loops) - 2 * len(mesh.polygons)
        return mesh

    def _add_surfaces(self) -> None:
        layout, data = self._layout, dict[Hashable, Any]()
        not_meter = self._excluding([self.meter])
        for number, matrix in zip(
            layout.group_of[layout.placed], layout.matrices[layout.placed], strict=True
        ):
            if (group := layout.groups[number]).renders:
                if (key := (group.mesh, *group.materials)) not in data:
                    data[key] = self._mesh(group)
                self._copies.append((group, copy := self._add(group, data[key], matrix)))
                # Cycles counts the light of emissive surfaces as direct.
                if not self.indirect and any(traits.emits for traits in layout.traits(group)):
                    copy.light_linking.receiver_collection = not_meter
        for other in layout.others:
            if other.data not in data:
                data[other.data] = self.scratch.copy(other.data)
            self._copies.append((other, self._add(other, data[other.data], other.matrix)))

    def _excluding(self, objects: list[Object]) -> Collection:
        collection = self.scratch.own(bpy.data.collections.new(self.scratch.NAME))
        for item in objects:
            collection.objects.link(item)
        for link in collection.collection_objects:
            link.light_linking.link_state = "EXCLUDE"
        return collection

    def _add_light(self, source: Source, shadows: bool) -> Object:
        item = source.item
        light = self._add(item, self.scratch.copy(item.data), item.matrix)
        light.data.use_shadow &= shadows
        for kind, linking in self._layout.linking.items():
            if getattr(item.origin.light_linking, f"{kind}_collection"):
                allowed = linking.allows(item.origin, [thing for thing, _ in self._copies])
                others = [self._copies[number][1] for number in where(~allowed)]
                setattr(light.light_linking, f"{kind}_collection", self._excluding(others))
        return light

    def link_meter(self, takes: Mask) -> None:
        """Let these of the lights reach the meter."""
        for light, wanted in zip(self.lights, takes, strict=True):
            collection = light.light_linking.receiver_collection
            if collection and (self.meter in set(collection.objects)) == wanted:
                (collection.objects.unlink if wanted else collection.objects.link)(self.meter)
                for link in collection.collection_objects:
                    link.light_linking.link_state = "EXCLUDE"
