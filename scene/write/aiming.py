"""Turn a spot light to the selection, and narrow it to fit."""

import math
from contextlib import ExitStack

import bpy
import mathutils
import numpy as np
from bpy.types import Object

from ...core.numerics.arrays import dot, length, transform, unit
from ...core.numerics.types import Matrix, Vector, Vectors
from ...core.solids.cone import split_matrix
from ...core.solids.enclosing import narrowest_axis
from ..common.errors import ConecastError
from ..common.notices import Kind, Notice
from .selection import shown_triangles

_TURNS = "rotation_euler", "rotation_quaternion", "rotation_axis_angle"
# A turn under a parent's shear is not right at once.
_TRIES = 3
# The light has stayed in place to within this share of its distance from the selection.
_SAME = 1e-3


def _shown_matrix(spot: Object) -> Matrix:
    return np.array(spot.evaluated_get(bpy.context.evaluated_depsgraph_get()).matrix_world)


def _turn(spot: Object, axis: Vector) -> bool:
    """Change its rotation alone. Gives whether it then points along the axis."""
    for _ in range(_TRIES):
        world, basis = (
            mathutils.Matrix(_shown_matrix(spot)[:3, :3].tolist()),
            spot.matrix_basis.to_3x3(),
        )
        if dot(unit(-np.array(world.col[2])), axis) > 1 - 1e-12:
            break
        # What parents and constraints add is taken to stay as it is.
        inward = basis @ world.inverted_safe()
        turn = (inward @ -world.col[2]).rotation_difference(inward @ mathutils.Vector(axis))
        turned = (turn.to_matrix() @ basis).to_4x4()
        place, scale = spot.location.copy(), spot.scale.copy()
        signs = mathutils.Matrix.Diagonal([*np.sign(np.multiply(scale, spot.delta_scale)), 1])
        spot.matrix_basis = turned @ signs
        spot.location, spot.scale = place, scale
    return bool(dot(unit(-_shown_matrix(spot)[:3, 2]), axis) > 1 - 1e-6)


def _fit(spot: Object, points: Vectors, margin: float) -> None:
    """Scale, a parent's shear or a constraint can change the beam, so fit the one that it has."""
    matrix = _shown_matrix(spot)
    try:
        x, y, z = transform(split_matrix(matrix).to_local, points - matrix[:3, 3:])
    except ValueError as error:
        raise ConecastError(f'"{spot.name}" has a zero scale. Clear its scale') from error
    needed = 2 * float(np.arctan2(np.hypot(x, y), z).max())
    if needed > math.pi:
        raise ConecastError(
            f'A constraint or driver turns "{spot.name}" away from the selection. Turn that off'
        )
    spot.data.spot_size = wanted = needed + 2 * margin + 1e-6
    shown = spot.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.spot_size
    if abs(shown - np.clip(wanted, math.radians(1), math.pi)) > 1e-5:
        raise ConecastError(f'A driver sets the Spot Size of "{spot.name}". Remove it to aim')


def aim_spot(spot: Object, objects: list[Object], margin: float, notices: list[Notice]) -> None:
    """`margin` is the angle to leave free all round."""
    if spot.library or spot.data.library:
        raise ConecastError(f'"{spot.name}" is linked from a library. Make it local to aim it')
    shown = shown_triangles(objects, only_selected=bpy.context.mode == "EDIT_MESH")
    points = np.hstack([np.empty((3, 0)), *(row for one in shown.values() for row in one)])
    matrix = np.array(spot.matrix_world, np.float64)
    steps = points - matrix[:3, 3:]
    if not (steps := steps[:, steps.any(axis=0)]).size:
        raise ConecastError("Nothing to aim at. Select meshes, or faces in Edit Mode")
    if (axis := narrowest_axis(steps)) is None:
        raise ConecastError(
            f'The selection surrounds "{spot.name}", so no cone holds it. Move the light back'
        )
    with ExitStack() as undo:
        for holder, name in (*((spot, name) for name in _TURNS), (spot.data, "spot_size")):
            undo.callback(setattr, holder, name, np.array(getattr(holder, name)).tolist())
        is_free = _turn(spot, axis)
        _fit(spot, points, margin)
        if length(_shown_matrix(spot)[:3, 3] - matrix[:3, 3]) > _SAME * length(steps).min():
            raise ConecastError(
                f'A constraint or driver moves "{spot.name}" when it turns. Turn that off to aim it'
            )
        undo.pop_all()
    if not is_free:
        text = (
            f'A constraint or parent keeps "{spot.name}" from turning freely, so its beam is wider'
        )
        notices.append(Notice(Kind.CAUSE, text))
    if spot.data.users > 1:
        notices.append(
            Notice(
                Kind.ADVICE,
                f'Other objects share the light of "{spot.name}", and got its new size too',
            )
        )
