"""Keep the evaluated geometry of the objects that a saved copy would evaluate otherwise."""

from collections import defaultdict
from typing import Any

import numpy as np
from bpy.types import Modifier, Object

from ..common.scratch import Scratch
from ..read.layout import Layout
from ..rules.rendering import all_nodes
from ..worker.messages import Part, Piece, StandIn

# Their caches may be in memory, or on disk under the name of the user's file.
_SIMULATIONS = {"CLOTH", "SOFT_BODY", "DYNAMIC_PAINT", "FLUID", "PARTICLE_SYSTEM", "EXPLODE"}
_TAKE_NODES = {"MESH", "CURVE", "FONT", "CURVES", "POINTCLOUD"}
_KINDS = {"MESH": "meshes", "CURVES": "hair_curves", "POINTCLOUD": "pointclouds"}
# Pairs of a viewport setting and the one that renders use.
_TWINS = (
    ("show_viewport", "show_render"),
    ("levels", "render_levels"),
    ("steps", "render_steps"),
    ("viewport_resolution", "resolution"),
)


def _is_simulated(modifier: Modifier) -> bool:
    return modifier.type in _SIMULATIONS or bool(getattr(modifier, "bakes", ()))


def _renders_otherwise(modifier: Modifier) -> bool:
    if modifier.type == "PARTICLE_SYSTEM":
        settings = modifier.particle_system.settings
        has_more = (
            settings.child_type != "NONE"
            and settings.child_percent != settings.rendered_child_count
        )
        if has_more or settings.display_percentage < 100:
            return True
    nodes = all_nodes(getattr(modifier, "node_group", None))
    return any(node.type == "IS_VIEWPORT" for node in nodes) or any(
        hasattr(modifier, ours) and getattr(modifier, ours) != getattr(modifier, theirs, None)
        for ours, theirs in _TWINS
    )


def _piece(item: Object, scratch: Scratch) -> Piece:
    """Of an evaluated object."""
    data = scratch.evaluated_mesh(item) if item.type == "MESH" else scratch.own(item.data.copy())
    data.use_fake_user = True
    slots = (slot.material for slot in item.material_slots)
    return Piece(_KINDS[item.type], data.name, [one and one.original.name_full for one in slots])


def _parts(layout: Layout, owners: set[Object], scratch: Scratch) -> dict[Object, list[Part]]:
    """All that each shows and renders, but for its own mesh."""
    found: dict[tuple[Object, Object, Any], tuple[Piece | None, list[Any]]] = {}
    for instance in layout.depsgraph.object_instances if owners else ():
        item, holder = instance.object, instance.instance_object or instance.object
        owner, origin = (instance.parent or item).original, holder.original
        is_own_mesh = item.type == "MESH" and not instance.is_instance
        if owner not in owners or item.type not in (*_KINDS, "LIGHT") or is_own_mesh:
            continue
        if not layout.renders(instance, owner, holder, item.data) or (
            holder.type in ("CURVE", "FONT") and item.type == "CURVES"
        ):
            continue
        if (key := (owner, origin, item.data)) not in found:
            is_plain = origin != owner and not origin.modifiers and origin.instance_type == "NONE"
            found[key] = None if is_plain or item.type == "LIGHT" else _piece(item, scratch), []
        found[key][1].append(instance.matrix_world.copy())
    parts = defaultdict(list)
    for (owner, origin, _), (piece, rows) in found.items():
        inward = np.linalg.pinv(np.array(owner.matrix_world, np.float64))
        parts[owner].append(Part(origin.name_full, piece, inward @ np.array(rows, np.float64)))
    return parts


def stand_ins(layout: Layout, surfaces: set[Object], scratch: Scratch) -> list[StandIn]:
    """For simulations, and for the `surfaces`, on which points lie."""
    placed = layout.placed_objects
    needed = {item for pair in placed if pair[0] in surfaces for item in pair if item.modifiers}
    evaluated = layout.rendering.visible.union(*placed).difference(layout.unhidden or ())
    simulated = {item for item in evaluated if any(map(_is_simulated, item.modifiers))}
    chosen = {item for item in (needed & evaluated) | simulated if item.type in _TAKE_NODES}
    # Only an object in the view layer lists its instances.
    listing = {item for item in chosen if layout.is_visible(item) and item.instance_type == "NONE"}
    reshaped = {item for item in needed if any(map(_renders_otherwise, item.modifiers))}
    whole = listing & (simulated | reshaped | {item for item in chosen if item.type != "MESH"})
    parts = _parts(layout, whole, scratch)
    return [
        StandIn(
            item.name_full,
            _piece(item.evaluated_get(layout.depsgraph), scratch) if item.type == "MESH" else None,
            parts[item] if item in whole else None,
            item in needed,
        )
        for item in sorted(chosen, key=lambda item: item.name_full)
        if item in whole or item.type == "MESH"
    ]
