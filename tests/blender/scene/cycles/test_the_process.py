"""However a job ends, the user's Blender is as it was, and nothing is left behind."""

import math
import subprocess
import sys
import time
from pathlib import Path

import bpy
import pytest

import stage
from conecast.scene import ConecastError, Options, measure
from conecast.scene.common.guard import Waiting, complete
from conecast.scene.cycles import copying
from conecast.scene.cycles.process import Process
from conecast.scene.cycles.renderer import Renderer
from conecast.scene.queries.measuring import measurement
from conecast.scene.queries.query import ask
from conecast.scene.read.snapshot import Scope
from conecast.scene.worker.messages import Gpu
from stage import grid, ops

QUICK = {"method": "CYCLES", "resolution": 32, "samples": 3}
ENDLESS = Options(method="CYCLES", samples=60_000)


@pytest.fixture
def started(monkeypatch):
    """Each process that is started, with its folder. None may be left at the end."""
    found, start = [], Process.start

    def record(self):
        start(self)
        found.append((self._process, self.folder))

    monkeypatch.setattr(Process, "start", record)
    handlers = len(bpy.app.handlers.depsgraph_update_post), len(bpy.app.handlers.undo_pre)
    yield found
    assert found and not any(one.poll() is None or folder.exists() for one, folder in found)
    assert handlers == (len(bpy.app.handlers.depsgraph_update_post), len(bpy.app.handlers.undo_pre))


def under_way(floor, options=ENDLESS):
    """A job that waits for the second Blender."""
    job = ask([floor], None, options, measurement, Scope.ALL_FACES)
    assert isinstance(next(job), Waiting)
    return job


def test_one_process_serves_all_frames_and_the_file_is_untouched(started, tmp_path):
    floor, light = grid(cuts=2), stage.spot_of_radius(1)
    for frame, light.location.x in ((1, -2.5), (3, 2.5)):
        light.keyframe_insert("location", frame=frame)
    bpy.data.images.new("Loose", 1, 1).save(filepath=str(tmp_path / "loose.png"))
    bpy.ops.wm.save_as_mainfile(filepath=str(path := tmp_path / "room.blend"))
    image, saves = bpy.data.images.load(str(tmp_path / "loose.png")), []
    image.use_fake_user = bpy.data.use_autopack = True
    before = path.read_bytes(), bpy.data.filepath, bpy.data.is_dirty, sorted(tmp_path.iterdir())
    bpy.app.handlers.save_pre.append(lambda *_: saves.append(1))
    ops.select_lit_frames(frames="1-3", **QUICK | {"resolution": 128})
    bpy.app.handlers.save_pre.pop()
    assert len(started) == 1 and stage.selected(floor).all()
    assert not saves and not image.packed_file and bpy.data.use_autopack
    after = path.read_bytes(), bpy.data.filepath, bpy.data.is_dirty, sorted(tmp_path.iterdir())
    assert after == before


def test_cancelling_kills_a_bake_that_would_take_hours(started):
    stage.spot()
    job, shares = under_way(grid()), []
    while not (started[0][1] / "2.request").exists():
        shares.append(next(job))
        time.sleep(0.01)
    assert shares == sorted(shares) and shares[0] < shares[-1] < 1
    job.close()


def test_a_crash_is_one_line(started):
    stage.spot()
    job = under_way(grid())
    started[0][0].kill()
    with pytest.raises(ConecastError, match=r"^The Blender that runs Cycles ended [^\n]*$"):
        complete(job)


@pytest.mark.parametrize(
    ("event", "words"),
    [
        (lambda floor: bpy.ops.ed.undo(), "undone"),
        (lambda floor: bpy.data.objects.remove(floor), '"Floor" was deleted'),
        (lambda floor: bpy.ops.object.delete(), '"Floor" was deleted'),
        (lambda floor: bpy.ops.object.mode_set(mode="EDIT"), "mode"),
        (lambda floor: bpy.ops.wm.read_homefile(use_empty=True), "scene"),
    ],
)
def test_what_the_user_does_meanwhile_stops_it(started, event, words):
    floor, _ = grid(), stage.spot()
    bpy.ops.ed.undo_push(), bpy.ops.ed.undo_push()
    job = under_way(floor)
    event(floor)
    with pytest.raises(ConecastError, match=words):
        next(job)


def test_a_target_must_stay_and_all_else_may_move(started):
    floor, light = grid(), stage.spot()
    job, light.location.z = under_way(floor, Options(**QUICK)), 10
    found = complete(job)
    assert found.objects[floor].surface.irradiance_max == pytest.approx(10 / math.pi, rel=0.1)
    assert "as it was before" in found.notices[0]
    job, floor.location.z = under_way(floor, Options(**QUICK)), 1
    with pytest.raises(ConecastError, match="a target was moved"):
        complete(job)


def test_a_gpu_that_is_absent_or_fails_gives_way_to_the_cpu(started, monkeypatch):
    floor, _ = grid(), stage.spot()
    monkeypatch.setattr(copying, "users_gpu", lambda: Gpu("CUDA", ["gone"]))
    absent = measure([floor], None, Options(**QUICK))
    job = under_way(floor, Options(**QUICK))
    started[-1][0].kill()
    failed = complete(job)
    assert absent.notices[-1] == "Cycles found no CUDA device, and used the CPU"
    assert failed.notices[-1] == "Cycles failed on the GPU, and used the CPU"
    assert absent.objects[floor].total == failed.objects[floor].total


def test_a_temporary_folder_in_any_script(started, tmp_path, monkeypatch):
    (folder := tmp_path / "Büro 照明 & co").mkdir()
    floor, _, process = grid(), stage.spot(), Process(str(folder))
    process.start()
    monkeypatch.setattr(Renderer, "started", lambda _: process)
    assert measure([floor], None, Options(**QUICK)).objects[floor].total.lit_area > 20
    process.close()


_DYING = """
import os, sys, time
sys.path += [{tools!r}]
import checkout
checkout.load()
from conecast.scene.cycles.process import Process
process = Process({folder!r})
process.start()
print("second", process._process.pid, flush=True)
os._exit(0)
"""


@pytest.mark.skipif(not Path("/proc").is_dir(), reason="looks processes up in /proc")
def test_it_ends_when_blender_dies(root, tmp_path):
    script = _DYING.format(tools=str(root / "tools"), folder=str(tmp_path))
    application = [bpy.app.binary_path, "--background", "--factory-startup", "--python-expr"]
    command = application if bpy.app.binary_path else [sys.executable, "-c"]
    said = subprocess.run([*command, script], capture_output=True, text=True)
    status = Path("/proc", said.stdout.split("second")[1].split()[0], "stat")

    def is_alive():
        try:
            return status.read_text().split()[2] != "Z"
        except OSError:
            return False

    for _ in range(600):
        time.sleep(0.05 * is_alive())
    assert not is_alive() and not list(tmp_path.iterdir())
