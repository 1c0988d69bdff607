"""Single rules, each beside a bake or a render."""

import math

import bpy
import numpy as np
import pytest

import stage
from conecast.scene import Options, Ray, find_lit, measure, meter, probe
from stage import grid, lit, ops, said, spot

ALL = Options(all_lights=True)


def plate(**more):
    return grid("Plate", 1, 4, select=False, at=(0, 0, 2), **more)


def shadow_rays_pass(item):
    tree = stage.material(item).node_tree
    mix, clear, path = (
        tree.nodes.new(f"ShaderNode{k}") for k in ("MixShader", "BsdfTransparent", "LightPath")
    )
    reroute = tree.nodes.new("NodeReroute")
    for a, b in (
        (path.outputs["Is Shadow Ray"], mix.inputs[0]),
        (tree.nodes["Principled BSDF"].outputs[0], mix.inputs[1]),
        (clear.outputs[0], reroute.inputs[0]),
        (mix.outputs[0], tree.nodes["Material Output"].inputs[0]),
    ):
        tree.links.new(a, b)
    tree.links.new(reroute.outputs[0], mix.inputs[2])


def hidden_instancer(item):
    item.instance_type, item.show_instancer_for_viewport = "FACES", False


@pytest.mark.parametrize(
    ("change", "passes"),
    [
        (lambda item: stage.material(item, "VolumeAbsorption", "Volume", Density=1e-4), True),
        (lambda item: stage.material(item, Alpha=0), True),
        (lambda item: stage.material(item, "BsdfGlass"), False),
        (shadow_rays_pass, True),
        (hidden_instancer, False),
    ],
)
def test_what_lets_light_pass(change, passes):
    floor, _ = grid(cuts=2, size=1), spot()
    change(plate())
    assert lit(floor).all() == passes == (stage.bake(floor) > 0).all()


def test_one_clear_slot_and_glass():
    floor, pane = grid(cuts=2, size=2), grid("Pane", 2, 2, select=False, at=(0, 0, 0.001))
    stage.material(pane), stage.material(pane, Alpha=0), stage.material(pane, Transmission_Weight=1)
    pane.data.polygons.foreach_set("material_index", [0, 1, 2, 0])
    spot(), stage.camera((0, 0, 9))
    for source in ("Spot", "Camera"):
        assert lit(floor, source=source).tolist() == [False, True, False, False]
        assert lit(floor, source=source, through_glass=True).tolist() == [False, True, True, False]


def test_a_copy_by_object_info_of_a_mesh_in_edit_mode():
    floor, original = grid(cuts=2, size=1), grid("Plate", 1, 4, at=(50, 0, 0))
    add, _, finish = stage.nodes(grid("Copy", 1, select=False))
    info, moved = add("ObjectInfo", Object=original), add("Transform", Translation=(30, 0, 2))
    info.id_data.links.new(info.outputs["Geometry"], moved.inputs[0])
    finish(moved)
    floor.location.x = 30
    spot(at=(30, 0, 5))
    stage.only(original)
    bpy.ops.object.mode_set(mode="EDIT")
    assert not find_lit([floor]).faces[floor].any()


@pytest.mark.parametrize(("switch", "seen"), [("visible_shadow", False), ("visible_camera", True)])
def test_a_camera_goes_by_camera_visibility(switch, seen, tmp_path):
    floor, _ = grid(cuts=1, size=1), stage.camera((0, 0, 5))
    stage.material(floor, "Emission")
    setattr(plate(), switch, False)
    assert lit(floor, source="Camera").all() == seen == (stage.render(tmp_path, 8)[4, 4, 0] > 0.5)
    assert said().startswith(f"{seen:d} of 1 face seen by 1 camera")


def test_probes_meet_the_background_scene():
    bpy.context.scene.background_set = behind = bpy.data.scenes.new("Set")
    plate(collection=behind.collection)
    assert probe([Ray("", (0, 0, 5), (0, 0, -1))]).probes[0].events[0].name == "Plate"


def test_lights_that_give_no_light():
    floor, light = grid(cuts=2, size=1), spot()
    spot("Away", (50, 0, 5))
    light.visible_diffuse = False
    assert not lit(floor).any() and not stage.bake(floor).any()


def test_instanced_lights_have_their_own_names_and_places():
    floor, fixture = grid(), stage.collection("Fixture", False)
    bulb = spot("Bulb", (0, 0, 0), kind="POINT", collection=fixture)
    holder = stage.mesh("Row", [(-3, 0, 1), (3, 0, 1)], [], select=False)
    add, source, finish = stage.nodes(holder)
    finish(add("InstanceOnPoints", source, Instance=add("CollectionInfo", Collection=fixture)))
    for found in (measure([floor], None, ALL), measure([floor], [bulb])):
        assert found.lights == ["Row > Bulb", "Row > Bulb (2)"]
        assert found.objects[floor].by_light[0].irradiance_max == pytest.approx(
            1000 / 4 / math.pi, rel=0.01
        )
    assert lit(floor, source="Bulb").all()


