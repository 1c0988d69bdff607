"""Move a model at map coordinates to the origin, before single precision can spoil its shape."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..core.numerics.types import Array

# A model is moved if it is this far away, and this many times as far as it seems wide.
_FAR, _WIDTHS = 1000, 16
# So many vertices decide.
_SAMPLE = 1000
_PLY_TYPES = {
    **dict(zip(b"char uchar short ushort int uint float double".split(), "bBhHiIfd", strict=True)),
    **dict(zip(b"int8 uint8 int16 uint16 int32 uint32".split(), "bBhHiI", strict=True)),
    b"float32": "f",
    b"float64": "d",
}
_PLY_VERTICES = re.compile(rb"element (\w+) (\d+)\n((?:(?:property|comment) [^\n]*\n)*)")


class Shift:
    def __init__(self) -> None:
        # In the file's own axes; None until vertices have been seen.
        self.offset: Array | None = None

    def _decide(self, points: Array) -> Array:
        if self.offset is None:
            points = np.nan_to_num(points[:_SAMPLE], posinf=0, neginf=0)
            # Single precision holds it exactly, so that a saved copy can stand there.
            first = np.rint(points[0].clip(-1e30, 1e30)).astype(np.float32).astype(np.float64)
            self.offset = first * (
                np.abs(first) > max(_FAR, _WIDTHS * np.ptp(points, axis=0).max())
            )
        return self.offset

    def lines(self, block: bytes, keyword: bytes) -> bytes:
        """Of text in which a vertex is a keyword and three numbers."""
        vertex = re.compile(b"(?m)^" + keyword + 3 * rb" ([-+.\d][-+.\dEe]*)")
        if self.offset is None:
            found = [match.groups() for match in islice(vertex.finditer(block), _SAMPLE)]
            if found:
                self._decide(np.array(found).astype(float))
        if self.offset is None or not self.offset.any():
            return block
        offset = self.offset.tolist()

        def moved(match: re.Match[bytes]) -> bytes:
            numbers = (float(text) - by for text, by in zip(match.groups(), offset, strict=True))
            return b"%b %r %r %r" % (keyword, *numbers)

        return vertex.sub(moved, block)

    def ply(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        """The first block holds the header. Only vertices that come first are moved."""
        header, mark, rest = next(blocks, b"").partition(b"end_header\n")
        yield header + mark
        element = _PLY_VERTICES.search(header)
        columns = re.findall(rb"property (\w+) (\w+)\n", element[3]) if element else []
        names = [name for _, name in columns]
        is_plain = element and element[1] == b"vertex" and b" list " not in element[3]
        if element and is_plain and {b"x", b"y", b"z"} <= set(names):
            left, axes = int(element[2]), [names.index(name) for name in (b"x", b"y", b"z")]
            order = ">" if b"big_endian" in header else "<"
            row = np.dtype([("", order + _PLY_TYPES[kind]) for kind, _ in columns])
            while left and (self.offset is None or self.offset.any()):
                rest += (more := next(blocks, b""))
                move = self._text_rows if b"format ascii" in header else self._binary_rows
                done, rest, count = move(rest, left, axes, row)
                yield done
                left = (left - count) * bool(more)
        yield rest
        yield from blocks

    def _text_rows(
        self, text: bytes, most: int, axes: list[int], _: np.dtype
    ) -> tuple[bytes, bytes, int]:
        *lines, rest = text.split(b"\n", most)
        sample = [[float(line.split(b" ")[k]) for k in axes] for line in lines[:_SAMPLE]]
        if not sample or not (offset := self._decide(np.array(sample))).any():
            return b"", text, 0
        rows = [line.split(b" ") for line in lines]
        for row in rows:
            for axis, by in zip(axes, offset.tolist(), strict=True):
                row[axis] = b"%r" % (float(row[axis]) - by)
        return b"".join(b" ".join(row) + b"\n" for row in rows), rest, len(rows)

    def _binary_rows(
        self, data: bytes, most: int, axes: list[int], row: np.dtype
    ) -> tuple[bytes, bytes, int]:
        rows = np.frombuffer(data, row, min(most, len(data) // row.itemsize)).copy()
        columns = [rows[f"f{axis}"] for axis in axes]
        if len(rows):
            for column, by in zip(columns, self._decide(np.array(columns, float).T), strict=True):
                column[:] = column - by
        return rows.tobytes(), data[rows.nbytes :], len(rows)
