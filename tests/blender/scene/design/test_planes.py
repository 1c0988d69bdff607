"""Work planes: their shapes, grids, figures and verdicts."""

import json
import math

import bpy
import numpy as np
import pytest

import stage
from conecast.scene import Options, Ray, measure, meter, probe
from offices import box, plane_over, reference_room
from stage import ops

pytestmark = pytest.mark.usefixtures("one_blender")
ALL, CYCLES = Options(all_lights=True), Options(all_lights=True, method="CYCLES", resolution=64)
BOTH = pytest.mark.parametrize("options", [ALL, CYCLES], ids=["geometry", "cycles"])


def of(item, options=ALL):
    return measure([item], None, options).objects[item]


def heights(item):
    return sorted({round((item.matrix_world @ v.co).z, 4) for v in item.data.vertices})


def area(item):
    return sum(face.area for face in item.data.polygons)


@BOTH
def test_the_reference_room(options):
    plane = plane_over(reference_room(), border=0.5)
    found = of(plane, options)
    assert len(found.plane.values) == 45 and found.plane.spacing == pytest.approx((5 / 9, 0.6))
    assert (found.surface.illuminance_mean, found.surface.uniformity) == pytest.approx(
        (421, 0.82), rel=0.01
    )
    plane.conecast.maintenance, plane.conecast.spacing = 0.8, 1
    assert len(of(plane).plane.values) == 15
    assert of(plane, options).surface.illuminance_mean == pytest.approx(0.8 * 421, rel=0.02)


@BOTH
def test_it_takes_light_on_its_front_and_changes_no_other_figure(options):
    room = reference_room()
    stage.spot("Uplight", (0, 0, 0.3), aim=(0, 0, 3))
    options = Options(**vars(options) | {"indirect": options.method == "CYCLES", "samples": 12})
    # Under the plane and over it.
    points, normals = [(1, 1, 0.1), (1, 1, 2), (1, 1, 2)], [(0, 0, 1), (0, 0, 1), (0, 0, -1)]
    exact = of(room).surface
    before, plane = meter(points, normals, None, options).illuminance, plane_over(room, border=0.5)
    plane.hide_render = False
    assert meter(points, normals, None, options).illuminance.tolist() == before.tolist()
    assert measure([room, plane], None, ALL).objects[room].surface == of(room).surface == exact
    direct = Options(**vars(options) | {"indirect": False})
    assert (
        measure([plane], [bpy.data.objects["Uplight"]], direct).objects[plane].total.lit_area == 0
    )
    hit = probe([Ray("Down", (1, 1, 2), (0, 0, -1))]).probes[0].events[0]
    assert hit.name == "Room"


def test_marking_hides_it_from_renders_until_it_is_unmarked():
    item = stage.grid()
    item.conecast.is_plane = True
    assert item.hide_render and item.display_type == "WIRE"
    item.conecast.is_plane = False
    assert not item.hide_render and item.display_type == "TEXTURED" and "conecast_plane" not in item


@pytest.mark.parametrize("border", [0, 0.3, 1.1])
@pytest.mark.parametrize("turn", [0, 0.4])
def test_any_outline_against_shapely(border, turn):
    shapely = pytest.importorskip("shapely")
    cells = [(x, y) for x in range(7) for y in range(6) if (x < 3 or y < 4) and (x, y) != (4, 1)]
    corners = [(x + a, y + b, 0) for x, y in cells for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))]
    floor = stage.mesh("Floor", corners, np.arange(len(corners)).reshape(-1, 4), at=(500, 300, 2))
    floor.rotation_euler.z = turn
    plane = plane_over(floor, height=0.8, border=border)
    wanted = shapely.union_all([shapely.box(x, y, x + 1, y + 1) for x, y in cells]).buffer(-border)
    assert area(plane) == pytest.approx(wanted.area, rel=3e-3) and heights(plane) == [2.8]
    assert all(face.normal.z > 0.99 for face in plane.data.polygons)


def test_uneven_bevelled_planks_make_one_flat_floor(rng):
    planks = [
        box("Plank", (0, 0.21 * k, -0.1), (4, 0.21 * k + 0.2, rng.uniform(0, 0.03)))
        for k in range(10)
    ]
    for item in planks:
        stage.only(item)
        bpy.ops.object.transform_apply()
        item.modifiers.new("Bevel", "BEVEL").width = 0.015
        item.modifiers[0].segments = 3
    plane = plane_over(*planks, border=0.5)
    assert area(plane) == pytest.approx(3 * 1.09, rel=0.04) and len(heights(plane)) == 1


def test_planks_that_are_each_askew_get_a_level_plane_and_a_roof_keeps_its_fall():
    planks = [box("Plank", (0, 0.21 * k, -0.1), (4, 0.21 * k + 0.2, k % 2 / 25)) for k in range(6)]
    roof = box("Roof", (0, 5, 0), (4, 9, 0.2))
    for item in (*planks, roof):
        stage.only(item)
        bpy.ops.object.transform_apply()
        item.rotation_euler.y = 0.005
    assert len(heights(plane_over(*planks))) == 1
    assert np.ptp(heights(plane_over(roof))) == pytest.approx(0.02, abs=2e-3)


