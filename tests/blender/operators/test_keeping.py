"""Kept results go out of date together, are renewed together, and hold on to nothing."""

import bpy
import numpy as np
import pytest

import lighting
import stage
from conecast.operators.common.keeping import stale_parts
from stage import grid, ops, said, spot_of_radius

ALL = {"figures", "map", "colors", "hours", "probes", "fan"}


def named(name):
    return bpy.data.objects[name]


@pytest.fixture
def floor():
    """With one of each result."""
    floor, light, _ = grid(), spot_of_radius(2), lighting.sky()
    lighting.plug(light.data, "TexIES", ("Emission", 1), ies=bpy.data.texts.new("lamp.ies"))
    (
        stage.material(floor),
        stage.material(grid("Glow", 1, 1, select=False, at=(9, 9, 3)), "Emission"),
    )
    floor.data.materials.append(bpy.data.materials.new("Other"))
    floor.data.uv_layers.new()
    stage.empty("Probe", "SINGLE_ARROW", (0.2, 0.1, 3), (0, 0, -1)), stage.camera((0, -9, 9))
    ops.measure(), ops.add_map(), ops.probe(), ops.fan(fan_rays=9)
    ops.color_lit_frames(frames="1-2", step_minutes=60)
    assert stale_parts() == set()
    return floor


def socket(holder, node, name):
    return holder.node_tree.nodes[node].inputs[name]


CHANGES = {
    "a light moves": lambda: (named("Spot").location, "z", 4),
    "an IES light turns": lambda: (named("Spot").rotation_euler, "z", 1),
    "its power": lambda: (named("Spot").data, "energy", 5),
    "its hue": lambda: (named("Spot").data, "color", (2, 0.5, 0.5)),
    "its table": lambda: (bpy.data.texts["lamp.ies"], "write", "1"),
    "its linking": lambda: (
        named("Spot").light_linking,
        "blocker_collection",
        stage.collection("L"),
    ),
    "a vertex": lambda: (named("Floor").data.vertices[0].co, "z", 1),
    "a UV": lambda: (named("Floor").data.uv_layers[0].uv[0].vector, "x", 0.5),
    "a face's slot": lambda: (named("Floor").data.polygons[0], "material_index", 1),
    "a slot's material": lambda: (named("Floor").material_slots[0], "material", None),
    "a color": lambda: (
        socket(named("Floor").data.materials[0], "Principled BSDF", 0),
        "default_value",
        (1, 0, 0, 1),
    ),
    "a glow": lambda: (socket(named("Glow").data.materials[0], "Emission", 1), "default_value", 7),
    "the sky": lambda: (socket(bpy.context.scene.world, "Background", 1), "default_value", 7),
    "its rays": lambda: (bpy.context.scene.world.cycles_visibility, "diffuse", False),
    "visibility": lambda: (named("Glow"), "visible_diffuse", False),
    "hiding": lambda: (named("Glow"), "hide_set", True),
    "a modifier for renders": lambda: (
        named("Glow").modifiers.new("", "ARRAY"),
        "show_viewport",
        0,
    ),
    "the unit scale": lambda: (bpy.context.scene.unit_settings, "scale_length", 2),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_marks_all_and_refresh_renews_all(floor, change):
    holder, name, value = CHANGES[change]()
    if callable(getattr(holder, name)):
        getattr(holder, name)(value)
    else:
        setattr(holder, name, value)
    assert stale_parts() == ALL
    ops.measure_again()
    assert stale_parts() == set()


def test_selecting_looking_and_naming_mark_nothing(floor, tmp_path):
    floor.name, named("Spot").name = "Ground", "Key"
    ops.select_measured(), ops.write_weights()
    assert stage.selected(floor).sum() > 10
    node = floor.data.materials[0].node_tree.nodes[0]
    node.location, node.select, floor.active_material_index = (9, 9), False, 1
    bpy.context.scene.cursor.location, bpy.context.scene.conecast.mode = (1, 2, 3), "ADD"
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="INVERT")
    assert stale_parts() == set()
    bpy.ops.object.mode_set(mode="OBJECT")
    stage.only(named("Key"))
    assert stale_parts() == set()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    named("Ground").name = "Stage"
    assert stale_parts() == set() and ops.select_measured() == {"FINISHED"}


def test_some_changes_mark_only_what_they_bear_on(floor):
    named("Probe").location.x = named("Camera").location.x = 1
    assert stale_parts() == {"probes", "fan"}
    ops.measure_again()
    bpy.context.scene.conecast.display = "COUNT"
    assert stale_parts() == {"map"}
    ops.measure_again()
    named("Glow").keyframe_insert("location", frame=9)
    assert stale_parts() == {"colors", "hours"}


def test_refresh_gives_what_new_presses_would(floor):
    def results():
        colors = named("Conecast Map").data.attributes["Conecast"].data
        return [
            said("measure_summary"),
            said("events")["Floor"].lines["Light"].value,
            sorted(one.color[:] for one in colors),
            *(stage.attribute(floor, name).tolist() for name in ("conecast_hours", "conecast_lit")),
        ]

    before, settings = results(), bpy.context.scene.conecast
    named("Spot").location, settings.min_share = (1, 0, 3), 0.5
    stage.only(named("Glow"))
    stage.undoable(ops.measure_again)
    after = results()
    assert all(new != old for new, old in zip(after, before, strict=True))
    stage.only(floor)
    ops.measure(min_share=0.5), ops.add_map(min_share=0.5), ops.probe()
    ops.color_lit_frames(frames="1-2", step_minutes=60, min_share=0.5)
    assert results() == after and len(said("kept")) == 5


