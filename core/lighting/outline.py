"""The lines on surfaces where a beam ends, or light meets shadow."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..meshes.soup import Soup
from ..meshes.world import World
from ..numerics.arrays import (
    dot,
    edge_keys,
    join,
    length,
    magnitude,
    pick,
    position_keys,
    sum_by,
    triangle_area,
    where,
)
from ..numerics.tolerances import CHAIN_ERROR, LEAST_RADIUS
from ..numerics.types import Corners, Indices, Segments, Values, Vectors
from ..partition.polygons import Polygons, locate
from ..solids.beam import Beam
from .regions import Overlay

# Ends this close, as a share of their distance from the apex, are one point.
_WELD = 1e-7
# A triangle whose area is less than this share of its length squared is a line.
_FLATTEST = 1e-7
_SLANT = np.array([0.5377, 0.6831, 0.4943])
# A border this short beside its coordinates is a point.
_SHORTEST = 1e-11


class Borders(NamedTuple):
    ends: Segments
    # The world's triangle that each lies on.
    ids: Indices


class Polyline(NamedTuple):
    points: Vectors
    closed: bool


class _Welded(NamedTuple):
    points: Vectors
    # The number among those of each point that was given.
    numbers: Indices


def rim_segments(soup: Soup, triangles: Indices, tolerance: float) -> Borders:
    """The beam's edge on these triangles, relative to its apex.

    `tolerance` is a share of the beam's radius.
    """

    def allowed(points: Vectors, _: Indices) -> Values:
        return tolerance * np.maximum(soup.beam.radius_at(points), LEAST_RADIUS * length(points))

    polygons = soup.sections_of(soup.on_edge(triangles).second).flattened(allowed)
    rim = where(polygons.rim & (polygons.points != polygons.ends).any(axis=0))
    ids = soup.ids[soup.crossed[polygons.owner[rim]]]
    return Borders(pick(np.array([polygons.points, polygons.ends]), rim), ids)


def lit_rim(world: World, beam: Beam, cells: Polygons, tolerance: float) -> Borders:
    """The edges of lit `cells` that lie along the beam's surface, to within `tolerance`."""
    corners, edges = world.look_up(cells.triangle).corners, where(cells.lines >= 0)
    corners = pick(corners, pick(cells.owner, edges))
    ends = np.array(
        [locate(corners, pick(cells.corners, k)) for k in (edges, pick(cells.following, edges))]
    )
    near = np.ones(len(edges), bool)
    for points in (*ends, ends.mean(axis=0)):
        offsets = points - beam.apex[:, None]
        radius = np.nan_to_num(beam.radius_at(offsets), posinf=0)
        near &= np.abs(beam.distance(offsets)) <= 0.5 * tolerance * radius + CHAIN_ERROR * length(
            offsets
        )
    return Borders(ends[..., near], cells.triangle[cells.owner[edges[near]]])


def _line_numbers(cells: Polygons, corners: Corners) -> Indices:
    """For each edge of a cell, a number that all edges on its line share.

    The sides of triangles go by the positions of their ends, so split meshes match too.
    """
    keys = np.array([position_keys(corner) for corner in corners])
    sides = edge_keys(keys, np.roll(keys, -1, axis=0))
    on_side = sides[(-1 - cells.lines).clip(0), cells.owner]
    lines = np.where(cells.lines < 0, on_side, cells.lines.astype(np.uint64))
    return np.unique(lines, return_inverse=True)[1]


def borders(world: World, overlay: Overlay, ids: Indices) -> Borders:
    """Where lit meets dark on and between the triangles `ids`, in world space."""
    # A triangle with no area is never lit, and yet parts nothing.
    corners = world.triangles_of(ids)
    ids = ids[triangle_area(corners) > _FLATTEST * length(np.ptp(corners, axis=0)) ** 2]
    whole, own = ids[~pick(overlay.divided, ids)], where(np.isin(overlay.cells.triangle, ids))
    cells = Polygons.joined([overlay.cells.subset(own), Polygons.whole(whole)])
    lit = pick(join([pick(overlay.cell_counts, own), pick(overlay.counts, whole)]) > 0, cells.owner)
    corners = world.look_up(cells.triangle).corners
    line = _line_numbers(cells, corners)
    on_lit = np.bincount(line, lit)
    edges = where(pick((on_lit > 0) & (on_lit < np.bincount(line)), line))
    line, lit, owner = (pick(column, edges) for column in (line, lit, cells.owner))
    start, end = (
        locate(pick(corners, owner), pick(cells.corners, index))
        for index in (edges, pick(cells.following, edges))
    )
    # Walk along each line, by its steepest axis, and count the lit and dark edges beside it.
    axis = pick(sum_by(line, np.abs(end - start), len(on_lit)).argmax(axis=0), line)
    points, line, lit, owner = join([start, end]), *(np.tile(a, 2) for a in (line, lit, owner))
    along = points[np.tile(axis, 2), np.arange(len(line))]
    opens = np.sign(np.roll(along, len(edges)) - along)
    order = np.lexsort((along, line))
    beside = [pick(opens * side, order).cumsum() > 0 for side in (lit, ~lit)]
    found = where(beside[0] & beside[1])
    ends = np.array([pick(points, pick(order, found + k)) for k in (0, 1)])
    real = where(length(ends[1] - ends[0]) > _SHORTEST * magnitude(ends[0]))
    return Borders(pick(ends, real), cells.triangle[owner[order[found[real]]]])


def _weld(points: Vectors) -> _Welded:
    order = dot(_SLANT, points).argsort()
    ordered = pick(points, order)
    fresh = np.ones(len(order), bool)
    fresh[1:] = length(np.diff(ordered)) > _WELD * length(ordered[:, 1:])
    numbers = np.empty(len(order), np.intp)
    numbers[order] = fresh.cumsum() - 1
    return _Welded(ordered[:, fresh], numbers)


def join_segments(segments: Segments) -> list[Polyline]:
    """Chain segments into polylines. A segment that is given twice counts once."""
    points, numbers = _weld(np.hstack(list(segments)))
    neighbours: defaultdict[int, set[int]] = defaultdict(set)
    for a, b in numbers.reshape(2, -1).T.tolist():
        if a != b:
            neighbours[a].add(b)
            neighbours[b].add(a)
    lines = []
    # Loose ends go first, so that an open line is not started in its middle.
    for start in sorted(neighbours, key=lambda point: len(neighbours[point]) % 2 == 0):
        while neighbours[start]:
            chain = [start]
            while neighbours[chain[-1]]:
                chain.append(neighbours[chain[-1]].pop())
                neighbours[chain[-1]].remove(chain[-2])
            closed = chain[-1] == start
            lines.append(Polyline(points[:, chain[:-1] if closed else chain], closed))
    return lines
