"""In a process of its own: the checkout on the bpy module, or the built zip in a real Blender."""

import csv
import json
import os
import subprocess
import sys

import bpy
import numpy as np
import pytest

import offices
import stage
from stage import grid, ops, spot_of_radius

FROM_ABOVE = "--spot", 0.5, 0.5, 9, "--aim", 0.5, 0.5, 0, "--spot-size", 5, "--resolution", 64


@pytest.fixture(scope="module")
def conecast(root, tmp_path_factory):
    environment = {**os.environ, "BLENDER_USER_RESOURCES": str(tmp_path_factory.mktemp("settings"))}
    if archive := os.environ.get("CONECAST_ZIP"):
        start = [bpy.app.binary_path, "--command"]
        install = "extension", "install-file", "--repo", "user_default", "--enable", archive
        subprocess.run([*start, *install], env=environment, check=True)
        start.append("conecast")
    else:
        environment["PYTHONPATH"] = str(root / "tools")
        script = "import checkout; checkout.load(); import conecast.cli; conecast.cli.run()"
        start = [sys.executable, "-c", script]

    def run(*arguments, status=0, terminal=None):
        command = [*start, *map(str, arguments)]
        done = subprocess.run(
            command,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=terminal or subprocess.PIPE,
            encoding="utf-8",
            timeout=120,
        )
        assert done.returncode == status and "Traceback" not in (done.stderr or ""), done.stderr
        if status in (0, 3):
            return json.loads(done.stdout)["frames"]
        # Blender says this at every start in a chroot.
        (line,) = (line for line in done.stderr.splitlines() if "mounted file-systems" not in line)
        assert done.stdout == "" and line.startswith("conecast: error: ")
        return line

    return run


@pytest.fixture
def blend(tmp_path):
    """A floor under a moving light, with a script that must not run."""
    grid(), stage.empty("Arrow", "SINGLE_ARROW", (0.5, 0.5, 2), (0, 0, -1))
    light = spot_of_radius(1.5, "Key Light")
    for frame in (1, 2, 3):
        light.location.x = (frame - 1) * 2.5
        light.keyframe_insert("location", frame=frame)
    script = bpy.data.texts.new("start.py")
    script.write(f"open({str(tmp_path / 'ran')!r}, 'w')")
    script.use_module = True
    bpy.context.scene.frame_set(1)
    path = tmp_path / "scène one.BLEND"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"), copy=True)
    (tmp_path / "scene.blend").rename(path)
    before = path.read_bytes()
    yield path
    assert path.read_bytes() == before and not (tmp_path / "ran").exists()
    assert not list(tmp_path.glob(".*"))


def test_frames_are_independent_and_match_the_sidebar(conecast, blend, tmp_path):
    frames = conecast("lit", blend, "--frames", "1-3", "--output", tmp_path / "theirs.csv")
    shares = [frame["objects"][0]["lit_area"] / (np.pi * 1.5**2) for frame in frames]
    assert shares == pytest.approx([1, 1, 0.5])
    assert (
        conecast("lit", blend, "--frames", 3, "--source", "Key Light", "--object", "Floor")
        == frames[2:]
    )
    for name in ("ours.csv", "ours.json"):
        ops.export_report(filepath=str(tmp_path / name), use_frames=True, frames="1-3")
    assert (tmp_path / "ours.csv").read_bytes() == (tmp_path / "theirs.csv").read_bytes()
    ours = json.loads((tmp_path / "ours.json").read_text())["frames"]
    assert [frame["objects"] for frame in ours] == [frame["objects"] for frame in frames]
    assert "were not run" in frames[0]["warnings"][0]


def test_a_check_for_a_pipeline_and_a_saved_copy(conecast, blend, tmp_path):
    conecast("lit", blend, "--frames", "1,3", "--min-coverage", "5%", status=3)
    copy = tmp_path / "copy.blend"
    (frame,) = conecast("lit", blend, "--min-coverage", 0.05, "--face-indices", "--save", copy)
    bpy.ops.wm.open_mainfile(filepath=str(copy), use_scripts=False)
    floor = bpy.data.objects["Floor"]
    assert np.flatnonzero(stage.selected(floor)).tolist() == frame["objects"][0]["face_indices"]
    assert (
        stage.attribute(floor, "conecast_count").sum() == 16 and "Conecast" in floor.data.attributes
    )


