"""Lit area and irradiance, by object and by light."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import bpy
import numpy as np

from ...core.lighting.coverage import Coverage, Totals
from ...core.lighting.light import Options
from ...core.metering.readings import Readings, tolerance
from ...core.numerics.arrays import divide, pick
from ...core.numerics.types import Array, Mask
from ..common.errors import quoted
from ..common.guard import complete
from ..common.notices import Kind, Notice, ranked
from ..common.units import unit_scale
from ..read.shining import Sources
from ..read.snapshot import Scope, Target
from .on_planes import figures_on, light_on
from .planes import PlaneFigures, plane_notices
from .query import Query, ask
from .requirements import Levels


class Figures(NamedTuple):
    """Areas are in square metres, after the scene's unit scale. Irradiance is of the lit part."""

    lit_faces: int
    lit_area: float
    coverage: float
    overlap_area: float
    irradiance_min: float
    irradiance_mean: float
    irradiance_max: float


class SurfaceFigures(NamedTuple):
    """Over the whole surface, dark part included, in W/m2 and in lux."""

    irradiance_min: float
    irradiance_mean: float
    irradiance_max: float
    illuminance_min: float
    illuminance_mean: float
    illuminance_max: float
    # The minimum over the mean.
    uniformity: float


def levels_in(unit: str, figures: SurfaceFigures) -> tuple[float, ...]:
    """The minimum, mean and maximum in LUX or WATTS."""
    return figures[3:6] if unit == "LUX" else figures[:3]


class _ObjectMeasure(NamedTuple):
    area: float
    total: Figures
    # In the order of Measurement.lights; empty if Cycles took several together.
    by_light: list[Figures]
    # For each base face: its lit share, its lights, and its mean irradiance.
    share: Array
    counts: Array
    irradiance: Array
    # For each light, the base faces that it reaches.
    faces_by_light: list[Array]


class ObjectMeasure(_ObjectMeasure):
    # Not fields, since scripts unpack those.
    surface: SurfaceFigures
    # How far each figure of `surface` may be off by noise, 19 times in 20.
    uncertainty: SurfaceFigures
    # As `total` and `by_light`, of the faces that meet `min_share` and `min_lux`.
    counted: Figures
    counted_by_light: list[Figures]
    # Each face's mean in lux.
    illuminance: Array
    # For each of `by_light`: the minimum, mean and maximum of the lit part, in lux.
    lux_by_light: list[tuple[float, ...]]
    # With cameras: by pixels per metre, the share of its area that has so many.
    density: dict[float, float]
    # None unless it is a work plane. Its `surface` is then of the grid.
    plane: PlaneFigures | None = None


class Measurement(NamedTuple):
    objects: dict[bpy.types.Object, ObjectMeasure]
    lights: list[str]
    notices: list[Notice]


