"""Tile the part of a surface that is in a beam with small triangles, and spread points on them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..meshes.soup import Soup
from ..numerics.arrays import (
    blend,
    divide,
    expand,
    join_columns,
    length,
    pick,
    sum_by,
    triangle_area,
    where,
)
from ..numerics.types import Array, Corners, Indices, Triangles, Values

_POINTS_IN_A_PATCH = 32
# Irradiance varies little across a patch no longer than this share of its distance to the light.
_LONGEST = 0.2
_CORNER_INSET = 2e-3
_GOLDEN = (math.sqrt(5) - 1) / 2


class Patches(NamedTuple):
    corners: Corners
    # The triangle of the soup that each is part of.
    carriers: Indices
    # These add up to each triangle's exact area in the beam.
    areas: Values

    def subset(self, index: Indices) -> "Patches":
        return Patches(*(pick(a, index) for a in self))


def patches_in_beam(soup: Soup, triangles: Triangles) -> Patches:
    whole, crossed = triangles[pick(soup.inside, triangles)], soup.crossed
    corners, sections = soup.corners(whole), soup.sections_of(soup.on_edge(triangles)[1])
    exact, centroids = soup.clipped_sizes
    gaps = np.where(exact > 0, 5e-4 * np.sqrt(exact), np.inf)
    polygons = sections.flattened(lambda _, owner: pick(gaps, owner))
    fans = polygons.fan(centroids)
    areas = triangle_area(fans)
    areas *= pick(divide(exact, sum_by(polygons.owner, areas, len(crossed))), polygons.owner)
    both = join_columns(
        [
            Patches(corners, whole, triangle_area(corners)),
            Patches(fans, pick(crossed, polygons.owner), areas),
        ]
    )
    return both.subset(where(both.areas > 0))


def _bisect(patches: Patches) -> Patches:
    """Halve each patch across its longest edge."""
    corners = patches.corners
    sides = length((np.roll(corners, -1, axis=0) - corners).swapaxes(0, 1))
    turn = (sides.argmax(axis=0) + np.arange(3)[:, None]) % 3
    a, b, c = np.take_along_axis(corners, turn[:, None], axis=0)
    middle = (a + b) / 2
    halves = np.concatenate([[a, middle, c], [middle, b, c]], axis=2)
    return Patches(halves, np.tile(patches.carriers, 2), np.tile(patches.areas / 2, 2))


def _split_while(patches: Patches, too_large: Callable[[Patches], Array]) -> Patches:
    done = []
    while len(large := where(coarse := too_large(patches))):
        done.append(patches.subset(where(~coarse)))
        patches = _bisect(patches.subset(large))
    return join_columns([*done, patches])


def refine(patches: Patches, groups: Array, budget: int) -> tuple[Patches, Array]:
    """Smaller patches, and the share of `budget` points that each deserves.

    Half the points go by closeness to the light. The rest go equally to the `groups` of the
    soup's triangles, so that a small object is measured as well as a large one.
    """
    closest = 1e-3 * math.sqrt(patches.areas.sum())

    def distances(some: Patches) -> Array:
        return np.maximum(length(some.corners.mean(axis=0)), closest)

    def too_long(some: Patches) -> Array:
        sides = length((np.roll(some.corners, 1, axis=0) - some.corners).swapaxes(0, 1))
        far = distances(some)
        # A needle is left whole: it holds too little area to matter.
        return (sides.max(axis=0) > _LONGEST * far) & (some.areas > 1e-5 * far**2)

    patches = _split_while(patches, too_long)
    group_areas = np.bincount(pick(groups, patches.carriers), patches.areas)
    by_group = divide(1 / np.count_nonzero(group_areas), group_areas)
    by_closeness = 1 / (patches.areas / distances(patches) ** 2).sum()

    def quotas(some: Patches) -> Array:
        density = pick(by_group, pick(groups, some.carriers)) + by_closeness / distances(some) ** 2
        return budget / 2 * some.areas * density

    patches = _split_while(patches, lambda some: quotas(some) > _POINTS_IN_A_PATCH)
    return patches, quotas(patches)


def spread(patches: Patches, counts: Indices) -> tuple[Array, Array]:
    """`counts` points on each patch, each standing for an equal area; and the patch of each."""
    patch, step = expand(np.zeros(len(counts), np.intp), counts)
    total = pick(counts, patch)
    # Each patch shifts its lattice, so that errors along a straight shadow do not add up.
    shift = np.random.default_rng(0).random((2, len(counts)))
    out = np.sqrt((step + 0.001 + 0.998 * pick(shift[0], patch)) / total)
    along = 0.001 + 0.998 * ((step * _GOLDEN + pick(shift[1], patch)) % 1)
    weights = np.array([1 - out, out * (1 - along), out * along])
    weights[:, total == 1] = 1 / 3
    return blend(weights, pick(patches.corners, patch)), patch


def corner_samples(patches: Patches) -> tuple[Array, Array]:
    """Points just inside each patch's corners, which a straight edge across it must separate."""
    corners = patches.corners
    points = np.hstack(list(corners + _CORNER_INSET * (corners.mean(axis=0) - corners)))
    return points, np.tile(np.arange(corners.shape[2]), 3)