def test_settings_stay_in_their_range():
    plane = plane_over(reference_room(), border=0.5)
    plane.conecast.maintenance, plane.conecast.spacing, plane.conecast.min_mean = 80, 100, 1
    assert of(plane).plane.maintenance == 1
    assert any("only 1 point" in text for text in measure([plane], None, ALL).notices)


def test_the_top_of_a_desk_and_not_its_underside():
    reference_room()
    desk = box("Desk", (-0.8, -0.4, 0), (0.8, 0.4, 0.75))
    plane = plane_over(desk, height=0)
    assert heights(plane) == [0.75] and area(plane) == pytest.approx(1.28)
    for options in (ALL, CYCLES):
        found = of(plane, options)
        assert found.surface.uniformity > 0.9 and found.plane.left_out_area == 0


@pytest.mark.parametrize(("half", "height"), [(0.7, 0.75), (3, 1.5)])
def test_a_small_top_without_legs_is_a_desk_and_a_large_one_a_floor(half, height):
    stage.grid(cuts=1, select=False)
    stage.only(box("Top", (-half, -half, 0.7), (half, half, 0.75)))
    stage.ops.add_plane(by_hand=True)
    assert heights(bpy.context.object) == [height]


def test_a_bank_that_is_left_out_is_named():
    corners = [(x, y, z) for x, z in ((0, 0), (4, 0), (7, 4)) for y in (0, 2)]
    plane = plane_over(stage.mesh("Yard", corners, [(0, 2, 3, 1), (2, 4, 5, 3)]), height=0)
    assert area(plane) == pytest.approx(8) and "steeper than 26°: 10.00 m²" in stage.said()


def test_over_a_wall_that_is_selected_in_edit_mode():
    block = box("Block", (0, 0, 0), (1, 2, 3), select=True)
    for face in block.data.polygons:
        face.select = face.normal.x > 0.9
    stage.ops.add_plane(height=0.1)
    first = bpy.context.object
    stage.only(block)
    bpy.context.scene.tool_settings.mesh_select_mode = (False, False, True)
    bpy.ops.object.mode_set(mode="EDIT")
    stage.ops.add_plane(height=0.1)
    for plane in (first, bpy.context.object):
        assert plane.location.x == pytest.approx(1.1) and area(plane) == pytest.approx(6)
    assert bpy.context.mode == "OBJECT"


def test_a_slope_keeps_its_shape():
    ground = stage.grid(cuts=8, size=8)
    for vertex in ground.data.vertices:
        vertex.co.z = 0.02 * (vertex.co.x**2 + vertex.co.y)
    plane = plane_over(ground, height=1)
    x, y, z = np.array([plane.matrix_world @ v.co for v in plane.data.vertices]).T
    assert z == pytest.approx(1 + 0.02 * (x**2 + y), abs=0.02)


def test_a_border_that_leaves_nothing_is_refused():
    stage.grid(size=1)
    with pytest.raises(RuntimeError, match="leaves nothing"):
        ops.add_plane(border=0.6)
    assert len(bpy.data.objects) == len(bpy.data.meshes) == 1


@BOTH
@pytest.mark.parametrize("fault", ["none", "inside out", "no bottom", "mirrored plane", "hollow"])
def test_what_is_inside_furniture_is_left_out(options, fault):
    plane = plane_over(reference_room(), border=0.5)
    cabinet = box("Cabinet", (1.5, 0.9, 0), (2.9, 1.9, 1.0))
    stage.material(box("Fog", (-2, -2, 0), (0, 0, 1)), "VolumeAbsorption", "Volume", Density=0)
    stage.primitive(
        "cylinder", "Column", False, vertices=4, radius=0.1, depth=1.2, location=(0.2, 0.2, 0.5)
    )
    if fault == "inside out":
        cabinet.data.flip_normals()
    elif fault == "no bottom":
        corners, faces = (
            [v.co[:] for v in cabinet.data.vertices],
            [f.vertices[:] for f in cabinet.data.polygons if f.normal.z > -0.9],
        )
        cabinet.data.clear_geometry()
        cabinet.data.from_pydata(corners, [], faces)
    elif fault == "hollow":
        cabinet.modifiers.new("Sides", "SOLIDIFY").thickness = 0.05
    elif fault == "mirrored plane":
        plane.scale.x = -1
    found = of(plane, options)
    assert (found.plane.left_out_area, found.area) == pytest.approx((0.62, 14.38), rel=1e-4)
    assert len(found.plane.values) == 43 and found.surface.uniformity > 0.6
    assert found.total.coverage > 0.99


