"""The edge of a beam on triangles, as chords that keep the exact area inside it."""

import numpy as np

from ..meshes.soup import Soup
from ..numerics.arrays import length, pick, where
from ..numerics.tolerances import LEAST_RADIUS
from ..numerics.types import Indices, Mask, Places, Values, Vectors
from ..partition.bsp import Chords
from ..partition.polygons import places_of

# A point is drawn this share farther in than the beam's edge, to be clear of it.
_CLEAR = 1e-7


class Rim:
    """On these `triangles` of the soup. Chords stray by `tolerance` of the beam's radius."""

    def __init__(self, soup: Soup, triangles: Indices, tolerance: float) -> None:
        places, numbers = soup.on_edge(triangles)
        areas, centroids = soup.clipped_sizes
        # On an object far smaller than the beam, its own size sets the scale.
        placements = soup.world.placement_of(pick(soup.ids, soup.crossed))
        sizes = pick(np.sqrt(np.bincount(placements, areas)), placements) * 10

        def allowed(points: Vectors, owner: Indices) -> Values:
            radius = np.minimum(soup.beam.radius_at(points), pick(sizes, owner))
            return tolerance * np.maximum(radius, LEAST_RADIUS * length(points))

        polygons = soup.sections_of(numbers[pick(areas, numbers) > 0]).of_equal_area(allowed)
        corners = soup.corners(soup.crossed)
        self._corners = places_of(polygons.points, pick(corners, polygons.owner))
        self._ends = pick(self._corners, polygons.following)
        self._centres = places_of(centroids, corners)
        # The number among the crossed for each of the triangles, or -1.
        self._numbers, index = np.full(len(triangles), -1), np.zeros(len(areas), np.intp)
        self._numbers[places], index[numbers] = numbers, places
        rim = where(polygons.rim)
        self.chords = Chords(pick(index, polygons.owner), self._corners, self._ends).subset(rim)
        keys = self._bearings(polygons.owner, self._corners)
        self._order = keys.argsort()
        self._keys, self._owner = pick(keys, self._order), polygons.owner

    def _bearings(self, numbers: Indices, places: Places) -> Values:
        return 8 * numbers + np.angle(places - pick(self._centres, numbers))

    def contains(self, triangle: Indices, places: Places) -> Mask:
        """Whether each place is inside the chords, by the edge that it faces from the centre."""
        inside, numbers = np.ones(len(places), bool), pick(self._numbers, triangle)
        some = where(numbers >= 0)
        if len(some) and len(self._keys):
            numbers, places = pick(numbers, some), pick(places, some)
            first, stop = (
                self._owner.searchsorted(numbers),
                self._owner.searchsorted(numbers, "right"),
            )
            before = self._keys.searchsorted(self._bearings(numbers, places), "right") - 1
            edge = pick(self._order, np.where(before < first, stop - 1, before).clip(0))
            start = pick(self._corners, edge)
            inside[some] = ((pick(self._ends, edge) - start).conj() * (places - start)).imag >= 0
        return inside


def drawn_in(soup: Soup, triangles: Indices, points: Vectors) -> Vectors:
    """Move the points that lie between a rim's chords and its true curve back into the beam.

    Out there, the soup lacks the triangles that would shade them.
    """
    places, numbers = soup.on_edge(triangles)
    outside = where(~soup.beam.contains(pick(points, places)))
    if len(outside):
        places, starts = pick(places, outside), pick(soup.clipped_sizes.centroids, numbers[outside])
        steps = pick(points, places) - starts
        points[:, places] = starts + steps * (
            soup.beam.span(starts, steps).high.clip(0, 1) * (1 - _CLEAR)
        )
    return points
