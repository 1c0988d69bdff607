"""Exact regions, against polygon clipping by Shapely and against closed forms."""

import itertools
import tracemalloc

import numpy as np
import pytest

import oracles
from conecast.core import Cone
from conecast.core.lighting.coverage import measure_coverage
from conecast.core.lighting.light import Light, Options
from conecast.core.lighting.lighting import Lighting
from conecast.core.lighting.outline import borders, join_segments
from conecast.core.meshes.world import Shape, World
from conecast.core.solids.beam import Beam

QUADS = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]


def box(low, high, turn=0.0):
    corners = np.array(list(itertools.product(*zip(low, high, strict=True))), float)
    centre = corners.mean(0)
    flat = ((corners - centre) @ (1, 1j, 0)) * np.exp(1j * turn)
    corners[:, 0], corners[:, 1] = centre[0] + flat.real, centre[1] + flat.imag
    return corners[np.array(QUADS)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)]


def room(rng, aligned):
    """Furniture on the floor, pillars through it, loose panels and a rug in the floor's plane."""

    def draw(low, high, size=None):
        values = rng.uniform(low, high, size)
        return np.round(values * 2) / 2 if aligned else values

    parts = [box((-4, -3, 0), (4, 3, 3)), oracles.square(2, centre=draw(-1, 1, 2))]
    for k in range(6):
        low, size = draw(-2.5, 1.5, 2), draw(0.4, 1.5, 3)
        bottom, top = (-1, 4) if k == 0 else (0, size[2])
        parts.append(box((*low, bottom), (*(low + size[:2]), top), 0 if aligned else rng.random()))
    panels = draw(-1.5, 1.5, (4, 3, 3)) + np.array([0, 0, 1.5])
    return np.concatenate([*parts, panels[oracles.areas(panels) > 0]]), draw(-2, 2, (3, 3)) / (
        1,
        1,
        4,
    )


def lighting_of(triangles, beams, shared=True, **options):
    points, numbers = triangles.reshape(-1, 3), np.arange(3 * len(triangles))
    if shared:
        points, numbers = np.unique(points, axis=0, return_inverse=True)
    shape = Shape(points.T.copy(), numbers.reshape(-1, 3).T.astype(np.int32))
    zero, yes = np.zeros(1, int), np.ones(1, bool)
    world = World([shape], zero, np.eye(4)[None], zero, len(triangles))
    lights = [Light(f"L{k}", beam, yes, yes, 100) for k, beam in enumerate(beams)]
    return Lighting(world, lights, Options(**options))


def measure(lighting):
    return measure_coverage(lighting, np.zeros(lighting.world.slot_count, int), 1)


def clipped(polygon, heights):
    """Sutherland and Hodgman, for the part where `heights` are positive."""
    kept = []
    for k in range(len(polygon)):
        a, b = heights[k - 1], heights[k]
        if a * b < 0:
            kept.append(polygon[k - 1] + (polygon[k] - polygon[k - 1]) * a / (a - b))
        if b >= 0:
            kept.append(polygon[k])
    return np.array(kept).reshape(-1, 3)


def lit_polygon(shapely, triangle, triangles, source, parallel):
    """In the triangle's (u, v). `source` is a position, or the way to a sun."""
    a, b, c = triangle
    basis = np.array([b - a, c - a, source if parallel else source - a]).T
    if abs(np.linalg.det(basis)) < 1e-9:
        return shapely.Polygon()
    shadows = []
    for polygon in (triangles - a) @ np.linalg.inv(basis).T:
        polygon = clipped(polygon, polygon[:, 2] - 1e-9)
        for plane in ((1, 0, 0, 0), (0, 1, 0, 0), (-1, -1, 0 if parallel else -1, 1)):
            polygon = clipped(polygon, polygon @ plane[:3] + plane[3])
        if len(polygon) > 2:
            flat = polygon[:, :2] / (1 if parallel else 1 - polygon[:, 2:])
            shadows.append(shapely.MultiPoint(flat).convex_hull)
    dark = shapely.union_all([s for s in shadows if s.area > 1e-14], grid_size=1e-11)
    return shapely.Polygon([(0, 0), (1, 0), (0, 1)]).difference(dark, grid_size=1e-11)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("aligned", [False, True])
