"""Draw a draft: the nearest surface of each pixel, then each light on those, then their tint.

Only what has changed is drawn again, so dragging one light costs the same among any number.
"""

from collections.abc import Hashable
from typing import Any

import gpu
import numpy as np

from ...core.lighting.light import Light
from ...core.numerics.arrays import run_starts, where
from ...core.numerics.types import Array, Mask, Matrix, Vector
from ..common.palette import BANDS, color
from ..preview.live import LightingPreview
from ..preview.picture import SHADE, SHADED_FROM, Placed
from ..preview.stage import Stage
from ..queries.painting import lights_in
from ..rules.materials import PASSES_VIEW
from . import buffers, lights, shaders
from .canvas import Canvas, View

_NOTHING = (0.0, 0.0, 0.0, 0.0)


class _Scene:
    """The placements of one world on the GPU."""

    def __init__(self, stage: Stage) -> None:
        self.placed: Placed = stage.placed
        self.world, self.origin = stage.world, stage.origin
        rows = self.world.matrices[:, :3].copy()
        rows[..., 3] -= self.origin
        self._matrices = buffers.table(rows.reshape(-1, 4))
        self._firsts = where(run_starts(self.world.shape_of))
        self._counts = np.diff(self._firsts, append=len(rows))
        self._flags: dict[bytes, Any] = {}
        # By the light's key.
        self.exact: dict[bytes, Any] = {}

    def flags(self, *columns: Array) -> Any:
        rows = np.zeros((len(columns[0]), 4), np.float32)
        rows[:, : len(columns)] = np.transpose(columns)
        if len(self._flags) > 8:
            self._flags.clear()
        if (key := rows.tobytes()) not in self._flags:
            self._flags[key] = buffers.table(rows)
        return self._flags[key]

    def draw(
        self, shader: Any, to_clip: Matrix, eye: Vector, flags: Any, wanted: Mask, passes: int
    ) -> None:
        """The shapes that have a `wanted` placement, each in one call."""
        shader.uniform_sampler("matrices", self._matrices)
        shader.uniform_sampler("flag_table", flags)
        shader.uniform_float("to_clip", to_clip.T.ravel().tolist())
        shader.uniform_float("eye", (eye - self.origin).tolist())
        some, world = where(np.logical_or.reduceat(wanted, self._firsts)), self.world
        for first, count in zip(
            self._firsts[some].tolist(), self._counts[some].tolist(), strict=True
        ):
            if batch := buffers.opaque(world.shapes[world.shape_of[first]], passes):
                shader.uniform_int("first", first)
                batch.draw_instanced(shader, instance_count=count)


