"""The GPU's draft on Vulkan. The session in tests/installed runs the same check on OpenGL."""

import math

import bpy
import gpu
import pytest

import drafts
import stage
from conecast.scene.draft import canvas, shaders
from conecast.scene.draft.draft import Draft

pytestmark = pytest.mark.skipif(not hasattr(gpu, "init"), reason="Needs a GPU without a window")
BYTES = {"RGBA32F": 16, "RGBA16F": 8, "DEPTH_COMPONENT32F": 4, "R8": 1}


@pytest.fixture
def room():
    gpu.init()
    return drafts.Room("conecast")


def test_the_draft_matches_the_exact_regions(room):
    assert gpu.platform.backend_type_get() == "VULKAN"
    for kind in drafts.KINDS:
        room.check(room.shine(kind, "IRRADIANCE"))


@pytest.mark.parametrize("kind", ["PERSP", "PANO"])
def test_zones_of_density(room, kind):
    bpy.context.scene.render.resolution_x, bpy.context.scene.render.resolution_y = 800, 600
    assert room.wrong_zones(room.shine(kind, "DENSITY")) < 0.01


def test_video_memory_does_not_grow_with_the_lights_or_the_viewport(room):
    def used():
        textures = room.draft.canvas.textures.values()
        return sum(one.width * one.height * BYTES[one.format] for one in textures)

    room.drafted(room.shine("SPOT"))
    one = used()
    for number in range(200):
        light = stage.spot(at=(math.cos(number), math.sin(number), 2), degrees=3)
        light.data.use_shadow = number % 10 == 0
    preview = room.shine(None, "COUNT")
    counts, _ = room.drafted(preview)
    assert len(preview.stage.lights) == 200 and counts.max() > 1 and used() == one
    room.draft.canvas.fit(room.view(preview)._replace(size=(7680, 4320)).canvas_size)
    assert 190e6 < used() < 200e6 and canvas.MOST_PIXELS < 7680 * 4320


def test_meshes_are_uploaded_once(room, monkeypatch):
    room.drafted(room.shine("SPOT"))
    monkeypatch.setattr(gpu.types, "GPUIndexBuf", None)
    before = room.drafted(room.shine("SPOT"))[0]
    bpy.data.objects["Head"].location.x -= 1
    assert 50 < (room.drafted(room.shine("SPOT"))[0] != before).sum() < 2000


def test_a_shader_that_cannot_be_built_raises(room, monkeypatch):
    broken = shaders.RECIPES["surfaces"]._replace(fragment="nonsense")
    monkeypatch.setitem(shaders.RECIPES, "surfaces", broken)
    with pytest.raises(Exception, match=r"[Ss]hader"):
        Draft().get_ready()
