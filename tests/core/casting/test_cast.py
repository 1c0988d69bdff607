import numpy as np
import pytest

import oracles
from conecast.core import cast_rays, cast_rays_all
from conecast.core.casting.fan import fan_directions


def as_mesh(triangles):
    return triangles.reshape(-1, 3), np.arange(3 * len(triangles)).reshape(-1, 3)


def clutter(rng, count):
    sizes = rng.choice([0.02, 0.2, 2], (count, 1, 1), p=[0.5, 0.45, 0.05])
    triangles = rng.normal(size=(count, 1, 3)) + rng.normal(size=(count, 3, 3)) * sizes
    triangles[:30, 2] = triangles[:30, 1] + 0.01 * rng.normal(size=(30, 3))
    return triangles


@pytest.mark.parametrize("rays", ["everywhere", "narrow", "clustered", "many origins"])
def test_agrees_with_brute_force(rng, rays):
    triangles = clutter(rng, 700)
    directions = rng.normal(size=(5000, 3))
    origins = rng.normal(size=(5000, 3)) if rays == "many origins" else np.array([0.1, 0.2, 0.3])
    if rays == "narrow":
        directions += 9
    if rays == "clustered":
        directions[500:] += 3000
    expected = oracles.distances(origins, directions, triangles)
    first = cast_rays(*as_mesh(triangles), origins, directions)
    assert first.t == pytest.approx(expected.min(1), rel=1e-8)
    assert np.array_equal(first.triangle, np.where(first.t < np.inf, expected.argmin(1), -1))

    limit = np.median(first.t) * 2
    every = cast_rays_all(*as_mesh(triangles), origins, directions, t_max=limit)
    assert len(every.t) == (expected <= limit).sum()
    assert every.t == pytest.approx(expected[every.ray, every.triangle], rel=1e-8)
    assert np.array_equal(np.lexsort((every.t, every.ray)), np.arange(len(every.t)))
    points = np.einsum(
        "kn,nkc->nc", [1 - every.u - every.v, every.u, every.v], triangles[every.triangle]
    )
    starts = np.broadcast_to(origins, directions.shape)[every.ray]
    assert np.allclose(points, starts + every.t[:, None] * directions[every.ray])


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-5, 0), (1, 1e6), (1e-5, 1e6)])
@pytest.mark.parametrize("spread", [0, 0.1])
@pytest.mark.parametrize("centred", [False, True])
def test_no_ray_escapes_a_closed_mesh(rng, scale, offset, spread, centred):
    vertices, faces = oracles.sphere(4)
    vertices = vertices * scale + offset
    a, b = vertices[faces[:, 0]], vertices[faces[:, 1]]
    aims = np.vstack([vertices, (a + b) / 2, a + rng.random((len(a), 1)) * (b - a)])
    origins = (0.0 if centred else 0.17) + spread * rng.uniform(-1, 1, aims.shape)
    origins = origins * scale + offset
    assert cast_rays(vertices, faces, origins, aims - origins).t == pytest.approx(1, rel=1e-4)
    every = cast_rays_all(vertices, faces, origins, aims - origins)
    assert np.array_equal(every.ray, np.arange(len(aims)))


def test_a_ray_alone_gets_the_same_answer(rng):
    vertices, faces = oracles.sphere(3)
    origins = np.zeros_like(vertices)
    shared = cast_rays(vertices, faces, origins, vertices)
    origins[-1] = 0.1
    mixed = cast_rays(vertices, faces, origins, vertices)
    for ray in range(0, len(vertices) - 1, 3):
        alone = cast_rays(vertices, faces, origins[ray], vertices[ray])
        assert alone == tuple(a[ray] for a in shared) == tuple(a[ray] for a in mixed)


def test_stacked_layers(rng):
    layers = np.concatenate([oracles.square(9, z, 12) for z in rng.permutation(60) + 1.0])
    directions = np.column_stack([rng.uniform(-0.07, 0.07, (40_000, 2)), np.ones(40_000)])
    assert np.allclose(cast_rays(*as_mesh(layers), (0, 0, 0), directions).t, 1)
    assert cast_rays_all(*as_mesh(layers), (0, 0, 0), (0, 0, 1)).t == pytest.approx(range(1, 61))


def test_an_origin_on_the_surface_and_t_max():
    mesh = as_mesh(oracles.square(2))
    assert cast_rays(*mesh, (0.5, 0.2, 0), [(0, 0, 1), (1, 0, -1)]).t.tolist() == [0, 0]
    assert cast_rays(*mesh, (0.5, 0.2, 2), (0, 0, -1), t_max=[2, 1.9]).t.tolist() == [2, np.inf]
    assert cast_rays(*mesh, (-5, 0, 0), (1, 0, 0)).triangle == -1


def test_empty_and_bad_input():
    vertices, faces = oracles.sphere(0)
    assert cast_rays([], [], (0, 0, 0), np.ones((2, 4, 3))).triangle.tolist() == [[-1] * 4] * 2
    assert cast_rays(vertices, faces, (0, 0, 0), []).t.shape == (0,)
    assert cast_rays_all(vertices, faces, (0, 0, 0), []).t.shape == (0,)
    for cause, bad in {
        "from 0 to 5": faces + 1,
        "integer": faces / 2,
        "shape": faces[:, :2],
    }.items():
        with pytest.raises(ValueError, match=cause):
            cast_rays(vertices, bad, (0, 0, 0), (0, 0, 1))


def test_agrees_with_embree(rng):
    scenes = pytest.importorskip("embreex.rtcore_scene")
    from embreex.mesh_construction import TriangleMesh

    triangles = clutter(rng, 4000).astype(np.float32)
    scene = scenes.EmbreeScene()
    TriangleMesh(scene, triangles)
    directions = rng.normal(size=(40_000, 3)).astype(np.float32)
    for origins in (np.zeros_like(directions), np.roll(directions, 1, axis=0)):
        ours = cast_rays(*as_mesh(triangles), origins, directions).triangle
        # Embree works in single precision, and misjudges a few rays next to edges.
        assert (ours != scene.run(origins, directions)).mean() < 5e-4


@pytest.mark.parametrize("half_angle", [1e-4, 1, np.pi])
def test_a_fan_is_even_in_solid_angle(half_angle):
    directions = fan_directions(np.array([0, 2.0, 0]), half_angle, 10_000)
    angles = np.arctan2(np.hypot(directions[0], directions[2]), directions[1])
    assert angles.max() <= half_angle
    expected = (np.sin(half_angle / 4) / np.sin(half_angle / 2)) ** 2
    assert (angles < half_angle / 2).mean() == pytest.approx(expected, abs=1e-3)
    assert (directions[0] > 0).mean() == pytest.approx(0.5, abs=2e-3)


def test_a_ray_in_a_triangles_plane_never_hits_a_point_off_it(rng):
    triangles = rng.integers(-4, 5, (1500, 3, 3)).astype(float)
    triangles[0] = (3, -1, -2), (-2, 1, 1), (4, 0, -4)
    weights = rng.integers(-3, 4, (2, 1500, 2))
    origins, ends = triangles[:, 0] + np.einsum(
        "snk,nkc->snc", weights, triangles[:, 1:] - triangles[:, :1]
    )
    origins[0], ends[0] = (1, 1, -2), (-1, 4, -3)
    for triangle, origin, step in zip(triangles, origins, ends - origins, strict=True):
        if step.any():
            assert oracles.exact_hit(origin, step, triangle) is None
            assert cast_rays(triangle, [(0, 1, 2)], origin, step).triangle == -1
