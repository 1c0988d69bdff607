import re

import addon_utils
import bpy
import pytest

import conecast
import stage
from conecast import operators


def traces():
    lists = (getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers))
    menus = (
        bpy.types.VIEW3D_MT_select_object,
        bpy.types.VIEW3D_MT_select_edit_mesh,
        bpy.types.TOPBAR_MT_file_import,
    )
    calls = [call for handlers in lists if isinstance(handlers, list) for call in handlers]
    calls += [call for menu in menus for call in menu._dyn_ui_initialize()]
    return (
        [call for call in calls if call.__module__.startswith("conecast")]
        + [name for name in dir(bpy.types) if "conecast" in name.lower()]
        + [
            kind
            for kind in (bpy.types.Scene, bpy.types.WindowManager, bpy.types.Object)
            if hasattr(kind, "conecast")
        ]
    )


def test_disabling_leaves_nothing_and_enabling_works_again():
    floor = stage.grid()
    stage.spot()
    bpy.context.window_manager.conecast.live = True
    assert traces()
    addon_utils.disable("conecast", default_set=True)
    try:
        assert traces() == [] and not bpy.app.timers.is_registered(conecast.ui.live._settle)
    finally:
        addon_utils.enable("conecast", default_set=True, persistent=True)
    assert not bpy.context.window_manager.conecast.live and stage.lit(floor).any()


def test_settings_survive_saving(tmp_path):
    settings, path = bpy.context.scene.conecast, str(tmp_path / "saved.blend")
    values = {"display": "IRRADIANCE", "coverage": "FULL", "shadows": False, "frames": "1-9x2"}
    for name, value in values.items():
        setattr(settings, name, value)
    settings.source.object = stage.spot()
    bpy.ops.wm.save_as_mainfile(filepath=path)
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.open_mainfile(filepath=path)
    settings = bpy.context.scene.conecast
    assert {name: getattr(settings, name) for name in values} == values
    assert settings.source.object.name == "Spot"


def test_the_numbers_that_files_store():
    settings = bpy.context.scene.conecast
    stored = {
        item.identifier: " ".join(f"{e.value}={e.identifier}" for e in item.enum_items)
        for group in (settings, settings.source)
        for item in group.bl_rna.properties
        if item.type == "ENUM"
    }
    assert stored == {
        "mode": "0=SET 1=ADD 2=SUBTRACT 3=INTERSECT",
        "coverage": "0=ANY 1=FULL 2=NONE",
        "display": "0=LIT 1=COUNT 2=IRRADIANCE 3=DENSITY",
        "edition": "0=2014 1=2025",
        "keep": "0=OTHERS 1=ALL 2=NONE",
        "lit_in": "0=ANY 1=EVERY",
        "method": "0=GEOMETRY 1=CYCLES",
        "targets": "0=SELECTED 1=VISIBLE 2=COLLECTION",
        "unit": "0=WATTS 1=LUX",
        "kind": "0=OBJECT 1=COLLECTION",
    }


@pytest.mark.parametrize("operator", operators.CLASSES, ids=lambda kind: kind.bl_idname)
def test_operators_follow_the_conventions_and_are_in_the_docs(operator, root):
    name = operator.bl_idname.removeprefix("conecast.")
    about = getattr(stage.ops, name).get_rna_type()
    shown = [p for p in about.properties if p.identifier != "rna_type" and not p.is_hidden]
    for item in (about, *shown):
        assert item.description and not item.description.endswith(".")
        assert all(word[0].isupper() or word in ("at", "to", "or") for word in item.name.split())
    if "INTERNAL" not in operator.bl_options:
        page = (root / "docs/scripting.md").read_text(encoding="utf-8")
        assert all(f"`{item}`" in page for item in (name, *(p.identifier for p in shown)))


def test_the_public_names_are_in_the_docs(root):
    page = (root / "docs/scripting.md").read_text(encoding="utf-8")
    names = conecast.core.__all__ + conecast.scene.__all__
    assert [name for name in names if f"`{name}" not in page] == []


def test_the_examples_in_the_docs_run(root):
    pages = "".join(path.read_text("utf-8") for path in sorted((root / "docs").glob("*.md")))
    examples = re.findall(r"```python\n(.*?)```", pages, re.S)
    assert len(examples) >= 5
    for example in examples:
        bpy.ops.wm.read_homefile(use_empty=True)
        exec(example.replace("bl_ext.user_default.conecast", "conecast"), {})


def test_a_first_result_from_the_default_scene():
    bpy.ops.wm.read_homefile()
    home, count = bpy.context.scene, len(bpy.context.scene.objects)
    stage.ops.select_lit("INVOKE_DEFAULT", all_lights=True)
    assert stage.said() == "3 of 6 faces lit by 1 light"
    stage.ops.add_spot()
    assert 0 < stage.lit(bpy.data.objects["Cube"]).sum() <= 3
    stage.ops.add_demo_scene()
    assert bpy.context.scene != home and len(home.objects) == count + 1
    stage.ops.select_lit()
    assert stage.said().endswith("lit by 3 lights")
