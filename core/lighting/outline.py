"""The curve along which a beam's surface meets triangles."""

from collections import defaultdict

import numpy as np

from ..meshes.soup import Soup
from ..numerics.arrays import dot, length, pick, where
from ..numerics.types import Array, Indices, Segments, Triangles, Values, Vectors

# Ends this close, as a share of their distance from the apex, are one point.
_WELD = 1e-7
_SLANT = np.array([0.5377, 0.6831, 0.4943])


def rim_segments(soup: Soup, triangles: Triangles, tolerance: float) -> tuple[Array, Array]:
    """Segments (2 ends, 3, m) on these triangles, and the placement that each is on.

    `tolerance` is a share of the beam's radius.
    """

    def allowed(points: Vectors, _: Indices) -> Values:
        return tolerance * np.maximum(soup.beam.radius_at(points), 1e-6 * length(points))

    polygons = soup.sections_of(soup.on_edge(triangles)[1]).flattened(allowed)
    rim = where(polygons.rim & (polygons.points != polygons.ends).any(axis=0))
    ids = soup.ids[soup.crossed[polygons.owner[rim]]]
    return pick(np.array([polygons.points, polygons.ends]), rim), soup.world.placement_of(ids)


def _weld(points: Vectors) -> tuple[Array, Array]:
    """The distinct points, and the number that each of `points` has among them."""
    order = dot(_SLANT, points).argsort()
    ordered = pick(points, order)
    fresh = np.ones(len(order), bool)
    fresh[1:] = length(np.diff(ordered)) > _WELD * length(ordered[:, 1:])
    numbers = np.empty(len(order), np.intp)
    numbers[order] = fresh.cumsum() - 1
    return ordered[:, fresh], numbers


def join_segments(segments: Segments) -> list[tuple[Array, bool]]:
    """Chain segments into polylines (3, k), each with whether it is closed."""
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
            lines.append((points[:, chain[:-1] if closed else chain], closed))
    return lines
