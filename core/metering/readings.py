"""Take the light at points, and spend further paths where they decide a figure.

Means come from paths that are spread evenly, so that no point's luck decides its own weight.
Extremes are raced for with other paths, and the winners are then measured afresh: the lowest of
many noisy values is mostly noise.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from ..lighting.light import Options
from ..numerics.arrays import divide, pick, ranks_in, sum_by, where
from ..numerics.lazy import cached_property
from ..numerics.types import Array, Indices, Mask, Values
from .noise import Neighbourhoods, Tally

_Result = TypeVar("_Result")
Steps: TypeAlias = Generator[float, None, _Result]


class Order(NamedTuple):
    """Three estimates of `paths` paths each, for these points in these channels."""

    channels: Indices
    points: Indices
    paths: int
    # The shares of the whole work that are done before it and after it.
    span: tuple[float, float]


# It gives the estimates (2, 3, n), in W/m2: as the eye weighs their colour, and as they are.
Take: TypeAlias = Callable[[Order], Steps[Array]]

# An uncertainty is this many standard deviations, and so holds 19 times in 20.
_SURE = 2.0
# What figures are promised to be within. Sampling aims at a share of that.
MEAN_WITHIN, EXTREMES_WITHIN, _AIM = 0.01, 0.05, 0.6
# No figure need be surer than 0.05 lx, nor an extreme than this share of its mean.
_FAINT, _OF_MEAN = 0.05 / Options.efficacy, 0.002
# Few points get more paths than asked for, up to this many in all and for each.
_FREE_PATHS, _MOST_FREE = 200_000, 12_288
# One further round may cost as much as this many points at the samples asked for.
_ROUND = 16_000
# For each round of the race: how many points of an object take part, and by how many times they
# may miss the aim. Early rounds only thin the field.
_RUNNERS = (400, 2.5), (64, 1.5), (12, 1.0)
# A point is dark if, lit like its neighbours, this many of its paths would have found light.
_HITS = 12
# Colours that differ by less than this are one.
_ONE_COLOR = 2e-3


class Survey(NamedTuple):
    """What the points stand for. Each array has an entry for each."""

    areas: Values
    # The object and the face that it counts for.
    groups: Indices
    faces: Indices
    group_count: int
    neighbourhoods: Neighbourhoods
    # (channels, n): False where no light can arrive.
    exposed: Mask


class Estimate(NamedTuple):
    """For each group: a figure, and how far it may be off."""

    value: Values
    error: Values


class Readings(NamedTuple):
    # For each point, in W/m2; above zero wherever any path found light.
    values: Values
    # (channels, n), as they came.
    channels: Array
    # Over the whole area.
    mean: Estimate
    # Of the lit part.
    lowest: Estimate
    highest: Estimate
    # How much light the darkest point may have, where it seemed to have none.
    darkest: Values

    def times(self, factor: float) -> "Readings":
        mean, lowest, highest = (Estimate(*(factor * a for a in one)) for one in self[2:5])
        values, channels, darkest = (factor * a for a in (self.values, self.channels, self.darkest))
        return Readings(values, channels, mean, lowest, highest, darkest)


def tolerance(value: Array | float, mean: Array | float, is_extreme: bool) -> Array:
    if not is_extreme:
        return np.maximum(MEAN_WITHIN * value, _FAINT)
    return np.maximum(EXTREMES_WITHIN * value, np.maximum(_OF_MEAN * mean, _FAINT))


def _capped(costs: Values, budget: float) -> Values:
    """The share of each cost that is met, if the cheap ones are met first."""
    rising = np.sort(costs)
    caps = (budget - (rising.cumsum() - rising)) / np.arange(len(rising), 0, -1)
    cap = caps[caps < rising][:1].min(initial=np.inf)
    return divide(np.minimum(costs, cap), costs)


class Sampler:
    """It goes by the eye first. What those paths tell of irradiance is kept for `turn`."""

    def __init__(self, take: Take, survey: Survey, samples: int) -> None:
        self._take, self._survey, self._round = take, survey, float(samples * _ROUND)
        self._even, self._raced = Tally(*survey.exposed.shape), Tally(*survey.exposed.shape)
        self._beside = {one: Tally(*survey.exposed.shape) for one in (self._even, self._raced)}
        free = min(_FREE_PATHS // max(int(survey.exposed.sum()), 1), _MOST_FREE)
        self._samples, self._least, self._done = max(samples, free), -(-samples // 3), 0.0

    def _spend(self, tally: Tally, paths: Array, is_first: bool = False) -> Steps[None]:
        """Add about `paths` (channels, n), by repeating points in one bake."""
        channels, points = paths.nonzero()
        if not len(points):
            return
        wanted = paths[channels, points]
        each = max(self._least, 2 ** int(np.log2(max(np.median(wanted) / 12, 1))))
        copies = np.ceil(wanted / (3 * each) - (0 if is_first else 0.25)).clip(1).astype(np.intp)
        channels, points = channels.repeat(copies), points.repeat(copies)
        span = self._done, self._done + (1 - self._done) * (0.6 if is_first else 0.3)
        estimates = yield from self._take(Order(channels, points, each, span))
        for channel in np.unique(channels):
            own = where(channels == channel)
            first, last = pick(estimates, own)
            tally.add(channel, pick(points, own), first if self._beside else last, each)
            if tally in self._beside:
                self._beside[tally].add(channel, pick(points, own), last, each)
        self._done = span[1]
        for outdated, source in (("_noise", self._even), ("_believed", self._raced)):
            if tally in (source, self._even):
                vars(self).pop(outdated, None)

    def common_ratio(self) -> float | None:
        """Of irradiance to what the eye sees, if the light has one colour everywhere."""
        luminous, whole = self._even.sums, self._beside[self._even].sums
        ratio = float(whole.sum() / luminous.sum()) if luminous.any() else 1.0
        return ratio if np.allclose(luminous * ratio, whole, rtol=_ONE_COLOR, atol=0) else None

    def turn(self) -> None:
        """Go on with irradiance. Its extremes are mostly near those that were found."""
        self._even, self._raced = self._beside.values()
        self._beside, self._round = {}, self._round / 4
        for outdated in ("_noise", "_believed"):
            vars(self).pop(outdated, None)

    @cached_property
    def _noise(self) -> Array:
        """(channels, n): the variance of one path."""
        even, typical = self._even, self._survey.neighbourhoods.typical
        near, wide = (typical(even.path_variances(), is_wide) for is_wide in (False, True))
        # Rare, bright paths can miss a whole neighbourhood.
        is_steady = (near == 0) & (typical(1.0 * (even.means > 0)) > 0.5)
        return even.path_variances((near + wide) / 2 * ~is_steady) * self._survey.exposed

    def _mean_of(self, parts: Indices, count: int, values: Values) -> tuple[Values, Array]:
        """For each part of the surface: its mean, and the variance that each channel adds."""
        areas = self._survey.areas
        shares = divide(areas, pick(sum_by(parts, areas, count), parts))
        variances = shares**2 * divide(self._noise, self._even.paths)
        return sum_by(parts, shares * values, count), sum_by(parts, variances, count)

    def _even_out(
        self, parts: Indices, variances: Array, aims: Values, budget: float
    ) -> Steps[None]:
        """Bring the mean of each part to its aim. Noisier channels get more, after Neyman."""
        paths = sum_by(parts, self._even.paths, len(aims))
        spreads = np.sqrt(variances * paths)
        costs = (divide(spreads * spreads.sum(axis=0), aims**2) - paths).clip(0)
        costs *= variances.sum(axis=0) > aims**2
        growth = divide(costs * _capped(costs.sum(axis=0), budget), paths)
        # Less would cost a bake, and hardly show.
        yield from self._spend(self._even, self._even.paths * pick(growth * (growth > 0.5), parts))

    def take_means(self) -> Steps[None]:
        survey = self._survey
        yield from self._spend(self._even, survey.exposed * float(self._samples), is_first=True)
        for aim in (_AIM, 1):
            values = self._even.means.sum(axis=0)
            means, variances = self._mean_of(survey.groups, survey.group_count, values)
            aims = aim * tolerance(means, means, False) / _SURE
            yield from self._even_out(survey.groups, variances, aims, 2 * self._round)

    def settle_faces(self, threshold: float) -> Steps[None]:
        """Of faces that are too close to the threshold to tell."""
        faces = np.unique(self._survey.faces, return_inverse=True)[1]
        for _ in range(2):
            means, variances = self._mean_of(faces, faces.max(initial=0) + 1, self._believed[0])
            aims = np.maximum(np.abs(means - threshold), tolerance(threshold, 0, False)) / _SURE
            yield from self._even_out(faces, variances, aims, self._round)

    @property
    def _lit(self) -> Mask:
        return (self._even.sums + self._raced.sums).sum(axis=0) > 0

    def _hit_sizes(self) -> Array:
        """(channels, n): what a path that finds light brings, in the neighbourhood."""
        typical = self._survey.neighbourhoods.typical
        return divide(typical(self._even.path_variances()), typical(self._even.means))

    def _paths_to_be_dark(self) -> Array:
        """(channels, n): how many more it takes to be sure of a point that has found no light."""
        means = self._survey.neighbourhoods.typical(self._even.means)
        sizes = self._hit_sizes()
        # Stratified paths seem less noisy than the chance that all of them miss.
        wanted = np.maximum(_HITS * divide(sizes, means), 4.0 * self._samples * (sizes > 0))
        wanted -= self._even.paths + self._raced.paths
        return wanted.clip(0) * self._survey.exposed * (~self._lit & (means.sum(axis=0) > _FAINT))

    @cached_property
    def _believed(self) -> Array:
        """Each point's value and variance, from all paths so far and from its neighbourhood."""
        paths, sums = self._even.paths + self._raced.paths, self._even.sums + self._raced.sums
        counted = self._lit | self._paths_to_be_dark().any(axis=0)
        return self._survey.neighbourhoods.smoothed(
            divide(sums, paths).sum(axis=0),
            divide(self._noise, paths).sum(axis=0),
            self._survey.areas * counted * divide(paths.sum(axis=0), self._even.paths.sum(axis=0)),
        )

    def _afresh(self, tally: Tally) -> Array:
        """Each point's value and variance by this tally; by the even one where it has no paths."""
        noise, has = self._noise, tally.paths > 0
        variances = divide(tally.path_variances(noise), tally.paths)
        values = np.where(has, tally.means, self._even.means)
        return np.array([values, np.where(has, variances, divide(noise, self._even.paths))]).sum(1)

    def _paths_for(self, aims: Values) -> Array:
        """(channels, n): to bring a point's standard deviation down to its aim."""
        noise = self._noise
        spreads = np.sqrt(np.maximum(self._raced.path_variances(noise), noise / 2))
        return spreads * spreads.sum(axis=0) / aims**2

    def _within_budget(self, paths: Array, budget: float) -> Array:
        groups = self._survey.groups
        costs = sum_by(groups, paths.sum(axis=0), self._survey.group_count)
        return paths * pick(_capped(costs, budget), groups)

    def _leaders(self, scores: Values) -> Indices:
        """For each group, its lit point of the lowest score; else any point."""
        survey = self._survey
        first = where(ranks_in(survey.groups, np.where(self._lit, scores, np.inf)) == 0)
        leaders = np.zeros(survey.group_count, np.intp)
        leaders[pick(survey.groups, first)] = first
        return leaders

    def _threats(self, believed: Array, sign: int, sure: float) -> tuple[Indices, Values]:
        """The leaders, and by how much each point may beat its own."""
        scores, groups = sign * believed[0], self._survey.groups
        leaders = self._leaders(scores)
        gains = pick(scores, pick(leaders, groups)) - (scores - sure * np.sqrt(believed[1]))
        return leaders, gains * self._lit

    def settle_dark(self, also: Array | float = 0.0) -> Steps[None]:
        """Of points that may only have been unlucky."""
        paths = np.minimum(self._paths_to_be_dark(), 8 * (self._even.paths + self._raced.paths))
        yield from self._spend(self._raced, self._within_budget(paths, self._round / 4) + also)

    def take_extremes(self, means: Values) -> Steps[list[Estimate]]:
        groups = self._survey.groups

        def allowed(value: Values) -> Values:
            return pick(_AIM * tolerance(value, means, True), groups)

        for most, rough in _RUNNERS:
            believed, paths = self._believed, np.zeros_like(self._even.paths)
            for sign in (1, -1):
                leaders, gains = self._threats(believed, sign, _SURE)
                slack = allowed(pick(believed[0], leaders))
                runs = (gains > slack / 4) & (ranks_in(groups, -gains) < most)
                wanted = self._paths_for(rough * slack / _SURE) - self._even.paths
                wanted = (wanted - self._raced.paths).clip(0) * runs
                paths = np.maximum(paths, self._within_budget(wanted, self._round / 2))
            yield from self.settle_dark(paths)
        believed, fresh, paths = self._believed, Tally(*paths.shape), 0 * paths
        found = [self._threats(believed, sign, 1) for sign in (1, -1)]
        for leaders, _ in found:
            wanted = self._paths_for(0.5 * allowed(pick(believed[0], leaders)) / _SURE)
            wanted = np.maximum(wanted, 12 * self._least * (wanted > 0))
            paths = np.maximum(paths, wanted * np.isin(np.arange(len(groups)), leaders))
        yield from self._spend(fresh, self._within_budget(paths, 2 * self._round))
        value, variance = self._afresh(fresh)
        extremes = []
        for leaders, gains in found:
            gains[leaders] = 0
            rivals = pick(gains, self._leaders(-gains)).clip(0)
            errors = np.hypot(_SURE * np.sqrt(pick(variance, leaders)), rivals)
            # The race goes no closer than its aim.
            least = np.minimum(pick(allowed(pick(value, leaders)), leaders), 2 * errors)
            extremes.append(Estimate(pick(value, leaders), np.maximum(errors, least)))
        return extremes

    def mean(self) -> Estimate:
        survey, values = self._survey, self._even.means.sum(axis=0)
        means, variances = self._mean_of(survey.groups, survey.group_count, values)
        # Each point stands anywhere in its tile, so light that varies finely adds to the noise.
        shares = divide(
            survey.areas, pick(sum_by(survey.groups, survey.areas, len(means)), survey.groups)
        )
        rough = sum_by(
            survey.groups,
            shares**2 * survey.neighbourhoods.roughness(values, survey.areas),
            len(means),
        )
        rough *= np.bincount(survey.groups, minlength=len(means)) > 1
        return Estimate(means, _SURE * np.sqrt(np.maximum(variances.sum(axis=0), rough)))

    def readings(self, extremes: list[Estimate] | None) -> Readings:
        survey, lit, mean = self._survey, self._lit, self.mean()
        found = self._believed[0] if len(lit) else np.zeros(0)
        values = np.maximum(found, np.finfo(np.float32).tiny) * lit
        # The faces add up to their object.
        seeming = self._mean_of(survey.groups, survey.group_count, values)[0]
        values *= pick(np.where(mean.value > 0, divide(mean.value, seeming), 1), survey.groups)
        unseen = divide(3 * self._hit_sizes(), self._even.paths + self._raced.paths).sum(axis=0)
        unseen = np.where(lit, np.inf, unseen * self._paths_to_be_dark().any(axis=0))
        darkest = np.full(survey.group_count, np.inf)
        np.minimum.at(darkest, survey.groups, unseen)
        nothing = Estimate(*np.zeros((2, survey.group_count)))
        lowest, highest = extremes or (nothing, nothing)
        return Readings(values, self._even.means, mean, lowest, highest, darkest)


def take_readings(
    take: Take, survey: Survey, samples: int, with_extremes: bool, threshold: float = 0.0
) -> Steps[tuple[Readings, Readings]]:
    """As the eye weighs the light, and as it is. Faces are held against `threshold` by the eye."""
    sampler = Sampler(take, survey, samples)

    def finish() -> Steps[Readings]:
        if not (with_extremes and len(survey.areas)):
            return sampler.readings(None)
        return sampler.readings((yield from sampler.take_extremes(sampler.mean().value)))

    yield from sampler.take_means()
    if threshold:
        yield from sampler.settle_faces(threshold)
    for _ in () if with_extremes else _RUNNERS:
        yield from sampler.settle_dark()
    luminous = yield from finish()
    if ratio := sampler.common_ratio():
        return luminous, luminous.times(ratio)
    sampler.turn()
    return luminous, (yield from finish())
