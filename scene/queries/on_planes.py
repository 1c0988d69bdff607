"""What a query puts on the grids of its work planes."""

import numpy as np
from bpy.types import Object

from ...core.lighting.lighting import Lighting
from ...core.metering.readings import Estimate
from ...core.numerics.arrays import pick, where
from ...core.numerics.types import Values
from .density import density_at
from .planes import PlaneFigures, Points, plane_figures
from .query import Query
from .requirements import Figure, Levels


def _exact_light(lighting: Lighting, points: Points) -> tuple[Estimate, Values]:
    sums = np.zeros((2, len(points.ids)))
    for light, regions in zip(lighting.lights, lighting.regions, strict=True):
        lit = where(regions.holds(points.ids, points.places))
        offsets = pick(points.positions, lit) - light.beam.apex[:, None]
        values = light.irradiance(offsets, pick(points.normals, lit))
        sums[:, lit] += values * light.luminance, values
    return Estimate(sums[0], 0 * sums[0]), sums[1]


def light_on(query: Query, item: Object) -> tuple[Estimate, Values]:
    """Maintained, in W/m2: to the eye, and as it is."""
    plane, baked = query.planes[item], query.baked
    (value, error), whole = (
        baked.grids[item] if baked else _exact_light(query.lighting, plane.points)
    )
    factor = plane.settings.maintenance
    return Estimate(factor * value, factor * error), factor * whole


def figures_on(query: Query, item: Object, group: int, lit_share: float) -> PlaneFigures:
    """`group` is its number among the targets."""
    plane = query.planes[item]
    points, settings = plane.points, plane.settings
    has_lights = query.baked or any(source.is_light for source in query.sources)
    if query.has_cameras and (settings.quantity == "DENSITY" or not has_lights):
        quantity, values = "DENSITY", density_at(query.lighting, points)
        errors = 0 * values
    elif has_lights:
        quantity = "LUX"
        values, errors = (query.options.efficacy * column for column in light_on(query, item)[0])
    else:
        reached = [one.holds(points.ids, points.places) for one in query.lighting.regions]
        quantity, values = "LIT", np.zeros(len(points.ids)) + np.any(reached, axis=0)
        errors = 0 * values
    levels = Levels.of(values, errors, points.areas, settings.threshold)
    if settings.quantity != quantity or quantity == "LIT" or not settings.threshold:
        levels = levels._replace(share=Figure(lit_share))
    elif quantity == "DENSITY":
        levels = levels._replace(
            share=Figure(float(query.density_shares[settings.threshold][group]))
        )
    return plane_figures(plane, quantity, values, levels, query.words.lit)
