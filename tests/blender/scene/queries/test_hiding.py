"""Dropping what is hidden saves work, and changes no answer."""

import numpy as np
import pytest

import lighting
import stage
from conecast.core.shadows import edges, far_sides, hiders, walls
from conecast.scene import Options
from conecast.scene.common.guard import complete
from conecast.scene.queries.query import ask, forget_work
from conecast.scene.read.snapshot import Scope
from furnishing import furnish
from nests import seeds


def answer(things, sources):
    def read(query):
        return query.coverage, query.lighting.counters["chords"]

    forget_work()
    return complete(ask(things, sources, Options(all_lights=True), read, Scope.ALL_FACES))


def screens(rng):
    for x in (-2, 2):
        screen = lighting.box("Screen", (3.5, 6, 0.1), (x, 0, 3))
        screen.rotation_euler = rng.uniform(-0.2, 0.2, 3)
        yield screen


def blocks(rng):
    """On a lattice, so that edges, faces and shadows coincide in every way."""
    for _ in range(25):
        yield lighting.box("Block", rng.integers(1, 4, 3) / 2, rng.integers(-3, 4, 3) / 2)
    stage.spot("Bulb", (0, 0, 4), kind="POINT"), lighting.sun(aim=(5, 0, 0))


@pytest.mark.parametrize("more", [screens, blocks])
@pytest.mark.parametrize("seed", seeds(4))
def test_the_same_light_from_fewer_chords(seed, more, monkeypatch):
    rng = np.random.default_rng(seed)
    things = [*furnish(rng), *more(rng)]
    # Its near cap lies past some of the things, which then hide nothing.
    camera = stage.camera((0, -3, 7))
    camera.data.clip_start = 4.9
    sources = [camera] if seed % 4 == 3 else None
    monkeypatch.setattr(walls, "_WORTHWHILE", 0)
    found, chords = answer(things, sources)
    monkeypatch.setattr(hiders, "_MOST_HIDERS", 0)
    monkeypatch.setattr(far_sides, "_MOST_OF_ALL", 0)
    monkeypatch.setattr(edges, "_MOST_HIDERS", 0)
    right, all_chords = answer(things, sources)
    assert np.array_equal(found.counts, right.counts) and chords < all_chords
    assert found.share == pytest.approx(right.share, abs=1e-7)
