import numpy as np

import oracles
from conecast.core.casting.nearest import nearest_triangles


def test_agrees_with_minimising_over_every_triangle(rng):
    triangles = rng.normal(size=(70, 1, 3)) + rng.normal(size=(70, 3, 3)) * 0.4
    points = rng.normal(size=(40, 3)) * 1.5
    each = points.repeat(70, axis=0)
    distances = oracles.least_on_triangles(
        lambda at: np.linalg.norm(at - each, axis=1), np.tile(triangles, (40, 1, 1))
    )
    found = nearest_triangles(triangles.reshape(-1, 3).T, np.arange(210).reshape(-1, 3).T, points.T)
    assert np.array_equal(found, distances.reshape(40, 70).argmin(1))
