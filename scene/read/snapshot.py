"""Read what the beams can touch into the core's World, once."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ...core.lighting.light import Light
from ...core.meshes.world import Shape, World
from ...core.numerics.arrays import join, pick, runs, where
from ...core.numerics.types import Array, Indices, Mask, Mesh
from ...core.solids.beam import Beam
from ..common.errors import counted, quoted
from ..common.notices import Kind, Notice
from ..rules.materials import GLASS, PASSES_LIGHT, PASSES_VIEW
from .base_faces import Trace, trace_faces
from .layout import Group, Layout
from .mesh_cache import MeshCache
from .meshes import face_count
from .sources import Source


@dataclass(eq=False)
class Target:
    """An object that was asked about. It has a slot for each base face, then one for all else."""

    object: Object
    first_slot: int
    face_count: int
    # Base faces that cannot be answered, for their NaN or infinite vertices.
    skipped: Mask
    # Where faces were matched by distance: the face whose answer each takes.
    stand_in: Indices | None = None

    @property
    def slots(self) -> slice:
        return slice(self.first_slot, self.first_slot + self.face_count + 1)

    def on_faces(self, values: Array) -> Array:
        """The base faces' part of an answer for all slots."""
        own = values[self.slots][:-1]
        return own if self.stand_in is None else own[self.stand_in]


class Scope(Enum):
    """Which faces of an object are asked about, and how finely."""

    # What stems from its base faces, by base face.
    BASE_FACES = auto()
    # Also its instances, and the faces that modifiers add.
    ALL_FACES = auto()
    # All of those in one slot, which needs no tracing.
    OBJECTS = auto()


class _Part(NamedTuple):
    group: Group
    shape: Shape
    first_slot: int


