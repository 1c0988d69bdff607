"""What the copy holds, as far as glass, volumes and displacement need to know."""

from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np
from bpy.types import Material, Object

from ...core.numerics.types import Array, Matrices


@dataclass
class Thing:
    """One piece of evaluated geometry, as one object shows it once or many times."""

    owner: Object
    origin: Object
    kind: str
    # Valid until the scene is next evaluated.
    data: Any
    # One for each slot, and at least one.
    materials: list[Material | None]
    # (8, 3), in its own space.
    box: Array
    rows: list[Any] = field(default_factory=list)

    @property
    def matrices(self) -> Matrices:
        return np.array(self.rows, np.float64)


def take_inventory() -> list[Thing]:
    things: dict[tuple[Any, ...], Thing] = {}
    override = bpy.context.view_layer.material_override
    for instance in bpy.context.evaluated_depsgraph_get().object_instances:
        if (item := instance.object).type not in ("MESH", "CURVES", "POINTCLOUD", "VOLUME"):
            continue
        parent, holder = instance.parent, instance.instance_object or item
        if (key := (item.data, parent, holder)) not in things:
            own = [slot.material and slot.material.original for slot in item.material_slots]
            things[key] = Thing(
                (parent or item).original,
                holder.original,
                item.type,
                item.data,
                [override] if override else own or [None],
                np.array(item.bound_box),
            )
        things[key].rows.append(instance.matrix_world.copy())
    return [thing for thing in things.values() if not thing.owner.hide_render]
