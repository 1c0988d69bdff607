"""Work on threads."""

import gc
import weakref

import numpy as np

from conecast.core.numerics.parallel import map_parallel


def test_results_are_freed_at_once():
    gc.disable()
    try:
        found = map_parallel(np.ones, range(9))
        assert [one.sum() for one in found] == list(range(9))
        held = [weakref.ref(one) for one in found]
        del found
        assert all(one() is None for one in held)
    finally:
        gc.enable()
