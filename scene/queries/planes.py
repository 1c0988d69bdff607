"""The work planes among the targets: trimmed to what is in the open, with grids and figures."""

from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ...core.casting.cast import first_hits
from ...core.meshes.world import Shape
from ...core.numerics.arrays import (
    corners_of,
    doubled_normal,
    length,
    pick,
    triangle_area,
    unit,
    where,
)
from ...core.numerics.types import Array, Corners, Indices, Mask, Places, Values, Vectors
from ...core.partition.polygons import Polygons, locate
from ...core.planes.grid import MOST_POINTS, TooManyPoints, grid_on
from ...core.planes.patches import mesh_of
from ...core.planes.solids import Solids, open_cells
from ...core.solids.beam import Beam
from ..common.errors import ConecastError, counted, quoted
from ..common.notices import Kind, Notice
from ..common.units import unit_scale
from ..read.layout import Layout
from ..read.snapshot import Snapshot
from ..rules.materials import PASSES_LIGHT
from ..rules.planes import PlaneSettings, plane_settings
from .requirements import QUANTITIES, Check, Levels, asks_anything, judge

# In metres: a point with something this near above it lies under that.
_OVERHEAD, _CLEAR = 1.0, 1e-3
# Less than this share of a plane is rounding error.
_NOTHING = 1e-9
# Fewer points than this say little of a plane.
_FEW = 4


class Points(NamedTuple):
    """Of a grid. The triangles are the world's."""

    ids: Indices
    places: Places
    positions: Vectors
    normals: Vectors
    areas: Values
    # (2, n): the sides of each one's cell.
    steps: Values


class Plane(NamedTuple):
    settings: PlaneSettings
    placement: int
    # In square metres: what lies inside furniture or walls.
    left_out: float
    points: Points
    # For each point: the name of what is just above it, or "".
    covers: Array


def eyes_in(layout: Layout) -> Vectors:
    """Where the lamps and cameras are, by which rooms are told from furniture."""
    places = [light.matrix[:3, 3] for light in layout.lights if light.data.type != "SUN"]
    cameras = (item for item in layout.rendering.visible if item.type == "CAMERA")
    places += [np.array(item.matrix_world.translation) for item in cameras]
    return np.nan_to_num(np.array(places, np.float64).reshape(-1, 3).T)


def solid_placements(snapshot: Snapshot) -> Mask:
    is_solid = [group.blocks_light or group.blocks_view for group in snapshot.groups]
    return np.array(is_solid, bool)[snapshot.group_of]


def _trimmed(shape: Shape, cells: Polygons, is_mirrored: bool) -> tuple[Shape, Indices]:
    """And the triangle that each of its own is part of."""
    cells = cells.subset(cells.triangle.argsort(kind="stable"))
    places, cell = cells.fan()
    parents = pick(cells.triangle, cell)
    corners = corners_of(shape.positions, pick(shape.triangles, parents)).astype(np.float64)
    order = [0, 2, 1] if is_mirrored else [0, 1, 2]
    mesh = mesh_of(np.array([locate(corners[order], row) for row in places])[order])
    return Shape(*mesh, shape.polygons_of(parents), shape.faces_of(parents), None, True), parents


def _points(item: Object, whole: Corners, parts: Corners, parents: Indices, first: int) -> Points:
    try:
        grid = grid_on(whole, parts, parents, plane_settings(item).spacing, 1 / unit_scale())
    except TooManyPoints as error:
        raise ConecastError(
            f'The grid of "{item.name}" would have over {MOST_POINTS:,} points. Raise its Spacing'
        ) from error
    corners = pick(parts, grid.triangles)
    places = grid.places, locate(corners, grid.places), unit(doubled_normal(corners))
    return Points(first + grid.triangles, *places, grid.areas, grid.steps)


def _covers(points: Points, solids: Solids, around: Snapshot) -> Array:
    metre, ups = 1 / unit_scale(), points.normals
    starts, limits = points.positions + _CLEAR * metre * ups, np.full(len(points.ids), metre)
    hit = first_hits(mesh_of(solids.corners), starts, ups, _OVERHEAD * limits).triangle
    names = np.array([*(group.owner.name for group in around.groups), ""])
    return names[np.append(pick(around.group_of, solids.placements), -1)[hit]]


