"""Which faces can be seen from outside.

A view proves a face seen, and none proves it hidden. So after views from all round, rays start from
the faces that are left, most of them from those that border on a seen face or look at one. Some go
anywhere, and some along the face, as light does in a crack. Some stray from the face's longest rays
so far, and some go by a ray that got out near by, whose gap is likely to be theirs too. Other rays
come in, through the cracks and through such gaps.
"""

import math
from collections.abc import Generator
from enum import IntEnum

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
from .cracks import Cracks, spread
from .skylines import Skylines

# Views from all round; the first few find what is plain to see, and guide no later ray.
_VIEWS, _PLAIN_VIEWS = 32, 8
# At the default effort: the rays of a round, and the most for each triangle that is left.
_RAYS_A_ROUND, _MOST_A_TRIANGLE = 120_000, 2000
# The search ends after so many rounds that found under this share of the faces, or at the most.
_PATIENCE, _FEW, _MOST_ROUNDS = 36, 3e-4, 200
# A triangle that seems buried gets this share of the mean number of rays, as it may stick out.
_EVEN = 0.15
# Within this share of its size of a seen face, even of its back, it counts as looking at one.
_SHALLOW = 0.1
# As shares of the model's size: how near to their face and how far from it rays start, how far from
# its edges, and the nearest gap that they aim at.
_LIFTS, _INSET, _NEAREST_GAP = (3e-6, 1e-4), 2e-6, 1e-3
# As a share of the model's size: the thinnest face that rays can judge.
_THINNEST = 1e-5
# How far past a crossing rays start, as a share of the rest of the way.
_BEYOND = 1e-3, 0.3
# In radians: the least and the most by which a ray strays, and the flattest along a face.
_STRAYS, _FLATTEST = (5e-4, 0.3), 3e-3
# So many rays of each triangle are kept to stray from, and so many that get out are checked.
_KEPT, _CHECKED = 4, 3


class _Kind(IntEnum):
    """Of a ray from a face. The last two stray too, until a ray has got out."""

    ANY, FLAT, STRAYING, AIMED, BESIDE = range(5)


