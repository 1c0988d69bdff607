"""The other ways to select lit faces. Each reads the mesh, and writes the selection."""

import math
from typing import Any

import bpy
import numpy as np
from mathutils import Vector
from mathutils.bvhtree import BVHTree

from conecast.core.numerics.types import Array
from conecast.scene import Options
from conecast.scene.read.layout import current_layout
from conecast.scene.read.meshes import read_array, read_corners
from conecast.scene.read.shining import read_sources
from conecast.scene.read.snapshot import Scope, Snapshot
from scenes import Stage


def _beam(stage: Stage) -> tuple[Vector, Vector, float]:
    """Apex, axis and cosine. The benchmark's meshes have no transform, which helps the peers."""
    matrix = stage.light.matrix_world
    return matrix.translation, -matrix.col[2].xyz, math.cos(stage.light.data.spot_size / 2)


def build_tree(stage: Stage) -> BVHTree:
    return BVHTree.FromObject(stage.mesh, bpy.context.evaluated_depsgraph_get())


def usual_script(stage: Stage, tree: BVHTree | None) -> None:
    """Face centre in the cone, facing it, then a ray; with no tree, no ray."""
    apex, axis, cosine = _beam(stage)
    flags = []
    for face in stage.mesh.data.polygons:
        step = (face.center - apex).normalized()
        lit = step.dot(axis) >= cosine and step.dot(face.normal) < 0
        if lit and tree:
            lit = tree.ray_cast(apex, step)[2] == face.index
        flags.append(lit)
    _select(stage, np.array(flags))


def _select(stage: Stage, faces: Array) -> None:
    attributes = stage.mesh.data.attributes
    layer = attributes.get(".select_poly") or attributes.new(".select_poly", "BOOLEAN", "FACE")
    layer.data.foreach_set("value", faces)


class Embree:
    """Build, then one ray for each face centre in the beam."""

    def __init__(self, stage: Stage) -> None:
        from embreex.mesh_construction import TriangleMesh
        from embreex.rtcore_scene import EmbreeScene

        mesh, self._stage, self._scene = stage.mesh.data, stage, EmbreeScene()
        vertices = read_array(mesh.attributes["position"].data, "vector", np.float32, 3)
        faces = read_corners(mesh).reshape(-1, 3)
        TriangleMesh(self._scene, vertices, faces)
        self._centres = sum(vertices.take(corner, axis=0) for corner in faces.T) / np.float32(3)

    def select(self) -> None:
        apex, axis, cosine = (np.array(value, np.float32) for value in _beam(self._stage))
        steps = self._centres - apex
        inside = np.flatnonzero(
            steps @ axis >= cosine * np.sqrt(np.einsum("nc,nc->n", steps, steps))
        )
        lit = np.zeros(len(steps), bool)
        lit[inside] = (
            self._scene.run(np.tile(apex, (len(inside), 1)), steps.take(inside, axis=0)) == inside
        )
        _select(self._stage, lit)


class GeometryNodes:
    """A Raycast node for every face. The first run builds the tree, which Blender then keeps."""

    def __init__(self, stage: Stage) -> None:
        self._stage, self._tree = stage, bpy.data.node_groups.new("Lit", "GeometryNodeTree")
        for side in ("INPUT", "OUTPUT"):
            self._tree.interface.new_socket(
                "Geometry", in_out=side, socket_type="NodeSocketGeometry"
            )
        add, (_, axis, cosine) = self._add, _beam(stage)
        mesh = add("NodeGroupInput")[0]
        apex = add("GeometryNodeObjectInfo", {0: stage.light})["Location"]
        centre = add("GeometryNodeInputPosition")[0]
        step = add("ShaderNodeVectorMath", {0: centre, 1: apex}, operation="SUBTRACT")[0]
        way = add("ShaderNodeVectorMath", {0: step}, operation="NORMALIZE")[0]
        along = add("ShaderNodeVectorMath", {0: way, 1: axis}, operation="DOT_PRODUCT")[1]
        ray = {0: mesh, "Source Position": apex, "Ray Direction": way}
        hit = add("GeometryNodeRaycast", ray)["Hit Position"]
        gap = add("ShaderNodeVectorMath", {0: hit, 1: centre}, operation="DISTANCE")[1]
        inside = add("ShaderNodeMath", {0: along, 1: cosine}, operation="GREATER_THAN")[0]
        clear = add("ShaderNodeMath", {0: gap, 1: 1e-4}, operation="LESS_THAN")[0]
        lit = add("FunctionNodeBooleanMath", {0: inside, 1: clear})[0]
        inputs = {0: mesh, "Name": "lit", "Value": lit}
        stored = add("GeometryNodeStoreNamedAttribute", inputs, data_type="BOOLEAN", domain="FACE")
        add("NodeGroupOutput", {0: stored[0]})

    def _add(self, kind: str, inputs: dict[Any, Any] | None = None, **settings: str) -> Any:
        node = self._tree.nodes.new(kind)
        for name, value in settings.items():
            setattr(node, name, value)
        for key, given in (inputs or {}).items():
            if isinstance(given, bpy.types.NodeSocket):
                self._tree.links.new(given, node.inputs[key])
            else:
                node.inputs[key].default_value = given
        return node.outputs

    def attach(self) -> None:
        self._stage.mesh.modifiers.new("Lit", "NODES").node_group = self._tree

    def read(self) -> Array:
        mesh = self._stage.mesh.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
        return read_array(mesh.attributes["lit"].data, "value", bool)

    def detach(self) -> None:
        self._stage.mesh.modifiers.clear()

    def select_once(self) -> None:
        self.attach()
        lit = self.read()
        self.detach()
        _select(self._stage, lit)


