"""The beams and convex volumes that a probe can pass through."""

import functools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import bpy
import numpy as np

from ...core.intersect.ray_cone import ray_cone
from ...core.intersect.ray_convex import ray_convex
from ...core.numerics.arrays import transform
from ...core.numerics.types import Array
from ...core.solids.cone import Cone
from ...core.solids.planes import box_planes, frustum_planes, mesh_planes
from ...core.solids.quadrics import Ball
from ..common.notices import Kind, Notice
from .layout import Layout
from .mesh_cache import MeshCache
from .rays import UnitRay
from .sources import Source, camera_view


class Span(NamedTuple):
    """A stretch of a ray, in metres. One that never ends has an infinite exit."""

    # BEAM or VOLUME.
    kind: str
    name: str
    distance: float
    exit: float

    @property
    def length(self) -> float:
        return self.exit - self.distance


class Volume(NamedTuple):
    kind: str
    name: str
    # Where a ray that ends at a given distance enters and leaves; enter > leave if it does not.
    span: Callable[[UnitRay, float], tuple[float, float]]


def _in_planes(planes: Array, ray: UnitRay, limit: float) -> tuple[float, float]:
    hit = ray_convex(ray.origin, ray.direction, planes, limit)
    return (float(hit.t_enter), float(hit.t_exit)) if hit.hit else (1.0, 0.0)


@functools.lru_cache(maxsize=1024)
def _in_cone(matrix: bytes, half_angle: float, ray: bytes, limit: float) -> tuple[float, float]:
    cone = Cone.from_matrix(np.frombuffer(matrix).reshape(4, 4), half_angle)
    origin, direction = np.frombuffer(ray).reshape(2, 3)
    hit = ray_cone(origin, direction, cone, limit)
    return (float(hit.t_enter), float(hit.t_exit)) if hit.hit else (1.0, 0.0)


def _in_beam(source: Source, ray: UnitRay, limit: float) -> tuple[float, float]:
    beam = source.beam
    enter, leave = _in_cone(
        source.item.matrix.tobytes(), beam.half_angle, np.array(ray[1:]).tobytes(), limit
    )
    if beam.reach < np.inf:
        low, high = Ball(beam.reach).span((ray.origin - beam.apex)[:, None], ray.direction[:, None])
        enter, leave = max(enter, float(low[0])), min(leave, float(high[0]))
    return enter, leave


def beam_volumes(sources: list[Source]) -> list[Volume]:
    return [Volume("BEAM", s.name, partial(_in_beam, s)) for s in sources if s.kind == "SPOT"]


def _planes(item: bpy.types.Object, layout: Layout, cache: MeshCache) -> Array:
    holder = item.evaluated_get(layout.depsgraph)
    matrix = np.array(holder.matrix_world, np.float64)
    if item.type == "CAMERA":
        return frustum_planes(*camera_view(holder.data, matrix))
    if item.type == "EMPTY":
        return box_planes([-holder.empty_display_size] * 3, [holder.empty_display_size] * 3, matrix)
    if not (own := [g for g in layout.groups if g.owner == item and not g.is_instance]):
        raise ValueError("it shows no mesh")
    shape = cache.read(own[0]).shape
    vertices = transform(matrix[:3, :3], shape.positions.astype(np.float64)).T + matrix[:3, 3]
    return mesh_planes(vertices, shape.triangles.T, "it")


def convex_volumes(
    layout: Layout, meshes: set[bpy.types.Object], cache: MeshCache, notices: list[Notice]
) -> list[Volume]:
    """The visible Cube empties, perspective cameras and `meshes`."""
    volumes = []
    for item in layout.depsgraph.view_layer.objects:
        is_box = item.type == "EMPTY" and item.empty_display_type == "CUBE"
        is_frustum = item.type == "CAMERA" and item.data.type == "PERSP"
        if (is_box or is_frustum or item in meshes) and layout.is_visible(item):
            try:
                planes = _planes(item, layout, cache)
            except ValueError as error:
                notices.append(
                    Notice(
                        Kind.LEFT_OUT,
                        f'"{item.name}" is not a volume: {error}. A volume is closed and convex',
                    )
                )
            else:
                volumes.append(Volume("VOLUME", item.name, partial(_in_planes, planes)))
    return volumes
