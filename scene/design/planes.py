"""Add work planes, mark meshes as such, and keep their settings."""

import math
from typing import Any

import bmesh
import bpy
import numpy as np
from bpy.types import Object

from ...core.numerics.arrays import join, pick, triangle_area
from ...core.numerics.types import Corners, Triangles, Vectors
from ...core.planes.patches import levels, parted
from ...core.planes.tops import steep_area, tops_of
from ..common.errors import ConecastError, quoted
from ..common.notices import Kind, Notice
from ..common.units import area_text, length_text, unit_scale
from ..read.meshes import new_mesh
from ..rules.planes import PLANE, PlaneSettings, is_plane
from ..write.new_objects import add_object
from ..write.selection import shown_triangles
from .mounting import surfaces_round
from .outlines import UNEVEN, sheet_over

# In metres: the sizes of a box that is taken for a room, and how high a desk's top is.
_ROOM_LOW, _ROOM_HIGH = np.array([2.5, 2.5, 2.2]), np.array([math.inf, math.inf, 5])
_DESK_LOW, _DESK_HIGH = 0.45, 1.3
# In square metres.
_LARGEST_DESK = 6.0
# Steep faces are named if they have over this share of the area that is covered.
_MUCH_STEEP = 0.1
# The wire of more faces than this would hide the map.
_MOST_WIRED = 500
# In radians: edges that bend less are dissolved.
_FLAT = math.radians(0.1)
# As a share of its size: the width of what rounding leaves along a straight outline.
_SLIVER = 1e-5


def mark_as_plane(item: Object, is_wanted: bool) -> None:
    """It no longer renders, and is drawn as a wire. Unmarking puts that back."""
    if item.type != "MESH" or is_wanted == is_plane(item):
        return
    if is_wanted:
        before = {"was_hidden": item.hide_render, "was_drawn": item.display_type}
        item[PLANE], item.hide_render, item.display_type = (
            PlaneSettings()._asdict() | before,
            True,
            "WIRE",
        )
    else:
        stored = item[PLANE].to_dict() if hasattr(item[PLANE], "to_dict") else {}
        item.hide_render = bool(stored.get("was_hidden"))
        drawn = stored.get("was_drawn")
        item.display_type = drawn if drawn in ("BOUNDS", "WIRE", "SOLID") else "TEXTURED"
        del item[PLANE]
    item.update_tag(refresh={"OBJECT"})


def change_setting(item: Object, name: str, value: Any) -> None:
    mark_as_plane(item, True)
    if is_plane(item):
        stored = item[PLANE].to_dict() if hasattr(item[PLANE], "to_dict") else {}
        item[PLANE] = stored | {name: value}
        item.update_tag(refresh={"OBJECT"})


def _is_room(corners: Corners, height: float) -> bool:
    """Whether it holds a lamp or has a room's size. A plane at no height is meant for its roof."""
    low, high = corners.min(axis=(0, 2)), corners.max(axis=(0, 2))
    lamps = (
        one for one in bpy.context.scene.objects if one.type == "LIGHT" and one.data.type != "SUN"
    )
    places = np.array([one.matrix_world.translation for one in lamps]).reshape(-1, 3)
    size = (high - low) * unit_scale()
    has_size = height > 0 and ((size >= _ROOM_LOW) & (size <= _ROOM_HIGH)).all()
    return bool(has_size or ((places > low) & (places < high)).all(axis=1).any())


def _is_desk(faces: Corners, bottom: float) -> bool:
    """Its legs may be other objects, so a small top also counts by what lies under it."""
    low, high = faces.min(axis=(0, 2)), faces.max(axis=(0, 2))
    drops = np.array([low[2] - bottom]) * unit_scale()
    if triangle_area(faces).sum() * unit_scale() ** 2 < _LARGEST_DESK:
        drops = np.append(drops, -surfaces_round(np.append((low + high)[:2] / 2, low[2])))
    return bool(((drops > _DESK_LOW) & (drops < _DESK_HIGH)).any())


def faces_for_plane(
    objects: list[Object], only_selected: bool, height: float, notices: list[Notice]
) -> tuple[Corners, bool]:
    """And whether they are the top of something as high as a desk."""
    shown = {item: one for item, one in shown_triangles(objects, only_selected).items() if one.size}
    metre, names = 1 / unit_scale(), quoted(item.name for item in objects)
    chosen = [
        one if only_selected else tops_of(one, _is_room(one, height), metre)
        for one in shown.values()
    ]
    faces = join([np.empty((3, 3, 0)), *chosen])
    if not (faces := faces[..., triangle_area(faces) > 0]).size:
        raise ConecastError(f"{names} has no face to lay a plane over. Choose a mesh with faces")
    steep = 0 if only_selected else sum(map(steep_area, shown.values()))
    if steep > _MUCH_STEEP * triangle_area(faces).sum():
        text = f"Left out, as steeper than 26°: {area_text(steep / metre**2)} of {names}. To cover "
        notices.append(Notice(Kind.LEFT_OUT, f"{text}those faces, select them in Edit Mode"))
    wholes = shown_triangles(objects, False) if only_selected else shown
    bottom = min(one[:, 2].min(initial=math.inf) for one in wholes.values())
    return faces, _is_desk(faces, bottom)


def _plain_mesh(name: str, points: Vectors, triangles: Triangles, is_flat: bool) -> bpy.types.Mesh:
    mesh, edited = new_mesh(name, points, triangles), bmesh.new()
    edited.from_mesh(mesh)
    bmesh.ops.dissolve_degenerate(edited, dist=_SLIVER * np.ptp(points), edges=edited.edges[:])
    # On terrain, merged faces would dip under the ground.
    if is_flat:
        bmesh.ops.dissolve_limit(
            edited, angle_limit=_FLAT, verts=edited.verts[:], edges=edited.edges[:]
        )
    edited.to_mesh(mesh)
    edited.free()
    return mesh


def add_plane(name: str, faces: Corners, height: float, border: float) -> Object:
    """This leaves Edit Mode."""
    metre, points, triangles = 1 / unit_scale(), list[Vectors](), list[Triangles]()
    all_flat = True
    for some in parted(levels(faces, UNEVEN / 2 * metre)):
        vertices, own, is_flat = sheet_over(pick(faces, some), height, border, metre)
        all_flat &= is_flat
        triangles.append(own + sum(one.shape[1] for one in points))
        points.append(vertices)
    if not (vertices := join(points)).size:
        raise ConecastError(
            f"A border of {length_text(border / metre)} leaves nothing of these faces. Lower it"
        )
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    origin = ((vertices.min(axis=1) + vertices.max(axis=1)) / 2).astype(np.float32)
    mesh = _plain_mesh(name, vertices - origin[:, None], join(triangles), all_flat)
    mark_as_plane(item := add_object(name, mesh, origin), True)
    if len(mesh.polygons) > _MOST_WIRED:
        item.display_type = "BOUNDS"
    return item
