"""What is known about a point that a probe hits."""

import math
from dataclasses import replace
from typing import NamedTuple

import bpy
import numpy as np

from ...core.casting.cast import first_hits
from ...core.intersect.ray_triangle import interpolate, interpolate_normals
from ...core.lighting.light import Light
from ...core.meshes.soup import Soup, gather
from ...core.meshes.world import Shape
from ...core.metering.readings import tolerance
from ...core.numerics.arrays import dot, doubled_normal, length, pick, unit, where
from ...core.numerics.types import Array, Mesh, Vectors
from ...core.shadows.occlusion import Shadows
from ...core.solids.beam import Beam
from ..common.units import light_text, unit_scale
from ..read.base_faces import Trace
from ..read.layout import Group
from ..read.meshes import readable
from ..read.rays import UnitRay
from ..read.snapshot import Snapshot

Vector = tuple[float, ...]


class LightAtPoint(NamedTuple):
    name: str
    # LIT, BLOCKED, OUTSIDE its beam, UNLINKED by light linking, or OFF.
    state: str
    blocker: str | None = None


class _SurfaceHit(NamedTuple):
    """The distance is in metres; the position is in world space and Blender units."""

    kind: str
    name: str
    distance: float
    # The base face; None on text, curves and geometry that modifiers made from nothing.
    face: int | None
    position: Vector
    front: bool
    # Degrees between the ray and the face's normal, from 0 to 90.
    incidence: float
    normal: Vector
    smooth_normal: Vector
    # The weights of the corners of the triangle hit.
    barycentric: Vector
    uv: Vector | None
    material: str | None
    lights: list[LightAtPoint]


class SurfaceHit(_SurfaceHit):
    # These are not fields, since scripts unpack those. The light is that on the side that was hit.
    object: bpy.types.Object
    irradiance = 0.0
    illuminance = 0.0
    # How far `illuminance` may be off, by noise.
    uncertainty = 0.0
    # The pixels per metre of the best camera that sees it.
    density = 0.0

    def light_text(self, unit: str) -> str:
        level = self.illuminance if unit == "LUX" else self.irradiance
        share = self.uncertainty / (self.illuminance or 1)
        is_sure = share * self.irradiance <= tolerance(self.irradiance, 0, is_extreme=True)
        return light_text(level, unit, 0 if is_sure else share * level)


def _base_face(trace: Trace | None, shape: Shape, triangle: int, place: complex) -> int | None:
    face = int(shape.polygons_of(np.array([triangle]))[0])
    if trace and trace.parts:
        own = where(trace.parts.carrier == triangle)
        a, b = (np.roll(trace.parts.places[:, own], k, axis=0) for k in (0, -1))
        depths = ((b - a).conj() * (place - a)).imag.min(axis=0)
        face = int(trace.parts.nearest[own[depths.argmax()]]) if len(own) else -1
    elif trace and trace.faces is not None:
        face = int(trace.faces[face])
    return face if trace and face >= 0 else None


def describe_hit(
    snapshot: Snapshot,
    traces: dict[Group, Trace],
    soup: Soup,
    ray: UnitRay,
    triangle: int,
    t: float,
    u: float,
    v: float,
) -> SurfaceHit:
    """The hit on a triangle of the ray's soup, without its lights."""
    world = snapshot.world
    placement = int(world.placement_of(soup.ids[triangle]))
    group, own = snapshot.group_at(placement), int(soup.ids[triangle] - world.first_id[placement])
    normal = unit(doubled_normal(soup.corners(np.array([triangle]))))[:, 0]
    if world.mirrored[placement]:
        u, v = v, u
    numbers, smooth, uv = snapshot.cache.read(group).numbers, normal, None
    with readable(group.mesh, group.holder) as mesh:
        drawn = mesh.loop_triangles[own if numbers is None else int(numbers[own])]
        if drawn.use_smooth or mesh.has_custom_normals:
            local = interpolate_normals([mesh.corner_normals[k].vector for k in drawn.loops], u, v)
            smooth = unit(np.linalg.pinv(world.matrices[placement, :3, :3]).T @ local)
        if (layer := mesh.uv_layers.active) and not mesh.is_editmode:
            uv = tuple(interpolate([layer.uv[k].vector for k in drawn.loops], u, v).tolist())
        material = (
            group.materials[min(drawn.material_index, len(group.materials) - 1)]
            if group.materials
            else None
        )
    face = _base_face(traces.get(group), snapshot.cache.read(group).shape, own, complex(u, v))
    facing = -float(dot(normal, ray.direction))
    hit = SurfaceHit(
        "SURFACE",
        group.name,
        t * unit_scale(),
        face,
        tuple((ray.origin + t * ray.direction).tolist()),
        facing > 0,
        math.degrees(math.acos(min(abs(facing), 1))),
        tuple(normal.tolist()),
        tuple(smooth.tolist()),
        (1 - u - v, u, v),
        uv,
        material.name if material else None,
        [],
    )
    hit.object = group.origin
    return hit


def _beam_round(beam: Beam, points: Vectors) -> Beam:
    """A narrow one that holds all that can block these points."""
    if beam.is_parallel:
        sides = np.vstack([beam.to_local[:2], -beam.to_local[:2]])
        reach = (sides @ points).max(axis=1) + 1e-6 * (1 + np.abs(points).max())
        return replace(beam, planes=np.column_stack([sides, -reach]), starts_late=False)
    axis = unit(points[:, 0])
    spread = 2 * math.asin(min(float(length(unit(points) - axis[:, None]).max()) / 2, 1))
    return UnitRay("", beam.apex, axis).beam(spread)


def lights_at(
    snapshot: Snapshot, light: Light, soup: Soup, points: Array, triangles: Array, limit: int
) -> list[LightAtPoint]:
    """What `light` does at `points`, which lie on `triangles` of the soup and are in its space."""
    world, beam = snapshot.world, light.beam
    points = points + (soup.apex - beam.apex)[:, None]
    inside, linked = beam.contains(points), light.receivers[world.placement_of(soup.ids[triangles])]
    states = np.where(inside, np.where(linked, "LIT", "UNLINKED"), "OUTSIDE")
    found = [LightAtPoint(light.name, str(state)) for state in states]
    tested = where(inside & linked & points.any(axis=0))
    if not len(tested) or not light.occluders.any():
        return found
    points = pick(points, tested)
    between = gather(
        world, _beam_round(beam, points), light.occluders, light.name, limit
    ).without_underfoot()
    blocks = between.opaque(light.occluders, light.passes)
    dark = where(Shadows(beam, between, blocks).blocked(points, soup, triangles[tested]))
    steps = ends = pick(points, dark)
    if beam.is_parallel:
        steps = beam.rays_to(ends) * 2 * (length(ends) + length(between.vertices).max(initial=0))
    entries = np.maximum(beam.span(ends - steps, steps).low, 0) * beam.starts_late
    solid = Mesh(between.vertices, between.triangles[:, blocks])
    first = first_hits(solid, ends - steps * (1 - entries), steps, np.ones(len(dark)))
    for number, triangle in zip(tested[dark], first.triangle, strict=True):
        group = snapshot.group_at(int(world.placement_of(between.ids[blocks][triangle])))
        state = ("OUTSIDE", None) if group.hood_of else ("BLOCKED", group.name)
        found[number] = LightAtPoint(light.name, *state)
    return found
