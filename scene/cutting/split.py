"""Carry out a planned cut in BMesh, which interpolates every kind of data onto the new parts."""

import bmesh
from bmesh.types import BMEdge, BMesh, BMFace, BMVert
from mathutils import Vector

from ...core.numerics.types import Array
from ...core.partition.cutting import CutPlan, Triangle


def triangulate(
    face: BMFace, triangles: list[Triangle], vertices: dict[int, BMVert]
) -> tuple[dict[Triangle, BMFace], list[BMEdge]]:
    """Split a face as Blender draws it, so that its surface does not move; also the diagonals."""
    pieces, diagonals = [face], []
    for triangle in triangles if len(triangles) > 1 else ():
        for k in range(3):
            a, b = vertices[triangle[k - 1]], vertices[triangle[k]]
            shared = [f for f in a.link_faces if f in pieces and b in f.verts]
            if len(shared) == 1 and not any(e.other_vert(a) == b for e in shared[0].edges):
                piece, loop = bmesh.utils.face_split(shared[0], a, b)
                pieces.append(piece)
                diagonals.append(loop.edge)
    # Its sides may have been given more vertices since.
    corners = {vertices[number] for triangle in triangles for number in triangle}
    by_corners = {frozenset(corners.intersection(piece.verts)): piece for piece in pieces}
    found = {some: by_corners.get(frozenset(vertices[v] for v in some)) for some in triangles}
    return {some: piece for some, piece in found.items() if piece}, diagonals


def _cut_off(
    face: BMFace, path: list[int], vertices: dict[int, BMVert], points: dict[int, list[float]]
) -> BMFace:
    """Split `face` along the path, and give the part on its left."""
    start, end = vertices[path[0]], vertices[path[-1]]
    if len(path) == 2 and any(edge.other_vert(start) == end for edge in face.edges):
        return face
    old_edges = set(face.edges)
    coords = [points[vertex] for vertex in path[1:-1]]
    piece, _ = bmesh.utils.face_split(face, start, end, **{"coords": coords} if coords else {})
    loop = next(k for k in start.link_loops if k.face in (face, piece) and k.edge not in old_edges)
    for vertex in path[1:-1]:
        loop = loop.link_loop_next
        vertices[vertex] = loop.vert
    return loop.face


def _rejoin(diagonals: list[BMEdge], outside: set[BMVert]) -> None:
    """Dissolve the helper edges that neither part the two sides nor hold a hole open."""
    for edge in diagonals:
        if len(edge.link_faces) != 2:
            continue
        a, b = (set(face.verts) for face in edge.link_faces)
        if len(a & b) == 2 and outside.isdisjoint(a) == outside.isdisjoint(b):
            bmesh.utils.face_join(list(edge.link_faces))


def apply_cut(mesh: BMesh, plan: CutPlan, outside: Array) -> int:
    """`outside` marks the vertices outside the beam. Gives how many faces were not cut whole."""
    mesh.verts.ensure_lookup_table()
    mesh.faces.ensure_lookup_table()
    used = {vertex for cut in plan.faces.values() for triangle in cut.paths for vertex in triangle}
    vertices = {number: mesh.verts[number] for number in used}
    points = dict(enumerate(plan.points.T.tolist(), len(mesh.verts)))
    faces = [(mesh.faces[number], cut) for number, cut in plan.faces.items()]
    work, helpers, failed = [], {}, 0
    for face, cut in faces:
        pieces, diagonals = triangulate(face, list(cut.paths), vertices)
        work += [(piece, cut.paths[triangle]) for triangle, piece in pieces.items()]
        failed += any(paths and some not in pieces for some, paths in cut.paths.items())
        helpers.update(dict.fromkeys(diagonals if cut.flat else ()))
    for (a, b), new in plan.splits.items():
        start, end = vertices[a], vertices[b]
        for number in new:
            edge = mesh.edges.get((start, end))
            if edge is None:
                break
            share = (Vector(points[number]) - start.co).length / (edge.calc_length() or 1)
            half, start = bmesh.utils.edge_split(edge, start, min(share, 1))
            start.co, vertices[number] = points[number], start
            if edge in helpers:
                helpers[half] = None
    for face, paths in work:
        for path in paths:
            face = _cut_off(face, path, vertices, points)
    _rejoin(list(helpers), {vertices[number] for number in used if outside[number]})
    return failed
