"""Which surface comes first, all along an edge.

The plane through the source and an edge cuts each triangle in a span. What the source sees there is
the spans' front envelope, which takes only a sort.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import expand, join, pick, raise_to, run_starts, where
from ..numerics.types import Indices, Interval, Values

# An edge has so many steps, in one of which the spans of neighbouring triangles meet.
_STEPS = 2**30


class Spans(NamedTuple):
    """Parts of edges that lie over or under a surface, as the source sees them."""

    edge: Indices
    surface: Indices
    # From 0 at the edge's start to 1 at its end.
    low: Values
    high: Values
    # The edge's distance over the surface's: at the edge's start, and its even change from there.
    nearness: Values
    slope: Values

    def subset(self, index: Indices) -> "Spans":
        return Spans(*(pick(column, index) for column in self))

    def marks(self, places: Values) -> Indices:
        """Numbers that sort by the edge, and then along it."""
        return self.edge * (2 * _STEPS) + np.rint(places * _STEPS).astype(np.int64)


class Envelope:
    """Of the spans of surfaces that block light, in pieces from each mark to the next.

    `tie(edge, nearness)` is the share by which a surface there must be nearer to hide another.
    """

    def __init__(self, spans: Spans, tie: Callable[[Indices, Values], Values]) -> None:
        ends = join([spans.marks(spans.low), spans.marks(spans.high), np.array([-1, 2**62])])
        self._marks, numbers = np.unique(ends, return_inverse=True)
        self._places = (self._marks & 2 * _STEPS - 1) / _STEPS
        first, last = numbers[:-2].reshape(2, -1)
        some = where(last > first)
        span, piece = expand(pick(first, some), pick(last - first, some), some)
        middles = pick((self._places[:-1] + self._places[1:]) / 2, piece)
        own, front = (
            pick(spans.nearness, span) + pick(spans.slope, span) * middles,
            0 * self._places,
        )
        raise_to(front, piece, own)
        leaders = where(own == pick(front, piece))
        span, piece = pick(span, leaders), pick(piece, leaders)
        nearness, slope = pick(spans.nearness, span), pick(spans.slope, span)
        # Nearness is nowhere on a piece more than twice that in its middle.
        share = 1 / (1 + tie(pick(spans.edge, span), 2 * pick(own, leaders)))
        self._nearness, self._slope = np.zeros((2, len(front)))
        self._nearness[piece], self._slope[piece] = share * nearness, share * slope

    def seen(self, spans: Spans) -> Interval:
        """Of each span, the range outside which it is surely hidden. That may be empty."""
        low, high = spans.marks(spans.low), spans.marks(spans.high)
        first, stop = self._marks.searchsorted(low, "right") - 1, self._marks.searchsorted(high)
        some = where(high > low)
        span, piece = expand(pick(first, some), pick(stop - first, some), some)
        start = np.maximum(pick(low, span), pick(self._marks, piece)) & 2 * _STEPS - 1
        end = np.minimum(pick(high, span), pick(self._marks[1:], piece)) & 2 * _STEPS - 1
        lead = pick(spans.nearness, span) - pick(self._nearness, piece)
        gain = (pick(spans.slope, span) - pick(self._slope, piece)) / _STEPS
        seen = where(lead + gain * np.where(gain > 0, end, start) >= 0)
        starts = run_starts(span := pick(span, seen))
        found = Interval(np.ones(len(low)), np.zeros(len(low)))
        found.low[span[starts]] = (pick(start, seen[starts]) - 1) / _STEPS
        found.high[span[starts]] = (pick(end, seen[np.roll(starts, -1)]) + 1) / _STEPS
        return found
