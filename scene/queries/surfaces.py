"""What is known about a point that a probe hits."""

import math
from typing import NamedTuple

import numpy as np

from ...core.casting.cast import first_hits
from ...core.intersect.ray_triangle import interpolate, interpolate_normals
from ...core.lighting.light import Light
from ...core.meshes.soup import Soup, gather
from ...core.numerics.arrays import dot, doubled_normal, length, pick, unit, where
from ...core.numerics.types import Array
from ...core.shadows.occlusion import Shadows
from ..common.units import unit_scale
from ..read.layout import Group
from ..read.meshes import readable
from ..read.rays import UnitRay
from ..read.snapshot import Snapshot

Vector = tuple[float, ...]


class LightAtPoint(NamedTuple):
    name: str
    # LIT, BLOCKED, OUTSIDE its beam, or UNLINKED by light linking.
    state: str
    blocker: str | None = None


class SurfaceHit(NamedTuple):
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


def _material(group: Group, index: int) -> str | None:
    slots = group.holder.material_slots
    materials = [s.material for s in slots] if group.is_own_mesh else list(group.mesh.materials)
    material = materials[min(index, len(materials) - 1)] if materials else None
    return material.name if material else None


def describe_hit(
    snapshot: Snapshot, soup: Soup, ray: UnitRay, triangle: int, t: float, u: float, v: float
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
        if layer := mesh.uv_layers.active:
            uv = tuple(interpolate([layer.uv[k].vector for k in drawn.loops], u, v).tolist())
        material = _material(group, drawn.material_index)
    shape = snapshot.traced.get(group)
    face = int(shape.faces_of(np.array([own]))[0]) if shape else -1
    facing = -float(dot(normal, ray.direction))
    return SurfaceHit(
        "SURFACE",
        group.name,
        t * unit_scale(),
        face if face >= 0 else None,
        tuple((ray.origin + t * ray.direction).tolist()),
        facing > 0,
        math.degrees(math.acos(min(abs(facing), 1))),
        tuple(normal.tolist()),
        tuple(smooth.tolist()),
        (1 - u - v, u, v),
        uv,
        material,
        [],
    )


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
    # Only triangles in the narrowest cone round the points can block them.
    points = pick(points, tested)
    axis = unit(points[:, 0])
    spread = 2 * math.asin(min(float(length(unit(points) - axis[:, None]).max()) / 2, 1))
    narrow = UnitRay(light.name, beam.apex, axis).beam(spread)
    between = gather(world, narrow, light.occluders, light.name, limit)
    shadows = Shadows(beam, between, np.ones(len(between), bool))
    dark = where(shadows.blocked(points, soup, triangles[tested]))
    steps = pick(points, dark)
    starts = steps * np.maximum(beam.span(0 * steps, steps)[0], 0) * beam.starts_late
    first = first_hits(between.mesh, starts, steps, np.ones(len(dark)))
    for number, triangle in zip(tested[dark], first.triangle, strict=True):
        group = snapshot.group_at(int(world.placement_of(between.ids[triangle])))
        found[number] = LightAtPoint(light.name, "BLOCKED", group.name)
    return found
