"""How much of each face is lit, by how many lights, and how brightly.

Each light's exact area in its beam is shared among sample points, so with no shadow and no overlap
the area stays exact. Patches whose points disagree are sampled again, more densely. Overlap is
counted at the points of the narrower light, which resolve it best.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import (
    batches,
    divide,
    doubled_normal,
    join_columns,
    length,
    pick,
    sum_by,
    unit,
    where,
)
from ..numerics.types import Array, Indices, Values
from .exposure import Exposure
from .lighting import POINTS_AT_ONCE, Lighting
from .patches import Patches, corner_samples, patches_in_beam, refine, spread

_FEWEST_ON_AN_EDGE = 32
_MOST_ON_AN_EDGE = 1024


@dataclass
class Totals:
    """Sums and extremes over the lit part of each group of slots."""

    area: Array
    overlap: Array
    # The integral of irradiance over the area.
    flux: Array
    lowest: Array
    highest: Array

    @classmethod
    def empty(cls, size: int) -> "Totals":
        return cls(
            np.zeros(size), np.zeros(size), np.zeros(size), np.full(size, np.inf), np.zeros(size)
        )

    def add(self, group: Array, sums: Array, lowest: Array, highest: Array) -> None:
        for total, values in zip((self.area, self.overlap, self.flux), sums, strict=True):
            total += sum_by(group, values, len(total))
        order = group.argsort(kind="stable")
        present, starts = np.unique(pick(group, order), return_index=True)
        for total, values, extreme in (
            (self.lowest, lowest, np.minimum),
            (self.highest, highest, np.maximum),
        ):
            total[present] = extreme(total[present], extreme.reduceat(pick(values, order), starts))


class Coverage(NamedTuple):
    # For each slot: its lit share, its lights, and its mean irradiance with the dark part.
    share: Array
    counts: Indices
    irradiance: Array
    together: Totals
    by_light: list[Totals]


class _Survey(NamedTuple):
    """What one light's points found on each of its patches."""

    # Rows of shares of the patch: lit; lit by no wider light; by exactly one; by any other light.
    # A fifth row is this light's mean irradiance.
    means: Array
    # Rows: lowest and highest irradiance of this light, then of all lights together.
    extremes: Array
    mixed: Array


def _survey(exposures: list[Exposure], rank: int, patches: Patches, counts: Indices) -> _Survey:
    own, size = exposures[rank], len(counts)
    (points, patch), (corner_points, _) = spread(patches, counts), corner_samples(patches)
    spread_count = len(patch)
    points, patch = np.hstack([points, corner_points]), np.hstack([patch, *[np.arange(size)] * 3])
    carriers = pick(patches.carriers, patch)
    lit = np.ones(len(patch), bool)
    if own.shadows is not None:
        lit = ~own.shadows.blocked(points, own.soup, carriers)
    normals = pick(unit(doubled_normal(patches.corners)), patch)
    alone = own.light.irradiance(points, normals) * lit
    total = alone.copy()
    wider, others = np.zeros((2, len(patch)), np.int32)
    centres = patches.corners.mean(axis=0)
    radii = length((patches.corners - centres).swapaxes(0, 1)).max(axis=0)
    for number, other in enumerate(exposures):
        offset = (own.soup.apex - other.soup.apex)[:, None]
        if (
            other is own
            or not (near := other.light.beam.may_touch_balls(centres + offset, radii)).any()
        ):
            continue
        some = where(lit & pick(near, patch))
        some = some[other.reaches(pick(points, some), own.soup, pick(carriers, some))]
        total[some] += other.light.irradiance(pick(points, some) + offset, pick(normals, some))
        others[some] += 1
        wider[some] += number < rank
    starts = counts.cumsum() - counts

    def over_patches(values: Values, extreme: np.ufunc) -> Array:
        at_corners = extreme.reduce(values[spread_count:].reshape(3, size))
        return extreme(extreme.reduceat(values[:spread_count], starts), at_corners)

    rows = lit, lit & (wider == 0), wider == 1, others > 0, alone
    means = (
        np.array([np.add.reduceat(row[:spread_count], starts, dtype=float) for row in rows])
        / counts
    )
    extremes = [
        over_patches(*pair)
        for values in (alone, total)
        for pair in ((np.where(lit, values, np.inf), np.minimum), (values, np.maximum))
    ]
    state = lit * (1 + others + (wider << 12))
    mixed = over_patches(state, np.minimum) != over_patches(state, np.maximum)
    return _Survey(means, np.array(extremes), mixed)


def _survey_all(exposures: list[Exposure], rank: int, patches: Patches, counts: Indices) -> _Survey:
    parts = [
        _survey(exposures, rank, patches.subset(np.arange(part.start, part.stop)), counts[part])
        for part in batches(counts + 3, POINTS_AT_ONCE // 2)
    ]
    return join_columns(parts)


def _survey_twice(exposures: list[Exposure], rank: int, patches: Patches, quotas: Array) -> _Survey:
    survey = _survey_all(exposures, rank, patches, np.ceil(quotas).astype(np.intp))
    if len(edge := where(survey.mixed)):
        counts = quotas[edge] * (quotas.sum() / quotas[edge].sum())
        counts = np.clip(counts, _FEWEST_ON_AN_EDGE, _MOST_ON_AN_EDGE).astype(np.intp)
        closer = _survey_all(exposures, rank, patches.subset(edge), counts)
        survey.means[:, edge], survey.extremes[:, edge] = closer.means, closer.extremes
    return survey


def measure_coverage(lighting: Lighting, slot_groups: Array, group_count: int) -> Coverage:
    """Measure every slot, and total each group of them, such as the faces of one object."""
    size, budget = lighting.world.slot_count, lighting.options.resolution**2
    tiled = [patches_in_beam(e.soup, e.targets) for e in lighting.exposures]
    order = sorted(range(len(tiled)), key=lambda number: -tiled[number].areas.sum())
    exposures = [lighting.exposures[number] for number in order]
    area, flux, count = np.zeros(size), np.zeros(size), np.zeros(size, np.int32)
    together, by_light = Totals.empty(group_count), [Totals.empty(group_count) for _ in order]
    for rank, number in enumerate(order):
        lighting.progress(rank)
        soup, reached = exposures[rank].soup, np.zeros(size, bool)
        reached[lighting.lit_slots[number]] = True
        if len(tiled[number].areas):
            groups = pick(slot_groups, soup.slots)
            patches, quotas = refine(tiled[number], groups, budget)
            survey = _survey_twice(exposures, rank, patches, quotas)
            lit, first, second, shared, own_flux = survey.means * patches.areas
            slots, group = pick(soup.slots, patches.carriers), pick(groups, patches.carriers)
            area += sum_by(slots, first, size)
            flux += sum_by(slots, own_flux, size)
            # These points lie closer together than the lighting query's, and can find more.
            reached[slots[lit > 0]] = True
            by_light[number].add(group, np.array([lit, shared, own_flux]), *survey.extremes[:2])
            together.add(group, np.array([first, second, own_flux]), *survey.extremes[2:])
        count += reached
    whole = lighting.world.slot_areas
    # A face that is known to be lit keeps a share above zero, though no point may have met it.
    share = np.clip(divide(area, whole), (count > 0) * 1e-9, 1)
    return Coverage(share, count, divide(flux, whole), together, by_light)
