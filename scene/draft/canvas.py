"""The textures that a draft is drawn in. All viewports and all lights share them."""

import math
from typing import Any, NamedTuple

import gpu
import numpy as np

from ...core.numerics.types import Array, Matrix, Vector
from .lights import MAP_SIZE

# A larger viewport is drafted at fewer pixels.
MOST_PIXELS = 2_500_000
_LAYERS = {
    "surfaces": "RGBA32F",
    "fronts": "RGBA16F",
    "depths": "DEPTH_COMPONENT32F",
    "exact": "R8",
    # The sums of lights: their count, their irradiance over the scale's top, and their rims.
    "still": "RGBA16F",
    "moving": "RGBA16F",
}
_MAP = {"planes": "RGBA32F", "map_depths": "DEPTH_COMPONENT32F"}


class View(NamedTuple):
    """A viewport."""

    view_matrix: Matrix
    projection: Matrix
    size: tuple[int, int]
    # The point that it turns about.
    focus: Vector
    # For each placement: whether it is drawn, the opacity of its tint, and whether it is culled.
    is_drawn: Array
    opacities: Array
    is_culled: Array

    @property
    def eye(self) -> Vector:
        return -(self.view_matrix[:3, :3] * self.view_matrix[:3, 3, None]).sum(axis=0)

    @property
    def is_perspective(self) -> bool:
        return bool(self.projection[3, 3] == 0)

    @property
    def ahead(self) -> tuple[float, ...]:
        return (0, 0, 0, 1) if self.is_perspective else (*(-self.view_matrix[2, :3]).tolist(), 0)

    def to_clip(self, projection: Matrix) -> Matrix:
        """From points that are relative to the eye."""
        turn = np.eye(4)
        turn[:3, :3] = self.view_matrix[:3, :3]
        return projection @ turn

    @property
    def canvas_size(self) -> tuple[int, int]:
        scale = min(math.sqrt(MOST_PIXELS / (self.size[0] * self.size[1])), 1)
        return max(int(self.size[0] * scale), 1), max(int(self.size[1] * scale), 1)

    @property
    def pixel(self) -> tuple[float, float]:
        """The width of one of the canvas: at the eye, and its growth with the distance."""
        width = 2 / abs(float(self.projection[0, 0])) / self.canvas_size[0]
        return (0, width) if self.is_perspective else (width, 0)

    @property
    def extent(self) -> float:
        """About how far it sees to each side of its focus."""
        width = self.pixel[0] + self.pixel[1] * math.dist(self.focus, self.eye)
        return max(self.canvas_size) * width / 2 or 1.0


class Canvas:
    def __init__(self) -> None:
        self.size, self.textures = (0, 0), dict[str, Any]()

    def fit(self, size: tuple[int, int]) -> None:
        if not self.textures:
            self._add(_MAP, (MAP_SIZE, MAP_SIZE))
        if size != self.size:
            self._add(_LAYERS, size)
            self.size = size

    def _add(self, formats: dict[str, str], size: tuple[int, int]) -> None:
        for name, kind in formats.items():
            # The old one goes first, to stay within the bound on memory.
            self.textures.pop(name, None)
            self.textures[name] = gpu.types.GPUTexture(size, format=kind)

    def frame(self, *colors: str, depths: str = "") -> Any:
        """Not kept, as a frame buffer belongs to one window."""
        slots = [self.textures[name] for name in colors]
        return gpu.types.GPUFrameBuffer(depth_slot=self.textures.get(depths), color_slots=slots)

    def read_by(self, shader: Any, **layers: str) -> None:
        for sampler, name in layers.items():
            shader.uniform_sampler(sampler, self.textures[name])
