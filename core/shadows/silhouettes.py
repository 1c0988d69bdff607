"""The edges that cast the borders of shadows."""

import numpy as np

from ..intersect.triangle_plane import level_lines
from ..numerics.arrays import (
    corners_of,
    dot,
    doubled_normal,
    edge_keys,
    join,
    pick,
    position_keys,
    transform,
    where,
)
from ..numerics.types import Indices, Mask, Segments, Triangles
from .layers import border_edges, on_border
from .occlusion import Shadows

# Two axes across a pole that no edge of a scene is likely to point at.
_ASKEW = np.array([[1, 0.3571, -0.2113], [0.1931, 1, 0.4729]])


def _wound(shadows: Shadows, triangles: Indices) -> Triangles:
    """Turned to face one way as the source sees them, without those that are edge on."""
    numbers = pick(shadows.soup.triangles, triangles)
    corners = corners_of(shadows.images, numbers)
    facing = dot(doubled_normal(corners), corners[0])
    numbers[1:] = np.where(facing < 0, numbers[:0:-1], numbers[1:])
    return pick(numbers, where(facing != 0))


def plain_vertices(shadows: Shadows, triangles: Indices) -> Mask:
    """Those that these triangles go round just once, so that no two of them overlap there."""
    numbers, count = _wound(shadows, triangles), shadows.images.shape[1]
    x, y = pick(transform(_ASKEW, shadows.images), numbers)
    # Going round a vertex, its edges turn past the way to the pole once in each round.
    turns = x * np.roll(y, -1, axis=0) > y * np.roll(x, -1, axis=0)
    back = x * np.roll(y, -1, axis=0) < y * np.roll(x, -1, axis=0)
    rounds = np.bincount(numbers[~turns & np.roll(back, 1, axis=0)], minlength=count)
    return (rounds == 1) & ~on_border(numbers, count)


def silhouettes(shadows: Shadows, occluders: Mask) -> Segments:
    """The edges that have more of the `occluders` on one side than the other, from the source.

    Open borders are among them, and so is the line where a near cap cuts a surface.
    """
    soup, (lit, dark) = shadows.soup, shadows.settled
    loose, cut = np.ones(soup.vertices.shape[1], bool), occluders & ~soup.inside
    if (settled := lit | dark).any():
        # An edge between settled triangles is no silhouette, or is hidden.
        loose[:] = False
        loose[pick(soup.triangles, where(occluders & ~settled)).ravel()] = True
        a, b, c = pick(loose, soup.triangles)
        occluders = occluders & ((a & (b | c)) | (b & c))
    edges = border_edges(_wound(shadows, where(occluders)), len(loose))
    ends = _uncancelled(
        corners_of(soup.vertices, pick(edges, where(np.all(pick(loose, edges), axis=0))))
    )
    if not shadows.beam.starts_late:
        return ends
    cap, corners = shadows.beam.near_cap, soup.corners(where(cut))
    return join([ends, level_lines(corners, dot(cap, corners.swapaxes(0, 1)) + cap[3]).ends])


def _uncancelled(edges: Segments) -> Segments:
    """Once each, without those that another runs back along. Split meshes match by position."""
    start, end = (position_keys(points) for points in edges)
    keys = edge_keys(start, end)
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    left = np.bincount(which, np.where(start < end, 1, -1), len(first)) != 0
    return pick(edges, np.sort(first[left]))
