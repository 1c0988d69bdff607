"""Choose poses that cover the most points: greedily, then by swaps, then from shaken starts."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import length, where
from ..numerics.types import Array, Indices, Mask, Vectors

# What a point is worth that is covered, and that has all but one of the sources it needs.
_WHOLE, _NEARLY = 100, 35


class Pool(NamedTuple):
    """Poses to choose from."""

    # (points, poses): 1 where it reaches the point.
    reaches: Array
    positions: Vectors
    # The one source that may take each; or -1 for any.
    takers: Indices


class Covering:
    """`kept` counts the sources that reach each point already, and it needs `least`."""

    def __init__(self, pool: Pool, kept: Indices, least: int, apart: float) -> None:
        self._pool, self._kept, self._least, self._apart = pool, kept, least, apart
        self._worth = np.append(_NEARLY * np.arange(least) // max(least - 1, 1), _WHOLE)
        self._rng = np.random.default_rng(0)

    def counts(self, chosen: list[int]) -> Indices:
        return self._kept + self._pool.reaches[:, chosen].sum(axis=1, dtype=np.intp)

    def worth(self, chosen: list[int]) -> float:
        """From 0 to 1."""
        return float(self._worth[self.counts(chosen).clip(0, self._least)].mean()) / _WHOLE

    def by_need(self, chosen: list[int]) -> list[int]:
        """Each is the one that would be missed least among those up to it."""
        left, counts, spared = list(chosen), self.counts(chosen), list[int]()
        while left:
            losses = self._worth[counts.clip(0, self._least)]
            losses = losses - self._worth[(counts - 1).clip(0, self._least)]
            spared.append(left.pop(int((losses @ self._pool.reaches[:, left]).argmin())))
            counts = counts - self._pool.reaches[:, spared[-1]]
        return spared[::-1]

    def _allowed(self, others: list[int], taker: int) -> Mask:
        _, positions, takers = self._pool
        gaps = length(positions[..., None] - positions[:, None, others]).min(axis=1, initial=np.inf)
        return ((takers < 0) | (takers == taker)) & ((gaps >= self._apart) | (not self._apart))

    def _gains(self, others: list[int], taker: int) -> Array:
        """Below zero for a pose that is not allowed."""
        counts, reaches = self.counts(others), self._pool.reaches
        gains = np.zeros(reaches.shape[1], np.int64)
        for count, step in enumerate(np.diff(self._worth)):
            gains += step * reaches[where(counts == count)].sum(axis=0, dtype=np.uint16).astype(
                np.int64
            )
        return np.where(self._allowed(others, taker), gains, -1)

    def extended(self, chosen: list[int]) -> list[int]:
        """With the pose that adds most, if any is allowed."""
        gains = self._gains(chosen, len(chosen))
        return chosen + [int(gains.argmax())] * bool(gains.max() >= 0)

    def swapped(self, chosen: list[int]) -> list[int]:
        """Until no one of them can do better."""
        chosen, turn, idle = list(chosen), 0, 0
        while idle < len(chosen):
            gains = self._gains(chosen[:turn] + chosen[turn + 1 :], turn)
            best = int(gains.argmax())
            is_better = gains[best] > gains[chosen[turn]]
            chosen[turn], idle = (best, 1) if is_better else (chosen[turn], idle + 1)
            turn = (turn + 1) % len(chosen)
        return chosen

    def _shaken(self, chosen: list[int]) -> list[int]:
        """Up to three give way to poses that are good, but seldom the best."""
        turns = self._rng.permutation(len(chosen))[: self._rng.integers(2, 4)].tolist()
        shaken = dict(enumerate(chosen))
        for turn in turns:
            del shaken[turn]
        for turn in turns:
            gains = self._gains(list(shaken.values()), turn)
            if gains.max() < 0:
                return chosen
            shaken[turn] = int(
                self._rng.choice(where(gains >= self._rng.uniform(0.4, 1) * gains.max()))
            )
        return [shaken[turn] for turn in range(len(chosen))]

    def improved(self, chosen: list[int], shakes: int) -> list[list[int]]:
        """Those that no swap improves, best first. A slightly worse one may start a shake."""
        current = self.swapped(chosen)
        found = {tuple(current): self.worth(current)}
        for _ in range(shakes * (len(chosen) > 1)):
            if (most := max(found.values())) == 1:
                break
            trial = self.swapped(self._shaken(current))
            worth = found[tuple(trial)] = self.worth(trial)
            current = trial if worth > 0.99 * most else current
        return [list(one) for one in sorted(found, key=lambda one: -found[one])]
