"""Where new luminaires go."""

import bpy
import numpy as np
from bpy.types import Object

from ...core.casting.cast import every_hit
from ...core.lighting.light import Options
from ...core.meshes.soup import gather
from ...core.numerics.arrays import transform
from ...core.numerics.types import Values, Vector, Vectors
from ...core.solids.beam import Beam
from ..common.units import unit_scale
from ..read.hidden import layout_for
from ..read.snapshot import Snapshot
from ..rules.materials import PASSES_LIGHT

# In metres: how far a lamp keeps from a surface, the lowest ceiling, and where one is assumed.
_CLEAR, _LOWEST, _USUAL = 5e-4, 1.9, 2.5
# In metres: a ceiling is sought this far up.
_HIGHEST = 30.0


def _surfaces_above(place: Vector) -> Values:
    """Their heights over it in metres, from just below it. Hidden ones count."""
    metre = 1 / unit_scale()
    beam = Beam.of_point(place - (0, 0, _CLEAR * metre)).within(_HIGHEST * metre)
    snapshot = Snapshot(layout_for(Options(include_hidden=True)), [], [beam])
    every = np.ones(len(snapshot.group_of), bool)
    soup = gather(snapshot.world, beam, every, "", np.inf)
    hits = every_hit(
        soup.mesh, np.zeros((3, 1)), np.array([[0.0], [0], [metre]]), np.full(1, np.inf)
    )
    return hits.t[soup.opaque(every, PASSES_LIGHT)[hits.triangle]] - _CLEAR


def mounted(place: Vector, from_floor: bool) -> Vector:
    """Just clear of a surface that it lies in; with `from_floor`, of the ceiling above a floor."""
    heights, up = _surfaces_above(place), np.array([0, 0, 1 / unit_scale()])
    if not (np.abs(heights) < _CLEAR).any():
        return place
    if from_floor and not _has_room_below(place):
        return place + up * (next(iter(heights[heights > _LOWEST]), _USUAL + _CLEAR) - _CLEAR)
    return place + up * (heights[0] - _CLEAR)


def _has_room_below(place: Vector) -> bool:
    """As a ceiling has, and a floor or a desk has not."""
    depth, up = _HIGHEST / 2, np.array([0, 0, 1 / unit_scale()])
    heights = _surfaces_above(place - depth * up) - depth
    return bool((heights < -_LOWEST).any() and not ((heights > -_LOWEST) & (heights < -1)).any())


def spread_over(objects: list[Object], columns: int, rows: int, height: float) -> Vectors:
    """The middles of even cells of their bounds, along the axes of the first."""
    axes = np.array(objects[0].matrix_world, np.float64)[:2, 0]
    turn = complex(*axes) / (abs(complex(*axes)) or 1) or 1
    depsgraph, corners = bpy.context.evaluated_depsgraph_get(), []
    for item in objects:
        matrix, box = np.array(item.matrix_world), np.array(item.evaluated_get(depsgraph).bound_box)
        x, y, _ = transform(matrix[:3, :3], box.T) + matrix[:3, 3:]
        corners.append((x + 1j * y) / turn)
    own = np.concatenate(corners)
    x, y = (
        side.min() + np.ptp(side) * (np.arange(count) + 0.5) / count
        for side, count in ((own.real, columns), (own.imag, rows))
    )
    places = ((x[None] + 1j * y[:, None]) * turn).ravel()
    return np.array([places.real, places.imag, np.full(len(places), height)])
