"""Far sides are left out only where they are hidden."""

import numpy as np
import pytest

import oracles
from conecast.core import Cone
from conecast.core.lighting.coverage import measure_coverage
from conecast.core.lighting.light import Light
from conecast.core.lighting.lighting import Lighting
from conecast.core.meshes.world import Shape, World
from conecast.core.shadows import far_sides
from conecast.core.shadows.bodies import find_bodies
from conecast.core.solids.beam import Beam

BALL, FACES = oracles.sphere(2)
X, Y, Z = BALL.T


def with_second(points, faces=FACES):
    return np.vstack([BALL, points]), np.vstack([FACES, faces + len(BALL)])


# With the share of the triangles that are in a body.
SHAPES = {
    "ball": (BALL, FACES, 1),
    "inside out": (BALL, FACES[:, ::-1], 1),
    "split": (BALL[FACES].reshape(-1, 3), np.arange(FACES.size).reshape(-1, 3), 1),
    "two that cross": (*with_second(BALL + 0.7, FACES[:, ::-1]), 1),
    "twins": (*with_second(BALL), 1),
    "a ball and a bowl": (*with_second(BALL + 3, np.tile(FACES[: len(FACES) // 2], (2, 1))), 0.5),
    "holed": (BALL, FACES[1:], 0),
    "one face flipped": (BALL, np.vstack([FACES[0, ::-1], FACES[1:]]), 0),
    "pinched through": (np.column_stack([X, Y, Z * (X**2 + Y**2 - 0.3)]), FACES, 0),
    "twisted at a loop": (np.column_stack([X * Z, Y, Z]), FACES, 0),
    "flat": (BALL * (1, 1, 0), FACES, 0),
    "all but flat": (BALL * (1, 1, 1e-7), FACES, 0),
}


def shape_of(kind):
    points, faces, _ = SHAPES[kind]
    return Shape(points.T.astype(np.float32), faces.T.astype(np.int32))


def test_which_shapes_are_bodies():
    found = find_bodies([shape_of(kind) for kind in SHAPES])
    shares = {kind: (one.numbers >= 0).mean() for kind, one in zip(SHAPES, found, strict=True)}
    assert shares == {kind: share for kind, (*_, share) in SHAPES.items()}


@pytest.mark.parametrize("kind", SHAPES)
def test_the_light_is_the_same_with_far_sides(rng, monkeypatch, kind):
    """Placed as it is, mirrored, and scaled flat; lit from outside, inside and past a near cap."""
    shape, yes = shape_of(kind), np.ones(3, bool)
    count, matrices = shape.triangles.shape[1], np.array([np.eye(4)] * 3)
    matrices[1, :3], matrices[2, 2:3] = rng.normal(size=(3, 4)) * (1, 1, 1, 3), (0, 0, 1e-9, -2)
    matrices[1, 0, :3] *= -np.sign(np.linalg.det(matrices[1]))
    world = World([shape], np.zeros(3, int), matrices, count * np.arange(3), 3 * count)
    beams = (
        Beam.of_point((1.1, 0.3, 4)),
        Beam.of_point((0.1, 0.2, 0.05)),
        Beam.of_cone(Cone((0.1, 0, 3), (0, 0, -1), 0.9, near=2.7)),
        Beam.of_direction(oracles.random_matrix(rng)),
    )

    def shares(beam):
        lighting = Lighting(world, [Light("", beam, yes, yes)])
        return measure_coverage(lighting, np.zeros(3 * count, int), 1).share, lighting.counters[
            "rays"
        ]

    found = [shares(beam) for beam in beams]
    monkeypatch.setattr(far_sides, "_MOST_OF_ALL", 0)
    right = [shares(beam) for beam in beams]
    for (share, _), (right_share, _) in zip(found, right, strict=True):
        assert share == pytest.approx(right_share, abs=1e-7)
    assert (found[0][1] < right[0][1]) == (SHAPES[kind][2] > 0)


def test_fine_detail_is_no_body_and_leaves_the_others_alone():
    speck, faces = oracles.sphere(4)
    points, faces = with_second(speck * 1e-4 + 2, faces)
    (found,) = find_bodies([Shape(points.T, faces.T)])
    assert (found.numbers[: len(FACES)] >= 0).all() and (found.numbers[len(FACES) :] < 0).all()
