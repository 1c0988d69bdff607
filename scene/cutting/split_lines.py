"""Divide faces along any lines that lie on them, and carry their data over."""

from itertools import pairwise
from typing import NamedTuple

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
from ...core.numerics.types import Indices, Mask, Triangles
from .split import triangulate

# The triangles inside the given face, with the given edges among their sides.
_INSIDE = 1
# Points are one if they are this close, as a share of the mesh's coordinates: some 16 steps of
# single precision. A face that is only a few times as wide is a sliver, and needs no cut.
_NEAR, _SLIVER = 2e-6, 5
# No mesh has its vertices in a row across this direction.
_SLANT = np.array([0.54, 0.68, 0.49])


class Split(NamedTuple):
    # For each face that there is now, the one that it came from.
    origins: Indices
    # For each of those: whether it was divided.
    divided: Mask
    # How many could not be divided as they should.
    failed: int


class _Piece(NamedTuple):
    face: BMFace
    # The lines that lie on it.
    lines: Indices


class _Faces:
    """Knows where each face came from, and splits one as Blender draws it where that is needed."""

    def __init__(self, mesh: BMesh, shape: Shape, near: float) -> None:
        self._shape, self._near = shape, near
        self.polygons = shape.polygons_of(np.arange(shape.triangles.shape[1]))
        self._vertices, self.by_number = dict(enumerate(mesh.verts)), list(mesh.faces)
        self.origins = {face: number for number, face in enumerate(self.by_number)}
        self.divided, self._is_flat = np.zeros((2, len(self.by_number)), bool)

    def _triangles(self, number: int) -> tuple[int, Triangles]:
        first, last = self.polygons.searchsorted([number, number + 1])
        return first, self._shape.triangles[:, first:last]

    def triangulate(self, face: BMFace) -> dict[int, BMFace]:
        """Gives the piece for each of its triangles; nothing if there is no more to split."""
        first, numbers = self._triangles(number := self.origins[face])
        if numbers.shape[1] < 2 or self.divided[number]:
            return {}
        triangles = list(map(tuple, numbers.T.tolist()))
        pieces, diagonals = triangulate(face, triangles, self._vertices)
        self.replace(face, [piece for edge in diagonals for piece in edge.link_faces])
        return {first + triangles.index(triangle): piece for triangle, piece in pieces.items()}

    def flatten(self, face: BMFace) -> dict[int, BMFace]:
        """Triangulate it if it is bent, before new vertices would move its surface."""
        if self._is_flat[number := self.origins[face]] or self.divided[number]:
            return {}
        corners = corners_of(self._shape.positions, self._triangles(number)[1]).astype(np.float64)
        normal = unit(doubled_normal(corners).sum(axis=1))
        heights = dot(normal, corners.swapaxes(0, 1))
        self._is_flat[number] = not heights.size or np.ptp(heights) <= self._near / 4
        return {} if self._is_flat[number] else self.triangulate(face)

    def replace(self, face: BMFace, pieces: list[BMFace]) -> None:
        self.divided[number := self.origins[face]] = True
        self.origins.update(dict.fromkeys(pieces, number))


def _corners(line: Polyline, near: float) -> list[Vector]:
    """Its points from end to end, without those in the middle of a straight stretch."""
    points = line.points.T
    if line.closed:
        first = int((points @ _SLANT).argmax())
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


def _divide(
    mesh: BMesh, face: BMFace, chains: list[list[BMVert | Vector]], near: float
) -> list[BMFace] | None:
    """Gives the faces that can take its place: none if it needs no cut, and None if it fails."""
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
        return []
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
    if any(((k - 1) % len(ring), k) not in sides for k in range(len(ring))):
        return None
    if len(faces) < 2:
        return []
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
    pieces = [mesh.faces.new([vertices[k] for k in part], face) for part in faces]
    for loop in (loop for piece in pieces for loop in piece.loops):
        loop.copy_from_face_interp(face, False, True)
    return pieces


def _is_awkward(face: BMFace, near: float) -> bool:
    """Whether two of its vertices coincide, as at a keyhole or after a clamped bevel."""
    points = np.array([vertex.co for vertex in face.verts]).T
    points = pick(points, dot(_SLANT, points).argsort())
    return bool((length(np.diff(points)) <= near).any())


def _cut_pieces(
    mesh: BMesh, work: list[_Piece], lines: Borders, near: float, faces: _Faces
) -> list[_Piece]:
    """Gives those that failed."""
    # All borders get their vertices first, as neighbours share them.
    chains = [
        [
            [_on_border(face, point, near, faces) for point in _corners(line, near)]
            for line in join_segments(pick(lines.ends, own))
        ]
        for face, own in work
    ]
    failed = []
    for piece, own in zip(work, chains, strict=True):
        if (parts := _divide(mesh, piece.face, own, near)) is None:
            failed.append(piece)
        elif parts:
            faces.replace(piece.face, parts)
            del faces.origins[piece.face]
            mesh.faces.remove(piece.face)
    return failed


def split_along(mesh: BMesh, shape: Shape, lines: Borders) -> Split:
    """`lines` are in the mesh's space, on the triangles of its `shape`."""
    near = _NEAR * float(np.abs(shape.box).max())
    faces, order = _Faces(mesh, shape, near), lines.ids.argsort(kind="stable")

    def by_triangle(pieces: dict[int, BMFace], own: Indices) -> list[_Piece]:
        return [_Piece(piece, own[lines.ids[own] == k]) for k, piece in pieces.items()]

    work: list[_Piece] = []
    for own in runs(order, faces.polygons[lines.ids[order]]):
        face = faces.by_number[faces.polygons[lines.ids[own[0]]]]
        pieces = faces.triangulate(face) if _is_awkward(face, near) else faces.flatten(face)
        work += by_triangle(pieces, own) or [_Piece(face, own)]
    # A face that crosses or touches itself is cut triangle by triangle.
    again, failed = [], []
    for piece in _cut_pieces(mesh, work, lines, near, faces):
        again += (parts := by_triangle(faces.triangulate(piece.face), piece.lines))
        failed += [piece] * (not parts)
    failed += _cut_pieces(mesh, again, lines, near, faces)
    wide = (face for face, _ in failed if face.calc_area() > _SLIVER * near * face.calc_perimeter())
    count = len({faces.origins[face] for face in wide})
    return Split(np.array([faces.origins[face] for face in mesh.faces]), faces.divided, count)
