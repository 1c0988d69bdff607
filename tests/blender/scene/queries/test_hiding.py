"""Dropping what large faces hide saves work, and changes no answer."""

import numpy as np
import pytest

import lighting
import stage
from conecast.core.shadows import hiders, walls
from conecast.scene import Options
from conecast.scene.common.guard import complete
from conecast.scene.queries.query import ask
from conecast.scene.read.snapshot import Scope
from furnishing import furnish
from nests import seeds


def answer(things, sources):
    def read(query):
        return query.coverage, query.lighting.counters["cells"]

    return complete(ask(things, sources, Options(all_lights=True), read, Scope.ALL_FACES))


@pytest.mark.parametrize("seed", seeds(4))
def test_the_same_light_from_fewer_cells(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    things = furnish(rng)
    for x in (-2, 2):
        things.append(screen := lighting.box("Screen", (3.5, 6, 0.1), (x, 0, 3)))
        screen.rotation_euler = rng.uniform(-0.2, 0.2, 3)
    # Its near cap lies past some of the screens, which then hide nothing.
    camera = stage.camera((0, -3, 7))
    camera.data.clip_start = 4.9
    sources = [camera] if seed % 4 == 3 else None
    monkeypatch.setattr(walls, "_WORTHWHILE", 0)
    found, cells = answer(things, sources)
    monkeypatch.setattr(hiders, "_MOST_HIDERS", 0)
    right, all_cells = answer(things, sources)
    assert np.array_equal(found.counts, right.counts) and (cells < all_cells or sources)
    assert found.share == pytest.approx(right.share, abs=1e-7)
