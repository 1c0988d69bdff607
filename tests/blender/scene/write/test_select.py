import math

import bmesh
import bpy
import numpy as np
import pytest
from mathutils import Matrix

import stage
from stage import grid, lit, ops, said, spot, spot_of_radius, touching_disc


def test_faces_that_only_reach_into_the_beam_are_found():
    floor = grid()
    spot_of_radius(2.1)
    expected = touching_disc(floor, 2.1)
    assert np.array_equal(lit(floor), expected)
    assert said() == "24 of 100 faces lit by 1 light"
    assert np.array_equal(lit(floor, shadows=False), expected)
    assert np.array_equal(lit(floor, coverage="NONE"), ~expected)
    farthest = np.hypot(*(np.abs(stage.centres(floor)[:, :2]) + 0.5).T)
    assert np.array_equal(lit(floor, coverage="FULL"), farthest <= 2.1)


def test_a_one_degree_beam_on_one_huge_quad():
    floor = grid(cuts=1, size=10_000)
    spot(at=(1234, -77, 3), degrees=1)
    assert lit(floor).all()


def test_a_floor_lit_through_a_slit():
    floor = grid(cuts=1, size=100)
    left, right = (
        grid(side, 1, 10, select=False, at=(x, 0, 4)) for side, x in (("L", -4.7), ("R", 5.31))
    )
    spot()
    assert lit(floor).all()
    right.location.x = left.location.x + 10
    assert not lit(floor).any()


@pytest.mark.parametrize("height", [3, 500])
def test_a_roof_one_millimetre_up_shades_and_a_coincident_one_does_not(height):
    floor, roof = grid(), grid("Roof", 7, 11, at=(0, 0, 0.001))
    spot(at=(1, 2, height), degrees=170)
    assert not lit(floor).any() and stage.selected(roof).all()
    roof.location.z = 0
    assert lit(floor).all() and stage.selected(roof).all()


def test_tilted_coincident_faces_are_both_lit():
    floor, rug = grid(), grid("Rug", 7)
    turn = Matrix.Translation((3.3, 0.7, 1.1)) @ Matrix.Rotation(0.7, 4, (1, 2, 0.5))
    floor.matrix_world = turn
    rug.data.transform(turn)
    spot(at=(0, 0, 20), kind="POINT")
    assert lit(floor, source="Spot", coverage="FULL").all() and stage.selected(rug).all()


@pytest.mark.parametrize("turn", [0, 0.37])
def test_no_light_leaks_under_a_wall(turn):
    floor = grid()
    wall = stage.mesh("Wall", [(0, -9, 0), (0, 9, 0), (0, 9, 9), (0, -9, 9)], [range(4)], False)
    this_side = stage.centres(floor)[:, 0] < 0
    room = stage.link("Room")
    for item in (floor, wall, spot(at=(-2, 0.3, 3), degrees=180)):
        item.parent = room
    room.rotation_euler = (turn, turn / 2, turn)
    assert np.array_equal(lit(floor), this_side)
    assert np.array_equal(lit(floor, resolution=1500), this_side)


def test_the_dark_sides_of_a_cube_share_edges_with_the_lit_one():
    cube = stage.primitive("cube", "Cube")
    spot(at=(0.2, 0.1, 5), degrees=90)
    assert stage.centres(cube)[lit(cube)].tolist() == [[0, 0, 1]]
    assert lit(cube, shadows=False).all()
    assert lit(cube, shadows=False, front_only=True).sum() == 1


