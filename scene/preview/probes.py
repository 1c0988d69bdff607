"""The rays, hits, normals and spans that the viewport draws for probes."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from bpy.types import Object

from ...core.casting.cast import AllHits
from ...core.numerics.arrays import doubled_normal, length, unit
from ...core.numerics.types import Array
from ..common.guard import limited
from ..common.palette import color
from ..common.units import length_text, unit_scale
from ..queries.probing import cast_probe, spans_of, spot_volumes, surfaces_of, volume_meshes
from ..read.layout import Layout
from ..read.mesh_cache import MeshCache
from ..read.rays import read_rays
from ..read.snapshot import Snapshot
from ..read.volumes import convex_volumes
from .picture import Label, Marks, Picture

# A normal is drawn this share as long as the way to its hit.
_NORMAL_LENGTH = 0.15
_MOST_LABELS = 8


class ProbePreview:
    """Remembers each ray's hits, which hold until the ray or what lies near it changes."""

    def __init__(self) -> None:
        self._state: list[object] = []
        self._casts: list[tuple[AllHits, Array]] = []

    def picture(
        self, layout: Layout, cache: MeshCache, probes: list[Object], settings: Any
    ) -> Picture:
        """`settings` are the sidebar's."""
        picture, all_hits, volumes = Picture(), settings.all_hits, settings.volumes
        if not probes:
            return picture
        rays, hollow = read_rays(probes, layout.depsgraph), volume_meshes(volumes)
        snapshot = Snapshot(
            layout,
            [],
            [ray.beam() for ray in rays],
            all_surfaces=True,
            cache=cache,
            many_beams=True,
        )
        world = snapshot.world
        arrays = [world.shape_of, world.matrices, surfaces_of(snapshot, hollow)]
        arrays += [array for ray in rays for array in ray[1:]]
        state: list[object] = [all_hits, world.shapes, [array.tobytes() for array in arrays]]
        if state != self._state:
            with limited() as limit:
                casts = [cast_probe(snapshot, ray, hollow, all_hits, limit) for ray in rays]
            self._casts = [(h, unit(doubled_normal(soup.corners(h.triangle)))) for soup, h in casts]
            self._state = state
        solids = spot_volumes(layout, settings.max_distance)
        solids += convex_volumes(layout, hollow, cache, [])
        for item, ray, (hits, normals) in zip(probes, rays, self._casts, strict=True):
            # A ray that nothing stops is drawn out past everything in the scene.
            far = 2 * length((layout.matrices[layout.placed, :3, 3] - ray.origin).T).max(initial=50)
            end = hits.t[0] if len(hits.t) and not all_hits else hits.t.max(initial=far)
            spans = [(s.distance, s.exit) for s in spans_of(ray, solids, hits, all_hits)]
            stretches = np.minimum(np.ravel(spans) / unit_scale(), end)
            points = hits.t[:, None] * ray.direction
            tips = points + normals.T * (_NORMAL_LENGTH * hits.t[:, None])
            for kind, places, name, size in (
                ("LINES", stretches[:, None] * ray.direction, "overlap", 7),
                ("LINES", np.array([0 * ray.direction, end * ray.direction]), "probe", 2.5),
                ("LINES", np.hstack([points, tips]).reshape(-1, 3), "outline", 2),
                ("POINTS", points, "probe", 10),
            ):
                if len(places):
                    picture.marks.append(
                        Marks(item.session_uid, kind, ray.origin, places, color(name), size)
                    )
            name = item.name if len(hits.t) else f"{item.name}: no hit"
            picture.labels.append(Label(ray.origin, name, item.session_uid))
            for point, t in zip(points[:_MOST_LABELS], hits.t, strict=False):
                text = length_text(float(t) * unit_scale())
                picture.labels.append(Label(ray.origin + point, text, item.session_uid))
        return picture


def hit_picture(hits: Iterable[tuple[Iterable[float], str]]) -> Picture:
    """A mark at each position, with its text."""
    picture = Picture()
    for position, text in hits:
        place = np.array(position)
        picture.marks.append(Marks(0, "POINTS", place, np.zeros((1, 3)), color("probe"), 10))
        picture.labels.append(Label(place, text))
    return picture
