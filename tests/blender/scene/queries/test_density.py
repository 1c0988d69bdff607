"""Pixel density, and panoramic cameras, against closed forms and Cycles."""

import json
import math

import bpy
import numpy as np
import pytest

import stage
from conecast.scene import Options, Ray, lit_regions, measure, probe
from offices import plane_over
from stage import grid, ops


def looking_level(kind="PERSP"):
    """From the origin along +Y, 1 above a ground. It has 1,920 pixels for each unit at depth 1."""
    camera = stage.camera((0, 0, 1), (0, 1, 1), kind)
    camera.data.lens, camera.data.clip_end = 36, 1000
    return camera, grid(cuts=1, size=200)


def seen_to(depth):
    """The ground comes into view where the frame's lower edge meets it."""
    return (depth**2 - (1920 / 540) ** 2) / 2


def of(item, camera, **options):
    return measure([item], [camera], Options(**options)).objects[item]


def test_zones_end_at_planes():
    camera, ground = looking_level()
    found = of(ground, camera)
    for level in (25, 62.5, 125, 250, 500):
        assert found.density[level] * found.area == pytest.approx(seen_to(1920 / level), rel=1e-4)
    assert of(ground, camera, min_density=125).total.lit_area == pytest.approx(seen_to(1920 / 125))
    stage.ops.add_map(source="Camera", display="DENSITY")
    item = bpy.data.objects["Conecast Map"]
    is_sharpest = np.isclose(stage.face_colors(item), stage.said("legend")[-1]["rgb"][:]).all(
        axis=1
    )
    assert np.array([face.area for face in item.data.polygons])[is_sharpest].sum() == pytest.approx(
        seen_to(1920 / 250), rel=1e-3
    )
    assert [entry.name for entry in stage.said("legend")][-2:] == ["125 Recognise", "250 Identify"]


def test_its_own_resolution_and_the_unit_scale():
    camera, ground = looking_level()
    assert camera.conecast.resolution[:] == (1920, 1080)
    camera.conecast.resolution = (3840, 2160)
    bpy.context.scene.render.resolution_y = 50
    assert of(ground, camera, min_density=250).total.lit_area == pytest.approx(seen_to(1920 / 125))
    bpy.context.scene.unit_settings.scale_length = 2
    assert of(ground, camera, min_density=125).total.lit_area == pytest.approx(
        4 * seen_to(1920 / 125)
    )


@pytest.mark.parametrize("fit", ["AUTO", "HORIZONTAL", "VERTICAL"])
@pytest.mark.parametrize("kind", ["PERSP", "ORTHO"])
def test_the_frame_is_blenders(fit, kind):
    from conecast.scene.rules.cameras import window_of

    data, render = stage.camera((0, 0, 5), kind=kind).data, bpy.context.scene.render
    data.sensor_fit, data.shift_x, data.shift_y, render.resolution_x, render.pixel_aspect_x = (
        fit,
        0.1,
        -0.3,
        500,
        1.5,
    )
    x, y, z = np.array(data.view_frame(scene=bpy.context.scene)).T
    wanted = np.array([x.min(), x.max(), y.min(), y.max()]) / (-z[0] if kind == "PERSP" else 1)
    assert window_of(data) == pytest.approx(wanted, rel=1e-5)


def test_an_orthographic_camera_has_one_density():
    camera, ground = stage.camera((0, 0, 5), kind="ORTHO"), grid()
    assert of(ground, camera, min_density=319).total.lit_area == pytest.approx(6 * 6 * 9 / 16)
    assert of(ground, camera, min_density=321).total.lit_area == 0


def test_a_probe_gives_the_best_camera():
    looking_level()
    stage.camera((0, 20, 1), (0, 0, 1)).data.lens = 36
    hits = [probe([Ray("", (0, y, 0.5), (0, 0, -1))]).probes[0].events[-1] for y in (6, 15)]
    assert [hit.density for hit in hits] == pytest.approx([1920 / 6, 1920 / 5])


def test_a_plane_asks_for_a_share_at_a_density(tmp_path):
    camera, _ = looking_level()
    plane = plane_over(grid("Patch", 1, 2, at=(0, 10, 0)), height=0.5)
    own = plane.conecast
    own.quantity, own.threshold, own.min_share = "DENSITY", 1920 / 10.5, 0.8
    (check,) = of(plane, camera).plane.checks
    assert check.value == pytest.approx(0.75, rel=1e-4) and not check.passes
    for name in ("a.json", "a.html"):
        ops.export_report(filepath=str(tmp_path / name), source="Camera")
    assert (
        json.loads((tmp_path / "a.json").read_text())["frames"][0]["objects"][0]["density"]["125"]
        == 1
    )
    assert all(
        text in (tmp_path / "a.html").read_text("utf-8")
        for text in ("Pixels per Metre", "1,920 \u00d7 1,080 px")
    )


