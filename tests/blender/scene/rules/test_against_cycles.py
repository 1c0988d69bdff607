"""Random nests of instancers, switches and linking. Cycles says what blocks and what shines."""

import numpy as np
import pytest

import stage
from conecast.scene import lit_regions
from conecast.scene.queries.lit import find_lit
from nests import SIZE, SPAN, Builder, build, seeds


def lit_pixels(floor, sun):
    triangles, _, lit = lit_regions([floor], [sun]).objects[floor]
    x, y = np.meshgrid(*[np.arange(SIZE) + 1.0 - SPAN] * 2)
    a = (triangles[lit[:, 0]] @ (1, 1j, 0))[..., None]
    sides = ((np.roll(a, -1, axis=1) - a).conj() * ((x + 1j * y).ravel() - a)).imag
    return (sides >= -1e-9).all(1).any(0).reshape(SIZE, SIZE)


@pytest.mark.parametrize("seed", seeds(25))
def test_random_scenes(seed, tmp_path):
    floor, sun = build(Builder(np.random.default_rng(seed)))
    ours = lit_pixels(floor, sun)
    # Lit is about 0.3. A rare ray of Cycles slips through a plate, so most of the eight decide.
    wrong = np.argwhere(ours != (stage.render(tmp_path, SIZE, 8)[..., 0] > 0.15)).tolist()
    if wrong and any("may ignore the linking" in text for text in find_lit([floor], [sun]).notices):
        pytest.xfail("Cycles has no one rule here, and the notice says so")
    assert wrong == []
