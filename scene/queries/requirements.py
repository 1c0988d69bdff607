"""A quantity on a surface, held against a requirement. All verdicts on planes are made here."""

from typing import NamedTuple

import numpy as np

from ...core.metering.readings import EXTREMES_WITHIN, MEAN_WITHIN
from ...core.numerics.types import Values
from ..common.units import with_doubt
from ..rules.planes import PlaneSettings

# An allowance for single precision, in which Blender keeps the settings.
_NEARLY = 1 - 1e-6


class Quantity(NamedTuple):
    name: str
    # Empty for one that is only yes or no.
    unit: str
    digits: int
    # What tests it.
    tested_by: str

    def text(self, value: float) -> str:
        return f"{value:,.{self.digits + (value < 10 and not self.digits)}f}"


QUANTITIES = {
    "LUX": Quantity("illuminance", "lx", 0, "Measure it under lights"),
    "HOURS": Quantity("sun", "h", 2, "Use Sun Study"),
    "DENSITY": Quantity("pixel density", "px/m", 0, "Select the cameras too, and Measure"),
    "LIT": Quantity("cover", "", 0, "Use Measure"),
}


class Figure(NamedTuple):
    value: float
    # How far it may be off by noise.
    doubt: float = 0.0


class Levels(NamedTuple):
    minimum: Figure
    mean: Figure
    maximum: Figure
    uniformity: Figure
    # Of the area that reaches the threshold.
    share: Figure

    @classmethod
    def of(cls, values: Values, errors: Values, areas: Values, threshold: float) -> "Levels":
        """From points, and the areas that they stand for."""
        if not len(values):
            return cls(*[Figure(0.0)] * 5)
        weights, low, high = areas / areas.sum(), values.argmin(), values.argmax()
        mean = Figure(float(weights @ values), float(np.linalg.norm(weights * errors)))
        ratio = mean.value and min(float(values[low]) / mean.value, 1.0)
        doubt = mean.value and float(np.hypot(errors[low], ratio * mean.doubt)) / mean.value
        reaches = (values >= threshold * _NEARLY) & (values > 0)
        close = np.abs(values - threshold) < errors
        return cls(
            Figure(float(values[low]), float(errors[low])),
            mean,
            Figure(float(values[high]), float(errors[high])),
            Figure(ratio, doubt),
            Figure(min(float(weights @ reaches), 1.0), float(np.linalg.norm(weights * close))),
        )


class Check(NamedTuple):
    # MEAN, UNIFORMITY or SHARE.
    figure: str
    value: float
    required: float
    passes: bool
    # Whether noise could turn it.
    is_close: bool
    # What was tested, what it came to, and what was asked for.
    label: str
    found: str
    asked: str

    @property
    def text(self) -> str:
        relation = "where at least {} is required" if self.passes else "below the {} required"
        return f"{self.label} {self.found}, {relation.format(self.asked)}"


def _check(
    kind: str,
    label: str,
    figure: Figure,
    required: float,
    digits: int,
    unit: str,
    factor: float = 1,
) -> Check:
    (value, doubt), passes = figure, figure.value >= required * _NEARLY
    # A figure that falls short must not be rounded up to what is required.
    while digits < 6 and (round(factor * value, digits) >= round(factor * required, 6)) != passes:
        digits += 1
    is_close = abs(value - required) < doubt
    is_shown = is_close or doubt > value * (MEAN_WITHIN if kind == "MEAN" else EXTREMES_WITHIN)
    found = with_doubt(factor * value, factor * doubt * is_shown, digits) + unit
    asked = f"{factor * required:,.6g}{unit}"
    return Check(kind, value, required, passes, is_close, label, found, asked)


def asks_anything(settings: PlaneSettings) -> bool:
    has_levels = QUANTITIES[settings.quantity].unit and (
        settings.min_mean or settings.min_uniformity
    )
    return bool(has_levels or settings.min_share)


def judge(settings: PlaneSettings, levels: Levels, lit: str = "lit") -> list[Check]:
    """One for each thing that the settings ask for. `lit` is the word for being reached at all."""
    name, unit, digits, _ = QUANTITIES[settings.quantity]
    checks = []
    if unit and settings.min_mean:
        label = f"mean {name}"
        checks.append(_check("MEAN", label, levels.mean, settings.min_mean, digits, f" {unit}"))
    if unit and (least := settings.min_uniformity):
        checks.append(_check("UNIFORMITY", "uniformity", levels.uniformity, least, 2, ""))
    if settings.min_share:
        label = f"area {lit}"
        if unit and settings.threshold:
            label = f"area with {settings.threshold:,.6g} {unit} or more"
        checks.append(_check("SHARE", label, levels.share, settings.min_share, 1, "%", 100))
    return checks
