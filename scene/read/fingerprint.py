"""A short digest of all that figures depend on. Names and selections are not part of it."""

import zlib
from collections.abc import Iterable

import bpy
import numpy as np
from bpy.types import Object

from ...core.lighting.light import Options
from ...core.numerics.arrays import position_keys
from ..common.units import unit_scale
from .layout import Layout
from .meshes import digest, read_array, readable, topology
from .shining import read_sources
from .sources import source_kind


def fingerprint(layout: Layout, sources: Iterable[Object] = ()) -> str:
    """`sources` adds cameras and Cone empties; every light is in it."""
    parts, digests = [], dict[bpy.types.Mesh, int]()
    for group in layout.groups:
        if group.mesh not in digests:
            with readable(group.mesh, group.holder) as mesh:
                positions = mesh.attributes.get("position")
                points = (
                    read_array(positions.data, "vector", np.float32, 3)
                    if len(mesh.vertices)
                    else np.empty(0)
                )
                digests[group.mesh] = digest(points) ^ topology(mesh)[1]
    about = [
        zlib.crc32(
            repr((digests[g.mesh], g.blocks_light, g.blocks_view, layout.traits(g))).encode()
        )
        for g in layout.groups
    ]
    placed = np.vstack([layout.matrices.reshape(-1, 16).T, np.array(about)[layout.group_of]])
    parts.append(np.sort(position_keys(placed)).tobytes())
    others = [item for item in sources if item.type != "LIGHT" and source_kind(item)]
    for chosen in (None, others):
        for source in read_sources(layout, chosen, Options(all_lights=True), [], True):
            beam = source.beam
            numbers = np.array(
                [beam.half_angle, source.blend, source.casts_shadows, *source.emitter]
            )
            parts.append(
                b"".join(a.tobytes() for a in (beam.apex, beam.to_local, beam.planes, numbers))
            )
    return f"{zlib.crc32(b''.join(sorted(parts))):08x} {unit_scale():g}"
