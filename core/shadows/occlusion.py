"""What has a clear line to a beam's apex?

Depths are compared in float64 with no bias, so nothing leaks under a wall. The one allowance is
for faces that coincide, as far as single precision can tell: they do not shade each other.
"""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ..casting.sweep import sweep
from ..casting.tile import Candidates, Tile
from ..casting.views import CUBE, Panorama, front_face
from ..meshes.soup import Soup
from ..numerics.arrays import (
    corners_of,
    divide,
    dot,
    doubled_normal,
    length,
    pick,
    unit,
    where,
)
from ..numerics.lazy import cached_property
from ..numerics.tolerances import CHAIN_ERROR, FORMULA_ERROR
from ..numerics.types import Indices, Mask, Values, Vectors
from ..solids.beam import Beam
from .hiders import Hiders, find_hiders
from .perspective import Perspective
from .settling import Settled, settle

# However flat the light's angle, faces farther apart along a ray than this share never coincide.
_WIDEST_TIE = 0.02
# Nor do faces at more than this angle, however tiny they are.
_STEEPEST = 3e-3
# Up to this half angle one view serves a beam; past it, the faces of a cube do.
_WIDEST_FRONT = math.radians(55)
# In a view at distance 1, a triangle this wide and high may hide much.
_LARGE = 0.04


def _coincide(first: Soup, these: Indices, second: Soup, those: Indices) -> Mask:
    """Whether one triangle of each pair lies in the plane of the other."""
    a, b = first.corners(these), second.corners(those)
    noise = first.noise(these, a) + second.noise(those, b)
    a = a + (first.apex - second.apex)[:, None]
    # Both ways round at once: (corners, coordinates, 2, n).
    plane = np.stack([a, b], axis=2)
    other, normal = plane[:, :, ::-1], unit(doubled_normal(plane))
    gap = np.abs(((other - plane[0]) * normal).sum(axis=1)).max(axis=0)
    size = length((other[1:] - other[0]).swapaxes(0, 1)).max(axis=0)
    allowed = np.minimum(dot(np.abs(normal), noise), _STEEPEST * size) + FORMULA_ERROR * length(
        plane[0]
    )
    return ((gap <= allowed) & normal.any(axis=0)).any(axis=0)


def hiders_among(soup: Soup, opaque: Indices, images: Vectors, points: Vectors) -> Hiders:
    """Of these triangles, for these points. `images` are the soup's vertices in the same space."""
    if soup.beam.starts_late:
        cap = soup.beam.near_cap
        opaque = opaque[(dot(cap, soup.corners(opaque).swapaxes(0, 1)) + cap[3] < 0).all(axis=0)]
    return find_hiders(corners_of(images, pick(soup.triangles, opaque)), points, 1 + _WIDEST_TIE)


