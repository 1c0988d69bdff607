import numpy as np
import pytest

import oracles
from conecast.core import Cone, area_in_cone, partition_by_cone

UP = Cone((0, 0, 0), (0, 0, 1), np.pi / 4)


def tessellations(rng, size):
    """One square in the XY plane, cut up in several ways."""
    for cuts in (1, 2, 7, 40):
        yield oracles.square(size, cuts=cuts)
        yield oracles.square(size, cuts=cuts, centre=rng.uniform(-0.05, 0.05, 2) * size)


def area(flat, basis, origin, cone):
    return area_in_cone(flat[..., :2] @ np.array(basis, float) + origin, cone).sum()


@pytest.mark.parametrize("half_angle", [1e-5, 0.01, 0.6])
@pytest.mark.parametrize("tilt", [0, 0.7])
def test_ellipse(rng, half_angle, tilt):
    cone, sin, cos = Cone((0, 0, 0), (0, 0, 1), half_angle), np.sin(half_angle), np.cos(half_angle)
    expected = np.pi * np.cos(tilt) ** 2 * sin**2 * cos / (np.cos(tilt) ** 2 - sin**2) ** 1.5
    basis = [(np.cos(tilt), 0, np.sin(tilt)), (0, 1, 0)]
    for size in (8, 14 * half_angle):
        for flat in tessellations(rng, size):
            assert area(flat, basis, (0, 0, 1), cone) == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("basis", "origin", "near", "expected"),
    [
        ([(0, 1, 0), (0.5**0.5, 0, 0.5**0.5)], (-1, 0, 1), 0, 2 / 3 * 2**0.5 * 4),
        ([(0, 1, 0), (0, 0, 1)], (1, 0, 0), 0, 2 * 3**0.5 - np.arccosh(2)),
        ([(0, 1, 0), (0, 0, 1)], (0, 0, 0), 0, 4),
        ([(0, 1, 0), (0, 0, 1)], (1e-9, 0, 0.3), 0, 4),
        ([(0, 1, 0), (0, 0, 1)], (0, 0, 0), 1, 3),
        ([(1, 0, 0), (0, 1, 0)], (0, 0, 2), 0, 4 * np.pi),
        ([(0, 1, 0), (0.5**0.5, 0, 0.5**0.5)], (0, 0, 0), 0, 0),
    ],
    ids=["parabola", "hyperbola", "lines", "nearly lines", "two caps", "in the cap", "tangent"],
)
def test_open_conics_under_a_cap(rng, basis, origin, near, expected):
    for turn in [np.eye(3)] + [oracles.random_matrix(rng, False)[:3, :3] for _ in range(4)]:
        cone = Cone((0, 0, 0), turn[:, 2], np.pi / 4, near, 2)
        for flat in tessellations(rng, 8):
            found = area(flat, np.array(basis) @ turn.T, turn @ origin, cone)
            assert found == pytest.approx(expected, rel=1e-6, abs=1e-6 * (expected == 0))


def test_a_tangent_plane_has_only_the_area_that_rounding_gives_it(rng):
    for _ in range(60):
        turn = oracles.random_matrix(rng, False)[:3, :3]
        cone = Cone((0, 0, 0), turn[:, 2], np.pi / 4, 0, 2)
        squares = [oracles.square(8, centre=rng.uniform(-0.4, 0.4, 2)) for _ in range(20)]
        basis = np.array([(0, 1, 0), (0.5**0.5, 0, 0.5**0.5)]) @ turn.T
        assert area_in_cone(np.array(squares)[..., :2] @ basis, cone).max() < 1e-6


@pytest.mark.parametrize("inradius", [0.5, 0.7, 1 - 1e-12, 1, 1 + 1e-12])
def test_six_crossings_and_their_limits(inradius):
    for turn in np.linspace(0, 2, 50):
        angles = turn + np.arange(3) * 2 * np.pi / 3
        triangle = np.stack(
            [2 * inradius * np.cos(angles), 2 * inradius * np.sin(angles), [1] * 3], 1
        )
        d = min(inradius, 1)
        expected = np.pi - 3 * (np.arccos(d) - d * np.sqrt(1 - d * d))
        assert area_in_cone(triangle, UP) == pytest.approx(expected, rel=1e-9)


def test_grazing_from_outside_has_no_area(rng):
    turns = rng.uniform(0, 7, 3000)
    out, along = (np.stack([np.cos(a), np.sin(a), 0 * a], 1) for a in (turns, turns + np.pi / 2))
    tip = out + np.array([0, 0, 1])
    for triangle in ([tip, tip + along, tip + out], [tip - along, tip + along, tip + out]):
        assert area_in_cone(np.stack(triangle, 1), UP).max() < 1e-12


@pytest.mark.parametrize("half_angle", [0.1, 0.7, 1.5, np.pi / 2])
@pytest.mark.parametrize("capped", [False, True])
def test_random_triangles(rng, half_angle, capped):
    cone, excess = oracles.random_cone(rng, half_angle, capped)
    triangles = rng.normal(size=(4000, 3, 3)) * 2
    found, whole = area_in_cone(triangles, cone), oracles.areas(triangles)
    sampled = (excess(oracles.points_on(triangles[:150], 120)) <= 0).mean(1)
    assert np.abs(found[:150] / whole[:150] - sampled).max() < 0.004

    a, b, c = np.moveaxis(triangles, 1, 0)
    m = a + rng.random((len(a), 1)) * (b - a)
    halves = area_in_cone(np.stack([np.stack([a, m, c], 1), np.stack([m, b, c], 1)]), cone)
    assert halves.sum(0) == pytest.approx(found, rel=1e-7, abs=1e-12)

    parts = partition_by_cone(triangles[:500], cone, 1e-4)
    sizes = oracles.areas(parts.triangles)
    assert np.bincount(parts.source, sizes) == pytest.approx(whole[:500], rel=1e-8)
    assert np.bincount(parts.source, sizes * parts.inside) == pytest.approx(found[:500], abs=2e-3)
    assert excess(parts.triangles[parts.inside]).max() < 1e-9
    assert excess(parts.triangles[~parts.inside].mean(1)).min() > -3e-4
    normals = np.cross(*(parts.triangles[:, k] - parts.triangles[:, 0] for k in (1, 2)))
    assert (normals * np.cross(b - a, c - a)[parts.source]).sum(1).min() > -1e-12


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5])
def test_chords_keep_to_the_tolerance(tolerance):
    parts = partition_by_cone([(-9, -9, 1), (9, -9, 1), (0, 9, 1)], UP, tolerance)
    chords = parts.triangles[parts.inside][:, 1:, :2]
    gaps = 1 - np.linalg.norm(chords.mean(1), axis=1)
    assert tolerance / 4 < gaps.max() <= tolerance


def test_empty_and_flat_input():
    assert area_in_cone([], UP).shape == (0,)
    assert len(partition_by_cone([], UP, 0.1).source) == 0
    assert area_in_cone([(-5, 0, 1), (5, 0, 1), (1, 0, 1)], UP) == 0
    with pytest.raises(ValueError, match="tolerance"):
        partition_by_cone([], UP, 0)