# The share of each kind, and the share of all rays that come in from outside.
_MIX, _INWARDS = (0.12, 0.1, 0.18, 0.25, 0.35), 0.4
# The share of those that are swung from a ray that got out; by how much, and how far along it.
_SWUNG, _SWINGS, _PIVOTS = 0.5, (0.03, 2), (0.005, 0.4)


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
        self._normals = unit(doubled_normal(corners))
        self._faces = doubled_normal(corners_of(*mesh))
        keys = position_keys(np.hstack(list(corners)))
        self._vertices = np.unique(keys, return_inverse=True)[1].reshape(3, -1)
        edges = length((np.roll(corners, -1, axis=0) - corners).swapaxes(0, 1)).max(axis=0)
        self._insets = np.minimum(
            _INSET * edges / np.maximum(length(doubled_normal(corners)), _INSET**3), 1 / 3
        )
        self.seen = np.zeros(slots.max(initial=-1) + 1, bool)
        # For the back and the front of the mesh's triangles, and a spare place for -1.
        self._is_outside = np.zeros((2, mesh.triangles.shape[1] + 1), bool)
        # For each triangle: its rays, and those that gave hope.
        self._rays, self._warm = np.zeros((2, len(slots)))
        self._sizes, self._cracks = edges, Cracks(mesh, self._rng)
        # The inverse of `twins`, with the same spare place.
        self._asked = np.full(mesh.triangles.shape[1] + 1, -1)
        self._asked[twins[twins >= 0]] = where(twins >= 0)
        # Starts and directions: of rays that got out, and of each triangle's kept ones.
        self._guides = np.empty((2, 3, 0))
        self._kept = np.zeros((2, 3, _KEPT * len(slots)), np.float32)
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

    def _guides_for(self, points: Vectors) -> Values:
        """Of the rays that got out, one that started near each point, more often than not."""
        keys, count, known = _z_order(self._guides[0]), points.shape[1], self._guides.shape[2]
        order = keys.argsort()
        steps = known ** self._rng.random(count) ** 2 * self._rng.uniform(-1, 1, count)
        places = pick(keys, order).searchsorted(_z_order(points)) + steps.round().astype(np.intp)
        return pick(self._guides, pick(order, places.clip(0, known - 1)))

    def _inset(self, triangles: Indices) -> Corners:
        corners = pick(self._corners, triangles)
        return corners + 3 * pick(self._insets, triangles) * (corners.mean(axis=0) - corners)

    def _nearest_on_rim(self, triangles: Indices, points: Vectors) -> Vectors:
        corners = self._inset(triangles)
        spans = np.roll(corners, -1, axis=0) - corners
        shares = ((points - corners) * spans).sum(axis=1) / (spans**2).sum(axis=1).clip(_INSET**4)
        feet = corners + spans * shares.clip(0, 1)[:, None]
        nearest = ((feet - points) ** 2).sum(axis=1).argmin(axis=0)
        return feet[nearest, :, np.arange(len(triangles))].T

    def _meets_seen(self, hit: Indices) -> Mask:
        """Whether each ray hit a triangle of which either side is seen."""
        return (hit >= 0) & self._is_outside[:, hit].any(axis=0)

    def _past_crossings(self, cast: Cast, triangles: Indices, points: Vectors) -> Vectors:
        """Each goes towards a corner, to just beyond a seen face that its triangle cuts through."""
        count = len(triangles)
        corners = self._inset(triangles)[self._rng.integers(3, size=count), :, np.arange(count)]
        spans = corners.T - points
        lifted, ways = points + _LIFTS[0] * pick(self._normals, triangles), unit(spans)
        hit, distances = cast(self._mesh, lifted, ways)
        rests = length(spans) - distances
        crosses = self._meets_seen(hit) & (rests > 0)
        return points + ways * crosses * (distances + rests * spread(self._rng, _BEYOND, count))

    def _rays_from(self, cast: Cast, triangles: Indices) -> tuple[Vectors, Vectors]:
        count, rng = len(triangles), self._rng
        points, ways = self._points(triangles), unit(rng.normal(size=(3, count)))
        kinds = rng.choice(len(_Kind), count, p=_MIX)
        some = where(kinds == _Kind.ANY)
        points[:, some] = self._past_crossings(cast, pick(triangles, some), pick(points, some))
        strays, normals = ways * spread(rng, _STRAYS, count), pick(self._normals, triangles)
        nearness = spread(rng, (_NEAREST_GAP, 3), count).clip(0, 1)
        flatness = (1 - spread(rng, (_FLATTEST, 1), count)) * (kinds == _Kind.FLAT)
        ways -= normals * dot(normals, ways) * flatness

        def follow(some: Indices, starts: Vectors, aims: Vectors) -> None:
            points[:, some] = starts + (pick(points, some) - starts) * pick(nearness, some)
            ways[:, some] = aims + pick(strays, some)

        places = _KEPT * triangles + rng.integers(_KEPT, size=count)
        some = where((kinds >= _Kind.STRAYING) & (pick(self._scores, places) > 0))
        follow(some, *pick(self._kept, pick(places, some)))
        if self._guides.size:
            origins, aims = self._guides_for(pick(points, some := where(kinds == _Kind.AIMED)))
            gaps = origins + aims * 2 * _NEAREST_GAP ** rng.random(len(some)) ** 2
            ways[:, some] = unit(gaps - pick(points, some)) + pick(strays, some)
            origins, aims = self._guides_for(pick(points, some := where(kinds == _Kind.BESIDE)))
            follow(some, self._nearest_on_rim(pick(triangles, some), origins), aims)
        return points, self._allowed(unit(ways))

    def _allowed(self, ways: Vectors) -> Vectors:
        if not self._from_below:
            ways[2] = np.abs(ways[2])
        return ways

    def _confirm(self, triangles: Indices, starts: Vectors, ways: Vectors, out: Indices) -> Indices:
        """Of the rays that seem to get out, a few for each triangle that pass the exact test."""
        out = out[ranks_in(pick(triangles, out), self._rng.random(len(out))) < _CHECKED]
        rays = pick(starts, out), pick(ways, out)
        out = out[first_hits(self._mesh, *rays, np.full(len(out), np.inf)).triangle < 0]
        self._note(pick(triangles, out), pick(starts, out), pick(ways, out), True)
        return out

    def _swung(self, count: int) -> Values:
        """Rays that got out, mostly the latest, each turned about a point that may be its gap."""
        rng, known = self._rng, self._guides.shape[2]
        ages = (known * rng.random(count) ** 2).astype(np.intp)
        origins, aims = pick(self._guides, known - 1 - ages)
        ways = unit(aims + unit(rng.normal(size=(3, count))) * spread(rng, _SWINGS, count))
        return np.array([origins + aims * spread(rng, _PIVOTS, count), ways])

    def look_in(self, cast: Cast, budget: float) -> None:
        swung = self._swung(int(_SWUNG * budget) * bool(self._guides.size))
        is_seen = self._is_outside[:, :-1].max(axis=0)
        lines = self._cracks.lines(is_seen, int(budget) - swung.shape[2])
        points, ways = np.concatenate([lines, swung], axis=2)
        hit, distances = cast(self._mesh, points, -self._allowed(ways))
        triangles = pick(self._asked, hit)
        # Just short of the face, and still on the line, as a crack leaves no room to lift it.
        starts = points - ways * np.maximum(distances - 3 * _LIFTS[0], distances / 2)
        some = where((triangles >= 0) & ~pick(self.seen, pick(self._slots, triangles)))
        out = some[cast(self._mesh, pick(starts, some), pick(ways, some))[0] < 0]
        out = self._confirm(triangles, starts, ways, out)
        out = out[out < lines[0].shape[1]]
        self._cracks.breed_from(out[np.unique(pick(triangles, out), return_index=True)[1]])

    def _keep(self, triangles: Indices, points: Vectors, ways: Vectors, scores: Values) -> None:
        """Chance and ageing keep a long blind alley from holding all of a triangle's rays."""
        places = _KEPT * triangles + self._rng.integers(_KEPT, size=len(triangles))
        self._scores *= self._rng.uniform(0.3, 1, len(self._scores))
        raise_to(self._scores, places, scores := scores * self._rng.uniform(0.5, 1, len(scores)))
        best = where(scores == pick(self._scores, places))
        self._kept[..., pick(places, best)] = pick(points, best), pick(ways, best)

    def _borders_on_seen(self, triangles: Indices) -> Mask:
        borders = np.zeros(self._vertices.max() + 1, bool)
        borders[self._vertices[:, pick(self.seen, self._slots)]] = True
        return pick(borders, pick(self._vertices, triangles)).max(axis=0)

    def spare_slivers(self) -> None:
        """A face that is thinner than rays can resolve goes with a seen neighbour."""
        left = self.left
        slots, is_wide = pick(self._slots, left), pick(self._insets, left) < _INSET / _THINNEST
        self.seen[np.setdiff1d(slots[self._borders_on_seen(left)], slots[is_wide])] = True

    def _shares(self, left: Indices) -> Values:
        rays = pick(self._rays, left)
        hope = pick(self._warm, left) + 4 * self._borders_on_seen(left)
        shares = np.sqrt(hope / (rays + 16))
        return shares + (_EVEN * shares.mean() or 1)

    def look_out(self, cast: Cast, budget: float) -> None:
        shares = self._shares(left := self.left)
        counts = shares * budget / shares.sum()
        triangles = left.repeat((counts + self._rng.random(len(left))).astype(np.intp))
        (points, ways), normals = self._rays_from(cast, triangles), pick(self._normals, triangles)
        lifts = np.minimum(
            spread(self._rng, _LIFTS, len(triangles)),
            4 * _LIFTS[0] + pick(self._sizes, triangles) / 100,
        )
        # A triangle of no area has no normal.
        starts = points + lifts * np.where(
            normals.any(axis=0), normals * np.sign(dot(normals, ways)), ways
        )
        hit, distances = cast(self._mesh, starts, ways)
        self._confirm(triangles, starts, ways, where(hit < 0))
        is_front = dot(pick(self._faces, hit), ways) < 0
        is_warm = self._is_outside[is_front.astype(np.intp), hit] & (hit >= 0)
        is_shallow = self._meets_seen(hit) & (distances < _SHALLOW * pick(self._sizes, triangles))
        self._rays += np.bincount(triangles, minlength=len(self._slots))
        self._warm += np.bincount(triangles, is_warm | is_shallow, len(self._slots))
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
        budget = effort * min(max(_RAYS_A_ROUND, 3 * len(left)), _MOST_A_TRIANGLE * len(left))
        search.look_out(cast, (1 - _INWARDS) * budget)
        search.look_in(cast, _INWARDS * budget)
        yield 1 - 0.85 * 0.97 ** len(counts)
    search.spare_slivers()
    return search.seen | (not mesh.triangles.size)
