"""Turn sources and targets into the problem that the core searches, and its poses back."""

import math

import bpy
import numpy as np
from bpy.types import Object

from ...core.lighting.light import Options
from ...core.numerics.arrays import (
    inverse,
    length,
    pick,
    transform,
    triangle_area,
    unit,
)
from ...core.numerics.types import Mask, Matrix, Mesh, Vectors
from ...core.partition.polygons import places_of
from ...core.placing.poses import (
    Model,
    Sight,
    frames_of,
    spread_over,
)
from ...core.placing.search import Poses, Problem
from ...core.solids.beam import Beam
from ..common.errors import ConecastError
from ..common.units import unit_scale
from ..queries.query import Query
from ..read.layout import Item
from ..read.snapshot import Snapshot
from ..read.sources import Source, read_source, source_kind, unsupported
from .occluders import opaque_mesh
from .raycast_node import cast_by_nodes

_TARGETS = 10_000
# In metres: how far a source keeps from the next one.
_APART = 0.15
# A wider beam is not aimed.
_WIDEST = math.radians(85)


def item_of(model: Object, name: str, matrix: Matrix) -> Item:
    holder = model.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return Item(name, model.type, model, model, holder, holder.data, matrix)


def unturned(model: Object, options: Options) -> Source:
    """At the origin, with its scale."""
    if not (kind := source_kind(model)):
        raise unsupported(model)
    if kind in ("SUN", "CONE") or model.data.type == "ORTHO":
        raise ConecastError(
            f'"{model.name}" cannot be placed. Choose a lamp, or a camera that is not orthographic'
        )
    scale = length(np.array(model.matrix_world)[:3, :3]) if kind != "CAMERA" else np.ones(3)
    return read_source(
        item_of(model, model.name, np.diag([*scale, 1])), options.max_distance, options.min_density
    )


def model_of(source: Source, size: float, min_density: float) -> Model:
    light, beam, lens = (
        source.light(np.empty(0, bool), np.empty(0, bool), 0),
        source.beam,
        source.lens,
    )

    def holds(steps: Vectors) -> Mask:
        inside = beam.contains(steps := size * steps)
        return (
            inside & lens.holds(steps) & (light.coarseness(steps) * min_density <= 1)
            if lens
            else inside
        )

    is_cropped = bool(lens and lens.hood().triangles.size)
    rays = inverse(beam.to_local) @ np.array(
        [[1, 0], [0, 1], [1 / math.tan(min(beam.half_angle, _WIDEST))] * 2]
    )
    return Model(
        holds,
        float(np.arccos(np.abs(unit(rays)[2])).min()),
        beam.half_angle < _WIDEST or is_cropped,
    )


class Stage:
    """The targets and what blocks a source, in a box of size 1."""

    def __init__(self, query: Query, source: Source, places: Vectors, least: int) -> None:
        world, options = query.snapshot.world, query.options
        ids = world.asked_ids()
        corners = world.triangles_of(ids)
        if not triangle_area(corners).any():
            raise ConecastError("The targets have no area to cover. Choose a mesh with faces")
        every = np.hstack([*corners, places])
        self.low, self.size = every.min(axis=1, keepdims=True), float(np.ptp(every, axis=1).max())
        targets, kept = spread_over(corners, _TARGETS), np.zeros(_TARGETS, np.intp)
        on = (
            pick(ids, targets.triangles),
            places_of(targets.points, pick(corners, targets.triangles)),
        )
        for regions in query.lighting.regions:
            kept += regions.holds(*on)
        ball = Beam.of_point(self.low[:, 0] + self.size / 2).within(self.size)
        around = Snapshot(
            query.snapshot.layout, [], [ball] * options.shadows, cache=query.snapshot.cache
        )
        light = around.light(source, options.through_glass)
        is_real = np.array([not group.hood_of for group in around.groups], bool)[around.group_of]
        mesh, _ = opaque_mesh(around.world, light.occluders & is_real, light.passes, source.name)
        placements = world.placement_of(ids)
        is_one_sided = pick(world.one_sided, placements) | options.front_only
        takes = query.snapshot.light(source).receivers[placements[targets.triangles]]
        targets = targets._replace(
            points=self.inward(targets.points), normals=targets.normals * takes
        )
        sight = Sight(
            Mesh(self.inward(mesh.vertices), mesh.triangles), cast_by_nodes, is_one_sided, np.inf
        )
        self.problem = Problem(sight, targets, kept, least, _APART / unit_scale() / self.size)

    def inward(self, points: Vectors) -> Vectors:
        return (points - self.low) / self.size

    def outward(self, points: Vectors) -> Vectors:
        return points * self.size + self.low

    def reaching(self, sources: list[Source]) -> Problem:
        far = [min(one.beam.reach, _corner_reach(one)) for one in sources]
        return self.problem._replace(sight=self.problem.sight._replace(reach=max(far) / self.size))


def _corner_reach(source: Source) -> float:
    """How far the corners of a camera's far cap are."""
    beam = source.beam
    if source.kind != "CAMERA" or source.lens:
        return math.inf
    corners = transform(
        inverse(beam.to_local), np.array([[1, 1, -1, -1], [1, -1, 1, -1], [1.0] * 4])
    )
    return float(length(corners).max() * -beam.planes[:, 3].min())


def matrices_of(stage: Stage, poses: Poses, sources: list[Source]) -> list[Matrix]:
    matrices = np.tile(np.eye(4), (len(sources), 1, 1))
    matrices[:, :3, :3], matrices[:, :3, 3] = (
        frames_of(*poses.angles),
        stage.outward(poses.positions).T,
    )
    for matrix, source, normal in zip(matrices, sources, poses.normals.T, strict=True):
        if source.beam.half_angle >= _WIDEST and (
            abs(normal[2]) > 0.999 or source.beam.half_angle == math.pi
        ):
            own = unit(np.array(source.item.owner.matrix_world)[:3, :3])
            is_alike = -own[:, 2] @ normal > 0.999 or source.beam.half_angle == math.pi
            # A luminaire keeps the way that it is turned on the ceiling.
            if is_alike and not (source.lens and source.lens.hood().triangles.size):
                matrix[:3, :3] = own
    # As Blender will keep them.
    return [
        (one @ source.item.matrix).astype(np.float32).astype(np.float64)
        for one, source in zip(matrices, sources, strict=True)
    ]
