"""The points at which a work plane is judged: the middles of even cells, after EN 12464-1."""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import dot, doubled_normal, join_columns, pick, triangle_area, unit, where
from ..numerics.types import Corners, Indices, Places, Values
from .patches import Patch, islands, parted

MOST_POINTS = 100_000
# A side that is this share longer than a whole number of steps gets no further one.
_ROUNDING = 1e-5
# An island with less than this share of the largest one's area is a bevel or a scrap.
_SCRAP = 0.005


class TooManyPoints(ValueError):
    pass


class Grid(NamedTuple):
    """An entry for each point."""

    triangles: Indices
    places: Places
    # The area that it stands for.
    areas: Values
    # (2, n): the sides of its cell.
    steps: Values


def standard_spacing(metres: float) -> float:
    """The widest that the standard allows for this longer side."""
    return float(min(0.2 * 5 ** math.log10(metres), 10))


def _on_patch(patch: Patch, corners: Corners, spacing: float) -> Grid:
    counts = np.ceil(patch.size[:2] / spacing * (1 - _ROUNDING)).clip(1)
    if counts.prod() > MOST_POINTS:
        raise TooManyPoints
    steps, areas = patch.size[:2] / counts, triangle_area(corners)
    x, y = (np.mgrid[: counts[0], : counts[1]].reshape(2, -1) + 0.5) * steps[:, None]
    hits, _ = patch.under(corners, x, y)
    on = where(hits.triangle >= 0)
    triangles, places = hits.triangle[on], (hits.u + 1j * hits.v)[on]
    if not len(on):
        triangles, places = np.array([areas.argmax()]), np.array([1 + 1j]) / 3
    # On a slope a cell holds more area.
    weights = 1 / dot(unit(doubled_normal(pick(corners, triangles))), patch.frame[2]).clip(0.1)
    weights *= areas.sum() / weights.sum()
    return Grid(triangles, places, weights, np.tile(steps[:, None], len(weights)))


def grid_on(whole: Corners, parts: Corners, parents: Indices, spacing: float, metre: float) -> Grid:
    """On those `parts` of the `whole` plane that count. A spacing of zero is the standard's.

    Each island has a grid of its own, laid out on all of it.
    """
    labels, found = (
        islands(whole),
        [Grid(parents[:0], np.empty(0, complex), np.empty(0), np.empty((2, 0)))],
    )
    members = {labels[some[0]]: some for some in parted(labels)}
    real = where(triangle_area(parts) > 0)
    pieces = [pick(real, one) for one in parted(pick(labels, pick(parents, real)))]
    areas = [float(triangle_area(pick(parts, some)).sum()) for some in pieces]
    least = _SCRAP * max(areas, default=0)
    for some in (some for some, area in zip(pieces, areas, strict=True) if area >= least):
        patch = Patch.round(pick(whole, members[labels[parents[some[0]]]]))
        step = spacing or metre * standard_spacing(float(patch.size[:2].max()) / metre)
        grid = _on_patch(patch, pick(parts, some), step)
        found.append(grid._replace(triangles=pick(some, grid.triangles)))
        if sum(len(one.areas) for one in found) > MOST_POINTS:
            raise TooManyPoints
    return join_columns(found)
