"""Lights from photometric files, and lumens."""

import math

import bpy
import numpy as np
import pytest

import offices
import stage
from conecast.scene import Options, Ray, measure, meter, probe
from photometric_files import SYMMETRIC, ies, ldt, lopsided
from stage import ops

pytestmark = pytest.mark.usefixtures("one_blender")
PLANES, GAMMAS = list(range(0, 361, 15)), list(range(0, 91, 5))
# Straight down, along each axis, in the table's last step, and anywhere.
POINTS = np.array(
    [(0, 0), (2, 0), (0, 2), (-2, 0), (0, -2), (2, -0.2), (0.1, -3), (-3, 1), (0.1, 0.1)]
)
POINTS = np.column_stack([POINTS, np.zeros(len(POINTS))])


def batwing(_, gamma):
    """Smooth straight down, where a light with a size would average over a cusp."""
    return (300 + gamma**2 / 5) * math.cos(math.radians(gamma))


def globe(_, gamma):
    return 500 - 2 * gamma


def add(tmp_path, text, name="lamp.ies", at=(0, 0, 3), encoding="latin-1", **options):
    (tmp_path / name).write_bytes(text.encode(encoding))
    bpy.context.scene.cursor.location = at
    assert ops.add_luminaire(filepath=str(tmp_path / name), **options) == {"FINISHED"}
    (tmp_path / name).unlink()
    return bpy.context.object


def by_the_table(candela):
    x, y, _ = POINTS.T
    gammas = np.arctan(np.hypot(x, y) / 3)
    values = np.vectorize(candela)(np.degrees(np.arctan2(y, x)), np.degrees(gammas))
    return values * np.cos(gammas) ** 3 / 9


def by_geometry():
    rays = [Ray("", (*point[:2], 0.01), (0, 0, -1)) for point in POINTS]
    found = probe(rays, options=Options(all_lights=True)).probes
    return [next(e for e in one.events if e.kind == "SURFACE").illuminance for one in found]


@pytest.mark.parametrize(
    ("text", "name", "candela", "kind"),
    [
        (ies(PLANES, GAMMAS, lopsided), "a.ies", lopsided, "POINT"),
        (ies(PLANES, GAMMAS, lopsided, size=(0.1, 0.2)), "a.IES", lopsided, "AREA"),
        (ies([0], GAMMAS, batwing, size=(-0.1, -0.1)), "a.ies", batwing, "AREA"),
        (
            ies([0, 90], [0, 90, 180], globe, size=(0.1, 0.1)),
            "a.ies",
            globe,
            "POINT",
        ),
        (ldt(3, 24, GAMMAS, SYMMETRIC[3], size=(200, 100)), "a.ldt", SYMMETRIC[3], "AREA"),
    ],
    ids=["point", "panel", "round", "globe", "ldt"],
)
def test_both_methods_follow_the_table(tmp_path, text, name, candela, kind):
    stage.grid(size=20)
    light = add(tmp_path, text, name)
    assert light.data.type == kind and light.location[:] == (0, 0, 3)
    assert by_geometry() == pytest.approx(by_the_table(candela), rel=0.01)
    assert not any(
        "nodes" in text for text in measure([bpy.data.objects["Floor"]], [light]).notices
    )
    assert meter(POINTS, (0, 0, 1)).illuminance == pytest.approx(by_the_table(candela), rel=0.015)


def test_it_has_its_size_and_renders_without_conecast(tmp_path):
    corners = POINTS[:, None] + 1e-3 * np.array([(1, 1, 0), (2, 1, 0), (1, 2, 0)])
    stage.mesh("Floor", corners.reshape(-1, 3), np.arange(3 * len(POINTS)).reshape(-1, 3))
    light = add(tmp_path, ies(PLANES, GAMMAS, lopsided, size=(0.01, 0.02))).data
    assert (light.size, light.size_y) == pytest.approx((0.02, 0.01))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.context.scene.cycles.light_sampling_threshold = 0
    lux = 683 * stage.bake(bpy.data.objects["Floor"])[::3]
    assert lux == pytest.approx(by_the_table(lopsided), rel=0.02)


