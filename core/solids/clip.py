"""The part of each triangle that is inside a beam, with exact conic arcs as its boundary."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import (
    EPS,
    blend,
    cross,
    divide,
    dot,
    doubled_normal,
    length,
    magnitude,
    pick,
    unit,
    where,
)
from ..numerics.types import Corners, Indices, Mask, Planes, Values, Vectors
from .beam import Beam
from .quadrics import Quadric
from .sections import Sections

# Chords shorter than this share of their distance from the apex have no reliable direction.
_SHORTEST = 1024 * EPS
# Where a cone and a range both cross a triangle, one is flattened to this share of its size.
_FINE = 1e-7
# An arc that only touches a side may pass it by this share of its bulge.
_TOUCHING = 1e-6


class Side(NamedTuple):
    start: Vectors
    step: Vectors


class _Kept(NamedTuple):
    sections: Sections
    old_edge: Indices


def _keep_spans(sections: Sections, enter: Values, leave: Values, kept: Mask) -> _Kept:
    """Keep [enter, leave] of the `kept` edges, and close the gaps with rim edges.

    Also gives the old edge that each new entry lies on.
    """
    cut = kept & ((leave < 1) | ~pick(kept & (enter <= 0), sections.following))
    slots = where(np.stack([kept, cut], axis=1).ravel())
    edge, exits = slots >> 1, (slots & 1).astype(bool)
    t = np.where(exits, pick(leave, edge), pick(enter, edge))
    start = pick(sections.points, edge)
    points = start + t * (pick(sections.ends, edge) - start)
    rim = exits | pick(sections.rim, edge)
    return _Kept(Sections.straight(points, pick(sections.owner, edge), rim), edge)


def clip_by_planes(sections: Sections, planes: Planes, slack: Values) -> Sections:
    """Clip polygons; a corner within its triangle's `slack` of a plane counts as on it."""
    for plane in planes:
        start = dot(plane, sections.points) + plane[3]
        start[np.abs(start) <= pick(slack, sections.owner)] = 0
        if (start > 0).any():
            end = pick(start, sections.following)
            t = divide(start, start - end)
            enter, leave = np.where(start > 0, t, 0.0), np.where(end > 0, t, 1.0)
            sections, _ = _keep_spans(sections, enter, leave, (start <= 0) | (end <= 0))
    return sections


def pierce_points(corners: Corners, solid: Quadric) -> Vectors:
    """A point of each triangle that is in `solid` if the triangle holds a whole section of it.

    This is Eberly's interior stage. Taking the weights' sizes keeps the point in the triangle,
    even one with no area or with the axis in its plane, so testing the point never errs.
    """
    line = solid.centre_line(doubled_normal(corners))
    starts, ends = np.roll(corners, -1, axis=0), np.roll(corners, -2, axis=0)
    weights = np.abs([dot(line, cross(a, b - a)) for a, b in zip(starts, ends, strict=True)])
    return blend(divide(weights, weights.sum(axis=0), 1 / 3), corners)


class _Arcs(NamedTuple):
    bulge: Vectors
    shape: Values


def _arcs(solid: Quadric, start: Vectors, end: Vectors, normal: Vectors) -> _Arcs:
    """Bulge and shape of the arcs to the right of these chords."""
    half, middle = (end - start) / 2, (start + end) / 2
    # Rounding tips a short chord out of its plane, and a long arc on it would magnify that.
    half -= normal * dot(half, normal)
    across, right = solid.form(half), cross(half, normal)
    depth = -dot(half, across)
    # The diameter conjugate to a chord leads to the arc's farthest point.
    way = unit(right * depth + half * dot(right, across))
    _, reach = solid.span(middle, way)
    usable = np.isfinite(reach) & (reach > 0) & (length(half) > _SHORTEST / 4 * magnitude(middle))
    # A chord along the cone's side is the boundary itself.
    usable &= depth > 16 * EPS * length(across) * (length(half) + magnitude(middle))
    bulge = way * np.where(usable, reach, 0)
    return _Arcs(bulge, np.minimum(divide(dot(bulge, solid.form(bulge)), depth), 1))


def _beyond(points: Vectors, starts: Vectors, steps: Vectors, normals: Vectors) -> Values:
    """How far each point is outside an edge."""
    return dot(points - starts, unit(cross(steps, normals)))


