"""Work out the live preview's exact picture, in short steps. Nothing here writes to the scene."""

from collections.abc import Callable, Generator
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from ...core.lighting.coverage import lit_areas
from ...core.lighting.field import irradiance_field
from ...core.lighting.light import Light
from ...core.lighting.lighting import Lighting
from ...core.lighting.outline import Borders, lit_rim
from ...core.lighting.regions import FINE, Overlay, Regions
from ...core.lighting.tiles import cell_tiles, whole_tiles
from ...core.lighting.zones import zones
from ...core.meshes.world import World
from ...core.numerics.arrays import (
    doubled_normal,
    join,
    join_columns,
    pick,
    triangle_area,
    unit,
    where,
)
from ...core.numerics.steps import in_steps
from ...core.numerics.types import Array, Mask
from ...core.planes.solids import Solids, open_cells
from ..common.errors import counted
from ..common.guard import limited
from ..common.palette import BANDS, Scale, color, irradiance_scale
from ..queries.painting import flat_scale, lights_in, most_lights, paint_field
from ..queries.query import MEMO
from ..rules.materials import PASSES_LIGHT
from .picture import Picture, covers_of, lines_of, patches_of, tints_of
from .stage import Stage

Result = TypeVar("Result")

# In seconds.
STEP = 0.012
# In bytes, of the lit triangles by which exact lights take over from their drafts.
MOST_TAKEN_OVER = 96 << 20
# In triangles: the smallest placements, up to so many in all, are shaded face by face.
_MOST_SHADED = 300_000
# A denser mesh is smooth enough to read without its creases.
MOST_CREASED = 20_000
# So many triangles give a first guess at the top of the scale.
_TO_GUESS = 300
_RIM_TOLERANCE = 10 * FINE


class Exact(NamedTuple):
    regions: Regions
    rim: Borders
    # For the GPU, (3n, 4): the corners of all that is lit, from the stage's origin, each with its
    # placement. None if there was no room.
    corners: Array | None


def _exact(stage: Stage, light: Light, limit: int, room: int) -> Exact:
    world = stage.world
    regions = Lighting(world, [], stage.options, limit, memo=MEMO).regions_of(light, FINE)
    cells, corners = regions.cells, None
    if 48 * (len(regions.whole) + len(cells.corners)) <= room:
        tiles = cell_tiles(world, cells, cells.triangle)
        points = join([world.triangles_of(regions.whole), tiles.corners]) - stage.origin[:, None]
        rows = np.empty((points.shape[2], 3, 4), np.float32)
        rows[..., :3] = points.transpose(2, 0, 1)
        rows[..., 3] = world.placement_of(join([regions.whole, tiles.ids]))[:, None]
        corners = rows.reshape(-1, 4)
    return Exact(regions, lit_rim(world, light.beam, cells, _RIM_TOLERANCE), corners)


def _shaded(world: World) -> Mask:
    counts = world.triangle_counts * (world.first_slot >= 0)
    order, found = counts.argsort(kind="stable"), np.zeros(len(counts), bool)
    found[order] = pick(counts, order).cumsum() <= _MOST_SHADED
    return found


def _open_area(stage: Stage) -> float:
    """Of the targets, without the parts of work planes that lie inside furniture."""
    world, area = stage.world, float(stage.world.slot_areas.sum())
    if stage.trimming:
        among, eyes, metre = stage.trimming
        for placement in where(world.one_sided & (world.triangle_counts > 0)):
            whole = world.triangles_of(world.ids_of(placement[None]))
            solids = Solids.near(world.corners[..., placement], metre, world, among, PASSES_LIGHT)
            cells, areas = open_cells(whole, solids, eyes, metre), triangle_area(whole)
            area -= areas.sum() - cells.shares @ pick(areas, cells.triangle)
    return area


