"""Divide faces along any lines that lie on them, and carry their data over."""

from itertools import pairwise

import bmesh
import numpy as np
from bmesh.types import BMesh, BMFace, BMVert
from mathutils import Vector
from mathutils.geometry import delaunay_2d_cdt, intersect_point_line

from ...core.lighting.outline import Borders, Polyline, join_segments
from ...core.meshes.world import Shape
from ...core.numerics.arrays import (
    corners_of,
    cross,
    dot,
    doubled_normal,
    length,
    pick,
    runs,
    unit,
)
from ...core.numerics.types import Indices
from .split import triangulate

# The triangles inside the given face, with the given edges among their sides.
_INSIDE = 1


class _Faces:
    """Splits a bent face as Blender draws it, before new vertices would move its surface."""

    def __init__(self, mesh: BMesh, shape: Shape, near: float) -> None:
        self._shape, self._near = shape, near
        self.polygons = shape.polygons_of(np.arange(shape.triangles.shape[1]))
        self._vertices, self.by_number = dict(enumerate(mesh.verts)), list(mesh.faces)
        self._unseen = {face: number for number, face in enumerate(self.by_number)}
        self.changed: set[int] = set()

    def flatten(self, face: BMFace) -> dict[int, BMFace]:
        """Gives the piece for each of its triangles; nothing if it is flat, or was seen before."""
        if (number := self._unseen.pop(face, None)) is None:
            return {}
        first, last = self.polygons.searchsorted([number, number + 1])
        numbers = self._shape.triangles[:, first:last]
        corners = corners_of(self._shape.positions, numbers).astype(np.float64)
        normal = unit(doubled_normal(corners).sum(axis=1))
        if last - first < 2 or np.ptp(dot(normal, corners.swapaxes(0, 1))) <= self._near / 4:
            return {}
        self.changed.add(number)
        triangles = list(map(tuple, numbers.T.tolist()))
        pieces, _ = triangulate(face, triangles, self._vertices)
        return {first + triangles.index(triangle): piece for triangle, piece in pieces.items()}


def _corners(line: Polyline, near: float) -> list[Vector]:
    """Its points from end to end, without those in the middle of a straight stretch."""
    points = line.points.T
    if line.closed:
        first = int((points @ (0.54, 0.68, 0.49)).argmax())
        points = np.vstack([points[first:], points[: first + 1]])
    kept = [points[0]]
    for point, after in pairwise(points[1:]):
        way = unit(after - kept[-1])
        if (
            length(cross(point - kept[-1], way)) > near / 16
            or dot(point - kept[-1], after - point) < 0
            or not way.any()
        ):
            kept.append(point)
    return [Vector(point) for point in (*kept, points[-1])]


def _on_border(face: BMFace, point: Vector, near: float, faces: _Faces) -> BMVert | Vector:
    """The vertex of the face's border at this point, made if need be; else the point."""
    vertex = min(face.verts, key=lambda one: (one.co - point).length_squared)
    if (vertex.co - point).length <= near:
        return vertex
    for edge in face.edges:
        foot, share = intersect_point_line(point, *(end.co for end in edge.verts))
        if 0 < share < 1 and (foot - point).length <= near / 2:
            for neighbour in list(edge.link_faces):
                faces.flatten(neighbour)
            return bmesh.utils.edge_split(edge, edge.verts[0], share)[1]
    return point


def _runs_along(face: BMFace, a: BMVert | Vector, b: BMVert | Vector, near: float) -> bool:
    if isinstance(a, Vector) or isinstance(b, Vector):
        return False
    middle = (a.co + b.co) / 2
    feet = (intersect_point_line(middle, *(end.co for end in edge.verts)) for edge in face.edges)
    return a == b or any(
        -1e-3 <= share <= 1.001 and (foot - middle).length <= near for foot, share in feet
    )