def test_probes(conecast, blend, tmp_path):
    (frame,) = conecast("probe", blend, "--save", tmp_path / "copy.blend")
    beam, hit = frame["probes"][0]["events"]
    assert (beam["kind"], beam["length"], hit["face"]) == ("BEAM", pytest.approx(2), 55)
    assert hit["lights"] == [{"name": "Key Light", "state": "LIT", "blocker": None}]
    rays = "--ray", -4.5, -4.5, -1, 0, 0, 2, "--ray", 50, 0, 0, 1, 0, 0
    conecast("probe", blend, *rays, "--output", tmp_path / "rays.csv")
    with (tmp_path / "rays.csv").open(encoding="utf-8-sig") as file:
        rows = [(row["kind"], row["face"], row["distance"]) for row in csv.DictReader(file)]
    assert rows == [("SURFACE", "0", "1.0"), ("MISS", "", "")]


@pytest.mark.parametrize(
    ("ending", "exporter"),
    [
        ("OBJ", "wm.obj_export"),
        ("stl", "wm.stl_export"),
        ("Ply", "wm.ply_export"),
        ("GLB", "export_scene.gltf"),
        ("FBX", "export_scene.fbx"),
        ("USDC", "wm.usd_export"),
    ],
)
def test_other_formats_whole_and_cut_short(conecast, tmp_path, ending, exporter):
    if ending == "USDC" and not bpy.app.build_options.usd:
        (tmp_path / "a.usd").write_text("#usda 1.0")
        assert "cannot import" in conecast("lit", tmp_path / "a.usd", status=1)
        return
    grid(cuts=20)
    plain, path = tmp_path / f"plain.{ending.lower()}", tmp_path / f"modèle à part.{ending}"
    group, name = exporter.split(".")
    getattr(getattr(bpy.ops, group), name)(filepath=str(plain))
    plain.rename(path)
    (item,) = conecast("lit", path, *FROM_ABOVE)[0]["objects"]
    assert item["lit_area"] == pytest.approx(np.pi * (9 * np.tan(np.radians(2.5))) ** 2, rel=1e-5)
    data = path.read_bytes()
    path.write_bytes(data[: data.rindex(b"\nf ") + 6 if ending == "OBJ" else len(data) * 2 // 3])
    assert "cut short" in conecast("lit", path, *FROM_ABOVE, status=1)


def test_bad_input_is_one_line(conecast, blend, tmp_path):
    (tmp_path / "half.blend").write_bytes(blend.read_bytes()[: blend.stat().st_size // 2])
    (tmp_path / "notes.txt").write_text("no model")
    for message, status, *arguments in [
        ("There is no file", 1, tmp_path / "none.obj"),
        ("Use .blend, OBJ", 1, tmp_path / "notes.txt"),
        ("cut short", 1, tmp_path / "half.blend"),
        ('Did you mean "Key Light"', 1, blend, "--source", "keylight"),
        ("Cannot write", 1, blend, "--output", tmp_path / "none" / "r.json"),
        ("is the input", 1, blend, "--save", blend),
        ("Write 7, 1-250", 1, blend, "--frames", "9-1"),
        ("--aim needs --spot", 2, blend, "--aim", 0, 0, 0),
        ("--min-coverage", 2, blend, "--min-coverage", 80),
    ]:
        assert message in conecast("lit", *arguments, status=status)


def test_instances_lux_and_a_page(conecast, tmp_path):
    parts, hidden = stage.collection("Parts", False), stage.collection("Hidden")
    grid("Tile", 1, 1, select=False, collection=parts)
    stage.instancer(parts, "Far", at=(90, 0, 0)), grid(cuts=1, size=1)
    bpy.ops.object.armature_add()
    bpy.ops.object.mode_set(mode="POSE")
    bpy.context.object.hide_viewport = hidden.hide_render = True
    layer = bpy.context.view_layer
    layer.active_layer_collection = layer.layer_collection.children["Hidden"]
    bpy.ops.wm.save_as_mainfile(filepath=str(path := tmp_path / "a.blend"), copy=True)
    spot, page = ("--spot", 0, 0, 5), tmp_path / "r.html"
    (frame,) = conecast("lit", path, *spot, "--min-coverage", "90%", "--output", page, status=3)
    assert [(item["name"], item["coverage"]) for item in frame["objects"]] == [
        ("Far", 0),
        ("Floor", 1),
    ]
    assert "Fail" in page.read_text(encoding="utf-8")
    by_cycles = *spot, "--object", "Floor", "--method", "cycles", "--samples", 3, "--resolution", 32
    (frame,) = conecast("lit", path, *by_cycles, "--min-lux", 2000)
    assert frame["objects"][0]["surface"]["illuminance_mean"] == pytest.approx(2153, rel=0.01)
    conecast("lit", path, *spot, "--object", "Floor", "--min-lux", 2200, status=3)


@pytest.mark.skipif(os.name == "nt", reason="Needs a pseudo-terminal")
def test_a_terminal_gets_a_bar_and_a_summary(conecast, blend):
    import pty

    screen, terminal = pty.openpty()
    assert len(conecast("lit", blend, "--frames", "1-3", terminal=terminal)) == 3
    os.set_blocking(screen, False)
    shown = os.read(screen, 1 << 16).decode()
    os.close(screen), os.close(terminal)
    assert "conecast: [#" in shown and "Floor" in shown and "3.5% of 100.0 m² lit" in shown


def test_a_plane_decides_the_status(conecast, tmp_path):
    plane, path = offices.plane_over(offices.reference_room(), border=0.5), tmp_path / "a.blend"
    for least, status in ((400, 0), (500, 3)):
        plane.conecast.min_mean = least
        bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True)
        (frame,) = conecast("lit", path, "--all-lights", status=status)
        assert frame["objects"][1]["plane"]["mean"] == pytest.approx(421, rel=0.01)


def test_sun(conecast, tmp_path):
    grid(cuts=1)
    bpy.ops.wm.save_as_mainfile(filepath=str(path := tmp_path / "a.blend"), copy=True)
    asked = "sun", path, "--date", "2026-03-21", "--resolution", 16
    assert "Give --latitude" in conecast(*asked, status=1)
    place, least = ("--latitude", "51,5N", "--longitude", "0.13W"), ("--min-coverage", "50%")
    outputs = "--output", tmp_path / "a.csv", "--save", tmp_path / "b.blend"
    (frame,) = conecast(*asked, *place, *least, "--min-hours", 13, *outputs, status=3)
    assert frame["objects"][0]["hours_mean"] == pytest.approx(12.06, abs=0.01)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "b.blend"))
    assert stage.attribute(bpy.data.objects["Floor"], "conecast_hours") == pytest.approx(
        [12.06], abs=0.01
    )


def test_place(conecast, tmp_path):
    grid("Ceiling", 1, 4, at=(0, 0, 3)), grid(cuts=1, size=4)
    camera = stage.camera((0, 0, 9))
    camera.data.lens, camera.conecast.resolution = 12, (960, 960)
    bpy.ops.wm.save_as_mainfile(filepath=str(path := tmp_path / "a.blend"), copy=True)
    asked = "place", path, "--source", "Camera", "--mount", "Ceiling", "--share", "99%"
    (frame,) = conecast(*asked, "--min-density", 62.5, "--save", tmp_path / "b.blend")
    (floor,) = frame["objects"]
    assert floor["density"]["62.5"] >= 0.99 and [one["name"] for one in floor["lights"]] == [
        "Camera 1"
    ]
    conecast(*asked, "--min-density", 500, status=3)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "b.blend"))
    assert bpy.data.collections["Placed Camera"].objects.keys() == ["Camera 1"]


def test_a_town_that_has_z_up(conecast, tmp_path):
    (path := tmp_path / "a.obj").write_text("v 0 0 0\nv 50 0 0\nv 0 50 0\nf 1 2 3\n")
    asked = (
        "sun",
        path,
        "--date",
        "2026-03-21",
        "--latitude",
        0,
        "--longitude",
        0,
        "--resolution",
        16,
    )
    assert any("--up Z" in text for text in conecast(*asked)[0]["warnings"])
    (frame,) = conecast(*asked, "--up", "Z")
    assert not frame["warnings"] and frame["objects"][0]["hours_mean"] == pytest.approx(
        12, abs=0.01
    )
