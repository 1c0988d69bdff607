"""Placing, against a proved optimum and a comb."""

import math

import bpy
import numpy as np
import pytest

import stage
from conecast.operators.common.keeping import stale_parts
from conecast.scene import Options, lit_regions, measure
from offices import box, plane_over
from stage import grid, ops


def room(size=6):
    ceiling = grid("Ceiling", 1, size, select=False, at=(0, 0, 3))
    return grid(cuts=1, size=size), ceiling


def placed():
    return [item for item in bpy.data.objects if "conecast_placed" in item]


def cover(floor, sources=None, **options):
    return measure([floor], sources or placed(), Options(**options)).objects[floor].total


def test_a_comb_takes_one_lamp_a_tooth():
    cells = [(x, 0) for x in range(13)] + [(x, y) for x in range(0, 13, 3) for y in range(1, 7)]
    corners = np.array(
        [(x + a, y + b, 0) for x, y in cells for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))]
    )
    faces = np.arange(len(corners)).reshape(-1, 4)
    for x in range(1, 12, 3):
        box("Wall", (x, 1, 0), (x + 2, 7, 3))
    stage.mesh("Ceiling", corners, faces, select=False, at=(0, 0, 3))
    floor = stage.mesh("Floor", corners, faces)
    stage.spot("Lamp", (50, 0, 0), kind="POINT")
    ops.place(source="Lamp", mount="Ceiling", share=0.999)
    assert len(placed()) == 5 and cover(floor).coverage > 0.999
    assert all(2.9 < item.location.z < 3 for item in placed())
    assert {item.users_collection[0].name for item in placed()} == {"Placed Lamp"}


def test_it_comes_near_the_optimum_that_milp_proves():
    optimize, (floor, _) = pytest.importorskip("scipy.optimize"), room()
    box("Screen", (-1.5, -0.1, 0), (1.5, 0.1, 3))
    model, marks = stage.camera((0, 0, 1)), np.linspace(-2.95, 2.95, 4)
    model.data.lens, model.data.clip_start = 30, 0.01
    points = np.stack(
        [*np.meshgrid(*[np.arange(-2.875, 3, 0.25)] * 2), np.zeros((24, 24))], -1
    ).reshape(-1, 3)
    poses, rows = [], []
    for place in ((x, y, 2.97) for x in marks for y in marks):
        steps = points - place
        # The screen hides what is across it.
        at = place[0] + steps[:, 0] * np.array([[-0.1 - place[1]], [0.1 - place[1]]]) / steps[:, 1]
        clear = ~((np.abs(at) < 1.5).any(axis=0) & (points[:, 1] * place[1] < 0))
        for turn in (
            (pitch, 0, yaw) for yaw in np.arange(12) * math.pi / 6 for pitch in (0.45, 0.75)
        ):
            model.rotation_euler = turn
            x, y, z = (steps @ np.array(model.rotation_euler.to_matrix())).T
            rows.append(clear & (np.abs(x) < -0.6 * z) & (np.abs(y) < -0.6 * z * 9 / 16))
            poses.append((place, turn))
    reaches, count = np.array(rows, float).T, len(rows)
    rules = np.block(
        [[reaches, -np.eye(len(points))], [-np.ones((1, count)), np.zeros((1, len(points)))]]
    )
    is_pose = np.arange(rules.shape[1]) < count
    best = optimize.milp(
        -1.0 * ~is_pose,
        integrality=is_pose,
        bounds=(0, 1),
        constraints=(rules, [0] * len(points) + [-3], np.inf),
    )
    assert best.success
    ops.place(source="Camera", mount="Ceiling", count=3)
    assert cover(floor).coverage > -best.fun / len(points) - 0.02


def test_the_report_is_exact_and_repeats_and_is_one_undo_step():
    floor, _ = room()
    stage.spot("Spot", degrees=50)
    stage.undoable(ops.place, source="Spot", mount="Ceiling", count=2, max_distance=5)
    first, share = (
        [item.matrix_world.copy() for item in placed()],
        cover(floor, max_distance=5).coverage,
    )
    assert stage.said("measure_summary").startswith(
        f"Placed 2 lights: from 0.0% to {share:.1%} lit"
    )
    assert sum(float(row.value[:-1]) for row in stage.said("measures")) == pytest.approx(
        100 * share, abs=0.11
    )
    bpy.ops.ed.undo()
    assert not placed() and not bpy.data.collections
    ops.place(source="Spot", mount="Ceiling", count=2, max_distance=5)
    assert [item.matrix_world for item in placed()] == first


