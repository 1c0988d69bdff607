"""A light meter: what Cycles puts on any points."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.lighting.light import Options
from ...core.lighting.metering import MeterPoints, lifts_at
from ...core.numerics.arrays import length, unit
from ...core.numerics.inputs import as_floats, flatten_together
from ...core.numerics.types import Array, Vectors
from ..common.errors import ConecastError
from ..common.guard import complete
from ..cycles.baking import bake
from ..read.layout import Layout, current_layout
from ..read.omissions import omissions
from ..read.shining import Sources, read_sources
from ..read.sources import Source


class Metered(NamedTuple):
    # In W/m2 and in lux, with the shape of the points' leading axes.
    irradiance: Array
    illuminance: Array
    lights: list[str]
    notices: list[str]


def meter_points(
    layout: Layout, sources: list[Source], points: Vectors, normals: Vectors
) -> MeterPoints:
    corners = np.array([corner for group in layout.groups for corner in group.box]).reshape(-1, 3)
    spread = np.vstack([np.nan_to_num(corners), layout.matrices[layout.placed, :3, 3], points.T])
    beams = [source.beam for source in sources]
    size = float(length(np.ptp(spread, axis=0))) if len(spread) else 0.0
    return MeterPoints(points, normals, lifts_at(points, size or 1.0, beams))


def meter(
    points: ArrayLike, normals: ArrayLike, sources: Sources = None, options: Options | None = None
) -> Metered:
    """The light at `points` (..., 3) in world space, on the side that `normals` face."""
    try:
        given = {"points": points, "normals": normals}
        shape, (places, ways) = flatten_together(
            **{k: (as_floats(k, v, (3,)), 1) for k, v in given.items()}
        )
    except ValueError as error:
        raise ConecastError(str(error)) from error
    if not ways.any(axis=0).all():
        raise ConecastError("normals must not hold a zero vector")
    options, layout, notices = (
        replace(options or Options(), all_lights=True),
        current_layout(),
        list[str](),
    )
    shining = read_sources(layout, sources, options, notices, options.indirect)
    notices += omissions(layout, with_cycles=True)
    spots = meter_points(layout, shining, places, unit(ways))
    takes = np.ones((len(shining), places.shape[1]), bool)
    values = complete(bake(layout, shining, options, spots, takes))[0].reshape(shape)
    return Metered(values, values * options.efficacy, [source.name for source in shining], notices)
