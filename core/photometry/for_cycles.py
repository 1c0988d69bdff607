"""Tables in the form that every release of Cycles reads truly."""

import numpy as np

from ..numerics.types import Values
from .table import Table, subdivided

# Cycles has C0 along -Y and turns clockwise. This takes directions from its light's space to the
# table's, and back.
TURN = np.array([[0.0, -1, 0], [-1, 0, 0], [0, 0, 1]])
# Its IES node gives the table's candela times 4 pi over this.
LUMENS_A_WATT = 177.83
# In degrees. Its curves through steps this short stay with the straight lines between the file's.
_GAMMA_STEP, _PLANE_STEP = 1.0, 3.0
# Before 5.0 it misreads the first and last steps of a table, so those are made this short.
_GUARD = 0.0005
# In degrees: a flat emitter cannot make up for its cosine beyond this.
_STEEPEST = 89.5


def _guarded(knots: Values) -> Values:
    first, last = knots[0], knots[-1]
    inner = knots[(knots > first + 3 * _GUARD) & (knots < last - 3 * _GUARD)]
    guards = np.array([0, _GUARD, 2 * _GUARD])
    return np.unique([*first + guards, *inner, *last - guards])


def turned(table: Table) -> Table:
    """With C0 along Cycles' +X, and C90 along its +Y."""
    planes = np.unique([0, 360, *(270 - table.planes) % 360])
    return Table(planes, table.gammas, table.at(270 - planes[:, None], table.gammas))


def fine(table: Table, over_cosine: bool = False) -> Table:
    """`over_cosine` is for an area light, which multiplies the table by its own falloff."""
    planes = np.linspace(0, 360, 5) if table.is_round else subdivided(table.planes, _PLANE_STEP)
    last = min(table.lit_range[1], 90 if over_cosine else 180)
    gammas = np.unique([0, *table.gammas[table.gammas < last], last])
    if table.gammas[0] > 3 * _GUARD:
        gammas = np.unique([*gammas, *table.gammas[0] + _GUARD * np.array([-2, -1, 1])])
    planes, gammas = _guarded(planes), _guarded(subdivided(gammas, _GAMMA_STEP))
    candela = table.at(planes[:, None], gammas)
    if over_cosine:
        candela /= np.cos(np.radians(np.minimum(gammas, _STEEPEST)))
    return Table(planes, gammas, candela)
