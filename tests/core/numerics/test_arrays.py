"""The array helpers that stand in for NumPy's own, against those."""

import numpy as np
import pytest

from conecast.core.numerics import arrays


@pytest.mark.parametrize("spread", [0, 3, 6])
def test_inverse_of_sheared_and_scaled_matrices(rng, spread):
    for _ in range(100):
        plain, scales = rng.normal(size=(3, 3)), 10 ** rng.uniform(-spread, spread, 3)
        found, expected = arrays.inverse(plain * scales) * scales[:, None], np.linalg.inv(plain)
        assert np.abs(found - expected).max() < 1e-14 * np.linalg.cond(plain) * abs(expected).max()


def test_inverse_with_zeros_on_the_diagonal():
    matrix = np.array([[0, 2.0, 0], [0, 0, -4], [0.5, 0, 0]])
    assert arrays.inverse(matrix).tolist() == [[0, 0, 2], [0.5, 0, 0], [0, -0.25, 0]]


def test_expand(rng):
    starts, counts, labels = rng.integers([[-50], [1], [-9]], [[50], [6], [9]], (3, 200))
    values = [start + k for start, count in zip(starts, counts, strict=True) for k in range(count)]
    assert np.array_equal(arrays.expand(starts, counts), [np.arange(200).repeat(counts), values])
    assert np.array_equal(arrays.expand(starts, counts, labels), [labels.repeat(counts), values])
    assert np.shape(arrays.expand(starts[:0], counts[:0])) == (2, 0)


def test_raise_to_without_a_fast_at(rng, monkeypatch):
    monkeypatch.setattr(arrays, "_AT_IS_FAST", False)
    index, values = rng.integers(0, 3000, 30_000), rng.normal(size=30_000).astype(np.float32)
    found, expected = np.zeros((2, 3000), np.float32)
    arrays.raise_to(found, index, values)
    np.maximum.at(expected, index, values)
    assert np.array_equal(found, expected)
