"""Draw pictures in a viewport with Blender's own shaders, which need no building."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import bpy
import gpu
import numpy as np
from mathutils import Matrix

from ..core.numerics.types import Array
from ..scene.common.palette import shown_color
from ..scene.draft.buffers import indexed, opaque, vertex_buffer
from ..scene.preview.live import MOST_CREASED
from ..scene.preview.picture import Marks, Patch, Picture, Placed
from ..scene.rules.materials import PASSES_VIEW

# In pixels: enough to cover the black dot that Blender draws for a loose vertex.
_DOT = 5
# The creases of no more placements than this are drawn.
_MOST_CREASES = 500

# Each picture is uploaded once, when it is first drawn.
_batches: WeakKeyDictionary[Picture, dict[object, tuple[float, Any]]] = WeakKeyDictionary()
_creases: WeakKeyDictionary[object, Any] = WeakKeyDictionary()


class Viewport(NamedTuple):
    # For each object that it shows, the opacity of a tint on it.
    opacities: dict[int, float]
    # See culling_in.
    culling: str

    def culled(self, placed: Placed) -> Array:
        return (placed.is_culling & (self.culling == "MATERIAL")) | (self.culling == "ALL")

    def culled_owners(self, placed: Placed | None) -> set[int]:
        if placed is None:
            return set(self.opacities) if self.culling == "ALL" else set()
        return set(placed.owners[self.culled(placed)].tolist())


def nearer(share: float) -> Matrix:
    """A projection that keeps pixels in place but wins the depth test against the surface."""
    view = bpy.context.region_data
    projection = view.window_matrix.copy()
    if view.is_perspective:
        projection[2][3] *= 1 + share
    else:
        projection[2][3] += projection[2][2] * view.view_distance * share
    # A few steps of the depth buffer as well, which far from the eye are the larger part.
    projection[2] -= projection[3] * max(4e-4 * share, 4e-7)
    return projection


@contextmanager
def _moved_by(matrix: Matrix, is_culled: bool = False) -> Iterator[None]:
    gpu.state.face_culling_set(
        "NONE" if not is_culled else "FRONT" if matrix.is_negative else "BACK"
    )
    with gpu.matrix.push_pop():
        gpu.matrix.multiply_matrix(matrix)
        yield
    gpu.state.face_culling_set("NONE")


def _colored(picture: Picture, patch: Patch, kind: str, alpha: float) -> Any:
    known = _batches.setdefault(picture, {})
    if known.get(id(patch), [None])[0] != alpha:
        colors = np.column_stack([patch.colors, np.full(len(patch.colors), alpha, np.float32)])
        known[id(patch)] = (
            alpha,
            gpu.types.GPUBatch(type=kind, buf=vertex_buffer(pos=patch.points, color=colors)),
        )
    return known[id(patch)][1]


def _draw_faces(picture: Picture, viewport: Viewport, with_covers: bool) -> None:
    flat, smooth = (gpu.shader.from_builtin(name) for name in ("UNIFORM_COLOR", "SMOOTH_COLOR"))
    known, culled = _batches.setdefault(picture, {}), viewport.culled_owners(picture.placed)
    for tint in picture.tints:
        if not (alpha := viewport.opacities.get(tint.owner)) or not (tint.groups or with_covers):
            continue
        with _moved_by(Matrix(tint.matrix.tolist()), tint.owner in culled):
            if not tint.groups and (whole := opaque(tint.shape, PASSES_VIEW)):
                whole.draw(flat)
            for color, triangles in tint.groups:
                if id(triangles) not in known:
                    known[id(triangles)] = 0, indexed(tint.shape, triangles)
                flat.uniform_float("color", shown_color(color, alpha))
                known[id(triangles)][1].draw(flat)
    for patch in picture.patches:
        if alpha := viewport.opacities.get(patch.owner):
            with _moved_by(Matrix.Translation(patch.origin.tolist()), patch.owner in culled):
                _colored(picture, patch, "TRIS", alpha).draw(smooth)


def draw_surfaces(picture: Picture, viewport: Viewport) -> None:
    """Depths go first, so that only the nearest surface is tinted."""
    for has_color in (False, True):
        gpu.state.color_mask_set(*[has_color] * 4)
        gpu.state.depth_mask_set(not has_color)
        _draw_faces(picture, viewport, with_covers=not has_color)


def _line_shader(color: tuple[float, ...], width: float) -> Any:
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    shader.uniform_float("lineWidth", width * bpy.context.preferences.system.ui_scale)
    shader.uniform_float("color", color)
    return shader


def draw_creases(placed: Placed, viewport: Viewport) -> None:
    """A tint flattens the shading, so these tell shapes apart. Each shows once it is worked out."""
    shader, world = _line_shader((0, 0, 0, 0.45), 1), placed.world
    is_plain = placed.is_solid & (world.first_slot >= 0) & (world.triangle_counts < MOST_CREASED)
    for placement in np.flatnonzero(is_plain)[:_MOST_CREASES].tolist():
        shape = world.shapes[world.shape_of[placement]]
        if "creases" not in vars(shape) or int(placed.owners[placement]) not in viewport.opacities:
            continue
        if shape not in _creases:
            points = shape.positions.T[shape.creases.T.ravel()]
            _creases[shape] = len(points) and gpu.types.GPUBatch(
                type="LINES", buf=vertex_buffer(pos=points)
            )
        if _creases[shape]:
            with _moved_by(Matrix(world.matrices[placement].tolist())):
                _creases[shape].draw(shader)


def _draw_marks(marks: Marks, is_culled: bool) -> None:
    points, view, region = marks.points, bpy.context.region_data, bpy.context.region
    if is_culled and marks.normals is not None:
        eye, back = (
            np.array(view.view_matrix.inverted().translation),
            np.array(view.view_matrix[2].xyz),
        )
        towards = eye - marks.origin - points if view.is_perspective else back
        points = points[((marks.normals * towards).sum(axis=1)[::2] > 0).repeat(2)]
    if marks.kind == "POINTS":
        # A point is drawn as a line as long as it is wide, which every GPU backend can do.
        depth = np.array(view.perspective_matrix[3]) @ np.vstack(
            [(points + marks.origin).T, np.ones(len(points))]
        )
        half = depth * marks.size / (view.window_matrix[0][0] * region.width)
        across = half[:, None] * np.array(view.view_matrix[0].xyz)
        toward = 2 * half[:, None] * np.array(view.view_matrix[2].xyz)
        points = np.hstack([points - across + toward, points + across + toward]).reshape(-1, 3)
    if len(points):
        shader = _line_shader(shown_color(marks.color), marks.size)
        with _moved_by(Matrix.Translation(marks.origin.tolist())):
            gpu.types.GPUBatch(type="LINES", buf=vertex_buffer(pos=points)).draw(shader)


def _dot_shader() -> Any:
    size = _DOT * bpy.context.preferences.system.ui_scale
    gpu.state.point_size_set(size)
    if bpy.app.version < (4, 5):
        return gpu.shader.from_builtin("FLAT_COLOR")
    shader = gpu.shader.from_builtin("POINT_FLAT_COLOR")
    shader.uniform_float("size", size)
    return shader


def draw_marks(picture: Picture, viewport: Viewport) -> None:
    for cloud in picture.clouds:
        with _moved_by(Matrix.Translation(cloud.origin.tolist())):
            _colored(picture, cloud, "POINTS", 1).draw(_dot_shader())
        gpu.state.point_size_set(1)
    culled = viewport.culled_owners(picture.placed) if picture.marks else set()
    for marks in picture.marks:
        if not marks.owner or marks.owner in viewport.opacities:
            _draw_marks(marks, marks.owner in culled)


def free() -> None:
    _creases.clear()
    _batches.clear()
