"""A light is worked out once, and what is kept of it is never stale."""

import bpy
import numpy as np
import pytest

import lighting
import oracles
import stage
from conecast.core.lighting.sharing import Sharing
from conecast.core.numerics.memo import Memo
from conecast.scene import Options, find_lit, lit_regions, measure
from conecast.scene.queries import query
from conecast.ui import live
from furnishing import furnish, random_options
from nests import seeds
from stage import ops


@pytest.fixture
def worked_out(monkeypatch):
    """The names of the lights, which the test may clear."""
    names, real = [], Sharing._exposure

    def exposure(self, receivers):
        names.append(self._light.name)
        return real(self, receivers)

    monkeypatch.setattr(Sharing, "_exposure", exposure)
    return names


def edit(rng, things, options):
    item = things[rng.integers(len(things))]
    light = rng.choice([one for one in bpy.data.objects if one.type == "LIGHT"])
    kind = rng.integers(13)
    if kind == 0:
        item.location.x += rng.normal()
    elif kind == 1:
        item.data.vertices[0].co.z += 0.3
    elif kind == 2:
        item.visible_shadow ^= True
    elif kind == 3:
        item.data.flip_normals()
    elif kind == 4:
        item.modifiers.new("Round", rng.choice(["SUBSURF", "BEVEL", "MIRROR"]))
    elif kind == 5:
        item.data.materials.clear(), stage.material(item, rng.choice(["BsdfGlass", "BsdfDiffuse"]))
    elif kind == 6:
        # A twin in the same place, or a linked copy beside it.
        things.insert(0, twin := stage.link("Copy", item.data))
        twin.matrix_world = item.matrix_world
        twin.location.y += rng.choice([0, 0.5])
    elif kind == 7 and len(things) > 3:
        things.remove(item), bpy.data.objects.remove(item)
    elif kind == 8:
        light.location.y += 0.2
    elif kind == 9:
        light.data.energy *= 2
        light.data.color = rng.uniform(0.2, 1, 3)
    elif kind == 10 and light.data.type == "SPOT":
        light.data.spot_blend = rng.random()
    elif kind == 11:
        light.light_linking.receiver_collection = links = stage.collection("Links", False)
        links.objects.link(item)
    else:
        options.update(
            random_options(rng), max_distance=rng.choice([0, 5]), min_share=rng.choice([0, 0.5])
        )


def answers(kind, targets, options):
    if kind == 0:
        found = find_lit(targets, None, options)
        return found.notices, np.concatenate(list(found.counts.values()))
    if kind == 1:
        found = lit_regions(targets, None, options)
        areas = [oracles.areas(one.triangles) @ one.lit for one in found.objects.values()]
        return found.notices, np.concatenate(areas)
    found = measure(targets, None, options)
    figures = [
        [*one.total, *one.counted, *one.surface, *np.ravel(one.by_light), *one.share, *one.counts]
        for one in found.objects.values()
    ]
    return found.notices, np.concatenate(figures)


@pytest.mark.parametrize("seed", seeds(3))
def test_kept_answers_are_fresh_ones_through_random_edits(seed, monkeypatch, worked_out):
    rng = np.random.default_rng(seed)
    things, options, spared = furnish(rng), random_options(rng), 0
    for _ in range(16):
        if rng.random() < 0.6:
            edit(rng, things, options)
        targets = [item for item in things if rng.random() < 0.7] or things
        question = rng.choice([0, 1, 2, 2]), targets, Options(**options)
        worked_out.clear()
        notices, kept = answers(*question)
        spared -= 2 * len(worked_out)
        with monkeypatch.context() as patch:
            patch.setattr(query, "MEMO", Memo(0))
            right, fresh = answers(*question)
        spared += len(worked_out)
        assert notices == right and kept == pytest.approx(fresh, rel=1e-6, abs=1e-9)
    assert spared > 0


def six_lamps():
    floor, cube = stage.grid(), lighting.box("Cube", 1, (0, 0, 1), select=True)
    cube.modifiers.new("Round", "BEVEL")
    return [floor, cube], [
        stage.spot(f"Lamp {k}", (k - 2.5, 0.3, 5), kind="AREA") for k in range(6)
    ]


def test_every_output_shares_what_the_preview_found(worked_out, tmp_path):
    (floor, _), _ = six_lamps()
    bpy.context.window_manager.conecast.live = True
    stage.settle(live)
    bpy.context.window_manager.conecast.live = False
    assert len(worked_out) == 6
    stage.only(floor)
    for press in (ops.select_lit, ops.measure, ops.add_map, ops.select_lit):
        press(all_lights=True)
    ops.export_report(filepath=str(tmp_path / "r.json"), all_lights=True)
    # As Adjust Last Operation does.
    for _ in range(2):
        stage.undoable(ops.cut, shadows=True, all_lights=True)
        bpy.ops.ed.undo()
    assert len(worked_out) == 6


def test_only_what_an_edit_bears_on_is_worked_out_again(worked_out):
    things, lamps = six_lamps()
    above = lighting.box("Above the lamps", 1, (0, 0, 9))
    ops.measure(all_lights=True)
    worked_out.clear()
    lamps[2].location.y, lamps[3].data.energy, above.location.x = 1, 5, 2
    ops.measure(all_lights=True)
    assert worked_out == ["Lamp 2"]
    things[1].location.x = 0.1
    ops.measure(all_lights=True)
    assert len(worked_out) == 7


def test_a_script_cannot_spoil_what_is_kept():
    (floor, _), lamps = six_lamps()
    first = measure([floor], lamps).objects[floor]
    right = first.share.copy()
    first.share[:] = 7
    assert np.array_equal(measure([floor], lamps).objects[floor].share, right)