def test_random_rooms_against_shapely(seed, aligned):
    shapely, rng = pytest.importorskip("shapely"), np.random.default_rng(seed)
    triangles, places = room(rng, aligned)
    places, parallel = places[:2] + np.array([0.25, 0.25, 2.25]), seed % 3 == 2
    if parallel:
        triangles = np.delete(triangles, [10, 11], axis=0)
        matrices = np.tile(np.eye(4), (2, 1, 1))
        matrices[:, :3, 2] = places
    beams = list(map(Beam.of_direction, matrices) if parallel else map(Beam.of_point, places))
    first, second = (
        np.array([lit_polygon(shapely, t, triangles, place, parallel) for t in triangles])
        for place in places
    )
    shares = 2 * shapely.area(shapely.union(first, second, grid_size=1e-11))
    overlap = 2 * shapely.area(shapely.intersection(first, second, grid_size=1e-11))
    areas = oracles.areas(triangles)
    found = measure(lighting_of(triangles, beams, shared=seed % 2))
    assert found.share == pytest.approx(shares, abs=1e-5)
    assert found.together.area == pytest.approx(shares @ areas, rel=1e-6)
    assert found.together.overlap == pytest.approx(overlap @ areas, rel=1e-6, abs=1e-6)
    assert np.array_equal(lighting_of(triangles, beams).count, found.counts)
    assert found.counts[shares > 1e-4].all() and not found.counts[shares < 1e-7].any()


def test_a_spot_in_a_room_against_shapely(rng):
    shapely = pytest.importorskip("shapely")
    triangles, _ = room(rng, False)
    apex, expected = np.array([0.3, 0.1, 2.9]), 0
    for floor in triangles[8:10]:
        polygon = lit_polygon(shapely, floor, triangles, apex, False)
        polygon = shapely.transform(
            polygon, lambda uv, f=floor: f[0, :2] + uv @ (f[1:] - f[0])[:, :2]
        )
        expected += polygon.intersection(
            shapely.Point(apex[:2]).buffer(2.9 * np.tan(0.8), 2000)
        ).area
    found = measure(lighting_of(triangles, [Beam.of_cone(Cone(apex, (0, 0, -1), 0.8))]))
    assert found.share[8:10].sum() * 24 == pytest.approx(expected, rel=1e-5)


def test_a_slit_of_a_fifth_of_a_millimetre():
    roofs = [oracles.square(10, 2, centre=(side * 5.0001, 0)) for side in (-1, 1)]
    triangles = np.concatenate([oracles.square(10), *roofs])
    found = measure(lighting_of(triangles, [Beam.of_cone(Cone((0, 0, 4), (0, 0, -1), np.pi / 6))]))
    assert found.share[:2].sum() * 50 == pytest.approx(4e-4 * 8 * np.tan(np.pi / 6), rel=1e-3)


def test_borders_are_the_edge_of_a_shadow_alone():
    triangles = np.concatenate([oracles.square(10, cuts=3), oracles.square(1, 2, 2)])
    lighting = lighting_of(triangles, [Beam.of_point((0.3, 0.1, 4))])
    ((points, closed),) = join_segments(
        borders(lighting.world, lighting.overlay, np.arange(26)).ends
    )
    assert closed and np.abs(points.T + np.array([0.3, 0.1, 0])).max(1) == pytest.approx(1)
    assert np.linalg.norm(points - np.roll(points, 1, 1), axis=0).sum() == pytest.approx(8)


def test_foliage_is_sampled_within_bounds_and_says_so(rng):
    leaves = (
        rng.uniform(-2, 2, (150_000, 1, 3)) / (1, 1, 4) + rng.normal(size=(150_000, 3, 3)) / 110
    )
    floor = oracles.square(6)
    shapes = [
        Shape(t.reshape(-1, 3).T.copy(), np.arange(3 * len(t)).reshape(-1, 3).T)
        for t in (floor, leaves)
    ]
    matrices, yes = np.array([np.eye(4)] * 2), np.ones(2, bool)
    matrices[1, 2, 3] = 2
    world = World(shapes, np.arange(2), matrices, np.array([0, -1]), 2)
    lighting = Lighting(world, [Light("Sun", Beam.of_direction(np.eye(4)), yes, yes)])
    tracemalloc.start()
    area, peak = measure(lighting).together.area, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # Leaves that fall at random leave this share of the ground beneath them open.
    open_share = np.exp(-oracles.areas(leaves * (1, 1, 0)).sum() / 16)
    assert area == pytest.approx(20 + 16 * open_share, rel=3e-3)
    assert lighting.sampled == ["Sun"] and peak < 1e9


def test_a_dense_mesh_is_sampled_within_a_thousandth(rng, monkeypatch):
    vertices, faces = oracles.sphere(7)
    vertices *= 1 + 0.08 * np.sin(vertices @ rng.normal(size=(3, 4)) * 3).sum(1, keepdims=True)
    beams = [Beam.of_cone(Cone((0.3, 0.2, 5), (0, 0, -1), 0.6))]
    sampled = measure(lighting_of(vertices[faces], beams))
    assert np.array_equal(lighting_of(vertices[faces], beams).count, sampled.counts)
    monkeypatch.setattr("conecast.core.lighting.first_look._DENSE", np.inf)
    exact = measure(lighting_of(vertices[faces], beams))
    assert sampled.counts.sum() < exact.counts.sum()
    assert sampled.together.area == pytest.approx(exact.together.area, rel=1e-3)
