"""The edge of beams and shadows on surfaces, as a curve object."""

from collections.abc import Iterable

import bpy
import numpy as np

from ...core.lighting.light import Options
from ...core.lighting.outline import Polyline, borders, join_segments, rim_segments
from ...core.lighting.regions import Overlay
from ...core.numerics.arrays import length
from ..common.errors import ConecastError
from ..common.guard import complete
from ..common.notices import Kind, Notice
from ..queries.query import Query, ask
from ..read.shining import Sources
from ..read.snapshot import Scope
from .new_objects import add_object, mark_as_display


def _lines(query: Query, tolerance: float) -> list[Polyline]:
    world, lighting, found = query.snapshot.world, query.lighting, []
    if query.options.shadows:
        lighting.tolerance = tolerance
        for light, regions in zip(lighting.lights, query.counted_lighting.regions, strict=True):
            ends = borders(world, Overlay.of(world, [regions], 1), world.asked_ids()).ends
            found.append((light.beam.apex[:, None], ends - light.beam.apex[:, None]))
    else:
        is_dim = query.too_dim
        for exposure in lighting.exposures():
            soup, receivers = exposure.soup, exposure.receivers
            receivers = receivers[~is_dim[soup.slots[receivers]]]
            found.append((soup.apex[:, None], rim_segments(soup, receivers, tolerance).ends))
    return [
        Polyline(points + apex, closed)
        for apex, ends in found
        for points, closed in join_segments(ends)
    ]


def add_outline(
    objects: Iterable[bpy.types.Object], sources: Sources, options: Options, tolerance: float
) -> tuple[bpy.types.Object, list[Notice]]:
    def read(query: Query) -> tuple[list[Polyline], list[Notice]]:
        return _lines(query, tolerance), query.notices()

    scope = Scope.ALL_FACES if options.min_share or options.min_lux else Scope.OBJECTS
    lines, notices = complete(ask(objects, sources, options, read, scope))
    if not lines:
        causes = (notice for notice in notices if notice.kind == Kind.CAUSE)
        raise ConecastError(
            next(causes, "The beam's edge does not cross the selected meshes. Aim it at them")
        )
    # Single precision is finest near an object's origin.
    every = np.hstack([points for points, _ in lines])
    origin = every.mean(axis=1).astype(np.float32)
    curve = bpy.data.curves.new("Conecast Outline", "CURVE")
    curve.dimensions, curve.bevel_resolution = "3D", 0
    curve.bevel_depth = 0.002 * float(length(np.ptp(every, axis=1)))
    for points, closed in lines:
        spline = curve.splines.new("POLY")
        spline.points.add(points.shape[1] - 1)
        rows = np.column_stack([points.T - origin, np.ones(points.shape[1])])
        spline.points.foreach_set("co", rows.astype(np.float32).ravel())
        spline.use_cyclic_u = closed
    outline = add_object(curve.name, curve, origin)
    mark_as_display(outline, "OUTLINE")
    return outline, notices
