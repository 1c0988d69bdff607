"""Carry out a placement."""

from typing import NamedTuple

import bpy
import mathutils
import numpy as np
from bpy.types import Object

from ...core.lighting.light import Options
from ...core.numerics.types import Matrix, Vectors
from ..common.animation import animated_paths
from ..common.caches import keeping_simulations
from ..common.errors import CAMERAS, ConecastError, counted, quoted
from ..common.guard import Job
from ..common.palette import Legend, color
from ..preview.displays import store_legend_on
from .placing import PLACED, Goal, Placement, find_aims, find_places, kept_sources, mount_faces

_COLOR = "color"


def _as_blenders(matrix: Matrix) -> mathutils.Matrix:
    return mathutils.Matrix(matrix.tolist())


def _out_of_reach(points: Vectors) -> Object:
    mesh, origin = bpy.data.meshes.new("Out of Reach"), points.mean(axis=1).astype(np.float32)
    mesh.vertices.add(points.shape[1])
    mesh.attributes["position"].data.foreach_set(
        "vector", (points.T - origin).astype(np.float32).ravel()
    )
    colors = np.tile(color("probe"), points.shape[1])
    mesh.attributes.new(_COLOR, "FLOAT_COLOR", "POINT").data.foreach_set("color", colors)
    mesh.attributes.active_color_name = _COLOR
    item = bpy.data.objects.new(mesh.name, mesh)
    item.location = origin
    store_legend_on(item, Legend("Placing", [("Out of reach", color("probe"))]))
    return item


@keeping_simulations()
def _add_copies(model: Object, placement: Placement) -> list[Object]:
    """In a new collection. Each has data of its own, and nothing moves it."""
    if not (placement.items or placement.out_of_reach.size):
        return []
    collection, copies = bpy.data.collections.new(f"Placed {model.name}"), []
    bpy.context.scene.collection.children.link(collection)
    for one in placement.items:
        item = model.copy()
        item.name, item.data, item.parent, item[PLACED] = one.name, model.data.copy(), None, True
        item.constraints.clear()
        item.animation_data_clear()
        item.hide_viewport = item.hide_render = item.hide_select = False
        item.matrix_world = _as_blenders(one.matrix)
        if one.clip_start is not None:
            item.data.clip_start = one.clip_start
        collection.objects.link(item)
        copies.append(item)
    if placement.out_of_reach.size:
        collection.objects.link(_out_of_reach(placement.out_of_reach))
    return copies


def _check_free(items: list[Object]) -> None:
    held = [
        item.name
        for item in items
        if item.library
        or any(one.enabled for one in item.constraints)
        or any("rotation" in path for path in animated_paths(item, True))
    ]
    if held:
        raise ConecastError(
            f"A library, a constraint or animation holds {quoted(held)}. Free it, or leave it out"
        )


@keeping_simulations()
def _turn(placement: Placement) -> None:
    for one in placement.items:
        item = one.owner
        place, scale = item.location.copy(), item.scale.copy()
        item.matrix_world = _as_blenders(one.matrix)
        item.location, item.scale = place, scale


class Outcome(NamedTuple):
    placement: Placement
    targets: list[Object]
    kept: list[Object]
    # The copies, or the sources that were to be aimed.
    new: list[Object]


def place_copies(
    model: Object,
    mount: Object,
    only_selected: bool,
    targets: list[Object],
    keep: str,
    options: Options,
    goal: Goal,
) -> Job[Outcome]:
    targets, kept = (
        [item for item in targets if item != mount] or targets,
        kept_sources(model, keep),
    )
    faces = mount_faces(mount, only_selected)
    found = yield from find_places(model, faces, targets, kept, options, goal)
    return Outcome(found, targets, kept, _add_copies(model, found))


def aim_sources(
    model: Object,
    sources: list[Object],
    targets: list[Object],
    keep: str,
    options: Options,
    least: int,
) -> Job[Outcome]:
    _check_free(sources)
    kept = [item for item in kept_sources(model, keep) if item not in sources]
    _turn(found := (yield from find_aims(sources, targets, kept, options, least)))
    return Outcome(found, targets, kept, sources)


def placement_text(placement: Placement, aimed: bool, least: int, density: float) -> str:
    words, count = placement.words, len(placement.items)
    what = f"{'Aimed' if aimed else 'Placed'} {counted(count, words.source)}"
    lit = words.lit + f" with {density:,g} px/m" * bool(density and words == CAMERAS)
    lit += f" by {least} or more" * (least > 1)
    if not count:
        return f"Nothing to change: {placement.after:.1%} {lit}"
    return f"{what}: from {placement.before:.1%} to {placement.after:.1%} {lit}"
