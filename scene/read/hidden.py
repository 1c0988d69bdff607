"""Add to a layout what only the viewport hides. It is evaluated in a private scene."""

from dataclasses import replace
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Object

from ...core.lighting.light import Options
from ...core.numerics.types import Matrices, Matrix
from ..common.scratch import Scratch
from .layout import Group, Item, Layout, current_layout
from .mesh_cache import MeshCache


class Hidden(NamedTuple):
    """It holds nothing evaluated, so it can be kept."""

    objects: dict[Object, Matrix]
    groups: list[tuple[Group, Matrices]]
    # Lights, hair, points and volumes.
    items: list[Item]

    def add_to(self, layout: Layout) -> Layout:
        """Those that are still hidden."""
        hidden = layout.hidden_in_viewport
        layout.unhidden = {item: self.objects[item] for item in hidden if item in self.objects}
        layout.hidden_in_viewport = [item for item in hidden if item not in layout.unhidden]
        for group, matrices in self.groups:
            if group.owner in layout.unhidden:
                layout.add(group, matrices)
        for item in (item for item in self.items if item.owner in layout.unhidden):
            (layout.lights if item.kind == "LIGHT" else layout.others).append(item)
        layout.lights.sort(key=lambda light: light.name)
        return layout


def _can_be_read(item: Object) -> bool:
    """Blender does not play the animation of a disabled light's data."""
    return not (item.type == "LIGHT" and item.data.animation_data and item.hide_viewport)


def read_hidden(layout: Layout) -> Hidden:
    """Not for Blender's update handlers, in which no data may be added."""
    rendered = layout.rendering.rendered - layout.rendering.visible
    if not (wanted := [i for i in layout.hidden_in_viewport if i in rendered and _can_be_read(i)]):
        return Hidden({}, [], [])
    with Scratch() as scratch:
        originals = {scratch.own(i.copy()) if i.hide_viewport else i: i for i in wanted}
        for shown, item in originals.items():
            if shown != item:
                shown.hide_viewport = False
            scratch.scene.collection.objects.link(shown)
        scratch.scene.view_layers[0].material_override = bpy.context.view_layer.material_override
        private, cache = Layout(scratch.evaluate()), MeshCache()
        found = Hidden({}, [], [])
        for shown in private.rendering.visible:
            matrix = shown.evaluated_get(private.depsgraph).matrix_world
            found.objects[originals[shown]] = np.array(matrix, np.float64)
        for number, group in enumerate(private.groups):
            owner, origin = (originals.get(one, one) for one in (group.owner, group.origin))
            data = cache.read(group)._replace(shape=cache.shape(private, group))
            kept = replace(group, owner=owner, origin=origin, holder=origin, mesh=None, hidden=data)
            found.groups.append(
                (replace(kept, shown=False), private.matrices[private.group_of == number])
            )
        for one in private.lights + private.others:
            owner, origin = (originals.get(item, item) for item in (one.owner, one.origin))
            name = one.name.replace(one.owner.name, owner.name, 1)
            found.items.append(Item(name, one.kind, owner, origin, origin, origin.data, one.matrix))
    return found


def layout_for(options: Options) -> Layout:
    if not options.include_hidden:
        return current_layout()
    hidden = read_hidden(current_layout())
    # The private scene may have had the user's evaluated anew.
    return hidden.add_to(current_layout())
