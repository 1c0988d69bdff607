"""The coloured picture of a query, which the preview, the map and the report all show."""

from typing import NamedTuple

import numpy as np

from ...core.lighting.field import (
    Field,
    contours,
    high_value,
    irradiance_field,
    lit_sides,
    smoothed_field,
)
from ...core.lighting.light import Light
from ...core.lighting.outline import Borders
from ...core.lighting.regions import Overlay
from ...core.lighting.tiles import Tiles, overlay_tiles
from ...core.lighting.zones import zones
from ...core.meshes.world import World
from ...core.numerics.arrays import pick, triangle_area
from ...core.numerics.types import Values
from ..common.errors import Words
from ..common.palette import (
    BANDS,
    Scale,
    Style,
    count_scale,
    density_scale,
    irradiance_scale,
    lit_scale,
)
from ..read.sources import LIGHT_KINDS, Source
from .query import Query

# Up to this many lights on one place, every border between them is followed.
_MOST_LIGHTS = {"LIT": 1, "COUNT": 3, "IRRADIANCE": 6, "DENSITY": 1000}
_MOST_ON_PLANES = 32


class Painting(NamedTuple):
    field: Field
    scale: Scale
    # Lines of equal value, on the field's tiles.
    lines: Borders


def shown_style(style: Style, sources: list[Source]) -> Style:
    """Cameras and Cone empties have no brightness to show, and only cameras have pixels."""
    kinds = {source.kind for source in sources}
    suited = {"IRRADIANCE": set(LIGHT_KINDS), "DENSITY": {"CAMERA"}}.get(style.display, kinds)
    is_suited = kinds & suited or (not kinds and style.display != "DENSITY")
    return style if is_suited else style._replace(display="LIT")


def most_lights(style: Style, world: World) -> int:
    is_on_planes = style.display == "IRRADIANCE" and world.one_sided[world.first_slot >= 0].all()
    return _MOST_ON_PLANES if is_on_planes else _MOST_LIGHTS[style.display]


def flat_scale(style: Style, words: Words) -> Scale:
    if style.display == "DENSITY":
        return density_scale(style.edition)
    return count_scale(words) if style.display == "COUNT" else lit_scale(style.coverage, words)


def paint_field(field: Field, style: Style, efficacy: float) -> Painting:
    scale = irradiance_scale(high_value(field), style, efficacy)
    return Painting(
        field, scale.reaching(field.values), contours(field, list(scale.levels) * style.contours)
    )


def lights_in(unit: str, lights: list[Light]) -> list[Light]:
    """Whose irradiance the scale for LUX or WATTS takes."""
    return [light.to_the_eye for light in lights] if unit == "LUX" else lights


def paint(query: Query, style: Style) -> Painting:
    style, options = shown_style(style, query.sources), query.options
    if baked := query.baked:
        metering, reached = baked.metering, baked.reached
        levels = (baked.luminous if style.unit == "LUX" else baked.readings).values
        counts = (baked.luminous.values > 0).astype(int) if reached is None else reached.sum(axis=0)
        counts, taken = (pick(column, metering.point_of) for column in (counts, levels))
        field = smoothed_field(metering.tiles._replace(labels=counts), taken)
    else:
        world, lighting = query.snapshot.world, query.lighting
        tiles = overlay_tiles(world, Overlay.of(world, lighting.regions, most_lights(style, world)))
        if style.display == "DENSITY":
            tiles = zones(tiles, lighting.lights, lighting.regions, list(BANDS[style.edition]))
        field = Field(tiles, np.zeros((3, len(tiles.ids))))
        if style.display == "IRRADIANCE":
            field = irradiance_field(
                tiles, lights_in(style.unit, lighting.lights), lighting.regions
            )
    if style.display == "IRRADIANCE":
        factors = np.ones(len(query.snapshot.group_of))
        for plane in query.planes.values():
            factors[plane.placement] = plane.settings.maintenance
        values = field.values * pick(factors, query.snapshot.world.placement_of(field.tiles.ids))
        return paint_field(field._replace(values=values), style, options.efficacy)
    tiles = field.tiles
    values = tiles.labels * ~pick(query.too_dim, tiles.slots)
    if style.display == "LIT":
        values = (
            pick(query.meeting("FULL"), tiles.slots)
            if style.coverage == "FULL"
            else (values > 0) == (style.coverage == "ANY")
        )
    field = Field(tiles, np.broadcast_to(values, (3, len(values))))
    return Painting(field, flat_scale(style, query.words), contours(field, []))


def shown_sides(query: Query, tiles: Tiles) -> Values:
    """1 or -1: the side of each tile that is lit. A dark one goes with the rest of its object."""
    if query.baked:
        sides = pick(query.baked.sides, query.baked.metering.point_of)
    else:
        sides = np.sign(lit_sides(tiles, query.lighting.lights, query.lighting.regions))
    placements = query.snapshot.world.placement_of(tiles.ids)
    usual = np.where(np.bincount(placements, sides * triangle_area(tiles.corners)) < 0, -1, 1)
    return np.where(sides == 0, pick(usual, placements), sides)
