"""Trace the faces that modifiers make back to the faces of the base mesh.

Subdivision has a closed form. For other modifiers, a private copy of the object carries the
faces' numbers through them. Where faces are merged or remade, they are matched by distance.
"""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import bmesh
import bpy
import numpy as np
from bpy.types import Modifier, Object

from ...core.meshes.world import Shape
from ...core.numerics.arrays import corners_of, pick, where
from ...core.numerics.types import Indices, Mesh
from ...core.partition.matching import Matched, match
from ..common.scratch import Scratch
from .contents import Contents, digest_of
from .layout import Group, Layout
from .mesh_cache import MeshCache
from .meshes import digest, face_count, face_sizes, read_array, read_mesh, readable, topology
from .stacks import (
    CHOOSING,
    DROPPING,
    MERGING,
    SUBDIVIDING,
    active_stack,
    copy_base,
    copy_stack,
    keeps_faces,
)

_NUMBER, _REST = "conecast_base_face", "conecast_rest_position"
# In evaluated faces. Past this, all that is remembered is dropped.
_MOST_REMEMBERED = 20_000_000


class Trace(NamedTuple):
    # For each face of a group's mesh: its base face, or -1. None if they are the same faces.
    faces: Indices | None = None
    # In place of that: parts of its triangles, whose `nearest` is a base face or -1.
    parts: Matched | None = None
    # With parts: for each base face, the one whose answer it takes.
    stand_in: Indices | None = None
    # True if the modifiers left nothing to go by but the surface's final position.
    is_rough: bool = False


class _Job(NamedTuple):
    item: Object
    groups: list[Group]
    stack: list[Modifier]
    # Those before this need a copy. The rest only subdivide, or keep the faces.
    head: int
    base: "_Numbered"


class _Numbered(NamedTuple):
    faces: Indices | None
    sizes: Indices | int
    topology: tuple[int, int]
    is_own: bool


class _Memory(NamedTuple):
    state: Hashable
    traces: list[Trace | None]
    size: int


_remembered: dict[int, _Memory] = {}


def forget() -> None:
    _remembered.clear()


def _subdivided(faces: Indices, sizes: Indices | int, count: int) -> Indices | None:
    """A face of n corners becomes n quads, and four times as many at each further level."""
    sizes = np.broadcast_to(sizes, faces.shape)
    each, rest = divmod(count, max(int(sizes.sum()), 1))
    return (
        faces if count == len(faces) else None if rest or not each else faces.repeat(sizes * each)
    )


def _numbers(mesh: bpy.types.Mesh) -> Indices | None:
    attribute = mesh.attributes.get(_NUMBER)
    if (
        not attribute
        or mesh.is_editmode
        or (attribute.domain, attribute.data_type) != ("FACE", "INT")
    ):
        return None
    faces = read_array(attribute.data, "value", np.int32) - 1
    return faces if (faces >= 0).any() else None


def _add_copy(job: _Job, modifiers: list[Modifier], scratch: Scratch, mesh: Any = None) -> Object:
    if mesh is None:
        mesh = copy_base(job.item, scratch)
        numbers = np.arange(1, len(mesh.polygons) + 1, dtype=np.int32)
        mesh.attributes.new(_NUMBER, "INT", "FACE").data.foreach_set("value", numbers)
    copy = scratch.add(mesh, job.item.matrix_world)
    copy_stack(modifiers, copy)
    return copy


def _evaluate_copies(jobs: list[_Job]) -> list[list[_Numbered]]:
    with Scratch() as scratch:
        found: dict[Object, dict[bpy.types.Mesh, _Numbered]] = {
            _add_copy(job, job.stack[: job.head], scratch): {} for job in jobs
        }
        for instance in scratch.evaluate().object_instances:
            item, holder = instance.object, instance.instance_object or instance.object
            meshes = found.get(holder.original)
            if meshes is not None and item.type == "MESH" and (mesh := item.data) not in meshes:
                is_own = not instance.is_instance
                meshes[mesh] = _Numbered(_numbers(mesh), face_sizes(mesh), topology(mesh), is_own)
        return [list(meshes.values()) for meshes in found.values()]


def _topology_of(group: Group) -> tuple[int, int]:
    with readable(group.mesh, group.holder) as mesh:
        return topology(mesh)


def _from_numbers(job: _Job, copies: list[_Numbered]) -> list[Trace | None]:
    """Pair the user's meshes with the copy's, which come in the same order."""
    subdivides = any(modifier.type in SUBDIVIDING for modifier in job.stack[job.head :])
    splits = any(modifier.type == "EDGE_SPLIT" for modifier in job.stack[job.head :])
    traces: dict[bpy.types.Mesh, Trace | None] = {}
    for group in (group for group in job.groups if group.mesh not in traces):
        own, faces = _topology_of(group), None
        loose = group.is_own_mesh and (subdivides or splits)
        for number, copy in enumerate(copies):
            if copy.is_own == group.is_own_mesh and (loose or copy.topology == own):
                faces = copies.pop(number).faces
                if loose and faces is not None:
                    faces = _subdivided(faces, copy.sizes, own[0])
                break
        valid = faces is not None and faces.max() < face_count(job.item.data)
        traces[group.mesh] = Trace(faces) if valid else None
    return [traces[group.mesh] for group in job.groups]