def test_a_refresh_that_fails_changes_nothing(floor):
    before, named("Spot").location.z = stage.attribute(floor, "conecast_lit"), 2
    floor.data.attributes.remove(floor.data.attributes["conecast_hours"])
    floor.data.attributes.new("conecast_hours", "INT", "POINT")
    with pytest.raises(RuntimeError, match="of another type"):
        ops.measure_again()
    assert np.array_equal(stage.attribute(floor, "conecast_lit"), before) and stale_parts() == ALL


def test_colors_from_two_presses_are_both_renewed_until_they_are_cleared():
    left, right = (grid(name, 1, 1, at=(x, 0, 0)) for name, x in (("Left", 0), ("Right", 9)))
    light = spot_of_radius(2)
    for item in (left, right):
        stage.only(item), ops.color_lit()
    lit, dark = stage.face_colors(left), stage.face_colors(right)
    light.location.x = 9
    ops.measure_again()
    assert (stage.face_colors(left) == dark).all() and (stage.face_colors(right) == lit).all()
    ops.clear()
    light.location.x = 0
    ops.measure_again()
    assert "Conecast" not in right.data.attributes and (stage.face_colors(left) == lit).all()


def test_a_measured_object_can_be_deleted(tmp_path):
    floor, cutter = grid(cuts=1), lighting.box("Cutter", 2, select=True)
    floor.modifiers.new("Hole", "BOOLEAN").object, _ = cutter, spot_of_radius(3)
    stage.empty("Probe", "SINGLE_ARROW", (0, 0, 3), (0, 0, -1))
    ops.measure(source="Spot"), ops.probe()
    stage.only(cutter, named("Spot"))
    bpy.ops.object.delete()
    assert bpy.data.objects.keys() == ["Floor", "Probe"] and not floor.modifiers[0].object
    # Another object of its name is not the one that was measured.
    grid("Cutter", 1)
    for _ in range(2):
        with pytest.raises(RuntimeError, match="no longer in the scene"):
            ops.select_measured(row=said("measures").find("Cutter"))
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))


def test_a_change_of_source_marks_and_is_followed():
    grid(), spot_of_radius(1, "Other", x=3)
    picker, rig = bpy.context.scene.conecast.source, stage.collection("Rig")
    rig.objects.link(spot_of_radius(2))
    picker.kind, picker.collection = "COLLECTION", rig
    ops.measure()
    for change, count in (
        (lambda: rig.objects.link(named("Other")), 2),
        (lambda: rig.objects.unlink(named("Spot")), 1),
    ):
        change()
        assert stale_parts() == {"figures"}
        ops.measure_again()
        assert f"by {count} light" in said("measure_summary") and not stale_parts()


@pytest.mark.parametrize("change", ["key", "hidden", "parent", "gravity", "time"])
def test_what_shows_only_on_other_frames_marks_hours(change):
    floor, roof, _ = grid(), grid("Roof", 1, 1, select=False, at=(0, 0, 2)), spot_of_radius(2)
    key, scene = (roof.shape_key_add(), roof.shape_key_add())[1], bpy.context.scene
    key.value, roof.hide_viewport = 0, change == "hidden"
    ops.color_lit_frames(frames="1-2", step_minutes=60)
    holder, name, value = {
        "key": (key.data[0].co, "x", 3),
        "hidden": (roof.data.vertices[0].co, "x", 3),
        "parent": (roof, "parent", floor),
        "gravity": (scene.gravity, "z", 1),
        "time": (scene.render, "frame_map_new", 50),
    }[change]
    setattr(holder, name, value)
    assert "hours" in stale_parts()


def test_refresh_goes_on_with_a_cut_copy_and_without_what_is_hidden():
    floor, other, _ = grid(cuts=2), grid("Other", 1, 1, at=(9, 0, 0)), spot_of_radius(2)
    floor.modifiers.new("Smooth", "SUBSURF")
    ops.measure(), ops.add_map(), ops.cut(cut_copy=True)
    other.hide_set(True)
    ops.measure_again()
    assert said("measures").keys() == ["Floor Cut"] and '"Other"' in said("measure_summary")
    assert not stale_parts()


def test_a_bevel_that_is_evaluated_again_marks_nothing():
    head, _ = stage.primitive("monkey", "Head"), spot_of_radius(2)
    head.modifiers.new("Bevel", "BEVEL").segments = 3
    ops.measure(), ops.fan(source="Spot", fan_points=True)
    for _ in range(4):
        head.update_tag(refresh={"DATA"})
        assert not stale_parts()


def test_a_new_arrow_or_plane_marks_nothing_else_and_a_moved_plane_its_own_figures():
    floor, _ = grid(), spot_of_radius(2)
    ops.probe_click(origin=(0, 0, 3), direction=(0, 0, -1)), ops.color_lit()
    ops.add_probe(), stage.only(floor), ops.add_plane()
    ops.measure()
    assert stale_parts() == set()
    bpy.context.object.location.z += 0.1
    assert stale_parts() == {"figures"}
    ops.measure_again()
    bpy.context.object.conecast.min_mean = 5
    assert stale_parts() == {"figures"}


def test_a_renewed_map_comes_out_of_hiding():
    grid(), spot_of_radius(2), ops.add_map()
    named("Conecast Map").hide_set(True)
    ops.add_map()
    assert named("Conecast Map").visible_get()


def test_a_page_of_other_lights_than_the_figures_says_so(tmp_path):
    floor, one, _ = grid(), spot_of_radius(2), spot_of_radius(1, "Other", x=3)
    stage.only(floor, one), ops.measure()
    ops.export_report(filepath=str(tmp_path / "a.csv"))
    assert "other sources" not in said("frames_summary")
    stage.only(floor), ops.export_report(filepath=str(tmp_path / "a.csv"))
    assert 'Measure had other sources: "Spot"' in said("frames_summary")