def test_one_more_goes_where_it_helps_most():
    floor, _ = room()
    box("Wall", (-0.1, -3, 0), (0.1, 3, 3))
    kept = stage.spot("Kept", (2, 0, 2), kind="POINT")
    stage.spot("Lamp", (9, 0, 9), kind="POINT")
    ops.place(source="Lamp", mount="Ceiling", count=1)
    assert placed()[0].location.x < -0.1 and "from 48.3% to 96.7%" in stage.said("measure_summary")
    assert cover(floor, [kept, *placed()]).coverage == pytest.approx(5.8 / 6)


def test_two_sources_on_every_point_at_a_density():
    floor, _ = room(4)
    stage.camera((0, 0, 9)).data.lens = 12
    ops.place(source="Camera", mount="Ceiling", share=0.95, min_sources=2, min_density=150)
    triangles, _, lit = lit_regions([floor], placed(), Options(min_density=150)).objects[floor]
    areas = np.linalg.norm(np.cross(*(triangles[:, 1:] - triangles[:, :1]).swapaxes(0, 1)), axis=1)
    assert len(placed()) == 2 and areas[lit.sum(axis=1) >= 2].sum() / 32 >= 0.95


def test_what_no_place_can_see_is_shown():
    room()
    box("Block", (0, 0, 0), (3, 3, 1))
    stage.spot("Lamp", (9, 0, 9), kind="POINT")
    ops.place(source="Lamp", mount="Ceiling", share=0.9)
    assert "90.0% was not reached. All of the mount reaches about 75%" in stage.said(
        "measure_summary"
    )
    marks = bpy.data.objects["Out of Reach"]
    points = np.array([vertex.co + marks.location for vertex in marks.data.vertices])
    assert len(placed()) == 1 and len(points) > 500 and points[:, :2].min() > -0.01


def test_selected_faces_of_walls():
    floor, walls = grid(cuts=1, size=6), box("Walls", (-3, -3, -0.1), (3, 3, 3))
    for face in walls.data.polygons:
        face.select = face.normal.x > 0.9
    stage.camera((0, 0, 9)).data.lens = 14
    ops.place(source="Camera", mount="Walls", count=2, selected_faces=True)
    assert all(2.9 < item.location.x < 3 for item in placed()) and cover(floor).coverage > 0.99


def test_panels_keep_clear_of_walls_and_under_a_hidden_ceiling():
    box("Slab", (-3.2, -3.2, 3), (3.2, 3.2, 3.2)).hide_set(True)
    box("Walls", (-3, -3, -0.1), (3, 3, 3.1))
    box("Screen", (-2, -0.1, 0), (2, 0.1, 2))
    stage.only(grid(cuts=1, size=6))
    stage.spot("Panel", (9, 0, 0), kind="AREA").data.size = 1.2
    ops.place(source="Panel", mount="Slab", count=3)
    places = np.array([item.location for item in placed()])
    assert np.allclose(places[:, 2], 2.97) and np.abs(places[:, :2]).max() < 2.4


@pytest.mark.parametrize(("width", "reach"), [(6.4, 2.97), (5.6, 2.77)])
def test_it_finds_the_corner_but_stays_on_the_mount(width, reach):
    floor, half = grid(cuts=1, size=6), width / 2
    box("Slab", (-half, -half, 3), (half, half, 3.2))
    for low, high in ((-3.2, -3), (3, 3.2)):
        box("Wall", (low, -3.2, 0), (high, 3.2, 3)), box("Wall", (-3.2, low, 0), (3.2, high, 3))
    stage.camera((0, 0, 9)).data.lens = 30
    stage.only(floor)
    ops.place(source="Camera", mount="Slab", count=1)
    place = np.abs(placed()[0].location[:2])
    assert reach - 0.03 < place.max() < reach + 0.01


