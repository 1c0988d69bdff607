"""The short cuts past shadow rays, against brute force and against rays alone."""

import numpy as np
import pytest

import oracles
from conecast.core import Cone, sheet
from conecast.core.beam import Beam
from conecast.core.light import Light, Options
from conecast.core.lighting import Lighting
from conecast.core.occupancy import boxes_over
from conecast.core.world import Shape, World

BEAMS = {
    "spot": Beam.of_cone(Cone((0.3, 0.2, 5), (0, 0, -1), 0.3)),
    "capped": Beam.of_cone(Cone((0.3, 0.2, 5), (0, 0, -1), 0.3, near=4.3, far=5.6)),
    "wide": Beam.of_cone(Cone((0.1, 0, 1.9), (0.3, 0, -1), 1.3)),
    "point": Beam.of_point((0.1, 0.05, 0)),
}


def folded_ball(rng):
    vertices, faces = oracles.sphere(6)
    waves = np.sin(vertices @ rng.normal(size=(3, 4)) * 3).sum(1, keepdims=True)
    return vertices * (1 + 0.08 * waves), faces


def placed(rng, kind):
    """Meshes as (vertices, faces, whether it blocks light)."""
    vertices, faces = folded_ball(rng)
    scraps = rng.normal(size=(12, 1, 3)) + rng.normal(size=(12, 3, 3)) * rng.random((12, 1, 1)) ** 3
    holed = faces[rng.random(len(faces)) > 0.002]
    half = faces[vertices[faces[:, 0], 0] > 0]
    flipped = np.where(rng.random((len(faces), 1)) < 0.5, faces, faces[:, ::-1])
    return {
        "folds": [(vertices, flipped, True)],
        "holes": [(vertices, holed, True), (vertices * 1.003, half, True)],
        "twins": [(vertices, faces, True), (vertices, half, True)],
        "scraps": [(vertices, faces, True), (scraps.reshape(-1, 3), np.arange(36), True)],
        "glass": [(vertices, faces, False), (folded_ball(rng)[0], faces, True)],
    }[kind]


def lighting_of(meshes, beam):
    shapes = [Shape(v.T.copy(), f.reshape(-1, 3).T.astype(np.int32)) for v, f, _ in meshes]
    ends = np.cumsum([0] + [f.size // 3 for _, f, _ in meshes])
    count, blocks = len(meshes), np.array([mesh[2] for mesh in meshes])
    world = World(shapes, np.arange(count), np.tile(np.eye(4), (count, 1, 1)), ends[:-1], ends[-1])
    return Lighting(world, [Light("", beam, np.ones(count, bool), blocks)], Options(resolution=64))


@pytest.mark.parametrize("kind", ["folds", "holes", "twins", "scraps", "glass"])
@pytest.mark.parametrize("beam", BEAMS.values(), ids=BEAMS)
def test_settled_triangles_are_what_rays_find(rng, monkeypatch, beam, kind):
    meshes = placed(rng, kind)
    lighting = lighting_of(meshes, beam)
    found, exposure = lighting.count, lighting.exposures[0]
    soup, (lit, dark) = exposure.soup, exposure.shadows.settled
    assert (lit | dark).sum() > 100 and not (lit & dark).any()

    monkeypatch.setattr(sheet, "_FEWEST_TRIANGLES", np.inf)
    plain = lighting_of(meshes, beam)
    assert np.array_equal(plain.count, found)
    for mask, hidden in ((lit, False), (dark, True)):
        carriers = np.flatnonzero(mask)
        carriers = carriers.repeat(np.where(soup.inside[carriers], 3, 30))
        weights = rng.dirichlet([0.3] * 3, len(carriers)) * 0.997 + 0.001
        points = np.einsum("kcn,nk->cn", soup.corners(carriers), weights)
        rays, held = plain.exposures[0], beam.contains(points)
        assert (rays.shadows.blocked(points[:, held], rays.soup, carriers[held]) == hidden).all()


def test_settled_triangles_against_brute_force(rng):
    meshes, beam = placed(rng, "scraps"), BEAMS["spot"]
    triangles = np.concatenate([v[f.reshape(-1, 3)] for v, f, _ in meshes])
    exposure = lighting_of(meshes, beam).exposures[0]
    for mask, hidden in zip(exposure.shadows.settled, (False, True), strict=True):
        some = rng.choice(exposure.soup.slots[mask], 150, replace=False)
        points = np.einsum("nkc,nk->nc", triangles[some], rng.dirichlet([1] * 3, len(some)))
        nearest = oracles.distances(beam.apex, points - beam.apex, triangles).min(1)
        assert ((nearest < 1 - 1e-9) == hidden).all()


def test_no_box_that_holds_a_point_is_set_aside(rng):
    x, y = rng.normal(size=(2, 300))
    left, bottom = rng.normal(size=(2, 20_000))
    width, height = rng.random((2, 20_000)) ** 8 / 4
    left[:300], bottom[:300] = x, y - height[:300]
    bounds = np.array([left - 1e-6, left + width + 1e-6, bottom - 1e-6, bottom + height + 1e-6])
    west, east, south, north = bounds[:, :, None]
    holds = ((west <= x) & (x <= east) & (south <= y) & (y <= north)).any(1)
    kept = boxes_over(bounds.astype(np.float32), np.ones(20_000, bool), x, y)
    assert holds.sum() >= 300 and np.isin(np.flatnonzero(holds), kept).all()
    assert len(kept) < 10_000
