"""Notices on an answer of the Geometry method: where it departs from a render, or finds nothing."""

import math
from collections import defaultdict
from functools import partial

import numpy as np

from ...core.casting.cast import first_hits
from ...core.casting.fan import fan_directions
from ...core.lighting.light import Light
from ...core.lighting.lighting import Lighting
from ...core.meshes.soup import gather
from ...core.meshes.world import World
from ...core.numerics.arrays import length, pick, where
from ...core.numerics.memo import Memo, key_of
from ...core.numerics.types import Indices, Mesh
from ...core.solids.beam import Beam
from ..common.errors import quoted
from ..common.notices import Kind, Notice
from ..read.snapshot import Snapshot
from ..read.sources import Source
from ..rules.materials import GLASS

# A light is a point to what is more than five times its width away.
_LARGE = 0.2
# As a point, a flat light is a quarter too bright at its own width away, and worse nearer.
_WIDE = 1.0
_ENCLOSED, _MOST_ENCLOSURES = 0.75, 4
_EVERYWHERE = fan_directions(np.eye(3)[2], math.pi, 128)


def too_bright(sources: list[Source], distances: dict[int, float]) -> list[Notice]:
    """`distances` are from the sources, by their numbers, to the nearest place that each lights."""
    wide = [
        source.name
        for number, source in enumerate(sources)
        if source.kind == "AREA" and source.emitter.size > _WIDE * distances.get(number, math.inf)
    ]
    text = (
        f"Levels near {quoted(wide)} are too high, as a wide light is taken for a point. Set "
        "Method to Cycles"
    )
    return [Notice(Kind.UNTRUE, text)] * bool(wide)


def _unlike_cycles(snapshot: Snapshot, sources: list[Source], lighting: Lighting) -> list[Notice]:
    if not any(source.is_light for source in sources):
        return []
    layout, options = snapshot.layout, lighting.options
    distances = [
        1 if s.kind == "SUN" else lighting.distances.get(k, math.inf) for k, s in enumerate(sources)
    ]
    large = [
        s.name
        for s, far in zip(sources, distances, strict=True)
        if s.emitter.size > _LARGE * far and not s.is_off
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
    glowing = (
        g.name for g in layout.groups if g.renders and any(t.emits for t in layout.traits(g))
    )
    causes = {
        "the soft shadows of": large,
        "the nodes of": [source.name for source in sources if source.emitter.has_nodes],
        "the light that passes": partly_clear,
        "the glow of": list(glowing),
    }
    found = "; ".join(f"{cause} {quoted(names, 2)}" for cause, names in causes.items() if names)
    text = f"Left out, unlike in a render: {found}. The Cycles method takes that in"
    return [Notice(Kind.ROUGH, text)] * bool(found)


def _shuts_in(world: World, light: Light, placement: int, others: Indices) -> bool:
    """Whether it is nearly all round the light, and keeps that from one of the `others`."""
    apex, only = light.beam.apex, np.arange(len(world.shape_of)) == placement
    soup = gather(world, Beam.of_point(apex), only, light.name, np.inf)
    mesh = Mesh(soup.vertices, soup.triangles[:, soup.opaque(only, light.passes)])
    aims = pick(world.corners, others).reshape(3, -1) - apex[:, None]
    ways = np.hstack([_EVERYWHERE, np.where(aims.any(axis=0), aims, 1)])
    t = first_hits(mesh, np.zeros((3, 1)), ways, np.full(ways.shape[1], np.inf)).t
    everywhere, aimed = np.split(t, [_EVERYWHERE.shape[1]])
    shut_off = (aimed < 0.999).reshape(8, -1).mean(axis=0).max()
    return bool(min(np.isfinite(everywhere).mean(), shut_off) >= _ENCLOSED)


def _enclosure(snapshot: Snapshot, light: Light, lit_slots: Indices, memo: Memo) -> str | None:
    """The object round a light that keeps it from one of the other targets."""
    world, apex, targets = snapshot.world, light.beam.apex[:, None], list(snapshot.targets)
    is_dark = np.bincount(pick(snapshot.slot_targets, lit_slots), minlength=len(targets)) == 0
    if light.beam.is_parallel or not is_dark.any():
        return None
    corners = world.corners - apex[..., None]
    around = light.occluders & ((corners.min(axis=1) < 0) & (corners.max(axis=1) > 0)).all(axis=0)
    around &= np.array([not group.hood_of for group in snapshot.groups], bool)[snapshot.group_of]
    asked = where((world.first_slot >= 0) & light.receivers)
    numbers = pick(snapshot.slot_targets, pick(world.first_slot, asked))
    # One placement speaks for each dark target.
    numbers, first = np.unique(numbers, return_index=True)
    asked, numbers = asked[first][is_dark[numbers]], numbers[is_dark[numbers]]
    smallest_first = where(around)[length(np.ptp(corners[..., around], axis=1)).argsort()]
    for placement in smallest_first[:_MOST_ENCLOSURES]:
        owner = snapshot.group_at(placement).owner
        others = asked[numbers != (targets.index(owner) if owner in snapshot.targets else -1)]
        # What is inside with the light is dark for some other reason.
        low, high = corners[..., placement].min(axis=1), corners[..., placement].max(axis=1)
        middles = pick(corners, others).mean(axis=1).T
        if not len(others := others[((middles < low) | (middles > high)).any(axis=1)]):
            continue
        key = key_of(world.key, apex, light.passes, placement, others)
        if memo.recall(key, partial(_shuts_in, world, light, placement, others)):
            return str(owner.name)
    return None


def departures(snapshot: Snapshot, sources: list[Source], lighting: Lighting) -> list[Notice]:
    shut_in: dict[str, list[str]] = defaultdict(list)
    for light, slots in zip(lighting.lights, lighting.lit_slots, strict=True):
        if name := _enclosure(snapshot, light, slots, lighting.memo):
            shut_in[name].append(light.name)
    notices = [
        Notice(
            Kind.CAUSE,
            f'{quoted(lights)} is shut in by "{name}". Turn off its Shadow visibility, or use '
            "Through Glass",
        )
        for name, lights in shut_in.items()
    ]
    if lighting.sampled:
        notices.append(
            Notice(
                Kind.ROUGH,
                f"The shadows of {quoted(lighting.sampled)} have too many edges to follow, so they "
                "were sampled. Raise Resolution for more",
            )
        )
    return notices + _unlike_cycles(snapshot, sources, lighting)
