"""One walk through the evaluated scene: what stands where. No mesh is read here.

What it holds is valid only until the dependency graph next changes.
"""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import bmesh
import bpy
import numpy as np
from bpy.types import Object

from ...core.meshes.world import box_corners
from ...core.numerics.arrays import where
from ...core.numerics.types import Indices, Mask, Matrices, Matrix
from ...core.solids.beam import Beam
from ..common.simulations import unbaked_caches
from ..rules.lights import shines
from ..rules.linking import Linking
from ..rules.materials import Traits, traits_of
from ..rules.planes import is_plane
from ..rules.rendering import Rendering, only_instances, shows_itself
from ..rules.visibility import is_display
from .meshes import MeshData

NOT_TRIANGLES = {"CURVES": "hair", "POINTCLOUD": "point clouds", "VOLUME": "volumes"}
_UNKNOWN_BOX = (math.nan,) * 3, (math.nan,) * 3


@dataclass(eq=False)
class Group:
    """One evaluated mesh, as one object shows it once or many times."""

    # The object in the view layer, and the one whose geometry this is. Both are originals.
    owner: Object
    origin: Object
    holder: Object
    mesh: bpy.types.Mesh
    materials: list[bpy.types.Material | None]
    box: tuple[tuple[float, ...], tuple[float, ...]]
    is_instance: bool
    shown: bool
    renders: bool
    blocks_light: bool
    blocks_view: bool
    # False if cameras look through it, whether or not it renders.
    is_seen: bool
    # A work plane takes light, and is nothing to any ray.
    is_plane: bool = False
    # For what the viewport hides, which has no `mesh`: as it was read, with its materials.
    hidden: MeshData | None = None
    # For the hood of a panoramic camera, which has no `mesh` either: the one source that it blocks.
    hood_of: str = ""

    @property
    def address(self) -> int:
        """The same for those that show the same mesh."""
        return id(self.hidden) if self.hidden else int(self.mesh.as_pointer())

    @property
    def face_count(self) -> int:
        return self.hidden.face_count if self.hidden else len(self.mesh.polygons)

    @property
    def name(self) -> str:
        return str(self.origin.name)

    @property
    def is_own_mesh(self) -> bool:
        """False for geometry that Geometry Nodes instance, and for text and the like."""
        return self.origin.type == "MESH" and self.holder.data == self.mesh


class Item(NamedTuple):
    """A light that renders, or hair, points or a volume that does."""

    name: str
    kind: str
    owner: Object
    origin: Object
    holder: Object
    data: Any
    matrix: Matrix
    # For a camera that is yet to be made, in place of its data's.
    clip_start: float | None = None


