"""The preview's logic. Its drawing is tested in a real window, in tests/installed."""

import subprocess
import sys
import threading

import bmesh
import bpy
import numpy as np
import pytest

import stage
from conecast.core.lighting.sharing import Sharing
from conecast.scene.common.palette import as_srgb, color
from conecast.scene.preview import live as preview
from conecast.scene.read import mesh_cache
from conecast.ui import live, watching
from stage import grid, ops, spot_of_radius, touching_disc


def settle():
    return stage.settle(live)


def tinted():
    """The faces of the floor that show any of the lit colour, in any shade."""
    (patch,), lit, floor = settle().patches, as_srgb(color("lit")), bpy.context.object
    shown = np.isclose(patch.colors / patch.colors[:, :1], lit / lit[0]).all(1)
    points = patch.points + patch.origin
    x, y, _ = (points[shown].reshape(-1, 3, 3).mean(1) - points.min(0)).T.astype(int)
    assert patch.owner == floor.session_uid
    return sorted(set((10 * x + y).tolist()))


def caption():
    return live.current.preview.caption().status


def move(item, x):
    item.location.x += x
    bpy.context.view_layer.update()


def share(area):
    return f"{area / 100:.1%} lit by 1 light"


def disc(floor, x=0):
    return np.flatnonzero(touching_disc(floor, 1.5, x=x)).tolist()


def handler_count():
    lists = (getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers))
    return sum(len(handlers) for handlers in lists if isinstance(handlers, list))


@pytest.fixture
def floor():
    floor, before = grid(), handler_count()
    spot_of_radius(1.5)
    bpy.context.window_manager.conecast.live = True
    yield floor
    bpy.context.window_manager.conecast.live = False
    assert handler_count() == before and not bpy.app.timers.is_registered(live._settle)


@pytest.fixture
def calls(monkeypatch):
    calls, read, exact = [], mesh_cache.read_mesh, preview._exact
    monkeypatch.setattr(mesh_cache, "read_mesh", lambda m: calls.append("read") or read(m))
    monkeypatch.setattr(preview, "_exact", lambda *a: calls.append("work") or exact(*a))
    return calls


def test_a_moved_light_is_drafted_at_once_and_worked_out_later(floor, calls):
    names = floor.data.attributes.keys()
    assert tinted() == disc(floor)
    calls.clear()
    bpy.data.objects["Spot"].location.x = 5
    bpy.context.view_layer.update()
    assert calls == [] and caption() == "Draft, 0 of 1 light exact"
    assert live.current.preview.stage.lights[0].beam.apex[0] == 5
    assert (settle().status, settle().notes) == (share(np.pi * 1.5**2 / 2), ["Final"])
    assert tinted() == disc(floor, 5) and "read" not in calls
    assert floor.data.attributes.keys() == names and not floor.data.keys()
    (outline,) = settle().marks
    x, y, _ = (outline.points + outline.origin).T
    assert np.hypot(x - 5, y) == pytest.approx(1.5, rel=1e-3)


def test_irrelevant_changes_cost_no_work(floor, calls, monkeypatch):
    far = grid("Far", select=False, at=(90, 0, 0))
    settle()
    calls.clear()
    bpy.context.scene.cursor.location.x = 1
    bpy.data.objects["Spot"].data.color = (1, 0, 0)
    bpy.context.scene.frame_set(9)
    settle()
    assert calls == []
    far.location.y = 3
    monkeypatch.setattr(Sharing, "_exposure", None)
    assert settle().status == share(np.pi * 1.5**2)


def test_lights_take_over_one_by_one_and_a_change_drops_the_work(floor, monkeypatch):
    monkeypatch.setattr(preview, "STEP", 0)
    monkeypatch.setattr(live, "STEP", 0)
    other, threads, seen = spot_of_radius(1, "Other", x=3), threading.active_count(), []
    roof = grid("Roof", 1, 0.2, select=False, at=(0, 0, 4))
    while not live.current.preview:
        live._settle()
    while live._settle() is not None and len(live.current.preview.exact) < 2:
        seen.append(caption())
    assert sorted(set(seen)) == [f"Draft, {k} of 2 lights exact" for k in (0, 1)]
    assert len(seen) > 20
    settle()
    move(other, 0.1)
    assert caption() == "Draft, 1 of 2 lights exact"
    for _ in range(3):
        live._settle()
    assert threading.active_count() == threads + 1
    move(roof, 0.1)
    assert threading.active_count() == threads and caption() == "Draft, 0 of 2 lights exact"
    assert settle().status == f"{(np.pi * 3.25 - 1) / 100:.1%} lit by 2 lights"


def test_moving_an_object_keeps_its_shape(floor, calls):
    settle()
    shapes = list(live.current.preview.stage.world.shapes)
    calls.clear()
    move(floor, 1)
    assert live.current.preview.stage.world.shapes == shapes and calls == []


