"""The edge of beams on surfaces, as a curve object."""

from collections.abc import Iterable
from dataclasses import replace

import bpy
import numpy as np

from ...core.lighting.light import Options
from ...core.lighting.outline import join_segments, rim_segments
from ..common.errors import ConecastError
from ..queries.query import Sources, open_query
from .new_objects import add_object


def add_outline(
    objects: Iterable[bpy.types.Object], sources: Sources, options: Options, tolerance: float
) -> tuple[bpy.types.Object, list[str]]:
    with open_query(objects, sources, replace(options, shadows=False)) as query:
        lines = [
            (points + exposure.light.beam.apex[:, None], closed)
            for exposure in query.lighting.exposures
            for points, closed in join_segments(
                rim_segments(exposure.soup, exposure.targets, tolerance)[0]
            )
        ]
    if not lines:
        raise ConecastError("The beam's edge does not cross the selected meshes. Aim it at them")
    # Single precision is finest near an object's origin.
    origin = np.hstack([points for points, _ in lines]).mean(axis=1).astype(np.float32)
    curve = bpy.data.curves.new("Conecast Outline", "CURVE")
    curve.dimensions = "3D"
    for points, closed in lines:
        spline = curve.splines.new("POLY")
        spline.points.add(points.shape[1] - 1)
        rows = np.column_stack([points.T - origin, np.ones(points.shape[1])])
        spline.points.foreach_set("co", rows.astype(np.float32).ravel())
        spline.use_cyclic_u = closed
    outline = add_object(curve.name, curve, origin)
    # Given a bevel, it would otherwise shade the edge that it marks.
    outline.visible_shadow = False
    return outline, query.notices
