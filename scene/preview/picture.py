"""What the viewport draws over the scene, as arrays. Objects go by their session_uid."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ...core.lighting.outline import Borders
from ...core.lighting.tiles import Tiles
from ...core.meshes.world import Shape
from ...core.numerics.arrays import pick, runs, where
from ...core.numerics.types import Array, Indices, Mask, Matrix, Vector, Weights
from ..common.palette import Legend, Scale, as_srgb, color
from ..read.snapshot import Snapshot


class Detail(IntEnum):
    """How much of the answer a picture holds."""

    CONE = 0
    # Each triangle's centroid speaks for its shadow.
    DRAFT = 1
    FULL = 2


class Tint(NamedTuple):
    """Triangles (n, 3) of a shape, in groups of one colour."""

    owner: int
    shape: Shape
    matrix: Matrix
    groups: list[tuple[Array, Array]]


class Patch(NamedTuple):
    """The corners (3n, 3) of triangles, relative to `origin`, and their sRGB colours (3n, 3)."""

    owner: int
    origin: Vector
    points: Array
    colors: Array


class Marks(NamedTuple):
    """Pairs of points for LINES or single ones for POINTS, (n, 3) relative to `origin`."""

    # The object whose visibility they follow; 0 for none.
    owner: int
    kind: str
    origin: Vector
    points: Array
    color: Array
    # In pixels.
    size: float


class Label(NamedTuple):
    position: Vector
    text: str


@dataclass(eq=False)
class Picture:
    tints: list[Tint] = field(default_factory=list)
    patches: list[Patch] = field(default_factory=list)
    marks: list[Marks] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    legend: Legend | None = None
    status: str = ""
    detail: Detail = Detail.FULL


def tints_of(snapshot: Snapshot, rows: Indices, table: Array) -> list[Tint]:
    """`rows` holds a row of the `table` of colours for each triangle of the world, or -1."""
    world, tints = snapshot.world, []
    for placement in where(world.first_slot >= 0):
        shape, first = world.shapes[world.shape_of[placement]], world.first_id[placement]
        own = rows[first : first + shape.triangles.shape[1]]
        members = ((color, where(own == row)) for row, color in enumerate(table))
        groups = [
            (color, np.stack([*pick(shape.triangles, some)], axis=1))
            for color, some in members
            if len(some)
        ]
        tints.append(
            Tint(
                snapshot.group_at(placement).owner.session_uid,
                shape,
                world.matrices[placement],
                groups,
            )
        )
    return tints


def _by_owner(snapshot: Snapshot, ids: Indices) -> Iterator[tuple[int, Indices]]:
    uids = np.array([group.owner.session_uid for group in snapshot.groups], np.int64)
    owners = uids[snapshot.group_of[snapshot.world.placement_of(ids)]]
    order = owners.argsort(kind="stable")
    for run in runs(order, pick(owners, order)):
        yield int(owners[run[0]]), run


def _in_rows(points: Array) -> tuple[Vector, Array]:
    """From (k, 3, n), relative to the first, as single precision is finest near zero."""
    origin = points[0, :, 0].astype(np.float32).astype(np.float64)
    return origin, (points.transpose(2, 0, 1) - origin).astype(np.float32).reshape(-1, 3)


def patches_of(snapshot: Snapshot, tiles: Tiles, values: Weights, scale: Scale) -> list[Patch]:
    rows, table = scale.rows(values), as_srgb(scale.table).astype(np.float32)
    return [
        Patch(
            owner,
            *_in_rows(pick(tiles.corners, run)),
            table.take(pick(rows, run).T.ravel(), axis=0),
        )
        for owner, run in _by_owner(snapshot, tiles.ids)
    ]


def lines_of(snapshot: Snapshot, lines: Borders, size: float) -> list[Marks]:
    return [
        Marks(owner, "LINES", *_in_rows(pick(lines.ends, run)), color("outline"), size)
        for owner, run in _by_owner(snapshot, lines.ids)
    ]


def selection_picture(snapshot: Snapshot, faces: dict[Object, Mask]) -> Picture:
    """Object Mode does not show which faces are selected."""
    world, chosen = snapshot.world, np.full(snapshot.world.slot_count, -1)
    for item, flags in faces.items():
        chosen[snapshot.targets[item].slots][:-1] += flags
    rows, ids = np.full(int(world.triangle_counts.sum()), -1), world.asked_ids()
    rows[ids] = pick(chosen, world.slots_of(ids))
    tints = tints_of(snapshot, rows, color("probe")[None])
    legend = Legend("Selection", [("Selected faces", color("probe"))])
    return Picture(tints, legend=legend, status="Tab shows them in Edit Mode")
