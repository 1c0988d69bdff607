"""Do a solid triangle and a solid, closed, one-sided beam meet? After Eberly.

Touching counts, to within rounding. A triangle of no area counts as its segment or point.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import corners_of, join, pick, where
from ..numerics.inputs import as_triangles, restore
from ..numerics.parallel import CHUNK, map_chunks
from ..numerics.types import Array, Contact, Corners, Mask, Triangles, Values, Vectors
from ..solids.beam import CURVED, Beam
from ..solids.clip import clip, clip_by_planes, pierce_points
from ..solids.cone import Cone
from ..solids.sections import Sections


def _edge_stage(corners: Corners, beam: Beam, slack: Values) -> Mask:
    # Clipping first adds the edges along which the triangle leaves through a cap.
    polygons = clip_by_planes(Sections.of_triangles(corners), beam.planes, slack)
    steps = polygons.ends - polygons.points
    enter, leave = np.zeros(len(polygons)), np.ones(len(polygons))
    for solid in beam.quadrics:
        low, high = solid.span(polygons.points, steps, pick(slack, polygons.owner))
        enter, leave = np.maximum(enter, low), np.minimum(leave, high)
    touch = np.zeros(corners.shape[2], bool)
    touch[polygons.owner[enter <= leave]] = True
    return touch


def _interior_stage(corners: Corners, beam: Beam, slack: Values) -> Mask:
    touch = np.zeros(corners.shape[2], bool)
    if len(beam.quadrics) > 1:
        # No single line is sure to pierce the overlap of two sections.
        touch[clip(corners, beam).owner] = True
    for solid in beam.quadrics:
        points = pierce_points(corners, solid)
        inside = np.logical_and.reduce([s.excess(points) <= slack for s in beam.quadrics])
        heights = beam.planes[:, :3] @ points + beam.planes[:, 3:]
        touch |= inside & (heights <= slack).all(axis=0)
    return touch


def _touch_without_vertices(corners: Corners, beam: Beam) -> Mask:
    """The later stages, for triangles that have no vertex inside."""
    touch = np.zeros(corners.shape[2], bool)
    slack, clear = beam.slack(corners.swapaxes(0, 1)).max(axis=0), np.zeros_like(touch)
    for solid in beam.quadrics:
        clear |= solid.clearance(corners.swapaxes(0, 1)) > 4 * slack
    undecided = where(~clear)
    for stage in (_edge_stage, _interior_stage):
        if len(undecided):
            found = stage(pick(corners, undecided), beam, pick(slack, undecided))
            touch[undecided[found]] = True
            undecided = undecided[~found]
    return touch


def classify(vertices: Vectors, triangles: Triangles, beam: Beam) -> Contact:
    """Which triangles (3, n) touch `beam`, and which are wholly inside.

    Each of the `vertices` (3, v), given relative to the apex, is classified once.
    """
    codes = join(map_chunks(lambda part: beam.outcodes(vertices[:, part]), vertices.shape[1]))
    touch, inside = (np.empty(triangles.shape[1], bool) for _ in range(2))

    def vertex_stage(part: slice) -> Array:
        a, b, c = (pick(codes, corner) for corner in triangles[:, part])
        inside[part] = (a | b | c) == 0
        touch[part] = (a == 0) | (b == 0) | (c == 0)
        return where(~touch[part] & (a & b & c & (CURVED - 1) == 0)) + part.start

    undecided = join(map_chunks(vertex_stage, len(touch), 2 * CHUNK))

    def later_stages(part: slice) -> None:
        corners = corners_of(vertices, pick(triangles, undecided[part]))
        touch[undecided[part]] = _touch_without_vertices(corners, beam)

    map_chunks(later_stages, len(undecided))
    return Contact(touch, inside)


def classify_corners(corners: Corners, beam: Beam) -> Contact:
    """`classify` for triangles (3, 3, n) that share no vertices."""
    count = corners.shape[2]
    vertices = corners.swapaxes(0, 1).reshape(3, -1)
    return classify(vertices, np.arange(3 * count).reshape(3, count), beam)


def triangles_touch_cone(triangles: ArrayLike, cone: Cone) -> Array:
    """Whether each triangle (..., 3, 3) has a point in `cone`."""
    shape, corners = as_triangles(triangles)
    return restore(shape, classify_corners(corners - cone.apex[:, None], Beam.of_cone(cone))[0])


def triangles_inside_cone(triangles: ArrayLike, cone: Cone) -> Array:
    """Whether each triangle (..., 3, 3) is wholly in `cone`."""
    shape, corners = as_triangles(triangles)
    inside = Beam.of_cone(cone).contains((corners - cone.apex[:, None]).swapaxes(0, 1))
    return restore(shape, np.all(inside, axis=0))
