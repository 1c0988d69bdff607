"""The live preview's legend, in a corner of the viewport."""

import blf
import bpy
import gpu
from gpu_extras.batch import batch_for_shader

from ..core.numerics.types import Array
from ..scene.common.palette import shown_color
from ..scene.preview.lighting import Picture

_FONT = 0


def _rectangle(x: float, y: float, width: float, height: float, color: tuple[float, ...]) -> None:
    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    corners = [(x, y), (x + width, y), (x, y + height), (x + width, y + height)]
    gpu.state.blend_set("ALPHA")
    shader.uniform_float("color", color)
    batch_for_shader(shader, "TRI_STRIP", {"pos": corners}).draw(shader)


def draw_legend(picture: Picture) -> None:
    if not picture.status:
        return
    context = bpy.context
    step = 18 * context.preferences.system.ui_scale
    rows: list[tuple[str, Array | None]] = [(picture.status, None)]
    if picture.legend:
        rows = [(picture.legend.title, None), *picture.legend.entries, *rows]
    blf.size(_FONT, step * 0.64)
    width = max(blf.dimensions(_FONT, text)[0] + step * (color is not None) for text, color in rows)
    toolbar = sum(region.width for region in context.area.regions if region.type == "TOOLS")
    # The lowest rows are left to the Adjust Last Operation panel.
    left, bottom = step + toolbar * context.preferences.system.use_region_overlap, 3 * step
    _rectangle(
        left - step / 2,
        bottom - step / 2,
        width + step,
        (len(rows) + 0.7) * step,
        (0.1, 0.1, 0.1, 0.8),
    )
    for number, (text, color) in enumerate(reversed(rows)):
        y = bottom + number * step
        if color is not None:
            _rectangle(left, y - 0.1 * step, 0.7 * step, 0.7 * step, shown_color(color))
        blf.color(_FONT, 1, 1, 1, 1)
        blf.position(_FONT, left + step * (color is not None), y, 0)
        blf.draw(_FONT, text)
    gpu.state.blend_set("NONE")
