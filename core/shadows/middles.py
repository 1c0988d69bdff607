"""The middle of the part of each polygon that is inside a beam."""

from itertools import pairwise

import numpy as np

from ..meshes.soup import Soup
from ..numerics.arrays import (
    barycentric,
    blend,
    divide,
    join,
    join_columns,
    pick,
    run_starts,
    sum_by,
    triangle_area,
    where,
)
from ..numerics.parallel import CHUNK, map_chunks, map_parallel
from ..numerics.types import Array, Corners, Indices, Vectors
from ..solids.beam import Beam

# A middle on a diagonal moves this share into one triangle, so that the other cannot shade it.
_NUDGE = 1e-5


def _of_polygons(
    beam: Beam, corners: Corners, keys: Indices, inside: Array, areas: Array, centroids: Vectors
) -> tuple[Array, Array]:
    """Points, and the triangle of each, given the area and middle of each triangle's part."""
    group = run_starts(keys).cumsum() - 1
    count = int(group[-1]) + 1
    centres = divide(sum_by(group, areas * centroids, count), sum_by(group, areas, count))
    weights = barycentric(pick(centres, group), corners)
    holds = where((areas > 0) & (weights.min(axis=0) >= -_NUDGE))
    holds = pick(holds, where(run_starts(pick(group, holds))))
    weights = np.maximum(pick(weights, holds), _NUDGE)
    points = blend(weights / weights.sum(axis=0), pick(corners, holds))
    good = pick(inside, holds)
    good[~good] = beam.contains(points[:, ~good])
    holds, points = pick(holds, where(good)), pick(points, where(good))
    # The middle of a concave or folded polygon may be off it; its triangles then speak for it.
    settled = np.zeros(count, bool)
    settled[pick(group, holds)] = True
    rest = where((inside | (areas > 0)) & ~pick(settled, group))
    return join([points, pick(centroids, rest)]), join([holds, rest])


def centroid_samples(soup: Soup, targets: Array) -> tuple[Array, Array]:
    """Points (3, n) for the `targets` of the soup, and the triangle that each lies on."""
    crossed, numbers = soup.on_edge(targets)
    areas, centroids = (pick(values, numbers) for values in soup.clipped_sizes)
    if soup.polygons is None or not len(targets):
        points = np.empty((3, len(targets)))

        def of_triangles(part: slice) -> None:
            corners = soup.corners(targets[part])
            np.divide(corners[0] + corners[1] + corners[2], 3, out=points[:, part])

        map_chunks(of_triangles, len(targets))
        points[:, crossed] = centroids
        if areas.all():
            return points, targets
        kept = np.delete(np.arange(len(targets)), crossed[areas == 0])
        return pick(points, kept), pick(targets, kept)

    def of_polygons(part: slice) -> tuple[Array, Array]:
        index, own = targets[part], slice(*crossed.searchsorted([part.start, part.stop]))
        corners, places = soup.corners(index), crossed[own] - part.start
        sizes, centres = triangle_area(corners), (corners[0] + corners[1] + corners[2]) / 3
        sizes[places], centres[:, places] = areas[own], centroids[:, own]
        inside = pick(soup.inside, index)
        points, which = _of_polygons(soup.beam, corners, keys[part], inside, sizes, centres)
        return points, pick(index, which)

    keys = pick(soup.polygons, targets)
    starts = where(run_starts(keys))
    cuts = np.unique(starts[starts.searchsorted(np.arange(0, len(keys), CHUNK), "right") - 1])
    parts = map_parallel(of_polygons, [slice(*ends) for ends in pairwise([*cuts, len(keys)])])
    return join_columns(parts)