def fan_loop(stage: Stage, origin: Vector, directions: list[list[float]]) -> float:
    """The share of rays that hit."""
    cast = build_tree(stage).ray_cast
    return sum(cast(origin, direction)[2] is not None for direction in directions) / len(directions)


def room_script(meshes: list[bpy.types.Object], light: bpy.types.Object) -> None:
    """For each base face whose centre is in the cone, one `scene.ray_cast` towards it."""
    scene, depsgraph = bpy.context.scene, bpy.context.evaluated_depsgraph_get()
    apex, axis, cosine = _beam(Stage(meshes[0], light))
    for item in meshes:
        matrix, flags = item.matrix_world, []
        for face in item.data.polygons:
            step = matrix @ face.center - apex
            lit = step.normalized().dot(axis) >= cosine
            if lit:
                hit, point, *_ = scene.ray_cast(depsgraph, apex, step.normalized())
                lit = not hit or (point - apex).length > 0.99 * step.length
            flags.append(lit)
        _select(Stage(item, light), np.array(flags))


def scattered_loop(vertices: Any, faces: Any, origins: Any, directions: Any) -> Array:
    cast = BVHTree.FromPolygons(vertices, faces, all_triangles=True).ray_cast
    hits = (
        cast(origin, direction)[2] for origin, direction in zip(origins, directions, strict=True)
    )
    return np.array([-1 if face is None else face for face in hits])


def bare_bake(item: bpy.types.Object, samples: int) -> None:
    """Of the corners of one mesh, in the user's own scene."""
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples = "CYCLES", samples
    scene.cycles.use_adaptive_sampling, scene.cycles.max_bounces = False, 0
    with bpy.context.temp_override(active_object=item, object=item, selected_objects=[item]):
        bpy.ops.object.bake(type="DIFFUSE", pass_filter={"DIRECT"}, target="VERTEX_COLORS")


def embree_in_a_room(meshes: list[bpy.types.Object], light: bpy.types.Object, rounds: int) -> int:
    """Rays to random points on each face until one arrives: twice as many in each round.

    It reads the room as Conecast does, to know the base faces. Gives the number of rays.
    """
    from embreex.mesh_construction import TriangleMesh
    from embreex.rtcore_scene import EmbreeScene

    layout = current_layout()
    (source,) = read_sources(layout, [light], Options(), [], False)
    snapshot = Snapshot(layout, meshes, [source.beam], Scope.BASE_FACES)
    world, scene, apex = snapshot.world, EmbreeScene(), source.beam.apex[:, None]
    blocking = world.ids_of(np.flatnonzero(snapshot.light(source).occluders))
    TriangleMesh(scene, (world.triangles_of(blocking) - apex).transpose(2, 0, 1).astype(np.float32))
    slots, corners = world.look_up(world.asked_ids())
    lit, rng, rays = np.zeros(world.slot_count, bool), np.random.default_rng(0), 0
    for number in range(rounds):
        some = np.flatnonzero(~lit[slots]).repeat(2**number)
        weights = rng.dirichlet([1, 1, 1], len(some))
        points = np.einsum("kcn,nk->cn", corners[..., some], weights) - apex
        inside = source.beam.contains(points)
        steps = np.ascontiguousarray(points[:, inside].T, np.float32)
        ends = np.full(len(steps), 1 - 1e-5, np.float32)
        is_clear = scene.run(0 * steps, steps, dists=ends, query="OCCLUDED") < 0
        lit[slots[some[inside][is_clear]]] = True
        rays += len(steps)
    for item, target in snapshot.targets.items():
        _select(Stage(item, light), target.on_faces(lit))
    return rays
