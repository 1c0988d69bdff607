"""The lines on a receiver along which light can begin or end.

They are the shadows of silhouettes, and the lines where another surface meets the receiver. Those
that something nearer hides are left out, as it is dark on both sides of them.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ..numerics.arrays import edge_keys, join, join_columns, pick, position_keys, where
from ..numerics.parallel import map_chunks, side_by_side
from ..numerics.types import Mask, Segments, Values, Vectors
from ..partition.bsp import Chords
from ..partition.budgets import Budgets
from ..partition.polygons import locate
from .contacts import Contacts
from .occlusion import Shadows
from .silhouettes import silhouettes
from .surfaces import Surfaces

Result = TypeVar("Result")

# For each chord that the budget allows, this many pairs may be tried.
_PAIRS_A_CHORD = 20
# One in so many edges and occluders is tried first, to foresee what all of them would take.
_TRIAL = 32
# With more hiders than this, or more pairs of them and edges, hidden lines are left in.
_MOST_HIDERS, _MOST_PAIRS = 500_000, 10_000_000
# Edges go in parts of at least this size, and in about this many at most.
_LEAST_PART, _MOST_PARTS = 2500, 32


class Roles(NamedTuple):
    """Masks of the soup's triangles."""

    receivers: Mask
    # The receivers to search for contacts.
    searched: Mask
    occluders: Mask
    # The occluders that are worth trying as what hides a line.
    hiders: Mask


def _in_trial(points: Vectors) -> Mask:
    """By their own places, so that what else is in the soup makes no difference."""
    return (position_keys(points.astype(np.float32)) >> np.uint64(32)) % np.uint64(_TRIAL) == 0


def _in_parts(work: Callable[[Segments], Result], edges: Segments) -> list[Result]:
    size = max(_LEAST_PART, edges.shape[2] // _MOST_PARTS)
    return map_chunks(lambda part: work(edges[..., part].copy()), edges.shape[2], size)


def _images(shadows: Shadows, ends: Segments) -> Segments:
    return np.array([shadows.perspective(points) for points in ends])


def _foresee_shadows(surfaces: Surfaces, trial: Segments, budgets: Budgets) -> Values | None:
    """What each object would spend, in chords; None if the hiders would cost too much."""
    spent, hiding = np.zeros(len(budgets.limits)), 0
    takers, is_hiding = budgets.count(surfaces.triangles[surfaces.takes]) > 0, surfaces.hides.any()
    for _, near in surfaces.near(trial):
        hiding += _TRIAL * int(np.count_nonzero(pick(surfaces.hides, near)))
        if hiding > _MOST_PAIRS:
            return None
        taking = pick(surfaces.triangles, near[pick(surfaces.takes, near)])
        spent += budgets.count(taking) * (_TRIAL / _PAIRS_A_CHORD)
        if not is_hiding and (spent > budgets.limits)[takers].all():
            return spent
    # No pair gives more than one chord.
    if (spent * (1 + _PAIRS_A_CHORD) > budgets.limits).any():
        spent += _TRIAL * budgets.count(
            pick(surfaces.triangles, surfaces.shadows_of(trial).triangle)
        )
    return spent


def _foresee_contacts(shadows: Shadows, contacts: Contacts, budgets: Budgets) -> Values:
    spent = np.zeros(len(budgets.limits))
    in_trial = _in_trial(
        pick(shadows.soup.vertices, pick(shadows.soup.triangles[0], contacts.triangles))
    )
    for receiver, _ in contacts.near(where(in_trial & contacts.blocks)):
        spent += budgets.count(pick(contacts.triangles, receiver)) * (_TRIAL / _PAIRS_A_CHORD)
    return spent


def _seen_contacts(shadows: Shadows, surfaces: Surfaces, contacts: Contacts | None) -> Chords:
    if contacts is None:
        return Chords.none()
    found = [
        surfaces.chords(surfaces.triangles.searchsorted(receivers), _images(shadows, ends))
        for receivers, ends in contacts.lines()
    ]
    chords = join_columns([Chords.none(), *found])
    corners = shadows.soup.corners(pick(surfaces.triangles, chords.triangle))
    edges = _images(shadows, np.array([locate(corners, places) for places in chords[1:]]))
    # Where two surfaces cross, both have the same chord.
    keys = edge_keys(*(position_keys(points.astype(np.float32)) for points in edges))
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    distinct, is_hidden = np.sort(first), np.zeros(len(keys), bool)
    is_hidden[distinct] = join(_in_parts(surfaces.are_hidden, pick(edges, distinct)))
    return chords.subset(where(~is_hidden[first][which]))


def shadow_chords(shadows: Shadows, roles: Roles, budgets: Budgets) -> Chords:
    """All that the occluders put on the receivers, which are numbered as in the soup.

    An object that would get more than its budget is marked there, and gets none.
    """
    receivers, hiders = roles.receivers & ~budgets.given_up, roles.hiders
    if not receivers.any() or not roles.occluders.any():
        return Chords.none()
    hiders = hiders & (np.count_nonzero(hiders) <= _MOST_HIDERS)

    def for_silhouettes() -> tuple[Segments, Surfaces, Values]:
        edges = _images(shadows, ends := silhouettes(shadows, roles.occluders))
        trial = pick(edges, where(_in_trial(ends.sum(axis=0))))
        surfaces = Surfaces(shadows, receivers, hiders)
        while (spent := _foresee_shadows(surfaces, trial, budgets)) is None:
            surfaces = Surfaces(shadows, receivers, hiders & False)
        return edges, surfaces, spent

    def for_contacts() -> tuple[Contacts | None, Values | float]:
        if not (searched := roles.searched & receivers).any():
            return None, 0.0
        # What is settled as lit has no other occluder passing through it.
        is_apart = shadows.settled.lit & shadows.blocks[searched].all()
        contacts = Contacts(shadows, searched, roles.occluders & shadows.exposed & ~is_apart)
        return contacts, _foresee_contacts(shadows, contacts, budgets)

    (edges, surfaces, spent), (contacts, more) = side_by_side(for_silhouettes, for_contacts)
    budgets.check(spent + more)
    if (receivers & budgets.given_up).any():
        return shadow_chords(shadows, roles, budgets)
    shadows.counters["silhouettes"] += edges.shape[2]
    met, cast = side_by_side(
        lambda: _seen_contacts(shadows, surfaces, contacts),
        lambda: _in_parts(surfaces.shadows_of, edges),
    )
    chords = join_columns([*cast, met])
    shadows.counters["chords"] += len(chords.start)
    return chords._replace(triangle=pick(surfaces.triangles, chords.triangle))
