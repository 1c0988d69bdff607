import numpy as np
import pytest

import oracles
from conecast.core import Cone, triangles_inside_cone, triangles_touch_cone

ANGLES = [1e-5, 0.01, 0.5, 1.2, np.pi / 2 - 1e-7, np.pi / 2]
# The side of this cone passes through (3, 0, 4).
WHOLE_NUMBERS = np.arctan2(3, 4)
TOUCHING = {
    "vertex on the side": [(3, 0, 4), (9, 1, 4), (9, -1, 4)],
    "edge tangent": [(3, -5, 4), (3, 7, 4), (9, 0, 4)],
    "face tangent": [(3, -5, 4), (3, 5, 4), (6, 0, 8)],
    "edge along the side": [(3, 0, 4), (6, 0, 8), (9, 0, 0)],
    "vertex at the apex": [(0, 0, 0), (5, 0, -1), (5, 5, -1)],
    "edge through the apex": [(-2, 0, 0), (3, 0, 0), (4, 0, -7)],
    "face through the apex": [(-2, -2, 0), (5, -1, 0), (0, 4, 0)],
    "segment tangent": [(3, -5, 4), (3, 7, 4), (3, 1, 4)],
    "point on the side": [(3, 0, 4)] * 3,
}


@pytest.mark.parametrize("half_angle", ANGLES)
@pytest.mark.parametrize("capped", [False, True])
def test_agrees_with_convex_minimisation(rng, half_angle, capped):
    cone, excess = oracles.random_cone(rng, half_angle, capped)
    triangles = rng.normal(size=(1500, 1, 3)) + rng.normal(size=(1500, 3, 3)) * rng.choice(
        [0.3, 2, 6], (1500, 1, 1)
    )
    triangles[:100, 2] = triangles[:100, :2].mean(axis=1)
    least = oracles.least_on_triangles(excess, triangles)
    clear = np.abs(least) > 1e-6
    assert clear.mean() > 0.9 and (least < 0).sum() > 30
    assert np.array_equal(triangles_touch_cone(triangles, cone)[clear], least[clear] < 0)
    assert np.array_equal(triangles_inside_cone(triangles, cone), (excess(triangles) <= 0).all(1))


@pytest.mark.parametrize("case", TOUCHING)
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-6, 0), (1e6, 0), (1, 1e5), (0.1, 1e5)])
def test_touching_counts_and_a_hair_away_does_not(rng, case, scale, offset):
    for turn in [np.eye(3)] + [oracles.random_matrix(rng, False)[:3, :3] for _ in range(10)]:
        cone = Cone([offset] * 3, turn[:, 2], WHOLE_NUMBERS)
        away = np.array(TOUCHING[case]) - [0, 0, 1e-7]
        both = np.array([TOUCHING[case], away]) * scale @ turn.T + offset
        assert triangles_touch_cone(both, cone).tolist() == [True, False]


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e6, 0), (1, 1e5)])
def test_scale_and_offset_change_nothing(rng, scale, offset):
    triangles = rng.normal(size=(20_000, 3, 3))
    expected = triangles_touch_cone(triangles, Cone((0, 0, 0), (1, 2, 3), 0.3, 0.2, 1.5))
    cone = Cone([offset] * 3, (1, 2, 3), 0.3, 0.2 * scale, 1.5 * scale)
    assert np.array_equal(triangles_touch_cone(triangles * scale + offset, cone), expected)


def test_a_triangle_pierced_behind_the_apex_is_a_miss():
    cone = Cone((0, 0, 0), (0, 0, 1), np.radians(30))
    assert not triangles_touch_cone([(-4, -4, -3), (4, -4, -3), (0, 4, 1)], cone)


def test_the_axis_in_the_triangles_plane():
    cone = Cone((0, 0, 0), (0, 0, 1), 0.1)
    across, beside = [(-5, 0, 1), (5, 0, 1), (5, 0, 3)], [(1, 0, 1), (5, 0, 1), (5, 0, 3)]
    assert triangles_touch_cone([across, beside], cone).tolist() == [True, False]


def test_a_triangle_that_only_cuts_the_rim_of_the_cap():
    cone = Cone((0, 0, 0), (0, 0, 1), np.pi / 4, far=1)
    wall = np.array([(0, -50, -50), (0, 50, -50), (0, 0, 50)])
    walls = [wall + np.array([x, 0, 0]) for x in (0.99, 1, 1.01)]
    assert triangles_touch_cone(walls, cone).tolist() == [True, True, False]


def test_shapes():
    cone = Cone((0, 0, 0), (0, 0, 1), 1)
    assert triangles_touch_cone(np.zeros((2, 5, 3, 3)), cone).shape == (2, 5)
    assert triangles_touch_cone([], cone).shape == (0,)
    with pytest.raises(ValueError, match=r"triangles must have shape \(\.\.\., 3, 3\)"):
        triangles_touch_cone(np.zeros((4, 3)), cone)
    with pytest.raises(ValueError, match="finite"):
        triangles_touch_cone(np.full((3, 3), np.nan), cone)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Cone((0, 0, 0), (0, 0, 1), 0), "half_angle"),
        (lambda: Cone((0, 0, 0), (0, 0, 1), 30), "radians"),
        (lambda: Cone((0, 0, 0), (0, 0, 1), np.nan), "half_angle"),
        (lambda: Cone((0, 0, 0), (0, 0, 0), 1), "axis"),
        (lambda: Cone((0, 0), (0, 0, 1), 1), "apex"),
        (lambda: Cone((0, 0, 0), (0, 0, 1), 1, near=2, far=1), "near < far"),
        (lambda: Cone.from_matrix(np.diag([1, 0, 1, 1]), 1), "invertible"),
        (lambda: Cone.from_matrix(np.eye(3), 1), "matrix"),
    ],
)
def test_bad_cones_name_the_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