def lay_planes(snapshot: Snapshot) -> dict[Object, Plane]:
    """This trims them in the snapshot's world."""
    world, metre = snapshot.world, 1 / unit_scale()
    placements = where(world.one_sided & (world.first_slot >= 0) & (world.triangle_counts > 0))
    if not len(placements):
        return {}
    boxes = pick(world.corners, placements).transpose(2, 0, 1)
    reaches = [float(length(np.ptp(box, axis=1))) / 2 + _OVERHEAD * metre for box in boxes]
    balls = [
        Beam.of_point(box.mean(axis=1)).within(r) for box, r in zip(boxes, reaches, strict=True)
    ]
    around = Snapshot(snapshot.layout, [], balls, cache=snapshot.cache)
    eyes, among = eyes_in(snapshot.layout), solid_placements(around)
    shapes, found = dict[int, Shape](), []
    for placement, box in zip(placements.tolist(), boxes, strict=True):
        whole = world.triangles_of(world.ids_of(np.array([placement])))
        solids = Solids.near(box, _OVERHEAD * metre, around.world, among, PASSES_LIGHT)
        cells, areas = open_cells(whole, solids, eyes, metre), triangle_area(whole)
        left_out, parents = (
            float(areas.sum() - cells.shares @ pick(areas, cells.triangle)),
            np.arange(len(areas)),
        )
        if left_out > _NOTHING * areas.sum():
            shape = world.shapes[world.shape_of[placement]]
            shapes[placement], parents = _trimmed(shape, cells, bool(world.mirrored[placement]))
        found.append((placement, whole, parents, solids, left_out * (placement in shapes)))
    snapshot.world = world = world.with_shapes(shapes)
    planes = {}
    for placement, whole, parents, solids, left_out in found:
        item = snapshot.group_at(placement).owner
        parts = world.triangles_of(world.ids_of(np.array([placement])))
        points = _points(item, whole, parts, parents, int(world.first_id[placement]))
        covers = _covers(points, solids, around)
        planes[item] = Plane(plane_settings(item), placement, left_out / metre**2, points, covers)
    return planes


class PlaneFigures(NamedTuple):
    """Lux are maintained. Lengths and areas are in metres, but `points` in Blender units."""

    # The one that was found, which need not be the one that the plane asks for.
    quantity: str
    # (n, 3), and the value at each.
    points: Array
    values: Values
    # What each stands for in the mean. They are alike on one flat piece.
    areas: Values
    spacing: tuple[float, float]
    maintenance: float
    left_out_area: float
    levels: Levels
    checks: list[Check]

    @property
    def deciding(self) -> Check:
        """The first that fails, else the first."""
        return min(self.checks, key=lambda check: check.passes)

    @property
    def passes(self) -> bool | None:
        """None if nothing was tested."""
        return all(check.passes for check in self.checks) if self.checks else None


def plane_figures(
    plane: Plane,
    quantity: str,
    values: Values,
    levels: Levels,
    lit: str = "lit",
    tests_cover: bool = True,
) -> PlaneFigures:
    settings, points = plane.settings, plane.points
    is_tested = settings.quantity == quantity or (tests_cover and settings.quantity == "LIT")
    checks = judge(settings, levels, lit) if is_tested else []
    first, second = (points.steps.max(axis=1, initial=0) * unit_scale()).tolist()
    maintenance = settings.maintenance if quantity == "LUX" else 1.0
    grid = points.positions.T, values, points.areas * unit_scale() ** 2, (first, second)
    return PlaneFigures(quantity, *grid, maintenance, plane.left_out, levels, checks)


def plane_notices(planes: dict[Object, Plane], found: dict[Object, PlaneFigures]) -> list[Notice]:
    notices, is_any_tested = [], any(figures.checks for figures in found.values())
    for item, figures in found.items():
        settings, name, values = planes[item].settings, quoted([item.name]), figures.values
        if asks_anything(settings) and not figures.checks:
            wanted = QUANTITIES[settings.quantity]
            text = f"{name} asks for {wanted.name}, which was not tested. {wanted.tested_by}"
            notices.append(Notice(Kind.LEFT_OUT if is_any_tested else Kind.CAUSE, text))
        if figures.checks and figures.quantity == "LUX" and len(values) < _FEW:
            text = f"The grid of {name} has only {counted(len(values), 'point')}. Lower its Spacing"
            notices.append(Notice(Kind.UNTRUE, text))
        if any(check.is_close for check in figures.checks):
            text = f"Noise could turn the verdict on {name}. Raise Samples"
            notices.append(Notice(Kind.UNTRUE, text))
        if len(values) and not values.any():
            text = (
                f"Nothing reaches the front of {name}. Check its height, and its Face Orientation"
            )
            notices.append(Notice(Kind.CAUSE, text))
        elif any(check.figure == "UNIFORMITY" and not check.passes for check in figures.checks):
            cover = planes[item].covers[values.argmin()] if len(values) else ""
            text = f'The lowest value on {name} is under "{cover}". Move that, or edit the plane'
            notices += [Notice(Kind.CAUSE, text)] * bool(cover)
    return notices


def verdicts_text(found: dict[Object, PlaneFigures]) -> str:
    """For a summary; empty if nothing was tested."""
    tested = {item.name: one for item, one in found.items() if one.checks}
    failed = {name: one for name, one in tested.items() if not one.passes}
    shown = failed or tested
    text = f"{'Fail' if failed else 'Pass'}: {quoted(shown, 2)}" * bool(shown)
    if len(shown) == 1:
        check = next(iter(shown.values())).deciding
        text += f", {check.label} {check.found}"
    return text
