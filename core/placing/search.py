"""Search a mount for the poses that cover most: first all over it, then ever closer to the best."""

from collections.abc import Generator
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from ..numerics.arrays import dot, join, join_columns, length, pick, where
from ..numerics.types import Array, Indices, Mask, Vectors
from .covering import Covering, Pool
from .poses import Model, Samples, Sight, angles_of, far_apart, nearest

_Result = TypeVar("_Result")
Steps: TypeAlias = Generator[float, None, _Result]

# The wide search takes every so-manyth target, and a first look at a place every so-manyth.
_SPARSE, _GLANCE = 4, 61
# For the wide search: its places, the aims tried and kept at each, and shakes times sources.
_PLACES, _AIMS, _KEPT_AIMS, _SHAKES = 220, 40, 14, 500
# For each close search: the radius as a share of the wide places' spacing, and how far aims stray
# as a share of the beam's half angle.
_CLOSING = [(1.5, 0.3), (0.8, 0.15), (0.4, 0.08), (0.15, 0.04), (0.05, 0.02)]
# How far the aims stray that are tried near the best at a place, and how many each time.
_POLISH, _POLISHED_AIMS = (0.25, 0.1), 8
_NEAR_PLACES, _NEAR_AIMS = 5, 14
_PLACES_AT_ONCE = 110
# So many sources in all, of several good layouts, go through the first close searches.
_RIVALS, _HEATS = 12, 2
_ASKEW = np.array([0.31, 0.57, 0.76])


class Poses(NamedTuple):
    positions: Vectors
    # Those of the mount.
    normals: Vectors
    # (2, n): yaw and pitch.
    angles: Array

    def subset(self, index: Indices | list[int]) -> "Poses":
        return Poses(*(column[:, index] for column in self))


class Problem(NamedTuple):
    sight: Sight
    targets: Samples
    # For each target: how many kept sources reach it, and how many it needs.
    kept: Indices
    least: int
    # How far apart sources stay.
    apart: float


class _Options(NamedTuple):
    """Poses, each with the source that may take it, and (points, poses) of what they reach."""

    positions: Vectors
    normals: Vectors
    angles: Array
    takers: Indices
    reaches: Array

    def covering(self, problem: Problem, kept: Indices) -> Covering:
        pool = Pool(np.ascontiguousarray(self.reaches), self.positions, self.takers)
        return Covering(pool, kept, problem.least, problem.apart)

    def poses(self, chosen: list[int]) -> Poses:
        return Poses(*self[:3]).subset(chosen)


def _at(
    model: Model, place: Samples, targets: Samples, clear: Mask, angles: Array, taker: int
) -> _Options:
    """For one place, whose clear lines are known."""
    count, seen = angles.shape[1], where(clear)
    reaches = np.zeros((len(clear), count), np.uint8)
    reaches[seen] = model.reaches(pick(targets.points, seen) - place.points, angles).T
    positions, normals = (np.repeat(column, count, axis=1) for column in place[:2])
    return _Options(positions, normals, angles, np.full(count, taker), reaches)


def _varied(options: _Options, wanted: Mask, count: int) -> _Options:
    """The best, but each counts for less what those before it reach."""
    reaches = options.reaches[where(options.reaches.any(axis=1) & wanted)].astype(np.float32)
    weights, chosen = np.ones(len(reaches), np.float32), list[int]()
    for _ in range(min(count, reaches.shape[1])):
        scores = weights @ reaches
        scores[chosen] = -1
        chosen.append(int(scores.argmax()))
        weights *= 1 - reaches[:, chosen[-1]] / 2
    return _Options(*(column[..., chosen] for column in options))


