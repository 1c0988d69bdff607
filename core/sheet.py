"""Settle whole triangles of a dense mesh without casting rays.

The small triangles that look frontmost in a view form a sheet. What lies behind a layer of it is
dark, and a single layer with nothing else in front is lit. A poor choice of sheet only settles
less.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import Array, join_columns, pick, raise_to, where
from .cells import Cells
from .layers import count_layers
from .parallel import map_chunks
from .rough import ROUNDING, drift
from .views import View

_FEWEST_TRIANGLES = 2000
# With fewer, as under a fan of slivers, nearly every cell is beside the border.
_FEWEST_CELLS = 100
# A triangle this many cell widths behind the front still counts as part of the sheet.
_THICKNESS = 5
_CLEAR_MAJORITY = 0.8
# Large triangles may cover this many cells for each small one before they cost too much.
_MOST_COVER = 3


class Settled(NamedTuple):
    """Triangles whose part in the beam has nothing in front of it, and those where it is hidden."""

    lit: Array
    dark: Array


def _lay_cells(view: View, radius: float) -> tuple[Cells, Array] | None:
    """Cells, and which members are small; None unless those are many and close together.

    A cell is wider than any small member, and an empty ring of them lies round the others.
    """
    left, right, bottom, top, _ = view.bounds
    sizes, face = np.maximum(right - left, top - bottom), view.face
    usual = np.sort(sizes[:: len(sizes) // 1021 + 1])
    width = 1.2 * min(float(usual[len(usual) * 499 // 500]), 3 * float(usual[len(usual) // 2]))
    small = sizes < 0.99 * width
    if radius == math.inf:
        # What reaches past the window may show in another view.
        small &= (left >= face.left) & (right <= face.right)
        small &= (bottom >= face.bottom) & (top <= face.top)
    if (count := np.count_nonzero(small)) < _FEWEST_TRIANGLES:
        return None
    (west, east), (south, north) = (
        (a.min(where=small, initial=np.inf), a.max(where=small, initial=-np.inf))
        for a in (left, bottom)
    )
    columns, rows = (int(extent / width) + 5 for extent in (east - west, north - south))
    if not _FEWEST_CELLS <= columns * rows <= 4 * count or max(columns, rows) > 10_000:
        return None
    west, south, scale = map(np.float32, (west - 1.5 * width, south - 1.5 * width, 1 / width))
    return Cells(west, south, scale, columns, rows), small


def _wind(view: View, members: Array) -> tuple[Array, Array, Array]:
    """Those whose winding is certain, their vertices anticlockwise, and their least nearness."""
    vertices = view.vertex_numbers(members)
    a, b, c = pick(view.points, vertices)
    b -= a
    c -= a
    area, size = (b.conj() * c).imag, np.abs(b) + np.abs(c)
    sure = where(np.abs(area) > drift(np.abs(a) + size) * size)
    swap = (vertices[2] - vertices[1]) * (area < 0)
    vertices[1] += swap
    vertices[2] -= swap
    vertices = pick(vertices, sure)
    return pick(members, sure), vertices, pick(view.nearness, vertices).min(0) * (1 - ROUNDING)


def _cover_with_large(view: View, cells: Cells, members: Array, table: Array, most: int) -> None:
    """Raise `table` to the greatest nearness that these triangles can have in each cell."""
    west, east, south, north = boxes = cells.boxes(bounds := pick(view.bounds, members))
    if ((east - west + 1) * (north - south + 1)).sum() > most:
        table[:] = np.inf
        return
    owner, column, row = boxes.unrolled()
    width = 1 / float(cells.scale)
    x, y = float(cells.left) + (column + 0.5) * width, float(cells.bottom) + (row + 0.5) * width
    lines = view.lines(members)

    def most_of(line: Array) -> Array:
        a, b, c = line
        c = c + 0.51 * width * (np.abs(a) + np.abs(b))
        return pick(a, owner) * x + pick(b, owner) * y + pick(c, owner)

    over = where((most_of(lines[0]) >= 0) & (most_of(lines[1]) >= 0) & (most_of(lines[2]) >= 0))
    nearness = np.minimum(most_of(lines.sum(axis=0)), pick(bounds[4], owner))
    places = row * cells.columns + column
    raise_to(table, pick(places, over), pick(nearness, over).astype(np.float32) * (1 + ROUNDING))


def _frontmost(view: View, cells: Cells, homes: Array, levels: Array) -> Array:
    """A mask of the members whose nearness, in `levels`, is close to the greatest in their cell."""
    front = pick(cells.greatest(homes, levels), homes)
    chosen = levels > front * max(1 - _THICKNESS / float(cells.scale), 0.5)
    # Where the front is wound one way, the rest is the far side of a fold, and would add borders.
    turns = pick(view.clockwise, where(chosen & (levels == front)))
    for clockwise in (False, True):
        if np.count_nonzero(turns == clockwise) > _CLEAR_MAJORITY * len(turns):
            chosen &= view.clockwise == clockwise
    return chosen


def settle(
    view: View, blocks: Array, whole: Array, radius: float, tie: Callable[[Array], Array]
) -> Settled:
    """The members that need no ray, by number.

    `blocks` marks the members that may block light, and `whole` those that no near cap cuts.
    `radius` is that of a round beam that this view holds all of, or else infinite.
    A face is hidden only by one that is nearer by more than the share `tie(nearness)`.
    """
    if len(view.kept) < _FEWEST_TRIANGLES or not (laid := _lay_cells(view, radius)):
        return Settled(np.empty(0, np.intp), np.empty(0, np.intp))
    (cells, small), (left, _, bottom, _, nearest) = laid, view.bounds
    homes = np.empty(len(small), np.intp)

    def find_homes(part: slice) -> None:
        homes[part] = cells.row(bottom[part]) * cells.columns + cells.column(left[part])

    map_chunks(find_homes, len(homes))
    levels = np.where(small & blocks, nearest, np.float32(0))
    chosen = where(_frontmost(view, cells, homes, levels) & whole)
    sheet, vertices, least = join_columns(
        map_chunks(lambda part: _wind(view, chosen[part]), len(chosen))
    )
    own = pick(homes, sheet)
    layers = count_layers(view, cells, vertices, radius)

    back = -cells.widened(cells.greatest(own, -least, -np.inf))
    back /= 1 + tie(back)
    dark = where((nearest < pick(back, homes)) & (layers > 0) & small)

    levels[sheet] = 0
    others = cells.greatest(homes, levels)
    if len(large := where(blocks & ~small)):
        _cover_with_large(view, cells, large, others, _MOST_COVER * len(small))
    lit = (least > pick(cells.widened(others), own)) & (pick(layers, sheet) == 1)
    return Settled(pick(sheet, where(lit)), dark)
