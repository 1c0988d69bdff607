"""Count the layers of a sheet of triangles over a view, from its border alone.

The triangles are all wound one way. Edges that two of them share then cancel, and the rest are the
border. Away from it, the number of layers over a point is the border's winding number there.
"""

import math
from typing import NamedTuple

import numpy as np

from ..casting.cells import Cells, Marked
from ..casting.rough import drift
from ..casting.views import View
from ..numerics.arrays import divide, expand, pick, sum_by, where
from ..numerics.parallel import map_chunks
from ..numerics.types import Bounds, Edges, Mask, Triangles, Values, ViewPoints

_MOST_PARTS = 3
# Enough to take the beam's circle past the corners of the cells.
_PULL = np.float32(2)


def on_border(vertices: Triangles, count: int) -> Mask:
    """A mask of the vertices on an edge which no other triangle cancels.

    Round a vertex with no such edge, each neighbour is once ahead and once behind. So random marks
    on the neighbours add up to zero there, and elsewhere only by a chance of 2 ** -48.
    """
    # The offset rounds them to 48 bits, which leaves room to add them up exactly.
    marks = np.random.Generator(np.random.SFC64(0)).random(count) + 16
    a, b, c = pick(marks, vertices)
    return sum_by(vertices.ravel(), np.concatenate([b - c, c - a, a - b]), count) != 0


def border_edges(vertices: Triangles, count: int) -> Edges:
    """These triangles' border edges (2 ends, n), and a few that cancel."""
    loose = on_border(vertices, count)
    a, b, c = pick(loose, vertices)
    starts = pick(vertices, where((a & (b | c)) | (b & c)))
    ends = np.roll(starts, -1, axis=0)
    both = loose[starts] & loose[ends]
    return np.array([starts[both], ends[both]])


class _Border(NamedTuple):
    # (2, n).
    ends: ViewPoints
    bounds: Bounds


def _pulled_away(points: ViewPoints, edges: Edges, radius: float) -> _Border:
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
    return _Border(far, np.array([x.min(0) - pad, x.max(0) + pad, y.min(0) - pad, y.max(0) + pad]))


def _winding(cells: Cells, start: ViewPoints, end: ViewPoints) -> Values:
    """The winding number of these edges round each cell that none of them touches."""
    first, last = cells.row(start.imag), cells.row(end.imag)
    steep = where(first != last)
    edge, row = expand(pick(np.minimum(first, last) + 1, steep), pick(np.abs(first - last), steep))
    edge = pick(steep, edge)
    crossed = cells.number(cells.column(pick(start.real, edge)), row)
    return sum_by(crossed, pick(np.sign(first - last), edge), cells.rows * cells.columns).cumsum()


def count_layers(view: View, cells: Cells, vertices: Triangles, radius: float) -> Values:
    """How many of these triangles lie over each member smaller than a cell; zero near the border.

    The count holds within `radius` of the view's centre.
    """
    layers, edges = np.empty(len(view.kept), np.float32), border_edges(vertices, len(view.points))
    # Finer cells leave a narrower strip unsettled, and cost little while triangles outnumber them.
    parts = min(max(math.isqrt(len(layers) // (cells.rows * cells.columns)), 1), _MOST_PARTS)
    cells = cells.divided(parts)
    ends, bounds = _pulled_away(view.points, edges, radius)
    _, column, row = cells.boxes(bounds).unrolled()
    border, winding = Marked(cells, column, row, parts + 1), _winding(cells, *ends)

    def count(part: slice) -> None:
        boxes = cells.boxes(view.bounds[:, part])
        layers[part] = pick(winding, cells.number(boxes.west, boxes.south))
        layers[part] *= ~border.any_in(boxes)

    map_chunks(count, len(layers))
    return layers
