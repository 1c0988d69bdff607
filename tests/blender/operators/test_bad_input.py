import bpy
import numpy as np
import pytest

import stage
from conecast.scene import ConecastError, find_lit
from stage import grid, lit, ops, said, spot, spot_of_radius, touching_disc

OPERATORS = ["select_lit", "color_lit", "measure", "cut", "add_outline", "select_lit_frames"]


def state():
    meshes = [
        (len(m.polygons), m.attributes.keys(), list(m.keys()), [f.select for f in m.polygons])
        for m in bpy.data.meshes
    ]
    return meshes, bpy.data.objects.keys(), bpy.context.mode, bpy.context.scene.frame_current


def refused(name, message, **options):
    before = state()
    if name.endswith("frames"):
        options["frames"] = "3"
    with pytest.raises(RuntimeError, match=message) as caught:
        getattr(ops, name)(**options)
    assert "Traceback" not in str(caught.value)
    assert state() == before


@pytest.mark.parametrize("name", OPERATORS)
def test_bad_sources(name):
    grid().modifiers.new("Subdivision", "SUBSURF")
    refused(name, "No visible spot light. Add one")
    light = spot("Key Light")
    refused(name, 'no object named "key lihgt".*Did you mean "Key Light"', source="key lihgt")
    refused(name, '"Floor" cannot be a source. Use a light, a Cone', source="Floor")
    light.scale.y = 0
    refused(name, '"Key Light" has a zero scale')
    light.scale.y, light.hide_render = 1, True
    refused(name, 'Hidden.*"Key Light"', source="Key Light")
    light.hide_render, light.data.type = False, "SUN"
    refused(name, 'No visible spot light.*"Key Light". Turn on All Lights')
    bpy.context.scene.conecast.source.object = light
    bpy.context.scene.collection.objects.unlink(light)
    refused(name, '"Key Light" is no longer in the scene')
    bpy.data.objects.remove(light)
    spot("Another")
    refused(name, '"Key Light" is no longer in the scene')


@pytest.mark.parametrize("name", OPERATORS)
def test_a_mesh_with_no_faces(name):
    stage.mesh("Dots", [(0, 0, 0)], [])
    spot()
    refused(name, 'No faces in "Dots"')


def test_an_empty_mesh_among_others_is_only_a_notice():
    floor = grid()
    stage.mesh("Nothing", [], [])
    spot()
    assert lit(floor).any() and 'No faces in "Nothing"' in said()


@pytest.mark.parametrize(
    ("name", "taken"), [("color_lit", "Conecast"), ("measure", "conecast_count")]
)
def test_our_name_with_another_type(name, taken):
    grid("First")
    floor = grid()
    floor.data.attributes.new(taken, "FLOAT_VECTOR", "POINT")
    spot()
    refused(name, f'"Floor" has an attribute "{taken}" of another type')
    ops.clear()
    assert taken in floor.data.attributes


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("modifier", [False, True])
def test_faces_with_broken_vertices_are_skipped_and_counted(value, modifier):
    floor = grid()
    spot_of_radius(2.1)
    touched, skipped = touching_disc(floor, 2.1), touching_disc(floor, 0.1)
    positions = [c for vertex in floor.data.vertices for c in vertex.co]
    positions[180] = value
    floor.data.attributes["position"].data.foreach_set("vector", positions)
    floor.data.update()
    if modifier:
        floor.modifiers.new("Split", "EDGE_SPLIT").use_edge_angle = False
    assert np.array_equal(lit(floor), touched & ~skipped)
    assert 'Skipped 4 faces with NaN or infinite vertices in "Floor"' in said()
    assert np.array_equal(lit(floor, coverage="NONE"), ~touched)
    ops.measure()
    assert stage.attribute(floor, "conecast_lit").sum() == pytest.approx(np.pi * 2.1**2 - 4)
    ops.cut()
    assert "Skipped 4 faces" in said("cut_summary")


def test_the_triangle_limit_counts_triangles_in_the_beam():
    floor, light = grid(), spot_of_radius(0.5)
    floor.modifiers.new("Triangulate", "TRIANGULATE")
    preferences = bpy.context.preferences.addons["conecast"].preferences
    preferences.triangle_limit = 50
    try:
        assert lit(floor).sum() == 4
        for size in (1.5, 3):
            light.data.spot_size = size
            refused("select_lit", '"Spot" holds more than 50 triangles.*preferences')
    finally:
        preferences.property_unset("triangle_limit")


def test_disabled_buttons_give_the_reason():
    refused("select_lit", "Select one or more meshes")
    grid()
    bpy.ops.object.mode_set(mode="VERTEX_PAINT")
    refused("select_lit", "Switch to Object Mode or mesh Edit Mode")


def test_scripts_get_the_same_messages():
    floor, light = grid(), spot()
    with pytest.raises(ConecastError, match='"Spot" is not a mesh'):
        find_lit([light])
    with pytest.raises(ConecastError, match="coverage"):
        find_lit([floor], coverage="SOME")
    floor.hide_viewport = True
    with pytest.raises(ConecastError, match=r'Hidden.*"Floor"'):
        find_lit([floor])


@pytest.mark.parametrize("method", ["GEOMETRY", "CYCLES"])
@pytest.mark.parametrize("case", ["no area", "no light on it", "light off", "simulation zone"])
def test_empty_answers_are_no_error(tmp_path, method, case):
    item = (
        stage.mesh("Line", [(0, 0, 0), (1, 2, 3), (-1, -2, -3)], [range(3)])
        if case == "no area"
        else grid(cuts=1)
    )
    light, options = (
        spot(at=(0, 0, -5 if case == "no light on it" else 5)),
        {"method": method, "resolution": 16},
    )
    stage.camera((0, -9, 9))
    if case == "simulation zone":
        add, source, finish = stage.nodes(item)
        start, end = add("SimulationInput"), add("SimulationOutput")
        start.pair_with_output(end)
        for a, b in ((source.outputs[0], start.inputs[0]), (start.outputs[1], end.inputs[1])):
            start.id_data.links.new(a, b)
        finish(end)
    if case != "light off":
        for name in ("select_lit", "measure", "select_objects", "write_weights"):
            stage.only(item)
            assert getattr(ops, name)(**options) == {"FINISHED"}
    light.hide_render = case == "light off"
    stage.only(item)
    for display in ("COUNT", "IRRADIANCE"):
        path = tmp_path / f"{display}.html"
        ops.export_report(
            filepath=str(path), use_frames=True, frames="1,3", display=display, **options
        )
        assert ("0.0%" in path.read_text(encoding="utf-8")) or case == "simulation zone"
