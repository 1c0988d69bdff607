"""The map and the points of fans, in their own colours whatever the viewport's shading."""

import json
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Object

from ...core.numerics.arrays import pick, transform
from ..common.palette import Legend, as_srgb
from ..read.meshes import read_array, read_corners
from ..rules.visibility import DISPLAY
from .picture import Patch, Picture, in_rows, shades

# The custom property that holds the legend of such an object, as JSON.
LEGEND = "conecast_legend"


class _Read(NamedTuple):
    state: tuple[int, bytes]
    picture: Picture


_read: dict[int, _Read] = {}


def store_legend_on(item: Object, legend: Legend) -> None:
    item[LEGEND] = json.dumps(
        [legend.title, [(text, rgba.tolist()) for text, rgba in legend.entries], legend.is_ramp]
    )


def _legend_of(item: Object) -> Legend | None:
    try:
        title, entries, is_ramp = json.loads(item[LEGEND])
        return Legend(
            str(title),
            [(str(text), np.array(rgba, float).reshape(4)) for text, rgba in entries],
            bool(is_ramp),
        )
    except (KeyError, TypeError, ValueError):
        return None


def is_drawn(item: Object) -> bool:
    is_ours = LEGEND in item or item.get(DISPLAY) == "MAP"
    return is_ours and item.type == "MESH" and not item.data.is_editmode


def _picture(item: Object) -> Picture:
    mesh, picture = item.data, Picture(legend=_legend_of(item))
    layer, matrix = mesh.color_attributes.active_color, np.array(item.matrix_world, np.float64)
    domain = "CORNER" if len(mesh.polygons) else "POINT"
    if not layer or layer.domain != domain or not len(layer.data):
        return Picture()
    colors = read_array(layer.data, "color", np.float32, 4)
    points = read_array(mesh.attributes["position"].data, "vector", np.float32, 3).T
    points = transform(matrix[:3, :3], points.astype(np.float64)) + matrix[:3, 3:]
    if domain == "POINT":
        picture.clouds.append(Patch(item.session_uid, *in_rows(points[None]), as_srgb(colors)))
        return picture
    loops = np.arange(len(colors))
    if len(loops) != 3 * len(mesh.polygons):
        loops = read_array(mesh.loop_triangles, "loops", np.uint32, 3).ravel()
    corners = pick(points, pick(read_corners(mesh), loops).reshape(-1, 3).T).swapaxes(0, 1)
    shown = as_srgb(colors[loops])
    if picture.legend and not picture.legend.is_ramp:
        shown *= shades(corners).repeat(3)[:, None]
    picture.patches.append(Patch(item.session_uid, *in_rows(corners), shown))
    return picture


def picture_of(item: Object) -> Picture:
    state = item.data.session_uid, np.array(item.matrix_world).tobytes()
    if (known := _read.get(item.session_uid)) is None or known.state != state:
        known = _read[item.session_uid] = _Read(state, _picture(item))
    return known.picture


def forget(depsgraph: bpy.types.Depsgraph | None = None) -> None:
    """Those whose geometry has changed or that are gone; with no graph, all."""
    kept = set[int]()
    if _read and depsgraph:
        kept = {item.session_uid for item in bpy.context.scene.objects}
        kept -= {
            one.id.original.session_uid for one in depsgraph.updates if one.is_updated_geometry
        }
    for uid in _read.keys() - kept:
        del _read[uid]