def test_never_stale(floor, tmp_path):
    scene, light = bpy.context.scene, bpy.data.objects["Spot"]
    here, moved = disc(floor), disc(floor, -2)
    assert tinted() == here
    bpy.ops.ed.undo_push()

    bpy.ops.object.mode_set(mode="EDIT")
    edited = bmesh.from_edit_mesh(floor.data)
    bmesh.ops.translate(edited, verts=edited.verts, vec=(2, 0, 0))
    bmesh.update_edit_mesh(floor.data)
    assert tinted() == moved
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert tinted() == here
    bpy.ops.ed.redo()
    assert tinted() == moved

    scene, floor, light = bpy.context.scene, bpy.data.objects["Floor"], bpy.data.objects["Spot"]
    floor.shape_key_add()
    key = floor.shape_key_add()
    for point in key.data:
        point.co.x -= 2
    for frame in (1, 2):
        key.value = frame - 1
        key.keyframe_insert("value", frame=frame)
    for frame, expected in ((1, moved), (2, here)):
        scene.frame_set(frame)
        assert tinted() == expected

    floor.name = "Renamed"
    assert tinted() == here
    bpy.context.window.scene = bpy.data.scenes.new("Other")
    assert not settle()
    bpy.context.window.scene = scene
    assert tinted() == here
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    bpy.data.objects.remove(light)
    assert not settle() and live.current.status == "No visible light"
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scene.blend"))
    assert (live.current is not None) == bpy.context.window_manager.conecast.live
    bpy.context.window_manager.conecast.live = True
    assert tinted() == here


def test_displays_probes_and_operators(floor):
    floor.modifiers.new("Triangulate", "TRIANGULATE")
    stage.empty("Probe", "SINGLE_ARROW", (-4, 0, 2), (2, 0, -1))
    for display, title in (("COUNT", "Light Count"), ("IRRADIANCE", "Illuminance at 683 lm/W")):
        bpy.context.scene.conecast.display = display
        assert settle().legend.title == title
    span, ray, normal, hit = (marks.points + marks.origin for marks in live.current.rays.marks)
    assert span == pytest.approx(np.array([(-1.3043, 0, 0.6522), (0, 0, 0)]), abs=1e-3)
    assert np.abs([ray[1], hit[0], normal[0]]).max() < 1e-5
    assert normal[1, 2] > 0
    ops.cut()
    assert settle().status == share(np.pi * 1.5**2)


def test_a_color_set_in_the_preferences_shows(floor):
    preferences = bpy.context.preferences.addons["conecast"].preferences
    settle()
    try:
        preferences.lit_color = (0.25, 0.5, 1)
        assert settle().legend.entries[1][1][:3].tolist() == [0.25, 0.5, 1]
        assert tinted() == disc(floor)
    finally:
        preferences.property_unset("lit_color")


@pytest.mark.skipif(bool(bpy.app.binary_path), reason="Needs the bpy module")
def test_python_exits_after_loading_a_file_with_the_preview_on(root):
    script = """
import bpy, checkout
checkout.load()
checkout.enable()
bpy.context.window_manager.conecast.live = True
bpy.ops.wm.read_homefile(use_empty=True)
bpy.context.window_manager.conecast.live = False
checkout.leave()
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=root / "tools", timeout=120)
    assert done.returncode == 0


def test_a_selected_light_leaves_the_room_and_the_other_lights_on_show(floor, calls):
    stage.only(other := spot_of_radius(1, "Other", x=3))
    assert settle().status == f"{np.pi * 3.25 / 100:.1%} lit by 2 lights"
    calls.clear()
    other.location.x = 0
    assert settle().status == f"{np.pi * 2.25 / 100:.1%} lit by 2 lights"
    assert calls == ["work"]


def test_clicking_a_source_changes_neither_the_sources_nor_the_targets(floor):
    other, _ = spot_of_radius(1, "Other", x=3), grid("Yard", select=False, at=(20, 0, 0))
    bpy.context.view_layer.update()
    both = settle().status
    stage.only(other)
    assert settle().status == both == f"{np.pi * 3.25 / 100:.1%} lit by 2 lights"
    for _ in range(2):
        ops.add_map(aiming=True)
        assert stage.lit_on_map() == pytest.approx(np.pi * 3.25, rel=2e-3)
    ops.hold_sources()
    assert settle().status == share(np.pi)


def test_clicking_one_camera_keeps_the_others(floor):
    bpy.context.window_manager.conecast.live = False
    cameras = [stage.camera((x, 0, 3), (x, 0, 0)) for x in (-3, 0, 3)]
    stage.only(*cameras)
    bpy.context.view_layer.update()
    bpy.context.window_manager.conecast.live = True
    before = settle().status
    stage.only(cameras[0])
    assert settle().status == before and before.endswith("seen by 3 cameras")


def test_the_legend_names_a_light_without_shadows(floor):
    bpy.data.objects["Spot"].data.use_shadow = False
    assert settle().notes == ["Final", 'No shadows from "Spot"']


def test_the_outline_stops_in_shadow(floor):
    grid("Plate", 1, 8, select=False, at=(4, 0, 1))
    (outline,) = settle().marks
    starts, ends = (outline.points + outline.origin).reshape(-1, 2, 3).swapaxes(0, 1)
    assert starts[:, 0].max() < 1e-6
    assert np.linalg.norm(ends - starts, axis=1).sum() == pytest.approx(1.5 * np.pi, rel=1e-3)


def test_other_threads_get_no_work(floor, calls):
    settle()
    calls.clear()
    bpy.data.objects["Spot"].location.x = 1
    arguments = bpy.context.scene, bpy.context.view_layer.depsgraph
    job = threading.Thread(target=watching._on_change, args=arguments)
    job.start(), job.join()
    assert calls == [] and live.current.preview.picture
