"""The design's promise, on arrays: nothing lit without a lit point, no middle or patch missed."""

import numpy as np
import pytest

import oracles
from conecast.core import Cone
from conecast.core.lighting.coverage import measure_coverage
from conecast.core.lighting.light import Light, Options
from conecast.core.lighting.lighting import Lighting
from conecast.core.meshes.world import Shape, World
from conecast.core.solids.beam import Beam


def query(triangles, *beams, **options):
    triangles = np.asarray(triangles, float)
    numbers = np.arange(3 * len(triangles), dtype=np.int32).reshape(-1, 3)
    shape = Shape(triangles.reshape(-1, 3).T, numbers.T)
    zero, yes = np.zeros(1, int), np.ones(1, bool)
    world = World([shape], zero, np.eye(4)[None], zero, len(triangles))
    return Lighting(world, [Light("", beam, yes, yes) for beam in beams], Options(**options))


def lit(*arguments, **options):
    return query(*arguments, **options).count > 0


def measure(*arguments, **options):
    lighting = query(*arguments, **options)
    return measure_coverage(lighting, np.zeros(lighting.world.slot_count, int), 1)


def down(half_angle, apex=(0, 0, 5)):
    return Beam.of_cone(Cone(apex, (0, 0, -1), half_angle))


def clear_line(points, apex, triangles):
    steps = points.reshape(-1, 3) - apex
    nearest = [oracles.distances(apex, s, triangles).min(1) for s in np.array_split(steps, 20)]
    return (np.concatenate(nearest) > 1 - 1e-9).reshape(points.shape[:-1])


@pytest.mark.parametrize("half_angle", [0.4, 1.1, np.pi / 2, np.pi])
def test_clutter_against_brute_force(rng, half_angle):
    triangles = rng.normal(size=(250, 1, 3)) * 1.5 + rng.normal(size=(250, 3, 3)) * 0.6
    if half_angle == np.pi:
        beam, excess = Beam.of_point((0.1, 0, 0)), lambda points: 0 * points[..., 0]
    else:
        cone, excess = oracles.random_cone(rng, half_angle)
        beam = Beam.of_cone(cone)

    def share(some, side):
        points = oracles.points_on(some, side)
        return ((excess(points) <= 0) & clear_line(points, beam.apex, triangles)).mean(1)

    found, sampled = lit(triangles, beam), share(triangles, 12)
    centroids = triangles.mean(1)
    distance = np.linalg.norm(centroids - beam.apex, axis=1)
    solid_angle = np.abs(np.linalg.det(triangles - beam.apex)) / 2 / distance**3
    # A lit part this large is sure to hold the promised patch, even if it is a strip.
    large = sampled * solid_angle > 10 * (4 * min(half_angle, np.pi / 2) / 512) ** 2
    assert large.sum() > 3 and found[large].all()
    assert found[
        (excess(triangles) <= 0).all(1) & clear_line(centroids, beam.apex, triangles)
    ].all()
    assert (~found & (excess(centroids) <= 0)).any()
    for triangle in triangles[found & (sampled == 0)]:
        assert any(share(triangle[None], side) > 0 for side in (60, 300, 900))
    assert np.abs(measure(triangles, beam, resolution=256).share - sampled).max() < 0.07
    assert (sampled[query(triangles, beam, resolution=128).full] == 1).all()


@pytest.mark.parametrize("half_angle", [0.01, 0.5, 1.3])
def test_the_smallest_promised_patch_is_found(rng, half_angle):
    resolution = 64
    beam = down(half_angle)
    for _ in range(25):
        # A screen across the beam, with a round hole of the promised angular width.
        off, turn = rng.uniform(0.2, 0.9) * half_angle, rng.uniform(0, 7)
        aim = np.array([np.sin(off) * np.cos(turn), np.sin(off) * np.sin(turn), -np.cos(off)])
        side = np.cross(aim, (0, 0, 1)) / np.sin(off)
        angles = np.linspace(0, 2 * np.pi, 33)[:, None]
        ring = np.cos(angles) * side + np.sin(angles) * np.cross(aim, side)
        inner, outer = (
            beam.apex + 0.01 * (aim + radius * ring)
            for radius in (np.tan(2 * half_angle / resolution) / np.cos(np.pi / 32), 300)
        )
        screen = np.stack([inner[:-1], outer[:-1], outer[1:], inner[:-1], outer[1:], inner[1:]], 1)
        floor = [[(-900, -500, 0), (900, -500, 0), (0, 900, 0)]]
        assert lit([*floor, *screen.reshape(-1, 3, 3)], beam, resolution=resolution)[0]


def test_many_layers_and_a_dense_cluster(rng):
    layers = np.concatenate([oracles.square(2, -0.01 * k, 20) for k in range(60)])
    found = lit(layers, down(0.6))
    assert found[:800].all() and not found[800:].any()

    vertices, faces = oracles.sphere(6)
    ball = vertices[faces] * 0.01 + (1, 1, 1)
    found = lit(np.concatenate([ball, oracles.square(400, cuts=30)]), down(1.5))
    normals = np.cross(ball[:, 1] - ball[:, 0], ball[:, 2] - ball[:, 0])
    facing = (normals * ((0, 0, 5) - ball[:, 0])).sum(1) / np.linalg.norm(normals, axis=1)
    # The rest are edge on, to within single precision.
    clear = np.abs(facing) > 0.005
    assert np.array_equal(found[: len(ball)][clear], facing[clear] > 0)


