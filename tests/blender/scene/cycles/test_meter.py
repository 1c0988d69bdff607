"""The Cycles method, against CIE 171, closed forms and Radiance."""

import json
import math

import addon_utils
import bpy
import numpy as np
import pytest

import stage
from conecast.scene import ConecastError, Options, Ray, measure, meter, probe
from conecast.scene.write.demo import build_room
from stage import grid, ops, spot

pytestmark = pytest.mark.usefixtures("one_blender")
UP, QUICK = (0, 0, 1), {"method": "CYCLES", "resolution": 128, "samples": 12}
# The Power for an IES file's own candela.
IES_POWER = 177.83 / 683


def test_cie_171_case_5_2_through_an_ies_file():
    light, text = spot(at=(0, 0, 3), kind="POINT"), bpy.data.texts.new("lambert.ies")
    angles = np.arange(0, 181.0)
    candela = " ".join(f"{max(1000 * math.cos(math.radians(a)), 0):.3f}" for a in angles)
    numbers = f"1 -1 1 {len(angles)} 73 1 2 0 0 0\n1 1 0\n{' '.join(map(str, angles))}\n"
    text.write(
        "IESNA:LM-63-2002\nTILT=NONE\n"
        + numbers
        + " ".join(map(str, range(0, 361, 5)))
        + f"\n{candela}" * 73
        + "\n"
    )
    if not light.data.node_tree:
        light.data.use_nodes = True
    tree, light.data.energy = light.data.node_tree, IES_POWER
    ies = tree.nodes.new("ShaderNodeTexIES")
    ies.mode, ies.ies = "INTERNAL", text
    tree.links.new(ies.outputs[0], tree.nodes["Emission"].inputs["Strength"])
    points = np.array([(0.25, 0.25, 0), (0.25, 0.75, 0), (1, 1, 0), (-1.5, 1.5, 0), (2, -2, 0)])
    # Cycles reads nothing exactly on this half-plane.
    assert meter((0, -1, 0), UP).illuminance == pytest.approx(90, rel=0.01)
    assert meter(points, UP).illuminance == pytest.approx(
        9000 / (9 + (points**2).sum(1)) ** 2, rel=0.01
    )
    # The Geometry method follows the table too.
    found = measure([grid()], [light])
    assert not found.notices
    assert [one.surface.illuminance_max for one in found.objects.values()] == pytest.approx(
        [1000 / 9], rel=0.02
    )


def test_cie_171_case_5_3():
    light = spot(at=(2, 2, 3), kind="AREA")
    light.data.size, light.data.energy = 1, 1000 * math.pi / 683
    found = meter([(2, 0, 2.25), (2, 0.75, 0)], [(0, 1, 0), UP])
    assert found.illuminance == pytest.approx([75.19, 79.26], rel=0.01)


@pytest.mark.parametrize("kind", ["POINT", "SPOT", "AREA"])
def test_a_closed_room_takes_all_of_the_flux(kind):
    room, light = (
        stage.primitive("cube", "Room", size=5),
        spot(at=(1, 0.5, 2), degrees=20, kind=kind),
    )
    found = measure([room], [light], Options(method="CYCLES", samples=6, resolution=256)).objects[
        room
    ]
    share = (1 - math.cos(math.radians(10))) / 2 if kind == "SPOT" else 1
    assert found.surface.irradiance_mean * found.area == pytest.approx(1000 * share, rel=0.02)
    inside_out = Options(**QUICK, front_only=True)
    assert measure([room], [light], inside_out).objects[room].total.lit_area == 0


def test_bounces_in_a_sphere():
    """Each bounce spreads evenly, so the sum is the direct light over one minus the albedo."""
    ball = stage.primitive("ico_sphere", "Ball", subdivisions=5)
    stage.material(ball, "BsdfDiffuse", Color=(0.6, 0.6, 0.6, 1))
    spot(at=(0, 0, 0), kind="POINT")
    direct, total = (
        meter((0, 0, -0.998), UP, None, Options(indirect=on)).irradiance for on in (False, True)
    )
    assert direct == pytest.approx(1000 / 4 / math.pi, rel=0.01)
    assert total == pytest.approx(direct / 0.4, rel=0.02)


def test_the_world_and_emission_count_only_as_indirect():
    scene, _ = bpy.context.scene, spot(at=(50, 0, 5))
    scene.world = bpy.data.worlds.new("Sky")
    if not scene.world.node_tree:
        scene.world.use_nodes = True
    scene.world.node_tree.nodes["Background"].inputs[0].default_value = (2, 2, 2, 1)
    stage.material(grid("Glow", 1, 4, at=(0, 0, 1)), "Emission", Strength=2, Color=(1, 1, 1, 1))
    assert meter((0, 0, 0), UP).irradiance == 0
    assert meter((0, 0, 0), UP, None, Options(indirect=True)).irradiance == pytest.approx(
        2 * math.pi, rel=0.01
    )


