"""Copies with their modifiers and shape keys applied, which take the place of their originals."""

from contextlib import ExitStack

import bpy
from bpy.types import Mesh, Object

from ..read.layout import Layout


def _drop_if_unused(mesh: Mesh) -> None:
    if not mesh.users:
        bpy.data.meshes.remove(mesh)


def applied_mesh(item: Object, layout: Layout, stack: ExitStack) -> Mesh:
    """It goes with the `stack`, unless an object has taken it."""
    shown = item.evaluated_get(layout.depsgraph)
    mesh = bpy.data.meshes.new_from_object(
        shown, preserve_all_data_layers=True, depsgraph=layout.depsgraph
    )
    stack.callback(_drop_if_unused, mesh)
    return mesh


def put_in_place(item: Object, mesh: Mesh, hide: bool) -> Object:
    """The copy keeps all else: parent, constraints, visibility, collections and linking."""
    copy = item.copy()
    copy.name = mesh.name = f"{item.name} Cut"
    copy.modifiers.clear()
    copy.data, copy.instance_type = mesh, "NONE"
    for home in item.users_collection:
        home = bpy.context.scene.collection if home.library or home.override_library else home
        if copy not in set(home.objects):
            home.objects.link(copy)
            if item in (members := list(home.objects)):
                theirs, own = (home.collection_objects[members.index(one)] for one in (item, copy))
                own.light_linking.link_state = theirs.light_linking.link_state
    bpy.context.view_layer.update()
    copy.select_set(True)
    item.select_set(False)
    if bpy.context.view_layer.objects.active == item:
        bpy.context.view_layer.objects.active = copy
    if hide:
        item.hide_render = True
        item.hide_set(True)
    return copy
