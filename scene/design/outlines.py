"""One sheet over a patch of faces, without their seams and with a border left free."""

import math

import numpy as np
from mathutils.geometry import delaunay_2d_cdt

from ...core.casting.cast import first_hits
from ...core.numerics.arrays import edge_keys, join, pick, raise_to, triangle_area, where
from ...core.numerics.types import Array, Corners, Edges, Mask, Places, Triangles
from ...core.planes.patches import Patch, mesh_of

# In metres: a narrower gap, as between planks, is closed.
_GAP = 0.06
# In metres: faces that are this uneven or less get a flat sheet, as high as this share of them.
UNEVEN, _HIGH = 0.12, 0.98
# In metres: how far a sheet that follows its faces keeps above them, as rounding would sink it.
_CLEAR = 1e-3
# As a share of a patch's size: what single precision cannot tell apart.
_SAME = 1e-6
# The border goes round a corner in steps of this angle.
_ARC_STEP = math.pi / 16


def _divided(points: Places, edges: Edges) -> tuple[Places, Triangles]:
    """Into triangles that follow the edges."""
    rows = np.column_stack([points.real, points.imag]).tolist()
    found = delaunay_2d_cdt(
        rows, edges.T.tolist(), [], 0, _SAME * float(np.abs(points).max()), False
    )
    vertices = np.array(found[0], np.float64).reshape(-1, 2) @ [1, 1j]
    return vertices, np.array(found[2], np.intp).reshape(-1, 3).T


def _are_under(places: Places, cover: Places) -> Mask:
    """Whether they lie in any of the triangles (3, n)."""
    mesh = mesh_of(np.stack([cover.real, cover.imag, 0 * cover.real], axis=1))
    starts = np.array([places.real, places.imag, np.ones(len(places))])
    down = np.tile([[0.0], [0], [-1]], len(places))
    return first_hits(mesh, starts, down, np.full(len(places), np.inf)).triangle >= 0


def _edges(triangles: Triangles) -> Edges:
    return np.array([triangles.ravel(), np.roll(triangles, -1, axis=0).ravel()])


def _has_neighbour(triangles: Triangles, among: Mask) -> Mask:
    """(3, n): for the edge from each corner, whether another triangle of `among` has it too."""
    start = triangles.astype(np.uint64)
    keys = edge_keys(start, np.roll(start, -1, axis=0)).ravel()
    which, own = np.unique(keys, return_inverse=True)[1], np.tile(among, 3)
    return (pick(np.bincount(which, own), which) > own).reshape(3, -1)


def _band(start: Places, end: Places, width: float) -> tuple[Places, Places]:
    """What is this near to an outline that has the inside on its left: triangles, and its edge."""
    ways = (end - start) / np.abs(end - start)
    inward, following = 1j * width * ways, dict(zip(start.tolist(), ways.tolist(), strict=True))
    tips, edges = [start], [np.array([start, end]) + inward]
    for corner, way, first in zip(end.tolist(), ways, inward, strict=True):
        if (turn := float(np.angle(following.get(corner, way) / way))) < 0:
            arc = corner + first * np.exp(
                1j * np.linspace(turn, 0, math.ceil(-turn / _ARC_STEP) + 1)
            )
            edges.append(np.array([arc[:-1], arc[1:]]))
            tips.append(np.full(len(arc) - 1, corner))
    edge = join(edges)
    fans = np.vstack([join(tips), edge])
    return join([fans, np.array([start, end, end + inward])]), edge


def _outline(points: Places, triangles: Triangles, kept: Mask) -> Places:
    """(2 ends, n), with the inside on its left."""
    return pick(points, _edges(triangles)[:, (~_has_neighbour(triangles, kept) & kept).ravel()])


def _gaps(points: Places, triangles: Triangles, covered: Mask, width: float) -> Mask:
    """The triangles that are nowhere farther than half the width from the covered ones."""
    (start, end), corners = (
        _outline(points, triangles, covered),
        pick(points, triangles[:, ~covered]),
    )
    near = join([_band(end, start, width / 2)[0], pick(points, triangles[:, covered])])
    # A corner is an edge of the cover, so each is drawn in a little.
    tried = 0.99 * (corners + np.roll(corners, 1, axis=0)) / 2 + 0.01 * corners.mean(axis=0)
    tried, found = np.vstack([tried, corners.mean(axis=0)]), ~covered
    found[found] = _are_under(tried.ravel(), near).reshape(4, -1).all(axis=0)
    return found


def sheet_over(
    faces: Corners, height: float, border: float, metre: float
) -> tuple[Array, Triangles, bool]:
    """Its vertices (3, v), its triangles, and whether it is flat."""
    patch = Patch.round(faces)
    own = patch.own(faces)
    flat = (own[:, 0] + 1j * own[:, 1])[:, triangle_area(own * [[[1], [1], [0]]]) > 0]
    points, numbers = np.unique(flat.ravel(), return_inverse=True)
    points, triangles = _divided(points, _edges(numbers.reshape(3, -1)))
    kept = _are_under(pick(points, triangles).mean(axis=0), flat)
    kept |= _gaps(points, triangles, kept, _GAP * metre)
    if border:
        start, end = _outline(points, triangles, kept)
        (band, edge), whole = _band(start, end, border), pick(points, triangles[:, kept])
        added = len(points) + np.arange(edge.size).reshape(2, -1)
        edges = join([_edges(triangles[:, kept]), added])
        points, triangles = _divided(join([points, edge.ravel()]), edges)
        middles = pick(points, triangles).mean(axis=0)
        kept = _are_under(middles, whole) & ~_are_under(middles, band)
        # Slivers along the outline lie in neither for certain.
        kept &= ~np.isin(pick(points, triangles), start).any(axis=0)
    used, triangles = np.unique(triangles[:, kept].ravel(), return_inverse=True)
    points, triangles = pick(points, used), triangles.reshape(3, -1)
    (low, high), clear = _heights(patch, faces, points, triangles), _CLEAR * metre
    order = (levels := own[:, 2].mean(axis=0)).argsort()
    areas = pick(triangle_area(own), order).cumsum()
    level = levels[order[areas.searchsorted(_HIGH * areas[-1])]]
    # Ground that rolls, with no step in it, must not come up through a flat sheet.
    rolls = height >= 0 and (high > level + height + clear).any() and (high < low + clear).all()
    follows = bool(rolls or patch.size[2] > UNEVEN * metre)
    heights = high + (height or clear) if follows else np.full(len(points), level + height)
    return patch.placed(np.array([points.real, points.imag, heights])), triangles, not follows


def _heights(patch: Patch, faces: Corners, points: Places, triangles: Triangles) -> Array:
    """The least and greatest under each vertex. One on the rim could miss, so it looks inside."""
    corners = pick(points, triangles)
    inside = (corners + 100 * _SAME * (corners.mean(axis=0) - corners)).ravel()
    found = patch.under(faces, inside.real, inside.imag)[1]
    on = where(np.isfinite(found))
    heights = np.full((2, len(points)), -np.inf)
    for row, sign in zip(heights, (-1, 1), strict=True):
        raise_to(row, pick(triangles.ravel(), on), sign * pick(found, on))
    usual = np.median(found[on]) if len(on) else 0.0
    return np.where(np.isfinite(heights), heights * [[-1], [1]], usual)
