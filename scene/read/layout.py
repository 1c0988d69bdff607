"""One walk through the evaluated scene: what stands where. No mesh is read here.

What it holds is valid only until the dependency graph next changes.
"""

from dataclasses import dataclass
from functools import cached_property

import bpy
import numpy as np

from ...core.meshes.world import box_corners
from ...core.numerics.types import Array
from ...core.solids.beam import Beam
from .sources import source_kind
from .visibility import visible_objects

# Text, curves, surfaces and metaballs come a second time, as an instance of a mesh.
_NOT_TRIANGLES = {"CURVES": "hair curves", "POINTCLOUD": "point clouds", "VOLUME": "volumes"}


@dataclass(eq=False)
class Group:
    """One evaluated mesh, as one object shows it once or many times."""

    # The object in the view layer, and the one whose geometry this is. Both are originals.
    owner: bpy.types.Object
    origin: bpy.types.Object
    holder: bpy.types.Object
    mesh: bpy.types.Mesh
    box: tuple[tuple[float, ...], tuple[float, ...]]
    is_instance: bool
    shown: bool
    casts_shadow: bool

    @property
    def name(self) -> str:
        return str(self.origin.name)

    @property
    def is_own_mesh(self) -> bool:
        """False for geometry that Geometry Nodes instance, and for text and the like."""
        return self.origin.type == "MESH" and self.holder.data == self.mesh


def _rendered_objects(collection: bpy.types.Collection) -> set[bpy.types.Object]:
    if collection.hide_render:
        return set()
    return set(collection.objects).union(*map(_rendered_objects, collection.children))


class Layout:
    def __init__(self, depsgraph: bpy.types.Depsgraph) -> None:
        self.depsgraph = depsgraph
        self._visible = set(visible_objects(depsgraph.view_layer))
        self._rendered: dict[bpy.types.Collection, set[bpy.types.Object]] = {}
        self.groups: list[Group] = []
        # Each visible light that would render: its name, evaluated object and matrix.
        self.lights: list[tuple[str, bpy.types.Object, Array]] = []
        # Shadow casters that are not made of triangles, by name.
        self.unreadable: dict[str, str] = {}
        self._walk()

    def _in(self, item: bpy.types.Object, collection: bpy.types.Collection) -> bool:
        if collection not in self._rendered:
            self._rendered[collection] = _rendered_objects(collection)
        return item in self._rendered[collection]

    def is_visible(self, item: bpy.types.Object) -> bool:
        return item in self._visible

    def is_rendered(self, item: bpy.types.Object) -> bool:
        return not item.hide_render and self._in(item, self.depsgraph.scene.collection)

    def _renders(self, owner: bpy.types.Object, origin: bpy.types.Object, instance: bool) -> bool:
        if not self.is_rendered(owner) or origin.hide_render:
            return False
        if not instance:
            # Blender renders the child of a vertex or face instancer only as instances.
            return not (owner.parent and owner.parent.instance_type in ("VERTS", "FACES"))
        source = owner.instance_collection if owner.instance_type == "COLLECTION" else None
        if source and origin.name in source.all_objects:
            return origin.name in source.objects or any(
                self._in(origin, c) for c in source.children
            )
        return True

    def _group(self, instance: bpy.types.DepsgraphObjectInstance, mesh: bpy.types.Mesh) -> Group:
        item, copied = instance.object, instance.is_instance
        holder = instance.instance_object if copied else item
        origin = holder.original
        owner = instance.parent.original if copied else origin
        shown = instance.show_self and self.is_visible(owner)
        only_emits = (
            not copied
            and not origin.show_instancer_for_render
            and (origin.instance_type != "NONE" or len(origin.particle_systems) > 0)
        )
        casts = owner.visible_shadow and origin.visible_shadow and not only_emits
        casts = casts and shown and self._renders(owner, origin, copied)
        box = item.bound_box
        return Group(owner, origin, holder, mesh, (box[0][:], box[6][:]), copied, shown, casts)

    def _note_other(self, instance: bpy.types.DepsgraphObjectInstance, kind: str) -> None:
        copied = instance.is_instance
        holder = instance.instance_object if copied else instance.object
        owner = (instance.parent if copied else holder).original
        if not (self.is_visible(owner) and self._renders(owner, holder.original, copied)):
            return
        if kind in _NOT_TRIANGLES:
            # Legacy curves and text bring their bare splines along, which do not render.
            if owner.visible_shadow and holder.type not in ("CURVE", "FONT"):
                self.unreadable[owner.name] = _NOT_TRIANGLES[kind]
        elif source_kind(holder):
            name = f"{owner.name} > {holder.name}" if copied else holder.name
            self.lights.append((name, holder, np.array(instance.matrix_world, np.float64)))

    def _walk(self) -> None:
        numbers: dict[tuple[object, ...], int] = {}
        group_of, rows = [], []
        for instance in self.depsgraph.object_instances:
            item = instance.object
            if (kind := item.type) != "MESH":
                if kind == "LIGHT" or kind in _NOT_TRIANGLES:
                    self._note_other(instance, kind)
                continue
            mesh = item.data
            key = (mesh, instance.parent, instance.instance_object or item)
            if (number := numbers.get(key)) is None:
                number = numbers[key] = len(self.groups)
                self.groups.append(self._group(instance, mesh))
            group_of.append(number)
            rows.append(instance.matrix_world.copy())
        # One entry for each place where a group stands.
        self.group_of = np.array(group_of, np.intp)
        self.matrices = np.array(rows, np.float64).reshape(-1, 4, 4)

    @cached_property
    def placed(self) -> Array:
        """False where a transform is NaN or infinite."""
        return np.all(np.isfinite(self.matrices), axis=(1, 2))

    def touching(self, beams: list[Beam]) -> Array:
        """The placements whose bounds may touch any of the beams."""
        boxes = np.array([group.box for group in self.groups]).reshape(-1, 2, 3)[self.group_of]
        known = np.isfinite(boxes).all(axis=(1, 2)) & self.placed
        corners = box_corners(boxes[known], self.matrices[known])
        found = ~known
        for beam in beams:
            found[known] |= beam.sort_boxes(corners - beam.apex[:, None, None])[0]
        return found & self.placed
