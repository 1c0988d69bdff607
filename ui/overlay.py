"""Draw the live preview's picture in the viewport."""

from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import bpy
import gpu
import numpy as np
from mathutils import Matrix

from ..core.numerics.types import Array
from ..scene.common.palette import shown_color
from ..scene.common.preferences import preference
from ..scene.preview.lighting import Marks, Picture
from .legend import draw_legend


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


def _shown_here(name: str) -> bool:
    item = bpy.context.view_layer.objects.get(name)
    return item is not None and bool(item.visible_get(viewport=bpy.context.space_data))


class Overlay:
    """Uploads each picture once, when it is first drawn."""

    def __init__(self, shown: Callable[[], tuple[Picture, list[Marks]] | None]) -> None:
        self._shown = shown
        self._positions: WeakKeyDictionary[object, Any] = WeakKeyDictionary()
        self._batches: WeakKeyDictionary[Picture, list[list[Any]]] = WeakKeyDictionary()
        self._handles = [
            bpy.types.SpaceView3D.draw_handler_add(draw, (), "WINDOW", stage)
            for draw, stage in ((self._draw_scene, "POST_VIEW"), (self._draw_text, "POST_PIXEL"))
        ]

    def remove(self) -> None:
        for handle in self._handles:
            bpy.types.SpaceView3D.draw_handler_remove(handle, "WINDOW")

    def _visible(self) -> tuple[Picture, list[Marks]] | None:
        return self._shown() if bpy.context.space_data.overlay.show_overlays else None

    def _batch(self, shape: Any, triangles: Array) -> Any:
        if shape not in self._positions:
            self._positions[shape] = _vertex_buffer(shape.positions.T)
        numbers = gpu.types.GPUIndexBuf(type="TRIS", seq=triangles)
        return gpu.types.GPUBatch(type="TRIS", buf=self._positions[shape], elem=numbers)

    def _draw_tints(self, picture: Picture) -> None:
        if picture not in self._batches:
            self._batches[picture] = [
                [self._batch(tint.shape, triangles) for _, triangles in tint.groups]
                for tint in picture.tints
            ]
        shader, opacity = gpu.shader.from_builtin("UNIFORM_COLOR"), preference("opacity")
        for tint, batches in zip(picture.tints, self._batches[picture], strict=True):
            if not batches or not _shown_here(tint.owner):
                continue
            with gpu.matrix.push_pop():
                gpu.matrix.multiply_matrix(Matrix(tint.matrix.tolist()))
                for (color, _), batch in zip(tint.groups, batches, strict=True):
                    shader.uniform_float("color", shown_color(color, opacity))
                    batch.draw(shader)

    def _draw_marks(self, marks: Marks) -> None:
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
        shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
        shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
        shader.uniform_float("lineWidth", marks.size * bpy.context.preferences.system.ui_scale)
        shader.uniform_float("color", shown_color(marks.color))
        with gpu.matrix.push_pop():
            gpu.matrix.translate(marks.origin.tolist())
            gpu.types.GPUBatch(type="LINES", buf=_vertex_buffer(points)).draw(shader)

    def _draw_scene(self) -> None:
        if (shown := self._visible()) is None:
            return
        (picture, probe_marks), view = shown, bpy.context.region_data
        gpu.state.blend_set("ALPHA")
        gpu.state.depth_test_set("LESS_EQUAL")
        gpu.state.depth_mask_set(False)
        with gpu.matrix.push_pop_projection():
            gpu.matrix.load_projection_matrix(_nearer(view, 1))
            self._draw_tints(picture)
            gpu.matrix.load_projection_matrix(_nearer(view, 4))
            for marks in picture.marks + probe_marks:
                if _shown_here(marks.owner):
                    self._draw_marks(marks)
        gpu.state.depth_test_set("NONE")
        gpu.state.blend_set("NONE")

    def _draw_text(self) -> None:
        if shown := self._visible():
            draw_legend(shown[0])
