"""The scene as the preview has last read it. It holds nothing of Blender's, so it can be kept."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.lighting.light import Light, Options
from ...core.meshes.world import World
from ...core.numerics.types import Array, Mask, Vector, Vectors
from ...core.solids.beam import Beam
from ..choosing.held import follow_selection, held_sources, held_targets
from ..common.errors import Words, quoted
from ..common.palette import Style
from ..common.units import unit_scale
from ..queries.painting import shown_style
from ..queries.planes import eyes_in, solid_placements
from ..read.layout import Layout
from ..read.mesh_cache import MeshCache
from ..read.shining import read_sources, untrue_scale, with_hoods
from ..read.snapshot import Snapshot
from ..read.sources import Source, words_for
from ..read.targets import visible_surfaces, without_planes
from ..rules.planes import is_plane, plane_settings
from ..rules.visibility import in_no_viewport
from .picture import Placed, placed_in

# A scene of fewer faces is read whole, so that a moving beam brings in nothing new.
_READ_WHOLE = 1_000_000
# The GPU's origin moves in steps of this length, to stay near the scene but seldom change.
_ORIGIN_STEP = 64


class Request(NamedTuple):
    options: Options
    style: Style
    targets: str


def _state_of(placed: Placed) -> list[object]:
    world = placed.world
    arrays: list[Array] = [world.shape_of, world.matrices, world.first_slot, *placed[1:]]
    return [world.shapes, [array.tobytes() for array in arrays]]


@dataclass(frozen=True, eq=False)
class Stage:
    options: Options
    style: Style
    # The same object for as long as nothing in it changes.
    placed: Placed
    lights: list[Light]
    words: Words
    # What the legend must say of the picture.
    notes: list[str]
    # What work planes are trimmed by: the solid placements, the lamps and cameras, and a metre.
    trimming: tuple[Mask, Vectors, float] | None

    @property
    def world(self) -> World:
        return self.placed.world

    @cached_property
    def origin(self) -> Vector:
        middle = np.median(self.world.corners.mean(axis=1), axis=1)
        return np.rint(middle / _ORIGIN_STEP) * _ORIGIN_STEP

    @cached_property
    def keys(self) -> list[bytes]:
        """For each light, equal for as long as its regions in this world are."""
        rules = repr([self.options.shadows, self.options.front_only, self.options.resolution])
        return [
            b"".join(
                [
                    one.beam.key,
                    f"{rules}{one.passes}".encode(),
                    one.receivers.data,
                    one.occluders.data,
                ]
            )
            for one in self.lights
        ]

    @cached_property
    def looks(self) -> list[tuple[object, ...]]:
        """For each light, equal for as long as it is drawn the same."""
        if self.style.display not in ("IRRADIANCE", "DENSITY"):
            return [(key,) for key in self.keys]
        pairs = zip(self.keys, self.lights, strict=True)
        return [(key, one.glow_key) for key, one in pairs]

    def looks_like(self, other: "Stage") -> bool:
        ours, theirs = ((one.options, one.style, one.looks, one.notes) for one in (self, other))
        return self.placed is other.placed and ours == theirs


def _notes(sources: list[Source], options: Options, style: Style) -> list[str]:
    bare = [one.name for one in sources if not (one.casts_shadows or one.is_off)]
    notes = {
        "Shadows are off": not options.shadows,
        f"No shadows from {quoted(bare, 2)}": options.shadows and bare,
        "By Geometry, not by Cycles": options.method == "CYCLES",
        "Light by Blender units": style.display == "IRRADIANCE" and untrue_scale(sources),
    }
    return [text for text, applies in notes.items() if applies]


def read_stage(layout: Layout, cache: MeshCache, request: Request, last: Stage | None) -> Stage:
    follow_selection()
    options = request.options
    sources = read_sources(layout, held_sources(), options, [], False)
    notes = _notes(sources, options, shown_style(request.style, sources))
    sources, options = with_hoods(sources, options)
    with in_no_viewport():
        objects = held_targets(request.targets)
        if request.targets == "VISIBLE" or (request.targets == "SELECTED" and not objects):
            objects = without_planes(visible_surfaces())
    beams = [
        source.beam
        for source in sources
        if options.shadows and (source.casts_shadows or source.lens)
    ]
    faces = np.array([group.face_count for group in layout.groups], np.intp)
    if faces[layout.group_of].sum() < _READ_WHOLE:
        beams = [Beam.of_point((0, 0, 0))]
    snapshot = Snapshot(
        layout, objects, beams, all_surfaces=True, cache=cache, many_beams=len(sources) > 3
    )
    placed = placed_in(snapshot)
    if last and _state_of(placed) == _state_of(last.placed):
        placed = last.placed
    style = shown_style(request.style._replace(coverage="ANY"), sources)
    lights = [snapshot.light(source, options.through_glass) for source in sources]
    words = words_for(source.kind for source in sources)
    trimming = None
    if planes := list(filter(is_plane, objects)):
        trimming = solid_placements(snapshot), eyes_in(layout), 1 / unit_scale()
        is_reduced = any(plane_settings(item).maintenance != 1 for item in planes)
        notes += ["Without the maintenance factor"] * (is_reduced and style.display == "IRRADIANCE")
    return Stage(options, style, placed, lights, words, notes, trimming)
