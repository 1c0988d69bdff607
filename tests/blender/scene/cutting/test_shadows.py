"""Cuts and outlines that follow shadows."""

import math

import bpy
import numpy as np
import pytest

import cutting
import stage
from conecast.scene import measure
from conecast.scene.write.demo import build_room
from stage import grid, ops, spot


def test_a_shadow_leaves_only_its_border_and_what_holds_its_hole_open():
    floor, _ = grid(cuts=1), spot(degrees=170)
    grid("Plate", 3, 1, select=False, at=(0.2, 0.1, 2.5))
    cutting.check_shadow_cut([floor])
    assert (len(floor.data.vertices), len(floor.data.polygons)) == (8, 3)
    assert cutting.selected_area(floor) == pytest.approx(96)
    assert (
        stage.lit(floor, coverage="NONE").sum() == 1
        and stage.lit(floor, coverage="FULL").sum() == 2
    )


def test_the_furnished_room():
    build_room()
    cutting.check_shadow_cut(list(bpy.context.selected_objects))


@pytest.mark.parametrize("seed", range(6))
def test_random_things_on_a_floor(seed):
    rng = np.random.default_rng(seed)
    objects = [grid(cuts=1 + seed % 3)]
    for kind in ("cube", "monkey", "torus", "cylinder")[seed % 2 :: 2]:
        place, turn = (
            rng.uniform(-1.5, 1.5, 3) * (1, 1, 0.5) + (0, 0, 0.6),
            rng.random(3) * (seed % 4 > 0),
        )
        objects.append(stage.primitive(kind, kind, location=place, rotation=turn))
    for kind in ("SPOT", "SUN", "POINT")[: 1 + seed % 3]:
        spot(at=(*rng.uniform(-3, 3, 2), 5), degrees=50, aim=(0, 0, 0), kind=kind)
    cutting.check_shadow_cut(objects)


def test_the_outer_face_of_a_plain_cut_is_not_lit():
    floor, _ = grid(cuts=1), spot()
    ops.cut()
    inside = stage.selected(floor)
    assert np.array_equal(stage.lit(floor), inside)
    assert np.array_equal(measure([floor]).objects[floor].share > 0, inside)


def test_an_outline_stops_in_shadow_and_changes_no_answer():
    floor, _ = grid(cuts=3), stage.spot_of_radius(2)
    grid("Plate", 1, 8, select=False, at=(4, 0, 1))
    stage.camera((0, 0, 9))
    before = [
        measure([floor], [item]).objects[floor].total
        for item in bpy.data.objects
        if item.type != "MESH"
    ]
    ops.add_outline(shadows=True)
    (line,) = bpy.data.objects["Conecast Outline"].data.splines
    assert line.use_cyclic_u and line.calc_length() == pytest.approx(2 * math.pi + 4, rel=1e-3)
    assert before == [
        measure([floor], [item]).objects[floor].total
        for item in bpy.data.objects
        if item.type in ("CAMERA", "LIGHT")
    ]
