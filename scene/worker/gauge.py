"""Take irradiance at points: bake a tiny white triangle at each to its corner colours."""

import math

import bpy
import numpy as np
from bpy.types import Collection, Node, NodeTree

from ...core.numerics.arrays import cross, length, unit
from ...core.numerics.types import Array, Mesh, Values, Vectors
from ..read.meshes import new_mesh, read_array
from ..rules.shaders import output_of
from .messages import Bake
from .nodes import add, by_name, fed_by, feed, mix, new_material
from .volumes import on_way_in

_NAME = "Conecast Gauge"
_ALL_LIGHT = {"DIRECT", "INDIRECT", "DIFFUSE", "GLOSSY", "TRANSMISSION", "EMIT"}
# A triangle's radius, as a share of its coordinates. Single precision then gives it the right
# normal, and Cycles, which moves each corner inwards by more, takes all three at its centre.
_RADIUS = 5e-5
# A way in is tilted by this much, so that it meets no other point of a regular grid.
_TILT = 0.0731


def _across(normals: Vectors) -> Vectors:
    return unit(
        cross(normals, np.where(np.abs(normals[0]) < 0.9, [[1], [0], [0]], [[0], [1], [0]]))
    )


def tiny_triangles(points: Vectors, normals: Vectors, reach: Values | float = 0.0) -> Mesh:
    """`reach` is the distance from which a ray must still hit each."""
    across, sizes = _across(normals), np.abs(points).max(axis=0)
    radii = _RADIUS * np.maximum(sizes + reach / 20, 1e-2 * sizes.max(initial=0) or 1.0)
    turns = np.arange(3) * (2 * math.pi / 3)
    ring = [radii * (math.cos(t) * across + math.sin(t) * cross(normals, across)) for t in turns]
    corners = np.hstack([points + offset for offset in ring])
    return Mesh(corners, np.arange(corners.shape[1]).reshape(3, -1))


def _shader(tree: NodeTree, by_way_in: bool) -> Node:
    white = add(tree, "ShaderNodeBsdfDiffuse", (1, 1, 1, 1))
    if not by_way_in:
        return white
    start, way = (
        add(tree, "ShaderNodeAttribute", attribute_name=name).outputs["Vector"]
        for name in ("start", "way")
    )
    portal = add(tree, "ShaderNodeBsdfRayPortal", (1, 1, 1, 1), start, way)
    return mix(tree, on_way_in(tree), portal, white)


class Gauge:
    """One object that holds the points of each bake in turn, and that no light path meets."""

    def __init__(self, linked: list[str], volumes: Array | None) -> None:
        objects, self._volumes = by_name(bpy.data.objects), volumes
        self._item = item = bpy.data.objects.new(_NAME, bpy.data.meshes.new(_NAME))
        for kind in ("diffuse", "glossy", "transmission", "volume_scatter", "shadow"):
            setattr(item, f"visible_{kind}", False)
        # A second user makes the mesh an instance, which rays pass by as a whole. Otherwise each
        # would test every copy of the point that it starts from.
        self._twin = item.copy()
        self._twin.scale = (0, 0, 0)
        for one in (item, self._twin):
            bpy.context.scene.collection.objects.link(one)
        self._material = new_material("ShaderNodeBsdfDiffuse", "Surface")
        self._dress(self._material)
        # The view layer's override is the gauge's material too.
        if override := bpy.context.view_layer.material_override:
            self._dress(override)
        item[_NAME] = 1.0
        # The user's collections may be linked from a library, or serve other ends as well.
        copies: dict[Collection, Collection] = {}
        self._receivers = []
        for linking in (objects[name].light_linking for name in linked):
            if (theirs := linking.receiver_collection) not in copies:
                copies[theirs] = theirs.copy()
            linking.receiver_collection = copies[theirs]
            self._receivers.append(copies[theirs])

    def _dress(self, material: bpy.types.Material) -> None:
        if not (output := output_of(material)):
            plain = new_material("ShaderNodeBsdfDiffuse", "Surface", material.diffuse_color)
            bpy.context.view_layer.material_override = plain
            return self._dress(plain)
        tree, surface = material.node_tree, output.inputs["Surface"]
        is_gauge = add(tree, "ShaderNodeAttribute", attribute_type="OBJECT", attribute_name=_NAME)
        own = _shader(tree, self._volumes is not None)
        feed(surface, mix(tree, is_gauge.outputs[2], fed_by(surface), own))

    def _link(self, takes: list[bool]) -> None:
        for collection, wanted in dict(zip(self._receivers, takes, strict=True)).items():
            if self._item in set(collection.objects):
                collection.objects.unlink(self._item)
            links = (*collection.collection_objects, *collection.collection_children)
            is_closed = any(link.light_linking.link_state == "INCLUDE" for link in links)
            if wanted == is_closed:
                collection.objects.link(self._item)
                state = collection.collection_objects[-1].light_linking
                state.link_state = "INCLUDE" if wanted else "EXCLUDE"

    def _mesh(self, points: Vectors, normals: Vectors) -> bpy.types.Mesh:
        if self._volumes is None:
            return new_mesh(_NAME, *tiny_triangles(points, normals))
        low, high = self._volumes[:, :, None]
        ways = -unit(normals + _TILT * _across(normals))
        reach = 1.1 * length(np.maximum(np.abs(points - low), np.abs(points - high)))
        mesh = new_mesh(_NAME, *tiny_triangles(points, normals, reach))
        for name, values in (("start", points - reach * ways), ("way", ways)):
            layer = mesh.attributes.new(name, "FLOAT_VECTOR", "FACE")
            layer.data.foreach_set("vector", values.T.astype(np.float32).ravel())
        return mesh

    def read(self, request: Bake) -> Array:
        """(3 estimates, n, RGB). Each corner has random numbers of its own."""
        item, cycles = self._item, bpy.context.scene.cycles
        cycles.samples, cycles.seed = request.samples, request.seed
        self._link(request.takes)
        before, item.data = item.data, (mesh := self._mesh(request.points, request.normals))
        self._twin.data = mesh
        bpy.data.meshes.remove(before)
        mesh.materials.append(self._material)
        mesh.color_attributes.active_color = mesh.color_attributes.new(
            "Light", "FLOAT_COLOR", "CORNER"
        )
        bpy.context.view_layer.update()
        item.select_set(True)
        chosen = {"selected_objects": [item], "selected_editable_objects": [item]}
        with bpy.context.temp_override(active_object=item, object=item, **chosen):
            done = bpy.ops.object.bake(
                type="COMBINED", pass_filter=_ALL_LIGHT, target="VERTEX_COLORS"
            )
        if "FINISHED" not in done:
            raise RuntimeError("the bake did not finish")
        colors = read_array(mesh.color_attributes["Light"].data, "color", np.float32, 4)
        return math.pi * colors[:, :3].reshape(-1, 3, 3).swapaxes(0, 1)