def _joined(triangles: list[list[int]], loose: list[tuple[int, int]]) -> list[list[int]]:
    """Dissolve the `loose` edges, in order, but for those that hold a hole open."""
    # A face maps each of its corners to the next.
    faces = [{part[k - 1]: part[k] for k in range(3)} for part in triangles]
    face_of = {side: face for face in faces for side in face.items()}
    for a, b in loose:
        one, other = face_of.get((a, b)), face_of.get((b, a))
        if not one or not other:
            continue
        if len(one) < len(other):
            one, other, a, b = other, one, b, a
        if sum(corner in one for corner in other) == 2:
            del one[a], other[b]
            one.update(other)
            face_of.update(dict.fromkeys(other.items(), one))
            other.clear()
    rings = []
    for face in filter(None, faces):
        rings.append(ring := [min(face)])
        while len(ring) < len(face):
            ring.append(face[ring[-1]])
    return rings


def _divide(mesh: BMesh, face: BMFace, chains: list[list[BMVert | Vector]], near: float) -> bool:
    face.normal_update()
    ring, centre = list(face.verts), face.calc_center_bounds()
    to_world = face.normal.to_track_quat("Z", "Y").to_matrix()
    nodes: list[BMVert | Vector] = [*ring]
    edges = []
    for chain in chains:
        numbers = []
        for node in chain:
            numbers.append(len(nodes) if isinstance(node, Vector) else ring.index(node))
            nodes += [node] * isinstance(node, Vector)
        edges += [
            (a, b) for a, b in pairwise(numbers) if not _runs_along(face, nodes[a], nodes[b], near)
        ]
    if not edges:
        return False
    flat = [((getattr(node, "co", node) - centre) @ to_world).xy for node in nodes]
    points, found, faces, origins, given, _ = delaunay_2d_cdt(
        flat, edges, [range(len(ring))], _INSIDE, near / 4
    )
    loose = [edge for edge, sources in zip(found, given, strict=True) if not sources]
    faces = _joined(
        faces, sorted(loose, key=lambda edge: -(points[edge[0]] - points[edge[1]]).length)
    )
    # The face's border must come back as it was, or a crack would open.
    numbers = [min(sources, default=len(nodes)) for sources in origins]
    sides = {(numbers[part[k - 1]], numbers[part[k]]) for part in faces for k in range(len(part))}
    if len(faces) < 2 or any(((k - 1) % len(ring), k) not in sides for k in range(len(ring))):
        return False
    vertices = {}
    for k in {k for part in faces for k in part}:
        if numbers[k] < len(ring):
            vertices[k] = ring[numbers[k]]
        else:
            vertices[k] = mesh.verts.new(
                nodes[numbers[k]] if origins[k] else centre + to_world @ points[k].to_3d()
            )
            vertices[k].copy_from_face_interp(face)
            vertices[k].hide = face.hide
    for part in faces:
        for loop in mesh.faces.new([vertices[k] for k in part], face).loops:
            loop.copy_from_face_interp(face, False, True)
    mesh.faces.remove(face)
    return True


def split_along(mesh: BMesh, shape: Shape, lines: Borders) -> int:
    """`lines` are in the mesh's space, on the triangles of its `shape`. Gives the faces cut."""
    near = 2e-6 * float(np.abs(shape.box).max())
    faces, order = _Faces(mesh, shape, near), lines.ids.argsort(kind="stable")
    work: list[tuple[int, BMFace, Indices]] = []
    for run in runs(order, faces.polygons[lines.ids[order]]):
        face = faces.by_number[number := int(faces.polygons[lines.ids[run[0]]])]
        pieces = [
            (number, piece, run[lines.ids[run] == k]) for k, piece in faces.flatten(face).items()
        ]
        work += pieces or [(number, face, run)]
    # All borders get their vertices first, as neighbours share them.
    chains = [
        [
            [_on_border(face, point, near, faces) for point in _corners(line, near)]
            for line in join_segments(pick(lines.ends, run))
        ]
        for _, face, run in work
    ]
    for (number, face, _), own in zip(work, chains, strict=True):
        if _divide(mesh, face, own, near):
            faces.changed.add(number)
    return len(faces.changed)