def test_a_quad_whose_middle_alone_is_lit():
    floor = grid(cuts=1, size=2)
    ring = [(x * r, y * r, 0) for r in (1e-4, 9) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
    faces = [(k, (k + 1) % 4, (k + 1) % 4 + 4, k + 4) for k in range(4)]
    stage.mesh("Pinhole", ring, faces, select=False, at=(0, 0, 1))
    spot(degrees=90)
    assert lit(floor, resolution=16).all()


def test_full_needs_no_shadow_on_the_face():
    floor = grid(cuts=2, size=4)
    grid("Speck", 1, 0.05, select=False, at=(0.3, 0.6, 1))
    spot(degrees=90)
    assert lit(floor, coverage="FULL").tolist() == [True, True, True, False]


@pytest.mark.parametrize("edit", [False, True])
def test_modes_with_several_lights_and_objects(edit):
    floor, other = grid(), grid("Other", at=(20, 0, 0))
    spot_of_radius(1.5, "A"), spot_of_radius(1.5, "B", x=2), spot_of_radius(0.5, "C", x=20)
    a, b = touching_disc(floor, 1.5), touching_disc(floor, 1.5, x=2)
    if edit:
        bpy.ops.object.mode_set(mode="EDIT")
    assert np.array_equal(lit(floor), a | b) and stage.selected(other).sum() == 4
    assert said() == "28 of 200 faces lit by 3 lights"
    for mode, expected in {"SET": b, "ADD": a | b, "SUBTRACT": a & ~b, "INTERSECT": a & b}.items():
        ops.select_lit(source="A")
        assert np.array_equal(lit(floor, source="B", mode=mode), expected)
    assert bpy.context.mode == ("EDIT_MESH" if edit else "OBJECT")


@pytest.mark.parametrize("edit", [False, True])
@pytest.mark.parametrize("select_mode", np.eye(3, dtype=bool).tolist())
@pytest.mark.parametrize("hole", [False, True])
def test_selection_is_consistent_and_survives_a_change_of_mode(edit, select_mode, hole):
    floor = grid()
    spot_of_radius(3.5)
    expected = touching_disc(floor, 3.5)
    if hole:
        grid("Shade", 1, 1.1, select=False, at=(0.5, 0.5, 0.01))
        expected[55] = False
    bpy.context.scene.tool_settings.mesh_select_mode = select_mode
    for mode in ["EDIT"] * edit:
        bpy.ops.object.mode_set(mode=mode)
    assert np.array_equal(lit(floor), expected)
    for mode in ("OBJECT", "EDIT", "OBJECT"):
        bpy.ops.object.mode_set(mode=mode)
        assert np.array_equal(stage.selected(floor), expected)
        if mode == "OBJECT":
            faces = [face for face in floor.data.polygons if face.select]
            assert {v.index for v in floor.data.vertices if v.select} == {
                k for f in faces for k in f.vertices
            }
            assert {e.key for e in floor.data.edges if e.select} == {
                k for f in faces for k in f.edge_keys
            }
    if not hole:
        assert list(bpy.context.scene.tool_settings.mesh_select_mode) == select_mode


def test_edit_mode_sees_fresh_edits_and_leaves_hidden_faces():
    floor = grid()
    spot_of_radius(0.5)
    bpy.ops.object.mode_set(mode="EDIT")
    assert lit(floor).sum() == 4
    edited = bmesh.from_edit_mesh(floor.data)
    edited.faces.ensure_lookup_table()
    edited.faces[44].hide_set(True)
    edited.faces.new([edited.verts.new(p) for p in ((0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1))])
    edited.faces.new([edited.verts.new(p) for p in ((9, 0, 1), (9, 1, 1), (8, 1, 1))])
    stage.primitive("cube", "Floor", location=(0, 0, -3))
    found = np.flatnonzero(lit(floor))
    assert 44 not in found and 100 in found and 101 not in found and {45, 54} <= set(found)


@pytest.mark.parametrize("edit", [False, True])
def test_one_undo_step(edit):
    floor = grid()
    spot_of_radius(0.5)
    before = lit(floor, coverage="NONE")
    if edit:
        bpy.ops.object.mode_set(mode="EDIT")
    stage.undoable(ops.select_lit)
    assert stage.selected(floor).sum() == 4
    bpy.ops.ed.undo()
    assert np.array_equal(stage.selected(bpy.data.objects["Floor"]), before)


@pytest.mark.parametrize("case", ["plain", "scaled", "sheared", "turned round", "hemisphere"])
def test_agrees_with_a_cycles_bake(case):
    floor = grid(cuts=16)
    stage.primitive("monkey", "Monkey", select=False, location=(0.4, 0.2, 1.5))
    light = spot(at=(-1, -1.5, 5), degrees=180 if case == "hemisphere" else 55, aim=(0, 0, 0))
    if case == "scaled":
        light.scale = (2, 0.7, 1.3)
    if case == "turned round":
        light.rotation_euler.x += math.pi
        light.scale.z = -1
    if case == "sheared":
        light.parent = stage.link("Parent")
        light.parent.scale, light.rotation_euler = (1.8, 0.6, 1), (0.5, 0.3, 0.8)
    share = (stage.baked_faces(floor, 16, fine=30) > 0).mean(1)
    found = lit(floor)
    assert 0 < (share > 0).sum() < 256
    assert found[share > 0].all()
    # The bake's points miss the thinnest strips of light, so these must be thin.
    ops.measure()
    assert stage.attribute(floor, "conecast_lit")[share == 0].max() < 0.06
    assert (found & (share == 0)).sum() <= 0.1 * found.sum()
    assert (share[lit(floor, coverage="FULL")] == 1).all()


def test_the_copies_of_an_array_are_named_and_an_empty_hidden_mesh_is_not():
    floor, _ = grid(), spot_of_radius(2)
    floor.modifiers.new("Array", "ARRAY")
    stage.mesh("Nothing", [], [], select=False).hide_set(True)
    ops.select_lit()
    assert "with all its copies" in said() and "Nothing" not in said()
