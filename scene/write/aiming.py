"""Turn a spot light to the selection, and narrow it to fit."""

import bpy
import mathutils
import numpy as np
from bpy.types import Object

from ...core.numerics.arrays import dot, transform, unit
from ...core.numerics.types import Mesh, Vectors
from ...core.solids.cone import split_matrix
from ...core.solids.enclosing import narrowest_axis
from ..common.errors import ConecastError
from ..common.notices import Kind, Notice
from ..read.base_faces import trace_faces
from ..read.layout import current_layout
from ..read.mesh_cache import MeshCache
from .selection import selected_faces


def _selected_points(objects: list[Object]) -> Vectors:
    """Of the selected faces in Edit Mode, else of all that the objects show."""
    layout, cache, found, chosen = current_layout(), MeshCache(), [], set(objects)
    edited = bpy.context.mode == "EDIT_MESH"
    traces = trace_faces(layout, objects, cache) if edited else {}
    for number, group in enumerate(layout.groups):
        if group.owner not in chosen or (edited and group not in traces):
            continue
        shape = cache.read(group).shape
        vertices, triangles = shape.positions, shape.triangles
        if edited:
            faces, parts = traces[group][:2]
            own = shape.polygons_of(np.arange(triangles.shape[1]))
            own = parts.nearest if parts else own if faces is None else faces[own]
            if parts:
                vertices, triangles = parts.on(Mesh(vertices, triangles))
            triangles = triangles[:, selected_faces(group.origin.data)[own] & (own >= 0)]
        points = vertices[:, np.bincount(triangles.ravel(), minlength=vertices.shape[1]) > 0]
        for matrix in layout.matrices[(layout.group_of == number) & layout.placed]:
            found.append(transform(matrix[:3, :3], points.astype(np.float64)) + matrix[:3, 3:])
    return np.hstack([np.empty((3, 0)), *found])


def aim_spot(spot: Object, objects: list[Object], margin: float, notices: list[Notice]) -> None:
    """`margin` is the angle to leave free all round."""
    if spot.library or spot.data.library:
        raise ConecastError(f'"{spot.name}" is linked from a library. Make it local to aim it')
    points = _selected_points(objects)
    matrix = np.array(spot.matrix_world, np.float64)
    steps = points - matrix[:3, 3:]
    if not (steps := steps[:, steps.any(axis=0)]).size:
        raise ConecastError("Nothing to aim at. Select meshes, or faces in Edit Mode")
    if (axis := narrowest_axis(steps)) is None:
        raise ConecastError(
            f'The selection surrounds "{spot.name}", so no cone holds it. Move the light back'
        )
    before = spot.matrix_basis.copy()
    turn = (-spot.matrix_world.col[2].xyz).rotation_difference(mathutils.Vector(axis))
    turned = (turn.to_matrix() @ spot.matrix_world.to_3x3()).to_4x4()
    turned.translation = spot.matrix_world.translation
    spot.matrix_world = turned
    bpy.context.view_layer.update()
    # Scale, a parent's shear or a constraint can still change the beam, so fit the one it now has.
    matrix = np.array(spot.matrix_world, np.float64)
    try:
        x, y, z = transform(split_matrix(matrix).to_local, steps)
    except ValueError as error:
        spot.matrix_basis = before
        raise ConecastError(f'"{spot.name}" has a zero scale. Clear its scale') from error
    spot.data.spot_size = 2 * (float(np.arctan2(np.hypot(x, y), z).max()) + margin) + 1e-6
    if dot(unit(-matrix[:3, 2]), axis) < 1 - 1e-6:
        notices.append(
            Notice(
                Kind.CAUSE,
                f'A constraint or parent keeps "{spot.name}" from turning freely, so its beam is '
                "wider",
            )
        )
    if spot.data.users > 1:
        notices.append(
            Notice(
                Kind.ADVICE,
                f'Other objects share the light of "{spot.name}", and got its new size too',
            )
        )
