"""Notices on an answer of the Geometry method: where it departs from a render, or finds nothing."""

import math

import numpy as np

from ...core.casting.cast import first_hits
from ...core.casting.fan import fan_directions
from ...core.lighting.light import Light
from ...core.lighting.lighting import Lighting
from ...core.meshes.soup import gather
from ...core.numerics.arrays import pick, where
from ...core.numerics.types import Indices, Mesh
from ...core.solids.beam import Beam
from ..common.errors import quoted
from ..common.notices import Kind, Notice
from ..read.snapshot import Snapshot
from ..read.sources import Source
from ..rules.materials import GLASS

# A light is a point to what is more than five times its width away.
_LARGE = 0.2
_ENCLOSED = 0.75


def _unlike_cycles(snapshot: Snapshot, sources: list[Source], lighting: Lighting) -> list[Notice]:
    if not any(source.is_light for source in sources):
        return []
    layout, options = snapshot.layout, lighting.options
    distances = [
        1 if s.kind == "SUN" else lighting.distances.get(k, math.inf) for k, s in enumerate(sources)
    ]
    large = [
        s.name for s, far in zip(sources, distances, strict=True) if s.emitter.size > _LARGE * far
    ]
    passing = GLASS * options.through_glass
    partly_clear = [
        group.name
        for group in snapshot.groups
        if group.blocks_light
        and options.shadows
        and any(
            traits.partly_clear and not traits.clear & passing for traits in layout.traits(group)
        )
    ]
    causes = {
        "the size of": large,
        "the nodes of": [source.name for source in sources if source.emitter.has_nodes],
        "the alpha of": partly_clear,
        "the glow of": [
            g.name for g in layout.groups if g.renders and any(t.emits for t in layout.traits(g))
        ],
    }
    found = "; ".join(f"{cause} {quoted(names, 2)}" for cause, names in causes.items() if names)
    return [
        Notice(Kind.ROUGH, f"A render differs for {found}. The Cycles method takes that in")
    ] * bool(found)


def _enclosure(snapshot: Snapshot, light: Light, lit_slots: Indices) -> str | None:
    """The object round a light that keeps it from all other targets."""
    world, apex = snapshot.world, light.beam.apex[:, None]
    lit = {*snapshot.slot_targets[lit_slots[:1]], *snapshot.slot_targets[lit_slots[-1:]]}
    if len(lit) > 1 or len(lit) == len(snapshot.targets) or light.beam.is_parallel:
        return None
    corners = world.corners - apex[..., None]
    around = light.occluders & ((corners.min(axis=1) < 0) & (corners.max(axis=1) > 0)).all(axis=0)
    asked = where(world.first_slot >= 0)
    for placement in where(around)[:4]:
        owner = snapshot.group_at(placement).owner
        if any(list(snapshot.targets)[number] != owner for number in lit):
            continue
        only = np.arange(len(around)) == placement
        soup = gather(world, Beam.of_point(apex[:, 0]), only, light.name, np.inf)
        mesh = Mesh(soup.vertices, soup.triangles[:, soup.opaque(only, light.passes)])
        aims = pick(corners, asked[asked != placement][:64]).reshape(3, -1)
        aims, everywhere = aims[:, aims.any(axis=0)], fan_directions(np.eye(3)[2], math.pi, 128)
        t = first_hits(
            mesh,
            np.zeros((3, 1)),
            np.hstack([everywhere, aims]),
            np.full(128 + aims.shape[1], np.inf),
        ).t
        if len(t) > 128 and min(np.isfinite(t[:128]).mean(), (t[128:] < 0.999).mean()) >= _ENCLOSED:
            return str(owner.name)
    return None


def departures(snapshot: Snapshot, sources: list[Source], lighting: Lighting) -> list[Notice]:
    notices = []
    for light, slots in zip(lighting.lights, lighting.lit_slots, strict=True):
        if name := _enclosure(snapshot, light, slots):
            notices.append(
                Notice(
                    Kind.CAUSE,
                    f'"{light.name}" is shut in by "{name}". Turn off its Shadow visibility, or '
                    "use Through Glass",
                )
            )
    if lighting.sampled:
        notices.append(
            Notice(
                Kind.ROUGH,
                f"The shadows of {quoted(lighting.sampled)} have too many edges to follow, so they "
                "were sampled. Raise Resolution for more",
            )
        )
    return notices + _unlike_cycles(snapshot, sources, lighting)
