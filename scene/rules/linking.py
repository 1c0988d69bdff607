"""Light linking and shadow linking."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np
from bpy.types import Collection, Object

from ...core.numerics.types import Mask
from .rendering import Rendering


class Placed(Protocol):
    @property
    def owner(self) -> Object: ...

    @property
    def origin(self) -> Object: ...


def _states(collection: Collection) -> dict[Object, bool]:
    """Whether each listed object is included. The last word wins, and objects come last."""
    states: dict[Object, bool] = {}
    for child, link in zip(collection.children, collection.collection_children, strict=True):
        states |= dict.fromkeys(child.all_objects, link.light_linking.link_state == "INCLUDE")
    for item, link in zip(collection.objects, collection.collection_objects, strict=True):
        states[item] = link.light_linking.link_state == "INCLUDE"
    return states


class Linking:
    """For the `kind` "receiver" or "blocker", among all the `emitters` that render."""

    def __init__(self, kind: str, emitters: Iterable[Object], rendering: Rendering) -> None:
        self._name = f"{kind}_collection"
        used = {getattr(item.light_linking, self._name) for item in emitters} - {None}
        self._listed = {item for collection in used for item in collection.all_objects}
        # Linking mostly misses what renders only because a node names an object, and mostly holds
        # where a node names a collection, or only some instances render. That depends on the order
        # in which Blender builds them.
        self.doubtful: set[Object] = set()
        if self._listed:
            plainly, hidden = rendering.instanced(None), rendering.instanced(None, renders=False)
            sure, likely = (
                rendering.rendered | (plainly - hidden),
                plainly | rendering.instanced(False),
            )
            self.doubtful = (self._listed - sure) & (likely | rendering.instanced(True))
            self._listed &= sure | likely

    def allows(self, emitter: Object, surfaces: Iterable[Placed]) -> Mask:
        """An instancer that any light lists speaks for its instances, to every light."""
        collection = getattr(emitter.light_linking, self._name)
        states = _states(collection) if collection else {}
        unlisted = not any(states.values())
        keys = (one.owner if one.owner in self._listed else one.origin for one in surfaces)
        return np.array(
            [states.get(key, unlisted) if key in self._listed else unlisted for key in keys], bool
        )
