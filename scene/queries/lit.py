"""Which faces are lit."""

from collections.abc import Iterable
from typing import NamedTuple

import bpy

from ...core.lighting.light import Options
from ...core.numerics.types import Array
from ..common.errors import ConecastError
from .query import Query, Sources, open_query


class LitFaces(NamedTuple):
    """Arrays by object, with one entry for each base face."""

    # Whether the face meets the coverage asked for.
    faces: dict[bpy.types.Object, Array]
    # How many lights reach it.
    counts: dict[bpy.types.Object, Array]
    lights: list[str]
    notices: list[str]


def lit_faces(query: Query, coverage: str) -> LitFaces:
    if coverage not in ("ANY", "FULL", "NONE"):
        raise ConecastError(f"coverage must be ANY, FULL or NONE, not {coverage!r}")
    lighting, targets = query.lighting, query.snapshot.targets
    chosen = lighting.meeting(coverage)
    return LitFaces(
        {item: target.on_faces(chosen) & ~target.skipped for item, target in targets.items()},
        {item: target.on_faces(lighting.count) for item, target in targets.items()},
        [light.name for light in lighting.lights],
        query.notices,
    )


def find_lit(
    objects: Iterable[bpy.types.Object],
    sources: Sources = None,
    options: Options | None = None,
    coverage: str = "ANY",
) -> LitFaces:
    """Find the faces of `objects` that `sources` reach, by default all visible spot lights."""
    with open_query(objects, sources, options or Options()) as query:
        return lit_faces(query, coverage)
