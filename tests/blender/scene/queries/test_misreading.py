"""Scenes that are easy to get silently wrong."""

import json
import math

import bpy
import numpy as np
import pytest

import lighting
import stage
from conecast.scene import Options, Ray, find_lit, measure, meter, probe
from conecast.scene.common.notices import Kind
from stage import grid, ops, said, spot

pytestmark = pytest.mark.usefixtures("one_blender")
BY_CYCLES = {"method": "CYCLES", "resolution": 128, "samples": 6}
BOTH = pytest.mark.parametrize("method", [{}, BY_CYCLES], ids=["Geometry", "Cycles"])
DOWN = [Ray("Down", (0, 0, 1), (0, 0, -1))]


@BOTH
@pytest.mark.parametrize("how", ["power", "color", "node", "size"])
def test_a_light_that_gives_none(method, how):
    floor, light = grid(), spot(kind="AREA")
    if how == "node":
        lighting.tree_of(light.data).nodes["Emission"].inputs[1].default_value = 0
    else:
        setattr(light.data, how.replace("power", "energy"), (0, 0, 0) if how == "color" else 0)
    options = Options(**method, all_lights=True)
    found = measure([floor], None, options)
    assert found.objects[floor].total.lit_area == 0 and found.notices[0].kind == Kind.CAUSE
    assert found.notices[0].startswith('No light comes from "Spot"')
    assert probe(DOWN, options=options).probes[0].events[-1].lights[0].state == "OFF"
    ops.cut(all_lights=True)
    assert not stage.selected(floor).any() and "No light comes" in said("cut_summary")


def test_a_camera_does_not_see_what_is_hidden_from_it():
    floor, camera = grid(), stage.camera((0, 0, 5))
    floor.visible_camera = False
    found = find_lit([floor], [camera])
    assert not found.faces[floor].any() and 'No camera sees "Floor"' in found.notices[0]


@BOTH
def test_hours_count_no_sun_that_is_off_or_has_set(tmp_path, method):
    wall, sun = grid("Wall", 1, 1), lighting.sun()
    # From 30 degrees below the horizon to as far on the other side. It is off at noon.
    for frame in range(1, 10):
        sun.rotation_euler.y, sun.data.energy = math.radians(30 * (frame - 5)), frame != 5
        sun.keyframe_insert("rotation_euler", frame=frame)
        sun.data.keyframe_insert("energy", frame=frame)
    options = {"frames": "1-9", "step_minutes": 60, "all_lights": True, **method}
    ops.color_lit_frames(**options)
    assert stage.attribute(wall, "conecast_hours") == [4]
    assert '"Sun" is below the horizon in 4 of 9 frames' in said("frames_summary")
    ops.export_report(filepath=str(tmp_path / "r.json"), use_frames=True, **options)
    assert json.loads((tmp_path / "r.json").read_text())["hours"] == {"Wall": 4}


@BOTH
def test_lux_goes_by_luminance(method, tmp_path):
    floor, level = grid(cuts=1, size=2), 1000 / 683 / 16 / math.pi * 683
    lights = [spot(name, (x, 0, 2), kind="POINT") for name, x in (("Green", 0), ("Blue", 1))]
    for light, color in zip(lights, ((0, 1, 0), (0, 0, 1)), strict=True):
        light.data.color, light.data.energy = color, 1000 / 683
    options, close = Options(**method, all_lights=True), {"rel": 0.02 if method else 2e-3}
    x, y = np.mgrid[-1:1:201j, -1:1:201j]
    green, blue = (level * 8 / (4 + (x - at) ** 2 + y**2) ** 1.5 for at in (0, 1))
    watts, lux = (green + blue) / 3 / 683, 0.7152 * green + 0.0722 * blue
    found = measure([floor], None, options).objects[floor]
    right = [figure(one) for one in (watts, lux) for figure in (np.min, np.mean, np.max)]
    assert found.surface[:6] == pytest.approx(right, rel=0.05 if method else 5e-3)
    assert found.illuminance == pytest.approx([found.surface.illuminance_mean])
    hit = probe(DOWN, options=options).probes[0].events[-1]
    assert (hit.irradiance, hit.illuminance) == pytest.approx(
        (watts[100, 100], lux[100, 100]), **close
    )
    assert meter((0, 0, 0), (0, 0, 1), lights[1:]).illuminance == pytest.approx(
        0.0722 * blue[100, 100], **close
    )
    for least, is_lit in ((0.97, True), (1.03, False)):
        assert stage.lit(floor, min_lux=least * lux.mean(), all_lights=True, **method) == is_lit
    ops.measure(source="Green", unit="LUX", **method)
    assert float(said("measures")[0].lines["Maximum"].value[:-3]) == pytest.approx(
        0.7152 * level, rel=0.02
    )
    ops.add_map(source="Blue", display="IRRADIANCE", unit="LUX", **method)
    assert said("legend")[-1].name == "1.5 lx"