class Draft:
    _scene: _Scene

    def __init__(self) -> None:
        self._shaders: dict[str, Any] = {}
        self.canvas = Canvas()
        self._covering: Any = None
        # What the canvas shows: the view, and the lights in its two sums.
        self._seen: Hashable = None
        self._sums: dict[str, set[Hashable]] = {}

    def get_ready(self) -> bool:
        """Build one more shader, so that no single redraw pays for all."""
        if name := next((name for name in shaders.RECIPES if name not in self._shaders), None):
            self._shaders[name] = shaders.build(name)
        return name is None

    def _use(self, name: str, blend: str = "NONE", has_depths: bool = False) -> Any:
        gpu.state.blend_set(blend)
        gpu.state.depth_test_set("LESS_EQUAL" if has_depths else "NONE")
        gpu.state.depth_mask_set(has_depths)
        self._shaders[name].bind()
        return self._shaders[name]

    def _draw_view(self, shader: Any, view: View, projection: Matrix) -> None:
        scene = self._scene
        flags = scene.flags(view.is_drawn, view.opacities, ~scene.world.mirrored, view.is_culled)
        scene.draw(shader, view.to_clip(projection), view.eye, flags, view.is_drawn, PASSES_VIEW)

    def _find_surfaces(self, view: View) -> None:
        with (frame := self.canvas.frame("surfaces", "fronts", depths="depths")).bind():
            shader = self._use("surfaces", has_depths=True)
            frame.clear(color=_NOTHING, depth=1.0)
            shader.uniform_float("ahead", view.ahead)
            self._draw_view(shader, view, view.projection)

    def _shine(self, into: Any, light: Light, rows: Array, flags: Any, shadows: str) -> None:
        if self._covering is None:
            corners = buffers.vertex_buffer(corner=np.array([(-1, -1), (3, -1), (-1, 3)]))
            self._covering = gpu.types.GPUBatch(type="TRIS", buf=corners)
        table = buffers.intensities(light.web.table if light.web else None)
        with into.bind():
            shader, source = (
                self._use("light", "ADDITIVE_PREMULT"),
                gpu.types.GPUUniformBuf(rows.tobytes()),
            )
            self.canvas.read_by(shader, surfaces="surfaces", fronts="fronts", shadows=shadows)
            shader.uniform_sampler("flag_table", flags)
            shader.uniform_sampler("table", table)
            shader.uniform_block("source", source)
            self._covering.draw(shader)

    def _mark_exact(self, key: bytes, corners: Array, view: View) -> None:
        scene = self._scene
        if key not in scene.exact:
            scene.exact[key] = gpu.types.GPUBatch(
                type="TRIS", buf=buffers.vertex_buffer(corner=corners)
            )
        with (frame := self.canvas.frame("exact")).bind():
            shader = self._use("exact")
            frame.clear(color=_NOTHING)
            self.canvas.read_by(shader, surfaces="surfaces", fronts="fronts")
            shader.uniform_float("to_clip", view.to_clip(view.projection).T.ravel().tolist())
            shader.uniform_float("eye", (view.eye - scene.origin).tolist())
            shader.uniform_float("size", view.pixel)
            scene.exact[key].draw(shader)

    def _draft_light(self, into: Any, light: Light, rows: Array, blocks: Mask, view: View) -> None:
        scene = self._scene
        beam, flags = light.beam, scene.flags(blocks, light.receivers, scene.world.one_sided)
        corners = scene.world.corners - beam.apex[:, None, None]
        touches = beam.sort_boxes(corners).touch
        takers, blocks = touches & light.receivers & (view.opacities > 0), blocks & touches
        if not blocks.any():
            return self._shine(into, light, rows, flags, "exact")
        frame = self.canvas.frame("planes", depths="map_depths")
        for shadows in lights.maps_of(
            beam, corners[..., takers | blocks], view.focus - beam.apex, view.extent
        ):
            if not ((shown := shadows.holds(corners)) & takers).any():
                continue
            with frame.bind():
                shader = self._use("planes", has_depths=True)
                frame.clear(color=_NOTHING, depth=1.0)
                gpu.state.viewport_set(0, 0, shadows.size, shadows.size)
                shader.uniform_float("ahead", lights.ahead_of(beam))
                scene.draw(shader, shadows.to_clip, beam.apex, flags, blocks & shown, light.passes)
            self._shine(into, light, lights.with_map(rows, shadows), flags, "planes")

    def _add_light(self, into: Any, preview: LightingPreview, number: int, view: View) -> None:
        scene = self._scene
        stage, options = preview.stage, preview.stage.options
        (light,), key = lights_in(stage.style.unit, [stage.lights[number]]), stage.keys[number]
        rows = lights.parameters(
            light, view.eye, view.pixel, preview.scale.top or 1, options.front_only
        )
        if stage.style.display == "DENSITY":
            rows = lights.with_zones(rows, light, list(BANDS[stage.style.edition]))
        if (corners := getattr(preview.exact.get(key), "corners", None)) is None:
            self._draft_light(into, light, rows, light.occluders & options.shadows, view)
        elif len(corners):
            self._mark_exact(key, corners, view)
            self._shine(
                into, light, lights.with_exact_regions(rows), scene.flags(light.receivers), "exact"
            )

    def _sum_lights(self, preview: LightingPreview, view: View) -> None:
        """Those that were there last time go in one sum, and the new ones in the other."""
        stage, numbers = preview.stage, dict[Hashable, int]()
        for number, (key, look) in enumerate(zip(stage.keys, stage.looks, strict=True)):
            numbers[number, look, key in preview.exact, preview.scale.top, stage.style] = number
        earlier = set[Hashable]().union(*self._sums.values()) or set(numbers)
        if self._sums and earlier == numbers.keys():
            return
        for name, wanted in (
            ("still", numbers.keys() & earlier),
            ("moving", numbers.keys() - earlier),
        ):
            frame, done = self.canvas.frame(name), self._sums.get(name)
            if done is None or not done <= wanted:
                done = set()
                with frame.bind():
                    frame.clear(color=_NOTHING)
            for number in sorted(numbers[one] for one in wanted - done):
                self._add_light(frame, preview, number, view)
            self._sums[name] = wanted

    def light_up(self, preview: LightingPreview, view: View) -> None:
        """Bring the canvas up to date."""
        if self._seen is None or self._scene.placed is not preview.stage.placed:
            self._scene, self._seen = _Scene(preview.stage), None
        for key in self._scene.exact.keys() - preview.exact.keys():
            del self._scene.exact[key]
        self.canvas.fit(view.canvas_size)
        if (seen := tuple(np.asarray(part).tobytes() for part in view)) != self._seen:
            self._seen, self._sums = seen, {}
            self._find_surfaces(view)
        self._sum_lights(preview, view)

    def tint(self, preview: LightingPreview, view: View, projection: Matrix) -> None:
        """Into the bound frame buffer, whose depths it changes. Its colours are linear."""
        scale, style = preview.scale, preview.stage.style
        step = scale.levels[0] / scale.levels[-1] if scale.levels and style.contours else 0
        bits = lights.zone_bits(list(BANDS[style.edition])) * (style.display == "DENSITY")
        colors = buffers.table(np.vstack([color("outline"), (*SHADED_FROM, SHADE), scale.table]))
        # Depths go first, so that only the nearest surface is tinted.
        for has_color in (False, True):
            shader = self._use("tint", "ALPHA", has_depths=True)
            gpu.state.color_mask_set(*[has_color] * 4)
            self.canvas.read_by(shader, still="still", moving="moving", fronts="fronts")
            shader.uniform_sampler("colors", colors)
            shader.uniform_float("style", (bool(scale.top), step, len(scale.table) - 1, bits))
            self._draw_view(shader, view, projection)
