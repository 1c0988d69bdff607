"""Every query and operator, on a scene full of state that is easy to lose."""

import json
import math
from pathlib import Path

import bmesh
import bpy
import numpy as np
import pytest

import stage
from conecast import operators, scene
from photometric_files import ies, lopsided
from stage import grid, ops

CLOTHS = "Cloth", "Drape", "Veil", "Flag"
FRAME, CYCLES = 8, {"method": "CYCLES", "samples": 3, "resolution": 16}


@pytest.fixture
def things(tmp_path):
    path = str(tmp_path / "library.blend")
    drapes = [grid(name, 3, 1, at=(x, -3, 0.3)) for name, x in (("Drape", -2), ("Veil", 0))]
    for item in drapes:
        item.modifiers.new("Cloth", "CLOTH")
    bpy.data.libraries.write(path, {grid("Linked", 2, 1).data, *drapes})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(path, link=True) as (_, wanted):
        wanted.meshes, wanted.objects = ["Linked"], ["Drape", "Veil"]
    for item in wanted.objects:
        bpy.context.scene.collection.objects.link(item)
    wanted.objects[1].override_create(remap_local_usages=True)
    linked = stage.link("Linked", wanted.meshes[0], (2, 2, 0.5))
    linked.modifiers.new("Mirror", "MIRROR")
    floor, cloth, emitter = (
        grid(cuts=4),
        grid("Cloth", 5, 1, at=(0, 0, 0.4)),
        grid("Emitter", 1, 1, at=(-2, 0, 2)),
    )
    floor.modifiers.new("Collision", "COLLISION")
    floor.data.uv_layers.new()
    for kind in ("CLOTH", "TRIANGULATE", "SUBSURF"):
        cloth.modifiers.new(kind, kind)
    settings = emitter.modifiers.new("Particles", "PARTICLE_SYSTEM").particle_system.settings
    settings.count, settings.frame_end = 20, 5
    emitter.modifiers.new("Solidify", "SOLIDIFY")
    brick = stage.primitive("cube", "Brick", size=0.5, location=(2, -1, 3))
    bpy.ops.rigidbody.object_add()
    brick.modifiers.new("Bevel", "BEVEL")
    keyed = grid("Keyed", 2, 1, at=(0, 2, 1))
    keyed.shape_key_add()
    key = keyed.shape_key_add()
    key.data[0].co.z = 1
    key.keyframe_insert("value", frame=1)
    bpy.ops.object.armature_add(location=(9, 9, 0))
    bone, light = bpy.context.object.pose.bones[0], stage.spot(degrees=70)
    bone["grip"] = 0.0
    for holder, name in ((bone, "location"), (bone, '["grip"]'), (light.data, "energy")):
        holder.keyframe_insert(name, frame=1)
    stage.empty("Probe", "SINGLE_ARROW", (0.1, 0.1, 4), (0, 0, -1))
    drift, follower = stage.drifting("Drift", (0.1, 0, 0), (-3, 2, 1)), grid("Follower", 1, 0.5)
    follower.constraints.new("COPY_LOCATION").target = brick
    follower.driver_add("scale", 0).driver.expression = "frame / 4"
    grid("Eaves", 1, 1, select=False, at=(8, 8, 4)).hide_set(True)
    grid("Roof", 1, 1, select=False, at=(8, 8, 5)).hide_viewport = True
    parts = stage.collection("Parts", False)
    grid("Flag", 3, 1, select=False, collection=parts).modifiers.new("Cloth", "CLOTH")
    stage.instancer(parts, at=(3, 3, 3))
    for frame in range(1, FRAME + 1):
        bpy.context.scene.frame_set(frame)
    bone.location.x, bone["grip"], light.data.energy, key.value = 0.7, 0.25, 321, 0.6
    stage.only(floor, cloth, emitter, brick, keyed, linked, drift, follower)
    return list(bpy.context.selected_objects)


def evaluated():
    found = {}
    for instance in bpy.context.evaluated_depsgraph_get().object_instances:
        item = instance.object
        points = [v.co[:] for v in item.data.vertices] if item.type == "MESH" else []
        points += [
            p.location[:]
            for system in item.particle_systems
            for p in system.particles
            if p.alive_state == "ALIVE"
        ]
        found[item.name] = np.round([*points, instance.matrix_world.translation[:]], 4).tolist()
    return found


