"""Tables over a grid of square cells."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import expand, pick, raise_to
from ..numerics.types import Bounds, Indices, Mask, Values


class BoxCells(NamedTuple):
    box: Indices
    column: Indices
    row: Indices


class Boxes(NamedTuple):
    """The first and last column, and the first and last row, of blocks of cells."""

    west: Indices
    east: Indices
    south: Indices
    north: Indices

    def unrolled(self) -> BoxCells:
        """Every cell of every box: the box's number, the column and the row."""
        owner, row = expand(self.south, self.north - self.south + 1)
        run, column = expand(pick(self.west, owner), pick(self.east - self.west + 1, owner))
        return BoxCells(pick(owner, run), column, pick(row, run))


class Cells(NamedTuple):
    """Squares of side 1 / `scale`, numbered by rows. What lies outside joins the nearest."""

    left: np.float32
    bottom: np.float32
    scale: np.float32
    columns: int
    rows: int

    def column(self, x: Values) -> Indices:
        return ((x - self.left) * self.scale).clip(0, self.columns - 1).astype(np.int32)

    def row(self, y: Values) -> Indices:
        return ((y - self.bottom) * self.scale).clip(0, self.rows - 1).astype(np.int32)

    def number(self, column: Indices, row: Indices) -> Indices:
        return row * self.columns + column

    def divided(self, parts: int) -> "Cells":
        scale = self.scale * np.float32(parts)
        return Cells(self.left, self.bottom, scale, self.columns * parts, self.rows * parts)

    def boxes(self, bounds: Bounds) -> Boxes:
        left, right, bottom, top = bounds[:4]
        return Boxes(self.column(left), self.column(right), self.row(bottom), self.row(top))

    def greatest(self, cells: Indices, values: Values, otherwise: float = 0.0) -> Values:
        table = np.full(self.rows * self.columns, otherwise, np.float32)
        raise_to(table, cells, values)
        return table

    def widened(self, table: Values) -> Values:
        """The greatest in each cell and its eight neighbours."""
        for step in (1, self.columns):
            table, narrow = table.copy(), table
            np.maximum(table[step:], narrow[:-step], out=table[step:])
            np.maximum(table[:-step], narrow[step:], out=table[:-step])
        return table


class Marked:
    """Some cells of a grid, laid out so that one look tells whether a small box holds any."""

    def __init__(self, cells: Cells, columns: Indices, rows: Indices, largest: int) -> None:
        self._cells, self._largest = cells, largest
        # By a box's height and width, each less one, and its first cell.
        self._table = table = np.ones((largest + 1, largest + 1, cells.rows * cells.columns), bool)
        table[0, 0] = False
        table[0, 0, cells.number(columns, rows).astype(np.intp)] = True
        for growing, step in ((table[0], 1), (table[:, :-1], cells.columns)):
            for k in range(1, largest):
                growing[k] = growing[k - 1]
                growing[k, ..., :-step] |= growing[k - 1, ..., step:]

    def any_in(self, boxes: Boxes) -> Mask:
        """Also true for every box that is more than `largest` cells wide or tall."""
        (west, east, south, north), largest = boxes, self._largest
        shape = (north - south).clip(0, largest) * (largest + 1) + (east - west).clip(0, largest)
        place = shape.astype(np.intp) * self._table.shape[2] + self._cells.number(west, south)
        return pick(self._table.ravel(), place)