@pytest.mark.parametrize("kind", ["POINT", "SPOT", "AREA"])
@pytest.mark.parametrize("scale", [(1, 1, 1), (2, 1, 0.7)])
def test_any_light_with_an_ies_node_is_followed(kind, scale):
    stage.grid(size=20)
    light, text = (
        stage.spot(at=(0, 0, 3), degrees=120, aim=(0.5, 0.2, 0), kind=kind),
        bpy.data.texts.new("a"),
    )
    light.scale = scale
    text.write(ies(PLANES, GAMMAS, lopsided))
    if kind == "AREA":
        light.data.size = 0.01
    if not light.data.node_tree:
        light.data.use_nodes = True
    tree = light.data.node_tree
    node = tree.nodes.new("ShaderNodeTexIES")
    node.mode, node.ies = "INTERNAL", text
    tree.links.new(node.outputs[0], tree.nodes["Emission"].inputs["Strength"])
    assert by_geometry() == pytest.approx(meter(POINTS, (0, 0, 1)).illuminance, rel=0.01)


@pytest.mark.parametrize("unit_scale", [1, 0.01])
@pytest.mark.parametrize("kind", ["POINT", "SPOT", "AREA", "FILE"])
def test_lumens_are_what_a_closed_room_takes(tmp_path, kind, unit_scale):
    bpy.context.scene.unit_settings.scale_length = unit_scale
    room = stage.primitive("cube", "Room", size=8 / unit_scale)
    if kind == "FILE":
        light = add(tmp_path, ies(PLANES, GAMMAS, lopsided, size=(0.3, 0.3)))
        assert light.conecast.lumens == pytest.approx(1000 * math.pi, rel=0.005)
    else:
        light = stage.spot(degrees=36, at=(0, 0, 1), kind=kind)
        light.data.color, light.data.energy, light.scale = (1, 0.6, 0.2), 0, (1, 1.5, 1)
    if kind == "SPOT":
        light.data.spot_blend = 0.5
    bpy.context.view_layer.update()
    light.conecast.lumens = 100
    result = measure([room], [light])
    found = result.objects[room]
    assert light.conecast.lumens == pytest.approx(100)
    assert found.surface.illuminance_mean * found.area == pytest.approx(100, rel=0.005)
    assert not any("Unit Scale" in notice for notice in result.notices)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_other_encodings(tmp_path, encoding):
    light = add(tmp_path, ldt(1, 24, GAMMAS, SYMMETRIC[1]), "a.ldt", encoding=encoding)
    assert light.conecast.lumens == pytest.approx(1000 * math.pi, rel=0.005)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.ies", b"\0\xff" * 99, "no IES file"),
        ("a.ldt", b"", "ends at line"),
        ("a.txt", b"", "ends in .ies"),
        ("a.ies", b" " * (9 << 20), "larger than 8 MB"),
        ("b.ies", None, "Cannot read"),
    ],
    ids=["binary", "empty", "ending", "oversized", "missing"],
)
def test_a_refusal_adds_nothing(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(RuntimeError, match=cause):
        ops.add_luminaire(filepath=str(tmp_path / name))
    assert not (bpy.data.lights or bpy.data.texts or bpy.data.objects)


def test_rows_hang_just_under_a_ceiling(tmp_path):
    stage.only(offices.box("Room", (-3, -2, 0), (3, 2, 2.8)))
    add(tmp_path, ies([0], GAMMAS, SYMMETRIC[1]), at=(0, 0, 2.8), columns=3, rows=2)
    places = sorted(item.location[:] for item in bpy.context.selected_objects)
    assert np.allclose(places, [(x, y, 2.7995) for x in (-2, 0, 2) for y in (-1, 1)], atol=1e-5)


def test_a_globe_hangs_clear_of_the_ceiling_and_a_floor_is_named(tmp_path):
    offices.box("Room", (-3, -2, 0), (3, 2, 2.8))
    text = ies([0], [0, 90, 180], globe, size=(-0.4, -0.4))
    assert add(tmp_path, text, at=(0, 0, 2.8)).location.z == pytest.approx(2.5995)
    assert add(tmp_path, text, at=(0, 0, 0)).location.z == 0 and "on a floor" in stage.said()


def test_the_whole_job_against_radiance(tmp_path):
    radiance = pytest.importorskip("pyradiance")
    room, text = (
        offices.box("Room", (-3, -2, 0), (3, 2, 2.8)),
        ies(PLANES, GAMMAS, lopsided, size=(0.2, 0.2)),
    )
    boxes, lines = [room, offices.box("Cabinet", (1, 1, 0), (2.9, 1.9, 1.8))], []
    plane = offices.plane_over(room, border=0.5)
    add(tmp_path, text, at=(-1, 0, 2.7))
    options = Options(all_lights=True, method="CYCLES", indirect=True, resolution=32)
    for item in boxes:
        stage.material(item, "BsdfDiffuse", Color=(0.6, 0.6, 0.6, 1))
        for face in item.data.polygons:
            corners = (item.matrix_world @ item.data.vertices[k].co for k in face.vertices)
            lines.append("matt polygon f 0 0 12 " + " ".join(str(c) for p in corners for c in p))
    found = measure([plane], None, options).objects[plane].plane
    # Radiance gets the formula that the file was written from.
    (tmp_path / "web.cal").write_text(
        "x = -Dx; y = -Dy; web = 1 + .5 * x + .3 * y + .3 * x * y / sqrt(x * x + y * y + 1e-12);"
    )
    lines += ["lamp polygon panel 0 0 12 -1.1 -.1 2.7 -1.1 .1 2.7 -.9 .1 2.7 -.9 -.1 2.7"]
    head = [
        f"void brightfunc web 2 web {tmp_path / 'web.cal'} 0 0",
        "web light lamp 0 0 3 25000 25000 25000",
    ]
    (tmp_path / "a.rad").write_text(
        "\n".join(["void plastic matt 0 0 5 .6 .6 .6 0 0", *head, *lines])
    )
    (tmp_path / "a.oct").write_bytes(radiance.oconv(str(tmp_path / "a.rad")))
    rays = "".join(f"{x} {y} {z} 0 0 1\n" for x, y, z in found.points).encode()
    flags = [
        "-I",
        "-ds",
        ".02",
        "-dt",
        "0",
        "-aa",
        "0",
        "-ad",
        "4096",
        "-lw",
        "1e-5",
        "-lr",
        "-20",
        "-ab",
        "12",
    ]
    theirs = np.array(
        radiance.rtrace(rays, str(tmp_path / "a.oct"), header=False, params=flags).split(), float
    )[::3]
    assert found.levels.mean.value == pytest.approx(theirs.mean(), rel=0.015)
    assert found.values == pytest.approx(theirs, rel=0.06)


@pytest.mark.parametrize(
    ("cursor", "ceiling", "height"), [(0.6, None, 2.5), (0.6, 3.2, 3.1995), (2.2, 3.2, 2.2)]
)
def test_rows_by_hand_hang_overhead_wherever_the_cursor_is(tmp_path, cursor, ceiling, height):
    stage.grid(cuts=1)
    if ceiling:
        stage.grid("Ceiling", 1, select=False, at=(0, 0, ceiling))
    text = ies([0], GAMMAS, SYMMETRIC[1])
    item = add(tmp_path, text, at=(40, 0, cursor), rows=2, by_hand=True)
    assert item.location.z == pytest.approx(height)
    assert ("no ceiling" in stage.said()) == (not ceiling)


def test_the_usual_height_is_above_the_top_of_the_floor(tmp_path):
    offices.box("Floor", (-2, -2, 0), (2, 2, 0.2))
    item = add(tmp_path, ies([0], GAMMAS, SYMMETRIC[1]), at=(0, 0, 0), by_hand=True)
    assert item.location.z == pytest.approx(2.7)
