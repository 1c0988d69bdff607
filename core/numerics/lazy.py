"""Attributes that are worked out when first used."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class cached_property(Generic[Value]):
    """That of functools has one lock for all instances before Python 3.12, which stalls threads."""

    def __init__(self, work: Callable[[Any], Value]) -> None:
        self._work, self.__doc__ = work, work.__doc__

    def __get__(self, instance: Any, _: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        found: Value = vars(instance).setdefault(self._work.__name__, self._work(instance))
        return found
