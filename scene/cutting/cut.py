"""Cut base meshes along the edge of beams or shadows, and select the lit side."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import NamedTuple

import bmesh
import bpy
import numpy as np
from bpy.types import Object

from ...core.lighting.light import Options
from ...core.meshes.world import Shape
from ...core.numerics.arrays import join_columns, unit
from ...core.numerics.types import Mask, Matrix
from ...core.partition.cutting import plan_cut
from ...core.partition.sides import Sides
from ...core.solids.beam import Beam
from ..common.caches import keeping_simulations
from ..common.errors import ConecastError, counted, quoted
from ..common.guard import limited
from ..common.notices import Kind, Notice
from ..read.layout import Layout, current_layout
from ..read.mesh_cache import MeshCache
from ..read.meshes import read_array, read_mesh, readable
from ..read.omissions import omissions
from ..read.shining import Sources, read_sources
from ..read.targets import by_mesh, writable
from ..write.attributes import keeping_active, remove_attribute
from ..write.selection import select_faces
from .shading import Shading
from .split import apply_cut
from .split_lines import split_along

_NORMALS = "conecast_normals"


class CutResult(NamedTuple):
    faces_cut: int
    faces_inside: int
    notices: list[Notice]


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


def _open(mesh: bpy.types.Mesh) -> bmesh.types.BMesh:
    edited = bmesh.new()
    # Blender shows the reference key, which need not be where the mesh's own positions are.
    load = partial(edited.from_mesh, mesh, use_shape_key=bool(mesh.shape_keys), shape_key_index=0)
    custom = mesh.attributes.get("custom_normal")
    if not mesh.has_custom_normals or (custom and custom.data_type == "FLOAT_VECTOR"):
        load()
        return edited
    # Custom normals are stored relative to the faces, so they cross the cut as plain vectors.
    normals = read_array(mesh.corner_normals, "vector", np.float32, 3)
    with keeping_active(mesh):
        try:
            layer = mesh.attributes.new(_NORMALS, "FLOAT_VECTOR", "CORNER")
            layer.data.foreach_set("vector", normals.ravel())
            load()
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


class _Cutting:
    """A base mesh on its way through a cut. It is opened when first needed."""

    def __init__(self, mesh: bpy.types.Mesh, stack: ExitStack, notices: list[Notice]) -> None:
        self.mesh, self._stack = mesh, stack
        self.edited: bmesh.types.BMesh = None
        self.shape, self.face_count, broken, _ = read_mesh(mesh)
        # The objects that show it, and their matrices.
        self.users: dict[Object, Matrix] = {}
        if mesh.shape_keys:
            self.open()
            self.reread()
        if len(broken):
            notices.append(
                Notice(
                    Kind.LEFT_OUT,
                    f"Skipped {counted(len(broken), 'face')} with NaN or infinite vertices in "
                    f'"{mesh.name}". Repair or delete those vertices',
                )
            )
        self.faces_cut = 0

    def open(self) -> bmesh.types.BMesh:
        if self.edited is None:
            self.edited = _open(self.mesh)
            self._stack.callback(self.edited.free)
        return self.edited

    def reread(self) -> None:
        scratch = bpy.data.meshes.new("Conecast Scratch")
        try:
            self.open().to_mesh(scratch)
            self.shape, self.face_count, _, _ = read_mesh(scratch)
        finally:
            bpy.data.meshes.remove(scratch)


def _begin(
    objects: list[Object], layout: Layout, stack: ExitStack, notices: list[Notice]
) -> list[_Cutting]:
    work: dict[bpy.types.Mesh, _Cutting] = {}
    moved = []
    for item in objects:
        matrix = np.array(item.evaluated_get(layout.depsgraph).matrix_world, np.float64)
        if not np.isfinite(matrix).all() or np.linalg.matrix_rank(matrix[:3, :3]) < 3:
            raise ConecastError(f'"{item.name}" has a zero or infinite scale. Clear or apply it')
        if item.data not in work:
            work[item.data] = _Cutting(item.data, stack, notices)
        work[item.data].users[item] = matrix
        if _surface_moves(item, work[item.data].shape, layout):
            moved.append(item.name)
    if moved:
        notices.append(
            Notice(
                Kind.CAUSE,
                f"Modifiers or shape keys move the surface of {quoted(moved)}, but the base mesh "
                "is what was cut. Apply them first to cut what you see",
            )
        )
    return list(work.values())


def _by_beams(one: _Cutting, beams: list[Beam], tolerance: float) -> Mask:
    """Gives the faces inside."""
    passes = [(matrix, beam) for matrix in one.users.values() for beam in beams]
    for matrix, beam in passes:
        sides = Sides(one.shape, matrix, beam)
        if (plan := plan_cut(sides, tolerance)).faces:
            apply_cut(one.open(), plan, sides.outside)
            one.reread()
            one.faces_cut += len(plan.faces)
    return np.any([Sides(one.shape, *each).faces_inside(one.face_count) for each in passes], axis=0)


def _by_shadows(
    work: list[_Cutting],
    shade: Callable[[dict[Object, Shape]], Shading],
    tolerance: float,
    notices: list[Notice],
) -> dict[Object, Mask]:
    before = shade({item: one.shape for one in work for item in one.users})
    lines = before.borders(tolerance)
    if before.lighting.sampled:
        notices.append(
            Notice(
                Kind.ROUGH,
                f"The shadows of {quoted(before.lighting.sampled)} have too many edges to follow, "
                "so the cut runs between samples",
            )
        )
    for one in work:
        if own := [lines[item] for item in one.users if item in lines]:
            one.faces_cut = split_along(one.open(), one.shape, join_columns(own))
            one.reread()
    lit = shade({item: one.shape for one in work for item in one.users}).lit_faces()
    return {
        item: np.pad(lit[item], (0, one.face_count - len(lit[item])))
        for one in work
        for item in one.users
    }


def cut(
    objects: Iterable[Object], sources: Sources, options: Options, tolerance: float
) -> CutResult:
    notices: list[Notice] = []
    objects = writable(objects, notices)
    with keeping_simulations(but=objects), _object_mode(), ExitStack() as stack, limited():
        layout = current_layout()
        shining = read_sources(layout, sources, options, notices, False)
        work = _begin(objects, layout, stack, notices)
        if options.shadows:
            shade = partial(Shading, layout, sources=shining, options=options, cache=MeshCache())
            inside = _by_shadows(work, shade, tolerance, notices)
            notices += omissions(layout)
        else:
            beams = [source.beam for source in shining]
            inside = {next(iter(one.users)): _by_beams(one, beams, tolerance) for one in work}
        for one in work:
            if one.faces_cut:
                _store(one.open(), one.mesh)
        select_faces(inside)
    count = sum(int(flags.sum()) for flags in by_mesh(inside).values())
    return CutResult(sum(one.faces_cut for one in work), count, notices)
