"""Points at which to look for light on faces whose middle is in shadow.

Every round patch of the promised width, as seen from the light, holds one of them.
"""

import math
from typing import NamedTuple

import numpy as np

from ..casting.views import Face, View
from ..meshes.soup import Soup
from ..numerics.arrays import (
    blend,
    cross,
    dot,
    expand,
    inverse,
    join,
    join_columns,
    length,
    pick,
    sum_by,
    transform,
    where,
)
from ..numerics.parallel import map_chunks
from ..numerics.types import Array, Bounds, Indices
from .occlusion import Shadows

# A disc holds a point of a square lattice once it is sqrt(2) spacings wide; this leaves a reserve.
_SPACINGS_IN_A_PATCH = 1.5
# Irrational, so that no row or diagonal of the lattice follows the edges of a tidy scene.
_OFFSETS = (math.sqrt(2) - 1, math.pi - 2.5)
# A triangle that would need more than the square of this many points of its own gets the lattice.
_MOST_PARTS = 8
# A point for a corner is moved this share of the way to the triangle's centroid.
_CORNER_INSET = 0.03
_BUSIEST_VERTEX = 16
# In radians: a lit strip this thin along an edge is taken for single-precision error.
_EDGE_MARGIN = 1e-6


class Points(NamedTuple):
    places: Array
    # The triangle of the soup that each is on.
    carriers: Indices

    def subset(self, index: Indices) -> "Points":
        return Points(pick(self.places, index), pick(self.carriers, index))


def _at_corners(soup: Soup, dark: Array, lit: Array) -> Points:
    """The corners of the dark triangles that border on lit ones, where light most likely spills."""
    bright = np.zeros(soup.vertices.shape[1], bool)
    bright[pick(soup.triangles, lit).astype(np.intp)] = True
    dark = pick(dark, where(np.any(pick(bright, pick(soup.triangles, dark)), axis=0)))
    # The hub of a fan borders on everything, and so tells nothing.
    vertices = pick(soup.triangles, dark)
    bright &= np.bincount(vertices.ravel(), minlength=len(bright)) <= _BUSIEST_VERTEX
    dark = pick(dark, where(np.any(pick(bright, vertices), axis=0)))
    corners = soup.corners(dark)
    places = np.hstack(list(corners + _CORNER_INSET * (corners.mean(axis=0) - corners)))
    return Points(places, np.tile(dark, 3)).subset(where(soup.beam.contains(places)))


class _Plan(NamedTuple):
    """How to search some triangles of a view. Weights are barycentric, as they appear in it."""

    members: Indices
    inradius: Array
    # The centres of the discs that fit fill the triangle shrunk by `shrink` about its incentre.
    incentre: Array
    shrink: Array
    # Split that into parts * parts like triangles, and each is within reach of its own centroid.
    parts: Array
    depths: Array


def _plan(view: View, soup: Soup, members: Indices, radius: float) -> _Plan:
    parts = map_chunks(lambda part: _plan_some(view, soup, members[part], radius), len(members))
    return join_columns(parts)


def _plan_some(view: View, soup: Soup, members: Indices, radius: float) -> _Plan:
    x, y, depths = view.corners(members).swapaxes(0, 1)
    with np.errstate(all="ignore"):
        x, y = x / depths, y / depths
        across, up = (a[[1, 2, 0]] - a[[2, 0, 1]] for a in (x, y))
        squares = across * across + up * up
        lengths = np.sqrt(squares)
        perimeter = lengths.sum(axis=0)
        inradius = np.abs(across[0] * up[1] - across[1] * up[0]) / (perimeter + 1e-300)
        incentre, shrink = lengths / perimeter, 1 - radius / inradius
        # Two thirds of the longest median.
        reach = np.sqrt(2 * squares.sum(axis=0) - 3 * squares.min(axis=0)) / 3
        parts = np.where(shrink < 0, 0, np.ceil(shrink * reach / radius).clip(1))
        # The triangle's own centroid, which is dark, may be in every disc already.
        shift = (1 - shrink) * incentre - depths / depths.sum(axis=0)
        x, y = (shrink * a + dot(shift, a) for a in (x, y))
        tried = ((x * x + y * y).max(axis=0) < radius**2) & pick(soup.inside, view.numbers(members))
    endless = pick(view.bounds[4], members) == np.inf
    inradius[endless], parts[tried], parts[endless] = np.inf, 0, np.inf
    return _Plan(members, inradius, incentre, shrink, parts, depths)


def _aim(view: View, soup: Soup, plan: _Plan, chosen: Indices) -> Points:
    """The points that the plan gives the `chosen` ones of its triangles."""
    chosen = where(chosen & (plan.parts > 0))
    parts = pick(plan.parts, chosen).astype(np.intp)
    owner, step = expand(np.zeros_like(parts), parts * parts)
    own, parts = pick(chosen, owner), pick(parts, owner)
    u, v = ((place + 1 / 3) / parts for place in np.divmod(step, parts))
    u, v = np.where(u + v > 1, (1 - u, 1 - v), (u, v))
    shrink = pick(plan.shrink, own)
    weights = shrink * np.array([1 - u - v, u, v]) + (1 - shrink) * pick(plan.incentre, own)
    weights /= pick(plan.depths, own)
    carriers = view.numbers(pick(plan.members, own))
    places, good = (
        blend(weights / weights.sum(axis=0), soup.corners(carriers)),
        soup.inside[carriers],
    )
    good[~good] = soup.beam.contains(places[:, ~good])
    return Points(places, carriers).subset(where(good))


