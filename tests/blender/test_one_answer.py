"""Every output gives the same answer for an object, whatever else is a target."""

import json

import bpy
import numpy as np
import pytest

import cutting
import lighting
import oracles
import stage
from conecast.core.lighting import cells, first_look
from conecast.scene import Options, find_lit, lit_regions, measure
from conecast.scene.queries.query import MEMO
from furnishing import furnish, leaves, random_options
from nests import seeds
from stage import grid, ops, said


@pytest.fixture(autouse=True)
def nothing_shared(monkeypatch):
    """Or outputs would agree merely by having one answer."""
    monkeypatch.setattr(MEMO, "limit", 0)


def some_of(rng, things):
    return [item for item in things if rng.random() < 0.5] or things[:1]


def outline_area(item):
    """Of a level floor of 8 m, by the points that an odd number of loops go round."""
    lines = [np.array([p.co.xyz + item.location for p in s.points]) for s in item.data.splines]
    x, y = np.random.default_rng(0).uniform(0, 0.05, (2, 160**2, 1)) + np.mgrid[
        -4:4:0.05, -4:4:0.05
    ].reshape(2, -1, 1)
    inside = 0
    for line in lines:
        (ax, ay), (bx, by) = line[:, :2].T, np.roll(line[:, :2], -1, axis=0).T
        crosses = ((ay > y) != (by > y)) & (
            ((x - ax) * (by - ay) < (bx - ax) * (y - ay)) == (by > ay)
        )
        inside += crosses.sum(axis=1)
    return 64 * np.mean(inside % 2)


@pytest.mark.parametrize("seed", seeds(6))
def test_all_outputs_agree(seed, tmp_path):
    rng = np.random.default_rng(seed)
    things, options = furnish(rng), random_options(rng)
    right = measure(things, None, Options(**options)).objects

    def agrees(area, item, rel=1e-5):
        return area == pytest.approx(
            right[item].total.lit_area, rel=rel, abs=rel * right[item].area / 20
        )

    for item, faces in find_lit(some_of(rng, things), None, Options(**options)).faces.items():
        assert np.array_equal(faces, right[item].counts > 0)
    for item, found in lit_regions(some_of(rng, things), None, Options(**options)).objects.items():
        assert agrees(oracles.areas(found.triangles) @ found.lit.any(axis=1), item, 1e-3)
    stage.only(*(chosen := some_of(rng, things)))
    ops.export_report(filepath=str(tmp_path / "r.json"), **options)
    for entry in json.loads((tmp_path / "r.json").read_text())["frames"][0]["objects"]:
        assert agrees(entry["lit_area"], bpy.data.objects[entry["name"]])
    ops.add_map(**options)
    assert stage.lit_on_map() == pytest.approx(sum(right[k].total.lit_area for k in chosen), 1e-3)
    for _ in range(2):
        stage.only(*(chosen := some_of(rng, things)))
        ops.cut(**options)
        assert "could not be cut" not in said("cut_summary")
        for item in chosen:
            assert agrees(cutting.selected_area(item), item, 5e-3) and not item.data.validate()
        # The second cut is of meshes that have been cut, under lights that have moved.
        for light in bpy.data.objects:
            light.location.x += 0.3 * (light.type == "LIGHT")
        right = measure(things, None, Options(**options)).objects


@pytest.mark.parametrize("seed", seeds(2))
def test_the_outline_bounds_what_is_lit(seed):
    rng = np.random.default_rng(seed)
    floor, *_ = furnish(rng)
    options = {"shadows": True, "through_glass": bool(seed % 2)}
    light = stage.spot("Key", degrees=65)
    stage.only(floor), ops.add_outline(source="Key", **options)
    right = measure([floor], [light], Options(**options)).objects[floor].total.lit_area
    assert outline_area(bpy.data.objects["Conecast Outline"]) == pytest.approx(right, rel=0.01)


@pytest.mark.parametrize("seed", seeds(6))
def test_other_targets_change_nothing(seed, monkeypatch):
    if seed % 2:
        # As in scenes a hundred times the size.
        monkeypatch.setattr(first_look, "_ALWAYS_SEARCHED", 20)
        monkeypatch.setattr(first_look, "_DENSE", 600)
        monkeypatch.setattr(cells, "_LEAST_BUDGET", 1)
    rng = np.random.default_rng(seed)
    things = furnish(rng)
    things[1].visible_shadow = True
    options = Options(**random_options(rng), resolution=32 if seed % 2 else 512)
    together = measure(things, None, options)
    for item in some_of(rng, things):
        alone = measure([item], None, options)
        own, theirs = alone.objects[item], together.objects[item]
        assert np.array_equal(own.counts, theirs.counts) and own.share == pytest.approx(
            theirs.share
        )
        assert [*own.total, *own.surface] == pytest.approx([*theirs.total, *theirs.surface], 1e-6)
        assert {one.kind for one in alone.notices} <= {one.kind for one in together.notices}


