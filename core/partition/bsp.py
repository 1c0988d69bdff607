"""Binary space partitions of triangles, all grown and searched together, a level at a time."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import divide, join, join_columns, pick, position_keys, where
from ..numerics.types import Indices, Interval, Mask, Places, Weights
from .budgets import Budgets
from .polygons import ON_LINE, Lines, Polygons

# A cell with more segments than this is first halved between them, which keeps trees shallow.
_FEW = 3
_DEEPEST = 200
# A chord this short, or this near to a side all along, divides nothing: it is on a line already.
_NEGLIGIBLE = 100 * ON_LINE


class Chords(NamedTuple):
    """Segments that lie on triangles."""

    triangle: Indices
    start: Places
    end: Places

    @classmethod
    def none(cls) -> "Chords":
        return cls(np.empty(0, np.intp), *np.empty((2, 0), complex))

    def subset(self, index: Indices) -> "Chords":
        return Chords(*(pick(column, index) for column in self))


class Leaves(NamedTuple):
    polygons: Polygons
    # For each: its leaf, and the polygon that went down the tree to give it.
    node: Indices
    parent: Indices

    @classmethod
    def joined(cls, parts: list["Leaves"]) -> "Leaves":
        polygons, nodes, parents = map(list, zip(*parts, strict=True))
        return cls(Polygons.joined(polygons), join(nodes), join(parents))

    def subset(self, index: Indices) -> "Leaves":
        return Leaves(self.polygons.subset(index), pick(self.node, index), pick(self.parent, index))


@dataclass(eq=False)
class Forest:
    """Nodes, each with a line and the children below and above it. A leaf's children are -1."""

    lines: Lines
    # (2, n).
    children: Indices
    # The inner nodes, from the top down.
    levels: list[Indices] = field(default_factory=list)

    @classmethod
    def of_leaves(cls, count: int) -> "Forest":
        return cls(Lines(np.zeros(count, complex), np.zeros(count)), np.full((2, count), -1))

    def __len__(self) -> int:
        return self.children.shape[1]

    def branch(self, leaves: Indices, lines: Lines) -> None:
        """Give each of these leaves a line and two new leaves."""
        new = Forest.of_leaves(2 * len(leaves))
        self.lines.normal[leaves], self.lines.offset[leaves] = lines
        self.children[:, leaves] = len(self) + np.arange(len(new)).reshape(2, -1)
        self.lines = join_columns([self.lines, new.lines])
        self.children = join([self.children, new.children])
        self.levels.append(leaves)

    def child(self, nodes: Indices, above: Mask) -> Indices:
        return pick(self.children.ravel(), nodes + len(self) * above)

    def divide(self, polygons: Polygons, nodes: Indices) -> Leaves:
        """Send each polygon down from its node."""
        parent, found = np.arange(len(nodes)), list[Leaves]()
        while True:
            is_leaf = pick(self.children[0], nodes) < 0
            if len(done := where(is_leaf)) or not found:
                found.append(Leaves(polygons.subset(done), pick(nodes, done), pick(parent, done)))
            if not len(rest := where(~is_leaf)):
                break
            if len(done):
                polygons, nodes, parent = (
                    polygons.subset(rest),
                    pick(nodes, rest),
                    pick(parent, rest),
                )
            polygons, half_of, above = polygons.halved(self.lines, nodes)
            nodes, parent = self.child(pick(nodes, half_of), above), pick(parent, half_of)
        return Leaves.joined(found)

    def leaves_at(self, places: Places, nodes: Indices) -> Indices:
        nodes, active = nodes.copy(), np.arange(len(nodes))
        while len(active := active[pick(self.children[0], pick(nodes, active)) >= 0]):
            own = pick(nodes, active)
            nodes[active] = self.child(own, self.lines.heights(own, pick(places, active)) > 0)
        return nodes


def _splitting_lines(chords: Chords, cell: Indices, count: int) -> Lines:
    """For each cell: the line of one of its chords, or one that parts a crowd of short ones."""
    chosen = np.empty(count, np.intp)
    chosen[cell] = np.arange(len(cell))
    start = pick(chords.start, chosen)
    step, sizes = pick(chords.end, chosen) - start, np.bincount(cell, minlength=count)
    if sizes.max() <= _FEW:
        return Lines.through(start, step * 1j)

    def mean(values: Places) -> Places:
        return (np.bincount(cell, values.real) + 1j * np.bincount(cell, values.imag)) / sizes

    middles = (chords.start + chords.end) / 2
    centre = mean(middles)
    # The direction and the size of their greatest spread.
    offsets = middles - pick(centre, cell)
    spread, extent = (
        np.sqrt(mean(offsets**2)),
        np.sqrt(np.bincount(cell, np.abs(offsets) ** 2) / sizes),
    )
    crowded = (sizes > _FEW) & (np.abs(step) < extent) & (spread != 0)
    return Lines.through(np.where(crowded, centre, start), np.where(crowded, spread, step * 1j))


