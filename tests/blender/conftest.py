import bpy
import pytest

import checkout
from conecast.scene.cycles.process import Process
from conecast.scene.cycles.renderer import Renderer


@pytest.fixture(scope="session")
def addon():
    checkout.enable()


@pytest.fixture(autouse=True)
def empty_scene(addon):
    bpy.ops.wm.read_homefile(use_empty=True)


@pytest.fixture(scope="session")
def _kept_processes():
    kept = []
    yield kept
    for process in kept:
        process.close()


@pytest.fixture
def one_blender(monkeypatch, _kept_processes, tmp_path_factory):
    """Jobs share their second Blender, as the frames of one job do. That saves a second each."""

    def started(_):
        if not _kept_processes:
            _kept_processes.append(Process(str(tmp_path_factory.mktemp("cycles"))))
            _kept_processes[0].start()
        return _kept_processes[0]

    monkeypatch.setattr(Renderer, "started", started)
