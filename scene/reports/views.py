"""The pictures of a report: plans, planes that need one of their own, and the camera's view."""

import math
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Object

from ...core.casting.cast import first_hits
from ...core.intersect.triangle_plane import level_lines
from ...core.lighting.light import Options
from ...core.meshes.world import World
from ...core.numerics.arrays import (
    dot,
    doubled_normal,
    join_columns,
    length,
    pick,
    triangle_area,
    unit,
    where,
)
from ...core.numerics.types import Array, Corners, Indices, Vectors
from ...core.planes.patches import Patch, mesh_of
from ...core.solids.beam import Beam
from ..common.palette import Scale
from ..common.units import length_text, unit_scale
from ..queries.painting import Painting
from ..queries.planes import PlaneFigures
from ..read.hidden import layout_for
from ..read.snapshot import Snapshot
from ..read.sources import camera_view, source_kind
from ..rules.materials import PASSES_VIEW
from .marks import Lettering, Marked, north_mark, source_marks
from .raster import Drawing, Eye, Surfaces

_SIZE, _DETAIL_SIZE = 900, 560
_MOST_PLANS, _MOST_DETAILS, _MOST_NAMED = 4, 4, 40
# In triangles. The smallest objects are left out of a larger context.
_MOST_CONTEXT = 2_000_000
# In metres: the least height of a room, and how far above its floor and its planes a plan is cut.
_STOREY, _ABOVE_FLOOR, _ABOVE_PLANE = 1.8, 1.2, 0.002
# A floor has a ceiling if this share of it has, by so many rays.
_ROOFED, _TO_FIND_A_CEILING = 0.25, 200
_LEVEL = 0.9


class Image(NamedTuple):
    caption: str
    png: bytes
    pixels: tuple[int, int]
    # In metres; None in perspective, which has no one scale.
    width: float | None
    # What is drawn over it, as SVG.
    marks: str = ""


class Views(NamedTuple):
    images: list[Image]
    scale: Scale


class Subject(NamedTuple):
    world: World
    targets: set[Object]
    painting: Painting
    # By their placements.
    planes: dict[int, tuple[str, PlaneFigures]]
    sources: list[Marked]
    options: Options
    with_contours: bool
    # In degrees, clockwise from +Y.
    north: float
    # All targets are then painted beside any planes, and seen at a slant if there is no camera.
    is_outdoors: bool = False


def _context(subject: Subject) -> Surfaces:
    """All else that a camera would see."""
    snapshot = Snapshot(layout_for(subject.options), [], [Beam.of_point((0, 0, 0))])
    world = snapshot.world
    is_other = [one.blocks_view and one.owner not in subject.targets for one in snapshot.groups]
    some = where(np.array(is_other, bool)[snapshot.group_of])
    some = pick(some, (-length(np.ptp(pick(world.corners, some), axis=1))).argsort(kind="stable"))
    ids = world.ids_of(np.sort(some[pick(world.triangle_counts, some).cumsum() <= _MOST_CONTEXT]))
    ids = ids[~world.are_clear(ids, PASSES_VIEW)]
    owners = len(subject.world.shape_of) + world.placement_of(ids)
    return Surfaces(world.triangles_of(ids), owners, np.zeros((3, len(ids)), np.float32))


def _drawing(subject: Subject) -> Drawing:
    """If there are work planes, only those are painted."""
    ((tiles, values), scale, _), world = subject.painting, subject.world
    ids, which = np.unique(tiles.ids, return_inverse=True)
    shown = Surfaces(tiles.corners, world.placement_of(tiles.ids), np.array(values))
    is_solid = ~pick(world.are_clear(ids, PASSES_VIEW), which)
    shown = shown.subset(where(is_solid)) if is_solid.any() else shown
    only_planes = bool(subject.planes) and not subject.is_outdoors
    is_painted = np.isin(shown.owners, list(subject.planes)) | (not only_planes)
    context = join_columns([_context(subject), shown.subset(where(~is_painted))])
    return Drawing(
        shown.subset(where(is_painted)), context, scale, subject.with_contours, only_planes
    )


