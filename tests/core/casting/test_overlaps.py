"""Pairs of overlapping boxes, against trying every pair."""

import numpy as np
import pytest

from conecast.core.casting.box_tree import Box, BoxTree, overlapping


def boxes(rng, count):
    low = rng.integers(0, 40, (3, count)).astype(float)
    return Box(low, low + rng.integers(0, 3, (3, count)) ** rng.choice([1, 1, 5], count))


def meet(a, b):
    return ((a.low[..., None] <= b.high[:, None]) & (b.low[:, None] <= a.high[..., None])).all(0)


def counted(batches, shape):
    found = np.zeros(shape, int)
    for pairs in batches:
        np.add.at(found, pairs, 1)
    return found


@pytest.mark.parametrize("counts", [(1, 1), (1, 700), (900, 5), (333, 2050)])
def test_two_lists_and_one_with_itself(rng, counts):
    a, b = (boxes(rng, count) for count in counts)
    assert np.array_equal(counted(overlapping(a, b), counts), meet(a, b))
    tree = BoxTree(b)
    once = counted(tree.overlapping(tree), (counts[1],) * 2)
    assert np.array_equal(once + once.T + np.eye(counts[1]), meet(b, b))