@dataclass(frozen=True, eq=False)
class Shadows:
    beam: Beam
    soup: Soup
    # Which triangles of the soup block light.
    blocks: Mask
    # See NearSides.
    bodies: Indices | None = None
    # How many silhouettes, chords, cells and rays the work has taken.
    counters: Counter[str] = field(default_factory=Counter)

    @cached_property
    def perspective(self) -> Perspective:
        return Perspective(self.beam, self.soup.vertices)

    @cached_property
    def images(self) -> Vectors:
        """The soup's vertices, in a space where all rays leave the origin."""
        return self.perspective(self.soup.vertices)

    @cached_property
    def panorama(self) -> Panorama:
        angle = self.beam.half_angle
        if angle <= _WIDEST_FRONT:
            faces = [front_face(math.tan(angle))]
        elif angle <= math.pi / 2:
            faces = [side._replace(bottom=1 / math.tan(angle)) for side in CUBE[:4]] + CUBE[4:5]
        else:
            faces = CUBE
        frame = self.perspective.frame
        return Panorama(self.images, self.soup.triangles, frame, faces, cull=len(faces) > 1)

    def _ceiling(self, tile: Tile, points: Vectors) -> Values | None:
        """The inverse depth at which each ray enters a beam that starts late."""
        if not self.beam.starts_late:
            return None
        entries = self.perspective.entries(pick(points, tile.numbers))
        return divide(tile.scale, np.maximum(entries, 0), np.inf)

    @staticmethod
    def _sure_inverse_depth(pairs: Candidates, ceiling: Values | None) -> Values:
        return pairs.least if ceiling is None else pairs.least * (pairs.most < ceiling[pairs.ray])

    def tie(self, inverse_depth: Values, lit_soup: Soup | None = None) -> Values:
        """The share by which a coincident face can seem nearer, down to a glancing light."""
        noise = self.soup.most_noise + (self.soup if lit_soup is None else lit_soup).most_noise
        return np.minimum(100 * noise * inverse_depth + CHAIN_ERROR, _WIDEST_TIE)

    def wider_than(self, size: float) -> Mask:
        """The triangles that are, and higher too, in a view at distance 1."""
        found = np.zeros(len(self.soup), bool)
        for view in map(self.panorama.view, range(len(self.panorama.faces))):
            left, right, bottom, top, _ = view.bounds
            found[view.numbers(where(np.minimum(right - left, top - bottom) > size))] = True
        return found

    def _behind_large_faces(self) -> Mask:
        large = where(self.wider_than(_LARGE) & self.blocks)
        hiders = hiders_among(self.soup, large, self.images, self.images)
        if not len(hiders.sides):
            return np.zeros(len(self.soup), bool)
        a, b, c = pick(hiders.bits(self.images), self.soup.triangles)
        return a & b & c != 0

    @cached_property
    def settled(self) -> Settled:
        """Masks of the soup's triangles whose part in the beam is plainly lit, or plainly dark."""
        soup, panorama = self.soup, self.panorama
        lit, dark = np.zeros(len(soup), bool), self._behind_large_faces()
        whole = self.blocks & soup.inside if self.beam.starts_late else self.blocks
        is_circle = self.beam.is_round and len(panorama.faces) == 1
        radius = panorama.faces[0].right if is_circle else math.inf
        for view in map(panorama.view, range(len(panorama.faces))):
            found = settle(
                view, view.of_members(self.blocks), view.of_members(whole), radius, self.tie
            )
            lit[view.numbers(found.lit)] = dark[view.numbers(found.dark)] = True
        return Settled(lit, dark)

    @cached_property
    def exposed(self) -> Mask:
        """The occluders that are not hidden by others, and so can matter."""
        return self.blocks & ~self.settled.dark

    def blocked(self, points: Vectors, lit_soup: Soup, receivers: Indices) -> Mask:
        """Which `points` (3, n) are in shadow. Each lies on triangle receivers[k] of `lit_soup`."""
        result = np.zeros(points.shape[1], bool)
        if not len(result):
            return result
        own = receivers
        if lit_soup is not self.soup and len(self.soup):
            ids = pick(lit_soup.ids, receivers)
            own = np.minimum(self.soup.ids.searchsorted(ids), len(self.soup) - 1)
            own[pick(self.soup.ids, own) != ids] = -1
        images = self.perspective(points)
        if not (away := images.any(axis=0)).all():
            result[away] = self.blocked(points[:, away], lit_soup, receivers[away])
            return result

        self.counters["rays"] += len(result)

        def shade(tile: Tile) -> None:
            floor, ceiling = tile.scale.copy(), self._ceiling(tile, points)
            sure, itself = floor * (1 + self.tie(floor, lit_soup)), pick(own, tile.numbers)

            for pairs in tile.candidates(floor):
                other = pairs.triangle != pick(itself, pairs.ray)
                dark = other & (self._sure_inverse_depth(pairs, ceiling) > pick(sure, pairs.ray))
                floor[pick(pairs.ray, where(dark))] = np.inf
                pairs = pairs.subset(where(other & (pairs.most > pick(floor, pairs.ray))))
                if not len(pairs.ray):
                    continue
                ray, inverse_depth = pairs.ray, tile.inverse_depth(pairs)
                if ceiling is not None:
                    inverse_depth *= inverse_depth <= pick(ceiling, ray)
                floor[pick(ray, where(inverse_depth > pick(sure, ray)))] = np.inf
                if len(close := where(inverse_depth > pick(floor, ray))):
                    ray, occluder = pick(ray, close), pick(pairs.triangle, close)
                    these = pick(receivers, pick(tile.numbers, ray))
                    floor[ray[~_coincide(lit_soup, these, self.soup, occluder)]] = np.inf
            result[tile.numbers] = floor == np.inf

        sweep(self.panorama, images, shade, self.exposed)
        return result
