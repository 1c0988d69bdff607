"""Rays against a mesh, watertight.

The sweep and the tree only propose pairs. One test decides them, from the ray and the triangle
alone, so a ray's answer does not depend on its batch.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import divide, join_columns, pick, raise_to, where
from ..numerics.inputs import as_mesh, as_rays, restore
from ..numerics.parallel import map_chunks
from ..numerics.types import Array, Indices, Mesh, PointSets, Values, Vectors
from .box_tree import BoxTree
from .sweep import sweep
from .tile import Tile
from .views import Panorama

# Hits this close to an edge, and to each other along the ray, are one crossing.
_SAME_CROSSING = 1e-9
# Proposals reach this share beyond the best hit so far, so that ties are all seen.
_OVERREACH = 1e-6


class FirstHit(NamedTuple):
    """A miss has a triangle of -1, t of inf, and u and v of 0."""

    triangle: Array
    t: Array
    u: Array
    v: Array


class AllHits(NamedTuple):
    """One entry a crossing, by ray and then by t. Rays count through the flattened leading axes."""

    ray: Array
    triangle: Array
    t: Array
    u: Array
    v: Array


def _watertight(corners: PointSets, steps: Vectors) -> tuple[Array, ...]:
    """Hit, t, u, v for `corners` (coordinate, corner, n) relative to the rays' origins.

    After Woop, Benthin and Wald: shear space so that the ray is an axis. Neighbours then round a
    shared edge to exactly opposite values.
    """
    size = np.abs(steps)
    depth_axis = np.where((size[2] >= size[0]) & (size[2] >= size[1]), 2, size[1] > size[0])
    x, y, z = np.empty_like(corners)
    rate = np.empty(len(depth_axis))
    for axis in range(3):
        some = where(depth_axis == axis)
        chosen: slice | Array = slice(None) if len(some) == len(rate) else some
        i, j = (axis + 1) % 3, (axis + 2) % 3
        points, step = corners[..., chosen], steps[:, chosen]
        x[:, chosen] = points[i] - step[i] / step[axis] * points[axis]
        y[:, chosen] = points[j] - step[j] / step[axis] * points[axis]
        z[:, chosen], rate[chosen] = points[axis], step[axis]
    w = np.array([x[i] * y[j] - y[i] * x[j] for i, j in ((1, 2), (2, 0), (0, 1))])
    total = w[0] + w[1] + w[2]
    hit = ((w.min(axis=0) >= 0) | (w.max(axis=0) <= 0)) & (total != 0)
    # Signs alone could pass a ray that is in the triangle's plane, but beside it.
    for side in (x, y):
        hit &= (side.min(axis=0) <= 0) & (side.max(axis=0) >= 0)
    w = divide(w, total)
    t = (w[0] * z[0] + w[1] * z[1] + w[2] * z[2]) / rate
    return hit & (t >= 0), t + 0.0, w[1] + 0.0, w[2] + 0.0


Record = Callable[[Array, Array, Array, Array, Array], None]


def _find(mesh: Mesh, starts: Vectors, steps: Vectors, reach: Values, record: Record) -> None:
    """Pass batches of hits with t <= reach to `record`, which may lower `reach` for its rays."""
    vertices, triangles = mesh
    if not triangles.shape[1] or not len(reach):
        return
    shared = bool((starts == starts[:, :1]).all())
    if shared and starts[:, 0].any():
        vertices = vertices - starts[:, :1]

    def decide(ray: Indices, triangle: Indices) -> None:
        corners = pick(vertices, pick(triangles, triangle))
        if not shared:
            corners -= pick(starts, ray)[:, None]
        hit, t, u, v = _watertight(corners, pick(steps, ray))
        found = where(hit & (t <= pick(reach, ray)))
        record(*(pick(a, found) for a in (ray, triangle, t, u, v)))

    def cast_tile(tile: Tile) -> None:
        def floor_of(rays: Indices) -> Values:
            limit = pick(reach, pick(tile.numbers, rays)) * (1 + _OVERREACH)
            return pick(tile.scale, rays) / np.maximum(limit, 1e-200)

        floor = floor_of(np.arange(len(tile)))
        for pairs in tile.candidates(floor):
            decide(pick(tile.numbers, pairs.ray), pairs.triangle)
            floor[pairs.ray] = floor_of(pairs.ray)

    def cast_chunk(part: slice) -> None:
        for ray, triangle in tree.candidates(starts[:, part], steps[:, part], reach[part]):
            decide(ray + part.start, triangle)

    if shared:
        sweep(Panorama.around(vertices, triangles, steps), steps, cast_tile)
    else:
        tree = BoxTree(vertices, triangles)
        map_chunks(cast_chunk, len(reach), 8192)


def first_hits(mesh: Mesh, starts: Vectors, steps: Vectors, limits: Values) -> FirstHit:
    """`cast_rays` on checked arrays that are laid out coordinate first."""
    count = len(limits)
    reach, closeness = limits.copy(), np.full(count, -np.inf)
    winner, weights = np.full(count, -1), np.zeros((2, count))

    def record(ray: Indices, triangle: Indices, t: Values, u: Values, v: Values) -> None:
        before = pick(closeness, ray)
        raise_to(closeness, ray, -t)
        best = where(-t == pick(closeness, ray))
        ray, triangle, t, u, v, before = (pick(a, best) for a in (ray, triangle, t, u, v, before))
        # Of equally near triangles, the highest number stands.
        winner[pick(ray, where(-t > before))] = -1
        raise_to(winner, ray, triangle)
        stands = where(triangle == pick(winner, ray))
        ray = pick(ray, stands)
        reach[ray], weights[0, ray], weights[1, ray] = (pick(a, stands) for a in (t, u, v))

    _find(mesh, starts, steps, reach, record)
    return FirstHit(winner, -closeness, *weights)


def every_hit(mesh: Mesh, starts: Vectors, steps: Vectors, limits: Values) -> AllHits:
    """`cast_rays_all` on checked arrays that are laid out coordinate first."""
    found: list[tuple[Array, ...]] = [(np.empty(0, np.intp),) * 2 + (np.empty(0),) * 3]
    _find(mesh, starts, steps, limits, lambda *batch: found.append(batch))
    columns = list(join_columns(found))
    order = np.lexsort((-columns[1], columns[2], columns[0]))
    ray, _, t, u, v = columns = [pick(column, order) for column in columns]
    edge = where(np.minimum(np.minimum(u, v), 1 - u - v) <= _SAME_CROSSING)
    again = (np.diff(ray[edge]) == 0) & (np.diff(t[edge]) <= _SAME_CROSSING * t[edge[1:]])
    return AllHits(*(np.delete(column, edge[1:][again]) for column in columns))


def cast_rays(
    vertices: ArrayLike,
    triangles: ArrayLike,
    origins: ArrayLike,
    directions: ArrayLike,
    t_max: ArrayLike = math.inf,
) -> FirstHit:
    """The first hit of rays (..., 3) on either side of `triangles` (n, 3) of `vertices` (v, 3)."""
    shape, rays = as_rays(origins, directions, t_max)
    return FirstHit(*(restore(shape, a) for a in first_hits(as_mesh(vertices, triangles), *rays)))


def cast_rays_all(
    vertices: ArrayLike,
    triangles: ArrayLike,
    origins: ArrayLike,
    directions: ArrayLike,
    t_max: ArrayLike = math.inf,
) -> AllHits:
    """Every hit, in order. A crossing on a shared edge or vertex is listed once."""
    _, rays = as_rays(origins, directions, t_max)
    return every_hit(as_mesh(vertices, triangles), *rays)