def _floor_and_cut(drawing: Drawing) -> tuple[float, float]:
    """The height of the lit, level surface, and where to cut if it has a ceiling; else infinity."""
    painted, metre = drawing.painted, 1 / unit_scale()
    is_level = np.abs(unit(doubled_normal(painted.corners))[2]) > _LEVEL
    is_lit = is_level & painted.values.any(axis=0)
    corners = pick(painted.corners, where(is_lit if is_lit.any() else is_level))
    if not corners.size:
        return math.inf, math.inf
    areas = triangle_area(corners).cumsum()
    even = areas[-1] * (np.arange(_TO_FIND_A_CEILING) + 0.5) / _TO_FIND_A_CEILING
    points = pick(corners, areas.searchsorted(even)).mean(axis=0)
    floor = float(np.quantile(points[2], _ROOFED / 2, method="lower"))
    points = points[:, points[2] < floor + _ABOVE_FLOOR * metre]
    points[2] = floor + _ABOVE_FLOOR * metre
    every = mesh_of(np.concatenate([painted.corners, drawing.context.corners], axis=2))
    ups = np.tile([[0.0], [0], [1]], points.shape[1])
    is_roofed = first_hits(every, points, ups, np.full(points.shape[1], np.inf)).triangle >= 0
    return floor, floor + _ABOVE_FLOOR * metre if is_roofed.mean() > _ROOFED else math.inf


def _cut_at(drawing: Drawing, height: float, cut: float) -> Drawing:
    """With the section at this height, and without what lies wholly above the cut."""
    every = np.concatenate(
        [drawing.context.corners, *[drawing.painted.corners] * (not drawing.is_sheer)], axis=2
    )
    painted, context = (
        one.subset(where(one.corners[:, 2].min(axis=0) <= cut)) for one in drawing[:2]
    )
    lines = level_lines(every, every[:, 2] - height).ends if height < math.inf else drawing.sections
    return drawing._replace(painted=painted, context=context, sections=lines)


def _bounds(corners: Corners) -> Array:
    return np.array([corners.min(axis=(0, 2)), corners.max(axis=(0, 2))])


def _plan_eye(drawing: Drawing, sources: Vectors) -> Eye:
    """On what is painted, with the walls round it and the sources that are near."""
    painted, metre = drawing.painted, 1 / unit_scale()
    low, high = _bounds(painted.corners)
    if (lit := painted.values.any(axis=0)).any() and not drawing.is_sheer:
        # On a vast ground, the lit part would be a speck.
        near, far = _bounds(painted.corners[..., lit])
        low, high = (
            np.maximum(low, near - 2 * (far - near).max()),
            np.minimum(high, far + 2 * (far - near).max()),
        )
    reach = max((high - low)[:2].max() / 2, 4 * metre * drawing.is_sheer)
    near = (high - low)[:2].max() / 4
    sources = sources[
        :, ((low[:2] - near < sources[:2].T) & (high[:2] + near > sources[:2].T)).all(axis=1)
    ]
    points = np.hstack([*drawing.sections, sources])
    points = points[
        :, ((low[:2] - reach < points[:2].T) & (high[:2] + reach > points[:2].T)).all(axis=1)
    ]
    low, high = (end(np.column_stack([points, low, high]), axis=1) for end in (np.min, np.max))
    size = float(length(high - low)) or 1.0
    half = (high - low)[:2] / 2 + 0.065 * ((high - low)[:2].max() or size)
    half = np.maximum(half, half.max() / 4)
    return Eye.from_afar((low + high) / 2, np.eye(3), np.outer(half, (-1, 1)).ravel(), size)


