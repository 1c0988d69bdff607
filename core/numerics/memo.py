"""Keep results by the content of what they depend on, so that none can be stale."""

import hashlib
import sys
import threading
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np

Result = TypeVar("Result")


def key_of(*parts: Any) -> bytes:
    """A digest of arrays, and of plain values whose repr says all about them."""
    digest = hashlib.sha1(usedforsecurity=False)
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        digest.update(repr((part.dtype.char, part.shape) if is_array else (part,)).encode())
        if is_array:
            digest.update(np.ascontiguousarray(part).data)
    return digest.digest()


def size_of(value: Any) -> int:
    """In bytes, of arrays in tuples, lists and dataclasses."""
    if isinstance(value, np.ndarray):
        # A view keeps all of its base alive.
        return sys.getsizeof(value) + getattr(value.base, "nbytes", 0)
    if is_dataclass(value):
        value = [getattr(value, field.name) for field in fields(value)]
    inner = map(size_of, value) if isinstance(value, tuple | list) else ()
    return sys.getsizeof(value) + sum(inner)


class Memo:
    """It holds at most `limit` bytes, and drops what was used longest ago. Values are shared."""

    def __init__(self, limit: int) -> None:
        self.limit, self.size = limit, 0
        self._entries: dict[bytes, tuple[Any, int]] = {}
        self._lock = threading.Lock()

    def get(self, key: bytes) -> Any:
        """None if there is nothing."""
        with self._lock:
            if key not in self._entries:
                return None
            self._entries[key] = entry = self._entries.pop(key)
            return entry[0]

    def put(self, key: bytes, value: Any) -> None:
        if (size := size_of((key, value))) > self.limit:
            return
        with self._lock:
            self.size += size - self._entries.pop(key, (None, 0))[1]
            self._entries[key] = value, size
            while self.size > self.limit:
                self.size -= self._entries.pop(next(iter(self._entries)))[1]

    def recall(self, key: bytes, work: Callable[[], Result]) -> Result:
        found: Result | None = self.get(key)
        if found is None:
            self.put(key, found := work())
        return found

    def clear(self) -> None:
        with self._lock:
            self._entries, self.size = {}, 0
