"""Read each evaluated mesh once, however many objects show it."""

from dataclasses import dataclass, field, replace

import bpy
import numpy as np

from ...core.meshes.world import Shape
from ...core.numerics.arrays import pick
from ..rules.materials import Traits
from .layout import Group, Layout
from .meshes import MeshData, material_numbers, read_mesh, readable


def with_materials(shape: Shape, mesh: bpy.types.Mesh, traits: list[Traits]) -> Shape:
    """The shape of a mesh, with what the materials in its slots let through."""
    if not any(bits := [one.clear for one in traits]):
        return shape
    slots = pick(material_numbers(mesh), shape.polygons_of(np.arange(shape.triangles.shape[1])))
    return replace(shape, clear=np.array(bits, np.uint8).take(slots, mode="clip"))


@dataclass
class _Entry:
    data: MeshData
    users: set[int] = field(default_factory=set)
    # By the clear bits of the material slots, whether all faces answer as one, and whether it is
    # a work plane.
    shapes: dict[tuple[tuple[int, ...], bool, bool], Shape] = field(default_factory=dict)


class MeshCache:
    """Meshes by address. A cache that outlives one query must be told when geometry changes."""

    def __init__(self) -> None:
        self._entries: dict[int, _Entry] = {}

    def _entry(self, group: Group) -> _Entry:
        if (address := group.address) not in self._entries and group.hidden:
            self._entries[address] = _Entry(group.hidden)
        elif address not in self._entries:
            with readable(group.mesh, group.holder) as mesh:
                self._entries[address] = _Entry(read_mesh(mesh))
        self._entries[address].users |= {group.owner.session_uid, group.origin.session_uid}
        return self._entries[address]

    def read(self, group: Group) -> MeshData:
        return self._entry(group).data

    def shape(self, layout: Layout, group: Group, as_one: bool = False) -> Shape:
        """With what its materials let through. With `as_one`, every triangle is of face 0."""
        entry, bits = self._entry(group), tuple(traits.clear for traits in layout.traits(group))
        key = bits * any(bits), as_one, group.is_plane
        if key not in entry.shapes:
            shape = entry.data.shape
            count = shape.triangles.shape[1]
            if group.is_plane:
                shape = replace(shape, is_one_sided=True)
            elif any(bits) and not group.hidden:
                with readable(group.mesh, group.holder) as mesh:
                    shape = with_materials(shape, mesh, layout.traits(group))
            entry.shapes[key] = replace(shape, faces=np.zeros(count, np.int32)) if as_one else shape
        return entry.shapes[key]

    def keep_only(self, layout: Layout, changed: set[int]) -> None:
        """Forget the meshes of the `changed` objects, and those whose objects are gone."""
        present: dict[int, set[int]] = {}
        for group in layout.groups:
            users = present.setdefault(group.address, set())
            users |= {group.owner.session_uid, group.origin.session_uid}
        for address, entry in list(self._entries.items()):
            now = present.get(address, set())
            if not entry.users & now or (entry.users | now) & changed:
                del self._entries[address]
