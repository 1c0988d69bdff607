"""Hours of sun from a place and a date."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ...core.directions.hours import hours_of_sun, see_the_sky, sun_tiles
from ...core.directions.skylines import Skylines
from ...core.directions.sun import Site
from ...core.lighting.field import contours, smoothed_field
from ...core.lighting.light import Options
from ...core.lighting.tiles import Tiles
from ...core.metering.points import far_offset, lifts_on
from ...core.numerics.arrays import (
    divide,
    doubled_normal,
    join,
    pick,
    sum_by,
    triangle_area,
    unit,
    where,
)
from ...core.numerics.memo import key_of
from ...core.numerics.types import Array, Indices, Mask, Mesh, Values
from ...core.planes.patches import parted
from ...core.solids.beam import Beam
from ..common.errors import ConecastError, quoted
from ..common.guard import Job, complete
from ..common.notices import Kind, Notice, ranked
from ..common.palette import hours_scale
from ..common.units import unit_scale
from ..common.watch import Watch
from ..queries.painting import Painting
from ..queries.planes import Plane, PlaneFigures, lay_planes, plane_figures, plane_notices
from ..queries.query import MEMO
from ..queries.requirements import Levels
from ..read.hidden import layout_for
from ..read.omissions import omissions
from ..read.snapshot import Scope, Snapshot
from ..read.targets import evaluated, with_faces
from ..rules.materials import GLASS, PASSES_LIGHT
from .occluders import opaque_mesh
from .places import Dates, Study, days_of

# So many points tell whether targets are inside out, which they seem if this share of what is open
# to the sky is so only at its back.
_TO_TELL, _INSIDE_OUT = 20_000, 0.2


class _ObjectHours(NamedTuple):
    # (n, 3) in world space, the square metres that each stands for, and its hours in a day.
    points: Array
    areas: Values
    hours: Values


class ObjectHours(_ObjectHours):
    # Not fields, since scripts unpack those. The mean of each base face.
    faces: Values
    # None unless it is a work plane.
    plane: PlaneFigures | None = None

    def sunny(self, least: float) -> Mask:
        """The base faces with so many hours. Blender keeps that number in single precision."""
        return (self.faces >= least * (1 - 1e-6)) & (self.faces > 0)

    def levels(self, threshold: float) -> Levels:
        return Levels.of(self.hours, 0 * self.hours, self.areas, threshold)


class SunHours(NamedTuple):
    objects: dict[Object, ObjectHours]
    notices: list[Notice]


class Sunlight(NamedTuple):
    result: SunHours
    snapshot: Snapshot
    planes: dict[Object, Plane]
    tiles: Tiles
    hours: Values
    # Of open, level ground.
    daylight: float

    def painting(self, with_contours: bool) -> Painting:
        field, scale = (
            smoothed_field(self.tiles, self.hours),
            hours_scale(self.daylight, "Hours of Sun"),
        )
        return Painting(field, scale, contours(field, list(scale.levels) * with_contours))

    @property
    def figures(self) -> dict[Object, PlaneFigures]:
        return {item: one.plane for item, one in self.result.objects.items() if one.plane}


class _Taken(NamedTuple):
    tiles: Tiles
    # For each tile, then for each point of the planes' grids.
    hours: Values
    # The numbers of the targets.
    inside_out: Indices


def _inside_out(mesh: Mesh, tiles: Tiles, lifts: Values) -> Indices:
    areas = triangle_area(tiles.corners)
    shares = divide(areas, pick(np.bincount(tiles.labels, areas), tiles.labels)).cumsum()
    some = shares.searchsorted(shares[-1] * (np.arange(_TO_TELL) + 0.5) / _TO_TELL)
    corners, labels = pick(tiles.corners, some), pick(tiles.labels, some)
    middles, normals = corners.mean(axis=0), unit(doubled_normal(corners))
    sides = np.hstack([normals, -normals])
    skylines = Skylines(mesh, np.tile(middles, 2) + sides * np.tile(pick(lifts, some), 2))
    front, back = see_the_sky(skylines, sides).reshape(2, -1)
    return where(
        np.bincount(labels, back & ~front) > _INSIDE_OUT * np.bincount(labels, back | front)
    )


def _take(
    snapshot: Snapshot, planes: list[Plane], study: Study, options: Options, blocks: Mask
) -> Job[_Taken]:
    world = snapshot.world
    tiles = sun_tiles(world, snapshot.slot_targets, options.resolution)
    if not len(tiles.ids):
        raise ConecastError(
            "The targets have no area for the sun to fall on. Choose a mesh with faces"
        )
    ids = join([tiles.ids, *(one.points.ids for one in planes)])
    points = join([tiles.corners.mean(axis=0), *(one.points.positions for one in planes)])
    normals = join([unit(doubled_normal(tiles.corners)), *(one.points.normals for one in planes)])
    mesh, _ = opaque_mesh(world, blocks, PASSES_LIGHT | GLASS * options.through_glass, "the sun")
    lifts = lifts_on(world, ids, far_offset(points))
    hours = yield from hours_of_sun(Skylines(mesh, points + lifts * normals), normals, study.arcs())
    return _Taken(tiles, hours, _inside_out(mesh, tiles, lifts))


def _by_object(
    snapshot: Snapshot, planes: dict[Object, Plane], taken: _Taken
) -> dict[Object, ObjectHours]:
    (tiles, hours, _), size = taken, snapshot.world.slot_count
    points, areas = tiles.corners.mean(axis=0), triangle_area(tiles.corners) * unit_scale() ** 2
    by_slot = divide(*sum_by(tiles.slots, np.array([areas * hours[: len(areas)], areas]), size))
    members, found = {int(tiles.labels[some[0]]): some for some in parted(tiles.labels)}, {}
    for number, (item, target) in enumerate(snapshot.targets.items()):
        own = members.get(number, tiles.ids[:0])
        found[item] = ObjectHours(pick(points, own).T, pick(areas, own), pick(hours, own))
        found[item].faces = target.on_faces(by_slot)
    start = len(areas)
    for item, plane in planes.items():
        values, levels = (
            hours[start:][: len(plane.points.ids)].copy(),
            found[item].levels(plane.settings.threshold),
        )
        found[item].plane = plane_figures(plane, "HOURS", values, levels, tests_cover=False)
        start += len(values)
    return found


def study_sun(objects: Iterable[Object], study: Study, options: Options) -> Job[Sunlight]:
    notices: list[Notice] = []
    layout = layout_for(options)
    objects = evaluated(with_faces(objects, layout, notices), layout)
    beams = [Beam.of_point(np.zeros(3))] * options.shadows
    snapshot = Snapshot(layout, objects, beams, Scope.ALL_FACES)
    planes = lay_planes(snapshot)
    notices += snapshot.notices + (omissions(layout) if options.shadows else [])
    blocks = np.array([one.blocks_light and options.shadows for one in snapshot.groups], bool)[
        snapshot.group_of
    ]
    grids = (one.points.positions for one in planes.values())
    key = key_of(
        snapshot.world.key, blocks, study, options.resolution, options.through_glass, *grids
    )
    if (taken := MEMO.get(key)) is None:
        watch = Watch(objects, is_strict=True)
        taken = yield from watch.over(
            _take(snapshot, list(planes.values()), study, options, blocks)
        )
        MEMO.put(key, taken)
    daylight = sum(arc.step * (arc.ways.shape[1] - 2) for arc in study.arcs())
    if not daylight:
        text = f"The sun stays below {study.min_altitude:g}°. Check the latitude and the date"
        notices.append(Notice(Kind.CAUSE, text))
    if names := [objects[number].name for number in taken.inside_out]:
        text = (
            f"Only fronts take sun, and these seem inside out: {quoted(names)}. Check Face "
            "Orientation, and recalculate or flip the normals"
        )
        notices.append(Notice(Kind.CAUSE, text))
    found = _by_object(snapshot, planes, taken)
    notices += plane_notices(planes, {item: one.plane for item, one in found.items() if one.plane})
    hours = taken.hours[: len(taken.tiles.ids)]
    return Sunlight(
        SunHours(found, ranked(notices)), snapshot, planes, taken.tiles, hours, daylight
    )


def sun_hours(
    objects: Iterable[Object],
    latitude: float,
    longitude: float,
    date: Dates,
    step_minutes: float = 10,
    north: float = 0,
    min_altitude: float = 0,
    options: Options | None = None,
) -> SunHours:
    """Hours of sun on the fronts of the objects, on a date or as the mean over a pair of dates.

    Angles are in degrees, and `north` turns north clockwise from +Y.
    """
    study = Study(Site(latitude, longitude, north), *days_of(date), step_minutes, min_altitude)
    return complete(study_sun(objects, study, options or Options())).result
