"""Take the light at single points: those that probes hit, or that a script gives."""

import numpy as np

from ...core.casting.box_tree import Box, overlapping
from ...core.casting.cast import first_hits
from ...core.lighting.light import Options
from ...core.metering.noise import Neighbourhoods
from ...core.metering.points import MeterPoints, far_offset, free_lifts, lifts_on
from ...core.metering.readings import Estimate, Survey, tolerance
from ...core.numerics.arrays import expand, join, length, pick, where
from ...core.numerics.types import Indices, Mask, Mesh, Values, Vectors
from ...core.solids.beam import Beam
from ..common.errors import counted
from ..common.guard import Job
from ..common.notices import Kind, Notice
from ..common.watch import Watch
from ..read.layout import Group, Layout
from ..read.snapshot import Snapshot
from ..read.sources import Source
from ..rules.shaders import is_linked
from .baking import LATE, Baker, Spots, refuse_other_sources
from .renderer import Renderer

# A point this close to a surface lies on it.
_ON = 1e-3
# A mesh that is smaller than this is as precise as any point is taken to be.
_SMALL = 10.0


def spots_on(snapshot: Snapshot, ids: Indices, points: Vectors, normals: Vectors) -> Spots:
    """For points on these triangles of the snapshot's world."""
    offset, world = far_offset(points), snapshot.world
    numbers, group_of = np.unique(pick(snapshot.group_of, world.placement_of(ids)), False, True)
    groups = [snapshot.groups[number] for number in numbers]
    return Spots(
        MeterPoints(points, normals, lifts_on(world, ids, offset)), 1, offset, groups, group_of
    )


def _may_cover(group: Group, scale: float) -> bool:
    """Whether Cycles may have the surface above a point that lies on it."""
    is_small = scale * np.abs(group.box).max() < _SMALL
    is_displaced = any(is_linked(material, "Displacement") for material in group.materials)
    return bool(group.origin.modifiers) or not (is_small and group.is_own_mesh) or is_displaced


def free_spots(layout: Layout, points: Vectors, normals: Vectors) -> Spots:
    """For points anywhere. They take every light, whatever it is linked to."""
    offset, nowhere = far_offset(points), np.full(points.shape[1], -1)
    spots = Spots(
        MeterPoints(points, normals, free_lifts(points, normals, offset)), 1, offset, [], nowhere
    )
    if not points.size:
        return spots
    around = Beam.of_point(points.mean(axis=1)).within(float(length(np.ptp(points, axis=1))) + _ON)
    near = where(layout.touching([around], layout.placed))
    scales = dict(
        zip(
            layout.group_of[near],
            np.abs(layout.matrices[near, :3, :3]).max(axis=(1, 2)),
            strict=True,
        )
    )
    owners = {
        layout.groups[k].owner: None for k in scales if _may_cover(layout.groups[k], scales[k])
    }
    snapshot = Snapshot(layout, list(owners), [])
    world = snapshot.world
    pairs = overlapping(
        Box(world.corners.min(axis=1), world.corners.max(axis=1)), Box(points - _ON, points + _ON)
    )
    placements = np.unique(join([first for first, _ in pairs]))
    placements = placements[pick(world.triangle_counts, placements) > 0]
    ids = expand(pick(world.first_id, placements), pick(world.triangle_counts, placements)).second
    vertices = np.hstack(list(world.triangles_of(ids)))
    mesh = Mesh(vertices, np.arange(vertices.shape[1]).reshape(3, -1))
    hits = first_hits(
        mesh, points + _ON * normals, -normals, np.full(len(nowhere), 2 * _ON)
    ).triangle
    on = where(hits >= 0)
    under = spots_on(snapshot, ids[hits[on]], points[:, on], normals[:, on])
    spots.points.lifts[on] = np.maximum(
        spots.points.lifts[on], lifts_on(world, ids[hits[on]], offset)
    )
    return spots._replace(groups=under.groups)


def light_at(baker: Baker, spots: Spots) -> Job[tuple[Estimate, Values]]:
    """In W/m2: to the eye, and as it is."""
    (points, normals, _), count = spots.points, len(spots.group_of)

    def survey(exposed: Mask) -> Survey:
        """Each point is a figure of its own. Its neighbours only tell how noisy it is."""
        spacing = 2 * float(length(np.ptp(points, axis=1))) / np.sqrt(count) or 1.0
        near = Neighbourhoods(points, normals, np.zeros(count, np.intp), np.full(count, spacing))
        return Survey(np.ones(count), np.arange(count), np.arange(count), count, near, exposed)

    luminous, whole = yield from baker.at(spots).readings(survey, with_extremes=False)
    return luminous.mean, whole.mean.value


def bake_points(
    renderer: Renderer,
    layout: Layout,
    sources: list[Source],
    options: Options,
    spots: Spots,
    notices: list[Notice],
) -> Job[tuple[Estimate, Values]]:
    """In W/m2: to the eye, and as it is.

    The user may go on working, so the layout is not to be used afterwards.
    """
    refuse_other_sources(sources)
    if not spots.group_of.size:
        return Estimate(np.empty(0), np.empty(0)), np.empty(0)
    baker, watch = (
        Baker(renderer, layout, sources, options, spots, notices),
        Watch(g.owner for g in spots.groups),
    )
    light, whole = yield from watch.over(light_at(baker, spots))
    notices += [LATE] * watch.changed
    if noisy := int((light.error > tolerance(light.value, 0, is_extreme=True)).sum()):
        notices.append(
            Notice(
                Kind.ROUGH,
                f"Noise is left at {counted(noisy, 'point')}, and is given as the uncertainty. "
                "Raise Samples",
            )
        )
    return light, whole
