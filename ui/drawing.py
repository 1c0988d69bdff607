"""Draw the live preview, and what an operator has to show, in the viewport."""

from typing import Any
from weakref import WeakKeyDictionary

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader
from mathutils import Matrix

from ..core.numerics.types import Array
from ..operators.base import Shown
from ..scene.common.palette import shown_color
from ..scene.common.preferences import preference
from ..scene.preview.picture import Marks, Picture
from ..scene.rules.visibility import DISPLAY
from . import live
from .legend import draw_labels, draw_legend


def _vertex_buffer(points: Array) -> Any:
    layout = gpu.types.GPUVertFormat()
    layout.attr_add(id="pos", comp_type="F32", len=3, fetch_mode="FLOAT")
    buffer = gpu.types.GPUVertBuf(layout, len(points))
    buffer.attr_fill("pos", np.ascontiguousarray(points, np.float32))
    return buffer


def _nearer(view: bpy.types.RegionView3D, layers: float) -> Matrix:
    """A projection that keeps pixels in place but wins the depth test against the surface."""
    projection = view.window_matrix.copy()
    if view.is_perspective:
        projection[2][3] *= 1 + 1e-3 * layers
    else:
        projection[2][3] += projection[2][2] * view.view_distance * 1e-3 * layers
    # A few steps of the depth buffer as well, which far from the eye are the larger part.
    projection[2] -= projection[3] * (4e-7 * layers)
    return projection


# Each picture is uploaded once, when it is first drawn.
_positions: WeakKeyDictionary[object, Any] = WeakKeyDictionary()
_batches: WeakKeyDictionary[Picture, tuple[list[list[Any]], list[Any]]] = WeakKeyDictionary()
_creases: WeakKeyDictionary[object, Any] = WeakKeyDictionary()
_handles: list[Any] = []
# In triangles. A denser mesh is smooth enough to read without.
_MOST_CREASED = 20_000
# The tint on a mesh in Edit Mode is this much fainter, so that its selection shows.
_IN_EDIT_MODE = 0.45


def _pictures() -> list[Picture]:
    if not bpy.context.space_data.overlay.show_overlays:
        return []
    return [*live.pictures(), *filter(None, [Shown.picture])]


def _opacity() -> float:
    # A map of an earlier answer must not show through.
    has_map = live.current and any(
        item.get(DISPLAY) == "MAP" for item in bpy.context.visible_objects
    )
    return 1.0 if has_map else float(preference("opacity"))


def _indexed(shape: Any, triangles: Array) -> Any:
    if shape not in _positions:
        _positions[shape] = _vertex_buffer(shape.positions.T)
    numbers = gpu.types.GPUIndexBuf(type="TRIS", seq=triangles)
    return gpu.types.GPUBatch(type="TRIS", buf=_positions[shape], elem=numbers)


def _draw_surfaces(picture: Picture, opacities: dict[int, float]) -> None:
    flat, smooth = (gpu.shader.from_builtin(name) for name in ("UNIFORM_COLOR", "SMOOTH_COLOR"))
    if picture not in _batches:
        indexed = [
            [_indexed(tint.shape, some) for _, some in tint.groups] for tint in picture.tints
        ]
        _batches[picture] = indexed, [None] * len(picture.patches)
    indexed, colored = _batches[picture]
    for tint, batches in zip(picture.tints, indexed, strict=True):
        if batches and tint.owner in opacities:
            with gpu.matrix.push_pop():
                gpu.matrix.multiply_matrix(Matrix(tint.matrix.tolist()))
                for (color, _), batch in zip(tint.groups, batches, strict=True):
                    flat.uniform_float("color", shown_color(color, opacities[tint.owner]))
                    batch.draw(flat)
    for number, patch in enumerate(picture.patches):
        if not (alpha := opacities.get(patch.owner)):
            continue
        if not colored[number] or colored[number][0] != alpha:
            colors = np.column_stack([patch.colors, np.full(len(patch.colors), alpha, np.float32)])
            colored[number] = (
                alpha,
                batch_for_shader(smooth, "TRIS", {"pos": patch.points, "color": colors}),
            )
        with gpu.matrix.push_pop():
            gpu.matrix.translate(patch.origin.tolist())
            colored[number][1].draw(smooth)


