"""Which faces are lit."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import bpy

from ...core.lighting.light import Options
from ...core.numerics.types import Array
from ..common.guard import complete
from ..common.notices import Notice
from ..read.shining import Sources
from ..read.snapshot import Scope
from .query import Query, ask


class LitFaces(NamedTuple):
    """Arrays by object, with one entry for each base face."""

    # Whether the face meets the coverage asked for.
    faces: dict[bpy.types.Object, Array]
    # How many lights reach it.
    counts: dict[bpy.types.Object, Array]
    lights: list[str]
    notices: list[Notice]


def lit_faces(query: Query, coverage: str) -> LitFaces:
    chosen, targets = query.meeting(coverage), query.snapshot.targets
    return LitFaces(
        {item: target.on_faces(chosen) & ~target.skipped for item, target in targets.items()},
        {item: target.on_faces(query.counts) for item, target in targets.items()},
        query.names,
        query.notices(),
    )


def lit_objects(query: Query) -> set[bpy.types.Object]:
    lit = query.meeting("ANY")
    return {item for item, target in query.snapshot.targets.items() if lit[target.slots].any()}


def find_lit(
    objects: Iterable[bpy.types.Object],
    sources: Sources = None,
    options: Options | None = None,
    coverage: str = "ANY",
) -> LitFaces:
    """Find the faces of `objects` that `sources` reach, by default all visible spot lights."""
    read = partial(lit_faces, coverage=coverage)
    return complete(ask(objects, sources, options or Options(), read, Scope.BASE_FACES))


def large_and_partly_lit(query: Query) -> list[str]:
    """The objects on which one colour for each face misleads."""
    areas = query.lighting.slot_areas
    if (large := areas > areas.sum() / 50).any():
        large &= ~query.meeting("FULL") & (query.counts > 0)
    return [
        item.name for item, target in query.snapshot.targets.items() if target.on_faces(large).any()
    ]
