"""Entries in the Select and Import menus."""

import bpy


def _select(menu: bpy.types.Menu, _: bpy.types.Context) -> None:
    menu.layout.separator()
    menu.layout.operator_context = "INVOKE_DEFAULT"
    for coverage, text in (
        ("ANY", "Lit Faces"),
        ("FULL", "Fully Lit Faces"),
        ("NONE", "Unlit Faces"),
    ):
        menu.layout.operator("conecast.select_lit", text=text).coverage = coverage
    menu.layout.operator("conecast.select_enclosed", text="Enclosed Faces")


def _import(menu: bpy.types.Menu, _: bpy.types.Context) -> None:
    menu.layout.operator("conecast.add_luminaire", text="Luminaire (.ies, .ldt)")


_ENTRIES = {
    "VIEW3D_MT_select_object": _select,
    "VIEW3D_MT_select_edit_mesh": _select,
    "TOPBAR_MT_file_import": _import,
}


def register() -> None:
    for name, draw in _ENTRIES.items():
        getattr(bpy.types, name).append(draw)


def unregister() -> None:
    for name, draw in _ENTRIES.items():
        getattr(bpy.types, name).remove(draw)