def _by_size(
    views: list[View], soup: Soup, dark: Array, radius: float
) -> tuple[list[Points], list[Array]]:
    """Points for small faces of one triangle; and for each view, triangles that need the lattice.

    Triangles can cover a disc only if their inradii add up to its radius (Kadets, 2005), so a
    face that looks smaller than that needs neither.
    """
    members = [where(view.of_members(dark)) for view in views]
    slots = [pick(soup.slots, v.numbers(some)) for v, some in zip(views, members, strict=True)]

    def wide_enough(radii: list[Array]) -> list[Array]:
        totals = sum_by(join(slots), join(radii), soup.world.slot_count)
        return [where(pick(totals, own) >= radius) for own in slots]

    boxes = (pick(view.bounds[:4], some) for view, some in zip(views, members, strict=True))
    rough = wide_enough([np.minimum(b[1] - b[0], b[3] - b[2]) / 2 for b in boxes])
    members, slots = ([pick(a, k) for a, k in zip(c, rough, strict=True)] for c in (members, slots))
    sharing, radii, points = np.bincount(join(slots), minlength=soup.world.slot_count), [], []
    for view, some, own in zip(views, members, slots, strict=True):
        plan, face = _plan(view, soup, some, radius), view.face
        aimed = (pick(sharing, own) == 1) & (plan.parts <= _MOST_PARTS)
        # A ray of the lattice serves every layer, so past this many points it is the cheaper way.
        area = (face.right - face.left) * (face.top - face.bottom)
        if (plan.parts[aimed] ** 2).sum() > area / (2 * radius) ** 2:
            aimed &= plan.parts == 0
        points.append(_aim(view, soup, plan, aimed))
        radii.append(np.where(aimed, 0, plan.inradius))
    return points, [pick(some, k) for some, k in zip(members, wide_enough(radii), strict=True)]


def _lattice(bounds: Bounds, face: Face, spacing: float) -> Array:
    """Directions (3, n) through the lattice points that lie in any of these boxes on the face."""
    origin = np.array([face.left, face.bottom]) + np.array(_OFFSETS) * spacing
    sizes = (np.array([face.right, face.top]) - origin) // spacing + 1
    steps = np.ceil((bounds[:4].reshape(2, 2, -1) - origin[:, None, None]) / spacing)
    steps = steps.clip(0, sizes[:, None, None]).astype(np.intp)
    first = steps[:, 0].min(axis=1)
    (left, right), (bottom, top) = steps - first[:, None, None]
    width = right.max() + 1
    cells = width * (top.max() + 1)
    opens = np.bincount(join([bottom * width + left, top * width + right]), minlength=cells)
    closes = np.bincount(join([bottom * width + right, top * width + left]), minlength=cells)
    rows, columns = ((opens - closes).reshape(-1, width).cumsum(0).cumsum(1) > 0).nonzero()
    x, y = origin + first * spacing
    directions = np.full((3, len(rows)), float(face.sign))
    directions[face.axes[0]], directions[face.axes[1]] = x + columns * spacing, y + rows * spacing
    return directions


def _on_lattice(shadows: Shadows, unsearched: list[Array], patch: float) -> Points:
    soup, beam, panorama = shadows.soup, shadows.soup.beam, shadows.panorama
    wanted, rays = np.zeros(len(soup), bool), []
    for number, some in enumerate(unsearched):
        if len(some):
            view = panorama.view(number)
            wanted[view.numbers(some)] = True
            rays.append(_lattice(pick(view.bounds, some), view.face, patch / _SPACINGS_IN_A_PATCH))
    x, y, z = local = join(rays)
    if beam.is_round:
        local = pick(local, where(x * x + y * y <= (math.tan(beam.half_angle) * z) ** 2))
    found = Points(*shadows.first_crossings(transform(inverse(panorama.frame), local), wanted))
    # A face that merely borders on the light is not lit.
    corners, good = soup.corners(found.carriers), beam.contains(found.places)
    margin = min(_EDGE_MARGIN, patch / 100) * length(found.places)
    for k in range(3):
        normal = cross(corners[k], corners[k - 1] - corners[k])
        good &= np.abs(dot(found.places, normal)) > margin * length(normal)
    return found.subset(where(good))


def search_points(shadows: Shadows, dark: Array, lit: Array, resolution: int) -> Points:
    """For the `dark` triangles of the soup, beside which the `lit` ones lie."""
    soup, panorama = shadows.soup, shadows.panorama
    # The angle across the smallest patch that must be found: 2/resolution of the beam's.
    patch = 4 * min(soup.beam.half_angle, math.pi / 2) / resolution
    views = [panorama.view(number) for number in range(len(panorama.faces))]
    marked = np.zeros(len(soup), bool)
    marked[dark] = True
    points, unsearched = _by_size(views, soup, marked, 0.49 * patch)
    if any(map(len, unsearched)):
        points.append(_on_lattice(shadows, unsearched, patch))
    return join_columns([*points, _at_corners(soup, dark, lit)])
