"""Cut wherever light meets dark, and tell the lit faces by their area."""

from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ...core.lighting.outline import Borders
from ...core.lighting.parting import Parting
from ...core.meshes.world import Shape
from ...core.numerics.arrays import (
    barycentric,
    batches,
    corners_of,
    divide,
    expand,
    inverse,
    join,
    join_columns,
    pick,
    ranks_in,
    sum_by,
    transform,
    triangle_area,
    where,
)
from ...core.numerics.types import Indices, Mask, Places, Values, Vectors
from ..queries.query import Query
from .base_mesh import BaseMesh
from .split_lines import split_along

_PAIRS_AT_ONCE = 200_000


class Lit(NamedTuple):
    """The light on one object, in its own space and on its shape's triangles."""

    lines: Borders
    # How much of each face is lit.
    shares: Values
    parting: Parting
    first_id: int
    is_mirrored: bool

    def holds(self, triangles: Indices, places: Places) -> Mask:
        places = places.imag + 1j * places.real if self.is_mirrored else places
        return self.parting.holds(self.first_id + triangles, places)


def light_on_each(query: Query, tolerance: float) -> dict[Object, Lit]:
    world, found = query.snapshot.world, {}
    parting = Parting(query.lighting, query.counts > 0, tolerance)
    ends, ids = parting.borders()
    placements = world.placement_of(ids)
    for placement in where(world.first_slot >= 0):
        item, matrix = query.snapshot.group_at(placement).owner, world.matrices[placement]
        own, first = where(placements == placement), int(world.first_id[placement])
        local = [
            transform(inverse(matrix[:3, :3]), end - matrix[:3, 3:]) for end in pick(ends, own)
        ]
        lines, shares = Borders(np.array(local), ids[own] - first), parting.shares
        shares = query.snapshot.targets[item].on_faces(shares)
        found[item] = Lit(lines, shares, parting, first, bool(world.mirrored[placement]))
    return found


def _places_on(shape: Shape, faces: Indices, points: Vectors) -> tuple[Indices, Places]:
    """For points on these faces: the triangle that each is deepest in, and its place there."""
    polygons = shape.polygons_of(np.arange(shape.triangles.shape[1]))
    first = polygons.searchsorted(faces)
    counts, found = polygons.searchsorted(faces, "right") - first, []
    for part in batches(counts, _PAIRS_AT_ONCE):
        point, triangle = expand(first[part], counts[part])
        corners = corners_of(shape.positions, pick(shape.triangles, triangle)).astype(np.float64)
        weights = barycentric(pick(points[:, part], point), corners)
        depths = np.where(triangle_area(corners) > 0, weights.min(axis=0), -np.inf)
        best = where(ranks_in(point, -depths) == 0)
        found.append((triangle[best], weights[1, best] + 1j * weights[2, best]))
    return join([one[0] for one in found]), join([one[1] for one in found], complex)


def cut_along_regions(base: BaseMesh, lights: list[Lit]) -> Mask:
    """There is an entry for each object that shows the mesh. Gives the faces that are lit."""
    shares, before = np.zeros(base.face_count), base.shape
    for one in lights:
        shares[: len(one.shares)] = np.maximum(shares[: len(one.shares)], one.shares)
    if not any(len(one.lines.ids) for one in lights):
        return shares >= 0.5
    origins, divided, base.faces_failed = split_along(
        base.open(), before, join_columns([one.lines for one in lights])
    )
    base.faces_cut = int(np.count_nonzero(divided))
    base.reread()
    shape = base.shape
    faces = shape.polygons_of(np.arange(shape.triangles.shape[1]))
    faces = faces[new := where(divided[origins[faces]])]
    corners = corners_of(shape.positions, pick(shape.triangles, new)).astype(np.float64)
    spots = _places_on(before, origins[faces], corners.mean(axis=0))
    is_lit, areas = np.any([one.holds(*spots) for one in lights], axis=0), triangle_area(corners)
    parts = divide(*sum_by(faces, np.array([areas * is_lit, areas]), base.face_count))
    return np.where(divided[origins], parts, shares[origins]) >= 0.5
