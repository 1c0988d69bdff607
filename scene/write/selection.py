"""Write a face selection, with the vertices and edges that go with it."""

import bmesh
import bpy
import numpy as np
from bpy.types import Object

from ...core.numerics.arrays import corners_of, join, pick, transform, where
from ...core.numerics.types import Array, Corners, Mask, Mesh
from ..common.caches import keeping_simulations
from ..common.errors import ConecastError
from ..read.base_faces import trace_faces
from ..read.layout import current_layout
from ..read.mesh_cache import MeshCache
from ..read.meshes import all_corners, on_corners, read_corners, read_flags
from ..read.targets import by_mesh, chosen_meshes, no_faces, writable
from .attributes import keeping_active, remove_attribute


def _combine(mode: str, current: Array, faces: Array, hidden: Array) -> Array:
    if mode == "ADD":
        faces = current | faces
    elif mode == "SUBTRACT":
        faces = current & ~faces
    elif mode == "INTERSECT":
        faces = current & faces
    return faces & ~hidden


def _write_flags(mesh: bpy.types.Mesh, name: str, domain: str, flags: Array) -> None:
    if name not in mesh.attributes:
        with keeping_active(mesh):
            mesh.attributes.new(name, "BOOLEAN", domain)
    mesh.attributes[name].data.foreach_set("value", flags)


def _select_in_mesh(mesh: bpy.types.Mesh, faces: Array, mode: str, flush: str | None) -> bool:
    """False if entering Edit Mode would select more faces, from their `flush` elements."""
    count = len(faces)
    hidden = read_flags(mesh, ".hide_poly", count)
    faces = _combine(mode, read_flags(mesh, ".select_poly", count), faces, hidden)
    _write_flags(mesh, ".select_poly", "FACE", faces)
    chosen, exact = on_corners(mesh, faces), True
    corners = where(chosen)
    for kind, domain, size in (
        ("vert", "POINT", len(mesh.vertices)),
        ("edge", "EDGE", len(mesh.edges)),
    ):
        name, elements = f".select_{kind}", read_corners(mesh, f".corner_{kind}")
        flags = read_flags(mesh, name, size) if mode == "ADD" else np.zeros(size, bool)
        flags[pick(elements, corners)] = True
        _write_flags(mesh, name, domain, flags)
        if kind == flush:
            surrounded = all_corners(mesh, pick(flags, elements))
            exact = not (surrounded & ~faces & ~hidden).any()
    # From 5.0, UVs keep a selection of their own, which stands until it is dropped.
    for kind in ("vert", "edge", "face"):
        remove_attribute(mesh, f".uv_select_{kind}")
    mesh.update_tag()
    return exact


def _select_in_bmesh(mesh: bpy.types.Mesh, faces: Array, mode: str, flush: str | None) -> bool:
    edited = bmesh.from_edit_mesh(mesh)
    current, hidden = np.array([(f.select, f.hide) for f in edited.faces], bool).reshape(-1, 2).T
    faces = _combine(mode, current, faces, hidden)
    if mode != "ADD":
        edited.select_history.clear()
        for vertex in edited.verts:
            vertex.select = False
        edited.select_flush(False)
    edited.faces.ensure_lookup_table()
    for number in where(faces).tolist():
        edited.faces[number].select = True
    exact = True
    if flush:
        parts = "verts" if flush == "vert" else "edges"
        exact = not any(
            all(part.select for part in getattr(edited.faces[number], parts))
            for number in where(~faces & ~hidden).tolist()
        )
    if exact:
        edited.select_flush_mode()
    if hasattr(edited, "uv_select_sync_valid"):
        edited.uv_select_sync_valid = False
    bmesh.update_edit_mesh(mesh, loop_triangles=False, destructive=False)
    return exact


@keeping_simulations()
def select_faces(faces: dict[bpy.types.Object, Array], mode: str = "SET") -> None:
    """Hidden faces stay unselected.

    In vertex or edge select mode, Blender selects any face whose border is selected. Where that
    would add faces, the select mode changes to faces.
    """
    tools = bpy.context.scene.tool_settings
    by_vertex, by_edge, _ = tools.mesh_select_mode
    flush, merged = "vert" if by_vertex else "edge" if by_edge else None, by_mesh(faces)
    exact = [
        (_select_in_bmesh if mesh.is_editmode else _select_in_mesh)(mesh, flags, mode, flush)
        for mesh, flags in merged.items()
    ]
    if not all(exact):
        tools.mesh_select_mode = (False, False, True)
        for mesh in bpy.data.meshes:
            if mesh.is_editmode:
                bmesh.from_edit_mesh(mesh).select_mode = {"FACE"}


def select_only(item: bpy.types.Object, faces: Array) -> None:
    """Make `faces` of one object the whole face selection among the meshes being worked on."""
    writable([item], [])
    if bpy.context.mode == "EDIT_MESH" and not item.data.is_editmode:
        raise ConecastError(f'"{item.name}" is not in Edit Mode. Switch to Object Mode first')
    if item in set(bpy.context.view_layer.objects) and item.visible_get():
        item.select_set(True)
    select_faces({**no_faces(chosen_meshes()), item: faces})


def selected_faces(mesh: bpy.types.Mesh) -> Mask:
    if mesh.is_editmode:
        return np.array([face.select for face in bmesh.from_edit_mesh(mesh).faces], bool)
    return read_flags(mesh, ".select_poly", len(mesh.polygons))


def select_objects(objects: set[Object], mode: str) -> None:
    layer = list(bpy.context.view_layer.objects)
    current, chosen = np.array([(item.select_get(), item in objects) for item in layer], bool).T
    for item, flag in zip(
        layer, _combine(mode, current, chosen, np.zeros_like(chosen)), strict=True
    ):
        item.select_set(bool(flag))


def shown_triangles(objects: list[Object], only_selected: bool) -> dict[Object, Corners]:
    """In world space: all that the objects show, or what stems from their selected faces."""
    layout, cache = current_layout(), MeshCache()
    found: dict[Object, list[Corners]] = {item: [np.empty((3, 3, 0))] for item in objects}
    traces = trace_faces(layout, objects, cache) if only_selected else {}
    for number, group in enumerate(layout.groups):
        if group.owner not in found or (only_selected and group not in traces):
            continue
        shape = cache.read(group).shape
        vertices, triangles = shape.positions, shape.triangles
        if only_selected:
            faces, parts = traces[group][:2]
            own = shape.polygons_of(np.arange(triangles.shape[1]))
            own = parts.nearest if parts else own if faces is None else faces[own]
            if parts:
                vertices, triangles = parts.on(Mesh(vertices, triangles))
            triangles = triangles[:, selected_faces(group.origin.data)[own] & (own >= 0)]
        for matrix in layout.matrices[(layout.group_of == number) & layout.placed]:
            points = transform(matrix[:3, :3], vertices.astype(np.float64)) + matrix[:3, 3:]
            order = -1 if np.linalg.det(matrix[:3, :3]) < 0 else 1
            found[group.owner].append(corners_of(points, triangles[::order]))
    return {item: join(parts) for item, parts in found.items()}