def test_it_goes_by_the_density_that_a_plane_asks_for():
    plane = plane_over(room()[0], height=1.6)
    plane.conecast.quantity, plane.conecast.threshold = "DENSITY", 400
    stage.camera((0, 0, 9)).data.lens = 24
    ops.place(source="Camera", mount="Ceiling", count=1)
    assert f"to {cover(plane, min_density=400).coverage:.1%}" in stage.said("measure_summary")


def test_aiming_alone_moves_nothing():
    floor, _ = room()
    cameras = [stage.camera((x, x, 2.9), (9 * x, 0, 9)) for x in (-2.9, 2.9)]
    cameras[0].data.lens = cameras[1].data.lens = 18
    ops.place(source="Camera", aim_only=True)
    assert not placed() and cameras[0].location[:] == pytest.approx((-2.9, -2.9, 2.9))
    assert f"from 0.0% to {cover(floor, cameras).coverage:.1%}" in stage.said("measure_summary")
    assert cover(floor, cameras).coverage > 0.97


@pytest.mark.parametrize("are_selected", [True, False])
def test_aiming_copies_leaves_their_model_out(are_selected):
    floor, _ = room()
    (model := stage.camera((0, 0, 2.9))).data.lens = 30
    ops.place(source="Camera", mount="Ceiling", count=1)
    (copy,), turn = placed(), model.rotation_euler[:]
    copy.rotation_euler = (math.pi, 0, 0)
    copy.select_set(are_selected)
    ops.place(source="Camera", aim_only=True)
    assert f"1 camera: from 0.0% to {cover(floor).coverage:.1%}" in stage.said("measure_summary")
    assert model.rotation_euler[:] == turn and not model.select_get()


def test_a_share_takes_no_copy_that_could_be_spared():
    floor, _ = room()
    stage.spot("Lamp", (50, 0, 0)).data.spot_size = math.radians(50)
    ops.place(source="Lamp", mount="Ceiling", share=0.9, max_distance=4)
    shares = [cover(floor, set(placed()) - {one}, max_distance=4).coverage for one in placed()]
    assert max(shares) < 0.9 <= cover(floor, max_distance=4).coverage


def test_its_figures_go_out_of_date_and_refresh_measures():
    room()
    stage.camera((0, 0, 9)).data.lens = 40
    ops.place(source="Camera", mount="Ceiling", count=2, min_density=100)
    assert "seen with 100 px/m" in stage.said("measure_summary") and not stale_parts()
    bpy.data.objects.remove(placed()[0])
    assert stale_parts() == {"figures"}
    ops.measure_again()
    assert "seen by 1 camera" in stage.said("measure_summary") and not stale_parts()


def test_a_min_density_above_what_a_plane_asks_for_is_named():
    plane = plane_over(room()[0], height=1.6)
    plane.conecast.quantity, plane.conecast.threshold, plane.conecast.min_share = "DENSITY", 25, 0.1
    stage.camera((0, 0, 2.9))
    for least in (25, 9000):
        ops.measure(source="Camera", min_density=least)
        assert ("Lower Min Density" in stage.said("measure_summary")) == (least > 25)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"source": "Spot", "mount": "Ceiling", "max_distance": 0.5}, "No place on the mount"),
        ({"source": "Sun", "mount": "Ceiling"}, "cannot be placed"),
        ({"source": "Spot"}, "No mount"),
        ({"source": "Spot", "mount": "Sun"}, "no mesh"),
        ({"mount": "Ceiling"}, "No model"),
    ],
)
def test_bad_input_adds_nothing(options, cause):
    room()
    stage.spot(), stage.spot("Sun", kind="SUN")
    with pytest.raises(RuntimeError, match=cause):
        ops.place(**options)
    assert len(bpy.data.objects) == 4 and not bpy.data.collections


@pytest.mark.parametrize("kind", ["ORTHO", "PERSP"])
def test_the_camera_that_renders_does_not_join_the_plan_unsaid(kind):
    (floor, _), model = room(2), stage.camera((0, 0, 2))
    other = stage.camera((0, -9, 2), kind=kind)
    stage.only(floor)
    ops.place(source=model.name, mount="Ceiling", count=1)
    said = stage.said("measure_summary").split("\n")[1:2]
    assert other.select_get() == any(other.name in line for line in said) == (kind == "PERSP")