def _matched(job: _Job, group: Group, shape: Shape) -> Trace:
    """Match the surface, as it lay before any later modifier moved it, to what was merged."""
    kinds = [modifier.type for modifier in job.stack]
    first = next((k for k, kind in enumerate(kinds) if kind in MERGING), 0)
    positions, added, is_rough = shape.positions, None, True
    with Scratch() as scratch:
        copy = _add_copy(job, job.stack[:first], scratch)
        before = scratch.evaluated_mesh(copy.evaluated_get(scratch.evaluate()))
        base, numbers = read_mesh(before).shape, _numbers(before)
        if numbers is None:
            return _matched(job._replace(stack=[]), group, shape)
        if MERGING & set(kinds) and "REMESH" not in kinds:
            rest = before.attributes.new(_REST, "FLOAT_VECTOR", "POINT")
            rest.data.foreach_set("vector", base.positions.T.ravel())
            after = _add_copy(job, job.stack[first:], scratch, before)
            after = after.evaluated_get(scratch.evaluate()).data
            if topology(after) == _topology_of(group) and _REST in after.attributes:
                positions = read_array(after.attributes[_REST].data, "vector", np.float32, 3).T
                added, is_rough = _numbers(after), False
    surface = Mesh(np.nan_to_num(positions.astype(np.float64)), shape.triangles)
    flat = Mesh(base.positions.astype(np.float64), base.triangles)
    of_triangle = pick(numbers, base.polygons_of(np.arange(base.triangles.shape[1])))
    parts = match(surface, flat)
    faces = pick(of_triangle, parts.nearest)
    if added is not None:
        faces[pick(added, shape.polygons_of(parts.carrier)) < 0] = -1
    stand_in = np.arange(face_count(job.item.data))
    lonely = where((of_triangle >= 0) & ~np.isin(of_triangle, faces))
    if len(lonely) and (is_rough or not DROPPING & set(kinds[first:])):
        centres = corners_of(flat.vertices, pick(flat.triangles, lonely)).mean(axis=0)
        nearest = pick(faces, parts.nearest_parts(surface, centres))
        stand_in[of_triangle[lonely]] = np.where(nearest < 0, of_triangle[lonely], nearest)
    return Trace(None, parts._replace(nearest=faces), stand_in, is_rough)


def _finish(job: _Job, copies: list[_Numbered], cache: MeshCache) -> list[Trace | None]:
    """Fall back on distance where the numbers do not tell the whole story."""
    traces, kinds = _from_numbers(job, copies), {modifier.type for modifier in job.stack}
    count = face_count(job.item.data)
    own = next((group for group in job.groups if group.is_own_mesh), None)
    if own is None or not (data := cache.read(own)).shape.triangles.size:
        return traces
    trace = traces[job.groups.index(own)]
    # A simulation is not copied, but one that kept the faces kept their order.
    unchanged = "EXPLODE" in kinds or _topology_of(own) == job.base.topology
    if trace is None and data.face_count == count and unchanged:
        return [Trace() if group.is_own_mesh else None for group in job.groups]
    welded = (
        "WELD" in kinds
        and trace
        and trace.faces is not None
        and len(np.unique(trace.faces)) < count
    )
    if not any(traces) or welded or kinds & (MERGING - {"WELD"}):
        trace = _matched(job, own, data.shape)
    return [
        trace if group.is_own_mesh else old for group, old in zip(job.groups, traces, strict=True)
    ]


def _base_sizes(item: Object) -> _Numbered:
    if not item.data.is_editmode:
        sizes, key = face_sizes(item.data), topology(item.data)
    else:
        faces = bmesh.from_edit_mesh(item.data).faces
        sizes = np.array([len(face.verts) for face in faces])
        key = len(sizes), digest(sizes)
    return _Numbered(np.arange(key[0]), sizes, key, True)


def _state(job: _Job, cache: MeshCache) -> Hashable:
    settings = digest_of(Contents().of(job.stack[: job.head]), [one.type for one in job.stack])
    state: list[Hashable] = [settings, job.base.topology, *map(_topology_of, job.groups)]
    if CHOOSING & {modifier.type for modifier in job.stack if not keeps_faces(modifier)}:
        state += [digest(cache.read(group).shape.positions) for group in job.groups]
    return tuple(state)


def trace_faces(layout: Layout, objects: Iterable[Object], cache: MeshCache) -> dict[Group, Trace]:
    """For the groups that show faces of these objects' base meshes."""
    groups: dict[Object, list[Group]] = {
        item: [] for item in objects if item.type == "MESH" and face_count(item.data)
    }
    for group in layout.groups:
        groups.get(group.origin, []).append(group)
    found: dict[Object, list[Trace | None]] = {}
    waiting: list[tuple[_Job, Hashable]] = []
    for item, own in groups.items():
        stack = active_stack(item)
        changing = [k for k, modifier in enumerate(stack) if not keeps_faces(modifier)]
        head = max((k + 1 for k in changing if stack[k].type not in SUBDIVIDING), default=0)
        counts = {cache.read(group).face_count for group in own if group.is_own_mesh}
        if not changing and counts <= {face_count(item.data)}:
            found[item] = [Trace() if group.is_own_mesh else None for group in own]
        elif not (job := _Job(item, own, stack, head, _base_sizes(item))).head:
            found[item] = _finish(job, [job.base], cache)
        else:
            memory, state = _remembered.get(item.session_uid), _state(job, cache)
            if memory and memory.state == state:
                found[item] = memory.traces
            else:
                waiting.append((job, state))
    if sum(memory.size for memory in _remembered.values()) > _MOST_REMEMBERED:
        forget()
    jobs = [job for job, _ in waiting]
    for (job, state), copies in zip(waiting, _evaluate_copies(jobs) if jobs else (), strict=True):
        found[job.item] = _finish(job, copies, cache)
        size = sum(cache.read(group).face_count for group in job.groups)
        _remembered[job.item.session_uid] = _Memory(state, found[job.item], size)
    pairs = (pair for item in groups for pair in zip(groups[item], found[item], strict=True))
    return {group: trace for group, trace in pairs if trace}