def state():
    data, now = bpy.data, bpy.context.scene
    bone = data.objects["Armature"].pose.bones[0]
    found = {
        "evaluated": evaluated(),
        "unkeyed": (
            bone.location[:],
            bone["grip"],
            data.lights["Spot"].energy,
            data.shape_keys[0].key_blocks[1].value,
        ),
        "keys": [point.co[:] for key in data.shape_keys[0].key_blocks for point in key.data],
        "scene": (now.frame_current, now.render.engine, now.cycles.samples, bpy.context.mode),
        "rigid": now.rigidbody_world.collection.objects.keys(),
        "baked": [
            *(data.objects[name].modifiers[0].point_cache.is_baked for name in CLOTHS),
            now.rigidbody_world.point_cache.is_baked,
        ],
        "blocks": [
            getattr(data, kind).keys()
            for kind in [
                "objects",
                "meshes",
                "scenes",
                "materials",
                "collections",
                "lights",
                "shape_keys",
            ]
        ],
        "attributes": [
            sorted(one.name for one in mesh.attributes if one.name[0] != ".")
            for mesh in data.meshes
        ],
        "selection": [[face.select for face in mesh.polygons] for mesh in data.meshes],
        "objects": [item.name for item in bpy.context.selected_objects],
    }
    return found


def cached_frames():
    """An earlier frame can be jumped to only while the caches hold it."""
    found = []
    for frame in (FRAME - 3, FRAME, FRAME + 1):
        bpy.context.scene.frame_set(frame)
        found.append(evaluated())
    return found


def report(**options):
    return lambda _: ops.export_report(filepath=f"{bpy.app.tempdir}/report.html", **options)


def run(name, **options):
    return lambda _: getattr(ops, name)(**options)


# Each call, and what it is meant to change.
def _with_hidden(target):
    assert not any("hidden" in n for n in scene.measure([target], None, HIDDEN).notices)


def _add_luminaire(_):
    (path := Path(bpy.app.tempdir, "a.ies")).write_text(ies([0], [0, 90], lopsided))
    ops.add_luminaire(filepath=str(path))


