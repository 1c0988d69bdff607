"""The part of every triangle that one light reaches, and the parts that several do."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..meshes.world import World
from ..numerics.arrays import join, join_columns, pick, where
from ..numerics.types import Indices, Mask, Places
from ..partition.bsp import Forest
from ..partition.polygons import Lines, Polygons

# How far the straight edges of regions stray from a beam's curve, as a share of its radius.
FINE = 1e-4
# The two leaves that a pruned tree ends in.
DARK, LIT = 0, 1
_MIXED, _EMPTY = 2, 3


@dataclass(frozen=True, eq=False)
class Regions:
    """It holds no mesh, so many can be kept. Triangles go by the world's ids, ascending."""

    whole: Indices
    # The partly lit triangles, each one's root in the forest, and the lit cells of those.
    partial: Indices
    roots: Indices
    forest: Forest
    cells: Polygons
    # The slots that count as lit.
    slots: Indices
    # False if shadow edges were sampled.
    is_exact: bool = True

    def nodes_of(self, ids: Indices) -> Indices:
        nodes = np.full(len(ids), DARK)
        for known, roots in ((self.whole, None), (self.partial, self.roots)):
            if len(known):
                places = known.searchsorted(ids).clip(0, len(known) - 1)
                found = where(pick(known, places) == ids)
                nodes[found] = LIT if roots is None else pick(roots, pick(places, found))
        return nodes

    def only(self, world: World, slots: Mask) -> "Regions":
        """Dark but for these slots."""
        partial, cells = pick(slots, world.slots_of(self.partial)), self.cells
        return replace(
            self,
            whole=self.whole[pick(slots, world.slots_of(self.whole))],
            partial=self.partial[partial],
            roots=self.roots[partial],
            cells=cells.subset(where(np.isin(cells.triangle, self.partial[partial]))),
            slots=self.slots[pick(slots, self.slots)],
        )

    def holds(self, ids: Indices, places: Places) -> Mask:
        """Whether these points of triangles are lit."""
        return self.forest.leaves_at(places, self.nodes_of(ids)) == LIT


class Pruned(NamedTuple):
    forest: Forest
    # What stands for each old node: DARK, LIT or an inner node.
    nodes: Indices


def prune(forest: Forest, leaves: Indices, lit: Mask) -> Pruned:
    """Keep only the lines that have both light and dark beneath them."""
    state = np.full(len(forest), _EMPTY, np.int8)
    state[leaves] = lit
    for level in reversed(forest.levels):
        a, b = pick(state, pick(forest.children, level))
        state[level] = np.where((a == b) | (b == _EMPTY), a, np.where(a == _EMPTY, b, _MIXED))
    inner, nodes = where(state == _MIXED), (state == LIT).astype(np.intp)
    nodes[inner] = np.arange(len(inner)) + 2
    ends = Forest.of_leaves(2)
    lines = join_columns([ends.lines, Lines(*(pick(column, inner) for column in forest.lines))])
    children = join([ends.children, pick(nodes, pick(forest.children, inner))])
    return Pruned(Forest(lines, children), nodes)


@dataclass(frozen=True, eq=False)
class Overlay:
    """How many lights reach each part of a surface, counted up to `most`.

    A part that has that many is not divided again, so the work grows only as fast as the lights.
    """

    most: int
    # By id: whether a triangle is divided into cells, and if not, its count.
    divided: Mask
    counts: Indices
    cells: Polygons
    cell_counts: Indices

    @classmethod
    def of(cls, world: World, lights: Iterable[Regions], most: int) -> "Overlay":
        size, nothing = int(world.triangle_counts.sum()), np.empty(0, np.intp)
        start = cls(
            most, np.zeros(size, bool), np.zeros(size, np.int16), Polygons.whole(nothing), nothing
        )
        return functools.reduce(cls.with_light, lights, start)

    def with_light(self, light: Regions) -> "Overlay":
        divided, counts = self.divided.copy(), self.counts.copy()
        new = light.partial[
            ~pick(divided, light.partial) & (pick(counts, light.partial) < self.most)
        ]
        cells = Polygons.joined([self.cells, Polygons.whole(new)])
        before = join([self.cell_counts, pick(counts, new)])
        divided[new] = True
        counts[light.whole] = np.minimum(pick(counts, light.whole) + 1, self.most)
        nodes = light.nodes_of(cells.triangle) * (before < self.most)
        crossed = where(nodes > LIT)
        # Earlier lines are numbered past this light's, so that each keeps a number of its own.
        shift = len(light.forest)
        cells = replace(cells, lines=np.where(cells.lines < 0, cells.lines, cells.lines + shift))
        parts = light.forest.divide(cells.subset(crossed), pick(nodes, crossed))
        parent = pick(crossed, parts.parent)
        seen = np.zeros((2, len(cells)), bool)
        seen[parts.node, parent] = True
        mixed = seen[DARK] & seen[LIT]
        kept, added = where(~mixed), where(pick(mixed, parent))
        after = [
            pick(before + (seen[LIT] | (nodes == LIT)), kept),
            (before[parent] + parts.node)[added],
        ]
        cells = Polygons.joined([cells.subset(kept), parts.polygons.subset(added)])
        return Overlay(self.most, divided, counts, cells, join(after))
