import csv
import gc
import json
import tracemalloc

import bmesh
import bpy
import numpy as np
import pytest

import stage
from conecast.scene import ConecastError, Options
from conecast.scene.queries.frames import each_frame, parse_frames
from conecast.scene.queries.lit import lit_faces
from conecast.scene.queries.measuring import measurement
from conecast.scene.read.snapshot import Scope
from conecast.scene.reports.report import lit_entry
from stage import grid, ops, said, selected, spot_of_radius, touching_disc


@pytest.fixture
def floor():
    """Under a light that moves one unit a frame, from frame 1 to 3."""
    floor, light, scene = grid(), spot_of_radius(1.5), bpy.context.scene
    for frame in (1, 2, 3):
        light.location.x = frame - 1
        light.keyframe_insert("location", frame=frame)
    scene.frame_end = 3
    scene.frame_set(7, subframe=0.5)
    return floor


def frames_lit(floor):
    return sum(touching_disc(floor, 1.5, x=x).astype(int) for x in range(3))


@pytest.mark.parametrize("edit", [False, True])
def test_any_every_and_share(floor, edit):
    count, scene = frames_lit(floor), bpy.context.scene
    floor.modifiers.new("Triangulate", "TRIANGULATE")
    bpy.ops.object.mode_set(mode="EDIT" if edit else "OBJECT")
    ops.select_lit_frames()
    assert np.array_equal(selected(floor), count > 0)
    ops.select_lit_frames(lit_in="EVERY")
    assert np.array_equal(selected(floor), count == 3)
    assert said("frames_summary") == f"{(count == 3).sum()} of 100 faces lit in all of 3 frames"
    ops.color_lit_frames()
    bpy.ops.object.mode_set(mode="OBJECT")
    green = stage.face_colors(floor)[:, 1]
    assert np.array_equal(np.unique(green, return_inverse=True)[1], count)
    assert (scene.frame_current, scene.frame_subframe) == (7, 0.5)
    assert not [a.name for a in floor.data.attributes if a.name.startswith("conecast")]


def test_a_light_may_be_off_in_some_frames(floor):
    light = bpy.data.objects["Spot"]
    for frame, hidden in ((1, False), (2, True)):
        light.hide_render = hidden
        light.keyframe_insert("hide_render", frame=frame)
    ops.select_lit_frames(source="Spot")
    assert np.array_equal(selected(floor), touching_disc(floor, 1.5))


def test_a_base_mesh_that_changes_is_refused_by_name(floor):
    def grow(scene, *_):
        if scene.frame_current == 2:
            built = bmesh.new()
            bmesh.ops.create_cube(built)
            built.to_mesh(floor.data)

    bpy.app.handlers.frame_change_pre.append(grow)
    with pytest.raises(RuntimeError, match='"Floor" has other faces on frame 2'):
        ops.color_lit_frames()
    assert bpy.context.scene.frame_current == 7 and "Conecast" not in floor.data.attributes


def test_lists_and_steps():
    assert parse_frames("1-10x4, 3,-2--1") == [-2, -1, 1, 3, 5, 9]
    for text in ("", "5-1", "1-9x0", "one", "1-99999999"):
        with pytest.raises(ConecastError, match="Write 7, 1-250"):
            parse_frames(text)


def test_export(floor, tmp_path):
    ops.export_report(filepath=str(tmp_path / "r.json"), use_frames=True, face_indices=True)
    report = json.loads((tmp_path / "r.json").read_text())
    assert report["schema"] == 1 and [frame["frame"] for frame in report["frames"]] == [1, 2, 3]
    (item,) = report["frames"][1]["objects"]
    assert (item["name"], item["faces"], item["area"], item["lit_faces"]) == ("Floor", 100, 100, 16)
    assert item["lit_area"] == item["lights"][0]["lit_area"] == pytest.approx(np.pi * 1.5**2)
    assert item["face_indices"] == np.flatnonzero(touching_disc(floor, 1.5, x=1)).tolist()
    with pytest.raises(RuntimeError, match=r"must end in \.json or \.csv"):
        ops.export_report(filepath=str(tmp_path / "r.txt"))
    with pytest.raises(RuntimeError, match="Cannot write"):
        ops.export_report(filepath=str(tmp_path / "none" / "r.csv"))
    assert [path.name for path in tmp_path.iterdir()] == ["r.json"]


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        (name, f"'{name}")
        for name in ("=A1", "+1", "-x", "@me", " =B2", "\uff1dA1", "007", "1e5", "1/2", "TRUE")
    ]
    + [(name, name) for name in ("床", 'Décor, "left"', "Cube.001", "2nd Wall")],
)
def test_names_stay_text_in_a_spreadsheet(tmp_path, name, cell):
    grid(name, 1), spot_of_radius(1, name + " light")
    ops.export_report(filepath=str(tmp_path / "r.CSV"), resolution=16)
    assert (tmp_path / "r.CSV").read_bytes().startswith(b"\xef\xbb\xbf")
    with (tmp_path / "r.CSV").open(encoding="utf-8-sig", newline="") as file:
        total, light = csv.DictReader(file)
    assert total["object"] == light["object"] == cell and total["light"] == ""
    assert float(light["lit_area"]) == pytest.approx(np.pi)


def test_past_frames_leave_no_geometry_behind():
    floor, entries, held = grid(cuts=100), [], []
    spot_of_radius(4)

    def visit(frame, query):
        entries.append(lit_entry(frame, measurement(query), lit_faces(query, "ANY"), False))

    gc.disable()
    tracemalloc.start()
    try:
        for _ in each_frame([floor], None, Options(resolution=16), range(8), visit, Scope.OBJECTS):
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
        gc.enable()
    # One frame's triangles alone take 240 kB.
    assert held[-1] - held[1] < 200_000


def test_a_report_keeps_the_sub_frame_and_takes_a_relative_path(floor, tmp_path, recwarn):
    bpy.context.scene.frame_set(1, subframe=0.5)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    ops.export_report(filepath="//r.json", face_indices=True)
    (item,) = json.loads((tmp_path / "r.json").read_text())["frames"][0]["objects"]
    assert item["face_indices"] == np.flatnonzero(stage.lit(floor)).tolist() and not recwarn.list
    assert item["face_indices"] != np.flatnonzero(touching_disc(floor, 1.5)).tolist()
