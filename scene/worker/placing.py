"""Put objects where the first Blender has them, less the offset."""

import bpy
import mathutils
import numpy as np
from bpy.types import Object

from ...core.numerics.types import Matrix, Vector
from .messages import Scene
from .nodes import add, feed, takers, trees_in


def shifted(matrix: Matrix, offset: Vector) -> Matrix:
    moved = np.array(matrix, np.float64)
    moved[:3, 3] -= offset
    return moved


def pin(item: Object, matrix: Matrix) -> None:
    """Whatever moved it until now. An object's own transform cannot hold a shear."""
    item.constraints.clear()
    # The children of these are what they instance, and an armature may deform its children.
    if item.parent and (
        item.parent.instance_type in ("VERTS", "FACES")
        or item.parent_type in ("ARMATURE", "LATTICE")
    ):
        return
    item.parent = bpy.data.objects.get("Conecast Root") or bpy.data.objects.new(
        "Conecast Root", None
    )
    item.parent_type, item.matrix_parent_inverse = "OBJECT", mathutils.Matrix(matrix.tolist())
    item.delta_location = item.delta_rotation_euler = (0, 0, 0)
    item.delta_rotation_quaternion, item.delta_scale = (1, 0, 0, 0), (1, 1, 1)
    item.matrix_basis = mathutils.Matrix()


def _shift_shaders(offset: Vector) -> None:
    """Patterns that go by the place in the world stay on their surfaces."""
    seen = set[bpy.types.NodeTree]()
    for holder in (*bpy.data.materials, *bpy.data.lights):
        for tree in trees_in(holder.node_tree, seen):
            for node in list(tree.nodes):
                name = {"NEW_GEOMETRY": "Position", "OBJECT_INFO": "Location"}.get(node.type)
                if name and (sockets := takers(node.outputs[name])):
                    moved = add(tree, "ShaderNodeVectorMath", node.outputs[name], tuple(offset))
                    for socket in sockets:
                        feed(socket, moved)


def put_in_place(request: Scene, objects: dict[str, Object]) -> None:
    scene, offset, standing = bpy.context.scene, request.offset, set[Object]()
    while scene:
        standing.update(scene.objects)
        # A simulation that came along would move its bodies on from where they are pinned.
        if scene.rigidbody_world:
            scene.rigidbody_world.enabled = False
        scene = scene.background_set
    depsgraph = bpy.context.evaluated_depsgraph_get()
    wanted = {
        objects[name]: shifted(matrix, offset * (objects[name] in standing))
        for name, matrix in request.matrices.items()
        if name in objects
    }
    found = {item: np.array(item.evaluated_get(depsgraph).matrix_world) for item in wanted}
    for item, matrix in wanted.items():
        if not np.array_equal(found[item], matrix) and np.isfinite(matrix).all():
            pin(item, matrix)
    if offset.any():
        _shift_shaders(offset)
        for collection in bpy.data.collections:
            if collection.all_objects and standing.issuperset(collection.all_objects):
                collection.instance_offset = np.array(collection.instance_offset) - offset
