"""Which faces can be seen from outside.

A view proves a face seen, and none proves it hidden. So after views from all round, rays start from
the faces that are left. Most go to those that border on a seen face or look at one, and half of
them aim along a ray that got out near by, as the gap that it found is likely to be theirs too.
"""

import math
from collections.abc import Generator

import numpy as np

from ..casting.cast import first_hits
from ..casting.fan import fan_directions
from ..numerics.arrays import (
    blend,
    corners_of,
    dot,
    doubled_normal,
    length,
    pick,
    position_keys,
    unit,
    where,
)
from ..numerics.types import Corners, Indices, Mask, Mesh, Values, Vectors
from .skylines import Skylines

# Views from all round; the first few find what is plain to see, and guide no later ray.
_VIEWS, _PLAIN_VIEWS = 96, 12
# At the default effort: the rounds, the rays in each, and the most for one triangle in one.
_ROUNDS, _RAYS_A_ROUND, _MOST_A_TRIANGLE = 24, 150_000, 1500
# So many times as many rays go to a triangle that looks at seen faces all round as to a buried one.
_HOPE = 300
# As shares of the model's size: how far rays start from their face and its edges, and the nearest
# gap that they aim at.
_LIFT, _INSET, _NEAREST_GAP = 1e-6, 1e-5, 1e-3
# In radians: the least and the most by which a guided ray strays.
_STRAYS = 1e-3, 0.3


def _z_order(points: Vectors) -> Indices:
    """Points that are close mostly get close numbers. They lie in a box of size 1."""
    cells, keys = (points.clip(0, 1) * 1023).astype(np.int64), np.zeros(points.shape[1], np.int64)
    for bit in range(10):
        keys |= dot((cells >> bit) & 1, np.array([1, 2, 4])) << (3 * bit)
    return keys


