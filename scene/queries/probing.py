"""Cast probe rays through the scene, and list what each meets in order of distance."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import bpy
import numpy as np

from ...core.casting.cast import AllHits, every_hit
from ...core.meshes.soup import Soup, gather
from ...core.numerics.types import Array
from ..common.errors import quoted
from ..common.guard import limited
from ..common.units import unit_scale
from ..read.base_faces import changes_faces, tagged
from ..read.layout import Layout
from ..read.mesh_cache import MeshCache
from ..read.meshes import face_count
from ..read.rays import Ray, UnitRay, read_rays
from ..read.snapshot import Snapshot
from ..read.sources import Source
from ..read.targets import chosen_meshes, no_faces
from ..read.volumes import Span, Volume, beam_volumes, convex_volumes
from .query import Sources, read_sources
from .surfaces import SurfaceHit, Vector, describe_hit, lights_at


class ProbeResult(NamedTuple):
    name: str
    origin: Vector
    direction: Vector
    # In order of distance; empty for a miss.
    events: list[SurfaceHit | Span]


class Probing(NamedTuple):
    probes: list[ProbeResult]
    notices: list[str]


def volume_meshes(collection: bpy.types.Collection | None) -> set[bpy.types.Object]:
    return {item for item in collection.all_objects if item.type == "MESH"} if collection else set()


def surfaces_of(snapshot: Snapshot, hollow: set[bpy.types.Object]) -> Array:
    """The placements that stop a ray: all that the viewport shows, but for `hollow` objects."""
    solid = [group.shown and group.owner not in hollow for group in snapshot.groups]
    return np.array(solid, bool)[snapshot.group_of]


def cast_probe(
    snapshot: Snapshot, ray: UnitRay, hollow: set[bpy.types.Object], all_hits: bool, limit: int
) -> tuple[Soup, AllHits]:
    soup = gather(snapshot.world, ray.beam(), surfaces_of(snapshot, hollow), ray.name, limit)
    hits = every_hit(soup.mesh, np.zeros((3, 1)), ray.direction[:, None], np.full(1, np.inf))
    return soup, hits if all_hits else AllHits(*(column[:1] for column in hits))


def spans_of(ray: UnitRay, volumes: list[Volume], hits: AllHits, all_hits: bool) -> list[Span]:
    """Unless it goes on through every surface, a ray ends at the first."""
    end, scale = hits.t[0] if len(hits.t) and not all_hits else math.inf, unit_scale()
    found = ((volume, *volume.span(ray, end)) for volume in volumes)
    return [
        Span(v.kind, v.name, enter * scale, leave * scale)
        for v, enter, leave in found
        if enter < leave
    ]


def probe_lights(
    layout: Layout, lights: Sources, max_distance: float, notices: list[str]
) -> list[Source]:
    """The sources whose light a probe reports: by default every visible spot and point light."""
    if lights is None:
        return read_sources(layout, None, max_distance, [], True, kinds=("SPOT", "POINT"))
    return read_sources(layout, lights, max_distance, notices, True)


def probe(
    probes: Iterable[bpy.types.Object | Ray],
    all_hits: bool = False,
    lights: Sources = None,
    volumes: bpy.types.Collection | None = None,
    max_distance: float = 0.0,
    objects: Iterable[bpy.types.Object] | None = None,
) -> Probing:
    """Cast a ray from each empty, light, camera or `Ray`.

    The meshes in `volumes` are convex volumes, not surfaces. If `objects` are given, only
    they can be hit, though anything still casts shadows.
    """
    notices: list[str] = []
    convex = volume_meshes(volumes)
    hollow = convex if objects is None else convex | (set(bpy.context.scene.objects) - set(objects))
    with tagged([]), limited() as limit:
        layout, cache = Layout(bpy.context.evaluated_depsgraph_get()), MeshCache()
        rays = read_rays(list(probes), layout.depsgraph)
        beams = [ray.beam() for ray in rays]
        # Only the objects that are hit need tracing to their base faces, so find those first.
        snapshot = Snapshot(layout, [], beams, all_surfaces=True, cache=cache)
        struck = {
            snapshot.group_at(placement).origin
            for ray in rays
            for soup, hits in [cast_probe(snapshot, ray, hollow, all_hits, limit)]
            for placement in snapshot.world.placement_of(soup.ids[hits.triangle])
        }
        meshes = [item for item in struck if item.type == "MESH" and face_count(item.data)]
        with tagged(meshes):
            if bpy.context.mode == "EDIT_MESH" or any(map(changes_faces, meshes)):
                layout, cache = Layout(bpy.context.evaluated_depsgraph_get()), MeshCache()
            sources = probe_lights(layout, lights, max_distance, notices)
            beams += [source.beam for source in sources]
            snapshot = Snapshot(layout, meshes, beams, all_surfaces=True, cache=cache)
            spots = read_sources(layout, None, max_distance, [], True)
            solids = beam_volumes(spots) + convex_volumes(layout, convex, cache, notices)
            results = []
            for ray in rays:
                soup, hits = cast_probe(snapshot, ray, hollow, all_hits, limit)
                events: list[SurfaceHit | Span] = [*spans_of(ray, solids, hits, all_hits)]
                events += _surface_hits(snapshot, sources, ray, soup, hits, limit)
                events.sort(key=lambda event: event.distance)
                origin, direction = tuple(ray.origin.tolist()), tuple(ray.direction.tolist())
                results.append(ProbeResult(ray.name, origin, direction, events))
    return Probing(results, notices + snapshot.notices)


def _surface_hits(
    snapshot: Snapshot, sources: list[Source], ray: UnitRay, soup: Soup, hits: AllHits, limit: int
) -> list[SurfaceHit]:
    rows = zip(*(column.tolist() for column in hits[1:]), strict=True)
    found = [describe_hit(snapshot, soup, ray, *row) for row in rows]
    points = ray.direction[:, None] * hits.t
    for source in sources if found else ():
        states = lights_at(snapshot, snapshot.light(source), soup, points, hits.triangle, limit)
        for hit, state in zip(found, states, strict=True):
            hit.lights.append(state)
    return found


def faces_to_mark(probing: Probing, notices: list[str]) -> dict[bpy.types.Object, Array]:
    """Flags for the base faces of the meshes hit, and of the selected meshes that were missed."""
    hits = [e for one in probing.probes for e in one.events if isinstance(e, SurfaceHit)]
    struck = [(bpy.data.objects[hit.name], hit.face) for hit in hits if hit.face is not None]
    objects = chosen_meshes()
    # An undo step in Edit Mode covers only the meshes that are in it.
    if bpy.context.mode == "OBJECT":
        objects += [item for item, _ in struck if item.type == "MESH"]
    faces = no_faces(objects)
    for item, face in struck:
        if item in faces and face < len(faces[item]):
            faces[item][face] = True
    if left_out := [item.name for item, _ in struck if item not in faces]:
        notices.append(
            f"Linked from a library or not in Edit Mode, so not marked: {quoted(left_out)}"
        )
    return faces
