"""Which faces can be seen from outside.

A view proves a face seen, and none proves it hidden. So after views from all round, rays start from
the faces that are left, most of them from those that border on a seen face or look at one. Some go
anywhere, and some along the face, as light does in a crack. Some stray from the face's longest rays
so far, and some aim along a ray that got out near by, whose gap is likely to be theirs too.
"""

import math
from collections.abc import Generator

import numpy as np

from ..casting.cast import Cast, first_hits
from ..casting.fan import fan_directions
from ..numerics.arrays import (
    blend,
    corners_of,
    dot,
    doubled_normal,
    length,
    pick,
    position_keys,
    raise_to,
    ranks_in,
    unit,
    where,
)
from ..numerics.types import Corners, Indices, Mask, Mesh, Values, Vectors
from .skylines import Skylines

# Views from all round; the first few find what is plain to see, and guide no later ray.
_VIEWS, _PLAIN_VIEWS = 32, 8
# At the default effort: the rays of a round, and the most for one triangle.
_RAYS_A_ROUND, _MOST_A_TRIANGLE = 120_000, 400
# The search ends after so many rounds that found under this share of the faces, or at the most.
_PATIENCE, _FEW, _MOST_ROUNDS = 24, 3e-4, 100
# So many times as many rays go to a triangle that looks at seen faces all round as to a buried one.
_HOPE = 100
# As shares of the model's size: how near to their face and how far from it rays start, how far from
# its edges, and the nearest gap that they aim at.
_LIFTS, _INSET, _NEAREST_GAP = (3e-6, 1e-4), 2e-6, 1e-3
# In radians: the least and the most by which a ray strays, and the flattest along a face.
_STRAYS, _FLATTEST = (5e-4, 0.3), 3e-3
# So many rays of each triangle are kept to stray from, and so many that get out are checked.
_KEPT, _CHECKED = 4, 3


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
        # For each triangle: its rays, and those that met a seen side.
        self._rays, self._warm = np.zeros((2, len(slots)))
        self._sizes = edges
        # Starts and directions: of rays that got out, and of each triangle's kept ones.
        self._guides, self._kept = (
            np.empty((2, 3, 0)),
            np.zeros((2, 3, _KEPT * len(slots)), np.float32),
        )
        self._scores = np.zeros(_KEPT * len(slots))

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
        points = np.hstack(
            [middles - _LIFTS[0] * self._normals, middles + _LIFTS[0] * self._normals]
        )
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

    def _spread(self, bounds: tuple[float, float], count: int) -> Values:
        """Evenly on a logarithmic scale."""
        return np.exp(self._rng.uniform(math.log(bounds[0]), math.log(bounds[1]), count))

    def _points(self, triangles: Indices) -> Vectors:
        """Many are at corners and edges, where a buried face comes out first."""
        weights = self._rng.exponential(size=(3, len(triangles)))
        weights[:, ::2] **= 4
        weights[:, ::6] **= 4
        insets = pick(self._insets, triangles)
        return blend(
            insets + (1 - 3 * insets) * weights / weights.sum(axis=0),
            pick(self._corners, triangles),
        )

    def _guided(self, points: Vectors) -> Vectors:
        keys, count, known = _z_order(self._guides[0]), points.shape[1], self._guides.shape[2]
        order, (near, depth) = keys.argsort(), self._rng.random((2, count))
        steps = known**near**2 * self._rng.uniform(-1, 1, count)
        places = pick(keys, order).searchsorted(_z_order(points)) + steps.round().astype(np.intp)
        origins, aims = pick(self._guides, pick(order, places.clip(0, known - 1)))
        return unit(origins + aims * 2 * _NEAREST_GAP**depth**2 - points)

    def _rays_from(self, triangles: Indices) -> tuple[Vectors, Vectors]:
        count, rng = len(triangles), self._rng
        points, ways, kinds = (
            self._points(triangles),
            unit(rng.normal(size=(3, count))),
            rng.random(count),
        )
        strays, normals = ways * self._spread(_STRAYS, count), pick(self._normals, triangles)
        ways -= (
            normals
            * dot(normals, ways)
            * (1 - self._spread((_FLATTEST, 1), count))
            * (kinds < 0.15)
        )
        places = _KEPT * triangles + rng.integers(_KEPT, size=count)
        some = where((kinds > 0.35) & (pick(self._scores, places) > 0))
        starts, aims = pick(self._kept, pick(places, some))
        points[:, some] = starts + (pick(points, some) - starts) * self._spread(
            (_NEAREST_GAP, 3), len(some)
        ).clip(0, 1)
        ways[:, some] = aims + pick(strays, some)
        some = where(kinds > 0.65) if self._guides.size else some[:0]
        ways[:, some] = self._guided(pick(points, some)) + pick(strays, some)
        if not self._from_below:
            ways[2] = np.abs(ways[2])
        return points, unit(ways)

    def _keep(self, triangles: Indices, points: Vectors, ways: Vectors, scores: Values) -> None:
        """Chance and ageing keep a long blind alley from holding all of a triangle's rays."""
        places = _KEPT * triangles + self._rng.integers(_KEPT, size=len(triangles))
        self._scores *= self._rng.uniform(0.3, 1, len(self._scores))
        raise_to(self._scores, places, scores := scores * self._rng.uniform(0.5, 1, len(scores)))
        best = where(scores == pick(self._scores, places))
        self._kept[..., pick(places, best)] = pick(points, best), pick(ways, best)

    def _shares(self, left: Indices) -> Values:
        borders = np.zeros(self._vertices.max() + 1, bool)
        borders[self._vertices[:, pick(self.seen, self._slots)]] = True
        rays = pick(self._rays, left)
        hope = pick(self._warm, left) + 4 * pick(borders, pick(self._vertices, left)).any(axis=0)
        return 1 + _HOPE * np.sqrt(hope / (rays + 16))

    def round(self, cast: Cast, budget: float) -> None:
        shares = self._shares(left := self.left)
        counts = np.minimum(shares * budget / shares.sum(), _MOST_A_TRIANGLE)
        triangles = left.repeat((counts + self._rng.random(len(left))).astype(np.intp))
        (points, ways), normals = self._rays_from(triangles), pick(self._normals, triangles)
        lifts = np.minimum(
            self._spread(_LIFTS, len(triangles)), 4 * _LIFTS[0] + pick(self._sizes, triangles) / 100
        )
        # A triangle of no area has no normal.
        starts = points + lifts * np.where(
            normals.any(axis=0), normals * np.sign(dot(normals, ways)), ways
        )
        hit, distances = cast(self._mesh, starts, ways)
        out = where(hit < 0)
        out = out[ranks_in(pick(triangles, out), self._rng.random(len(out))) < _CHECKED]
        out = out[
            first_hits(
                self._mesh, pick(starts, out), pick(ways, out), np.full(len(out), np.inf)
            ).triangle
            < 0
        ]
        self._note(pick(triangles, out), pick(starts, out), pick(ways, out), True)
        is_front = dot(pick(self._faces, hit), ways) < 0
        is_warm = self._is_outside[is_front.astype(np.intp), hit] & (hit >= 0)
        self._rays += np.bincount(triangles, minlength=len(self._slots))
        self._warm += np.bincount(triangles, is_warm, len(self._slots))
        self._keep(triangles, points, ways, distances * (1 + 3 * is_warm) * (hit >= 0))


def seen_from_outside(
    mesh: Mesh,
    corners: Corners,
    slots: Indices,
    twins: Indices,
    from_below: bool,
    effort: float,
    cast: Cast,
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
        yield 0.15 * done / _VIEWS
    counts: list[int] = []
    while len(left := search.left) and mesh.triangles.size and len(counts) < _MOST_ROUNDS:
        counts.append(len(np.unique(pick(slots, left))))
        if len(counts) > _PATIENCE and counts[-_PATIENCE - 1] - counts[-1] <= _FEW * counts[-1]:
            break
        search.round(cast, effort * max(_RAYS_A_ROUND, 3 * len(left)))
        yield 1 - 0.85 * 0.95 ** len(counts)
    return search.seen | (not mesh.triangles.size)
