"""Kept results stay within their bound, and threads give what a loop would."""

import threading
import tracemalloc

import numpy as np
import pytest

from conecast.core.numerics.memo import Memo, key_of
from conecast.core.numerics.parallel import map_parallel


def test_the_bound_holds_and_the_last_used_stay():
    memo = Memo(1 << 20)
    tracemalloc.start()
    for number in range(100):
        # Half of them are views, which keep more alive than they show.
        memo.put(key_of(number), [(np.zeros(10_000)[: 1 if number % 2 else None],)])
        assert memo.get(key_of(0))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert 0.8 * memo.limit < held <= memo.limit
    assert memo.get(key_of(99)) and not memo.get(key_of(1))
    memo.put(b"huge", np.zeros(1 << 20))
    assert memo.get(b"huge") is None and memo.get(key_of(99))


def test_keys_tell_apart_what_has_the_same_bytes():
    ones = np.ones(4, np.int32)
    parts = (
        [ones],
        [ones.reshape(2, 2)],
        [ones.view(np.float32)],
        [ones[:1], ones[1:]],
        [ones, None],
    )
    assert len({key_of(*some) for some in parts}) == len(parts)
    assert key_of(ones[::2]) == key_of(ones[:2].copy())


def test_nested_calls_keep_their_order_pass_on_errors_and_leave_no_thread():
    before = threading.active_count()
    table = map_parallel(lambda a: map_parallel(lambda b: a * b, range(30)), range(20))
    assert np.array_equal(table, np.outer(range(20), range(30)))
    with pytest.raises(ZeroDivisionError):
        map_parallel(lambda a: map_parallel(lambda b: 1 / (a - b), range(5, 30)), range(20))
    assert threading.active_count() == before
