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
    where,
)
from ..numerics.types import Indices, Mask, Segments, Triangles
from .layers import border_edges
from .occlusion import Shadows


def _wound(shadows: Shadows, triangles: Indices) -> Triangles:
    """Turned to face one way as the source sees them, without those that are edge on."""
    numbers = pick(shadows.soup.triangles, triangles)
    corners = corners_of(shadows.images, numbers)
    facing = dot(doubled_normal(corners), corners[0])
    numbers[1:] = np.where(facing < 0, numbers[:0:-1], numbers[1:])
    return pick(numbers, where(facing != 0))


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
