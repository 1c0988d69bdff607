"""Lit area and irradiance, by object and by light."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import bpy
import numpy as np

from ...core.lighting.coverage import Totals
from ...core.lighting.light import Options
from ...core.metering.readings import tolerance
from ...core.numerics.types import Array
from ..common.errors import quoted
from ..common.guard import complete
from ..common.notices import Kind, Notice
from ..common.units import unit_scale
from ..read.shining import Sources
from ..read.snapshot import Scope
from .query import Query, ask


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
    overlap = float(np.min([totals.overlap[group], lit, area]))
    # Sums of many patches end a rounding error short of a fully lit surface.
    lit = area if lit > area * (1 - 1e-12) else lit
    return Figures(lit_faces, lit * scale, lit / area, overlap * scale, lowest, mean, highest)


def _whole_surface(lit: Figures, is_full: bool, efficacy: float) -> SurfaceFigures:
    lowest, mean = lit.irradiance_min * is_full, lit.irradiance_mean * lit.coverage
    values = lowest, mean, lit.irradiance_max
    return SurfaceFigures._make(
        [*values, *(v * efficacy for v in values), mean and min(lowest / mean, 1.0)]
    )


def _uncertainty(query: Query, group: int, surface: SurfaceFigures) -> SurfaceFigures:
    if not query.baked:
        return SurfaceFigures(*[0.0] * 7)
    readings, (lowest, mean, _) = query.baked.readings, surface[:3]
    low, middle, high = (
        float(one.error[group]) for one in (readings.lowest, readings.mean, readings.highest)
    )
    if not lowest and np.isfinite(readings.darkest[group]):
        low = float(readings.darkest[group])
    ratio = mean and math.hypot(low, surface.uniformity * middle) / mean
    errors = low, middle, high
    return SurfaceFigures._make([*errors, *(v * query.options.efficacy for v in errors), ratio])


def shown_doubts(surface: SurfaceFigures, uncertainty: SurfaceFigures) -> SurfaceFigures:
    """The uncertainties that go beyond what is promised, and so belong beside their figures."""
    mean = surface.irradiance_mean
    allowed = [tolerance(surface[k], mean, is_extreme=k != 1) for k in range(3)]
    beyond = [bool(uncertainty[k] > allowed[k]) for k in range(3)]
    beyond += [*beyond, bool(uncertainty.uniformity * mean > allowed[0])]
    return SurfaceFigures._make(
        doubt * shown for doubt, shown in zip(uncertainty, beyond, strict=True)
    )


def measurement(query: Query) -> Measurement:
    coverage, targets, world = query.coverage, query.snapshot.targets, query.snapshot.world
    by_light = []
    for slots in query.lit_slots():
        reached = np.zeros(world.slot_count, bool)
        reached[slots] = True
        reached &= query.counts > 0
        by_light.append([target.on_faces(reached) for target in targets.values()])
    objects = {}
    for group, (item, target) in enumerate(targets.items()):
        areas, counts = world.slot_areas[target.slots], target.on_faces(query.counts)
        area = float(areas.sum())
        objects[item] = found = ObjectMeasure(
            area * unit_scale() ** 2,
            _figures(coverage.together, group, area, int(np.count_nonzero(counts))),
            [
                _figures(totals, group, area, int(np.count_nonzero(faces[group])))
                for totals, faces in zip(coverage.by_light, by_light, strict=True)
            ],
            target.on_faces(coverage.share),
            counts,
            target.on_faces(coverage.irradiance),
            [faces[group] for faces in by_light],
        )
        is_full = bool((coverage.full[target.slots] | (areas <= 1e-12 * area)).all())
        found.surface = _whole_surface(found.total, is_full, query.options.efficacy)
        found.uncertainty = _uncertainty(query, group, found.surface)
    notices = query.notices()
    if noisy := [
        item.name
        for item, one in objects.items()
        if any(shown_doubts(one.surface, one.uncertainty))
    ]:
        notices.append(
            Notice(
                Kind.ROUGH,
                f"Noise is left in the figures of {quoted(noisy)}, and is given beside them. Raise "
                "Samples, or measure fewer objects at a time",
            )
        )
    return Measurement(objects, query.names, notices)


def measure(
    objects: Iterable[bpy.types.Object], sources: Sources = None, options: Options | None = None
) -> Measurement:
    """Measure what `sources` put on `objects`, by default all visible spot lights."""
    return complete(ask(objects, sources, options or Options(), measurement, Scope.ALL_FACES))
