"""The surfaces of an object that people stand or work on."""

import numpy as np

from ..casting.cast import first_hits
from ..numerics.arrays import doubled_normal, pick, sum_by, triangle_area, unit, where
from ..numerics.types import Corners, Mask, Values
from ..partition.polygons import locate
from .patches import levels, mesh_of

# The least upward part of a normal: of a level face, and failing those, of any slope.
_LEVEL, _SLOPING = 0.9, 0.1
# In metres: the least step between two levels, and the least height of a room.
_STEP, _HEADROOM = 0.05, 1.8
# A level with less than this share of the largest one's area is a sill, or the top of a wall.
_MINOR = 0.25
_PLACES = np.array([1 + 1j, 4 + 1j, 1 + 4j, 2.1 + 1.9j]) / 6


def _headrooms(faces: Corners, whole: Corners, metre: float) -> Values:
    """(places, n), in metres."""
    starts = np.hstack([locate(faces, np.full(faces.shape[2], place)) for place in _PLACES])
    starts[2] += _STEP * metre / 50
    ups, limits = np.tile([[0.0], [0], [1]], starts.shape[1]), np.full(starts.shape[1], np.inf)
    return first_hits(mesh_of(whole), starts, ups, limits).t.reshape(len(_PLACES), -1) / metre


def _main_levels(faces: Corners, suits: Mask, metre: float) -> Corners:
    """Those with enough area of which enough `suits`."""
    labels, areas = levels(faces, _STEP * metre), triangle_area(faces)
    good = sum_by(labels, areas * suits.mean(axis=0), labels.max() + 1)
    return pick(faces, where(pick((good >= _MINOR * good.max()) & (good > 0), labels)))


def tops_of(whole: Corners, is_room: bool, metre: float) -> Corners:
    """Its main upward faces, or all if it has none. Of a room: its floors, facing either way."""
    ups = unit(doubled_normal(whole))[2]
    for faces in (whole[..., ups > _LEVEL], whole[::-1, :, ups < -_LEVEL]) * is_room:
        if faces.size:
            above = _headrooms(faces, whole, metre)
            floors = _main_levels(faces, (above > _HEADROOM) & (above < np.inf), metre)
            if triangle_area(floors).sum() > _MINOR * triangle_area(faces).sum():
                return floors
    # A lone face that looks down is a floor that was drawn the other way round.
    choices = whole[..., ups > _LEVEL], whole[..., ups > _SLOPING], whole[::-1, :, ups < -_LEVEL]
    for faces in choices:
        if faces.size:
            return _main_levels(faces, _headrooms(faces, whole, metre) > _HEADROOM, metre)
    return whole


def steep_area(whole: Corners) -> float:
    """Of the upward faces that `tops_of` passes over for level ones."""
    ups = unit(doubled_normal(whole))[2]
    return float(
        triangle_area(whole)[(ups > _SLOPING) & (ups <= _LEVEL)].sum() * (ups > _LEVEL).any()
    )