def _stray_arcs(
    start: Vectors, end: Vectors, bulge: Vectors, sides: list[Side], normals: Vectors
) -> Mask:
    """The arcs that leave their polygon.

    Where the solid only grazes a polygon, rounding can turn a chord round, and its arc is then the
    rest of the conic.
    """
    corners, steps = (np.stack(column, axis=1) for column in zip(*sides, strict=True))
    allowed = _TOUCHING * length(bulge) + _SHORTEST * (magnitude(corners) + magnitude(steps))
    top = (start + end) / 2 + bulge
    return (_beyond(top[:, None], corners, steps, normals[:, None]) > allowed).any(axis=0)


def _sides(corners: Corners) -> list[Side]:
    return [Side(corners[k - 1], corners[k] - corners[k - 1]) for k in range(3)]


def _crossing_sections(
    sections: Sections, solid: Quadric, corners: Corners, normals: Vectors
) -> Sections:
    """The clipped sections of the polygons that have a stretch of border in `solid`."""
    steps = sections.ends - sections.points
    enter, leave = solid.span(sections.points, steps)
    enter, leave = np.clip(enter, 0, 1), np.clip(leave, 0, 1)
    noise = _SHORTEST * (magnitude(sections.points) + magnitude(steps))
    clipped, edge = _keep_spans(sections, enter, leave, (leave - enter) * length(steps) > noise)
    arcs = where(edge[1:] == edge[:-1]) + 1
    start, end, owner = (pick(a, arcs) for a in (clipped.points, clipped.ends, clipped.owner))
    normal = pick(normals, owner)
    bulge, shape = _arcs(solid, start, end, normal)
    met = pick(edge, arcs), pick(edge, pick(clipped.following, arcs))
    sides = _sides(pick(corners, owner)) + [
        Side(pick(sections.points, k), pick(steps, k)) for k in met
    ]
    bulge[:, _stray_arcs(start, end, bulge, sides, normal)] = 0
    clipped.bulge[:, arcs], clipped.shape[arcs] = bulge, shape
    return clipped


def _inner_sections(
    sections: Sections, solid: Quadric, corners: Corners, normals: Vectors
) -> Sections:
    """Whole ellipses, as two arcs each, in polygons whose border stays out of `solid`."""
    owners = pick(sections.owner, sections.starts)
    centres = np.zeros_like(normals)
    centres[:, owners] = pierce_points(pick(corners, owners), solid)
    steps = sections.ends - sections.points
    beyond = _beyond(
        pick(centres, sections.owner), sections.points, steps, pick(normals, sections.owner)
    )
    owners = np.setdiff1d(sections.owner[beyond < 0], sections.owner[beyond > 0])
    way = unit(pick(corners[1], owners) - pick(corners[0], owners))
    enter, leave = solid.span(pick(centres, owners), way)
    found = where((-np.inf < enter) & (enter < 0) & (leave > 0) & (leave < np.inf))
    twice, t = found.repeat(2), np.stack([enter[found], leave[found]], axis=1).ravel()
    owner = pick(owners, twice)
    points, normal = pick(centres, owner) + t * pick(way, twice), pick(normals, owner)
    whole = Sections.straight(points, owner, np.ones(len(owner), bool))
    whole.bulge[:], whole.shape[:] = _arcs(solid, points, whole.ends, normal)
    sides = _sides(pick(corners, owner))
    real = whole.bulge.any(axis=0) & ~_stray_arcs(points, whole.ends, whole.bulge, sides, normal)
    return whole.subset(where(real & pick(real, whole.following)))


def _clip_by_quadric(
    sections: Sections, solid: Quadric, corners: Corners, normals: Vectors
) -> Sections:
    count = corners.shape[2]
    crossed = pick(np.any(solid.excess(corners.swapaxes(0, 1)) > 0, axis=0), sections.owner)
    whole, sections = sections.subset(where(~crossed)), sections.subset(where(crossed))
    if sections.bulge.any():
        sizes = np.sqrt(sections.measure(count)[0])
        sections = sections.flattened(lambda _, owner: _FINE * pick(sizes, owner))
    clipped = _crossing_sections(sections, solid, corners, normals)
    done = np.zeros(count, bool)
    done[clipped.owner] = True
    rest = sections.subset(where(~pick(done, sections.owner)))
    if len(rest):
        clipped = clipped.merged(_inner_sections(rest, solid, corners, normals))
    return clipped.merged(whole)


def clip(corners: Corners, beam: Beam) -> Sections:
    """The sections inside `beam` of triangles (3, 3, n) given relative to its apex."""
    slack = beam.slack(corners.swapaxes(0, 1)).max(axis=0, initial=0)
    sections = clip_by_planes(Sections.of_triangles(corners), beam.planes, slack)
    normals = unit(doubled_normal(corners))
    for solid in beam.quadrics:
        sections = _clip_by_quadric(sections, solid, corners, normals)
    return sections
