"""The colours of each display, and their legends. Colours are linear RGBA."""

import math
from typing import NamedTuple

import numpy as np

from ...core.numerics.types import Array
from .errors import LIGHTS, Words, counted
from .preferences import preference

# Nine even steps of viridis (van der Walt and Smith, CC0), in sRGB.
_VIRIDIS = "440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725"
_RAMP = np.frombuffer(bytes.fromhex(_VIRIDIS), np.uint8).reshape(-1, 3) / 255
RAMP_STEPS = 256
# In pixels per metre, by the edition of IEC 62676-4.
BANDS: dict[str, dict[float, str]] = {
    "2014": {25: "Detect", 62.5: "Observe", 125: "Recognise", 250: "Identify"},
    "2025": {
        20: "Overview",
        40: "Outline",
        80: "Discern",
        125: "Perceive",
        250: "Characterise",
        500: "Validate",
        1500: "Scrutinise",
    },
}


class Style(NamedTuple):
    """What the colours show."""

    display: str = "LIT"
    coverage: str = "ANY"
    # WATTS or LUX, and the top of the scale in that unit; 0 fits it to the scene.
    unit: str = "WATTS"
    scale_max: float = 0.0
    contours: bool = False
    # The edition of IEC 62676-4 whose bands of pixel density are shown.
    edition: str = "2014"


class Legend(NamedTuple):
    title: str
    entries: list[tuple[str, Array]]
    is_ramp: bool = False


class Scale(NamedTuple):
    """Turns face values into colours, by way of a table."""

    table: Array
    # The value at the end of a ramp; None if values are rows of the table.
    top: float | None
    legend: Legend
    # The values of a ramp's steps.
    levels: tuple[float, ...] = ()

    def reaching(self, values: Array) -> "Scale":
        """With a legend that says so if some of these go past the top."""
        if values.max(initial=0) <= self.levels[-1] * 1.001:
            return self
        *entries, (label, top) = self.legend.entries
        return self._replace(legend=self.legend._replace(entries=[*entries, (f"≥ {label}", top)]))

    def rows(self, values: Array) -> Array:
        last = len(self.table) - 1
        if self.top is not None:
            values = np.rint(values * (last / (self.top or 1)))
        return np.clip(values, 0, last).astype(np.intp)


def as_srgb(linear: Array) -> Array:
    """Which the viewport's shaders and web pages take. Drops the alpha."""
    rgb = linear[..., :3]
    return np.where(rgb <= 0.0031308, 12.92 * rgb, 1.055 * rgb ** (1 / 2.4) - 0.055)


def shown_color(linear: Array, alpha: float = 1.0) -> tuple[float, ...]:
    return (*as_srgb(linear).tolist(), alpha)


def color(name: str) -> Array:
    return np.array([*preference(f"{name}_color"), 1], np.float32)


def _listed(title: str, **labels: str) -> Scale:
    entries = [(label, color(name)) for name, label in labels.items()]
    return Scale(np.array([rgba for _, rgba in entries]), None, Legend(title, entries))


def lit_scale(coverage: str = "ANY", words: Words = LIGHTS) -> Scale:
    lit, unlit = words.lit.title(), f"Un{words.lit}"
    no, yes = {
        "ANY": (unlit, lit),
        "FULL": (f"Not fully {words.lit}", f"Fully {words.lit}"),
        "NONE": (lit, unlit),
    }[coverage]
    return _listed(f"{lit} Faces", unlit=no, lit=yes)


def count_scale(words: Words = LIGHTS) -> Scale:
    one, two = counted(1, words.source), counted(2, words.source)
    return _listed(
        f"{words.source.title()} Count", unlit="Gap", lit=one, overlap=two, crowded="3 or more"
    )


def hit_scale() -> Scale:
    return _listed("Probe", unlit="Not hit", probe="Hit")


def _round_steps(top: float, fixed: bool) -> list[float]:
    """From zero in at most six steps of 1, 2, 2.5 or 5. Unless `fixed`, the top is rounded up."""
    top = top or 1.0
    decade = 10.0 ** math.floor(math.log10(top / 6))
    step = next(k * decade for k in (1, 2, 2.5, 5, 10, 20) if top <= 6.000001 * k * decade)
    steps = [k * step for k in range(math.ceil(top / step - 1e-6) + 1)]
    return [*steps[:-1], top] if fixed else steps


def _ramp(title: str, top: float, unit: str, fixed: bool = True, factor: float = 1.0) -> Scale:
    """`top` is in `unit`, which is `factor` times the values to be coloured."""
    places, marks = np.linspace(0, 1, RAMP_STEPS), np.linspace(0, 1, len(_RAMP))
    srgb = np.array([np.interp(places, marks, channel) for channel in _RAMP.T]).T
    linear = np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)
    table = np.column_stack([linear, np.ones(RAMP_STEPS)]).astype(np.float32)
    steps = _round_steps(top, fixed)
    entries = [
        (f"{step:,.7g}{unit}", table[round((RAMP_STEPS - 1) * step / steps[-1])]) for step in steps
    ]
    levels = tuple(step / factor for step in steps)
    return Scale(table, levels[-1], Legend(title, entries, True), levels[1:])


def density_scale(edition: str) -> Scale:
    """Its rows are the zones of core/lighting/zones.py."""
    bands, ramp = BANDS[edition], _ramp("", 1, "").table
    labels = [f"Under {min(bands):g}", *(f"{level:,g} {name}" for level, name in bands.items())]
    colors = ramp[np.linspace(0.2 * RAMP_STEPS, RAMP_STEPS - 1, len(labels)).astype(int)]
    entries = [("Unseen", color("unlit")), *zip(labels, colors, strict=True)]
    return Scale(np.array([rgba for _, rgba in entries]), None, Legend("Pixels per Metre", entries))


def irradiance_scale(high: float, style: Style, efficacy: float) -> Scale:
    """For values in W/m2, which reach about as far as `high`."""
    title, unit, factor = "Irradiance", " W/m²", 1.0
    if style.unit == "LUX":
        title, unit, factor = f"Illuminance at {efficacy:g} lm/W", " lx", efficacy
    return _ramp(title, style.scale_max or high * factor, unit, style.scale_max > 0, factor)


def hours_scale(top: float, title: str = "Hours of Light") -> Scale:
    return _ramp(title, top, " h", fixed=False)


def distance_scale(top: float) -> Scale:
    """For metres."""
    return _ramp("Distance", top, " m", fixed=False)


def frames_scale() -> Scale:
    """For percentages."""
    return _ramp("Share of Frames", 100, "%")
