"""Read each evaluated mesh once, however many objects show it."""

from dataclasses import dataclass, field

from .layout import Group, Layout
from .meshes import MeshData, read_mesh, readable


@dataclass
class MeshCache:
    """Meshes by address. A cache that outlives one query must be told when geometry changes."""

    meshes: dict[int, MeshData] = field(default_factory=dict)
    _users: dict[int, set[int]] = field(default_factory=dict)

    def read(self, group: Group) -> MeshData:
        address = group.mesh.as_pointer()
        users = self._users.setdefault(address, set())
        if address not in self.meshes:
            with readable(group.mesh, group.holder) as mesh:
                self.meshes[address] = read_mesh(mesh)
        users |= {group.owner.session_uid, group.origin.session_uid}
        return self.meshes[address]

    def keep_only(self, layout: Layout, changed: set[int]) -> None:
        """Forget the meshes of the `changed` objects, and those whose objects are gone."""
        present: dict[int, set[int]] = {}
        for group in layout.groups:
            users = present.setdefault(group.mesh.as_pointer(), set())
            users |= {group.owner.session_uid, group.origin.session_uid}
        for address, users in list(self._users.items()):
            now = present.get(address, set())
            if not users & now or (users | now) & changed:
                del self._users[address]
                self.meshes.pop(address, None)
