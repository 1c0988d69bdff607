"""The preview's logic. Its drawing is tested in a real window, in tests/installed."""

import subprocess
import sys
import threading

import bmesh
import bpy
import numpy as np
import pytest

import stage
from conecast.scene.common.palette import as_srgb, color
from conecast.scene.preview import live as preview
from conecast.scene.preview.live import LightingPreview
from conecast.scene.preview.picture import Detail
from conecast.scene.read import mesh_cache
from conecast.ui import live
from stage import grid, ops, spot_of_radius, touching_disc


def settle():
    """Timers do not run without a window."""
    live._settle()
    return live.current.picture


def tinted():
    """The faces of the floor that show any of the lit colour."""
    picture, lit = settle(), color("lit")
    (tint,), floor = picture.tints, bpy.context.view_layer.objects.active
    found = [tint.shape.positions.T[some] for rgba, some in tint.groups if (rgba == lit).all()]
    for patch in picture.patches:
        shown = np.isclose(patch.colors, as_srgb(lit)).all(1)
        found.append((patch.points + patch.origin)[shown].reshape(-1, 3, 3))
    x, y, _ = (np.concatenate(found).mean(1) - tint.shape.box[0]).T.astype(int)
    assert tint.owner == floor.session_uid
    return sorted(set((10 * x + y).tolist()))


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
    calls, read, picture = [], mesh_cache.read_mesh, LightingPreview.picture
    monkeypatch.setattr(mesh_cache, "read_mesh", lambda m: calls.append("read") or read(m))
    monkeypatch.setattr(LightingPreview, "picture", lambda *a: calls.append("work") or picture(*a))
    return calls


def test_a_moved_light_is_answered_in_the_same_update_without_reading(floor, calls):
    names = floor.data.attributes.keys()
    assert tinted() == disc(floor)
    calls.clear()
    bpy.data.objects["Spot"].location.x = 5
    bpy.context.view_layer.update()
    assert live.current.picture.status == share(np.pi * 1.5**2 / 2)
    assert tinted() == disc(floor, 5) and "read" not in calls
    assert floor.data.attributes.keys() == names and not floor.data.keys()
    (outline,) = settle().marks
    x, y, _ = (outline.points + outline.origin).T
    assert np.hypot(x - 5, y) == pytest.approx(1.5, rel=1e-3)


def test_irrelevant_changes_cost_no_work(floor, calls):
    far = grid("Far", select=False, at=(90, 0, 0))
    settle()
    calls.clear()
    far.location.y, bpy.context.scene.cursor.location.x = 3, 1
    bpy.data.objects["Spot"].data.color = (1, 0, 0)
    bpy.context.scene.frame_set(9)
    settle()
    assert calls == []


def test_a_slow_scene_shows_less_until_the_motion_stops(floor):
    grid("Roof", 1, select=False, at=(0, 0, 1))
    settle()
    for slow, detail, text in (
        ([Detail.FULL], Detail.DRAFT, "Draft shadows"),
        ([Detail.FULL, Detail.DRAFT], Detail.CONE, "No shadows yet"),
    ):
        live.current.times = {level: 9.0 * (level in slow) for level in Detail}
        bpy.data.objects["Spot"].location.x += 1
        bpy.context.view_layer.update()
        assert live.current.picture.detail == detail and live.current.picture.status.startswith(
            text
        )
        assert bpy.app.timers.is_registered(live._settle)
        assert settle().status == share(0)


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
    assert not settle().tints
    bpy.context.window.scene = scene
    assert tinted() == here
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    bpy.data.objects.remove(light)
    assert settle().status == "No visible light" and not settle().tints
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
    span, ray, normal, hit = (marks.points + marks.origin for marks in live.current.probe_marks)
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
        assert settle().tints[0].groups[1][0][:3].tolist() == [0.25, 0.5, 1]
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


def test_a_selected_light_leaves_the_room_and_the_other_lights_on_show(floor, monkeypatch):
    stage.only(other := spot_of_radius(1, "Other", x=3))
    assert settle().status == f"{np.pi * 3.25 / 100:.1%} lit by 2 lights"
    shone, real = [], preview._shine
    monkeypatch.setattr(preview, "_shine", lambda *a: shone.append(a[1].name) or real(*a))
    other.location.x = 0
    assert settle().status == f"{np.pi * 2.25 / 100:.1%} lit by 2 lights"
    assert set(shone) == {"Other"}


def test_the_outline_stops_in_shadow(floor):
    grid("Plate", 1, 8, select=False, at=(4, 0, 1))
    (outline,) = settle().marks
    starts, ends = (outline.points + outline.origin).reshape(-1, 2, 3).swapaxes(0, 1)
    assert starts[:, 0].max() < 1e-6
    assert np.linalg.norm(ends - starts, axis=1).sum() == pytest.approx(1.5 * np.pi, rel=1e-3)


def test_other_threads_get_no_work(floor, calls):
    settle()
    calls.clear()
    live.current.blank()
    arguments = bpy.context.scene, bpy.context.evaluated_depsgraph_get()
    job = threading.Thread(target=live._on_change, args=arguments)
    job.start(), job.join()
    assert calls == []
