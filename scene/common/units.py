"""Numbers as the scene's unit settings show them."""

import math

import bpy


def unit_scale() -> float:
    """Metres in one Blender unit."""
    settings = bpy.context.scene.unit_settings
    return 1.0 if settings.system == "NONE" else float(settings.scale_length)


def _text(value: float, category: str) -> str:
    system = bpy.context.scene.unit_settings.system
    if system == "NONE" or value == 0:
        return f"{value:.4g}"
    return str(bpy.utils.units.to_string(system, category, value, precision=4))


def length_text(metres: float) -> str:
    return "endless" if math.isinf(metres) else _text(metres, "LENGTH")


def area_text(square_metres: float) -> str:
    # Blender would go on to dam² and hectares, which nobody expects of a stage.
    if bpy.context.scene.unit_settings.system == "METRIC" and 0.1 <= square_metres < 1e6:
        return f"{square_metres:,.{max(3 - int(math.log10(square_metres)), 0)}f} m²"
    return _text(square_metres, "AREA")


def with_doubt(value: float, doubt: float, digits: int) -> str:
    """A doubt is rounded up, so that it never reads as none."""
    step = 10.0**-digits
    return f"{value:,.{digits}f}" + f" ± {math.ceil(doubt / step) * step:,.{digits}f}" * (doubt > 0)


def light_text(level: float, unit: str, doubt: float = 0.0) -> str:
    """They are in the `unit`, which is WATTS or LUX."""
    if unit == "LUX":
        return f"{with_doubt(level, doubt, 1 if level < 100 else 0)} lx"
    return f"{with_doubt(level, doubt, 3 if level < 10 else 1)} W/m²"