def _line_shader(color: tuple[float, ...], width: float) -> Any:
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    shader.uniform_float("lineWidth", width * bpy.context.preferences.system.ui_scale)
    shader.uniform_float("color", color)
    return shader


def _draw_creases(picture: Picture, opacities: dict[int, float]) -> None:
    """A tint flattens the shading, so these tell shapes apart."""
    shader = _line_shader((0, 0, 0, 0.5), 1)
    for owner, shape, matrix, _ in picture.tints:
        if owner in opacities and 0 < shape.triangles.shape[1] < _MOST_CREASED:
            if shape not in _creases:
                points = shape.positions.T[shape.creases.T.ravel()]
                _creases[shape] = len(points) and gpu.types.GPUBatch(
                    type="LINES", buf=_vertex_buffer(points)
                )
            if _creases[shape]:
                with gpu.matrix.push_pop():
                    gpu.matrix.multiply_matrix(Matrix(matrix.tolist()))
                    _creases[shape].draw(shader)


def _draw_marks(marks: Marks) -> None:
    points = marks.points
    if marks.kind == "POINTS":
        # A point is drawn as a line as long as it is wide, which every GPU backend can do.
        view, region = bpy.context.region_data, bpy.context.region
        depth = np.array(view.perspective_matrix[3]) @ np.vstack(
            [(points + marks.origin).T, np.ones(len(points))]
        )
        half = depth * marks.size / (view.window_matrix[0][0] * region.width)
        across = half[:, None] * np.array(view.view_matrix[0].xyz)
        toward = 2 * half[:, None] * np.array(view.view_matrix[2].xyz)
        points = np.hstack([points - across + toward, points + across + toward]).reshape(-1, 3)
    shader = _line_shader(shown_color(marks.color), marks.size)
    with gpu.matrix.push_pop():
        gpu.matrix.translate(marks.origin.tolist())
        gpu.types.GPUBatch(type="LINES", buf=_vertex_buffer(points)).draw(shader)


def _draw_scene() -> None:
    if not (pictures := _pictures()):
        return
    view, opacity = bpy.context.region_data, _opacity()
    shown = bpy.context.visible_objects
    opacities = {
        item.session_uid: opacity * (_IN_EDIT_MODE if item.mode == "EDIT" else 1) for item in shown
    }
    gpu.state.blend_set("ALPHA")
    gpu.state.depth_test_set("LESS_EQUAL")
    gpu.state.depth_mask_set(False)
    with gpu.matrix.push_pop_projection():
        for picture in pictures:
            gpu.matrix.load_projection_matrix(_nearer(view, 1))
            _draw_surfaces(picture, opacities)
        gpu.matrix.load_projection_matrix(_nearer(view, 2))
        for picture in pictures:
            _draw_creases(picture, opacities)
        gpu.matrix.load_projection_matrix(_nearer(view, 4))
        for marks in (marks for picture in pictures for marks in picture.marks):
            if not marks.owner or marks.owner in opacities:
                _draw_marks(marks)
    gpu.state.depth_test_set("NONE")
    gpu.state.blend_set("NONE")


def _draw_text() -> None:
    pictures = _pictures()
    draw_labels([label for picture in pictures for label in picture.labels])
    if pictures:
        draw_legend(pictures, _opacity())


def register() -> None:
    for draw, stage in ((_draw_scene, "POST_VIEW"), (_draw_text, "POST_PIXEL")):
        _handles.append(bpy.types.SpaceView3D.draw_handler_add(draw, (), "WINDOW", stage))


def unregister() -> None:
    while _handles:
        bpy.types.SpaceView3D.draw_handler_remove(_handles.pop(), "WINDOW")
    _positions.clear()
    _creases.clear()
    _batches.clear()