def _width(eye: Eye, point: Array) -> float:
    return float(np.ptp(eye.window[:2]) * dot(eye.axes[:, 2], eye.position - point)) * unit_scale()


def _plan(subject: Subject, drawing: Drawing, cut: float, crowded: set[int]) -> Image:
    """Planes whose values have no room in it are added to `crowded`."""
    lamps = [one.position for one in subject.sources if one.kind != "Sun"]
    eye = _plan_eye(drawing, np.array(lamps).reshape(-1, 3).T)
    sources, places = source_marks(subject.sources, eye, _SIZE)
    lettering, shown = Lettering(eye, _SIZE, places), np.unique(drawing.painted.owners).tolist()
    sizes = length(np.ptp(subject.world.corners, axis=1))
    for placement in sorted(subject.planes.keys() & shown, key=lambda k: sizes[k])[-_MOST_NAMED:]:
        crowded.update([placement] * (not lettering.add(*subject.planes[placement])))
    marks = north_mark(subject.north, eye.pixels(_SIZE)[0]) + lettering.svg
    caption = "In plan" + f", cut at a height of {length_text(round(cut * unit_scale(), 2))}" * (
        cut < math.inf
    )
    caption += ". A dashed source lies beyond the edge" * ("dasharray" in sources)
    width = _width(eye, drawing.painted.corners[0, :, 0])
    return Image(caption, drawing.png(eye, _SIZE), eye.pixels(_SIZE), width, marks + sources)


def _storeys(planes: Surfaces) -> list[Indices]:
    """The triangles of the level planes, parted where a ceiling may lie between them."""
    heights = planes.corners[:, 2].mean(axis=0)
    order = where(np.abs(unit(doubled_normal(planes.corners))[2]) > _LEVEL / 2)
    order = pick(order, pick(heights, order).argsort(kind="stable"))
    steps = where(np.diff(pick(heights, order)) > _STOREY / unit_scale())
    return [some for some in np.split(order, steps + 1) if len(some)]


def _plans(subject: Subject, drawing: Drawing, crowded: set[int]) -> list[Image]:
    metre = 1 / unit_scale()
    if not (storeys := _storeys(drawing.painted) if drawing.is_sheer else []):
        floor, cut = _floor_and_cut(drawing)
        # Outdoors, one height would outline some buildings and not others.
        height = (
            math.inf if subject.is_outdoors and cut == math.inf else floor + _ABOVE_FLOOR * metre
        )
        return [_plan(subject, _cut_at(drawing, height, cut), cut, set())]
    images = []
    for some in storeys[:_MOST_PLANS]:
        own = drawing._replace(painted=drawing.painted.subset(some))
        crowded -= set(np.unique(own.painted.owners).tolist())
        top = float(own.painted.corners[:, 2].max()) + _ABOVE_PLANE * metre
        # A plane in the open is seen among the roofs round it.
        cut = top if _floor_and_cut(own)[1] < math.inf else math.inf
        images.append(_plan(subject, _cut_at(own, top, cut), cut, crowded))
    return images


def _detail(subject: Subject, drawing: Drawing, placement: int) -> list[Image]:
    """One plane, from its front."""
    name, figures = subject.planes[placement]
    own = drawing.painted.subset(where(drawing.painted.owners == placement))
    if not own.owners.size or not length(doubled_normal(own.corners).sum(axis=1)):
        return []
    back = Patch.round(own.corners).frame[2]
    right = unit(np.cross((0, 1, 0) if abs(back[2]) > _LEVEL else (0, 0, 1), back))
    axes = np.column_stack([right, np.cross(back, right), back])
    points = axes.T @ np.hstack(list(own.corners))
    middle, size = axes @ (points.min(axis=1) + points.max(axis=1)) / 2, np.ptp(points, axis=1)
    half = size[:2] / 2 + 0.06 * size.max()
    eye = Eye.from_afar(middle, axes, np.outer(half, (-1, 1)).ravel(), float(size.max()))
    png = drawing._replace(painted=own, context=own.subset(own.owners[:0])).png(eye, _DETAIL_SIZE)
    (lettering := Lettering(eye, _DETAIL_SIZE, np.empty((2, 0)))).add("", figures)
    marks = lettering.svg
    return [
        Image(
            f'"{name}", from its front', png, eye.pixels(_DETAIL_SIZE), _width(eye, middle), marks
        )
    ]


