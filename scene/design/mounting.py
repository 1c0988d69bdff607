"""Where new luminaires go."""

import numpy as np
from bpy.types import Object

from ...core.casting.cast import every_hit
from ...core.lighting.light import Options
from ...core.meshes.soup import gather
from ...core.numerics.types import Values, Vector, Vectors
from ...core.solids.beam import Beam
from ...core.solids.cone import Cone
from ..common.notices import Kind, Notice
from ..common.units import length_text, unit_scale
from ..read.hidden import layout_for
from ..read.snapshot import Snapshot
from ..read.targets import bound_corners
from ..rules.materials import PASSES_LIGHT

# In metres: how far a lamp keeps from a surface, the lowest ceiling, and where one is assumed.
_CLEAR, _LOWEST, _USUAL = 5e-4, 1.9, 2.5
# In metres: how far up and down surfaces are sought, the thickest floor, and a usual one.
_FARTHEST, _SLAB, _BOARDS = 30.0, 0.5, 0.3


def surfaces_round(place: Vector) -> Values:
    """The heights in metres of those straight above and below it. Hidden ones count."""
    metre, up = 1 / unit_scale(), np.array([0, 0, 1.0])
    snapshot = Snapshot(
        layout_for(Options(include_hidden=True)),
        [],
        [Beam.of_point(place).within(_FARTHEST * metre)],
    )
    beam = Beam.of_cone(Cone(place - _FARTHEST * metre * up, up, 1e-3))
    every = np.ones(len(snapshot.group_of), bool)
    soup = gather(snapshot.world, beam, every, "", np.inf)
    hits = every_hit(soup.mesh, np.zeros((3, 1)), metre * up[:, None], np.full(1, 2 * _FARTHEST))
    return hits.t[soup.opaque(every, PASSES_LIGHT)[hits.triangle]] - _FARTHEST


def _under_ceiling(floor: Vector, heights: Values, clear: float, notices: list[Notice]) -> Vector:
    if len(above := heights[heights > _LOWEST]):
        return floor + np.array([0, 0, above[0] - clear]) / unit_scale()
    text = f"There is no ceiling, so it hangs {length_text(_USUAL)} above the floor"
    notices.append(Notice(Kind.ADVICE, text))
    # The place may be on the underside of the floor.
    top = heights[heights < _BOARDS].max(initial=0)
    return floor + np.array([0, 0, top + _USUAL]) / unit_scale()


def mounted(place: Vector, radius: float, from_floor: bool, notices: list[Notice]) -> Vector:
    """For a lamp of this radius in metres: just under a ceiling that it would touch.

    With `from_floor`, a place on a floor or a desk stands for the ceiling above it.
    """
    heights, up, clear = surfaces_round(place), np.array([0, 0, 1 / unit_scale()]), radius + _CLEAR
    if not len(touched := heights[(heights > -_CLEAR) & (heights < clear)]):
        return place
    under = heights[heights < -_SLAB]
    is_floor = (
        touched[0] < _CLEAR and (-under[-1] if len(under) else place[2] * unit_scale()) < _LOWEST
    )
    if is_floor and not from_floor:
        notices.append(Notice(Kind.CAUSE, "The 3D cursor is on a floor. Raise the luminaire"))
        return place
    return (
        _under_ceiling(place, heights, clear, notices)
        if is_floor
        else place + up * (touched[0] - clear)
    )


def mounted_over(
    objects: list[Object], cursor: Vector, radius: float, notices: list[Notice]
) -> Vector:
    """At the cursor if that is overhead, and else under the ceiling above the objects."""
    corners = bound_corners(objects)
    low, high = corners.min(axis=1), corners.max(axis=1)
    is_slab = (high - low)[2] * unit_scale() < _SLAB
    floor = np.append((low + high)[:2] / 2, high[2] if is_slab else low[2])
    if (cursor - floor)[2] * unit_scale() >= _LOWEST:
        return mounted(cursor, radius, False, notices)
    return _under_ceiling(floor, surfaces_round(floor), radius + _CLEAR, notices)


def spread_over(objects: list[Object], columns: int, rows: int, height: float) -> Vectors:
    """The middles of even cells of their bounds, along the axes of the first."""
    axes = np.array(objects[0].matrix_world, np.float64)[:2, 0]
    turn = complex(*axes) / (abs(complex(*axes)) or 1) or 1
    corners = bound_corners(objects)
    own = (corners[0] + 1j * corners[1]) / turn
    x, y = (
        side.min() + np.ptp(side) * (np.arange(count) + 0.5) / count
        for side, count in ((own.real, columns), (own.imag, rows))
    )
    places = ((x[None] + 1j * y[:, None]) * turn).ravel()
    return np.array([places.real, places.imag, np.full(len(places), height)])
