"""Read EULUMDAT files, which have one field on each line."""

import numpy as np

from ..numerics.types import Values
from .ies import number_in
from .table import BadPhotometry, Luminaire, check_angles, check_count, checked_size, whole_table

_LAMP_SETS, _LINES_A_SET, _RATIOS = 26, 6, 10
# By the file's number for its symmetry.
_MIRRORS: list[list[float]] = [[], [], [0], [90], [0, 90]]


class _Fields:
    """Lines count from 1, as in the format's description."""

    def __init__(self, text: str) -> None:
        self.lines = text.replace("\u2212", "-").rstrip().split("\n")

    def number(self, line: int, empty: float | None = None) -> float:
        if line > len(self.lines):
            raise BadPhotometry(f"it ends at line {len(self.lines):,}, before its table does")
        word = self.lines[line - 1].strip()
        if (found := number_in(word.replace(",", ".")) if word else empty) is None:
            raise BadPhotometry(f'line {line:,} has "{word[:20]}" where a number should stand')
        return found

    def numbers(self, first: int, count: int) -> Values:
        return np.array([self.number(line) for line in range(first, first + count)])


def _stored(symmetry: int, planes: Values) -> Values:
    """The planes that have values, in the file's order."""
    count = len(planes)
    if symmetry > 1 and count % (2 if symmetry == 2 else 4):
        raise BadPhotometry(f"its symmetry {symmetry} does not go with {count} planes")
    size = (count, 1, count // 2 + 1, count // 2 + 1, count // 4 + 1)[symmetry]
    # Symmetry 3 starts at C270.
    return np.roll(planes, count // 4 * (symmetry == 3))[:size]


def read_ldt(text: str) -> Luminaire:
    fields = _Fields(text)
    if (symmetry := fields.number(3)) not in range(len(_MIRRORS)):
        raise BadPhotometry(f"its symmetry is {symmetry:g}, not one of 0 to 4")
    rows, columns = check_count(fields.number(4), fields.number(6))
    if (sets := fields.number(_LAMP_SETS)) not in range(1, 100):
        raise BadPhotometry(f"it has {sets:g} sets of lamps")
    first = _LAMP_SETS + _LINES_A_SET * int(sets) + _RATIOS + 1
    planes, gammas = fields.numbers(first, rows), fields.numbers(first + rows, columns)
    if symmetry != 1:
        check_angles("horizontal", planes, 360)
    planes, first = _stored(int(symmetry), planes), first + rows + columns
    values = fields.numbers(first, len(planes) * columns).reshape(-1, columns)
    if (more := len(fields.lines) - (first + values.size - 1)) > 0:
        raise BadPhotometry(f"it has {more:,} lines more than its symmetry and angles call for")
    # The values are for each 1,000 lm of the lamps.
    lumens = fields.number(_LAMP_SETS + 3)
    candela = values * (lumens / 1000 * (fields.number(24, 1) or 1))
    length, width = (abs(fields.number(line, 0)) / 1000 for line in (16, 17))
    if not length:
        length, width = (abs(fields.number(line, 0)) / 1000 for line in (13, 14))
    remark = f"Of its {sets:g} sets of lamps the first is taken, with {lumens:,g} lm" * (sets > 1)
    table = whole_table(planes, gammas, candela, _MIRRORS[int(symmetry)])
    return Luminaire(table, checked_size(length, width or length), not width, remark)
