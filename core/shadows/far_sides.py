"""Take the far sides of bodies out of a soup."""

from typing import NamedTuple

import numpy as np

from ..meshes.soup import Soup
from ..meshes.world import Shape
from ..numerics.arrays import (
    cross,
    dot,
    doubled_normal,
    join,
    length,
    pick,
    raise_to,
    sum_by,
    unit,
    where,
)
from ..numerics.memo import Memo, key_of
from ..numerics.tolerances import TURN_ERROR
from ..numerics.types import Indices, Mask
from .bodies import THINNEST, Bodies, find_bodies

# In triangles: the most for one shape and for all, and the share that must be in the beam.
_MOST_OF_ONE, _MOST_OF_ALL, _LEAST_SHARE = 80_000, 500_000, 0.25


class NearSides(NamedTuple):
    soup: Soup
    # For each of its triangles, a number that those of one placed body share, or -1.
    bodies: Indices


def _bodies(shapes: list[Shape], memo: Memo) -> list[Bodies]:
    keys = [key_of(shape.key, "bodies") for shape in shapes]
    found = {key: memo.get(key) for key in keys}
    if missing := {key: shape for key, shape in zip(keys, shapes, strict=True) if not found[key]}:
        for key, bodies in zip(missing, find_bodies(list(missing.values())), strict=True):
            found[key] = bodies
            memo.put(key, bodies)
    return [found[key] for key in keys]


def _thick_enough(soup: Soup) -> Mask:
    """The placements in which rounding cannot bring the two sides of a body together."""
    x, y, z = soup.world.matrices[:, :3, :3].transpose(2, 1, 0)
    sizes = np.ptp(soup.world.boxes, axis=1).max(axis=1)
    # The least stretch is at least this volume over that area.
    areas = length(np.array([length(cross(x, y)), length(cross(y, z)), length(cross(z, x))]))
    return THINNEST * sizes * np.abs(dot(cross(x, y), z)) > 2 * soup.placement_noise * areas


def _candidates(soup: Soup, occluders: Mask) -> Mask:
    """The placements that block all over, and whose shapes are worth searching."""
    world, beam = soup.world, soup.beam
    found = occluders & (soup.counts > 0) & (world.triangle_counts <= _MOST_OF_ONE)
    if beam.starts_late:
        cap = beam.near_cap
        found &= (dot(cap, world.corners - beam.apex[:, None, None]) + cap[3] < 0).all(axis=0)
    in_beam = pick(sum_by(world.shape_of, soup.counts * found, len(world.shapes)), world.shape_of)
    return found & (in_beam >= _LEAST_SHARE * world.triangle_counts) & _thick_enough(soup)


def _round_the_apex(soup: Soup, placement: int, numbers: Indices) -> Indices:
    """Those of a placement's bodies whose boxes hold it."""
    corners = soup.world.triangles_of(soup.world.ids_of(np.array([placement]))) - soup.apex[:, None]
    present, which = np.unique(numbers, return_inverse=True)
    reach = np.full((6, len(present)), -np.inf)
    for own, values in zip(reach, [*corners.max(axis=0), *-corners.min(axis=0)], strict=True):
        raise_to(own, which, values)
    return present[reach.min(axis=0) >= -soup.underfoot_reach[placement]]


def near_sides(soup: Soup, occluders: Mask, memo: Memo) -> NearSides:
    """Without the triangles that face away on the bodies of these placements."""
    world, placements = soup.world, where(_candidates(soup, occluders))
    present, which = np.unique(pick(world.shape_of, placements), return_inverse=True)
    sizes = np.array([world.shapes[number].triangles.shape[1] for number in present], np.intp)
    if not 0 < sizes.sum() <= _MOST_OF_ALL:
        return NearSides(soup, np.full(len(soup), -1, np.int32))
    found = _bodies([world.shapes[number] for number in present], memo)
    is_chosen, shifts = np.zeros(len(occluders), bool), np.zeros(len(occluders), np.intp)
    is_chosen[placements] = True
    shifts[placements] = pick(sizes.cumsum() - sizes, which) - pick(world.first_id, placements)
    own = placements.repeat(pick(soup.counts, placements))
    rows = pick(soup.ids, some := where(soup.among(is_chosen))) + pick(shifts, own)
    numbers, is_inverted = (pick(join(list(column)), rows) for column in zip(*found, strict=True))
    for number in where(pick(soup.holds_apex, placements)):
        around = _round_the_apex(soup, placements[number], found[which[number]].numbers)
        numbers[(own == placements[number]) & np.isin(numbers, around)] = -1
    corners = soup.corners(some)
    away = dot(unit(doubled_normal(corners)), unit(soup.beam.rays_to(corners[0])))
    bodies, is_near = np.full(len(soup), -1), np.ones(len(soup), bool)
    bodies[some] = np.where(numbers < 0, -1, numbers + (own << 32))
    is_near[some] = (numbers < 0) | (np.where(is_inverted, -away, away) < TURN_ERROR)
    return NearSides(soup.subset(near := where(is_near)), pick(bodies, near))
