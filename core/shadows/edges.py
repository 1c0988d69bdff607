"""The lines on a receiver along which light can begin or end.

They are the shadows of silhouettes, and the lines where another surface meets the receiver.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..casting.box_tree import Box, overlapping
from ..numerics.arrays import (
    corners_of,
    cross,
    divide,
    dot,
    doubled_normal,
    edge_keys,
    join,
    join_columns,
    length,
    magnitude,
    pick,
    position_keys,
    unit,
    where,
)
from ..numerics.tolerances import CHAIN_ERROR, FORMULA_ERROR
from ..numerics.types import (
    Corners,
    Indices,
    Interval,
    Mask,
    Pairs,
    PointSets,
    Segments,
    Vectors,
    Weights,
)
from ..partition.bsp import Chords, clip_chords
from ..partition.budgets import Budgets
from .layers import border_edges
from .occlusion import Shadows

# For each chord that the budget allows, this many pairs may be tried.
_PAIRS_A_CHORD = 20
# One in so many edges and occluders is tried first, to foresee what all of them would take.
_TRIAL = 32


def _silhouettes(shadows: Shadows, occluders: Mask) -> Segments:
    """The edges that have more of the `occluders` on one side than the other, from the source.

    Open borders are among them, and so is the line where a near cap cuts a surface.
    """
    soup, (lit, dark) = shadows.soup, shadows.settled
    loose, cut = np.ones(soup.vertices.shape[1], bool), occluders & ~soup.inside
    if (settled := lit | dark).any():
        # An edge between settled triangles is no silhouette, or is hidden.
        loose[:] = False
        loose[pick(soup.triangles, where(occluders & ~settled)).ravel()] = True
        a, b, c = pick(loose, soup.triangles)
        occluders = occluders & ((a & (b | c)) | (b & c))
    numbers = pick(soup.triangles, where(occluders))
    corners = corners_of(shadows.images, numbers)
    facing = dot(doubled_normal(corners), corners[0])
    numbers[1:] = np.where(facing < 0, numbers[:0:-1], numbers[1:])
    edges = border_edges(pick(numbers, where(facing != 0)), len(loose))
    ends = _uncancelled(
        corners_of(soup.vertices, pick(edges, where(np.all(pick(loose, edges), axis=0))))
    )
    if not shadows.beam.starts_late:
        return ends
    cap, corners = shadows.beam.near_cap, soup.corners(where(cut))
    return join([ends, level_lines(corners, dot(cap, corners.swapaxes(0, 1)) + cap[3]).ends])


def _uncancelled(edges: Segments) -> Segments:
    """Once each, without those that another runs back along. Split meshes match by position."""
    start, end = (position_keys(points) for points in edges)
    keys = edge_keys(start, end)
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return pick(edges, first[np.bincount(which, np.where(start < end, 1, -1), len(first)) != 0])


class _LevelLines(NamedTuple):
    triangle: Indices
    ends: Segments


def level_lines(corners: Corners, heights: Weights) -> _LevelLines:
    """Where triangles that rise above the height zero come down to it."""
    above = heights > 0
    some = where(above.any(axis=0) & ((heights < 0).any(axis=0) | (above.sum(axis=0) == 1)))
    above, ends = pick(above, some), []
    following = np.roll(above, -1, axis=0)
    for turns in (above & ~following, ~above & following):
        k = turns.argmax(axis=0)
        a, b = corners[k, :, some].T, corners[(k + 1) % 3, :, some].T
        start, end = heights[k, some], heights[(k + 1) % 3, some]
        ends.append(a + (b - a) * (start / (start - end)))
    return _LevelLines(some, np.array(ends))


def _sight_boxes(points: PointSets) -> Box:
    """Bounds of the directions to convex figures, with their distances as a fourth dimension."""
    distances = length(points)
    low, high = Box.around(divide(points, distances))
    # Between its corners, a figure bulges out to the unit sphere.
    inner = np.sqrt(np.maximum(1 - dot(high - low, high - low) / 3, FORMULA_ERROR))
    low, high = np.minimum(low, low / inner).clip(-1), np.maximum(high, high / inner).clip(None, 1)
    near, far = distances.min(axis=0) * inner, distances.max(axis=0) * (1 + CHAIN_ERROR)
    return Box(np.vstack([low - FORMULA_ERROR, near]), np.vstack([high + FORMULA_ERROR, far]))


class _ShadowEdges:
    """Finds the chords on some `receivers` of the soup, each batch with the pairs that it tried."""

    def __init__(self, shadows: Shadows, receivers: Indices) -> None:
        self._shadows, self._receivers = shadows, receivers
        self._images = pick(shadows.images, pick(shadows.soup.triangles, receivers))
        a, b, c = self._images.swapaxes(0, 1)
        # Each row gives one corner's homogeneous weight in the shadow of a point.
        rows = np.array([cross(b, c - b), cross(c, a - c), cross(a, b - a)])
        self._rows = divide(rows, dot(cross(b - a, c - a), a))
        self._sight = _sight_boxes(self._images)
        self._scales = np.broadcast_to(shadows.perspective.scales(self._images), a.shape)

    def _project(self, own: Indices, ends: Segments, in_front_only: bool) -> Chords:
        """The shadows of segments, given as images, on the receivers `own`."""
        rows, limits = pick(self._rows, own).swapaxes(0, 1), None
        start, end = dot(rows, ends[0]), dot(rows, ends[1])
        if in_front_only:
            first, last = (one.sum(axis=0) - (1 + CHAIN_ERROR) for one in (start, end))
            t = divide(first, first - last)
            low = np.where(first > 0, np.where(last > 0, np.inf, t), 0)
            limits = Interval(low, np.where(last > 0, t, 1))
        if self._shadows.beam.is_parallel:
            start, end = start * pick(self._scales, own), end * pick(self._scales, own)
        return clip_chords(own, start, end, limits)

    def of_silhouettes(self, ends: Segments, chosen: Indices) -> Iterator[tuple[Indices, Chords]]:
        """On the `chosen` ones of the receivers."""
        images = np.array([self._shadows.perspective(points) for points in ends])
        behind = _sight_boxes(images.swapaxes(0, 1))
        behind.high[3] = np.inf
        for pairs in overlapping(Box(*(pick(side, chosen) for side in self._sight)), behind):
            own = pick(chosen, pairs.first)
            yield own, self._project(own, pick(images, pairs.second), True)

    def of_contacts(self, occluders: Indices, chosen: Indices) -> Iterator[tuple[Indices, Chords]]:
        """Where occluders pass through the `chosen` ones of the receivers, or stand on them."""
        shadows, soup = self._shadows, self._shadows.soup
        if not len(chosen) or not len(occluders):
            return
        receivers = pick(self._receivers, chosen)
        own, others = soup.corners(receivers), soup.corners(occluders)
        normals = unit(doubled_normal(own))
        normals *= -np.sign(dot(normals, shadows.beam.rays_to(own[0])))
        noise = soup.noise(receivers, own) + FORMULA_ERROR * magnitude(own[0])
        (low, high), pad = Box.around(own.swapaxes(0, 1)), noise + soup.most_noise
        levels, other_noise = dot(normals, own[0]), soup.noise(occluders, others)
        numbers, other_numbers = pick(soup.triangles, receivers), pick(soup.triangles, occluders)
        for pairs in overlapping(Box(low - pad, high + pad), Box.around(others.swapaxes(0, 1))):
            # Triangles that share a side meet only along it.
            ours, theirs = pick(numbers, pairs.first), pick(other_numbers, pairs.second)
            shared = np.add.reduce([a == b for a in ours for b in theirs], dtype=np.int8)
            pairs = Pairs(*(pick(column, where(shared < 2)) for column in pairs))
            normal, corners = pick(normals, pairs.first), pick(others, pairs.second)
            heights = dot(normal, corners.swapaxes(0, 1)) - pick(levels, pairs.first)
            both = pick(noise, pairs.first) + pick(other_noise, pairs.second)
            allowed = dot(np.abs(normal), both)
            heights[np.abs(heights) <= allowed] = 0
            met, ends = level_lines(corners, heights)
            images = np.array([shadows.perspective(points) for points in ends])
            tried = pick(chosen, pairs.first)
            yield tried, self._project(pick(tried, met), images, False)


def _in_trial(points: Vectors) -> Mask:
    """By their own places, so that what else is in the soup makes no difference."""
    return (position_keys(points.astype(np.float32)) >> np.uint64(32)) % np.uint64(_TRIAL) == 0


def shadow_chords(
    shadows: Shadows, receivers: Indices, searched: Mask, occluders: Mask, budgets: Budgets
) -> Chords:
    """All that `occluders` put on the `receivers`; contacts only on the `searched` of those.

    An object that would get more than its budget is marked there, and its chords are incomplete.
    """
    if not len(receivers) or not occluders.any():
        return Chords.none()
    edges, silhouettes = _ShadowEdges(shadows, receivers), _silhouettes(shadows, occluders)
    shadows.counters["silhouettes"] += silhouettes.shape[2]
    # What is settled as lit has no other occluder passing through it.
    is_apart = shadows.settled.lit & pick(shadows.blocks, receivers[searched]).all()
    touching = where(occluders & shadows.exposed & ~is_apart)
    trial = _in_trial(silhouettes.sum(axis=0)), _in_trial(shadows.soup.corners(touching)[0])

    def batches(in_trial: bool) -> Iterator[tuple[Indices, Chords]]:
        kept, (ends, near) = ~budgets.given_up, (where(mask == in_trial) for mask in trial)
        yield from edges.of_silhouettes(pick(silhouettes, ends), where(kept))
        yield from edges.of_contacts(pick(touching, near), where(kept & searched))

    found, spent = [Chords.none()], np.zeros(len(budgets.limits))
    for tried, chords in batches(in_trial=True):
        spent += budgets.count(tried) / _PAIRS_A_CHORD + budgets.count(chords.triangle)
        budgets.check(_TRIAL * spent)
        found.append(chords)
        if budgets.given_up.all():
            break
    return join_columns(found + [chords for _, chords in batches(in_trial=False)])
