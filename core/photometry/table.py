"""How a luminaire's intensity varies with direction, in the C-gamma system of CIE 121.

Gamma is the angle from straight down, which is -Z. C turns anticlockwise from +X, seen from above.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import divide, pick
from ..numerics.lazy import cached_property
from ..numerics.memo import key_of
from ..numerics.types import Array, Indices, Values, Vectors

# A file with more values than this is refused. A table at every half degree has a quarter of it.
MOST_VALUES = 1_000_000
# In degrees: angles this close are one.
_SAME = 1e-4
# Brighter than any searchlight.
_MOST_CANDELA = 1e12
# In metres: longer than any luminaire.
_LONGEST = 100
# In degrees: a steep slope counts for what lies this near to it.
_NEAR_A_SLOPE = 6


class BadPhotometry(ValueError):
    """The message gives the cause."""


def _between(knots: Values, values: Values) -> tuple[Indices, Values]:
    """The interval that each value is in, and how far along it."""
    low = (knots.searchsorted(values, "right") - 1).clip(0, len(knots) - 2)
    return low, ((values - pick(knots, low)) / pick(np.diff(knots), low)).clip(0, 1)


def subdivided(knots: Values, step: float) -> Values:
    """With even steps between each two, of at most this size."""
    counts = np.ceil(np.diff(knots) / step - _SAME).clip(1)
    return np.interp(np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), knots)


@dataclass(frozen=True, eq=False)
class Table:
    """It is linear between its angles, and dark beyond its gammas. Angles are in degrees."""

    # From 0 to 360.
    planes: Values
    gammas: Values
    # (planes, gammas).
    candela: Array

    @cached_property
    def key(self) -> bytes:
        return key_of(self.planes, self.gammas, self.candela)

    @cached_property
    def is_round(self) -> bool:
        return bool((self.candela == self.candela[0]).all())

    def at(self, planes: Array, gammas: Array) -> Array:
        planes, gammas = np.broadcast_arrays(planes % 360, gammas)
        (row, across), (column, along) = (
            _between(knots, values.ravel())
            for knots, values in ((self.planes, planes), (self.gammas, gammas))
        )
        first, width = row * len(self.gammas) + column, len(self.gammas)
        a, b, c, d = (pick(self.candela.ravel(), first + k) for k in (0, 1, width, width + 1))
        found = (a + (b - a) * along) * (1 - across) + (c + (d - c) * along) * across
        return (
            found.reshape(gammas.shape) * (self.gammas[0] <= gammas) * (gammas <= self.gammas[-1])
        )

    def towards(self, directions: Vectors) -> Values:
        x, y, z = directions
        return self.at(np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(np.hypot(x, y), -z)))

    @cached_property
    def lumens(self) -> float:
        gammas = subdivided(self.gammas, 0.25)
        rings = np.diff(self.planes) @ (self.candela[1:] + self.candela[:-1]) / 720
        means = np.interp((gammas[1:] + gammas[:-1]) / 2, self.gammas, rings)
        return float(2 * math.pi * means @ -np.diff(np.cos(np.radians(gammas))))

    @cached_property
    def lit_range(self) -> tuple[float, float]:
        """The gammas outside which it is dark."""
        lit = np.flatnonzero(self.candela.any(axis=0))
        ends = np.clip([lit[0] - 1, lit[-1] + 1], 0, len(self.gammas) - 1)
        return float(self.gammas[ends[0]]), float(self.gammas[ends[1]])

    @cached_property
    def _details(self) -> Values:
        """For each whole degree of gamma."""
        gammas = np.arange(181.0)
        values = self.at(self.planes[:, None], gammas)
        slopes = np.pad(np.abs(np.diff(values)).max(axis=0), (_NEAR_A_SLOPE + 1, _NEAR_A_SLOPE))
        near = np.lib.stride_tricks.sliding_window_view(slopes, 2 * _NEAR_A_SLOPE + 1).max(axis=1)
        return np.radians(divide(float(self.candela.max()), near, 180.0))

    def detail(self, directions: Vectors) -> Values:
        """In radians: the angle over which it would fall from its peak, at its slope near there."""
        gammas = np.degrees(np.arctan2(np.hypot(*directions[:2]), -directions[2]))
        return pick(self._details, gammas.astype(np.intp))


class Luminaire(NamedTuple):
    table: Table
    # In metres, along C0 and along C90, of what shines.
    size: tuple[float, float]
    is_round: bool
    # What the reader had to choose.
    remark: str = ""


def checked_size(length: float, width: float) -> tuple[float, float]:
    if max(length, width) > _LONGEST:
        raise BadPhotometry(f"it is {max(length, width):g} m long")
    return length, width


def check_count(planes: float, gammas: float) -> tuple[int, int]:
    if planes < 1 or gammas < 2 or planes % 1 or gammas % 1:
        raise BadPhotometry(f"it has {planes:g} planes of {gammas:g} angles, which is no table")
    if planes * gammas > MOST_VALUES:
        raise BadPhotometry(f"its table has more than {MOST_VALUES:,} values")
    return int(planes), int(gammas)


def check_angles(name: str, angles: Values, most: float) -> None:
    if (np.diff(angles) <= 0).any() or angles[0] < 0 or angles[-1] > most:
        raise BadPhotometry(f"its {name} angles do not rise from 0 to at most {most} degrees")


def whole_table(planes: Values, gammas: Values, candela: Array, mirrors: list[float]) -> Table:
    """From the planes that a file holds, and the C angles of its planes of symmetry."""
    check_angles("vertical", gammas, 180)
    # Measurements leave a little noise below zero.
    if candela.min() < -0.01 * candela.max():
        raise BadPhotometry("it has negative intensities")
    if not 0 < candela.max() < _MOST_CANDELA:
        raise BadPhotometry(f"its greatest intensity is {candela.max():g} cd")
    rows = np.arange(len(planes))
    for mirror in mirrors:
        planes, rows = np.append(planes, 2 * mirror - planes), np.tile(rows, 2)
    planes, first = np.unique(np.rint(planes / _SAME) % round(360 / _SAME), return_index=True)
    planes, candela = planes * _SAME, candela[rows[first]].clip(0)
    if len(planes) > 1 and np.diff(planes, append=planes[0] + 360).max() > 120:
        raise BadPhotometry("its horizontal angles leave a gap that no symmetry fills")
    # The plane at 0 and 360 degrees lies between the last and the first.
    share = planes[0] / (planes[0] + 360 - planes[-1])
    seam, inner = candela[0] + (candela[-1] - candela[0]) * share, planes > 0
    return Table(
        np.array([0, *planes[inner], 360]), gammas, np.vstack([seam, candela[inner], seam])
    )
