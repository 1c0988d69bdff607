"""Cast many rays from one origin, with nothing built ahead.

Each view's rays are split until every tile of them is small and evenly spread. Tiles share no
rays, so threads need no locks.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import pick, where
from ..numerics.parallel import map_parallel
from ..numerics.types import Bounds, EdgeLines, Indices, Mask, Values, Vectors
from .grid import Grid, are_slivers, sample
from .tile import Tile
from .views import Panorama, Rays, View

_MOST_RAYS = 70_000
_MOST_TRIANGLES = 140_000
_MOST_ROWS = 8
_FEWEST_RAYS = 64
# In rays and triangles: the share that is not worth splitting, and the one that is worth a thread.
_SMALLEST, _WORTH_A_THREAD = 3_000, 30_000
_MOST_CROWDING = 6
# A split costs about as much as testing this many pairs.
_WORTH_A_SPLIT = 600_000
_BINS = 32
# In a view at distance 1, rays this close cannot be parted.
_TOGETHER = 1e-11


class Share(NamedTuple):
    """Some rays of a view, and the members of the view that lie over them."""

    rays: Indices
    members: Indices


def _size(share: Share) -> int:
    return len(share[0]) + len(share[1])


def _split(view: View, rays: Rays, share: Share, crowded: bool) -> list[Share]:
    """Two halves of the rays, each with the triangles over it; none if the rays all coincide."""
    chosen, members = share
    some = chosen if crowded else sample(chosen)
    best = (np.inf, 0, 0.0)
    for axis, values in enumerate((pick(rays.x, some), pick(rays.y, some))):
        extent = np.ptp(values)
        if extent < _TOGETHER:
            continue
        if not crowded:
            cut = np.median(values)
            best = min(best, (-extent, axis, cut if cut > values.min() else values.mean()))
            continue
        # Cut where rays times room is least, which trims empty space from round a cluster.
        counts, marks = np.histogram(values, _BINS)
        below, room = counts.cumsum()[:-1], np.arange(1, _BINS)
        costs = below * room + (len(values) - below) * (_BINS - room)
        best = min(best, (costs.min(), axis, marks[costs.argmin() + 1]))
    cost, axis, cut = best
    if cost == np.inf:
        return []
    values = pick(rays.y if axis else rays.x, chosen)
    lower = values < cut
    starts, ends = (pick(view.bounds[2 * axis + k], members) for k in (0, 1))
    # The bounds are padded by more than this rounding to single precision.
    sides = (lower, starts <= np.float32(cut)), (~lower, ends >= np.float32(cut))
    return [Share(pick(chosen, where(these)), pick(members, where(over))) for these, over in sides]


def _crossing(lines: EdgeLines, members: Indices, x: Values, y: Values) -> Indices:
    """Those of `members` that no edge parts from the box round the points."""
    (left, right), (bottom, top) = (x.min(), x.max()), (y.min(), y.max())
    for line in lines:
        a, b, c = pick(line, members)
        most = np.maximum(a * left, a * right) + np.maximum(b * bottom, b * top) + c
        members = pick(members, where(most >= 0))
    return members


def _boxes_over(bounds: Bounds, present: Mask, x: Values, y: Values) -> Indices:
    """The numbers of the `present` boxes that meet the box round the points."""
    # The bounds are padded by more than this rounding to single precision.
    west, east, south, north = np.array([x.min(), x.max(), y.min(), y.max()], np.float32)
    left, right, bottom, top = bounds[:4]
    return where(present & (right >= west) & (left <= east) & (top >= south) & (bottom <= north))


def _advance(view: View, rays: Rays, work: Callable[[Tile], None], share: Share) -> list[Share]:
    """Do a share's work, or give the smaller shares to do in its place."""
    chosen, members = share
    if not len(chosen) or not len(members):
        return []
    large = len(chosen) > _MOST_RAYS or (
        len(members) > _MOST_TRIANGLES and len(chosen) > _FEWEST_RAYS
    )
    if large and (halves := _split(view, rays, share, crowded=False)):
        return halves
    x, y, bounds = pick(rays.x, chosen), pick(rays.y, chosen), pick(view.bounds, members)
    grid, divisible = Grid(x, y, bounds), len(chosen) > _FEWEST_RAYS and _size(share) > _SMALLEST

    def many_rows() -> bool:
        return grid.rows_crossed * len(members) > _MOST_ROWS * (len(members) + len(chosen) / 2)

    if many_rows() and are_slivers(view.lines(sample(members))):
        if not len(members := _crossing(view.all_lines, members, x, y)):
            return []
        bounds, share = pick(view.bounds, members), Share(chosen, members)
        turned = Grid(x, y, bounds, pick(view.all_lines, sample(members)))
        grid = min(grid, turned, key=lambda choice: choice.rows_crossed)
        if many_rows() and divisible and (halves := _split(view, rays, share, crowded=False)):
            return halves
    tile = Tile(view, rays, chosen, members, bounds, grid)
    crowded = divisible and tile.crowding > max(_MOST_CROWDING, _WORTH_A_SPLIT / len(members))
    if crowded and (halves := _split(view, rays, share, crowded=True)):
        return halves
    work(tile)
    return []


def sweep(
    panorama: Panorama,
    directions: Vectors,
    work: Callable[[Tile], None],
    present: Mask | None = None,
) -> None:
    """Call `work`, perhaps from several threads, on tiles that hold every crossing once.

    Only the triangles marked `present` take part; by default, all.
    """

    def sweep_view(seen: tuple[View, Rays]) -> None:
        view, rays = seen
        here = np.ones(len(view.kept), bool) if present is None else view.of_members(present)
        members = _boxes_over(view.bounds, here, rays.x, rays.y)
        shares = [Share(np.arange(len(rays.x), dtype=np.int32), members.astype(np.int32))]
        while shares:
            advance = partial(_advance, view, rays, work)
            shares.sort(key=_size, reverse=True)
            threaded = sum(_size(share) > _WORTH_A_THREAD for share in shares)
            results = [*map_parallel(advance, shares[:threaded]), *map(advance, shares[threaded:])]
            shares = [half for halves in results for half in halves]

    map_parallel(sweep_view, list(panorama.share(directions)))
