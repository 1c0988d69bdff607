"""Keep a query's picture as a coloured mesh just above the surfaces."""

import bpy
import mathutils
import numpy as np
from bpy.types import Object

from ...core.meshes.world import World
from ...core.numerics.arrays import (
    cross,
    doubled_normal,
    join,
    length,
    pick,
    triangle_area,
    unit,
    where,
)
from ...core.numerics.types import Array, Corners, Values
from ..common.caches import keeping_simulations
from ..common.errors import ConecastError
from ..common.palette import Legend, color
from ..preview.displays import store_legend_on
from ..queries.painting import Painting
from ..read.meshes import new_mesh
from ..rules.visibility import DISPLAY
from .attributes import COLOR
from .new_objects import add_object, mark_as_display

_NAME = "Conecast Map"
# As shares of the scene's size: how far the map is above it, and half the width of a contour.
_LIFT, _LINE = 3e-4, 6e-4
# For an object, the scene counts as no more than this many times as large.
_MOST_AROUND = 15


def find_map() -> Object | None:
    found = (item for item in bpy.context.scene.objects if item.get(DISPLAY) == "MAP")
    return next((item for item in found if item.type == "MESH" and not item.library), None)


def _material() -> bpy.types.Material:
    material = bpy.data.materials.new(_NAME)
    if not material.node_tree:
        material.use_nodes = True
    tree = material.node_tree
    colors, glow = (tree.nodes.new(f"ShaderNode{kind}") for kind in ("VertexColor", "Emission"))
    tree.nodes.remove(next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED"))
    colors.layer_name, colors.location.x = COLOR, -250
    tree.links.new(colors.outputs["Color"], glow.inputs["Color"])
    tree.links.new(glow.outputs[0], tree.get_output_node("ALL").inputs["Surface"])
    return material


def colored_triangles(world: World, painting: Painting, sides: Values) -> tuple[Corners, Array]:
    """Each faces its side, which is 1 or -1. The colours are (3, n, 4)."""
    (tiles, values), scale, lines = painting
    whole = length(np.ptp(tiles.corners, axis=(0, 2))) if len(sides) else 0
    sizes = np.minimum(_MOST_AROUND * length(np.ptp(world.corners, axis=1)), whole)
    sizes = pick(sizes, world.placement_of(tiles.ids))
    normals = unit(doubled_normal(tiles.corners)) * sides
    corners, colors = tiles.corners + _LIFT * sizes * normals, scale.table[scale.rows(values)]
    corners[1:] = np.where(sides < 0, corners[:0:-1], corners[1:])
    colors[1:] = np.where(sides[:, None] < 0, colors[:0:-1], colors[1:])
    up, size = pick(normals, lines.ids), pick(sizes, lines.ids)
    start, end = lines.ends + 2 * _LIFT * size * up
    left = _LINE * size * unit(cross(up, end - start))
    ribbons = join(
        [
            np.array([start - left, end - left, end + left]),
            np.array([start - left, end + left, start + left]),
        ]
    )
    white = np.broadcast_to(color("outline"), (3, ribbons.shape[2], 4))
    corners, colors = join([corners, ribbons]), np.concatenate([colors, white], axis=1)
    if not len(real := where(triangle_area(corners) > 0)):
        raise ConecastError("The targets have no area to map. Choose a mesh with faces")
    return pick(corners, real), colors[:, real]


@keeping_simulations()
def add_map(corners: Corners, colors: Array, legend: Legend) -> Object:
    """Or renew the scene's map."""
    points = corners.transpose(1, 2, 0).reshape(3, -1)
    origin = ((points.min(axis=1) + points.max(axis=1)) / 2).astype(np.float32)
    mesh = new_mesh(_NAME, points - origin[:, None], np.arange(points.shape[1]).reshape(-1, 3).T)
    layer = mesh.attributes.new(COLOR, "FLOAT_COLOR", "CORNER")
    layer.data.foreach_set("color", colors.swapaxes(0, 1).ravel())
    mesh.attributes.active_color_name = mesh.attributes.default_color_name = COLOR
    if item := find_map():
        old, item.data = item.data, mesh
        item.matrix_world = mathutils.Matrix.Translation(origin)
        item.hide_viewport = False
        if item.name in bpy.context.view_layer.objects:
            item.hide_set(False)
        for material in old.materials:
            mesh.materials.append(material)
        if not old.users:
            bpy.data.meshes.remove(old)
            mesh.name = _NAME
    else:
        mesh.materials.append(_material())
        mark_as_display(item := add_object(_NAME, mesh, origin), "MAP")
    # Clicks go through it, to what it lies on.
    item.hide_select = True
    store_legend_on(item, legend)
    return item


@keeping_simulations()
def remove_map() -> bool:
    if not (item := find_map()):
        return False
    materials = [
        one for one in item.data.materials if one and one.users == 1 and one.name.startswith(_NAME)
    ]
    bpy.data.batch_remove([item, *[item.data, *materials] * (item.data.users == 1)])
    return True
