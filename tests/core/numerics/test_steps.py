import threading

import numpy as np
import pytest

from conecast.core.numerics.arrays import pick
from conecast.core.numerics.steps import in_steps


def counting(done, count):
    for number in range(count):
        done.append(int(pick(np.arange(count), np.array([number]))[0]))
    return sum(done)


def test_work_only_advances_in_its_steps():
    done, sizes = [], []

    def outer():
        assert (yield from in_steps(lambda: counting(done, 5), 0)) == 10

    sizes += [len(done) for _ in outer()]
    assert sizes == [0, 1, 2, 3, 4] and len(done) == 5


def test_closing_drops_the_work_and_its_thread():
    done, threads = [], threading.active_count()
    steps = in_steps(lambda: counting(done, 100), 0)
    next(steps), next(steps)
    # Other work goes on meanwhile, unpaused.
    assert counting([], 4) == 6
    steps.close()
    assert done == [0] and threading.active_count() == threads


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(in_steps(lambda: counting([], 2) / 0, 0))
