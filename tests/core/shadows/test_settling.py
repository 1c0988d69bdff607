"""The short cuts past shadow rays, against brute force and against rays alone."""

import numpy as np
import pytest

import oracles
from conecast.core import Cone
from conecast.core.lighting.light import Light, Options
from conecast.core.lighting.lighting import Lighting
from conecast.core.meshes.world import Shape, World
from conecast.core.shadows import settling
from conecast.core.solids.beam import Beam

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
        "shells": [(vertices * (1 - k / 500), f, True) for k, f in enumerate([half, holed, faces])],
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


@pytest.mark.parametrize("kind", ["folds", "holes", "shells", "twins", "scraps", "glass"])
@pytest.mark.parametrize("beam", BEAMS.values(), ids=BEAMS)
def test_settled_triangles_are_what_rays_find(rng, monkeypatch, beam, kind):
    meshes = placed(rng, kind)
    # Which small triangles are searched for contacts depends on what is settled.
    monkeypatch.setattr("conecast.core.lighting.first_look._ALWAYS_SEARCHED", 10**7)
    lighting = lighting_of(meshes, beam)
    found, exposure = lighting.count, next(lighting.exposures())
    soup, (lit, dark) = exposure.soup, exposure.shadows.settled
    assert (lit | dark).sum() > 100 and not (lit & dark).any()

    monkeypatch.setattr(settling, "_FEWEST_TRIANGLES", np.inf)
    plain = lighting_of(meshes, beam)
    assert np.array_equal(plain.count, found)
    for mask, hidden in ((lit, False), (dark, True)):
        carriers = np.flatnonzero(mask)
        carriers = carriers.repeat(np.where(soup.inside[carriers], 3, 30))
        weights = rng.dirichlet([0.3] * 3, len(carriers)) * 0.997 + 0.001
        points = np.einsum("kcn,nk->cn", soup.corners(carriers), weights)
        rays, held = next(plain.exposures()), beam.contains(points)
        assert (rays.shadows.blocked(points[:, held], rays.soup, carriers[held]) == hidden).all()


def test_settled_triangles_against_brute_force(rng):
    meshes, beam = placed(rng, "scraps"), BEAMS["spot"]
    triangles = np.concatenate([v[f.reshape(-1, 3)] for v, f, _ in meshes])
    exposure = next(lighting_of(meshes, beam).exposures())
    for mask, hidden in zip(exposure.shadows.settled, (False, True), strict=True):
        some = rng.choice(exposure.soup.slots[mask], 150, replace=False)
        points = np.einsum("nkc,nk->nc", triangles[some], rng.dirichlet([1] * 3, len(some)))
        points = points[beam.contains((points - beam.apex).T)]
        nearest = oracles.distances(beam.apex, points - beam.apex, triangles).min(1)
        assert ((nearest < 1 - 1e-9) == hidden).all()


def grid(side, size, height, turn):
    x, y = np.meshgrid(*[np.linspace(-size, size, side + 1)] * 2)
    plane = (x + 1j * y).ravel() * np.exp(1j * turn)
    corner = (np.arange(side)[:, None] * (side + 1) + np.arange(side)).reshape(-1, 1)
    faces = (corner + np.array([0, 1, side + 2, 0, side + 2, side + 1])).reshape(-1, 3)
    return np.stack([plane.real, plane.imag, 0 * plane.real + height], 1), faces


def test_a_slab_needs_no_rays_even_at_the_rim_of_the_beam():
    bottom, faces = grid(90, 2, -1, 1.1)
    meshes = [(*grid(90, 2, 0, 0.4), True), (bottom, faces[:, ::-1], True)]
    lighting = lighting_of(meshes, BEAMS["spot"])
    exposure = next(lighting.exposures())
    soup, (lit, dark) = exposure.soup, exposure.shadows.settled
    upper = soup.slots < len(meshes[0][1])
    assert len(soup.crossed) > 500
    assert np.array_equal(lit, upper) and np.array_equal(dark, ~upper)
    assert np.array_equal(np.flatnonzero(lighting.count), soup.slots[upper])


def test_most_of_a_tight_stack_needs_no_rays():
    meshes = [(*grid(50, 2, -0.01 * k, 0), True) for k in range(60)]
    lighting = lighting_of(meshes, Beam.of_cone(Cone((1, -2, 6), (-1, 2, -6), 0.2)))
    exposure = next(lighting.exposures())
    top, dark = exposure.soup.slots < len(meshes[0][1]), exposure.shadows.settled.dark
    assert dark.mean() > 0.6 and not dark[top].any()
    assert np.array_equal(np.flatnonzero(lighting.count), exposure.soup.slots[top])


def test_a_settled_triangle_that_merely_touches_the_beam_is_not_lit():
    # The rim has radius 1, and passes through the vertices (1, 0), (0.6, 0.8) and their like.
    vertices, faces = grid(120, 1.2, 0, 0)
    beam = Beam.of_cone(Cone((0, 0, 1), (0, 0, -1), np.pi / 4))
    lighting = lighting_of([(vertices, faces, True)], beam)
    exposure, corners = next(lighting.exposures()), vertices[faces][..., :2]
    edges = np.roll(corners, 1, axis=1) - corners
    along = (-(corners * edges).sum(2) / (edges * edges).sum(2)).clip(0, 1)
    gaps = np.linalg.norm(corners + along[..., None] * edges, axis=2).min(1) - 1
    assert (np.abs(gaps[exposure.soup.slots[exposure.shadows.settled.lit]]) < 1e-9).any()
    assert np.array_equal(lighting.count > 0, gaps < -1e-9)


@pytest.mark.parametrize("turn", range(7))
def test_a_shadow_that_leaves_through_the_rim(turn):
    """Half a sheet hangs over a floor, so the edge of its shadow is a line through the axis."""
    roof, tiles = grid(80, 2, 1, turn)
    side = np.array([np.cos(turn), np.sin(turn), 0])
    tiles, (floor, faces) = tiles[roof[tiles].mean(1) @ side > 0], grid(90, 2, 0, 0.3)
    beam = Beam.of_cone(Cone((0, 0, 5), (0, 0, -1), 0.3))
    exposure = next(lighting_of([(floor, faces, True), (roof, tiles, True)], beam).exposures())
    soup, (lit, dark) = exposure.soup, exposure.shadows.settled
    on_floor = soup.slots < len(faces)
    offsets = floor[faces[soup.slots[on_floor]]] @ side
    assert (offsets[lit[on_floor]] < 0).all() and (offsets[dark[on_floor]] > 0).all()
    assert not dark[~on_floor].any()
    assert (lit | dark)[soup.crossed].mean() > 0.6
