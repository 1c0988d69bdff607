"""Turn a spot light or a camera to the selection, and narrow it to fit."""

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
from ..read.sources import camera_view
from .selection import shown_triangles

_TURNS = "rotation_euler", "rotation_quaternion", "rotation_axis_angle"
# A turn under a parent's shear is not right at once.
_TRIES = 3
# The light has stayed in place to within this share of its distance from the selection.
_SAME = 1e-3
_WIDEST = math.radians(89.9)


def _shown_matrix(item: Object) -> Matrix:
    return np.array(item.evaluated_get(bpy.context.evaluated_depsgraph_get()).matrix_world)


def _turn(item: Object, axis: Vector) -> bool:
    """Change its rotation alone, and level a camera. Gives whether it points along the axis."""
    for _ in range(_TRIES):
        world, basis = (
            mathutils.Matrix(_shown_matrix(item)[:3, :3].tolist()),
            item.matrix_basis.to_3x3(),
        )
        if dot(unit(-np.array(world.col[2])), axis) > 1 - 1e-12 and item.type != "CAMERA":
            break
        # What parents and constraints add is taken to stay as it is.
        inward = basis @ world.inverted_safe()
        turn = (inward @ -world.col[2]).rotation_difference(inward @ mathutils.Vector(axis))
        turned = (turn.to_matrix() @ basis).to_4x4()
        if item.type == "CAMERA":
            level = mathutils.Vector(axis).to_track_quat("-Z", "Y").to_matrix()
            turned = (inward @ level).normalized().to_4x4()
        place, scale = item.location.copy(), item.scale.copy()
        signs = mathutils.Matrix.Diagonal([*np.sign(np.multiply(scale, item.delta_scale)), 1])
        item.matrix_basis = turned @ signs
        item.location, item.scale = place, scale
    return bool(dot(unit(-_shown_matrix(item)[:3, 2]), axis) > 1 - 1e-6)


def _fit(item: Object, points: Vectors, margin: float) -> None:
    """Scale, a parent's shear or a constraint can change the beam, so fit the one that it has."""
    matrix = _shown_matrix(item)
    try:
        x, y, z = transform(split_matrix(matrix).to_local, points - matrix[:3, 3:])
    except ValueError as error:
        raise ConecastError(f'"{item.name}" has a zero scale. Clear its scale') from error
    needed = 2 * float(np.arctan2(np.hypot(x, y), z).max())
    if needed > math.pi:
        raise ConecastError(
            f'A constraint or driver turns "{item.name}" away from the selection. Turn that off'
        )
    item.data.spot_size = wanted = needed + 2 * margin + 1e-6
    shown = item.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.spot_size
    if abs(shown - np.clip(wanted, math.radians(1), math.pi)) > 1e-5:
        raise ConecastError(f'A driver sets the Spot Size of "{item.name}". Remove it to aim')


def _centred(steps: Vectors, axis: Vector) -> Vector:
    """A frame is no circle, so the axis goes to the middle of the selection's width and height."""
    for _ in range(_TRIES):
        frame = np.array(mathutils.Vector(axis).to_track_quat("-Z", "Y").to_matrix())
        x, y, z = transform(frame.T, steps)
        turns = [(one.min() + one.max()) / 2 for one in np.arctan2([x, y], -z)]
        if dot(ahead := unit(frame @ [*np.tan(turns), -1]), steps).min() <= 0:
            break
        axis = ahead
    return axis


def _fit_lens(item: Object, points: Vectors, margin: float) -> None:
    """A panorama keeps its field."""
    camera = item.data
    matrix, window, _, _ = camera_view(camera, _shown_matrix(item))
    x, y, z = transform(matrix[:3, :3].T, points - matrix[:3, 3:])
    if camera.type == "PANO":
        return
    if z.max() >= 0 or (window * (-1, 1, -1, 1)).min() <= 0:
        raise ConecastError(
            f'A constraint or its Shift turns "{item.name}" from the selection. Clear that'
        )
    sides = np.array([-x, x, -y, y])
    angles = np.arctan2(sides, -z) + margin
    needs = np.tan(angles.clip(max=_WIDEST)) * (-z if camera.type == "ORTHO" else 1)
    zoom = max(float((needs.max(axis=1) / np.abs(window)).max()) * (1 + 1e-5), 1e-6)
    name = "ortho_scale" if camera.type == "ORTHO" else "lens"
    setattr(
        camera,
        name,
        wanted := camera.ortho_scale * zoom if camera.type == "ORTHO" else camera.lens / zoom,
    )
    shown = getattr(item.evaluated_get(bpy.context.evaluated_depsgraph_get()).data, name)
    if not math.isclose(shown, wanted, rel_tol=1e-4):
        raise ConecastError(
            f'The lens of "{item.name}" cannot be set to fit. Move it back, or remove its driver'
        )


def aim(item: Object, objects: list[Object], margin: float, notices: list[Notice]) -> None:
    """`margin` is the angle to leave free all round."""
    if item.library or item.data.library:
        raise ConecastError(f'"{item.name}" is linked from a library. Make it local to aim it')
    shown = shown_triangles(objects, only_selected=bpy.context.mode == "EDIT_MESH")
    points = np.hstack([np.empty((3, 0)), *(row for one in shown.values() for row in one)])
    matrix = np.array(item.matrix_world, np.float64)
    steps = points - matrix[:3, 3:]
    if not (steps := steps[:, steps.any(axis=0)]).size:
        raise ConecastError("Nothing to aim at. Select meshes, or faces in Edit Mode")
    if (axis := narrowest_axis(steps)) is None:
        raise ConecastError(
            f'The selection surrounds "{item.name}", so no cone holds it. Move it back'
        )
    is_camera = item.type == "CAMERA"
    sizes, axis = (
        (("lens", "ortho_scale"), _centred(steps, axis)) if is_camera else (("spot_size",), axis)
    )
    with ExitStack() as undo:
        for holder, name in (
            *((item, name) for name in _TURNS),
            *((item.data, name) for name in sizes),
        ):
            undo.callback(setattr, holder, name, np.array(getattr(holder, name)).tolist())
        is_free = _turn(item, axis)
        (_fit_lens if is_camera else _fit)(item, points, margin)
        if length(_shown_matrix(item)[:3, 3] - matrix[:3, 3]) > _SAME * length(steps).min():
            raise ConecastError(
                f'A constraint or driver moves "{item.name}" when it turns. Turn that off to aim it'
            )
        undo.pop_all()
    if not is_free:
        text = (
            f'A constraint or parent keeps "{item.name}" from turning freely, so its beam is wider'
        )
        notices.append(Notice(Kind.CAUSE, text))
    if item.data.users > 1:
        notices.append(
            Notice(
                Kind.ADVICE,
                f'Other objects share the data of "{item.name}", and got its new size too',
            )
        )
