"""Cast probe rays through the scene, and list what each meets in order of distance."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import bpy
import numpy as np

from ...core.casting.cast import AllHits, every_hit
from ...core.lighting.light import Light, Options
from ...core.meshes.soup import Soup, gather
from ...core.metering.readings import Estimate
from ...core.numerics.arrays import dot, doubled_normal, join, where
from ...core.numerics.types import Array, Values, Vectors
from ..common.errors import quoted
from ..common.guard import Job, complete, limited
from ..common.notices import Kind, Notice, ranked
from ..common.units import unit_scale
from ..cycles.points import bake_points, spots_on
from ..cycles.renderer import Renderer, renderer_for
from ..read.base_faces import trace_faces
from ..read.hidden import layout_for
from ..read.layout import Layout
from ..read.meshes import readable
from ..read.omissions import omissions
from ..read.rays import Ray, UnitRay, read_rays
from ..read.shining import Sources, read_sources, untrue_scale
from ..read.snapshot import Snapshot
from ..read.sources import Source, source_kind
from ..read.targets import meshes_among, no_faces
from ..read.volumes import Span, Volume, beam_volumes, convex_volumes
from .departures import too_bright
from .surfaces import LightAtPoint, SurfaceHit, Vector, describe_hit, lights_at


class ProbeResult(NamedTuple):
    name: str
    origin: Vector
    direction: Vector
    # In order of distance; empty for a miss.
    events: list[SurfaceHit | Span]


class Probing(NamedTuple):
    probes: list[ProbeResult]
    notices: list[Notice]


def volume_meshes(collection: bpy.types.Collection | None) -> set[bpy.types.Object]:
    return {item for item in collection.all_objects if item.type == "MESH"} if collection else set()


def surfaces_of(snapshot: Snapshot, hollow: set[bpy.types.Object]) -> Array:
    """The placements that stop a ray: all that the viewport shows, but for `hollow` objects."""
    solid = [group.shown and group.owner not in hollow for group in snapshot.groups]
    return np.array(solid, bool)[snapshot.group_of]


def _culls(snapshot: Snapshot, triangle: int) -> bool:
    """Whether the material of the triangle with this id does."""
    world = snapshot.world
    group = snapshot.group_at(placement := int(world.placement_of(np.array(triangle))))
    face = world.shapes[world.shape_of[placement]].polygons_of(
        np.array([triangle - world.first_id[placement]])
    )
    with readable(group.mesh, group.holder) as mesh:
        slot = min(mesh.polygons[int(face[0])].material_index, len(group.materials) - 1)
    return bool(slot >= 0 and getattr(group.materials[slot], "use_backface_culling", False))


def cast_probe(
    snapshot: Snapshot,
    ray: UnitRay,
    hollow: set[bpy.types.Object],
    all_hits: bool,
    limit: int,
    culling: str = "NONE",
) -> tuple[Soup, AllHits]:
    soup = gather(snapshot.world, ray.beam(), surfaces_of(snapshot, hollow), ray.name, limit)
    soup = soup.without_underfoot()
    placements = snapshot.world.placement_of(soup.ids)
    hits = every_hit(
        soup.mesh, np.zeros((3, 1)), ray.direction[:, None], np.full(1, np.inf), placements
    )
    if culling != "NONE":
        backs = dot(doubled_normal(soup.corners(hits.triangle)), ray.direction) > 0
        for number in where(backs & (culling == "MATERIAL")):
            backs[number] = _culls(snapshot, int(soup.ids[hits.triangle[number]]))
        hits = AllHits(*(column[~backs] for column in hits))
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
    layout: Layout, lights: Sources, options: Options, notices: list[Notice]
) -> list[Source]:
    """The sources whose light a probe reports: by default every visible spot and point light."""
    if lights is not None:
        return read_sources(layout, lights, options, notices, True)
    words: list[Notice] = []
    found = read_sources(layout, None, options, words, True, kinds=("SPOT", "POINT"))
    # Rays are of use in a scene without light.
    notices += [notice for notice in words if found or notice.kind == Kind.LEFT_OUT]
    return found


def _cameras(layout: Layout, options: Options) -> list[Source]:
    found = (item for item in layout.rendering.visible if source_kind(item) == "CAMERA")
    return read_sources(layout, found, options, [], True)


def spot_volumes(layout: Layout, max_distance: float) -> list[Volume]:
    return beam_volumes(read_sources(layout, None, Options(max_distance=max_distance), [], True))


def probe(
    probes: Iterable[bpy.types.Object | Ray],
    all_hits: bool = False,
    lights: Sources = None,
    volumes: bpy.types.Collection | None = None,
    max_distance: float = 0.0,
    objects: Iterable[bpy.types.Object] | None = None,
    options: Options | None = None,
) -> Probing:
    """Cast a ray from each empty, light, camera or `Ray`.

    The meshes in `volumes` are convex volumes, not surfaces. If `objects` are given, only
    they can be hit, though anything still casts shadows.
    """
    options = options or Options()
    options = replace(options, max_distance=max_distance or options.max_distance)
    return complete(cast_probes(probes, all_hits, lights, volumes, objects, options))


def cast_probes(
    probes: Iterable[bpy.types.Object | Ray],
    all_hits: bool,
    lights: Sources,
    volumes: bpy.types.Collection | None,
    objects: Iterable[bpy.types.Object] | None,
    options: Options,
    renderer: Renderer | None = None,
    culling: str = "NONE",
) -> Job[Probing]:
    notices: list[Notice] = []
    layout, convex = layout_for(options), volume_meshes(volumes)
    hollow = (
        convex if objects is None else convex | (set(bpy.context.view_layer.objects) - set(objects))
    )
    rays = read_rays(list(probes), layout.depsgraph)
    sources = probe_lights(layout, lights, options, notices)
    cameras = [source for source in sources if source.kind == "CAMERA"] or _cameras(layout, options)
    with limited() as limit:
        beams = [ray.beam() for ray in rays] + [source.beam for source in sources + cameras]
        snapshot = Snapshot(layout, [], beams, all_surfaces=True)
        casts = [cast_probe(snapshot, ray, hollow, all_hits, limit, culling) for ray in rays]
        ids = join([soup.ids[hits.triangle] for soup, hits in casts])
        placements = snapshot.world.placement_of(ids)
        traces = trace_faces(
            layout, {snapshot.group_at(k).origin for k in placements}, snapshot.cache
        )
        shining = [snapshot.light(source, options.through_glass) for source in sources]
        solids = spot_volumes(layout, options.max_distance) + convex_volumes(
            layout, convex, snapshot.cache, notices
        )
        results, struck = [], []
        for ray, (soup, hits) in zip(rays, casts, strict=True):
            rows = zip(*(column.tolist() for column in hits[1:]), strict=True)
            found = [describe_hit(snapshot, traces, soup, ray, *row) for row in rows]
            for source, light in zip(sources, shining, strict=True) if found else ():
                states = lights_at(
                    snapshot, light, soup, ray.direction[:, None] * hits.t, hits.triangle, limit
                )
                for hit, state in zip(found, states, strict=True):
                    hit.lights.append(LightAtPoint(light.name, "OFF") if source.is_off else state)
            for camera in (
                snapshot.light(one, options.through_glass) for one in cameras * bool(found)
            ):
                points = ray.direction[:, None] * hits.t
                states = lights_at(snapshot, camera, soup, points, hits.triangle, limit)
                coarseness = camera.coarseness(points + (ray.origin - camera.beam.apex)[:, None])
                for hit, state, metres in zip(found, states, coarseness.tolist(), strict=True):
                    if state.state == "LIT" and metres > 0:
                        hit.density = max(hit.density, 1 / metres)
            events: list[SurfaceHit | Span] = [*spans_of(ray, solids, hits, all_hits), *found]
            events.sort(key=lambda event: event.distance)
            results.append(
                ProbeResult(
                    ray.name, tuple(ray.origin.tolist()), tuple(ray.direction.tolist()), events
                )
            )
            struck += found
    owners = [snapshot.group_at(k).owner for k in placements]
    notices += snapshot.notices + omissions(layout, owners if options.method == "CYCLES" else None)
    if struck:
        points = np.array([hit.position for hit in struck]).T
        normals = np.array([np.multiply(hit.normal, 1 if hit.front else -1) for hit in struck]).T
        if options.method == "CYCLES":
            with renderer_for(options, renderer) as renderer:
                spots = spots_on(snapshot, ids, points, normals)
                luminous, whole = yield from bake_points(
                    renderer, layout, sources, options, spots, notices
                )
        else:
            to_the_eye = _irradiance(struck, points, normals, [one.to_the_eye for one in shining])
            luminous = Estimate(to_the_eye, np.zeros(len(struck)))
            whole = _irradiance(struck, points, normals, shining)
            notices += too_bright(sources, _nearest_lit(struck, shining))
        levels = np.array([whole, *(options.efficacy * column for column in luminous)]).T.tolist()
        for hit, row in zip(struck, levels, strict=True):
            hit.irradiance, hit.illuminance, hit.uncertainty = row
        notices += untrue_scale(sources)
    return Probing(results, ranked(notices))


def _nearest_lit(hits: list[SurfaceHit], lights: list[Light]) -> dict[int, float]:
    return {
        number: min(math.dist(hit.position, light.beam.apex) for hit in lit)
        for number, light in enumerate(lights)
        if (lit := [hit for hit in hits if hit.lights[number].state == "LIT"])
    }


def _irradiance(
    hits: list[SurfaceHit], points: Vectors, normals: Vectors, lights: list[Light]
) -> Values:
    values = np.zeros(len(hits))
    for number, light in enumerate(lights):
        offsets = points - light.beam.apex[:, None]
        lit = [hit.lights[number].state == "LIT" for hit in hits]
        faces = dot(light.beam.rays_to(offsets), normals) < 0
        values += light.irradiance(offsets, normals) * faces * lit
    return values


def faces_to_mark(
    probing: Probing, notices: list[Notice], chosen: list[bpy.types.Object]
) -> dict[bpy.types.Object, Array]:
    """Flags for the base faces of the meshes hit, and of the `chosen` meshes that were missed."""
    hits = [e for one in probing.probes for e in one.events if isinstance(e, SurfaceHit)]
    struck = [(hit.object, hit.face) for hit in hits if hit.face is not None]
    objects = list(chosen)
    # An undo step in Edit Mode covers only the meshes that are in it.
    if bpy.context.mode == "OBJECT":
        objects += meshes_among(item for item, _ in struck)
    faces = no_faces(objects)
    for item, face in struck:
        if item in faces and face < len(faces[item]):
            faces[item][face] = True
    if left_out := [item.name for item, _ in struck if item not in faces]:
        notices.append(
            Notice(
                Kind.LEFT_OUT,
                f"Linked from a library or not in Edit Mode, so not marked: {quoted(left_out)}",
            )
        )
    return faces
