"""Read what the beams can touch into the core's World, once."""

from dataclasses import dataclass, replace
from functools import cached_property

import bpy
import numpy as np

from ...core.lighting.light import Light
from ...core.meshes.world import Shape, World
from ...core.numerics.arrays import pick, where
from ...core.numerics.types import Array
from ...core.solids.beam import Beam
from ..common.errors import counted, quoted
from .base_faces import changes_faces, match_by_distance, read_tags
from .layout import Group, Layout
from .linking import linked
from .mesh_cache import MeshCache
from .meshes import face_count, readable
from .sources import Source


@dataclass(eq=False)
class Target:
    """An object that was asked about, and its run of the world's slots."""

    object: bpy.types.Object
    slots: slice
    # Base faces that cannot be answered, for their NaN or infinite vertices.
    skipped: Array
    # Where faces were matched by distance: the face whose answer each takes.
    stand_in: Array | None = None

    def on_faces(self, values: Array) -> Array:
        """This object's part of an answer for all slots."""
        own = values[self.slots]
        return own if self.stand_in is None else own[self.stand_in]


class Snapshot:
    """The `objects` in full, and whatever else of the layout may touch the `beams`.

    With `base_faces`, answers are for the objects' base faces, and the layout must come from
    inside `tagged`. Without, every evaluated face of theirs has a slot of its own.
    """

    def __init__(
        self,
        layout: Layout,
        objects: list[bpy.types.Object],
        beams: list[Beam],
        base_faces: bool = True,
        all_surfaces: bool = False,
        cache: MeshCache | None = None,
        many_beams: bool = False,
    ) -> None:
        self.layout, self.cache = layout, cache or MeshCache()
        self.notices: list[str] = []
        self.targets: dict[bpy.types.Object, Target] = {}
        self._slot_count = 0
        # The shapes of the groups whose faces trace back to an object that was asked about.
        self.traced: dict[Group, Shape] = {}
        by_origin: dict[bpy.types.Object, list[Group]] = {item: [] for item in objects}
        for group in layout.groups:
            by_origin.get(group.origin, []).append(group)
        for item, groups in by_origin.items():
            if base_faces:
                self._trace(item, groups)
            else:
                self.traced.update({group: self.cache.read(group).shape for group in groups})
        self._place(beams, all_surfaces, many_beams)
        self._warn()

    def _take_slots(self, count: int) -> slice:
        self._slot_count += count
        return slice(self._slot_count - count, self._slot_count)

    def _trace(self, item: bpy.types.Object, groups: list[Group]) -> None:
        count, renumbered = face_count(item.data), changes_faces(item)
        target = self.targets[item] = Target(item, self._take_slots(count), np.zeros(count, bool))
        for group in groups:
            faces = None
            if renumbered:
                with readable(group.mesh, group.holder) as mesh:
                    faces = read_tags(mesh, item.data)
            if faces is None and (renumbered or not group.is_own_mesh):
                continue
            shape, _, broken, _ = self.cache.read(group)
            if faces is not None:
                broken = faces[broken]
                polygons = shape.polygons_of(np.arange(shape.triangles.shape[1]))
                shape = replace(shape, faces=pick(faces, polygons))
            target.skipped[broken[broken >= 0]] = True
            self.traced[group] = shape
        if any(group in self.traced for group in groups):
            return
        for group in groups:
            if group.is_own_mesh and (shape := self.cache.read(group).shape).triangles.size:
                faces, target.stand_in = match_by_distance(shape, item)
                self.traced[group] = replace(shape, faces=faces)
        self.notices.append(
            f'The modifiers of "{item.name}" leave none of its faces, so none can be lit'
            if target.stand_in is None
            else f'The modifiers of "{item.name}" lose the link to its base faces, '
            "so faces were matched by nearest surface"
        )

    def _place(self, beams: list[Beam], all_surfaces: bool, many_beams: bool) -> None:
        layout = self.layout
        answers = np.array([g in self.traced and g.owner == g.origin for g in layout.groups], bool)
        matter = np.array(
            [g.shown if all_surfaces else g.casts_shadow for g in layout.groups], bool
        )
        chosen = where(
            (answers[layout.group_of] & layout.placed)
            | (matter[layout.group_of] & layout.touching(beams))
        )
        present, group_of = np.unique(layout.group_of[chosen], return_inverse=True)
        self.groups = [layout.groups[number] for number in present]
        shapes = [self.traced.get(group) or self.cache.read(group).shape for group in self.groups]
        numbers = {shape: number for number, shape in enumerate(dict.fromkeys(shapes))}
        shape_of = np.array([numbers[shape] for shape in shapes], np.intp)[group_of]
        order = shape_of.argsort(kind="stable")
        # For each placement of the world, its number in `groups`.
        self.group_of = group_of[order]
        first_slot = np.full(len(order), -1)
        for placement in where(answers[present][self.group_of]):
            group = self.group_at(placement)
            target = self.targets.get(group.origin)
            slots = target.slots if target else self._take_slots(self.cache.read(group).face_count)
            first_slot[placement] = slots.start
        matrices = layout.matrices[chosen[order]]
        self.world = World(
            list(numbers), shape_of[order], matrices, first_slot, self._slot_count, many_beams
        )

    def _warn(self) -> None:
        layout = self.layout
        broken = {g.name: count for g in self.groups if (count := len(self.cache.read(g).broken))}
        if broken:
            self.notices.append(
                f"Skipped {counted(sum(broken.values()), 'face')} with NaN or infinite vertices in "
                f"{quoted(broken)}. Repair or delete those vertices"
            )
        if lost := [layout.groups[k].owner.name for k in layout.group_of[~layout.placed]]:
            self.notices.append(f"Skipped for a NaN or infinite transform: {quoted(lost)}")
        if layout.unreadable:
            kinds = " and ".join(sorted(set(layout.unreadable.values())))
            self.notices.append(
                f"Shadows of {kinds} are left out: {quoted(layout.unreadable)}. "
                "Convert them to meshes to include them"
            )

    def group_at(self, placement: int) -> Group:
        return self.groups[self.group_of[placement]]

    def light(self, source: Source) -> Light:
        blocks = linked(source.blockers, self.groups) & self._casts & source.casts_shadows
        receivers = linked(source.receivers, self.groups)[self.group_of]
        blockers = blocks[self.group_of]
        return Light(source.name, source.beam, receivers, blockers, source.power, source.blend)

    @cached_property
    def _casts(self) -> Array:
        return np.array([group.casts_shadow for group in self.groups], bool)
