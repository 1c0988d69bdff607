"""The HTML report, as a browser shows it."""

import base64
import datetime
import os
import re
import shutil
import subprocess

import bpy
import numpy as np
import pytest

import offices
import stage
from conecast.core.lighting.light import Options
from conecast.scene.common.palette import as_srgb, color
from conecast.scene.queries.probing import probe
from conecast.scene.read.rays import Ray
from conecast.scene.reports.page import as_page
from conecast.scene.reports.report import Report, probe_entry
from stage import grid, ops

NAME = '<script>alert("&")</script> 床'


def pixels_of(path):
    image = bpy.data.images.load(str(path))
    return np.array(image.pixels).reshape(-1, image.size[0], 4)[..., :3]


def is_lit(pixels):
    return np.abs(pixels - as_srgb(color("lit"))).max(axis=-1) < 0.01


@pytest.fixture
def page(tmp_path):
    """Of a closed room, with a disc of light on its floor that moves."""
    stage.primitive("cube", NAME, size=8, location=(0, 0, 4))
    light = stage.spot_of_radius(2)
    for frame, x in ((3, 3.9), (2, 0), (1, 0)):
        light.location.x = x
        light.keyframe_insert("location", frame=frame)
    stage.camera((0, -3.5, 6))
    options = {"use_frames": True, "frames": "1-3", "min_coverage": 0.5, "min_lux": 1}
    ops.export_report(filepath=str(tmp_path / "report"), file_format="HTML", **options)
    return tmp_path / "report.html"


def test_the_plan_shows_the_floor_to_scale(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    plan, view = re.findall(r'base64,([^"]+)', text)
    (tmp_path / "plan.png").write_bytes(base64.b64decode(plan))
    pixels = pixels_of(tmp_path / "plan.png")
    share, metres = map(
        float, re.search(r'class="bar" style="width:([\d.]+)%">([\d.]+) m', text).groups()
    )
    side = metres / (share / 100) / pixels.shape[1]
    assert is_lit(pixels).sum() * side**2 == pytest.approx(4 * np.pi, rel=0.01)
    assert view != plan and "<script" not in text and not re.search("https?:", text)
    assert re.findall(r'class="(pass|fail)"', text) == ["fail", "pass"]


def test_in_chromium(page, tmp_path):
    if not (browser := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync"
    )
    start = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    start += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)

    def run(*flags):
        return subprocess.run(
            [*start, *flags, page.as_uri()],
            capture_output=True,
            encoding="utf-8",
            timeout=120,
            check=True,
        ).stdout

    shown = run("--dump-dom")
    assert '<td class="text">&lt;script&gt;alert("&amp;")&lt;/script&gt; 床</td>' in shown
    assert shown.count("<polyline") == 2 and shown.count("<img") == 2
    run(f"--screenshot={tmp_path / 'page.png'}", "--window-size=1100,1400")
    assert is_lit(pixels_of(tmp_path / "page.png")).mean() > 0.03
    run(f"--print-to-pdf={tmp_path / 'page.pdf'}")
    assert 1 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) <= 2


def test_a_probe_report_is_a_table():
    grid(NAME)
    report = Report(
        Options(), frames=[probe_entry(1, probe([Ray("Down", (0.5, 0.5, 2), (0, 0, -1))]))]
    )
    cells = re.findall(r"<td[^>]*>([^<]*)", as_page(report))
    assert (
        cells[:2] == ["Down", "Surface"]
        and cells[6:8] == ["55", "2.00"]
        and "&lt;script" in cells[2]
    )


def test_an_office_reads_as_a_plan(tmp_path):
    plane = offices.plane_over(offices.reference_room(), border=0.5)
    plane.name, plane.conecast.min_mean = "Office", 400
    stage.spot("Accent", (2, -1.5, 2.5), aim=(0, -1.5, 0.5)).conecast.lumens = 250
    offices.box("Hidden", (0, 0, 0), (1, 1, 1)).hide_viewport = True
    stage.only(plane)
    ops.export_report(filepath=str(tmp_path / "a.html"), all_lights=True)
    text = (tmp_path / "a.html").read_text("utf-8")
    order = [str(datetime.date.today()), "<b>Pass.", "Include Hidden", "<img", "3,000 lm"]
    assert sorted(order, key=text.index) == order
    assert re.findall(r'class="source"[^>]*>(\d+)', text) == list("1234567")
    assert len(re.findall(r'class="(?:value|extreme)"', text)) == 45
    assert ">Office</text>" in text and ">N</text>" in text
    assert re.search(r"Accent.*Bearing 270°, 45° down.*250 lm", text)


def test_fog_does_not_hide_the_picture(tmp_path):
    floor = grid(cuts=1, size=8)
    stage.spot_of_radius(2)
    stage.material(offices.box("Fog", (-5, -5, -1), (5, 5, 6)), "VolumeScatter", "Volume")
    stage.camera((0, -9, 9))
    stage.only(floor, bpy.data.objects["Fog"])
    ops.export_report(filepath=str(tmp_path / "a.html"))
    for data in re.findall(r'base64,([^"]+)', (tmp_path / "a.html").read_text("utf-8")):
        (tmp_path / "a.png").write_bytes(base64.b64decode(data))
        assert is_lit(pixels_of(tmp_path / "a.png")).mean() > 0.05


def test_a_thousand_objects_make_a_short_page(tmp_path):
    shared = grid("First", 1, 0.2).data
    for k in range(1000):
        stage.link(f"{'x' * 50} {k}", shared, (k % 40 / 4 - 5, k // 40 / 4 - 3, 0))
    stage.spot_of_radius(3)
    ops.export_report(filepath=str(tmp_path / "a.html"), targets="VISIBLE")
    text = (tmp_path / "a.html").read_text("utf-8")
    assert text.count("<tr") < 50 and "971 more" in text