class Layout:
    # One entry for each place where a group stands.
    group_of: Indices
    matrices: Matrices

    def __init__(self, depsgraph: bpy.types.Depsgraph) -> None:
        self.depsgraph, self.rendering = depsgraph, Rendering(depsgraph)
        self.groups: list[Group] = []
        self.lights: list[Item] = []
        self.others: list[Item] = []
        # The objects that the viewport hides, and that count all the same; None unless asked for.
        self.unhidden: dict[Object, Matrix] | None = None
        # The rays that pass materials which are partly clear, such as leaves.
        self.passing_partly_clear = 0
        self._names: Counter[str] = Counter()
        self._traits: dict[bpy.types.Material | None, Traits] = {}
        self._walk()
        # The graph's own order changes whenever an object is added.
        self.lights.sort(key=lambda light: light.name)

    def add(self, group: Group, matrices: Matrices) -> None:
        """One that Blender does not evaluate."""
        self.group_of = np.append(self.group_of, np.full(len(matrices), len(self.groups)))
        self.matrices = np.concatenate([self.matrices, matrices])
        self.groups.append(group)
        vars(self).pop("placed", None)

    def is_visible(self, item: Object) -> bool:
        return item in self.rendering.visible

    def traits(self, group: Group) -> list[Traits]:
        """For each material slot, or for the whole mesh if it has none."""
        override = self.depsgraph.view_layer.material_override
        materials = [override] if override else group.materials or [None]
        for material in set(materials) - self._traits.keys():
            found = traits_of(material)
            self._traits[material] = found._replace(
                clear=found.clear | self.passing_partly_clear * found.partly_clear
            )
        return [self._traits[material] for material in materials]

    @cached_property
    def hidden_in_viewport(self) -> list[Object]:
        hidden = self.rendering.hidden_in_viewport()
        return [item for item in hidden if not (is_display(item) or is_plane(item))]

    @cached_property
    def placed_objects(self) -> set[tuple[Object, Object]]:
        """The owner and the origin of everything in it."""
        pairs = {(group.owner, group.origin) for group in self.groups}
        return pairs | {(item.owner, item.origin) for item in self.others + self.lights}

    @cached_property
    def linking(self) -> dict[str, Linking]:
        emitters = {*self.rendering.rendered, *(light.origin for light in self.lights)}
        return {kind: Linking(kind, emitters, self.rendering) for kind in ("receiver", "blocker")}

    def renders(self, instance: Any, owner: Object, holder: Object, data: Any) -> bool:
        origin = holder.original
        if not self.is_visible(owner):
            return False
        if not instance.is_instance:
            return owner in self.rendering.rendered and not only_instances(owner)
        # Text and the geometry of nodes are instances that their object makes.
        if holder.data != data and origin.hide_render:
            return False
        return self.rendering.renders_instance(owner, origin, instance.persistent_id[:])

    def _group(
        self, item: Object, parent: Object | None, holder: Object, renders: bool, shown: bool
    ) -> Group:
        owner = (parent or holder).original
        origin, mesh, box = holder.original, item.data, item.bound_box
        renders = renders and (holder.data != mesh or shows_itself(origin))
        seen = owner.visible_camera and origin.visible_camera
        seen = seen and not owner.indirect_only_get(view_layer=self.depsgraph.view_layer)
        if is_work_plane := is_plane(origin):
            renders, shown, seen = False, False, True
        return Group(
            owner,
            origin,
            holder,
            mesh,
            [slot.material and slot.material.original for slot in item.material_slots],
            # A copy that nodes make of a mesh in Edit Mode has the bounds of that mesh.
            _UNKNOWN_BOX if mesh.is_editmode else (box[0][:], box[6][:]),
            parent is not None,
            shown and self.is_visible(owner),
            renders,
            renders and owner.visible_shadow and origin.visible_shadow,
            renders and seen,
            seen,
            is_work_plane,
        )

    def _note_other(self, instance: Any, owner: Object, holder: Object) -> None:
        kind, data = instance.object.type, instance.object.data
        # Legacy curves and text bring their bare splines along, which do not render.
        if holder.type in ("CURVE", "FONT") and kind == "CURVES":
            return
        if not self.renders(instance, owner, holder, data):
            return
        name = f"{owner.name} > {holder.name}" if owner != holder.original else holder.name
        self._names[name] += 1
        name += f" ({self._names[name]})" * (self._names[name] > 1)
        matrix = np.array(instance.matrix_world, np.float64)
        found = Item(name, kind, owner, holder.original, holder, data, matrix)
        if kind != "LIGHT":
            self.others.append(found)
        elif shines(owner, holder):
            self.lights.append(found)

    def _walk(self) -> None:
        numbers: dict[tuple[object, ...], int] = {}
        group_of, rows = [], []
        # Text, curves, surfaces and metaballs come a second time, as an instance of a mesh.
        for instance in self.depsgraph.object_instances:
            item = instance.object
            if (kind := item.type) not in ("MESH", "LIGHT", *NOT_TRIANGLES):
                continue
            parent, holder = instance.parent, instance.instance_object or item
            key: tuple[object, ...] = (item.data, parent, holder)
            if (number := numbers.get(key)) is None:
                owner = (parent or item).original
                if kind != "MESH":
                    self._note_other(instance, owner, holder)
                    continue
                if is_display(holder.original) or (parent and is_plane(holder.original)):
                    continue
                renders = self.renders(instance, owner, holder, item.data)
                if parent and self.rendering.is_ambiguous(owner, holder.original):
                    key += (renders,)
                if (number := numbers.setdefault(key, len(self.groups))) == len(self.groups):
                    self.groups.append(
                        self._group(item, parent, holder, renders, instance.show_self)
                    )
            group_of.append(number)
            rows.append(instance.matrix_world.copy())
        # An instancer that only renders show is evaluated, but not listed.
        listed = {group.owner for group in self.groups if not group.is_instance}
        for owner in self.rendering.visible - listed:
            if owner.type == "MESH" and not owner.show_instancer_for_viewport:
                holder = owner.evaluated_get(self.depsgraph)
                renders = owner in self.rendering.rendered and not only_instances(owner)
                group_of.append(len(self.groups))
                rows.append(holder.matrix_world.copy())
                self.groups.append(self._group(holder, None, holder, renders, False))
        self.group_of = np.array(group_of, np.intp)
        self.matrices = np.array(rows, np.float64).reshape(-1, 4, 4)

    @cached_property
    def placed(self) -> Mask:
        """False where a transform is NaN or infinite."""
        return np.all(np.isfinite(self.matrices), axis=(1, 2))

    def touching(self, beams: list[Beam], among: Mask) -> Mask:
        """Those `among` the placements whose bounds may touch any of the beams."""
        boxes = np.array([group.box for group in self.groups]).reshape(-1, 2, 3)[self.group_of]
        found = among & self.placed
        rest = where(found & np.isfinite(boxes).all(axis=(1, 2)))
        corners = box_corners(boxes[rest], self.matrices[rest])
        for beam in beams:
            if len(rest):
                clear = ~beam.sort_boxes(corners - beam.apex[:, None, None]).touch
                rest, corners = rest[clear], corners[..., clear]
        found[rest] = False
        return found


def current_layout() -> Layout:
    """Of the context's scene, with all that scripts have done to meshes in Edit Mode."""
    # Telling Blender of edits that were never made would start simulations afresh.
    if bpy.context.mode == "EDIT_MESH" and not unbaked_caches():
        for mesh in bpy.data.meshes:
            if mesh.is_editmode:
                bmesh.update_edit_mesh(mesh)
    return Layout(bpy.context.evaluated_depsgraph_get())
