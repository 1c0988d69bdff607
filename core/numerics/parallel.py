"""Threads over chunks of NumPy work, which releases the GIL. No thread outlives a call."""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from typing import TypeVar, cast

import numpy as np

from . import steps

Item = TypeVar("Item")
Result = TypeVar("Result")

# Large enough to outweigh handing over the GIL, small enough to stay in the cache.
CHUNK = 65_536
# Past this many, threads mostly wait for the GIL.
_MOST_WORKERS = 4

# glibc gives freed memory back to the system, only to fault it in again for the next chunk, unless
# it has seen a larger block freed. This one is never touched, so it costs nothing anywhere.
np.empty(30 << 20, np.uint8)


def worker_count() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_WORKERS)


# One for each core that no thread of ours is using.
_idle = threading.Semaphore(worker_count() - 1)


def map_parallel(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """In this thread, helped by another whenever a core is idle. So calls may be nested."""
    if steps.running:
        return [work(item) for item in items]
    waiting, results = deque(enumerate(items)), dict[int, Result]()
    helpers, errors = list[threading.Thread](), list[BaseException]()

    # A function that named itself would keep the results alive until Python next looks for cycles.
    def take_turns(recruit: Callable[[], None] | None = None) -> None:
        while not errors:
            try:
                number, item = waiting.popleft()
            except IndexError:
                break
            try:
                if recruit:
                    recruit()
                results[number] = work(item)
            except BaseException as error:
                errors.append(error)
        if not recruit:
            _idle.release()

    def recruit() -> None:
        while len(helpers) < len(waiting) and _idle.acquire(False):
            helpers.append(threading.Thread(target=take_turns))
            helpers[-1].start()

    take_turns(recruit)
    if helpers:
        _idle.release()
        for helper in helpers:
            helper.join()
        _idle.acquire()
    if errors:
        raise errors[0]
    return [results[number] for number in range(len(items))]


def side_by_side(first: Callable[[], Item], second: Callable[[], Result]) -> tuple[Item, Result]:
    one, other = map_parallel(lambda work: work(), [first, second])
    return cast(Item, one), cast(Result, other)


def map_chunks(work: Callable[[slice], Result], count: int, size: int = CHUNK) -> list[Result]:
    """Run `work` on even slices of range(count); on one empty slice if there is nothing."""
    pieces = max(-(-count // size), 1)
    slices = [slice(count * k // pieces, count * (k + 1) // pieces) for k in range(pieces)]
    if pieces < 3:
        return [work(part) for part in slices]
    return map_parallel(work, slices)
