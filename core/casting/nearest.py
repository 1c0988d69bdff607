"""The triangle of a mesh that is nearest to each of many points."""

import numpy as np

from ..numerics.arrays import barycentric, blend, corners_of, divide, dot, length, pick, raise_to
from ..numerics.parallel import map_chunks
from ..numerics.types import Corners, Indices, Triangles, Values, Vectors
from .box_tree import Box, BoxTree


def distances(points: Vectors, corners: Corners) -> Values:
    weights = barycentric(points, corners)
    best = np.where(weights.min(axis=0) >= 0, length(points - blend(weights, corners)), np.inf)
    for k in range(3):
        offset, edge = points - corners[k], corners[k - 1] - corners[k]
        along = np.clip(divide(dot(offset, edge), dot(edge, edge)), 0, 1)
        best = np.minimum(best, length(offset - along * edge))
    return best


def nearest_triangles(vertices: Vectors, triangles: Triangles, points: Vectors) -> Indices:
    tree, samples = BoxTree(Box.around(pick(vertices, triangles))), pick(vertices, triangles[0])
    winner, closeness = np.zeros(points.shape[1], np.intp), np.full(points.shape[1], -np.inf)

    def search(part: slice) -> None:
        for point, triangle in tree.neighbours(points[:, part], samples):
            point = point + part.start
            corners = corners_of(vertices, pick(triangles, triangle))
            values = -distances(pick(points, point), corners)
            raise_to(closeness, point, values)
            best = values == pick(closeness, point)
            winner[point[best]] = triangle[best]

    map_chunks(search, len(winner), 4096)
    return winner