class _Search:
    """In a box of size 1. `twins` has each triangle's number among the mesh's, or -1."""

    def __init__(
        self, mesh: Mesh, corners: Corners, slots: Indices, twins: Indices, from_below: bool
    ) -> None:
        self._mesh, self._corners, self._slots, self._twins = mesh, corners, slots, twins
        self._from_below, self._rng = from_below, np.random.default_rng(0)
        self._normals, self._faces = (
            unit(doubled_normal(corners)),
            doubled_normal(corners_of(*mesh)),
        )
        self._vertices = np.unique(position_keys(np.hstack(list(corners))), return_inverse=True)[
            1
        ].reshape(3, -1)
        edges = length((np.roll(corners, -1, axis=0) - corners).swapaxes(0, 1)).max(axis=0)
        self._insets = np.minimum(
            _INSET * edges / np.maximum(length(doubled_normal(corners)), _INSET**3), 1 / 3
        )
        self.seen = np.zeros(slots.max(initial=-1) + 1, bool)
        # For the back and the front of the mesh's triangles, and a spare place for -1.
        self._is_outside = np.zeros((2, mesh.triangles.shape[1] + 1), bool)
        # For each triangle: its rays, and those that met a seen side; and the last start of such.
        self._rays, self._warm = np.zeros((2, len(slots)))
        self._warm_at = corners.mean(axis=0)
        self._guides = np.empty((2, 3, 0))

    @property
    def left(self) -> Indices:
        return where(~pick(self.seen, self._slots))

    def _note(self, triangles: Indices, starts: Vectors, ways: Vectors, is_hard: bool) -> None:
        """Of rays that got out."""
        self.seen[pick(self._slots, triangles)] = True
        is_front = dot(pick(self._normals, triangles), ways) > 0
        self._is_outside[is_front.astype(np.intp), pick(self._twins, triangles)] = True
        first = np.unique(triangles, return_index=True)[1][: len(triangles) * is_hard]
        self._guides = np.concatenate([self._guides, pick(np.array([starts, ways]), first)], axis=2)

    def views(self) -> Generator[None, None, None]:
        count, middles = len(self._slots), self._corners.mean(axis=0)
        points = np.hstack([middles - _LIFT * self._normals, middles + _LIFT * self._normals])
        ways = fan_directions(
            unit(np.array([0.02, 0.01, 1])), math.pi / (2 - self._from_below) - 0.03, _VIEWS
        )
        skylines, left = Skylines(self._mesh, points), np.arange(count)
        for number, way in enumerate(ways.T[self._rng.permutation(_VIEWS)]):
            facing = dot(pick(self._normals, left), way)
            some = left[facing != 0] + count * (facing[facing != 0] > 0)
            clear = some[skylines.blockers(way, some) < 0]
            self._note(
                clear % count,
                pick(points, clear),
                np.tile(way[:, None], len(clear)),
                number >= _PLAIN_VIEWS,
            )
            left = np.setdiff1d(left, clear % count, assume_unique=True)
            yield
            if not len(self.left):
                return

    def _starts(self, triangles: Indices) -> Vectors:
        """Many are at corners and edges, where a buried face comes out first."""
        count, rng = len(triangles), self._rng
        weights = rng.exponential(size=(3, count)) ** rng.choice([1, 1, 4, 16], count)
        insets = pick(self._insets, triangles)
        points = blend(
            insets + (1 - 3 * insets) * weights / weights.sum(axis=0),
            pick(self._corners, triangles),
        )
        is_warm = (pick(self._warm, triangles) > 0) & (rng.random(count) < 0.5)
        return points + is_warm * (1 - rng.random(count) ** 3) * (
            pick(self._warm_at, triangles) - points
        )

    def _ways(self, starts: Vectors) -> Vectors:
        count, rng = starts.shape[1], self._rng
        ways = unit(rng.normal(size=(3, count)))
        if known := self._guides.shape[2]:
            some, keys = np.arange(0, count, 2), _z_order(self._guides[0])
            order, (near, depth, stray) = keys.argsort(), rng.random((3, len(some)))
            places = pick(keys, order).searchsorted(_z_order(pick(starts, some)))
            places = places + (known**near**2 * rng.uniform(-1, 1, len(some))).round().astype(
                np.intp
            )
            origins, aims = pick(self._guides, pick(order, places.clip(0, known - 1)))
            towards = unit(origins + aims * 2 * _NEAREST_GAP**depth**2 - pick(starts, some))
            least, most = _STRAYS
            ways[:, some] = unit(towards + pick(ways, some) * least * (most / least) ** stray)
        if not self._from_below:
            ways[2] = np.abs(ways[2])
        return ways

    def _shares(self, left: Indices) -> Values:
        borders = np.zeros(self._vertices.max() + 1, bool)
        borders[self._vertices[:, pick(self.seen, self._slots)]] = True
        rays = pick(self._rays, left)
        hope = pick(self._warm, left) + 4 * pick(borders, pick(self._vertices, left)).any(axis=0)
        return 1 + _HOPE * np.sqrt(hope / (rays + 16))

    def round(self, budget: float) -> None:
        shares = self._shares(left := self.left)
        counts = np.minimum(shares * budget / shares.sum(), _MOST_A_TRIANGLE)
        triangles = left.repeat((counts + self._rng.random(len(left))).astype(np.intp))
        points, normals = self._starts(triangles), pick(self._normals, triangles)
        ways = self._ways(points)
        starts = points + _LIFT * (normals * np.sign(dot(normals, ways)) + ways)
        hit = first_hits(self._mesh, starts, ways, np.full(len(triangles), np.inf)).triangle
        out = where(hit < 0)
        self._note(pick(triangles, out), pick(starts, out), pick(ways, out), True)
        met = where(hit >= 0)
        is_front = dot(pick(self._faces, hit[met]), pick(ways, met)) < 0
        warm = met[self._is_outside[is_front.astype(np.intp), hit[met]]]
        self._rays += np.bincount(triangles, minlength=len(self._slots))
        self._warm += np.bincount(pick(triangles, warm), minlength=len(self._slots))
        self._warm_at[:, pick(triangles, warm)] = pick(points, warm)


def seen_from_outside(
    mesh: Mesh, corners: Corners, slots: Indices, twins: Indices, from_below: bool, effort: float
) -> Generator[float, None, Mask]:
    """For each slot of the triangles with these corners, whether a ray from it clears the mesh."""
    low = corners.min(axis=(0, 2))[:, None]
    size = float(np.ptp(corners, axis=(0, 2)).max()) or 1.0
    search = _Search(
        Mesh((mesh.vertices - low) / size, mesh.triangles),
        (corners - low) / size,
        slots,
        twins,
        from_below,
    )
    for done, _ in enumerate(search.views()):
        yield 0.2 * done / _VIEWS
    for done in range(_ROUNDS):
        if len(left := search.left):
            search.round(effort * max(_RAYS_A_ROUND, 3 * len(left)))
            yield 0.2 + 0.8 * done / _ROUNDS
    return search.seen
