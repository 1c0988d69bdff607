"""Look out from the origin, so that rays from it become points and triangles stay triangles."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..intersect.point_triangle import edge_lines
from ..numerics.arrays import (
    dot,
    frame_about,
    join,
    join_columns,
    length,
    pick,
    transform,
    unit,
    where,
)
from ..numerics.lazy import cached_property
from ..numerics.parallel import CHUNK, map_chunks
from ..numerics.tolerances import TINY_SINGLE
from ..numerics.types import (
    Array,
    Bounds,
    Corners,
    EdgeLines,
    Indices,
    Mask,
    Matrix,
    Triangles,
    Values,
    Vectors,
)
from .rough import Rough

# A vertex whose depth is less than this share of its sideways offset is not projected.
_SHALLOWEST = 1e-4
_PADDING = 1e-11
# Windows are this much wider than asked, for rays that rounding puts just outside.
_BRIM = 1e-6
_OUTWARD = np.array([[-1], [1], [-1], [1], [1]], np.float32)
# Bounds move out by this share: two and a half steps of single precision.
_BOUND_ROOM = 3e-7
# Takes the place of a depth of zero, and leaves room to scale the result.
_NO_DEPTH = 1e-100


class _Seen(NamedTuple):
    x: Values
    y: Values
    depth: Values


class Face(NamedTuple):
    """A face of a cube: the axes that run right, up and ahead, and the part of it that is used."""

    axes: tuple[int, int, int]
    # -1 if it looks back along its third axis.
    sign: int
    left: float = -1
    right: float = 1
    bottom: float = -1
    top: float = 1

    def see(self, vectors: Vectors) -> _Seen:
        x, y, z = (vectors[axis] for axis in self.axes)
        return _Seen(x, y, z if self.sign > 0 else -z)

    def outcodes(self, x: Values, y: Values, z: Values, pad: Values) -> Indices:
        """A bit for each side of the window that a point, as seen, is beyond by more than `pad`."""
        beyond = (
            x + pad < self.left * z,
            x - pad > self.right * z,
            y + pad < self.bottom * z,
            y - pad > self.top * z,
            z < -pad,
        )
        return np.bitwise_or.reduce([side * np.uint8(1 << bit) for bit, side in enumerate(beyond)])


# In the order +X, -X, +Y, -Y, +Z, -Z. The first four have +Z up.
CUBE = [Face(axes, sign) for axes in ((1, 2, 0), (0, 2, 1), (0, 1, 2)) for sign in (1, -1)]


def front_face(reach: float) -> Face:
    return Face((0, 1, 2), 1, -reach, reach, -reach, reach)


class _Members(NamedTuple):
    kept: Indices
    bounds: Bounds
    clockwise: Mask


class View:
    """The triangles that may show on one face, on its plane z = 1.

    `bounds` holds each one's left, right, bottom and top there, and its greatest inverse depth.
    They are infinite for a triangle that reaches the plane z = 0. Without `cull`, all are kept.
    """

    def __init__(self, vertices: Vectors, triangles: Triangles, face: Face, cull: bool) -> None:
        self.face, self._vertices, self._triangles = face, vertices, triangles
        count = vertices.shape[1]
        codes = np.empty(count, np.uint8)
        self.points, self.inverse_depth = np.empty(count, np.complex64), np.empty(count, np.float32)

        def project(part: slice) -> None:
            x, y, z = face.see(vertices[:, part])
            sideways = np.abs(x) + np.abs(y)
            if cull:
                codes[part] = face.outcodes(x, y, z, _BRIM * (sideways + np.abs(z)))
            inverse_depth = 1 / np.where(z > _SHALLOWEST * sideways + TINY_SINGLE, z, np.nan)
            self.points.real[part], self.points.imag[part] = x * inverse_depth, y * inverse_depth
            self.inverse_depth[part] = inverse_depth

        def bound(part: slice) -> _Members:
            corners = triangles[:, part].astype(np.intp)
            kept = np.arange(part.start, part.stop, dtype=np.int32)
            if cull:
                a, b, c = pick(codes, corners)
                if len(shown := where(a & b & c == 0)) < len(kept):
                    kept, corners = pick(kept, shown), pick(corners, shown)
            points, inverse_depth = pick(self.points, corners), pick(self.inverse_depth, corners)
            x, y = points.real.copy(), points.imag.copy()
            bounds = np.array([x.min(0), x.max(0), y.min(0), y.max(0), inverse_depth.max(0)])
            # Outward, to make up for single precision.
            pad = np.abs(bounds) * np.float32(_BOUND_ROOM)
            pad[:4] += np.float32(_PADDING)
            bounds += pad * _OUTWARD
            bounds[:, where(np.isnan(bounds[4]))] = _OUTWARD * np.inf
            clockwise = (x[1] - x[0]) * (y[2] - y[0]) < (x[2] - x[0]) * (y[1] - y[0])
            return _Members(kept, bounds, clockwise)

        map_chunks(project, count)
        columns = join_columns(map_chunks(bound, triangles.shape[1]))
        # The numbers of the triangles kept. Other indices into a view count among these.
        self.kept, self.bounds, self.clockwise = columns
        self._keeps_all = len(self.kept) == triangles.shape[1]

    def numbers(self, index: Indices) -> Indices:
        """The mesh's numbers for these members."""
        return index if self._keeps_all else pick(self.kept, index)

    def of_members(self, values: Array) -> Array:
        """The members' share of values for all the mesh's triangles."""
        return values if self._keeps_all else pick(values, self.kept)

    def vertex_numbers(self, index: Indices) -> Triangles:
        return pick(self._triangles, self.numbers(index)).astype(np.intp)

    def rough(self, index: Indices) -> Rough:
        numbers = self.vertex_numbers(index)
        return Rough(pick(self.points, numbers), pick(self.inverse_depth, numbers))

    def corners(self, index: Indices) -> Corners:
        """Corners (3, 3, n) in this face's space."""
        corners = pick(self._vertices, self.vertex_numbers(index))
        if (self.face.axes, self.face.sign) != ((0, 1, 2), 1):
            corners = np.array(self.face.see(corners))
        return corners.swapaxes(0, 1)

    def lines(self, index: Indices) -> EdgeLines:
        if "all_lines" in vars(self):
            return pick(self.all_lines, index)
        return edge_lines(self.corners(index))

    @cached_property
    def all_lines(self) -> EdgeLines:
        """Worth keeping only for a view full of slivers."""

        def lines(part: slice) -> EdgeLines:
            return edge_lines(self.corners(np.arange(part.start, part.stop)))

        return join(map_chunks(lines, len(self.kept), CHUNK // 3))


class Rays(NamedTuple):
    """Rays as points of one view. A direction's tip has the inverse depth `scale`."""

    numbers: Indices
    x: Values
    y: Values
    scale: Values


class Panorama:
    """A mesh as seen from the origin, in the space that `frame` leads to.

    `faces` is a single one that looks along +Z, or the first few of the CUBE, perhaps cropped.
    `cull` can be off if every triangle is known to show on the single one.
    """

    def __init__(
        self,
        vertices: Vectors,
        triangles: Triangles,
        frame: Matrix,
        faces: list[Face],
        cull: bool = True,
    ) -> None:
        self.frame, self.faces, self._triangles, self._cull = frame, faces, triangles, cull
        self._vertices = np.empty_like(vertices)
        self._views: dict[int, View] = {}

        def turn(part: slice) -> None:
            transform(frame, vertices[:, part], out=self._vertices[:, part])

        map_chunks(turn, vertices.shape[1])

    @classmethod
    def around(cls, vertices: Vectors, triangles: Triangles, directions: Vectors) -> "Panorama":
        """One that takes in all of `directions`, on a single face if they are close together."""
        mean = unit(directions[:, :: directions.shape[1] // 1024 + 1]).mean(axis=1)
        frame = frame_about(unit(mean)) if length(mean) > 0.1 else np.eye(3)

        def least_cosine(part: slice) -> float:
            return float(dot(frame[2], unit(directions[:, part])).min())

        cosine = min(map_chunks(least_cosine, directions.shape[1]))
        reach = np.sqrt(max(1 - cosine**2, 0)) / max(cosine, 0.1)
        return cls(vertices, triangles, frame, [front_face(reach)] if cosine > 0.4 else CUBE)

    def view(self, number: int) -> View:
        if number not in self._views:
            face = self.faces[number]
            self._views[number] = View(self._vertices, self._triangles, face, self._cull)
        return self._views[number]

    def _face_numbers(self, directions: Vectors) -> Indices:
        x, y, z = transform(self.frame, directions)
        sides = np.where(np.abs(x) >= np.abs(y), 0 + (x < 0), 2 + (y < 0))
        level = np.abs(z) < np.maximum(np.abs(x), np.abs(y))
        return np.where(level, sides, 4 + (z < 0)).astype(np.uint8)

    def _project(self, face: Face, directions: Vectors, numbers: Indices) -> Rays:
        points = np.empty((3, len(numbers)))
        every = len(numbers) == directions.shape[1]

        def project(part: slice) -> None:
            some = directions[:, part] if every else pick(directions, numbers[part])
            x, y, z = face.see(transform(self.frame, some))
            # A point within rounding of the apex can lie in any direction.
            scale = np.divide(1, np.maximum(z, _NO_DEPTH), out=points[2, part])
            np.clip(x * scale, -9, 9, out=points[0, part])
            np.clip(y * scale, -9, 9, out=points[1, part])

        map_chunks(project, len(numbers))
        return Rays(numbers, *points)

    def share(self, directions: Vectors) -> Iterator[tuple[View, Rays]]:
        """Share directions (3, n) among the faces."""
        count = directions.shape[1]
        chosen = np.zeros(count, np.uint8)
        if len(self.faces) > 1:
            chosen = join(map_chunks(lambda part: self._face_numbers(directions[:, part]), count))
        for number, face in enumerate(self.faces):
            if len(members := where(chosen == number).astype(np.int32)):
                yield self.view(number), self._project(face, directions, members)
