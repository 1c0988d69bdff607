"""Read and write IES LM-63 files of type C."""

import re

import numpy as np

from ..numerics.types import Array, Values
from .table import (
    BadPhotometry,
    Luminaire,
    Table,
    check_angles,
    check_count,
    checked_size,
    whole_table,
)

_FOOT = 0.3048
_HEAD = 13
_TILT = re.compile(r"^[ \t]*TILT[ \t]*=[ \t]*(\S*).*$", re.IGNORECASE | re.MULTILINE)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)
# By the first and the last horizontal angle.
_MIRRORS: dict[tuple[float, float], list[float]] = {
    (0, 90): [0, 90],
    (0, 180): [0],
    (90, 270): [90],
}


def number_in(word: str) -> float | None:
    return float(word) if len(word) < 40 and _NUMBER.fullmatch(word) else None


def _numbers(text: str) -> Values:
    """Commas part numbers, unless they stand only between digits and no number has a point."""
    is_decimal = "." not in text and not re.search(r"(?<!\d),|,(?!\d)|,\d+,", text)
    words = text.replace("\u2212", "-").replace(",", "." if is_decimal else " ").split()
    if words and words[-1].upper() in ("END", "[END]"):
        words.pop()
    numbers = list(map(number_in, words))
    if None in numbers:
        raise BadPhotometry(f'"{words[numbers.index(None)][:20]}" stands where a number should')
    return np.array(numbers, np.float64)


def _after_tilt(text: str) -> Values:
    if not (tilt := _TILT.search(text)):
        raise BadPhotometry("it has no line that starts with TILT=, so it is no IES file")
    numbers = _numbers(text[tilt.end() :])
    if tilt[1].upper() == "INCLUDE" and len(numbers) > 1:
        numbers = numbers[2 + 2 * int(np.clip(numbers[1], 0, len(numbers))) :]
    if len(numbers) < _HEAD:
        raise BadPhotometry("it ends before its table starts")
    return numbers


def read_ies(text: str, as_cycles: bool = False) -> Luminaire:
    """`as_cycles` follows that in two departures from the standard, to match a render."""
    numbers = _after_tilt(text)
    _, _, factor, gamma_count, plane_count, kind, units, width, length = numbers[:9].tolist()
    if kind != 1:
        name = {2: "type B", 3: "type A"}.get(kind, f"an unknown type, {kind:g}")
        raise BadPhotometry(f"its photometry is of {name}, and only type C is supported")
    if units not in (1, 2) and not as_cycles:
        raise BadPhotometry(f"its unit of length is {units:g}, not 1 for feet or 2 for metres")
    rows, columns = check_count(plane_count, gamma_count)
    if (found := len(numbers) - _HEAD) != (wanted := rows + columns + rows * columns):
        raise BadPhotometry(f"its table has {found:,} numbers where its head promises {wanted:,}")
    gammas, planes, candela = np.split(numbers[_HEAD:], [columns, columns + rows])
    check_angles("horizontal", planes, 360)
    ballast, second = numbers[10:12].tolist()
    if as_cycles:
        planes = planes - 90 * (planes[0] == 90)
    else:
        # Since 2019 the second tells how the file was made. Zero stands for none.
        ballast, second = ballast or 1, 1 if "LM-63-2019" in text[:40] else second or 1
    mirrors = _MIRRORS.get((planes[0], planes[-1]), [])
    candela = candela.reshape(rows, columns) * (factor * ballast * second)
    # A negative size is that of something round, and the other may then be left at zero.
    is_round, scale = min(width, length) < 0, _FOOT if units == 1 else 1
    size = abs(length or width * is_round) * scale, abs(width or length * is_round) * scale
    return Luminaire(whole_table(planes, gammas, candela, mirrors), checked_size(*size), is_round)


def _lines(values: Array, digits: int) -> list[str]:
    words = [f"{value:.{digits}g}" for value in values.tolist()]
    return [" ".join(words[k : k + 10]) for k in range(0, len(words), 10)]


def write_ies(table: Table, remarks: list[str]) -> str:
    lines = ["IESNA:LM-63-2002", *(f"[OTHER] {text}" for text in remarks), "TILT=NONE"]
    lines += [f"1 -1 1 {len(table.gammas)} {len(table.planes)} 1 2 0 0 0", "1 1 0"]
    lines += _lines(table.gammas, 8) + _lines(table.planes, 8)
    lines += [line for row in table.candela for line in _lines(row, 5)]
    return "\n".join(lines) + "\n"