def _figures(totals: Totals, group: int, area: float, lit_faces: int) -> Figures:
    lit, scale = float(totals.area[group]), unit_scale() ** 2
    if lit <= 0 or area <= 0:
        return Figures(lit_faces, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    mean = float(totals.flux[group]) / lit
    lowest, highest = float(totals.lowest[group]), float(totals.highest[group])
    overlap = min(float(totals.overlap[group]), lit, area)
    # Sums of many patches end a rounding error short of a fully lit surface.
    lit = area if lit > area * (1 - 1e-12) else lit
    return Figures(lit_faces, lit * scale, lit / area, overlap * scale, lowest, mean, highest)


def _levels(lit: Figures, is_full: bool) -> list[float]:
    return [lit.irradiance_min * is_full, lit.irradiance_mean * lit.coverage, lit.irradiance_max]


def _whole_surface(query: Query, group: int, area: float, is_full: bool) -> SurfaceFigures:
    both = query.coverage.together, query.coverage.luminous_together
    watts, luminous = (_levels(_figures(totals, group, area, 0), is_full) for totals in both)
    lowest, mean, _ = lux = [value * query.options.efficacy for value in luminous]
    return SurfaceFigures._make([*watts, *lux, mean and min(lowest / mean, 1.0)])


def _errors(readings: Readings, group: int, lowest: float) -> list[float]:
    figures = readings.lowest, readings.mean, readings.highest
    errors = [float(one.error[group]) for one in figures]
    if not lowest and np.isfinite(readings.darkest[group]):
        errors[0] = float(readings.darkest[group])
    return errors


def _uncertainty(query: Query, group: int, surface: SurfaceFigures) -> SurfaceFigures:
    if not (baked := query.baked):
        return SurfaceFigures(*[0.0] * 7)
    both, mean = (baked.readings, baked.luminous), surface.illuminance_mean
    watts, luminous = (_errors(one, group, surface.irradiance_min) for one in both)
    low, middle, _ = lux = [error * query.options.efficacy for error in luminous]
    ratio = mean and math.hypot(low, surface.uniformity * middle) / mean
    return SurfaceFigures._make([*watts, *lux, ratio])


def shown_doubts(surface: SurfaceFigures, uncertainty: SurfaceFigures) -> SurfaceFigures:
    """The uncertainties that go beyond what is promised, and so belong beside their figures."""
    # Tolerances are for W/m2.
    efficacy = surface.illuminance_mean / (surface.irradiance_mean or 1) or 1
    allowed = [
        factor * tolerance(surface[first + k] / factor, surface.irradiance_mean, is_extreme=k != 1)
        for first, factor in ((0, 1), (3, efficacy))
        for k in range(3)
    ]
    beyond = [bool(doubt > most) for doubt, most in zip(uncertainty, allowed, strict=False)]
    beyond.append(bool(uncertainty.uniformity * surface.illuminance_mean > allowed[3]))
    return SurfaceFigures._make(
        doubt * shown for doubt, shown in zip(uncertainty, beyond, strict=True)
    )


def _on_grid(query: Query, item: bpy.types.Object) -> tuple[SurfaceFigures, SurfaceFigures]:
    """And their uncertainty."""
    ((value, error), whole), efficacy = light_on(query, item), query.options.efficacy
    areas = query.planes[item].points.areas
    watts = Levels.of(whole, divide(error * whole, value), areas, 0)
    lux = Levels.of(efficacy * value, efficacy * error, areas, 0)
    figures, doubts = map(SurfaceFigures._make, zip(*watts[:3], *lux[:4], strict=True))
    return figures, doubts


def _of_object(query: Query, group: int, target: Target, reached: list[Mask]) -> ObjectMeasure:
    coverage, efficacy = query.coverage, query.options.efficacy
    areas, counts = query.lighting.slot_areas[target.slots], target.on_faces(query.counts)
    area, faces = float(areas.sum()), [target.on_faces(own) for own in reached]

    def figures(of: Coverage) -> list[Figures]:
        """Together, then by light."""
        pairs = zip((of.together, *of.by_light), (counts, *faces), strict=True)
        return [_figures(totals, group, area, int(np.count_nonzero(own))) for totals, own in pairs]

    total, *by_light = figures(coverage)
    share, irradiance = target.on_faces(coverage.share), target.on_faces(coverage.irradiance)
    found = ObjectMeasure(
        area * unit_scale() ** 2, total, by_light, share, counts, irradiance, faces
    )
    is_full = bool((coverage.full[target.slots] | (areas <= 1e-12 * area)).all())
    found.surface = _whole_surface(query, group, area, is_full)
    found.uncertainty = _uncertainty(query, group, found.surface)
    found.counted, *found.counted_by_light = figures(query.counted)
    found.density = {level: float(shares[group]) for level, shares in query.density_shares.items()}
    if (item := target.object) in query.planes:
        found.surface, found.uncertainty = _on_grid(query, item)
        found.plane = figures_on(query, item, group, found.counted.coverage)
    found.illuminance = target.on_faces(coverage.luminous) * efficacy
    alone = [_figures(coverage.luminous_together, group, area, 0)] * (len(by_light) == 1)
    found.lux_by_light = [tuple(efficacy * level for level in one[-3:]) for one in alone] or [
        tuple(efficacy * light.luminance * level for level in one[-3:])
        for one, light in zip(by_light, query.lighting.lights, strict=False)
    ]
    return found


def planes_of(
    objects: dict[bpy.types.Object, ObjectMeasure],
) -> dict[bpy.types.Object, PlaneFigures]:
    return {item: found.plane for item, found in objects.items() if found.plane}


def measurement(query: Query) -> Measurement:
    coverage, reached = query.coverage, []
    for slots in query.lit_slots():
        reached.append(own := np.zeros(len(coverage.share), bool))
        own[slots] = pick(query.counts, slots) > 0
    objects = {
        item: _of_object(query, group, target, reached)
        for group, (item, target) in enumerate(query.snapshot.targets.items())
    }
    notices = query.notices(with_levels=True) + plane_notices(query.planes, planes_of(objects))
    doubts = {item: shown_doubts(one.surface, one.uncertainty) for item, one in objects.items()}
    if noisy := [item.name for item, own in doubts.items() if any(own[3:])]:
        text = (
            f"Noise is left in the figures of {quoted(noisy)}, and is given beside them. Raise "
            "Samples and Resolution, or measure fewer objects at a time"
        )
        notices.append(Notice(Kind.ROUGH, text))
    return Measurement(objects, query.names, ranked(notices))


def measure(
    objects: Iterable[bpy.types.Object], sources: Sources = None, options: Options | None = None
) -> Measurement:
    """Measure what `sources` put on `objects`, by default all visible spot lights."""
    return complete(ask(objects, sources, options or Options(), measurement, Scope.ALL_FACES))