def test_a_unit_scale_is_named_where_it_makes_lux_untrue():
    floor, light = grid(), spot()
    bpy.context.scene.unit_settings.scale_length = 0.001

    def is_named(*notices):
        return any("1,000,000 times" in text for text in notices)

    assert is_named(*measure([floor]).notices) and is_named(*probe(DOWN).notices)
    assert is_named(*meter((0, 0, 0), (0, 0, 1)).notices)
    assert is_named(*find_lit([floor], None, Options(min_lux=1)).notices)
    for operator in (ops.add_map, ops.color_lit):
        for display in ("IRRADIANCE", "LIT"):
            operator(display=display)
            assert is_named(said()) == (display == "IRRADIANCE")
    light.data.type = "SUN"
    assert not is_named(*measure([floor], [light]).notices, *find_lit([floor], [light]).notices)


def test_what_is_too_dim_is_unlit_everywhere(tmp_path):
    floor, _ = grid(), stage.spot_of_radius(3.3)
    options = {"min_lux": 1800, "frames": "1-2", "step_minutes": 60}
    bright = stage.lit(floor, min_lux=1800)
    found = measure([floor], None, Options(min_lux=1800)).objects[floor]
    assert found.counted.lit_area == pytest.approx(bright.sum()) != found.total.lit_area
    ops.measure(min_lux=1800), ops.select_measured(line=1)
    assert said("measures")[0].value == f"{bright.sum():.1f}%"
    assert np.array_equal(stage.selected(floor), ~bright)
    ops.color_lit_frames(**options)
    ops.export_report(filepath=str(tmp_path / "r.json"), use_frames=True, **options)
    hours = json.loads((tmp_path / "r.json").read_text())["hours"]["Floor"]
    assert stage.attribute(floor, "conecast_hours").mean() == pytest.approx(hours)
    ops.add_map(min_lux=1800)
    assert stage.lit_on_map() == pytest.approx(bright.sum())
    ops.cut(min_lux=1800)
    assert np.array_equal(stage.selected(floor), bright)


def test_a_modifier_setting_that_keeps_the_counts():
    floor, _ = grid(cuts=2, size=2, at=(0, 0, 0)), stage.spot_of_radius(0.3, x=0.5, y=0.5)
    for number, name in ((0, "First"), (8, "Last")):
        group = floor.vertex_groups.new(name=name)
        group.add(floor.data.polygons[number // 8 * 3].vertices[:], 1, "REPLACE")
    mask = floor.modifiers.new("Mask", "MASK")
    for mask.vertex_group, right in (("First", []), ("Last", [3])):
        assert np.flatnonzero(stage.lit(floor)).tolist() == right
    # A quarter turn leaves the same faces in the same places, from other base faces.
    floor.modifiers.clear()
    split = floor.modifiers.new("Split", "TRIANGULATE")
    floor.data.polygons[0].select = False
    for split.min_vertices in (4, 5, 4):
        assert np.flatnonzero(stage.lit(floor)).tolist() == [3]


@pytest.mark.parametrize("as_instance", [False, True])
@pytest.mark.parametrize("modifier", [None, "TRIANGULATE"])
def test_scattered_copies_of_a_mesh_in_edit_mode(as_instance, modifier):
    floor, leaf = grid(cuts=1), grid("Leaf", 1, 0.5, at=(20, 0, 0))
    if modifier:
        leaf.modifiers.new("", modifier)
    add, source, finish = stage.nodes(grid("Tree", 1, 2, at=(0, 0, 2)))
    info = add("ObjectInfo", Object=leaf, **{"As Instance": as_instance})
    scattered = add("InstanceOnPoints", source)
    info.id_data.links.new(info.outputs["Geometry"], scattered.inputs["Instance"])
    finish(scattered), stage.only(leaf)
    sun = lighting.sun()
    bpy.ops.object.mode_set(mode="EDIT")
    assert measure([floor], [sun]).objects[floor].total.lit_area == pytest.approx(99)


def test_the_animation_of_an_absent_add_on_is_named():
    scene, _ = bpy.context.scene, (grid(), spot())
    bpy.types.Scene.time_of_day = bpy.props.FloatProperty()
    scene.keyframe_insert("time_of_day")
    del bpy.types.Scene.time_of_day
    ops.select_lit_frames(frames="1-2")
    assert '"time_of_day" of an add-on' in said("frames_summary")