class Search:
    """The `mount` has places on both of its sides, or is where each of the models stays."""

    def __init__(
        self, problem: Problem, models: list[Model], mount: Samples, may_move: bool
    ) -> None:
        self._problem, self._models, self._mount, self._may_move = problem, models, mount, may_move
        self._rng, self._spacing = np.random.default_rng(0), 0.0
        sparse = np.arange(0, len(problem.kept), _SPARSE)
        self.sparse, self._kept = problem.targets.subset(sparse), pick(problem.kept, sparse)

    def _aims(self, model: Model, place: Samples, clear: Mask, count: int) -> Array:
        """Near points that it has a line to."""
        if not model.is_aimed or not clear.any():
            return angles_of(place.normals)
        ways = pick(self.sparse.points, where(clear)) - place.points
        angles = angles_of(ways[:, self._rng.integers(ways.shape[1], size=count)])
        return self._strayed(angles, model, 0.35)

    def _strayed(self, angles: Array, model: Model, share: float) -> Array:
        """By long and short steps, since a view that runs along a wall allows little yaw."""
        spreads = share * min(model.half_angle, 1) * self._rng.choice((1.2, 0.3), angles.shape)
        yaws, pitches = angles + self._rng.normal(0, spreads)
        return np.array([yaws, pitches.clip(-np.pi / 2, np.pi / 2)])

    def _good_aims(self, model: Model, place: Samples, clear: Mask, taker: int) -> _Options:
        """Random ones, and then more near the best, or luck would decide between places."""
        wanted, more = self._kept < self._problem.least, 1 if self._may_move else 20
        options = _at(
            model, place, self.sparse, clear, self._aims(model, place, clear, _AIMS * more), taker
        )
        for stray in _POLISH * (model.is_aimed and bool(clear.any())):
            best = _varied(options, wanted, 1).angles.repeat(_POLISHED_AIMS, axis=1)
            aims = self._strayed(best, model, stray)
            options = join_columns([options, _at(model, place, self.sparse, clear, aims, taker)])
        return _varied(options, wanted, _KEPT_AIMS * more) if model.is_aimed else options

    def _open_mount(self) -> Samples:
        """Without the places that see nothing: on its far side, or inside a wall."""
        mount, sight, targets = self._mount, self._problem.sight, self._problem.targets
        # The two sides lie close together, so each is spread by itself.
        sides = mount.normals.T @ _ASKEW > 0
        glance, found = targets.subset(np.arange(0, len(targets.triangles), _GLANCE)), []
        for own in filter(len, (where(sides), where(~sides))):
            points = pick(mount.points, own)
            some = pick(points, far_apart(points, 2 * _PLACES))
            if (some := some[:, sight.lines(some, glance).any(axis=1)]).size:
                # The rest count if they have a line to the nearest of those.
                nearest_ones = (dot(some, some) - 2 * points.T @ some).argmin(axis=1)
                found.append(own[sight.are_joined(points, pick(some, nearest_ones))])
        return mount.subset(join(found)) if found else mount

    def _wide_places(self) -> Samples:
        places = self._mount.subset(far_apart(self._mount.points, _PLACES))
        gaps = np.sort(length(places.points[..., None] - places.points[:, None]), axis=1)
        self._spacing = float(np.median(gaps[:, min(1, len(gaps) - 1)]))
        return places

    def survey(self) -> Steps[None]:
        """This finds `reachable`: the sparse targets that enough places have a line to."""
        if self._may_move:
            self._mount = self._open_mount()
        places = self._wide_places() if self._may_move else self._mount
        count, found = places.points.shape[1], []
        self._lines = np.zeros(len(self._kept), np.intp)
        for first in range(0, count, _PLACES_AT_ONCE):
            yield first / count
            lines = self._problem.sight.lines(
                places.points[:, first : first + _PLACES_AT_ONCE], self.sparse
            )
            for number, clear in enumerate(lines, first):
                taker = -1 if self._may_move else number
                model, place = self._models[max(taker, 0)], places.subset(np.array([number]))
                found.append(self._good_aims(model, place, clear, taker))
                self._lines += found[-1].reaches.any(axis=1) | (clear & model.is_aimed)
                yield number / count
        self._wide = join_columns(found)
        self._covering = self._wide.covering(self._problem, self._kept)

    @property
    def reachable(self) -> Mask:
        return self._lines + self._kept >= self._problem.least

    def fewest_for(self, share: float, most: int, least_gain: float) -> Steps[int]:
        """By the wide search, which asks for a few too many. It stops where one adds too little."""
        covering, chosen = self._covering, list[int]()
        while (
            len(chosen) < most and (covering.counts(chosen) >= self._problem.least).mean() < share
        ):
            more = covering.swapped(covering.extended(chosen))
            if covering.worth(more) - covering.worth(chosen) <= least_gain:
                break
            chosen = more
            yield 1 - 0.9 ** len(chosen)
        return len(chosen)

    def _closer(self, poses: Poses, radius: float, stray: float) -> Steps[tuple[float, Poses]]:
        problem, mount, places, takers = self._problem, self._mount, list[Samples](), list[int]()
        for number in range(count := poses.angles.shape[1]):
            places.append(Samples(*poses.subset([number])[:2], np.zeros(1, np.intp)))
            if self._may_move:
                same_side = where(mount.normals.T @ poses.normals[:, number] > -0.5)
                near = nearest(
                    pick(mount.points, same_side), poses.positions[:, number], radius, _NEAR_PLACES
                )
                places.append(mount.subset(same_side[near]))
            takers += [number] * (sum(len(one.triangles) for one in places) - len(takers))
        every, found, current = join_columns(places), list[_Options](), dict[int, int]()
        for own, clear in enumerate(problem.sight.lines(every.points, problem.targets)):
            taker, place = takers[own], every.subset(np.array([own]))
            model, aim = self._models[taker * (not self._may_move)], poses.angles[:, [taker]]
            current.setdefault(taker, sum(len(one.takers) for one in found))
            tries = _NEAR_AIMS * (1 if self._may_move else _NEAR_PLACES)
            aims = (
                join([aim, self._strayed(aim.repeat(tries, axis=1), model, stray)])
                if model.is_aimed
                else angles_of(place.normals)
            )
            found.append(_at(model, place, problem.targets, clear, aims, taker))
            yield own / len(takers)
        options = join_columns(found)
        covering = options.covering(problem, problem.kept)
        chosen, *_ = covering.improved([current[k] for k in range(count)], 24 // count)
        chosen = covering.by_need(chosen) if self._may_move else chosen
        return covering.worth(chosen), options.poses(chosen)

    def _closed_in(
        self, poses: Poses, stages: slice, done: float, span: float
    ) -> Steps[tuple[float, Poses]]:
        worth, stages_left = 0.0, _CLOSING[stages]
        for number, (radius, stray) in enumerate(stages_left):
            steps = self._closer(poses, radius * self._spacing, stray)
            try:
                while True:
                    yield done + span * (number + next(steps)) / len(stages_left)
            except StopIteration as end:
                worth, poses = end.value
        return worth, poses

    def _rivals(self, layouts: list[list[int]], count: int) -> list[Poses]:
        """The best of those that differ in where some source is."""
        found: list[Poses] = []
        for poses in map(self._wide.poses, layouts):
            gaps = (length(poses.positions[..., None] - one.positions[:, None]) for one in found)
            if len(found) < count and all(
                gap.min(axis=1).max() > 2 * self._spacing for gap in gaps
            ):
                found.append(poses)
        return found

    def best(self, count: int) -> Steps[Poses]:
        """The least needed comes last. Fewer if the mount has no room for so many."""
        chosen: list[int] = []
        for _ in range(count):
            chosen = self._covering.extended(chosen)
        if not chosen:
            return self._wide.poses(chosen)
        layouts = [chosen]
        for part in range(5):
            yield part / 15
            layouts += self._covering.improved(layouts[0], _SHAKES // 5 // max(count, 3))
            layouts.sort(key=lambda one: -self._covering.worth(one))
        rivals, found = self._rivals(layouts, max((_RIVALS - 1) // count, 1)), []
        for number, poses in enumerate(rivals):
            span = 0.35 / len(rivals)
            found.append(
                (yield from self._closed_in(poses, slice(_HEATS), 0.35 + span * number, span))
            )
        _, poses = max(found, key=lambda one: one[0])
        # Few sources leave time to go through all of it again.
        return (yield from self._closed_in(poses, slice(_HEATS * (count > 4), None), 0.7, 0.3))[1]