class Snapshot:
    """The `objects` in full, and whatever else of the layout may touch the `beams`.

    `shapes` stand in for what their objects show. `all_surfaces` adds what does not render.
    """

    def __init__(
        self,
        layout: Layout,
        objects: list[Object],
        beams: list[Beam],
        scope: Scope = Scope.OBJECTS,
        all_surfaces: bool = False,
        cache: MeshCache | None = None,
        many_beams: bool = False,
        shapes: dict[Object, Shape] | None = None,
    ) -> None:
        self.layout, self.scope, self.cache = layout, scope, cache or MeshCache()
        self.notices: list[Notice] = []
        self.targets: dict[Object, Target] = {}
        self._slot_count = 0
        for item in objects:
            count = face_count(item.data) if scope != Scope.OBJECTS and item.type == "MESH" else 0
            if shapes:
                faces = shapes[item].polygons_of(np.arange(shapes[item].triangles.shape[1]))
                count = int(faces.max(initial=-1)) + 1
            self.targets[item] = Target(item, self._slot_count, count, np.zeros(count, bool))
            self._slot_count += count + 1
        traces = {} if scope == Scope.OBJECTS else trace_faces(layout, objects, self.cache)
        asked: dict[Group, list[_Part]] = {}
        for group in layout.groups:
            if not (target := self.targets.get(group.owner)):
                continue
            if shapes:
                if group.is_own_mesh and not group.is_instance:
                    shape = replace(shapes[group.owner], is_one_sided=group.is_plane)
                    asked[group] = [_Part(group, shape, target.first_slot)]
            elif group in traces and group.origin == group.owner:
                asked[group] = self._traced(group, traces[group], target)
            elif scope != Scope.BASE_FACES:
                shape = self.cache.shape(layout, group, as_one=True)
                asked[group] = [_Part(group, shape, target.slots.stop - 1)]
        self._place(asked, beams, all_surfaces, many_beams)
        answered = {
            parts[0].group.owner for parts in asked.values() if parts[0].shape.triangles.size
        }
        if bare := [
            t.object.name
            for t in self.targets.values()
            if t.face_count and t.object not in answered
        ]:
            self.notices.append(
                Notice(
                    Kind.CAUSE,
                    f"The modifiers of {quoted(bare)} leave none of its faces, so none can be lit",
                )
            )
        self._note_broken()

    def _traced(self, group: Group, trace: Trace, target: Target) -> list[_Part]:
        shape, broken = self.cache.shape(self.layout, group), self.cache.read(group).broken

        def slots(faces: Indices) -> Indices:
            return np.where(faces < 0, target.face_count, faces)

        if trace.parts is None:
            if trace.faces is not None:
                broken = trace.faces[broken]
                polygons = shape.polygons_of(np.arange(shape.triangles.shape[1]))
                shape = replace(shape, faces=pick(slots(trace.faces), polygons))
            target.skipped[broken[broken >= 0]] = True
            return [_Part(group, shape, target.first_slot)]
        if trace.is_rough:
            self.notices.append(
                Notice(
                    Kind.ROUGH,
                    f'The modifiers of "{group.name}" lose the link to its base faces, '
                    "so faces were matched by nearest surface",
                )
            )
        target.stand_in = trace.stand_in
        # The parts take the light, while the whole triangles, which have no seams, cast the shadow.
        parts = Shape(
            *trace.parts.on(Mesh(shape.positions, shape.triangles)),
            faces=slots(trace.parts.nearest),
            is_one_sided=group.is_plane,
        )
        passive = replace(group, shown=False, renders=False, blocks_light=False, blocks_view=False)
        return [_Part(group, shape, -1), _Part(passive, parts, target.first_slot)]

    def _place(
        self,
        asked: dict[Group, list[_Part]],
        beams: list[Beam],
        all_surfaces: bool,
        many_beams: bool,
    ) -> None:
        layout = self.layout
        answers = np.array([group in asked for group in layout.groups], bool)[layout.group_of]
        matter = [group.renders or (all_surfaces and group.shown) for group in layout.groups]
        others = np.array(matter, bool)[layout.group_of] & ~answers
        chosen = where((answers & layout.placed) | layout.touching(beams, others))
        chosen = pick(chosen, layout.group_of[chosen].argsort(kind="stable"))
        by_shape: dict[Shape, list[tuple[_Part, Indices]]] = {}
        for run in runs(chosen, layout.group_of[chosen]):
            group = layout.groups[layout.group_of[run[0]]]
            for part in asked.get(group) or [_Part(group, self.cache.shape(layout, group), -1)]:
                by_shape.setdefault(part.shape, []).append((part, run))
        placed = [(n, *entry) for n, entries in enumerate(by_shape.values()) for entry in entries]
        self.groups = [part.group for _, part, _ in placed]
        # For each placement of the world, its number in `groups`.
        self.group_of = np.repeat(np.arange(len(placed)), [len(run) for *_, run in placed]).astype(
            np.intp
        )
        # A query may go on to trim the work planes in `world`.
        self.world = self.as_read = World(
            list(by_shape),
            np.array([number for number, *_ in placed], np.intp)[self.group_of],
            layout.matrices[join([run for *_, run in placed])],
            np.array([part.first_slot for _, part, _ in placed], np.intp)[self.group_of],
            self._slot_count,
            many_beams,
        )

    def _note_broken(self) -> None:
        layout = self.layout
        broken = {g.name: count for g in self.groups if (count := len(self.cache.read(g).broken))}
        if broken:
            self.notices.append(
                Notice(
                    Kind.LEFT_OUT,
                    f"Skipped {counted(sum(broken.values()), 'face')} with NaN or infinite "
                    f"vertices in {quoted(broken)}. Repair or delete those vertices",
                )
            )
        if lost := [layout.groups[k].owner.name for k in layout.group_of[~layout.placed]]:
            self.notices.append(
                Notice(Kind.LEFT_OUT, f"Skipped for a NaN or infinite transform: {quoted(lost)}")
            )

    @cached_property
    def slot_targets(self) -> Indices:
        """The number of the target that each slot belongs to."""
        sizes = np.array([target.face_count + 1 for target in self.targets.values()], np.intp)
        return np.arange(len(sizes)).repeat(sizes)

    def group_at(self, placement: int) -> Group:
        return self.groups[self.group_of[placement]]

    def light(self, source: Source, through_glass: bool = False) -> Light:
        is_view = source.kind == "CAMERA"
        blocks = np.array([g.blocks_view if is_view else g.blocks_light for g in self.groups], bool)
        takes = np.array([g.is_seen or not is_view for g in self.groups], bool)
        takes &= not source.is_off
        if source.is_light and source.item.origin.light_linking.receiver_collection:
            takes &= self.layout.linking["receiver"].allows(source.item.origin, self.groups)
        if source.is_light and source.item.origin.light_linking.blocker_collection:
            blocks &= self.layout.linking["blocker"].allows(source.item.origin, self.groups)
        blocks &= source.casts_shadows
        blocks |= np.array([group.hood_of == source.name for group in self.groups], bool)
        return source.light(
            takes[self.group_of],
            blocks[self.group_of],
            (PASSES_VIEW if is_view else PASSES_LIGHT) | GLASS * through_glass,
        )
