"""Name the lamps that lie in a surface, which takes most of their light in a render."""

import math

import numpy as np

from ...core.casting.cast import first_hits
from ...core.casting.nearest import distances
from ...core.meshes.soup import gather
from ...core.numerics.arrays import corners_of, magnitude, pick, unit, where
from ...core.numerics.types import Mesh
from ...core.solids.beam import Beam
from ..common.errors import quoted
from ..common.notices import Kind, Notice
from ..read.layout import Layout
from ..read.snapshot import Snapshot
from ..read.sources import Source

# As close as single precision can place two things, as a share of their coordinates.
_TOUCHING = 1e-6
# A surface within this share of an area light's size covers it.
_COVERING = 0.01


def buried_lamps(layout: Layout, sources: list[Source], through_glass: bool) -> list[Notice]:
    lamps = [
        source
        for source in sources
        if source.kind != "SUN" and source.casts_shadows and not source.is_off
    ]
    gaps = [_TOUCHING * (1 + min(float(magnitude(lamp.beam.apex)), 100)) for lamp in lamps]
    # A luminaire is meant to give all that its table says.
    gaps = [
        max(gap, 0.49 * lamp.emitter.size * (lamp.kind == "POINT" and bool(lamp.web)))
        for gap, lamp in zip(gaps, lamps, strict=True)
    ]
    depths = [_COVERING * math.sqrt(math.prod(lamp.emitter.sides)) for lamp in lamps]
    balls = [
        Beam.of_point(lamp.beam.apex).within(float(2 * gap + depth))
        for lamp, gap, depth in zip(lamps, gaps, depths, strict=True)
    ]
    snapshot, found = Snapshot(layout, [], balls), {}
    for lamp, ball, gap, depth in zip(lamps, balls, gaps, depths, strict=True):
        light = snapshot.light(lamp, through_glass)
        soup = gather(snapshot.world, ball, light.occluders, lamp.name, np.inf)
        if not len(near := where(soup.opaque(light.occluders, light.passes))):
            continue
        mesh = Mesh(soup.mesh.vertices, pick(soup.mesh.triangles, near))
        ahead = -unit(lamp.item.matrix[:3, 2:3])
        touching = distances(np.zeros((3, len(near))), corners_of(*mesh)) < gap
        covering = first_hits(mesh, np.zeros((3, 1)), ahead, np.full(1, depth)).triangle
        if len(ids := soup.ids[near[[*where(touching), *covering[covering >= 0]]]]):
            found[lamp.name] = snapshot.group_at(int(snapshot.world.placement_of(ids)[0])).name
    return [
        Notice(
            Kind.CAUSE,
            f"{quoted(found)} lies in the surface of {quoted(found.values())}, which takes much of "
            "its light, as in a render. Move it just clear",
        )
    ] * bool(found)
