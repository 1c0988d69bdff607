"""Light linking and shadow linking, as Cycles applies them."""

import bpy
import numpy as np

from ...core.numerics.types import Array
from .layout import Group


def _states(collection: bpy.types.Collection) -> dict[bpy.types.Object, bool]:
    """Whether each listed object is included. Being excluded anywhere wins."""
    entries = [
        (item, link.light_linking.link_state)
        for item, link in zip(collection.objects, collection.collection_objects, strict=True)
    ]
    for child, link in zip(collection.children, collection.collection_children, strict=True):
        entries += [(item, link.light_linking.link_state) for item in child.all_objects]
    states: dict[bpy.types.Object, bool] = {}
    for item, state in entries:
        states[item] = states.get(item, True) and state == "INCLUDE"
    return states


def linked(collection: bpy.types.Collection | None, groups: list[Group]) -> Array:
    """Which groups a linking collection lets through. An instancer speaks for its instances."""
    if collection is None:
        return np.ones(len(groups), bool)
    states = _states(collection)
    unlisted = not any(states.values())
    return np.array([states.get(g.owner, states.get(g.origin, unlisted)) for g in groups], bool)
