"""Work out the live preview's picture. Nothing here writes to the scene."""

import functools
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...core.lighting.coverage import lit_areas
from ...core.lighting.exposure import Exposure
from ...core.lighting.field import irradiance_field
from ...core.lighting.light import Light, Options
from ...core.lighting.lighting import Lighting
from ...core.lighting.outline import Borders, lit_rim
from ...core.lighting.regions import FINE, Overlay, Regions
from ...core.lighting.tiles import cell_tiles, whole_tiles
from ...core.meshes.world import World
from ...core.numerics.arrays import join_columns, pick, where
from ..common.errors import counted
from ..common.guard import limited
from ..common.palette import Style
from ..queries.painting import flat_scale, lights_in, most_lights, paint_field, shown_style
from ..queries.query import MEMO
from ..read.choice import chosen_sources
from ..read.layout import Layout
from ..read.mesh_cache import MeshCache
from ..read.shining import read_sources, untrue_scale
from ..read.snapshot import Snapshot
from ..read.sources import words_for
from ..read.targets import chosen_targets, visible_surfaces
from ..rules.visibility import in_no_viewport
from .picture import Detail, Picture, lines_of, patches_of, tints_of

_TOLERANCE = 1e-3


class Request(NamedTuple):
    options: Options
    style: Style
    targets: str


class _Shone(NamedTuple):
    regions: Regions
    rim: Borders


def _light_state(light: Light) -> bytes:
    beam = light.beam
    numbers = np.array([beam.half_angle, beam.reach, beam.is_parallel, light.passes])
    arrays = beam.apex, beam.to_local, beam.planes, numbers, light.receivers, light.occluders
    return b"".join(array.tobytes() for array in arrays)


def _shine(world: World, light: Light, options: Options, detail: Detail, limit: int) -> _Shone:
    if detail == Detail.FULL:
        regions = Lighting(world, [], options, limit, memo=MEMO).regions_of(light, FINE)
    else:
        options = replace(options, shadows=detail == Detail.DRAFT)
        regions = Exposure(world, light, options, limit).shine(_TOLERANCE, False).regions
    return _Shone(regions, lit_rim(world, light.beam, regions.cells, _TOLERANCE))


class LightingPreview:
    """Remembers each light's regions, which hold until that light or the world changes."""

    def __init__(self) -> None:
        self._world_state: list[Any] = []
        self._world: World | None = None
        self._shone: dict[tuple[bytes, Detail], _Shone] = {}
        # The lights that stood still last time, and their overlay.
        self._still: tuple[Hashable, Overlay] | None = None
        self._lights: list[Light] = []

    def read(self, layout: Layout, cache: MeshCache, request: Request) -> list[Any]:
        """Gives a state, which is equal for as long as the picture stays the same."""
        self._request, options = request, request.options
        self._sources = sources = read_sources(
            layout, chosen_sources(aiming=True), options, [], False
        )
        with in_no_viewport():
            objects = chosen_targets(request.targets)
            objects = objects or visible_surfaces() * (request.targets == "SELECTED")
        beams = [source.beam for source in sources if options.shadows and source.casts_shadows]
        self._snapshot = snapshot = Snapshot(
            layout, objects, beams, cache=cache, many_beams=len(sources) > 3
        )
        world = snapshot.world
        arrays = world.shape_of, world.matrices, world.first_slot
        state = [options, world.shapes, [array.tobytes() for array in arrays]]
        if state != self._world_state or self._world is None:
            self._world_state, self._world, self._shone, self._still = state, world, {}, None
        snapshot.world = self._world
        self._lights = [snapshot.light(source, options.through_glass) for source in sources]
        shines = request.style.display == "IRRADIANCE"
        lights = [
            (_light_state(one), shines and (one.power, one.luminance, one.blend, one.is_flat))
            for one in self._lights
        ]
        return [request, state, lights, [group.owner.session_uid for group in snapshot.groups]]

    def _overlay(self, detail: Detail, most: int) -> tuple[list[_Shone], Overlay, Detail]:
        """Each light in at least this detail, all of them together, and the least detail in it."""
        world, keys, moved = self._snapshot.world, [], []
        with limited() as limit:
            for light in self._lights:
                state = _light_state(light)
                known = [
                    level for level in Detail if level >= detail and (state, level) in self._shone
                ]
                keys.append(key := (state, max(known, default=detail)))
                if not known:
                    self._shone[key] = _shine(world, light, self._request.options, detail, limit)
                    moved.append(key)
        self._shone = {key: self._shone[key] for key in keys}
        still = [key for key in keys if key not in moved]
        if not self._still or self._still[0] != (most, *still):
            self._still = (
                (most, *still),
                Overlay.of(world, (self._shone[key].regions for key in still), most),
            )
        added = (self._shone[key].regions for key in keys if key in moved)
        overlay = functools.reduce(Overlay.with_light, added, self._still[1])
        return [self._shone[key] for key in keys], overlay, min(level for _, level in keys)

    def picture(self, detail: Detail) -> Picture:
        (options, style, _), snapshot = self._request, self._snapshot
        style, world = shown_style(style._replace(coverage="ANY"), self._sources), snapshot.world
        if not (world.first_slot >= 0).any():
            return Picture(status="No mesh to preview")
        words = words_for(source.kind for source in self._sources)
        shone, overlay, detail = self._overlay(
            detail if options.shadows else Detail.FULL, most_lights(style)
        )
        marks = lines_of(snapshot, join_columns([one.rim for one in shone]), 2)
        tiles = cell_tiles(world, overlay.cells, overlay.cell_counts)
        rows = np.where(overlay.divided, -1, overlay.counts)
        if style.display == "IRRADIANCE":
            lit, regions = where(rows > 0), [one.regions for one in shone]
            tiles = join_columns([tiles, whole_tiles(world, lit, pick(rows, lit))])
            (tiles, values), scale, lines = paint_field(
                irradiance_field(tiles, lights_in(style.unit, self._lights), regions),
                style,
                options.efficacy,
            )
            if style.contours:
                marks = lines_of(snapshot, lines._replace(ids=pick(tiles.ids, lines.ids)), 1)
            tints = tints_of(snapshot, rows, scale.table[:1])
        else:
            scale, values = flat_scale(style, words), np.tile(tiles.labels, (3, 1))
            tints = tints_of(snapshot, rows, scale.table)
        status = "No shadows yet" if detail == Detail.CONE else "Draft shadows"
        if detail == Detail.FULL:
            share = lit_areas(world, overlay).areas.sum() / (world.slot_areas.sum() or 1)
            status = f"{share:.1%} {words.lit} by {counted(len(shone), words.source)}"
            status += ", by Geometry" * (options.method == "CYCLES")
            if style.display == "IRRADIANCE" and untrue_scale(self._sources):
                status += ", light by Blender units"
            status += ", sampled" * any(not one.regions.is_exact for one in shone)
        return Picture(
            tints,
            patches_of(snapshot, tiles, values, scale),
            marks,
            [],
            scale.legend,
            status,
            detail,
        )
