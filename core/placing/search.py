"""Search a mount for the poses that cover most: first all over it, then ever closer to the best."""

from collections.abc import Generator
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from ..numerics.arrays import join, join_columns, length, pick, where
from ..numerics.types import Array, Indices, Mask, Vectors
from .covering import Covering, Pool
from .poses import Model, Samples, Sight, angles_of, far_apart, nearest

_Result = TypeVar("_Result")
Steps: TypeAlias = Generator[float, None, _Result]

# The wide search takes every so-manyth target, and a first look at a place every so-manyth.
_SPARSE, _GLANCE = 4, 61
# For the wide search: its places, the aims tried and kept at each, and shakes times sources.
_PLACES, _AIMS, _KEPT_AIMS, _SHAKES = 220, 48, 14, 500
# For each close search: the radius as a share of the wide places' spacing, and how far aims stray
# as a share of the beam's half angle.
_CLOSING = (1.5, 0.3), (0.8, 0.15), (0.4, 0.08), (0.15, 0.04), (0.05, 0.02)
_NEAR_PLACES, _NEAR_AIMS = 5, 14
_PLACES_AT_ONCE = 110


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
        yaws, pitches = angles + self._rng.normal(0, share * min(model.half_angle, 1), angles.shape)
        return np.array([yaws, pitches.clip(-np.pi / 2, np.pi / 2)])

    def _useful_places(self) -> Indices:
        """Far apart, among those that see something: not on its far side, or inside a wall."""
        mount, targets = self._mount, self._problem.targets
        half = len(mount.triangles) // 2
        some = far_apart(mount.points[:, :half], 2 * _PLACES)
        some = join([some, some + half])
        glance = targets.subset(np.arange(0, len(targets.triangles), _GLANCE))
        sees = self._problem.sight.lines(pick(mount.points, some), glance).any(axis=1)
        some = some[sees] if sees.any() else some
        some = some[far_apart(pick(mount.points, some), _PLACES)]
        gaps = length(mount.points[:, some, None] - mount.points[:, None, some])
        self._spacing = float(np.median(np.sort(gaps, axis=1)[:, min(1, len(some) - 1)]))
        return some

    def survey(self) -> Steps[None]:
        """This finds `reachable`: the sparse targets that enough places have a line to."""
        places = self._mount.subset(self._useful_places()) if self._may_move else self._mount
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
                more = 1 if self._may_move else 20
                aims = self._aims(model, place, clear, _AIMS * more)
                options = _at(model, place, self.sparse, clear, aims, taker)
                self._lines += options.reaches.any(axis=1) | (clear & model.is_aimed)
                found.append(_varied(options, self._kept < self._problem.least, _KEPT_AIMS * more))
                yield number / count
        self._wide = join_columns(found)
        self._covering = self._wide.covering(self._problem, self._kept)

    @property
    def reachable(self) -> Mask:
        return self._lines + self._kept >= self._problem.least

    def fewest_for(self, share: float, most: int) -> Steps[int]:
        """By the wide search, which asks for a few too many. It stops where more add nothing."""
        covering, chosen = self._covering, list[int]()
        while (
            len(chosen) < most and (covering.counts(chosen) >= self._problem.least).mean() < share
        ):
            more = covering.swapped(covering.extended(chosen))
            if covering.worth(more) <= covering.worth(chosen):
                break
            chosen = more
            yield 1 - 0.9 ** len(chosen)
        return len(chosen)

    def _closer(self, poses: Poses, radius: float, stray: float) -> Steps[Poses]:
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
        chosen = options.covering(problem, problem.kept).improved(
            [current[k] for k in range(count)], 24 // count
        )
        return options.poses(chosen)

    def best(self, count: int) -> Steps[Poses]:
        """Fewer if the mount has no room for so many."""
        chosen: list[int] = []
        for _ in range(count):
            chosen = self._covering.extended(chosen)
        for part in range(5):
            yield part / 12
            chosen = self._covering.improved(chosen, _SHAKES // 5 // max(count, 3))
        poses = self._wide.poses(chosen)
        for number, (radius, stray) in enumerate(_CLOSING * bool(chosen)):
            steps = self._closer(poses, radius * self._spacing, stray)
            try:
                while True:
                    yield 0.4 + 0.6 * (number + next(steps)) / len(_CLOSING)
            except StopIteration as end:
                poses = end.value
        return poses
