"""The colours of each display, and their legends. Colours are linear RGBA."""

from typing import NamedTuple

import numpy as np

from ...core.numerics.types import Array
from .preferences import preference

# Nine even steps of viridis (van der Walt and Smith, CC0), in sRGB.
_VIRIDIS = "440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725"
_RAMP = np.frombuffer(bytes.fromhex(_VIRIDIS), np.uint8).reshape(-1, 3) / 255
RAMP_STEPS = 256


class Legend(NamedTuple):
    title: str
    entries: list[tuple[str, Array]]


class Scale(NamedTuple):
    """Turns face values into colours, by way of a table."""

    table: Array
    # The value at the end of a ramp; None if values are rows of the table.
    top: float | None
    legend: Legend

    def rows(self, values: Array) -> Array:
        last = len(self.table) - 1
        if self.top is not None:
            values = np.rint(values * (last / (self.top or 1)))
        return np.clip(values, 0, last).astype(np.intp)


def shown_color(linear: Array, alpha: float = 1.0) -> tuple[float, ...]:
    """As sRGB, which the viewport's shaders take."""
    rgb = linear[:3]
    return (
        *np.where(rgb <= 0.0031308, 12.92 * rgb, 1.055 * rgb ** (1 / 2.4) - 0.055).tolist(),
        alpha,
    )


def color(name: str) -> Array:
    return np.array([*preference(f"{name}_color"), 1], np.float32)


def _listed(title: str, **labels: str) -> Scale:
    entries = [(label, color(name)) for name, label in labels.items()]
    return Scale(np.array([rgba for _, rgba in entries]), None, Legend(title, entries))


def lit_scale(coverage: str = "ANY") -> Scale:
    no, yes = {
        "ANY": ("Unlit", "Lit"),
        "FULL": ("Not fully lit", "Fully lit"),
        "NONE": ("Lit", "Unlit"),
    }[coverage]
    return _listed("Lit Faces", unlit=no, lit=yes)


def count_scale() -> Scale:
    return _listed(
        "Light Count", unlit="Gap", lit="1 light", overlap="2 lights", crowded="3 or more"
    )


def hit_scale() -> Scale:
    return _listed("Probe", unlit="Not hit", probe="Hit")


def _ramp(title: str, top: float, unit: str) -> Scale:
    places, marks = np.linspace(0, 1, RAMP_STEPS), np.linspace(0, 1, len(_RAMP))
    srgb = np.array([np.interp(places, marks, channel) for channel in _RAMP.T]).T
    linear = np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)
    table = np.column_stack([linear, np.ones(RAMP_STEPS)]).astype(np.float32)
    entries = [
        (f"{float(f'{top * step / 4:.3g}'):g}{unit}", table[round((RAMP_STEPS - 1) * step / 4)])
        for step in range(5)
    ]
    return Scale(table, top, Legend(title, entries))


def irradiance_scale(top: float) -> Scale:
    return _ramp("Irradiance", top, " W/m²")


def frames_scale() -> Scale:
    """For percentages."""
    return _ramp("Share of Frames", 100, "%")
