"""Where does a triangle meet a cone? Its area inside, and its parts on either side."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..intersect.triangle_cone import classify_corners
from ..numerics.arrays import (
    barycentric,
    blend,
    cross,
    divide,
    dot,
    doubled_normal,
    pick,
    triangle_area,
    where,
)
from ..numerics.inputs import as_triangles, restore
from ..numerics.parallel import map_chunks
from ..numerics.tolerances import NO_AREA
from ..numerics.types import Array, Corners, Indices, Vectors
from ..solids.beam import Beam
from ..solids.clip import clip
from ..solids.cone import Cone
from ..solids.sections import Sections


class Partition(NamedTuple):
    """Triangles (m, 3, 3) that tile the input, the input each is from, and its side of the cone."""

    triangles: Array
    source: Array
    inside: Array


def area_in_cone(triangles: ArrayLike, cone: Cone) -> Array:
    """The area of each triangle (..., 3, 3) that is inside `cone`."""
    shape, corners = as_triangles(triangles)
    corners, beam = corners - cone.apex[:, None], Beam.of_cone(cone)
    touch, inside = classify_corners(corners, beam)
    whole = triangle_area(corners)
    areas = whole * inside
    crossed = where(touch & ~inside)

    def measure(part: slice) -> None:
        some = crossed[part]
        areas[some] = clip(pick(corners, some), beam).measure(len(some))[0]

    map_chunks(measure, len(crossed))
    return restore(shape, np.minimum(areas, whole))


class _Tiles(NamedTuple):
    corners: Corners
    owner: Indices


class _BorderPoints(NamedTuple):
    points: Vectors
    side: Indices


def _outer_tiles(polygons: Sections, corners: Corners, centroids: Vectors) -> _Tiles:
    """Tile what lies between each polygon and its triangle's border, in wedges about its middle."""
    rim = where(polygons.rim)
    owner = pick(polygons.owner, rim)
    start, end, centre = (
        pick(polygons.points, rim),
        pick(polygons.ends, rim),
        pick(centroids, owner),
    )
    around = pick(corners, owner)
    from_centre, normal = barycentric(centre, around), doubled_normal(around)

    def on_border(points: Vectors) -> _BorderPoints:
        fall = from_centre - barycentric(points, around)
        reach = np.where(fall > 0, divide(from_centre, fall), np.inf)
        t = reach.min(axis=0, initial=np.inf)
        return _BorderPoints(
            centre + np.where(np.isfinite(t), t, 1) * (points - centre), reach.argmin(axis=0)
        )

    (far_start, first_side), (far_end, last_side) = on_border(start), on_border(end)
    # Side k faces corner k and ends at corner k + 2; a wedge holds up to two such corners.
    turns = (last_side - first_side) % 3
    ring = [far_start]
    for turn in (0, 1):
        corner = blend(np.arange(3)[:, None] == (first_side + 2 + turn) % 3, around)
        ring.append(np.where(turns > turn, corner, ring[-1]))
    ring += [far_end, end]
    tiles = np.concatenate([[start, a, b] for a, b in pairwise(ring)], axis=2)
    sizes = dot(cross(tiles[1] - tiles[0], tiles[2] - tiles[0]), np.tile(normal, 4))
    kept = where(sizes > NO_AREA * np.tile(dot(normal, normal), 4))
    return _Tiles(pick(tiles, kept), pick(np.tile(owner, 4), kept))


def partition_by_cone(triangles: ArrayLike, cone: Cone, tolerance: float) -> Partition:
    """Split triangles (..., 3, 3) along `cone`, keeping their winding.

    Arcs become chords that stray from them by `tolerance` at most. `source` counts through the
    flattened leading axes.
    """
    if not tolerance > 0:
        raise ValueError(f"tolerance must be a positive distance, not {tolerance}")
    _, corners = as_triangles(triangles)
    corners, beam = corners - cone.apex[:, None], Beam.of_cone(cone)
    touch, inside = classify_corners(corners, beam)
    crossed = where(touch & ~inside)
    around = pick(corners, crossed)
    polygons = clip(around, beam).flattened(lambda *_: tolerance)
    areas, centroids = polygons.measure(len(crossed))
    split = areas > NO_AREA * triangle_area(around)
    polygons = polygons.subset(where(pick(split, polygons.owner)))
    outer, outer_owner = _outer_tiles(polygons, around, centroids)
    whole = np.setdiff1d(np.arange(len(touch)), crossed[split])
    tiles = np.concatenate([pick(corners, whole), polygons.fan(centroids), outer], axis=2)
    source = np.concatenate([whole, crossed[polygons.owner], crossed[outer_owner]])
    side = np.concatenate([inside[whole], np.ones(len(polygons), bool), outer_owner < 0])
    order = source.argsort(kind="stable")
    return Partition(tiles.transpose(2, 0, 1)[order] + cone.apex, source[order], side[order])
