"""The faces that cannot be seen from outside the targets."""

from collections import Counter

import bmesh
import bpy
import numpy as np
from bpy.types import Object

from ...core.directions.enclosure import seen_from_outside
from ...core.lighting.light import Options
from ...core.numerics.arrays import pick
from ...core.numerics.types import Indices, Mask
from ..common.errors import quoted
from ..common.guard import Job
from ..common.notices import Kind, Notice
from ..common.watch import Watch
from ..read.layout import current_layout
from ..read.meshes import on_corners, read_corners
from ..read.snapshot import Scope, Snapshot
from ..read.targets import by_mesh, evaluated, with_faces
from ..rules.materials import GLASS, PASSES_VIEW
from .occluders import opaque_mesh
from .raycast_node import cast_by_nodes


def _corners(mesh: bpy.types.Mesh) -> tuple[Indices, Indices]:
    """The face and the vertex of each."""
    if not mesh.is_editmode:
        return on_corners(mesh, np.arange(len(mesh.polygons))), read_corners(mesh)
    edited = bmesh.from_edit_mesh(mesh)
    edited.verts.index_update()
    pairs = [(k, vertex.index) for k, face in enumerate(edited.faces) for vertex in face.verts]
    faces, vertices = np.array(pairs, np.intp).T
    return faces, vertices


def _grown(mesh: bpy.types.Mesh, kept: Mask, rings: int) -> Mask:
    faces, vertices = _corners(mesh) if rings else (kept, kept)
    for _ in range(rings):
        touched = np.bincount(vertices, pick(kept, faces)) > 0
        kept = np.bincount(faces, pick(touched, vertices)) > 0
    return kept


def _notices(snapshot: Snapshot, objects: list[Object], through_glass: bool) -> list[Notice]:
    layout, notices, users = snapshot.layout, [], Counter(item.data for item in objects)
    glassy = [
        g.owner.name
        for g in snapshot.groups
        if any(t.clear & (GLASS | PASSES_VIEW) == GLASS for t in layout.traits(g))
    ]
    if glassy and not through_glass:
        text = f"Faces behind the glass of {quoted(glassy)} count too. Turn on Through Glass"
        notices.append(Notice(Kind.UNTRUE, text, "through_glass"))
    if unrendered := [g.owner.name for g in snapshot.groups if g.shown and not g.blocks_view]:
        text = f"Hiding nothing, as no camera sees it in a render: {quoted(unrendered)}. Enable it"
        notices.append(Notice(Kind.LEFT_OUT, text))
    if shared := [i.name for i in objects if i.data.users - i.data.use_fake_user > users[i.data]]:
        text = f"Other objects share {quoted(shared)}, and may show its faces. Select them too"
        notices.append(Notice(Kind.UNTRUE, text))
    return notices


def enclosed_faces(
    objects: list[Object],
    chosen: list[Object],
    options: Options,
    from_below: bool,
    rings: int,
    notices: list[Notice],
) -> Job[tuple[dict[Object, Mask], Snapshot]]:
    """Of the `chosen` among the objects. A face that one shows is seen in all that share it."""
    layout = current_layout()
    layout.passing_partly_clear = PASSES_VIEW
    snapshot = Snapshot(
        layout, evaluated(with_faces(objects, layout, notices), layout), [], Scope.ALL_FACES
    )
    world, seen = snapshot.world, np.ones(snapshot.world.slot_count, bool)
    notices += snapshot.notices + _notices(snapshot, chosen, options.through_glass)
    # A collision box or a proxy is visible in the viewport alone.
    shown = np.array([g.shown and g.blocks_view for g in snapshot.groups], bool)[snapshot.group_of]
    mesh, own = opaque_mesh(world, shown, PASSES_VIEW | GLASS * options.through_glass, "the view")
    if len(ids := world.asked_ids()):
        slots, twins = world.slots_of(ids), np.where(np.isin(ids, own), own.searchsorted(ids), -1)
        effort = options.resolution / Options.resolution
        job = seen_from_outside(
            mesh, world.triangles_of(ids), slots, twins, from_below, effort, cast_by_nodes
        )
        # A face that modifiers drop may still shape what they leave, so it counts as seen.
        seen[slots] = pick((yield from Watch(objects, is_strict=True).over(job)), slots)
    targets = {item: snapshot.targets[item] for item in chosen}
    kept = by_mesh({item: one.on_faces(seen) | one.skipped for item, one in targets.items()})
    return {item: ~_grown(item.data, kept[item.data], rings) for item in chosen}, snapshot
