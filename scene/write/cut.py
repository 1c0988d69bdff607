"""Cut base meshes along the edge of beams, and select the inside."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import bmesh
import bpy
import numpy as np

from ...core.meshes.world import Shape
from ...core.numerics.arrays import unit
from ...core.numerics.types import Array
from ...core.partition.cutting import plan_cut
from ...core.partition.sides import Sides
from ...core.solids.beam import Beam
from ..common.errors import ConecastError, counted, quoted
from ..common.guard import progress
from ..queries.query import Sources, read_sources
from ..read.layout import Layout
from ..read.meshes import read_array, read_mesh, readable
from ..read.targets import writable
from .attributes import keeping_active, remove_attribute
from .selection import select_faces
from .split import apply_cut

_NORMALS = "conecast_normals"


class CutResult(NamedTuple):
    faces_cut: int
    faces_inside: int
    notices: list[str]


@contextmanager
def _object_mode() -> Iterator[None]:
    """Leave Edit Mode for the block, so that meshes change only once every cut has worked."""
    if bpy.context.mode != "EDIT_MESH":
        yield
        return
    objects = bpy.context.view_layer.objects
    edited, selected = {item for item in objects if item.mode == "EDIT"}, set(objects.selected)
    bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        for item in edited ^ selected:
            item.select_set(item in edited)
        bpy.ops.object.mode_set(mode="EDIT")
        for item in edited ^ selected:
            item.select_set(item in selected)


def _surface_moves(item: bpy.types.Object, base: Shape, layout: Layout) -> bool:
    holder = item.evaluated_get(layout.depsgraph)
    with readable(holder.data, holder) as mesh:
        shown = read_mesh(mesh).shape.positions
    size = float(np.abs(base.box).max())
    return shown.shape != base.positions.shape or np.abs(shown - base.positions).max() > 1e-6 * size


def _shape_of(edited: bmesh.types.BMesh) -> Shape:
    scratch = bpy.data.meshes.new("Conecast Scratch")
    try:
        edited.to_mesh(scratch)
        return read_mesh(scratch).shape
    finally:
        bpy.data.meshes.remove(scratch)


def _open(mesh: bpy.types.Mesh) -> bmesh.types.BMesh:
    edited = bmesh.new()
    custom = mesh.attributes.get("custom_normal")
    if not mesh.has_custom_normals or (custom and custom.data_type == "FLOAT_VECTOR"):
        edited.from_mesh(mesh)
        return edited
    # Custom normals are stored relative to the faces, so they cross the cut as plain vectors.
    normals = read_array(mesh.corner_normals, "vector", np.float32, 3)
    with keeping_active(mesh):
        try:
            layer = mesh.attributes.new(_NORMALS, "FLOAT_VECTOR", "CORNER")
            layer.data.foreach_set("vector", normals.ravel())
            edited.from_mesh(mesh)
        finally:
            remove_attribute(mesh, _NORMALS)
    return edited


def _store(edited: bmesh.types.BMesh, mesh: bpy.types.Mesh) -> None:
    with keeping_active(mesh):
        edited.to_mesh(mesh)
        if _NORMALS in mesh.attributes:
            normals = read_array(mesh.attributes[_NORMALS].data, "vector", np.float32, 3)
            remove_attribute(mesh, _NORMALS)
            mesh.normals_split_custom_set(unit(normals.T).T)
    mesh.update()


def _passes(
    objects: list[bpy.types.Object], beams: list[Beam], layout: Layout, notices: list[str]
) -> dict[bpy.types.Mesh, tuple[Shape, list[tuple[Array, Beam]]]]:
    """For each mesh: its shape, and each place and beam to cut it by."""
    passes: dict[bpy.types.Mesh, tuple[Shape, list[tuple[Array, Beam]]]] = {}
    moved = []
    for item in objects:
        matrix = np.array(item.evaluated_get(layout.depsgraph).matrix_world, np.float64)
        if not np.isfinite(matrix).all() or np.linalg.matrix_rank(matrix[:3, :3]) < 3:
            raise ConecastError(f'"{item.name}" has a zero or infinite scale. Clear or apply it')
        if item.data not in passes:
            shape, _, broken, _ = read_mesh(item.data)
            passes[item.data] = shape, []
            if len(broken):
                notices.append(
                    f"Skipped {counted(len(broken), 'face')} with NaN or infinite vertices in "
                    f'"{item.name}". Repair or delete those vertices'
                )
        passes[item.data][1].extend((matrix, beam) for beam in beams)
        if _surface_moves(item, passes[item.data][0], layout):
            moved.append(item.name)
    if moved:
        notices.append(
            f"Modifiers or shape keys move the surface of {quoted(moved)}, but the base mesh is "
            "what was cut. Apply them first to cut what you see"
        )
    return passes


def cut(
    objects: Iterable[bpy.types.Object], sources: Sources, tolerance: float, max_distance: float
) -> CutResult:
    notices: list[str] = []
    objects = writable(objects, notices)
    with _object_mode(), ExitStack() as stack:
        layout = Layout(bpy.context.evaluated_depsgraph_get())
        beams = [s.beam for s in read_sources(layout, sources, max_distance, notices, False)]
        passes = _passes(objects, beams, layout, notices)
        report = stack.enter_context(progress(len(passes)))
        opened, inside, faces_cut = {}, {}, 0
        for number, (mesh, (shape, cuts)) in enumerate(passes.items()):
            report(number)
            for matrix, beam in cuts:
                sides = Sides(shape, matrix, beam)
                if (plan := plan_cut(sides, tolerance)).faces:
                    if mesh not in opened:
                        opened[mesh] = _open(mesh)
                        stack.callback(opened[mesh].free)
                    apply_cut(opened[mesh], plan, sides.outside)
                    shape = _shape_of(opened[mesh])
                    faces_cut += len(plan.faces)
            count = len(opened[mesh].faces if mesh in opened else mesh.polygons)
            inside[mesh] = np.any([Sides(shape, *one).faces_inside(count) for one in cuts], axis=0)
        for mesh, edited in opened.items():
            _store(edited, mesh)
        select_faces({item: inside[item.data] for item in objects})
    return CutResult(faces_cut, sum(int(flags.sum()) for flags in inside.values()), notices)