@pytest.mark.parametrize("shadows", [True, False])
def test_a_full_panorama_reaches_a_sphere(shadows):
    camera, ground = looking_level("PANO")
    camera.data.panorama_type = "EQUIRECTANGULAR"
    wanted = math.pi * ((1920 / (2 * math.pi) / 62.5) ** 2 - 1)
    assert of(ground, camera).density[62.5] * 200**2 == pytest.approx(wanted, rel=2e-3)
    camera.data.longitude_max = math.pi / 2
    camera.conecast.resolution = (1440, 1080)
    assert of(ground, camera, min_density=62.5, shadows=shadows).total.lit_area == pytest.approx(
        0.75 * wanted, rel=1e-3
    )


PANORAMAS = [
    (
        "EQUIRECTANGULAR",
        {"longitude_min": -0.5, "longitude_max": 2.8, "latitude_min": -0.9, "latitude_max": 0.3},
    ),
    ("FISHEYE_EQUIDISTANT", {"fisheye_fov": 2.5}),
    ("FISHEYE_EQUIDISTANT", {"fisheye_fov": 4.0}),
    ("FISHEYE_EQUISOLID", {}),
    ("FISHEYE_EQUISOLID", {"fisheye_lens": 15, "sensor_fit": "VERTICAL"}),
    ("FISHEYE_LENS_POLYNOMIAL", {"fisheye_polynomial_k1": -0.09, "fisheye_polynomial_k2": -0.001}),
]


@pytest.mark.parametrize(("kind", "settings"), PANORAMAS)
def test_panoramas_against_cycles(kind, settings, tmp_path):
    """A render of a ball that shows its own positions gives each pixel's direction."""
    ball = stage.primitive("ico_sphere", "Ball", subdivisions=4)
    tree = stage.material(ball, "Emission").node_tree
    place, shift = tree.nodes.new("ShaderNodeNewGeometry"), tree.nodes.new("ShaderNodeVectorMath")
    shift.inputs[1].default_value = (2, 2, 2)
    tree.links.new(place.outputs["Position"], shift.inputs[0])
    tree.links.new(shift.outputs[0], tree.nodes["Emission"].inputs["Color"])
    camera = stage.camera((0, 0, 0), (1, 2, -1), "PANO")
    for name, value in {"panorama_type": kind, **settings}.items():
        setattr(camera.data, name, value)
    bpy.context.scene.render.pixel_aspect_x = (
        1.3 if kind == "FISHEYE_EQUISOLID" and not settings else 1
    )
    pixels = stage.render(tmp_path, 256)
    ways = np.where(pixels > 0.5, pixels - 2, np.nan)
    ways /= np.linalg.norm(ways, axis=2, keepdims=True)
    down, across = np.gradient(ways, axis=(0, 1))
    angles = np.linalg.norm(np.cross(down, across), axis=2)
    found = of(ball, camera)
    assert found.total.coverage == pytest.approx(np.nansum(angles) / (4 * math.pi), rel=0.02)
    triangles, _, lit = lit_regions([ball], [camera]).objects[ball]
    middle = (
        triangles.mean(axis=1)
        * np.linalg.norm(np.cross(*(triangles[:, 1:] - triangles[:, :1]).swapaxes(0, 1)), axis=1)[
            :, None
        ]
    )[lit[:, 0]].sum(axis=0)
    theirs = np.nansum(ways * angles[..., None], axis=(0, 1))
    assert middle @ theirs / np.linalg.norm(middle) / np.linalg.norm(theirs) > 0.999
    for row, column in ((128, 128), (128, 200)) * (kind != "EQUIRECTANGULAR") + ((190, 60),) * (
        kind == "EQUIRECTANGULAR"
    ):
        steps = (
            np.array(
                [
                    ways[row + 4, column] - ways[row - 4, column],
                    ways[row, column + 4] - ways[row, column - 4],
                ]
            )
            / 8
        )
        events = probe([Ray("", (0, 0, 0), ways[row, column])]).probes[0].events
        assert events[0].density == pytest.approx(1 / np.linalg.norm(steps, axis=1).max(), rel=0.02)


@pytest.mark.parametrize("kind", ["PERSP", "ORTHO"])
def test_aim_fits_a_camera(kind):
    item = stage.primitive("monkey", "Head", location=(3, 4, 0))
    camera = stage.camera((-2, -3, 4), (9, 0, 9), kind)
    camera.rotation_euler.y += 0.4
    ops.aim(source="Camera", margin=0)
    assert of(item, camera, shadows=False).total.coverage == pytest.approx(1)
    assert camera.matrix_world.col[0].z == pytest.approx(0, abs=1e-5) and camera.location[:] == (
        -2,
        -3,
        4,
    )
    camera.data.lens *= 1.02
    camera.data.ortho_scale /= 1.02
    assert of(item, camera, shadows=False).total.coverage < 1 - 1e-6