def test_nothing_leaks_out_of_a_closed_mesh():
    vertices, faces = oracles.sphere(4)
    # The outer shell is turned so that some of its centroids lie behind the inner one's edges.
    aims = np.vstack([vertices, vertices[faces[:, :2]].mean(1)]) * 2
    outer = aims[:, None] + 1e-3 * np.array([(1, 0, 0), (0, 1, 1), (-1, -1, -1)])
    found = lit(np.concatenate([vertices[faces], outer]), Beam.of_point((0, 0, 0)))
    assert found[: len(faces)].all() and not found[len(faces) :].any()


def test_a_range_is_a_ball():
    floor = oracles.square(40, cuts=3)
    for half_angle, radius in ((1.5, 12), (np.pi / 4, 5)):
        area = measure(floor, down(half_angle).within(13), shadows=False).together.area
        assert area == pytest.approx(np.pi * radius**2, rel=1e-6)
    assert not lit(floor, down(1.5).within(4.99)).any()
    # A cone and a range that cross on the floor: an ellipse and a disc about its centre.
    oval = Beam.of_cone(Cone.from_matrix(np.diag([2, 0.5, 1, 1]), np.pi / 4)).within(2**0.5)
    crossing = np.arctan(np.sqrt((1 - 1 / 4) / (4 - 1)))
    expected = 2 * crossing + 2 * (np.pi / 2 - np.arctan(4 * np.tan(crossing)))
    area = measure(oracles.square(9, -1, 3), oval, shadows=False).together.area
    assert area == pytest.approx(expected, rel=1e-6)


def test_lights_can_cover_a_face_together():
    tile = oracles.square(2)
    left, right = down(np.arctan(1.2 / 5), (-0.5, 0, 5)), down(np.arctan(1.2 / 5), (0.5, 0, 5))
    assert not query(tile, left).full.any()
    assert query(tile, left, right).full.all()
    corners = [down(0.1, (x, y, 5)) for x in (-1, 1) for y in (-1, 1)]
    assert not query(tile, *corners, shadows=False).full.any()


@pytest.mark.parametrize("size", [1.1, 1.6, 3, 7])
def test_a_promised_patch_anywhere_on_a_small_triangle_is_found(rng, size):
    resolution, half_angle = 512, 0.3
    radius = 2 * half_angle / resolution * 1.001 / np.cos(np.pi / 16)
    angles = np.linspace(0, 2 * np.pi, 17)
    ring = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    faces, screens = [], []
    for centre in oracles.square(0.3, -1, 5)[::2].mean(1):
        # A triangle round a disc `size` times the patch, and a hole anywhere that the patch fits.
        turns = rng.uniform(0, 7) + np.array([0, 2.1, 4.2]) + rng.uniform(-0.4, 0.4, 3)
        halves = (np.roll(turns, -1) - turns) % (2 * np.pi) / 2
        corners = np.column_stack([np.cos(turns + halves), np.sin(turns + halves), [0] * 3])
        corners *= radius / np.cos(halves)[:, None]
        hole = centre + (size - 1) * rng.dirichlet([0.3] * 3) @ corners
        faces.append(centre + size * corners)
        inner, outer = (hole + radius * ring) / 2, (centre + 0.03 * ring) / 2
        screens.append(
            np.stack([inner[:-1], outer[:-1], outer[1:], inner[:-1], outer[1:], inner[1:]], 1)
        )
    triangles = np.concatenate([faces, np.reshape(screens, (-1, 3, 3))])
    assert lit(triangles, down(half_angle, (0, 0, 0)), resolution=resolution)[: len(faces)].all()


def test_a_fan_of_slivers_half_in_shadow():
    turn = np.linspace(0, 2 * np.pi, 20_001)
    rim = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
    fan = np.stack([0 * rim[1:], rim[:-1], rim[1:]], 1)
    roof = [[(0, -9, 1), (9, 0, 1), (0, 9, 1)]]
    assert np.array_equal(lit([*fan, *roof], down(0.5))[:-1], fan.mean(1)[:, 0] < 0)


def test_blocks_change_no_answer(rng):
    vertices, faces = oracles.sphere(7)
    shape, matrix = Shape(vertices.T.astype(np.float32), faces.T.copy()), oracles.random_matrix(rng)
    zero, yes = np.zeros(1, int), np.ones(1, bool)
    aims = rng.normal(size=(5, 3))
    beams = [Beam.of_cone(Cone(matrix[:3, 3] - 4 * aim, aim + 0.05, 0.03)) for aim in aims]
    plain, blocked = (
        Lighting(
            World([shape], zero, matrix[None], zero, len(faces), many),
            [Light("", beam, yes, yes) for beam in beams],
            Options(resolution=32),
        ).count
        for many in (False, True)
    )
    assert plain.any() and np.array_equal(plain, blocked)
    assert all(shape.blocks.near(beam, matrix) is not None for beam in beams)
