"""The exact lit regions, for scripts."""

from collections.abc import Iterable
from typing import NamedTuple

import bpy
import numpy as np

from ...core.lighting.light import Options
from ...core.lighting.regions import Overlay
from ...core.lighting.tiles import lit_by_each, overlay_tiles
from ...core.numerics.types import Array, Indices
from ..common.errors import ConecastError
from ..common.guard import complete
from ..common.notices import Notice
from ..read.shining import Sources
from ..read.snapshot import Scope
from .query import Query, ask


class ObjectRegions(NamedTuple):
    # (n, 3 corners, 3) in world space. They tile the evaluated surface.
    triangles: Array
    # (n,): the base face of each, or -1 for an added face or an instance.
    faces: Indices
    # (n, lights).
    lit: Array


class LitRegions(NamedTuple):
    objects: dict[bpy.types.Object, ObjectRegions]
    lights: list[str]
    notices: list[Notice]


def _regions(query: Query) -> LitRegions:
    world, regions, objects = query.snapshot.world, query.lighting.regions, {}
    tiles = overlay_tiles(world, Overlay.of(world, regions, len(regions)))
    order = tiles.slots.argsort(kind="stable")
    tiles = tiles.subset(order)
    lit = lit_by_each(tiles, regions)
    for row, found in zip(lit, regions, strict=True):
        row &= np.isin(tiles.slots, found.slots)
    for item, target in query.snapshot.targets.items():
        own = slice(*tiles.slots.searchsorted([target.slots.start, target.slots.stop]))
        faces = tiles.slots[own] - target.first_slot
        faces[faces == target.face_count] = -1
        triangles = np.ascontiguousarray(tiles.corners[..., own].transpose(2, 0, 1))
        objects[item] = ObjectRegions(triangles, faces, lit[:, own].T.copy())
    return LitRegions(objects, query.names, query.notices())


def lit_regions(
    objects: Iterable[bpy.types.Object], sources: Sources = None, options: Options | None = None
) -> LitRegions:
    """Divide `objects` into triangles that each light reaches whole or not at all."""
    options = options or Options()
    if options.method != "GEOMETRY":
        raise ConecastError(
            "Only the Geometry method has exact regions. Use measure or meter with Cycles"
        )
    return complete(ask(objects, sources, options, _regions, Scope.ALL_FACES))