def _from_camera(drawing: Drawing) -> list[Image]:
    camera = bpy.context.scene.camera
    if not camera or source_kind(camera) != "CAMERA" or camera.data.type == "PANO":
        return []
    matrix, window, near, _ = camera_view(camera.data, np.array(camera.matrix_world, np.float64))
    if not np.isfinite(matrix).all() or abs(np.linalg.det(matrix)) < 1e-9:
        return []
    eye, width = Eye(matrix[:3, 3], matrix[:3, :3], window), None
    depths = [
        -dot(eye.axes[:, 2], (one.corners - eye.position[:, None]).swapaxes(0, 1))
        for one in drawing[:2]
    ]
    painted, context = (
        one.subset(where(own.max(axis=0) > near))
        for one, own in zip(drawing[:2], depths, strict=True)
    )
    if camera.data.type == "ORTHO":
        eye = Eye.from_afar(*eye, float(np.abs(depths[0]).max() + np.ptp(window)))
        width = np.ptp(window[:2]) * unit_scale()
    png = drawing._replace(painted=painted, context=context).png(eye, _SIZE)
    return [Image(f'From "{camera.name}"', png, eye.pixels(_SIZE), width)]


def _at_a_slant(drawing: Drawing, north: float) -> list[Image]:
    """From two opposite corners, which shows every facade."""
    eye, images = _plan_eye(drawing, np.empty((3, 0))), []
    low, high = _bounds(drawing.painted.corners)
    middle = np.array([*eye.position[:2], (low[2] + high[2]) / 2])
    half = _width(eye, middle) / unit_scale() / np.ptp(eye.window[:2]) * eye.window[1::2]
    limits = np.array([*half, np.inf])[:, None]
    corners = (np.hstack(list(drawing.painted.corners)) - middle[:, None]).clip(-limits, limits)
    for name, bearing in (("south-west", 215), ("north-east", 35)):
        turn = math.radians(bearing + north)
        back = unit(np.array([math.sin(turn), math.cos(turn), 0.7]))
        right = unit(np.cross((0, 0, 1), back))
        axes = np.column_stack([right, np.cross(back, right), back])
        seen = axes.T @ corners
        centre, reach = (seen.min(axis=1) + seen.max(axis=1)) / 2, np.ptp(seen, axis=1) / 2
        window = np.outer(reach[:2] + 0.06 * reach.max(), (-1, 1)).ravel()
        eye = Eye.from_afar(middle + axes @ centre, axes, window, float(reach.max()))
        images.append(Image(f"From the {name}", drawing.png(eye, _SIZE), eye.pixels(_SIZE), None))
    return images


def views_of(subject: Subject) -> Views | None:
    if not (drawing := _drawing(subject)).painted.owners.size:
        return None
    crowded = set(subject.planes)
    images = _plans(subject, drawing, crowded)
    # One that fills the plan would gain nothing.
    whole = (images[0].width or 0) / unit_scale()
    small = [
        k
        for k in sorted(crowded)
        if length(np.ptp(subject.world.corners[..., k], axis=1)) < whole * 0.6
        or np.ptp(subject.world.corners[2, :, k]) > whole / 10
    ]
    images += [one for k in small[:_MOST_DETAILS] for one in _detail(subject, drawing, k)]
    seen = _from_camera(drawing)
    if subject.is_outdoors and not seen:
        seen = _at_a_slant(drawing, subject.north)
    return Views(images + seen, drawing.scale)