HIDDEN, BRIEF = scene.Options(include_hidden=True), {"resolution": 32, "sun_step": 120}
CALLS = {
    "find_lit": (scene.find_lit, ""),
    "measure query": (scene.measure, ""),
    "lit_regions": (scene.lit_regions, ""),
    "meter": (lambda _: scene.meter((0, 0, 0), (0, 0, 1)), ""),
    "probe query": (lambda _: scene.probe([bpy.data.objects["Probe"]], all_hits=True), ""),
    "export_report": (report(), ""),
    "report over frames": (report(use_frames=True, frames="3,8"), ""),
    "report by Cycles": (report(**CYCLES), ""),
    "probe": (run("probe", select=True, color=True), "selection attributes"),
    "probe_click": (run("probe_click", origin=(0, 0, 5), direction=(0, 0, -1)), ""),
    "fan": (run("fan"), ""),
    "select_lit": (run("select_lit"), "selection"),
    "select_objects": (run("select_objects", which="UNLIT"), "objects"),
    "select_lit_frames": (run("select_lit_frames", frames="3,8"), "selection"),
    "color_lit": (run("color_lit"), "attributes"),
    "color_lit_frames": (run("color_lit_frames", frames="3,8"), "attributes"),
    "measure": (
        lambda _: (
            ops.measure(),
            ops.measure_again(),
            ops.select_measured(row=stage.said("measures").find("Floor")),
        ),
        "attributes selection",
    ),
    "write_weights": (run("write_weights"), ""),
    "clear": (lambda _: (ops.color_lit(), ops.add_map(), ops.clear()), ""),
    "add_map": (run("add_map", **CYCLES), "blocks attributes selection"),
    "add_outline": (run("add_outline", shadows=True), "blocks"),
    "aim": (run("aim"), ""),
    "hidden": (lambda objects: _with_hidden(objects[0]), ""),
    "sun_study": (run("sun_study", **BRIEF), "blocks attributes selection"),
    "select_sunny": (run("select_sunny", **BRIEF), "selection"),
    "export_sun": (lambda _: ops.export_sun(filepath=f"{bpy.app.tempdir}/a.html", **BRIEF), ""),
    "add_sun": (run("add_sun"), "blocks objects"),
    "select_enclosed": (run("select_enclosed", resolution=16), "selection"),
    "place": (run("place", source="Spot", mount="Cloth", count=1), "blocks objects"),
    "add_plane": (run("add_plane"), "blocks objects attributes selection"),
    "add_luminaire": (_add_luminaire, "blocks objects"),
    "cut": (
        lambda _: (stage.only(bpy.data.objects["Keyed"]), ops.cut(shadows=True)),
        "selection objects",
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_only_the_documented_result_differs(things, name):
    call, changes = CALLS[name]
    before = state()
    assert before["evaluated"]["Brick"][-1][2] < 2.9 and len(before["evaluated"]["Emitter"]) > 20
    call(things)
    after = state()
    after["evaluated"] = {key: after["evaluated"][key] for key in before["evaluated"]}
    for key in before.keys() - changes.split():
        assert after[key] == before[key], key
    earlier, now, later = (
        {key: frame[key] for key in (*CLOTHS, "Emitter", "Brick", "Follower")}
        for frame in cached_frames()
    )
    for key in now:
        assert earlier[key] != now[key] == before["evaluated"][key] != later[key], key


def test_every_operator_is_among_them():
    names = {
        kind.bl_idname.split(".")[1]
        for kind in operators.CLASSES
        if "INTERNAL" not in kind.bl_options
    }
    assert names - set(CALLS) == {"add_probe", "add_spot", "add_demo_scene"}


def test_a_report_plays_a_simulation_to_its_frames(things, tmp_path):
    def brick_light(frames):
        ops.export_report(filepath=str(tmp_path / "r.json"), use_frames=True, frames=frames)
        last = json.loads((tmp_path / "r.json").read_text())["frames"][-1]
        return [item["irradiance_mean"] for item in last["objects"]]

    assert brick_light("2,14") == pytest.approx(brick_light("1-14"))


def test_a_cut_keeps_a_reference_key_that_has_moved():
    floor = grid(cuts=1)
    basis, key = floor.shape_key_add(), floor.shape_key_add()
    key.value = 0
    for low, high in zip(basis.data, key.data, strict=True):
        low.co.z, high.co.z = 1, 2
    stage.spot(degrees=45)
    for shadows in (False, True):
        ops.cut(shadows=shadows)
        basis, key = (
            np.array([point.co for point in block.data])
            for block in floor.data.shape_keys.key_blocks
        )
        assert basis[:, 2] == pytest.approx(1) and key[:, 2] == pytest.approx(2)
        assert np.hypot(*basis[4:, :2].T) == pytest.approx(4 * math.tan(math.pi / 8), rel=1e-3)


def test_objects_are_held_by_identity(tmp_path):
    path, parts = str(tmp_path / "library.blend"), stage.collection("Parts")
    grid("Cube", 1, collection=parts)
    bpy.data.libraries.write(path, {parts})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(path, link=True) as (_, wanted):
        wanted.collections = ["Parts"]
    stage.instancer(wanted.collections[0])
    local = grid("Cube", 1, select=False, at=(20, 0, 0))
    local.data.polygons[0].select = False
    stage.empty("Probe", "SINGLE_ARROW", (0, 0, 4), (0, 0, -1))
    ops.probe(select=True, color=True)
    with pytest.raises(RuntimeError, match="linked from a library"):
        ops.select_hit()
    assert not stage.selected(local).any() and "Conecast" not in local.data.attributes


@pytest.mark.parametrize("edit", [False, True])
def test_uv_tools_act_on_the_new_selection(edit):
    floor = grid()
    floor.data.uv_layers.new()
    stage.spot_of_radius(0.5)
    bpy.context.scene.tool_settings.use_uv_select_sync = True
    bpy.context.scene.tool_settings.mesh_select_mode = (False, False, True)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.uv.select_all(action="SELECT")
    if hasattr(edited := bmesh.from_edit_mesh(floor.data), "uv_select_sync_from_mesh"):
        edited.uv_select_sync_from_mesh()
    bpy.ops.object.mode_set(mode="EDIT" if edit else "OBJECT")
    ops.select_lit()
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.uv.pin()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert sum(corner.pin_uv for corner in floor.data.uv_layers[0].data) == 16


def test_cloth_that_is_only_instanced_is_played(tmp_path):
    parts, floor, _ = stage.collection("Parts", False), grid(cuts=1), stage.spot(degrees=120)
    grid("Flag", 3, 1, select=False, collection=parts).modifiers.new("Cloth", "CLOTH")
    stage.instancer(parts, at=(0, 0, 4))

    def lit_area(frames):
        stage.only(floor)
        ops.export_report(filepath=str(tmp_path / "r.json"), use_frames=True, frames=frames)
        return json.loads((tmp_path / "r.json").read_text())["frames"][-1]["objects"][0]["lit_area"]

    assert lit_area("14") == pytest.approx(lit_area("1-14")) and lit_area("14") > lit_area("1") + 9


@pytest.mark.parametrize("kind", ["HAIR", "EMITTER"])
def test_particles_follow_the_weights_that_are_written(kind):
    floor, light = grid(), stage.spot_of_radius(1, x=-3)
    ops.write_weights()
    system = floor.modifiers.new("Grass", "PARTICLE_SYSTEM").particle_system
    system.settings.type, system.settings.count, system.settings.frame_end = kind, 30, 2
    system.vertex_group_density = "Lit"
    for frame in range(1, 5):
        bpy.context.scene.frame_set(frame)
    light.location.x = 3
    ops.write_weights()
    (shown,) = floor.evaluated_get(bpy.context.evaluated_depsgraph_get()).particle_systems
    assert len(shown.particles) == 30 and all(one.location.x > 0 for one in shown.particles)