def _parted(chords: Chords, forest: Forest) -> Chords:
    """The pieces of chords in the children of their nodes. One along the line is spent."""
    start, end = (forest.lines.heights(chords.triangle, places) for places in chords[1:])
    slots = where(np.stack([(start < 0) | (end < 0), (start > 0) | (end > 0)], axis=1).ravel())
    index, above = slots >> 1, slots & 1 == 1
    (node, a, b), start, end = chords.subset(index), pick(start, index), pick(end, index)
    crosses = start * end < 0
    middle = a + (b - a) * (start / np.where(crosses, start - end, 1))
    enters = (start > 0) != above
    a, b = np.where(crosses & enters, middle, a), np.where(crosses & ~enters, middle, b)
    return Chords(forest.child(node, above), a, b)


def grow(chords: Chords, roots: int, budgets: Budgets | None = None) -> Forest:
    """Trees in which no chord crosses a leaf. Node k is the root for the chords of triangle k.

    The trees of an object whose nodes go past its budget are left unfinished.
    """
    # Shuffled, so that parallel chords give a balanced tree; by their own coordinates, so that a
    # triangle's tree does not depend on which others are grown with it.
    start, end = chords.start, chords.end
    chords = chords.subset(position_keys(np.array([start.real, start.imag, end.real])).argsort())
    forest, first = Forest.of_leaves(roots), 0
    # For each node of the last level, its root.
    root_of, nodes = np.arange(roots), budgets.count(np.arange(roots)) if budgets else 0
    while len(real := where(np.abs(chords.end - chords.start) > _NEGLIGIBLE)):
        if budgets:
            own = pick(root_of, pick(chords.triangle, real) - first)
            waiting, is_too_deep = budgets.count(own), len(forest.levels) > _DEEPEST
            budgets.check(np.where(waiting > 0, np.inf if is_too_deep else nodes + waiting, 0))
            if budgets.is_over.any() and not len(real := real[~pick(budgets.given_up, own)]):
                break
        chords, used = chords.subset(real), np.zeros(len(forest) - first, bool)
        used[chords.triangle - first] = True
        cell, leaves = pick(used.cumsum() - 1, chords.triangle - first), where(used) + first
        if budgets:
            root_of = np.tile(root_of[used], 2)
            nodes = nodes + budgets.count(root_of)
        first = len(forest)
        forest.branch(leaves, _splitting_lines(chords, cell, len(leaves)))
        chords = _parted(chords, forest)
    return forest


def inside_range(start: Weights, end: Weights) -> Interval:
    """Where a segment's homogeneous weights are all positive, if each is so at one end."""
    with np.errstate(divide="ignore", invalid="ignore"):
        t = start / (start - end)
    return Interval(np.where(start < 0, t, 0).max(axis=0), np.where(end < 0, t, 1).min(axis=0))


def clip_chords(
    triangle: Indices, start: Weights, end: Weights, limits: Interval | None = None
) -> Chords:
    """The parts inside their triangles of segments whose ends have these homogeneous weights.

    Those that only run along a side are left out. `limits` is the range of each to start from.
    """
    low, high = inside_range(start, end)
    if limits is not None:
        low, high = np.maximum(low, limits.low), np.minimum(high, limits.high)
    kept = where((low < high) & ((start > 0) | (end > 0)).all(axis=0))
    start, step = pick(start, kept), pick(end, kept) - pick(start, kept)
    a, b = (np.maximum(start + pick(t, kept) * step, 0) for t in (low, high))
    a, b = divide(a, a.sum(axis=0)), divide(b, b.sum(axis=0))
    real = ((a + b).min(axis=0) > _NEGLIGIBLE) & a.any(axis=0) & b.any(axis=0)
    return Chords(pick(triangle, kept), a[1] + 1j * a[2], b[1] + 1j * b[2]).subset(where(real))
