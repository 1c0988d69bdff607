"""Settle whole triangles of a dense mesh without casting rays.

Take the small triangles that look frontmost in a view, and wind them all one way. Edges that two
of them share then cancel, and the rest are this sheet's border. Away from the border, the number
of the sheet's layers over a point is the border's winding number there. What lies behind a layer
is dark, and a single layer with nothing else in front is lit. A poor choice of sheet only settles
less.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import Array, divide, expand, join_columns, pick, raise_to, sum_by, where
from .cells import LARGEST_BOX, Cells, Marked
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
# Enough to take the beam's circle past the corners of the cells.
_PULL = np.float32(2)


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
    width = 1.2 * min(float(usual[len(usual) * 49 // 50]), 3 * float(usual[len(usual) // 2]))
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


def _on_border(vertices: Array, count: int) -> Array:
    """A mask of the vertices on an edge which no other triangle cancels.

    Round a vertex with no such edge, each neighbour is once ahead and once behind. So random marks
    on the neighbours add up to zero there, and elsewhere only by a chance of 2 ** -48.
    """
    # The offset rounds them to 48 bits, which leaves room to add them up exactly.
    marks = np.random.Generator(np.random.SFC64(0)).random(count) + 16
    a, b, c = pick(marks, vertices)
    return sum_by(vertices.ravel(), np.concatenate([b - c, c - a, a - b]), count) != 0


def _border(vertices: Array, count: int) -> Array:
    """These triangles' border edges (2 ends, n), and a few that cancel."""
    loose = _on_border(vertices, count)
    a, b, c = pick(loose, vertices)
    starts = pick(vertices, where((a & (b | c)) | (b & c)))
    ends = np.roll(starts, -1, axis=0)
    both = loose[starts] & loose[ends]
    return np.array([starts[both], ends[both]])


def _pulled_away(points: Array, edges: Array, radius: float) -> tuple[Array, Array]:
    """The edges' ends, with those edges that are outside the beam's circle moved far from it.

    That changes no winding number inside the circle. Also gives each edge's bounds, which for the
    others take in the way that their ends were pulled.
    """
    start, end = near = pick(points, edges)
    step = end.astype(np.complex128) - start
    along = divide(-(start.conj() * step).real, np.abs(step) ** 2).clip(0, 1)
    outside = np.abs(start + along * step) - 2 * drift(np.abs(start) + np.abs(end)) > radius
    pulled = np.zeros(len(points), bool)
    pulled[edges[:, outside]] = True
    far = np.where(pick(pulled, edges), near * _PULL, near)
    path = np.vstack([np.where(outside, far, near), far])
    x, y, pad = path.real, path.imag, drift(np.abs(far).sum(axis=0))
    return far, np.array([x.min(0) - pad, x.max(0) + pad, y.min(0) - pad, y.max(0) + pad])


def _winding(cells: Cells, start: Array, end: Array) -> Array:
    """The winding number of these edges round each cell that none of them touches."""
    first, last = cells.row(start.imag), cells.row(end.imag)
    steep = where(first != last)
    edge, row = expand(pick(np.minimum(first, last) + 1, steep), pick(np.abs(first - last), steep))
    edge = pick(steep, edge)
    crossed = row * cells.columns + cells.column(pick(start.real, edge))
    return sum_by(crossed, pick(np.sign(first - last), edge), cells.rows * cells.columns).cumsum()


def _layers(view: View, cells: Cells, vertices: Array, radius: float) -> Array:
    """How many of these triangles lie over each small member; zero near their border."""
    layers, edges = np.empty(len(view.kept), np.float32), _border(vertices, len(view.points))
    # Finer cells leave a narrower strip unsettled, and cost little while triangles outnumber them.
    parts = math.isqrt(len(layers) // (cells.rows * cells.columns))
    cells = cells.divided(min(max(parts, 1), LARGEST_BOX - 1))
    ends, bounds = _pulled_away(view.points, edges, radius)
    _, column, row = cells.boxes(bounds).unrolled()
    border, winding = Marked(cells, row * cells.columns + column), _winding(cells, *ends)

    def count(part: slice) -> None:
        boxes = cells.boxes(view.bounds[:, part])
        layers[part] = pick(winding, boxes.south * cells.columns + boxes.west)
        layers[part] *= ~border.any_in(boxes)

    map_chunks(count, len(layers))
    return layers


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
    layers = _layers(view, cells, vertices, radius)

    back = -cells.widened(cells.greatest(own, -least, -np.inf))
    back /= 1 + tie(back)
    dark = where((nearest < pick(back, homes)) & (layers > 0) & small)

    levels[sheet] = 0
    others = cells.greatest(homes, levels)
    _cover_with_large(view, cells, where(blocks & ~small), others, _MOST_COVER * len(small))
    lit = (least > pick(cells.widened(others), own)) & (pick(layers, sheet) == 1)
    return Settled(pick(sheet, where(lit)), dark)