def test_the_furnished_room_against_radiance(tmp_path, rng):
    radiance = pytest.importorskip("pyradiance")
    build_room()
    for item in [item for item in bpy.data.objects if item.type == "LIGHT"]:
        bpy.data.objects.remove(item)
    light = spot(at=(-0.5, 0, 2.7), kind="AREA")
    light.data.size, light.data.energy = 0.6, 50
    text = [
        "void plastic matt 0 0 5 .5 .5 .5 0 0",
        "void light lamp 0 0 3" + f" {50 / math.pi / 0.36}" * 3,
    ]
    # In parts, as Radiance samples each source at only so many points.
    for x, y in np.mgrid[-0.8:-0.3:0.15, -0.3:0.2:0.15].reshape(2, -1).T:
        corners = ((x + a, y + b) for a, b in ((0, 0), (0, 0.15), (0.15, 0.15), (0.15, 0)))
        text.append("lamp polygon panel 0 0 12 " + " ".join(f"{a} {b} 2.7" for a, b in corners))
    bpy.context.view_layer.update()
    for item in bpy.context.selected_objects:
        stage.material(item, "BsdfDiffuse", Color=(0.5, 0.5, 0.5, 1))
        for face in item.data.polygons:
            corners = (item.matrix_world @ item.data.vertices[k].co for k in face.vertices)
            text.append(
                "matt polygon face 0 0 12 " + " ".join(str(c) for point in corners for c in point)
            )
    (tmp_path / "room.rad").write_text("\n".join(text))
    (tmp_path / "room.oct").write_bytes(radiance.oconv(str(tmp_path / "room.rad")))
    points = np.column_stack([rng.uniform(-3, 3, 24), rng.uniform(-2, 1.3, 24), np.full(24, 0.002)])
    rays = "".join(f"{x} {y} {z} 0 0 1\n" for x, y, z in points).encode()
    for indirect in (False, True):
        flags = f"-I -ds .02 -dt 0 -dc 1 -aa 0 -ad 1024 -lw 1e-5 -ab {5 * indirect}".split()
        said = radiance.rtrace(rays, str(tmp_path / "room.oct"), header=False, params=flags)
        theirs = np.array(said.split(), float)[::3]
        ours = meter(points, UP, None, Options(indirect=indirect)).irradiance
        assert ours.mean() == pytest.approx(theirs.mean(), rel=0.01)
        assert np.abs(ours - theirs).max() < 0.04 * theirs.max()


@pytest.mark.parametrize("scale", [1, 1e-3, 1e3])
def test_it_agrees_with_geometry_on_hard_light_and_repeats(scale):
    floor, plate = grid(cuts=2, size=4), grid("Plate", 1, 1, at=(0.3, 0, 2))
    stage.link("Root").scale = [scale] * 3
    for item in (floor, plate, spot(at=(0, 0, 4))):
        item.parent = bpy.data.objects["Root"]
    exact, first, second = (
        measure([floor], None, options).objects[floor]
        for options in (Options(), Options(**QUICK), Options(**QUICK))
    )
    assert first.total == second.total and first.by_light == [first.total]
    assert first.total.lit_area == pytest.approx(exact.total.lit_area, rel=0.02)
    assert first.irradiance == pytest.approx(exact.irradiance, rel=0.04)


def test_linking_instances_and_alpha_carry_over():
    floor, rug, light = grid(cuts=1, size=1), grid("Rug", 1, 1, at=(1.5, 0, 0)), spot()
    parts, links = stage.collection("Parts", False), stage.collection("Links", False)
    stage.material(grid("Veil", 1, 3, select=False, collection=parts), Alpha=0.75)
    stage.instancer(parts, at=(0, 0, 2))
    links.objects.link(floor)
    light.light_linking.receiver_collection = links
    found = measure([floor, rug], None, Options(**QUICK)).objects
    assert found[floor].surface.irradiance_max == pytest.approx(
        1000 / 4 / math.pi / 25 / 4, rel=0.02
    )
    assert found[rug].total.lit_area == 0


@pytest.mark.parametrize("edit", [False, True])
def test_every_output_takes_it(tmp_path, edit):
    floor = grid(cuts=4)
    stage.spot_of_radius(1.5, "A"), stage.spot_of_radius(1.5, "B", x=2)
    count = stage.touching_disc(floor, 1.5, 2.5).astype(int) + stage.touching_disc(
        floor, 1.5, 2.5, x=2
    )
    bpy.ops.object.mode_set(mode="EDIT" if edit else "OBJECT")
    assert np.array_equal(stage.lit(floor, **QUICK), count > 0)
    ops.select_lit_frames(frames="1-2", coverage="NONE", **QUICK)
    assert np.array_equal(stage.selected(floor), count == 0)
    ops.measure(**QUICK)
    ops.color_lit(display="COUNT", **QUICK)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert np.array_equal(
        np.unique(stage.face_colors(floor)[:, 2], return_inverse=True)[1],
        np.array([1, 0, 2])[count],
    )
    ops.add_map(display="IRRADIANCE", **QUICK)
    assert len(bpy.data.objects["Conecast Map"].data.polygons) > 300
    ops.export_report(filepath=str(tmp_path / "r.json"), **QUICK)
    report = json.loads((tmp_path / "r.json").read_text())
    assert (
        report["method"] == "CYCLES" and report["frames"][0]["objects"][0]["overlap_area"] is None
    )
    hits = [
        probe([Ray("", (1, 0, 2), (0, 0, -1))], options=Options(method=m)).probes[0].events[-1]
        for m in ("CYCLES", "GEOMETRY")
    ]
    assert hits[0].illuminance == pytest.approx(hits[1].illuminance, rel=0.01) != 0


def test_refusals():
    floor, _ = grid(), spot()
    with pytest.raises(ConecastError, match=r'"Camera".*Geometry method'):
        measure([floor], [stage.camera((0, 0, 5))], Options(**QUICK))
    for normals, message in (
        ((0, 0, 0), "zero vector"),
        ([UP] * 3, "broadcast"),
        ("up", "normals must"),
    ):
        with pytest.raises(ConecastError, match=message):
            meter([(0, 0, 0)] * 2, normals)
    assert meter([], UP).irradiance.shape == (0,)


def test_it_works_with_cycles_disabled():
    spot()
    addon_utils.disable("cycles", default_set=True)
    try:
        assert meter((0, 0, 0), UP).irradiance == pytest.approx(1000 / 4 / math.pi / 25, rel=1e-3)
    finally:
        addon_utils.enable("cycles", default_set=True, persistent=True)
