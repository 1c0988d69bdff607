"""The sampler, on made-up light whose true figures are known. Paths find it or do not."""

import numpy as np
import pytest

from conecast.core.metering.noise import Neighbourhoods
from conecast.core.metering.readings import Survey, take_readings

X, Y = np.mgrid[0:1:120j, 0:1:60j].reshape(2, -1)
# For each channel, the true lux and what a path that finds light brings.
FIELDS = {
    "window": [(270 + 475 * X**2 * (1 - 0.5 * (Y - 0.5) ** 2), 8000)],
    "even": [(430 - 100 * ((X - 0.5) ** 2 + (Y - 0.5) ** 2), 700)],
    "lamps and a rare sun": [(400 + 30 * X, 600), (20 + 0 * X, 30_000)],
    "a small shadow": [(np.where(np.hypot(X - 0.3, Y - 0.6) < 0.04, 100, 500), 900)],
}


def read(channels, seed, samples=96, threshold=0.0, tint=1.0):
    rng, spent = np.random.default_rng(seed), []
    truth, hits = (np.array(one) / 683 for one in zip(*channels, strict=True))

    def take(order):
        yield order.span[1]
        spent.append(3 * order.paths * len(order.points))
        hit = hits[order.channels]
        chances = np.tile(truth[order.channels, order.points] / hit, (3, 1))
        luminous = rng.binomial(order.paths, chances) * hit / order.paths
        return np.array([luminous, luminous * (tint + 0 * X)[order.points]])

    points, ones = np.array([2 * X, Y, 0 * X]), np.ones(len(X))
    groups, faces = np.zeros(len(X), np.intp), np.arange(len(X)) // 360
    near = Neighbourhoods(points, np.array([0 * X, 0 * X, ones]), groups, ones / 24)
    survey = Survey(ones, groups, faces, 1, near, np.ones(truth.shape, bool))
    job = take_readings(take, survey, samples, not threshold, threshold / 683)
    try:
        while True:
            assert 0 <= next(job) <= 1
    except StopIteration as end:
        return end.value[np.ndim(tint)], truth.sum(axis=0), spent


@pytest.mark.parametrize("name", FIELDS)
def test_figures_are_within_their_promise_or_their_uncertainty(name):
    for seed in range(4):
        found, truth, _ = read(FIELDS[name], seed)
        assert found.mean.value == pytest.approx(truth.mean(), rel=0.01)
        for figure, right in ((found.lowest, truth.min()), (found.highest, truth.max())):
            assert abs(figure.value - right) < max(0.05 * right, figure.error) < 0.13 * right
        assert (found.values > 0).all()


def test_the_uncertainty_holds_where_samples_are_too_few():
    misses = 0
    for seed in range(10):
        found, truth, _ = read([(FIELDS["window"][0][0], 60_000)], seed, samples=12)
        figures = found.mean, found.lowest, found.highest
        assert found.lowest.error > 0.05 * found.lowest.value
        for (value, error), right in zip(figures, (np.mean, np.min, np.max), strict=True):
            misses += abs(value[0] - right(truth)) > error[0]
    assert misses <= 3


def test_light_without_noise_takes_one_bake():
    found, truth, spent = read([(np.where(X < 0.5, 0, 500), 500)], 0)
    assert np.allclose(found.values, truth, rtol=1e-9) and len(spent) <= 2
    assert found.lowest.value == pytest.approx(500 / 683) and found.lowest.error == 0


def test_faces_near_a_threshold_are_told_apart():
    found, truth, _ = read([(480 + 40 * X, 8000)], 1, threshold=500)
    ours, right = (683 * one.reshape(20, -1).mean(axis=1) for one in (found.values, truth))
    assert ((ours > 500) == (right > 500))[np.abs(right - 500) > 7.5].all()


def test_irradiance_has_extremes_of_its_own():
    found, truth, _ = read([(500 - 100 * X, 700)], 0, tint=1 + 2 * X)
    truth = truth * (1 + 2 * X)
    figures = [one.value[0] for one in (found.lowest, found.mean, found.highest)]
    assert figures == pytest.approx([truth.min(), truth.mean(), truth.max()], rel=0.05)
