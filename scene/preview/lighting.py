"""What the live preview draws, as arrays. Nothing here writes to the scene."""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ...core.lighting.coverage import measure_coverage
from ...core.lighting.light import Options
from ...core.lighting.lighting import Lighting
from ...core.lighting.outline import rim_segments
from ...core.meshes.world import Shape
from ...core.numerics.arrays import divide, doubled_normal, pick, sum_by, triangle_area, unit, where
from ...core.numerics.types import Array
from ..common.errors import counted
from ..common.guard import limited
from ..common.palette import Legend, Scale, color, count_scale, irradiance_scale, lit_scale
from ..queries.query import read_sources
from ..read.choice import chosen_sources
from ..read.layout import Layout
from ..read.mesh_cache import MeshCache
from ..read.snapshot import Snapshot
from ..read.targets import chosen_meshes
from ..read.visibility import in_no_viewport

_OUTLINE_TOLERANCE = 1e-3
# Each shade of a ramp is one draw call, so the preview merges this many.
_SHADES_MERGED = 4


class Detail(IntEnum):
    """How much of the answer a picture holds."""

    CONE = 0
    # Shadows on the middles of faces, but no search for lit patches on the others.
    DRAFT = 1
    FULL = 2


class Request(NamedTuple):
    options: Options
    display: str
    coverage: str


class Tint(NamedTuple):
    """Triangles (n, 3) of a placed shape, in groups of one colour."""

    owner: str
    shape: Shape
    matrix: Array
    groups: list[tuple[Array, Array]]


class Marks(NamedTuple):
    """Pairs of points for LINES or single ones for POINTS, (n, 3) relative to `origin`."""

    # The object whose visibility they follow.
    owner: str
    kind: str
    origin: Array
    points: Array
    color: Array
    # In pixels.
    size: float


@dataclass(eq=False)
class Picture:
    tints: list[Tint] = field(default_factory=list)
    marks: list[Marks] = field(default_factory=list)
    legend: Legend | None = None
    status: str = ""
    detail: Detail = Detail.FULL


def _rough_irradiance(lighting: Lighting) -> Array:
    """Each face's irradiance from the middles of its triangles, if the light reaches it at all."""
    size, total = lighting.world.slot_count, np.zeros(lighting.world.slot_count)
    for exposure in lighting.exposures:
        soup, light, targets = exposure.soup, exposure.light, exposure.targets
        corners, slots = soup.corners(targets), pick(soup.slots, targets)
        areas, middles = triangle_area(corners), corners.mean(axis=0)
        crossed, numbers = soup.on_edge(targets)
        areas[crossed], middles[:, crossed] = (pick(a, numbers) for a in soup.clipped_sizes)
        flux = areas * light.irradiance(middles, unit(doubled_normal(corners)))
        means = divide(sum_by(slots, flux, size), sum_by(slots, triangle_area(corners), size))
        total[exposure.lit_slots] += means[exposure.lit_slots]
    return total


def _face_values(lighting: Lighting, request: Request, detail: Detail) -> tuple[Array, Scale]:
    if request.display == "LIT":
        return lighting.meeting(request.coverage), lit_scale(request.coverage)
    if request.display == "COUNT":
        return lighting.count, count_scale()
    if detail < Detail.FULL:
        values = _rough_irradiance(lighting)
    else:
        values = measure_coverage(lighting, np.zeros(lighting.world.slot_count, int), 1).irradiance
    return values, irradiance_scale(float(values.max(initial=0)))


def _tints(snapshot: Snapshot, values: Array, scale: Scale, first_row: int) -> list[Tint]:
    world, rows, tints = snapshot.world, scale.rows(values), []
    if scale.top is not None:
        rows -= rows % _SHADES_MERGED
    for placement in where(world.first_slot >= 0):
        shape = world.shapes[world.shape_of[placement]]
        own = rows[world.first_slot[placement] :]
        own = (
            own[: shape.triangles.shape[1]] if shape.polygons is None else pick(own, shape.polygons)
        )
        groups = [
            (scale.table[row], np.stack([*pick(shape.triangles, where(own == row))], axis=1))
            for row in where(np.bincount(own))
            if row >= first_row
        ]
        owner = snapshot.group_at(placement).owner.name
        tints.append(Tint(owner, shape, world.matrices[placement], groups))
    return tints


def _outlines(snapshot: Snapshot, lighting: Lighting) -> list[Marks]:
    marks = []
    for exposure in lighting.exposures:
        segments, placements = rim_segments(exposure.soup, exposure.targets, _OUTLINE_TOLERANCE)
        groups, apex = snapshot.group_of[placements], exposure.light.beam.apex
        for group in np.unique(groups):
            points = segments[..., groups == group].transpose(2, 0, 1).reshape(-1, 3)
            owner = snapshot.groups[group].owner.name
            marks.append(Marks(owner, "LINES", apex, points, color("outline"), 2))
    return marks


class LightingPreview:
    """One reading of the scene, whose `state` tells whether an earlier picture still holds."""

    def __init__(self, layout: Layout, cache: MeshCache, request: Request) -> None:
        self._request, options = request, request.options
        sources = read_sources(layout, chosen_sources(), options.max_distance, [], False)
        beams = [source.beam for source in sources if options.shadows and source.casts_shadows]
        with in_no_viewport():
            meshes = chosen_meshes()
        self._snapshot = Snapshot(
            layout,
            meshes,
            beams,
            base_faces=False,
            cache=cache,
            many_beams=len(sources) > 3,
        )
        self._lights = [self._snapshot.light(source) for source in sources]

    def state(self) -> list[Any]:
        world = self._snapshot.world
        arrays = [world.shape_of, world.matrices, world.first_slot]
        for light in self._lights:
            beam = light.beam
            numbers = np.array([beam.half_angle, beam.reach, light.power, light.blend])
            arrays += [beam.apex, beam.to_local, beam.planes, numbers]
            arrays += [light.receivers, light.occluders]
        names = [group.owner.name for group in self._snapshot.groups]
        return [self._request, world.shapes, names, [array.tobytes() for array in arrays]]

    def picture(self, detail: Detail) -> Picture:
        request, snapshot = self._request, self._snapshot
        if not snapshot.world.slot_count:
            return Picture(status="Select meshes to preview")
        if not request.options.shadows and request.display != "IRRADIANCE":
            detail = Detail.FULL
        options = (
            replace(request.options, shadows=False) if detail == Detail.CONE else request.options
        )
        with limited() as limit:
            lighting = Lighting(
                snapshot.world, self._lights, options, limit, search=detail == Detail.FULL
            )
            marks = _outlines(snapshot, lighting)
            values, scale = _face_values(lighting, request, detail)
        # With only two colours, the unlit faces keep their own.
        plain = int(request.display == "LIT")
        legend = Legend(scale.legend.title, scale.legend.entries[plain:])
        faces = f"{np.count_nonzero(lighting.count):,} of {counted(len(values), 'face')}"
        status = f"{faces} lit" if detail == Detail.FULL else f"Draft: {faces} lit"
        if request.options.shadows and detail == Detail.CONE:
            status = f"No shadows yet: {faces} in the beam"
        return Picture(_tints(snapshot, values, scale, plain), marks, legend, status, detail)
