"""Text in the viewport: the legend, and labels on points."""

import blf
import bpy
import gpu
from bpy_extras.view3d_utils import location_3d_to_region_2d
from gpu_extras.batch import batch_for_shader

from ..core.numerics.types import Array
from ..scene.common.palette import as_srgb
from ..scene.preview.picture import Label, Picture

_FONT = 0
_BACKING = (0.1, 0.1, 0.1, 0.85)
# What Solid shading makes of a plain surface, as sRGB. A swatch is the tint over that.
_SURFACE = 0.55


def _rectangle(x: float, y: float, width: float, height: float, color: tuple[float, ...]) -> None:
    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    corners = [(x, y), (x + width, y), (x, y + height), (x + width, y + height)]
    gpu.state.blend_set("ALPHA")
    shader.uniform_float("color", color)
    batch_for_shader(shader, "TRI_STRIP", {"pos": corners}).draw(shader)


def _line_height() -> float:
    step = 18 * float(bpy.context.preferences.system.ui_scale)
    blf.size(_FONT, step * 0.64)
    return step


def _write(text: str, x: float, y: float) -> None:
    blf.color(_FONT, 1, 1, 1, 1)
    blf.position(_FONT, x, y, 0)
    blf.draw(_FONT, text)


def draw_labels(labels: list[Label]) -> None:
    """One that would cover another goes above it."""
    taken: list[tuple[float, float, float]] = []
    for position, text, _ in labels:
        if place := location_3d_to_region_2d(bpy.context.region, bpy.context.region_data, position):
            step = _line_height()
            x, y, width = place.x + step / 2, place.y, blf.dimensions(_FONT, text)[0] + step / 2
            for bottom, left, right in sorted(taken):
                if left - width < x < right and abs(y - bottom) < step:
                    y = bottom + step
            taken.append((y, x, x + width))
            _rectangle(x, y, width, step, _BACKING)
            _write(text, x + step / 4, y + 0.3 * step)
    gpu.state.blend_set("NONE")


def draw_legend(pictures: list[Picture], opacity: float) -> None:
    """At the upper left, as Adjust Last Operation and the asset shelf take the bottom."""
    rows: list[tuple[str, Array | None]] = []
    for picture in pictures:
        if picture.legend:
            # The dots of a fan are opaque.
            share = 1 if picture.clouds else opacity
            rows.append((picture.legend.title, None))
            rows += [
                (text, share * as_srgb(rgba) + (1 - share) * _SURFACE)
                for text, rgba in picture.legend.entries
            ]
        rows += [(text, None) for text in (picture.status, *picture.notes) if text]
    if not rows:
        return
    context, step = bpy.context, _line_height()
    width = max(blf.dimensions(_FONT, text)[0] + step * (color is not None) for text, color in rows)
    overlaps, regions = context.preferences.system.use_region_overlap, context.area.regions
    left = step + overlaps * sum(region.width for region in regions if region.type == "TOOLS")
    headers = sum(r.height for r in regions if r.type.endswith("HEADER") and r.alignment == "TOP")
    # Below Blender's own lines of text.
    names_its_grid = context.region_data.view_perspective == "ORTHO"
    top = (
        context.region.height
        - overlaps * headers
        - step * (4 + 5.5 * context.space_data.overlay.show_stats + names_its_grid)
    )
    _rectangle(left - step / 2, top + 1.1 * step, width + step, -(len(rows) + 0.6) * step, _BACKING)
    for number, (text, color) in enumerate(rows):
        y = top - number * step
        if color is not None:
            _rectangle(left, y - 0.1 * step, 0.7 * step, 0.7 * step, (*color.tolist(), 1))
        _write(text, left + step * (color is not None), y)
    gpu.state.blend_set("NONE")
