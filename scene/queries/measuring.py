"""Lit area and irradiance, by object and by light."""

from collections.abc import Iterable
from typing import NamedTuple

import bpy
import numpy as np

from ...core.lighting.coverage import Totals, measure_coverage
from ...core.lighting.light import Options
from ...core.numerics.types import Array
from ..common.units import unit_scale
from .query import Query, Sources, open_query


class Figures(NamedTuple):
    """Areas are in square metres, after the scene's unit scale. Irradiance is of the lit part."""

    lit_faces: int
    lit_area: float
    coverage: float
    overlap_area: float
    irradiance_min: float
    irradiance_mean: float
    irradiance_max: float


class ObjectMeasure(NamedTuple):
    area: float
    total: Figures
    # In the order of Measurement.lights.
    by_light: list[Figures]
    # For each base face: its lit share, its lights, and its mean irradiance.
    share: Array
    counts: Array
    irradiance: Array
    # For each light, the base faces that it reaches.
    faces_by_light: list[Array]


class Measurement(NamedTuple):
    objects: dict[bpy.types.Object, ObjectMeasure]
    lights: list[str]
    notices: list[str]


def _figures(totals: Totals, group: int, area: float, lit_faces: int) -> Figures:
    lit, scale = float(totals.area[group]), unit_scale() ** 2
    if lit <= 0:
        return Figures(lit_faces, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    mean = float(totals.flux[group]) / lit
    lowest, highest = float(totals.lowest[group]), float(totals.highest[group])
    overlap = min(float(totals.overlap[group]), lit, area)
    # Sums of many patches end a rounding error short of a fully lit surface.
    lit = area if lit > area * (1 - 1e-12) else lit
    return Figures(lit_faces, lit * scale, lit / area, overlap * scale, lowest, mean, highest)


def measurement(query: Query) -> Measurement:
    lighting, targets = query.lighting, query.snapshot.targets
    sizes = [target.slots.stop - target.slots.start for target in targets.values()]
    coverage = measure_coverage(lighting, np.arange(len(sizes)).repeat(sizes), len(sizes))
    by_light = []
    for slots in lighting.lit_slots:
        reached = np.zeros(lighting.world.slot_count, bool)
        reached[slots] = True
        by_light.append([target.on_faces(reached) for target in targets.values()])
    objects = {}
    for group, (item, target) in enumerate(targets.items()):
        area = float(lighting.world.slot_areas[target.slots].sum())
        lit_faces = int(np.count_nonzero(target.on_faces(lighting.count)))
        objects[item] = ObjectMeasure(
            area * unit_scale() ** 2,
            _figures(coverage.together, group, area, lit_faces),
            [
                _figures(totals, group, area, int(faces[group].sum()))
                for totals, faces in zip(coverage.by_light, by_light, strict=True)
            ],
            target.on_faces(coverage.share),
            target.on_faces(coverage.counts),
            target.on_faces(coverage.irradiance),
            [faces[group] for faces in by_light],
        )
    return Measurement(objects, [light.name for light in lighting.lights], query.notices)


def measure(
    objects: Iterable[bpy.types.Object], sources: Sources = None, options: Options | None = None
) -> Measurement:
    """Measure what `sources` put on `objects`, by default all visible spot lights."""
    with open_query(objects, sources, options or Options()) as query:
        return measurement(query)