def test_what_is_left_out_is_named():
    floor, _ = grid(), spot()
    fur = plate()
    fur.modifiers.new("Hair", "PARTICLE_SYSTEM").particle_system.settings.type = "HAIR"
    spot("Unseen").hide_set(True), spot("Daylight", kind="SUN")
    grid("Roof", select=False).hide_viewport = True
    floor.modifiers.new("Array", "ARRAY").show_viewport = False
    notices = find_lit([floor]).notices
    for name, word in (
        ("Plate", "hair"),
        ("Unseen", "hidden"),
        ("Daylight", "All Lights"),
        ("Roof", "hidden"),
        ("Floor", "Modifiers"),
    ):
        assert any(f'"{name}"' in text and word in text for text in notices), name
    assert len(notices) == 5


def test_a_light_that_is_shut_in():
    floor, _ = grid(), spot()
    shade = stage.primitive("ico_sphere", "Shade", location=(0, 0, 5))
    for targets in ([floor], [floor, shade]):
        assert '"Spot" is shut in by "Shade"' in find_lit(targets).notices[0]
    shade.scale = (30, 30, 30)
    plate().scale = (9, 9, 9)
    assert find_lit([floor]).notices == []


def test_departures_from_a_render_are_one_notice():
    floor, light = grid(), spot()
    light.data.shadow_soft_size = 2
    stage.material(grid("Leaf", 1, 1, select=False, at=(0, 0, 1)), Alpha=0.5)
    stage.material(grid("Screen", 1, 1, select=False, at=(50, 0, 1)), "Emission")
    (notice,) = find_lit([floor]).notices
    assert all(word in notice for word in ('"Spot"', '"Leaf"', '"Screen"', "Cycles method"))


@pytest.mark.parametrize("kind", ["SUN", "AREA", "POINT", "SPOT"])
@pytest.mark.parametrize("case", ["plain", "color", "nodes", "warm", "spread"])
def test_every_kind_of_light_is_as_bright_as_in_cycles(kind, case):
    floor, light = grid(cuts=4, size=4), spot(at=(1, -2, 5), degrees=90, aim=(0, 0, 0), kind=kind)
    data = light.data
    data.energy = 3 if kind == "SUN" else 1000
    if kind == "AREA":
        data.size, data.spread = 0.02, math.radians(70 if case == "spread" else 180)
    if case == "color":
        data.color = (1, 0.5, 0.1)
    if case == "nodes":
        if not data.node_tree:
            data.use_nodes = True
        inputs = data.node_tree.nodes["Emission"].inputs
        inputs["Strength"].default_value, inputs["Color"].default_value = 2.5, (0.2, 1, 1, 1)
    if case == "warm":
        if not hasattr(data, "temperature"):
            pytest.skip("lights have no temperature before Blender 4.5")
        data.use_temperature, data.temperature, data.normalize = True, 2700, False
    found = measure([floor], None, ALL)
    offsets = (np.mgrid[:8, :8, :1].reshape(3, -1).T - (3.5, 3.5, 0)) / 8
    baked = meter(stage.centres(floor)[:, None] + offsets, (0, 0, 1)).irradiance.mean(1)
    assert found.objects[floor].irradiance == pytest.approx(baked, abs=0.005 * baked.max())
    assert baked.max() > 0 and found.notices == []


@pytest.mark.parametrize("kind", ["SUN", "ORTHO"])
def test_parallel_rays_give_an_exact_shadow(kind):
    floor, _ = grid(cuts=1), grid("Plate", 1, 2, select=False, at=(0, 0, 1))
    if kind == "SUN":
        source, whole = spot(at=(3, 0, 4), aim=(0, 0, 0), kind="SUN"), 100
    else:
        source, whole = stage.camera((3, 0, 4), kind="ORTHO"), 6 * 6 * 9 / 16 / 0.8
        source.rotation_euler = (0, math.atan(0.75), 0)
    assert measure([floor], [source]).objects[floor].total.lit_area == pytest.approx(whole - 4)
    rays = [Ray("", (x, 0, 0.5), (0, 0, -1)) for x in (-1, 1.5)]
    states = [one.events[-1].lights[0][1:] for one in probe(rays, lights=[source]).probes]
    assert states == [("BLOCKED", "Plate"), ("LIT", None)]
    ops.cut(source=source.name, shadows=True)
    assert sum(face.area for face in floor.data.polygons if face.select) == pytest.approx(whole - 4)


@pytest.mark.parametrize("by_collection", [False, True])
def test_linking_an_object_that_only_nodes_instance(by_collection):
    floor, light, links = grid(cuts=2, size=1), spot(), stage.collection("Links", False)
    item = plate(collection=stage.collection("Parts", False))
    add, _, _ = stage.nodes(stage.mesh("Holder", [(0, 0, 0)], [], select=False, at=(0, 0, 1)))
    if by_collection:
        info = add("CollectionInfo", Collection=item.users_collection[0])
    else:
        info = add("ObjectInfo", Object=item, **{"As Instance": True})
    info.id_data.links.new(info.outputs[-1], add("NodeGroupOutput").inputs[0])
    links.objects.link(item)
    links.collection_objects[0].light_linking.link_state = "EXCLUDE"
    light.light_linking.blocker_collection = links
    assert lit(floor).all() == by_collection == stage.bake(floor).all()
    assert "may ignore the linking" in said()
