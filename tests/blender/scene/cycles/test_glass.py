"""Windows, mirrors and the caustics switches, against Fresnel's equations."""

import math

import bpy
import numpy as np
import pytest

import lighting
import stage
from conecast.scene import Options, meter
from lighting import UP, box, sky, sun

pytestmark = pytest.mark.usefixtures("one_blender")
BOUNCED = Options(indirect=True)


def passed(angles, index=1.5):
    """The share of unpolarised light that a clear pane passes."""
    outside, inside = np.cos(angles), np.sqrt(1 - (np.sin(angles) / index) ** 2)
    once = (
        ((outside - index * inside) / (outside + index * inside)) ** 2
        + ((index * outside - inside) / (index * outside + inside)) ** 2
    ) / 2
    return (1 - once) / (1 + once)


def window(kind="BsdfGlass", is_solid=True, color=1.0):
    at, tint = (0, 0, 1), (color,) * 3 + (1,)
    item = box("Pane", (900, 900, 0.01), at) if is_solid else stage.grid("Pane", 1, 900, at=at)
    if kind:
        return stage.material(item, kind, Color=tint, Roughness=0, IOR=1.5)
    return stage.material(item, Base_Color=tint, Roughness=0, IOR=1.5, Transmission_Weight=1)


def lux(options=BOUNCED):
    return float(meter((0, 0, 0), UP, None, options).illuminance)


@pytest.mark.parametrize("kind", ["BsdfGlass", None])
@pytest.mark.parametrize("is_solid", [True, False])
def test_sky_and_sun_come_through_a_window(kind, is_solid):
    window(kind, is_solid), sky(), lighting.matt(stage.grid("Ground", 1, 900), 0)
    angles = (np.arange(900) + 0.5) * math.pi / 1800
    share = np.average(passed(angles), weights=np.sin(2 * angles))
    assert lux() == pytest.approx(10_000 * share, rel=0.015)
    bpy.context.scene.world = None
    sun(10_000 / 683, math.radians(0.53)).rotation_euler.x = 0.7
    assert lux() == pytest.approx(10_000 * math.cos(0.7) * passed(0.7), rel=0.01)
    assert lux(Options()) == 0


@pytest.mark.parametrize(
    ("kind", "is_solid", "share"),
    [("BsdfGlass", False, 0.5), ("BsdfGlass", True, 0.25), (None, False, 0.5), (None, True, 0.5)],
)
def test_through_glass_passes_its_color(kind, is_solid, share):
    window(kind, is_solid, 0.5), sun(10_000 / 683, 0.5)
    bpy.context.scene.cycles.caustics_refractive = False
    for indirect in (False, True):
        found = lux(Options(through_glass=True, indirect=indirect))
        assert found == pytest.approx(10_000 * share, rel=0.01)


@pytest.mark.parametrize("caustics", [False, True])
def test_glass_that_is_clear_to_shadow_rays_passes_the_sun_once(caustics):
    tree, _ = window().node_tree, sun(10_000 / 683, math.radians(0.53))
    rays, clear, mix = (
        tree.nodes.new(f"ShaderNode{kind}")
        for kind in ("LightPath", "BsdfTransparent", "MixShader")
    )
    feeds = rays.outputs["Is Shadow Ray"], tree.nodes["Glass BSDF"].outputs[0], clear.outputs[0]
    for output, socket in zip(feeds, mix.inputs, strict=True):
        tree.links.new(output, socket)
    tree.links.new(mix.outputs[0], tree.nodes["Material Output"].inputs[0])
    cycles = bpy.context.scene.cycles
    cycles.caustics_refractive = cycles.caustics_reflective = caustics
    found = meter((0, 0, 0), UP, None, BOUNCED)
    assert found.illuminance == pytest.approx(10_000, rel=0.01) and not found.notices


def test_glass_that_stays_dark_is_named():
    window(), sky()
    bpy.context.scene.cycles.caustics_refractive = False
    bpy.context.scene.cycles.caustics_reflective = False
    found = meter((0, 0, 0), UP, None, BOUNCED)
    assert found.illuminance < 1 and "Refractive Caustics are off" in found.notices[0]
    bpy.context.scene.cycles.caustics_refractive = True
    ball = stage.primitive("uv_sphere", "Ball", location=(9, 0, 3))
    stage.material(ball, "BsdfGlass").name = "Crystal"
    (notice,) = meter((0, 0, 0), UP, None, BOUNCED).notices
    assert '"Crystal" is curved' in notice


@pytest.mark.parametrize("caustics", [True, False])
def test_a_mirror_tube_carries_the_sky_down(caustics):
    sky()
    tube = stage.primitive("cylinder", "Tube", radius=0.5, depth=4, end_fill_type="NOTHING")
    stage.material(tube, "BsdfAnisotropic", Color=(1, 1, 1, 1), Roughness=0)
    tube.location.z, bpy.context.scene.cycles.caustics_reflective = 2, caustics
    lighting.matt(stage.grid(at=(0, 0, -0.001)), 0)
    assert lux() == pytest.approx(10_000 if caustics else 10_000 / 65, rel=0.03)


def test_a_pane_that_a_volume_tints():
    pane, _ = lighting.box("Pane", (4, 4, 0.1), (0, 0, 1)), lighting.sun()
    glass = stage.material(pane, "BsdfGlass", Color=(1, 1, 1, 1), Roughness=0)
    fog = lighting.plug(glass, "VolumeAbsorption", ("Material Output", "Volume"))
    fog.inputs[0].default_value = (0, 0, 0, 1)
    found = meter((0, 0, 0), (0, 0, 1), None, Options(through_glass=True))
    assert found.irradiance == pytest.approx(math.exp(-0.1), rel=0.01)