def _picture(
    stage: Stage, exact: list[Exact], scale: Scale, outline: Array
) -> tuple[Picture, Scale]:
    world, placed, style = stage.world, stage.placed, stage.style
    regions = [one.regions for one in exact]
    overlay = Overlay.of(world, regions, most_lights(style, world))
    paintable, is_shaded, is_ramp = placed.paintable(), _shaded(world), scale.top is not None
    has_zones = style.display == "DENSITY"
    rows = np.where(overlay.divided | ~paintable, -1, overlay.counts)
    whole = where(
        (rows >= 0)
        & (is_shaded.repeat(world.triangle_counts) | ((is_ramp or has_zones) & (rows > 0)))
    )
    cells = where(pick(paintable, overlay.cells.triangle))
    tiles = cell_tiles(world, overlay.cells.subset(cells), pick(overlay.cell_counts, cells))
    tiles = join_columns([tiles, whole_tiles(world, whole, pick(rows, whole))])
    if has_zones:
        tiles = zones(tiles, stage.lights, regions, list(BANDS[style.edition]))
    values, lines = np.tile(tiles.labels, (3, 1)), join_columns([one.rim for one in exact])
    if is_ramp:
        field = irradiance_field(tiles, lights_in(style.unit, stage.lights), regions)
        (tiles, values), scale, contours = paint_field(field, style, stage.options.efficacy)
        if style.contours:
            lines = contours._replace(ids=pick(tiles.ids, contours.ids))
    lines = Borders(*(pick(column, where(pick(paintable, lines.ids))) for column in lines))
    is_target = world.first_slot >= 0
    tints = tints_of(
        placed,
        where(is_target & ~is_shaded),
        rows,
        scale.table[: 1 if is_ramp or has_zones else None],
    )
    share = lit_areas(world, overlay).areas.sum() / (_open_area(stage) or 1)
    is_exact = all(one.is_exact for one in regions)
    picture = Picture(
        tints + covers_of(placed, ~is_target),
        patches_of(placed, tiles, values, scale),
        lines_of(placed, lines, outline, 1 if is_ramp and style.contours else 2),
        legend=scale.legend,
        status=f"{share:.1%} {stage.words.lit} by {counted(len(exact), stage.words.source)}",
        notes=["Final" if is_exact else "Final, with sampled shadows", *stage.notes],
        placed=placed,
    )
    for shape in world.shapes:
        _ = shape.triangles.shape[1] < MOST_CREASED and shape.creases
    return picture, scale


def _guessed_high(stage: Stage) -> float:
    """About the most light on the targets, with no shadows."""
    world = stage.world
    asked = where((world.first_slot >= 0) & (world.triangle_counts > 0))
    own = asked[np.linspace(0, len(asked) - 1, _TO_GUESS).astype(np.intp)] if len(asked) else asked
    spread = np.random.default_rng(0).random(len(own))
    corners = world.look_up(
        world.first_id[own] + (spread * world.triangle_counts[own]).astype(int)
    ).corners
    normals, values = unit(doubled_normal(corners)), np.zeros(len(own))
    for light in lights_in(stage.style.unit, stage.lights):
        points = corners.mean(axis=0) - light.beam.apex[:, None]
        values += light.irradiance(points, normals) * light.beam.contains(points)
    return float(np.percentile([0, *values], 95))


class LightingPreview:
    """Of one stage. Until it has its `picture`, the GPU drafts the lights that are not `exact`."""

    def __init__(self, stage: Stage, last: "LightingPreview | None") -> None:
        self.stage, style = stage, stage.style
        self.picture: Picture | None = None
        known = last.exact if last and last.stage.placed is stage.placed else {}
        self.exact: dict[bytes, Exact] = {key: known[key] for key in stage.keys if key in known}
        if style.display != "IRRADIANCE":
            self.scale = flat_scale(style, stage.words)
        elif last and (last.stage.style, last.stage.options) == (style, stage.options):
            # The scale holds still while things move.
            self.scale = last.scale
        else:
            self.scale = irradiance_scale(_guessed_high(stage), style, stage.options.efficacy)

    def caption(self) -> Picture:
        """The legend of the draft, which has no figure yet."""
        stage, done = self.stage, sum(key in self.exact for key in self.stage.keys)
        status = f"Draft, {done} of {counted(len(stage.keys), stage.words.source)} exact"
        if done == len(stage.keys):
            status = "Draft, adding up"
        return Picture(legend=self.scale.legend, status=status, notes=stage.notes)

    def work(self) -> Generator[None, None, None]:
        """Closing it drops the light that is in hand, and keeps those that are done."""
        stage = self.stage

        def stepped(work: Callable[[], Result]) -> Generator[None, None, Result]:
            found = yield from in_steps(work, STEP)
            yield
            return found

        with limited() as limit:
            for key, light in zip(stage.keys, stage.lights, strict=True):
                if key not in self.exact:
                    used = sum(getattr(one.corners, "nbytes", 0) for one in self.exact.values())
                    work = partial(_exact, stage, light, limit, MOST_TAKEN_OVER - used)
                    self.exact[key] = yield from stepped(work)
            exact = [self.exact[key] for key in stage.keys]
            painting = partial(_picture, stage, exact, self.scale, color("outline"))
            self.picture, self.scale = yield from in_steps(painting, STEP)
