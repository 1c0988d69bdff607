"""When shadow edges are too many to follow, cells of an even size stand in for them."""

import numpy as np

from ..numerics.arrays import dot, pick, unit, where
from ..numerics.tolerances import TINY
from ..numerics.types import Corners, Indices, Values
from ..partition.bsp import Forest, Leaves
from ..partition.budgets import Budgets
from ..partition.polygons import Lines, Polygons, locate
from .occlusion import Shadows

_MOST_ROUNDS = 60


def _halving_lines(shadows: Shadows, cells: Polygons, corners: Corners) -> tuple[Lines, Values]:
    """For each cell, a line across its longest extent as the source sees it, and that extent."""
    images = shadows.perspective(locate(pick(corners, cells.owner), cells.corners))
    directions = unit(images)
    low, high = cells.total(directions, np.minimum), cells.total(directions, np.maximum)
    centre = unit(cells.total(directions))
    axis = np.arange(3)[:, None] == (high - low).argmax(axis=0)
    normal = axis - centre * dot(axis, centre)
    seen = np.array([shadows.perspective(corner) for corner in corners])
    a, b, c = dot(normal, seen.swapaxes(0, 1)) / shadows.perspective.scales(seen.swapaxes(0, 1))
    slope = (b - a) + 1j * (c - a)
    size = np.maximum(np.abs(slope), TINY)
    return Lines(slope / size, -a / size), (high - low).max(axis=0)


def refine(
    shadows: Shadows,
    forest: Forest,
    leaves: Leaves,
    receivers: Indices,
    spacing: float,
    budgets: Budgets,
) -> Leaves:
    """Halve the leaves until they are `spacing` radians across, or as many as their budget."""
    cells, nodes, done = leaves.polygons, leaves.node, list[Leaves]()
    counts = budgets.count(cells.triangle)
    while len(cells):
        corners = shadows.soup.corners(pick(receivers, cells.triangle))
        lines, extents = _halving_lines(shadows, cells, corners)
        wide = extents > spacing
        counts += budgets.count(cells.triangle[wide])
        budgets.check(counts)
        wide &= ~pick(budgets.given_up, cells.triangle) & (len(done) <= _MOST_ROUNDS)
        fine, coarse = where(~wide), where(wide)
        done.append(Leaves(cells.subset(fine), pick(nodes, fine), pick(cells.triangle, fine)))
        nodes = pick(nodes, coarse)
        forest.branch(nodes, Lines(*(pick(column, coarse) for column in lines)))
        cells, parent, above = cells.subset(coarse).halved(forest.lines, nodes)
        nodes = forest.child(pick(nodes, parent), above)
    return Leaves.joined(done or [leaves])
