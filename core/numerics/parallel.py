"""Threads over chunks of NumPy work, which releases the GIL. No thread outlives a call."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")
Result = TypeVar("Result")

# Large enough to outweigh handing over the GIL, small enough to stay in the cache.
CHUNK = 65_536
# Past this many, threads mostly wait for the GIL.
_MOST_WORKERS = 4
_NAME = "conecast"

# glibc gives freed memory back to the system, only to fault it in again for the next chunk, unless
# it has seen a larger block freed. This one is never touched, so it costs nothing anywhere.
np.empty(30 << 20, np.uint8)


def worker_count() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_WORKERS)


def map_parallel(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    workers = min(worker_count(), len(items))
    if workers < 2 or threading.current_thread().name.startswith(_NAME):
        return [work(item) for item in items]
    with ThreadPoolExecutor(workers, _NAME) as pool:
        return list(pool.map(work, items))


def map_chunks(work: Callable[[slice], Result], count: int, size: int = CHUNK) -> list[Result]:
    """Run `work` on even slices of range(count); on one empty slice if there is nothing."""
    pieces = max(-(-count // size), 1)
    slices = [slice(count * k // pieces, count * (k + 1) // pieces) for k in range(pieces)]
    if pieces < 3:
        return [work(part) for part in slices]
    return map_parallel(work, slices)
