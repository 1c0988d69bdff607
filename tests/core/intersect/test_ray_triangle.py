import numpy as np
import pytest

import oracles
from conecast.core import interpolate, interpolate_normals, point_in_triangle_2d, ray_triangle

FLAT = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0)], float)
methods = pytest.mark.parametrize("method", ["moller_trumbore", "plane"])


@methods
@pytest.mark.parametrize("scale", [1, 2.0**-30, 2.0**30])
def test_agrees_with_fractions_on_edges_too(rng, method, scale):
    # Small whole numbers put many rays exactly on edges, vertices and planes.
    origins, triangles = rng.integers(-2, 3, (1200, 3)), rng.integers(-2, 3, (1200, 3, 3))
    directions = triangles.sum(1) * rng.integers(0, 2, (1200, 1)) + rng.integers(-1, 2, (1200, 3))
    directions[~directions.any(1)] = 1
    result = ray_triangle(origins * scale, directions * scale, triangles * scale, method)
    exact = [oracles.exact_hit(*case) for case in zip(origins, directions, triangles, strict=True)]
    assert result.hit.tolist() == [hit is not None for hit in exact]
    expected = np.array([hit for hit in exact if hit], float)
    assert (expected[:, 1:] == 0).sum() > 20
    assert np.stack(result[1:], 1)[result.hit] == pytest.approx(expected, abs=1e-12)


@methods
def test_sides_and_limits(method):
    origins, directions = [(0.2, 0.3, 2), (0.2, 0.3, -2)], [(0, 0, -4), (0, 0, 4)]
    assert ray_triangle(origins, directions, FLAT, method).t.tolist() == [0.5, 0.5]
    assert ray_triangle(origins, directions, FLAT, method, two_sided=False).hit.tolist() == [1, 0]
    assert ray_triangle(origins, directions, FLAT, method, t_max=[0.5, 0.49]).hit.tolist() == [1, 0]
    assert not ray_triangle(origins, directions[::-1], FLAT, method).hit.any()


def test_broadcasting_and_bad_input():
    assert ray_triangle(np.ones((4, 1, 3)), (0, 0, 1), np.ones((5, 3, 3))).t.shape == (4, 5)
    assert ray_triangle([], (0, 0, 1), FLAT).hit.shape == (0,)
    for cause, arguments in {
        "zero vector": ((0, 0, 0), (0, 0, 0), FLAT),
        "origins must have shape": ((0, 0), (0, 0, 1), FLAT),
        "do not broadcast": (np.ones((2, 3)), np.ones((3, 3)), FLAT),
        "method": ((0, 0, 0), (0, 0, 1), FLAT, "fast"),
        "t_max": ((0, 0, 0), (0, 0, 1), FLAT, "plane", -1),
    }.items():
        with pytest.raises(ValueError, match=cause):
            ray_triangle(*arguments)


def test_interpolation(rng):
    triangles = rng.normal(size=(50, 3, 3))
    aims = np.einsum("nk,nkc->nc", rng.dirichlet([1, 1, 1], 50), triangles)
    hit = ray_triangle((0, 0, 0), aims, triangles)
    assert interpolate(triangles, hit.u, hit.v) == pytest.approx(aims)
    assert interpolate([[1], [2], [4]], 0.5, 0.25) == pytest.approx([2.25])
    assert interpolate_normals(np.eye(3), 0.5, 0.5) == pytest.approx([0, 0.5**0.5, 0.5**0.5])


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (2.0**-40, 0), (1, 2.0**30)])
def test_point_in_triangle_agrees_with_fractions(rng, scale, offset):
    points, triangles = rng.integers(-2, 3, (1500, 2)), rng.integers(-3, 4, (1500, 3, 2))
    result = point_in_triangle_2d(points * scale + offset, triangles * scale + offset)
    exact = [
        oracles.exact_hit((*point, 1), (0, 0, -1), np.pad(triangle, ((0, 0), (0, 1))))
        for point, triangle in zip(points, triangles, strict=True)
    ]
    assert result.hit.tolist() == [hit is not None for hit in exact]
    expected = np.array([hit[1:] for hit in exact if hit], float)
    assert np.stack(result[1:], 1)[result.hit] == pytest.approx(expected, abs=1e-12)


def test_point_outside_still_has_coordinates():
    assert point_in_triangle_2d((2, -1), FLAT[:, :2]) == (False, 2, -1)
    assert point_in_triangle_2d([], FLAT[:, :2]).hit.shape == (0,)
