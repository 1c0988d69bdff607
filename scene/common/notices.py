"""What the user should know about a result, with the most telling first."""

from collections.abc import Iterable
from enum import IntEnum


class Kind(IntEnum):
    """Its value is its rank."""

    # Why the result is empty, or far from what was expected.
    CAUSE = 0
    # The figures may be untrue.
    UNTRUE = 1
    # Something in the scene took no part.
    LEFT_OUT = 2
    # The answer is less exact than usual.
    ROUGH = 3
    ADVICE = 4


class Notice(str):
    """To scripts it is plain text."""

    kind: Kind
    # The name of a setting in the sidebar that is its remedy.
    offer: str

    def __new__(cls, kind: Kind, text: str, offer: str = "") -> "Notice":
        notice = super().__new__(cls, text)
        notice.kind, notice.offer = kind, offer
        return notice

    def __reduce__(self) -> tuple[type, tuple[Kind, str, str]]:
        return Notice, (self.kind, str(self), self.offer)


def ranked(notices: Iterable[Notice]) -> list[Notice]:
    """Each once."""
    return list(dict.fromkeys(sorted(notices, key=lambda notice: notice.kind)))
