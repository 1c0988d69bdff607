"""A light meter: what Cycles puts on any points."""

from dataclasses import replace
from typing import NamedTuple

from numpy.typing import ArrayLike

from ...core.lighting.light import Options
from ...core.numerics.arrays import unit
from ...core.numerics.inputs import as_floats, flatten_together
from ...core.numerics.types import Array
from ..common.errors import ConecastError
from ..common.guard import complete
from ..common.notices import Notice, ranked
from ..cycles.points import bake_points, free_spots
from ..cycles.renderer import renderer_for
from ..read.hidden import layout_for
from ..read.omissions import omissions
from ..read.shining import Sources, read_sources, untrue_scale


class _Metered(NamedTuple):
    # In W/m2 and in lux, with the shape of the points' leading axes.
    irradiance: Array
    illuminance: Array
    lights: list[str]
    notices: list[Notice]


class Metered(_Metered):
    # Not a field, since scripts unpack those: how far `illuminance` may be off by noise.
    uncertainty: Array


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
    options, notices = (
        replace(options or Options(), all_lights=True, method="CYCLES"),
        list[Notice](),
    )
    with renderer_for(options) as renderer:
        layout = layout_for(options)
        shining = read_sources(layout, sources, options, notices, False, options.indirect)
        spots = free_spots(layout, places, unit(ways))
        notices += omissions(layout, [group.owner for group in spots.groups])
        notices += untrue_scale(shining)
        luminous, whole = complete(bake_points(renderer, layout, shining, options, spots, notices))
    lux, names = (
        luminous.value.reshape(shape) * options.efficacy,
        [source.name for source in shining],
    )
    found = Metered(whole.reshape(shape), lux, names, ranked(notices))
    found.uncertainty = luminous.error.reshape(shape) * options.efficacy
    return found
