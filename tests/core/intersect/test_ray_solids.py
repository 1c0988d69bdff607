import numpy as np
import pytest

import oracles
from conecast.core import Cone, box_planes, frustum_planes, mesh_planes, ray_cone, ray_convex

INF = np.inf


def check_spans(result, origins, directions, excess):
    """Compare with points along each ray, and the normals with the gradient."""
    t = np.linspace(0.001, 12, 400)
    values = excess(origins[:, None] + t[:, None] * directions[:, None])
    claimed = (result.t_enter[:, None] <= t) & (t <= result.t_exit[:, None])
    assert claimed.any(1).sum() > 5
    assert np.array_equal(claimed[np.abs(values) > 1e-9], values[np.abs(values) > 1e-9] < 0)
    for t, normals in ((result.t_enter, result.normal_enter), (result.t_exit, result.normal_exit)):
        on = result.hit & (t > 0) & (t < 100)
        points = origins[on] + t[on, None] * directions[on]
        assert np.abs(excess(points)).max(initial=0) < 1e-9
        slope = excess(points[:, None] + 1e-8 * np.eye(3)) - excess(
            points[:, None] - 1e-8 * np.eye(3)
        )
        assert normals[on] == pytest.approx(
            slope / np.linalg.norm(slope, axis=1)[:, None], abs=1e-4
        )


@pytest.mark.parametrize("half_angle", [0.05, 0.7, 1.5, np.pi / 2])
@pytest.mark.parametrize("capped", [False, True])
def test_random_rays_on_cones(rng, half_angle, capped):
    cone, excess = oracles.random_cone(rng, half_angle, capped)
    origins, directions = rng.normal(size=(2, 3000, 3))
    check_spans(ray_cone(origins, directions, cone), origins, directions, excess)


@pytest.mark.parametrize(
    ("origin", "direction", "span"),
    [
        ((0, 0, 1), (1, 0, 0), (0, 1)),
        ((0, 0, -2), (0, 0, 1), (2, INF)),
        ((0, 0, 2), (0, 0, -1), (0, 2)),
        ((0, 0, 0), (0, 0.1, 1), (0, INF)),
        ((0, 0, 0), (1, 0, 0), (0, 0)),
        ((-1, 0, 0), (1, 0, 0), (1, 1)),
        ((-1, 0, -1), (1, 0, 1), (1, INF)),
        ((2, 0, 2), (-1, 0, -1), (0, 2)),
        ((2, 0, 2), (1, 0, 1), (0, INF)),
        ((-2, 0, 0), (1, 0, 1), (1, INF)),
        ((0, 0, 2), (1, 0, 1), (0, INF)),
        ((0, 0, 2), (-1, 0, -1), (0, 1)),
        ((1, -3, 1), (0, 1, 0), (3, 3)),
        ((2, 0, 0), (1, 0, 1), None),
        ((-3, 0, -3.5), (1, 0, 1), None),
        ((0, 1, 0), (1, 0, 1), None),
        ((-5, 0, -1), (1, 0, 0), None),
        ((0, 0, -1), (0, 0, -1), None),
    ],
)
def test_special_rays(rng, origin, direction, span):
    for turn in [np.eye(3)] + [oracles.random_matrix(rng, False)[:3, :3] for _ in range(20)]:
        result = ray_cone(turn @ origin, turn @ direction, Cone((0, 0, 0), turn[:, 2], np.pi / 4))
        assert result.hit == (span is not None)
        assert (result.t_enter, result.t_exit) == pytest.approx(span or (INF, INF), abs=1e-6)


def test_a_narrow_cone_keeps_its_digits():
    result = ray_cone((-1, 0, 1), (1, 0, 0), Cone((0, 0, 0), (0, 0, 1), 1e-5))
    assert result.t_exit - result.t_enter == pytest.approx(2 * np.tan(1e-5), rel=1e-9, abs=0)


def test_cone_normals_and_t_max():
    cone = Cone((0, 0, 0), (0, 0, 1), np.pi / 4, far=3)
    result = ray_cone((0, 0, -1), (0, 0, 2), cone, t_max=[0.4, 1, 9])
    assert result.t_exit.tolist() == pytest.approx([INF, 1, 2])
    assert result.normal_enter[2] == pytest.approx([0, 0, -1])
    assert result.normal_exit.tolist() == [[0, 0, 0], [0, 0, 0], [0, 0, 1]]
    assert ray_cone([], [], cone).normal_enter.shape == (0, 3)


def test_random_rays_on_a_sheared_box(rng):
    matrix = oracles.random_matrix(rng)
    inverse = np.linalg.inv(matrix)
    origins, directions = rng.normal(size=(2, 2000, 3)) * 1.5
    planes = box_planes([-1] * 3, [1] * 3, matrix)
    result = ray_convex(origins, directions, planes)
    check_spans(
        result,
        origins,
        directions,
        lambda points: np.abs(points @ inverse[:3, :3].T + inverse[:3, 3]).max(-1) - 1,
    )
    assert planes[result.plane_exit[result.hit], :3] == pytest.approx(
        result.normal_exit[result.hit]
    )


def test_box_cases():
    planes = box_planes((0, 0, 0), (1, 2, 3))
    result = ray_convex(
        [(-1, 1, 1), (0.5, 1, 1), (-1, 2, 1), (-1, 2.1, 1), (2, 1, 1)], (1, 0, 0), planes
    )
    assert result.hit.tolist() == [True, True, True, False, False]
    assert result.t_enter[:3].tolist() == [1, 0, 1]
    assert result.plane_enter.tolist() == [0, -1, 0, -1, -1]
    assert result.plane_exit.tolist() == [1, 1, 1, -1, -1]
    assert ray_convex((-1, 1, 1), (1, 0, 0), planes, t_max=1.5).t_exit == 1.5
    assert ray_convex((-1, 1, 1), (1, 0, 0), [planes, planes * 2]).t_exit.tolist() == [2, 2]
    assert ray_convex((0, 0, 0), (0, 0, -1), [(0, 0, 1, -1)]).t_exit == INF
    assert ray_convex([], [], planes).hit.shape == (0,)


def test_frustum():
    planes = frustum_planes(np.eye(4), (-1, 0.5, -1, 1), 1, 10)
    result = ray_convex([(0, 0, 0), (-9, 0, -4)], [(0, 0, -1), (1, 0, 0)], planes)
    assert result.t_enter == pytest.approx([1, 5])
    assert result.t_exit == pytest.approx([10, 11])


def test_planes_of_a_mesh(rng):
    vertices, faces = oracles.sphere(2)
    directions = rng.normal(size=(200, 3))
    result = ray_convex((5, 5, 5), directions, mesh_planes(vertices + 5, faces[:, ::-1]))
    assert result.t_exit == pytest.approx(oracles.distances(0, directions, vertices[faces]).min(1))
    with pytest.raises(ValueError, match="Bowl is open"):
        mesh_planes(vertices, faces[1:], "Bowl")
    with pytest.raises(ValueError, match="Sheet is flat"):
        mesh_planes(vertices * [1, 1, 0], faces, "Sheet")
    vertices[0] *= 0.8
    with pytest.raises(ValueError, match="Dented is concave"):
        mesh_planes(vertices, faces, "Dented")
