"""What the viewport draws over the scene, as arrays. Objects go by their session_uid."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Object

from ...core.lighting.outline import Borders
from ...core.lighting.tiles import Tiles
from ...core.meshes.world import Shape, World
from ...core.numerics.arrays import dot, doubled_normal, length, pick, runs, unit, where
from ...core.numerics.types import Array, Corners, Indices, Mask, Matrix, Values, Vector, Weights
from ..common.palette import Legend, Scale, as_srgb, color
from ..read.snapshot import Snapshot
from ..rules.materials import PASSES_VIEW

# A flat colour is this much darker on a face that is edge on to this direction, so shapes show.
SHADE, SHADED_FROM = 0.38, np.array([0.25, 0.55, 0.797])
# So many untinted placements, the largest first, keep a tint from showing through them.
_MOST_COVERS = 500


class Placed(NamedTuple):
    """A world, and how the viewport shows each of its placements."""

    world: World
    owners: Indices
    # Whether it has surfaces there, and whether a material of it culls back faces.
    is_solid: Mask
    is_culling: Mask

    def paintable(self) -> Mask:
        """For each triangle: of a target, and not invisible, as a box of fog is."""
        world = self.world
        found = (self.is_solid & (world.first_slot >= 0)).repeat(world.triangle_counts)
        for number, shape in enumerate(world.shapes):
            if shape.clear is not None:
                own = where(world.shape_of == number)
                found[world.ids_of(own)] &= np.tile(shape.clear & PASSES_VIEW == 0, len(own))
        return found


def placed_in(snapshot: Snapshot) -> Placed:
    groups = snapshot.groups
    owners = np.array([one.owner.session_uid for one in groups], np.int64)
    is_solid = [one.shown and one.origin.display_type in ("SOLID", "TEXTURED") for one in groups]
    is_culling = [any(m and m.use_backface_culling for m in one.materials) for one in groups]
    is_plane = [one.is_plane for one in groups]
    columns = (
        owners,
        np.array(is_solid, bool) | np.array(is_plane, bool),
        np.array(is_culling, bool),
    )
    return Placed(snapshot.world, *(column[snapshot.group_of] for column in columns))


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
    # For lines on faces, which are culled with them: a normal for each point.
    normals: Array | None = None


class Label(NamedTuple):
    position: Vector
    text: str
    owner: int = 0


@dataclass(eq=False)
class Picture:
    tints: list[Tint] = field(default_factory=list)
    patches: list[Patch] = field(default_factory=list)
    marks: list[Marks] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    legend: Legend | None = None
    status: str = ""
    notes: list[str] = field(default_factory=list)
    # What its tints and patches are on, unless they are objects of their own.
    placed: Placed | None = None
    # Patches whose points are dots.
    clouds: list[Patch] = field(default_factory=list)
    # Whether its tints are drawn through what is in front of them.
    shows_through: bool = False


def covers_of(placed: Placed, untinted: Mask) -> list[Tint]:
    """With no colours."""
    world, some = placed.world, where(placed.is_solid & untinted)
    sizes = length(np.ptp(pick(world.corners, some), axis=1))
    return [
        Tint(int(placed.owners[k]), world.shapes[world.shape_of[k]], world.matrices[k], [])
        for k in some[(-sizes).argsort()[:_MOST_COVERS]]
    ]


def tints_of(placed: Placed, placements: Indices, rows: Indices, table: Array) -> list[Tint]:
    """`rows` holds a row of the `table` of colours for each triangle of the world, or -1."""
    world, tints = placed.world, []
    for placement in placements:
        shape, first = world.shapes[world.shape_of[placement]], world.first_id[placement]
        own = rows[first : first + shape.triangles.shape[1]]
        members = ((color, where(own == row)) for row, color in enumerate(table))
        groups = [
            (color, np.stack([*pick(shape.triangles, some)], axis=1))
            for color, some in members
            if len(some)
        ]
        tints.append(Tint(int(placed.owners[placement]), shape, world.matrices[placement], groups))
    return tints


def _by_owner(placed: Placed, ids: Indices) -> Iterator[tuple[int, Indices]]:
    owners = pick(placed.owners, placed.world.placement_of(ids))
    order = owners.argsort(kind="stable")
    for run in runs(order, pick(owners, order)):
        yield int(owners[run[0]]), run


def in_rows(points: Array) -> tuple[Vector, Array]:
    """From (k, 3, n), relative to the first, as single precision is finest near zero."""
    origin = points[0, :, 0].astype(np.float32).astype(np.float64)
    return origin, (points.transpose(2, 0, 1) - origin).astype(np.float32).reshape(-1, 3)


def shades(corners: Corners) -> Values:
    facing = np.abs(dot(unit(doubled_normal(corners)), SHADED_FROM))
    return (1 - SHADE + SHADE * facing).astype(np.float32)


def patches_of(placed: Placed, tiles: Tiles, values: Weights, scale: Scale) -> list[Patch]:
    """A ramp is not shaded, as its colours are figures, and vary with the faces' turn anyway."""
    table, patches = as_srgb(scale.table).astype(np.float32), []
    for owner, run in _by_owner(placed, tiles.ids):
        corners = pick(tiles.corners, run)
        colors = table.take(scale.rows(pick(values, run)).T.ravel(), axis=0)
        if scale.top is None:
            colors *= shades(corners).repeat(3)[:, None]
        patches.append(Patch(owner, *in_rows(corners), colors))
    return patches


def lines_of(placed: Placed, lines: Borders, rgba: Array, size: float) -> list[Marks]:
    marks = []
    for owner, run in _by_owner(placed, lines.ids):
        normals = doubled_normal(placed.world.look_up(pick(lines.ids, run)).corners).T
        points = in_rows(pick(lines.ends, run))
        marks.append(Marks(owner, "LINES", *points, rgba, size, normals.repeat(2, axis=0)))
    return marks


def selection_picture(
    snapshot: Snapshot, faces: dict[Object, Mask], shows_through: bool
) -> Picture:
    """Object Mode does not show which faces are selected."""
    world, chosen = snapshot.world, np.full(snapshot.world.slot_count, -1)
    for item, flags in faces.items():
        chosen[snapshot.targets[item].slots][:-1] += flags
    rows, ids = np.full(int(world.triangle_counts.sum()), -1), world.asked_ids()
    rows[ids] = pick(chosen, world.slots_of(ids))
    placed = placed_in(snapshot)
    tints = tints_of(placed, where(world.first_slot >= 0), rows, color("probe")[None])
    name = "Selected faces" + ", through what hides them" * shows_through
    legend = Legend("Selection", [(name, color("probe"))])
    tints += covers_of(placed, np.full(len(placed.owners), not shows_through))
    keys = "Tab shows" if bpy.context.object in faces else "Click the mesh, and Tab shows"
    status = f"{keys} them in Edit Mode" + ", with X-Ray" * shows_through
    return Picture(tints, legend=legend, status=status, placed=placed, shows_through=shows_through)