def test_rooms_are_not_furniture():
    ground = stage.grid(cuts=1, size=20)
    for x in (-9, 1):
        box("Room", (x, -9, -0.1), (x + 8, 0, 3))
        stage.spot(at=(x + 4, -4, 2.5), kind="POINT")
    box("Tower", (-9, 1, 0), (9, 9, 30))
    assert of(plane_over(ground)).plane.left_out_area == pytest.approx(18 * 8)


def test_verdicts_agree_everywhere(tmp_path):
    plane = plane_over(reference_room(), border=0.5)
    own, mean = plane.conecast, of(plane).surface.illuminance_mean
    assert of(plane).plane.passes is None
    own.min_uniformity, own.min_share, own.threshold = 0.8, 0.5, 400
    for least, word in ((math.floor(mean), "Pass"), (mean + 0.01, "Fail")):
        own.min_mean = least
        ops.measure(all_lights=True)
        assert stage.said("measures")[0].value.endswith(f"lx  {word}")
        assert stage.said("measure_summary").startswith(f'{word}: "Room Plane"')
        for name in ("a.json", "a.html"):
            ops.export_report(filepath=str(tmp_path / name), all_lights=True)
        (verdict,) = json.loads((tmp_path / "a.json").read_text())["verdicts"]
        assert verdict["passes"] == (word == "Pass")
        assert f"<b>{word}.</b>" in (tmp_path / "a.html").read_text("utf-8")
    checks = of(plane).plane.checks
    assert [check.passes for check in checks] == [False, True, True]
    assert checks[2].value == pytest.approx((of(plane).plane.values >= 400).mean())
    assert float(checks[0].found.split()[0]) < own.min_mean


def test_a_requirement_that_was_not_tested_is_named():
    plane = plane_over(reference_room())
    plane.conecast.quantity, plane.conecast.min_mean = "HOURS", 2
    result = measure([plane], None, ALL)
    assert result.objects[plane].plane.passes is None
    assert any("was not tested" in notice for notice in result.notices)


@BOTH
@pytest.mark.parametrize("how", ["eye", "disabled", "collection"])
def test_include_hidden(options, how):
    floor, roof = stage.grid(cuts=1, size=4), stage.grid("Roof", 1, 1, select=False, at=(0, 0, 2))
    roof.modifiers.new("Array", "ARRAY").count = 2
    roof.parent = stage.link("Parent", at=(-0.5, 0, 0))
    lamps = [stage.spot(f"Lamp {x}", at=(x, 0, 4), degrees=90) for x in (0, 1)]
    before = of(floor, options).surface
    hidden = stage.collection("Hidden")
    for item in (roof, lamps[1]):
        if how == "collection":
            bpy.context.scene.collection.objects.unlink(item)
            hidden.objects.link(item)
        item.hide_set(how == "eye")
        item.hide_viewport = how == "disabled"
    hidden.hide_viewport = True
    counts, result = (len(bpy.data.objects), len(bpy.data.scenes)), measure([floor], None, options)
    assert result.objects[floor].surface.illuminance_min > before.illuminance_min == 0
    assert [n.offer for n in result.notices if "Include Hidden" in n] == ["include_hidden"] * 2
    result = measure([floor], None, Options(**vars(options) | {"include_hidden": True}))
    assert result.objects[floor].surface == pytest.approx(before, rel=0.01)
    assert result.lights == ["Lamp 0", "Lamp 1"] and not any("hidden" in n for n in result.notices)
    assert counts == (len(bpy.data.objects), len(bpy.data.scenes)) and not roof.visible_get()


def test_the_preview_agrees_and_leaves_the_room_in_view():
    from conecast.ui import live

    floor, settings = stage.grid(cuts=1, size=4), bpy.context.scene.conecast
    box("Block", (0, 0, 0), (1, 1, 1))
    box("Roof", (-2, -2, 2), (0, 2, 2.1)).hide_viewport = True
    stage.spot(at=(0, 0, 4), degrees=100)
    plane, settings.include_hidden = plane_over(floor), True
    wanted = of(plane, Options(include_hidden=True)).total.coverage
    bpy.context.window_manager.conecast.live = True
    try:
        assert wanted == pytest.approx(7 / 15, abs=0.02)
        assert stage.settle(live).status.startswith(f"{wanted:.1%}")
        settings.targets = "VISIBLE"
        assert plane.session_uid not in stage.settle(live).placed.owners
    finally:
        bpy.context.window_manager.conecast.live = False


@pytest.mark.parametrize("relief", [0.04, 0.5])
def test_a_plane_on_rolling_ground_is_nowhere_under_it(relief):
    ground = stage.grid("Ground", 30, 40)
    for vertex in ground.data.vertices:
        vertex.co.z = relief * math.sin(vertex.co.x / 7) * math.cos(vertex.co.y / 9)
    stage.spot("Sun", kind="SUN")
    found = of(plane_over(ground, height=0))
    assert found.counted.coverage == pytest.approx(1, abs=1e-6)
    assert found.area == pytest.approx(area(ground), rel=1e-4)
