"""Rays against a mesh, watertight.

The sweep and the tree only propose pairs. One test decides them, from the ray and the triangle
alone, so a ray's answer does not depend on its batch.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import (
    corners_of,
    dot,
    doubled_normal,
    join_columns,
    pick,
    raise_to,
    run_starts,
    where,
)
from ..numerics.inputs import as_mesh, as_rays, restore
from ..numerics.parallel import map_chunks
from ..numerics.types import Array, Indices, Mesh, Values, Vectors
from .box_tree import Box, BoxTree
from .sweep import sweep
from .tile import Tile
from .views import Panorama
from .watertight import watertight

# Hits this close to an edge, and to each other along the ray, are one crossing.
_SAME_CROSSING = 1e-9
# Proposals reach this share beyond the best hit so far, so that ties are all seen.
_OVERREACH = 1e-6
# Takes the place of zero in a divisor, and leaves room to scale the result.
_NO_REACH = 1e-200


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


# Another caster, which may leak. It gives the first triangle of each ray or -1, and its distance.
Cast = Callable[[Mesh, Vectors, Vectors], tuple[Indices, Values]]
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
        hit, t, u, v = watertight(corners, pick(steps, ray))
        found = where(hit & (t <= pick(reach, ray)))
        record(*(pick(a, found) for a in (ray, triangle, t, u, v)))

    def cast_tile(tile: Tile) -> None:
        def floor_of(rays: Indices) -> Values:
            limit = pick(reach, pick(tile.numbers, rays)) * (1 + _OVERREACH)
            return pick(tile.scale, rays) / np.maximum(limit, _NO_REACH)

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
        tree = BoxTree(Box.around(pick(vertices, triangles)))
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


def every_hit(
    mesh: Mesh, starts: Vectors, steps: Vectors, limits: Values, objects: Indices | None = None
) -> AllHits:
    """`cast_rays_all` on checked arrays. `objects` tells whose each triangle is."""
    found = [AllHits(*np.empty((2, 0), np.intp), *np.empty((3, 0)))]
    _find(mesh, starts, steps, limits, lambda *batch: found.append(AllHits(*batch)))
    hits = join_columns(found)
    order = np.lexsort((-hits.triangle, hits.t, hits.ray))
    hits = AllHits(*(pick(column, order) for column in hits))
    repeated = _repeated(mesh, steps, hits, objects)
    return AllHits(*(np.delete(column, repeated) for column in hits))


def _repeated(mesh: Mesh, steps: Vectors, hits: AllHits, objects: Indices | None) -> Indices:
    """The hits that only repeat an earlier one, on a neighbour across an edge or a vertex.

    Where two solids touch, the ray leaves one and enters the other, and both hits stand.
    """
    edge = where(np.minimum(np.minimum(hits.u, hits.v), 1 - hits.u - hits.v) <= _SAME_CROSSING)
    ray, triangle, t = (pick(column, edge) for column in hits[:3])
    fresh = run_starts(ray)
    fresh[1:] |= np.diff(t) > _SAME_CROSSING * t[1:]
    numbers = pick(mesh.triangles, triangle)
    leaves = dot(doubled_normal(corners_of(mesh.vertices, numbers)), pick(steps, ray)) > 0
    sides = leaves + (0 if objects is None else 2 * pick(objects, triangle))
    # A hit repeats another of its crossing that has the same side or one of the same vertices.
    marks = np.vstack([numbers, -1 - sides]).T
    keys = fresh.cumsum()[:, None] * (np.ptp(marks) + 1 if len(edge) else 0) + marks
    _, first, which = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    return edge[
        (pick(first // 4, which).reshape(-1, 4) < np.arange(len(edge))[:, None]).any(axis=1)
    ]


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