def test_a_small_sunken_cube_and_a_near_bulb_among_many_targets():
    floor, cube = grid(cuts=1), lighting.box("Cube", 0.1, (0, 0, 0.01))
    stage.spot("Bulb", (0.07, 0, 0.04), kind="POINT").data.shadow_soft_size = 0.03
    others = [lighting.box("Far", 1, (20 + k % 20 * 2, k // 20 * 2, 5)) for k in range(300)]
    options = Options(all_lights=True)
    alone, crowd = (measure([cube, *more], None, options) for more in ([], [floor, *others]))
    assert alone.objects[cube].total == pytest.approx(crowd.objects[cube].total)
    assert alone.objects[cube].total.lit_area == pytest.approx(0.1 * 0.06)
    assert alone.notices == crowd.notices != []


def test_a_cut_under_foliage_that_is_sampled(rng):
    floor, _ = grid(cuts=1), lighting.sun()
    leaves(rng, 3000, (0, 0, 6), 1)
    stage.only(floor)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cells, "_LEAST_BUDGET", 1)
        right = measure([floor], None, Options(all_lights=True, resolution=128)).objects[floor]
        ops.cut(shadows=True, all_lights=True, resolution=128)
    assert "sampled" in said("cut_summary") and 100 - right.total.lit_area > 2
    assert 100 - cutting.selected_area(floor) == pytest.approx(100 - right.total.lit_area, 0.02)


def awkward_face(kind):
    if kind == "bevel":
        item = grid(cuts=1, size=2)
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.mesh.select_all(action="SELECT")
        bpy.ops.mesh.bevel(offset=5, segments=8, affect="VERTICES", clamp_overlap=True)
        bpy.ops.object.mode_set(mode="OBJECT")
        return item
    square = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
    ring = {
        "keyhole": [
            *square,
            (-1, -1),
            (-0.2, -0.2),
            (-0.2, 0.2),
            (0.2, 0.2),
            (0.2, -0.2),
            (-0.2, -0.2),
        ],
        "spike": [*square[:2], (1, 0), (3, 0), (1, 0), *square[2:]],
        "row": [square[0], (0, -1), (0.1, -1), *square[1:]],
        "bow tie": [square[0], square[2], square[1], square[3]],
    }[kind]
    faces = [range(len(ring))] + [(0, 2, 1)] * (kind == "row")
    return stage.mesh("Odd", [(x, y, 0) for x, y in ring], faces)


@pytest.mark.parametrize("shadows", [False, True])
@pytest.mark.parametrize("kind", ["bevel", "keyhole", "spike", "row", "bow tie"])
def test_awkward_faces_are_cut(kind, shadows):
    item, _ = awkward_face(kind), stage.spot_of_radius(0.7, y=-0.5 * (kind == "row"))
    right = measure([item], None, Options(shadows=shadows)).objects[item]
    ops.cut(shadows=shadows)
    assert cutting.selected_area(item) == pytest.approx(right.total.lit_area, rel=5e-3)
    assert measure([item]).objects[item].area == pytest.approx(right.area)
    assert "\n" not in said("cut_summary") and not item.data.validate()


@pytest.mark.parametrize("shadows", [False, True])
def test_a_copy_with_its_modifiers_is_cut(shadows):
    floor, head = grid(cuts=1), stage.primitive("monkey", "Head", location=(0, 0, 1))
    head.modifiers.new("Smooth", "SUBSURF")
    light = stage.spot(degrees=20)
    links = light.light_linking.receiver_collection = stage.collection("Links", False)
    links.objects.link(head), links.objects.link(floor)
    right = measure([floor, head], None, Options(shadows=shadows)).objects
    stage.undoable(ops.cut, shadows=shadows, cut_copy=True)
    copy = bpy.data.objects["Head Cut"]
    assert "\n" not in said("cut_summary") and not copy.modifiers and copy.select_get()
    assert len(head.data.polygons) == 500 and head.hide_render and not head.visible_get()
    after = measure([floor, copy], None, Options(shadows=shadows))
    for item, original in ((floor, floor), (copy, head)):
        lit = right[original].total.lit_area
        assert cutting.selected_area(item) == pytest.approx(lit, rel=5e-3)
        assert after.objects[item].total.lit_area == pytest.approx(lit, rel=1e-3)
    bpy.ops.ed.undo()
    assert len(bpy.data.meshes) == 2 and bpy.data.objects["Head"].visible_get()


def test_a_base_mesh_under_modifiers_casts_no_shadow_on_other_targets():
    floor, cube = grid(cuts=1), stage.primitive("cube", "Cube", location=(0, 0, 2))
    cube.modifiers.new("Round", "SUBSURF"), lighting.sun()
    right = measure([floor], None, Options(all_lights=True)).objects[floor].total.lit_area
    ops.cut(shadows=True, all_lights=True)
    assert cutting.selected_area(floor) == pytest.approx(right, rel=1e-4)
    assert "Cut Copy" in said("cut_summary").split("\n")[1]


def test_a_cut_of_a_copy_leaves_instances_as_they_are():
    cube, _ = stage.primitive("cube", "Cube"), stage.spot_of_radius(0.8)
    add, source, finish = stage.nodes(cube)
    joined = add("JoinGeometry", add("InstanceOnPoints", source, Instance=add("MeshCube")))
    joined.id_data.links.new(source.outputs[0], joined.inputs[0])
    finish(joined)
    ops.cut(cut_copy=True)
    assert (
        len(cube.data.vertices) == 8 and cube.visible_get() and "instances" in said("cut_summary")
    )
    assert cutting.selected_area(bpy.data.objects["Cube Cut"]) > 3
