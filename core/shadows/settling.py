"""Settle whole triangles of a dense mesh without casting rays.

The small triangles that look frontmost in a view form a sheet. What lies behind a layer of it is
dark, and a single layer with nothing else in front is lit. A poor choice of sheet only settles
less.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..casting.cells import Cells
from ..casting.rough import ROUNDING, drift
from ..casting.views import View
from ..numerics.arrays import join_columns, pick, raise_to, sum_by, where
from ..numerics.parallel import map_chunks
from ..numerics.types import Array, Indices, Mask, Triangles, Values
from .layers import count_layers

_FEWEST_TRIANGLES = 2000
# With fewer, as under a fan of slivers, nearly every cell is beside the border.
_FEWEST_CELLS = 100
# A triangle this many cell widths behind the front still counts as part of the sheet.
_THICKNESS = 5
_CLEAR_MAJORITY = 0.8
# A loose piece stays in the sheet if it is the frontmost in this share of the cells it covers.
_LEAST_LEAD = 0.1
# Large triangles may cover this many cells for each small one before they cost too much.
_MOST_COVER = 3


class Settled(NamedTuple):
    """Triangles whose part in the beam has nothing in front of it, and those where it is hidden."""

    lit: Mask
    dark: Mask


class _Laid(NamedTuple):
    cells: Cells
    small: Mask


def _lay_cells(view: View, radius: float) -> _Laid | None:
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
    return _Laid(Cells(west, south, scale, columns, rows), small)


class _Sheet(NamedTuple):
    members: Indices
    # Anticlockwise.
    vertices: Triangles
    # The least inverse depth of each, and its area in the view.
    least: Values
    areas: Values


def _wind(view: View, members: Indices) -> _Sheet:
    """Those whose winding is certain."""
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
    least = pick(view.inverse_depth, vertices).min(0) * (1 - ROUNDING)
    return _Sheet(pick(members, sure), vertices, least, np.abs(pick(area, sure)) / 2)


def _without_inner_shells(sheet: _Sheet, cells: Cells, leads: Mask) -> _Sheet:
    """Drop the loose pieces that lead in few of their cells: they lie under others, in shreds.

    Pieces are told apart where their ranges of vertex numbers do not overlap, as in joined meshes.
    """
    highest = np.maximum.accumulate(sheet.vertices.max(axis=0))
    lowest = np.minimum.accumulate(sheet.vertices.min(axis=0)[::-1])[::-1]
    if not (apart := highest[:-1] < lowest[1:]).any():
        return sheet
    piece, count = np.concatenate([[0], apart.cumsum()]), int(apart.sum()) + 1
    cover = sum_by(piece, sheet.areas, count) * float(cells.scale) ** 2
    outer = sum_by(piece, pick(leads, sheet.members), count) >= _LEAST_LEAD * cover
    kept = where(pick(outer, piece))
    return _Sheet(*(pick(column, kept) for column in sheet))


def _cover_with_large(view: View, cells: Cells, members: Indices, table: Values, most: int) -> None:
    """Raise `table` to the greatest inverse depth that these triangles can have in each cell."""
    west, east, south, north = boxes = cells.boxes(bounds := pick(view.bounds, members))
    if ((east - west + 1) * (north - south + 1)).sum() > most:
        table[:] = np.inf
        return
    owner, column, row = boxes.unrolled()
    width = 1 / float(cells.scale)
    x, y = float(cells.left) + (column + 0.5) * width, float(cells.bottom) + (row + 0.5) * width
    lines = view.lines(members)

    def most_of(line: Array) -> Values:
        a, b, c = line
        c = c + 0.51 * width * (np.abs(a) + np.abs(b))
        return pick(a, owner) * x + pick(b, owner) * y + pick(c, owner)

    over = where((most_of(lines[0]) >= 0) & (most_of(lines[1]) >= 0) & (most_of(lines[2]) >= 0))
    inverse_depth = np.minimum(most_of(lines.sum(axis=0)), pick(bounds[4], owner))
    places = cells.number(column, row)
    raise_to(
        table, pick(places, over), pick(inverse_depth, over).astype(np.float32) * (1 + ROUNDING)
    )


class _Front(NamedTuple):
    near_front: Mask
    leads: Mask


def _frontmost(view: View, cells: Cells, home_cells: Indices, levels: Values) -> _Front:
    """Masks of the members whose `levels` are close to the greatest in their cell, and lead it."""
    front = pick(cells.greatest(home_cells, levels), home_cells)
    chosen = levels > front * max(1 - _THICKNESS / float(cells.scale), 0.5)
    # Where the front is wound one way, the rest is the far side of a fold, and would add borders.
    turns = pick(view.clockwise, where(leads := chosen & (levels == front)))
    for clockwise in (False, True):
        if np.count_nonzero(turns == clockwise) > _CLEAR_MAJORITY * len(turns):
            chosen &= view.clockwise == clockwise
    return _Front(chosen, leads)


def settle(
    view: View, blocks: Mask, whole: Mask, radius: float, tie: Callable[[Array], Array]
) -> Settled:
    """The members that need no ray, by number.

    `blocks` marks the members that may block light, and `whole` those that no near cap cuts.
    `radius` is that of a round beam that this view holds all of, or else infinite.
    A face is hidden only by one that is nearer by more than the share `tie(inverse_depth)`.
    """
    if len(view.kept) < _FEWEST_TRIANGLES or not (laid := _lay_cells(view, radius)):
        return Settled(np.empty(0, np.intp), np.empty(0, np.intp))
    (cells, small), (left, _, bottom, _, nearest) = laid, view.bounds
    home_cells = np.empty(len(small), np.intp)

    def find_home_cells(part: slice) -> None:
        home_cells[part] = cells.number(cells.column(left[part]), cells.row(bottom[part]))

    map_chunks(find_home_cells, len(home_cells))
    levels = np.where(small & blocks, nearest, np.float32(0))
    frontmost, leads = _frontmost(view, cells, home_cells, levels)
    chosen = where(frontmost & whole)
    wound = join_columns(map_chunks(lambda part: _wind(view, chosen[part]), len(chosen)))
    sheet, vertices, least, _ = _without_inner_shells(wound, cells, leads)
    own = pick(home_cells, sheet)
    layers = count_layers(view, cells, vertices, radius)

    back = -cells.widened(cells.greatest(own, -least, -np.inf))
    back /= 1 + tie(back)
    dark = where((nearest < pick(back, home_cells)) & (layers > 0) & small)

    levels[sheet] = 0
    others = cells.greatest(home_cells, levels)
    if len(large := where(blocks & ~small)):
        _cover_with_large(view, cells, large, others, _MOST_COVER * len(small))
    lit = (least > pick(cells.widened(others), own)) & (pick(layers, sheet) == 1)
    return Settled(pick(sheet, where(lit)), dark)
