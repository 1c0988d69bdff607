"""The second Blender sees what a render sees, and what the user has not saved."""

import math
from dataclasses import replace

import bmesh
import bpy
import numpy as np
import pytest

import lighting
import stage
from conecast.scene import Options, Ray, measure, meter, probe
from lighting import UP, box, plug, rendered_light, sky, sun
from stage import grid

pytestmark = pytest.mark.usefixtures("one_blender")
BOUNCED = Options(indirect=True)
QUICK = Options(method="CYCLES", resolution=64, samples=3, all_lights=True)


def light_at(points, options=None, notices=()):
    found = meter(points, UP, None, options)
    assert len(found.notices) == len(notices), found.notices
    assert all(words in text for words, text in zip(notices, found.notices, strict=True))
    return found.irradiance.tolist()


def shades(points, **more):
    return [value < 0.01 for value in light_at(points, **more)]


def play(last):
    for frame in range(1, last + 1):
        bpy.context.scene.frame_set(frame)


@pytest.mark.parametrize("has_material", [False, True])
def test_a_volume_that_nodes_make(tmp_path, has_material):
    sun()
    item = grid("Cloud", 1, 1, at=(0, 0, 1))
    add, _, finish = stage.nodes(item)
    cloud = add("VolumeCube")
    if has_material:
        fog = stage.material(item, "VolumePrincipled", "Volume", Color=(0, 0, 0, 1), Density=0.5)
        cloud = add("SetMaterial", cloud, Material=fog)
    finish(cloud)
    points = [(0, 0, -1), (0, 0, 1), (3, 0, 0)]
    ours, theirs = light_at(points), rendered_light(tmp_path, points, 2048)
    assert ours == pytest.approx(theirs, rel=0.04) and ours[0] < ours[1] < 0.7


def test_points_in_fog_behind_walls():
    sun()
    stage.material(
        box("Fog", (8, 8, 4)), "VolumeAbsorption", "Volume", Color=(0, 0, 0, 1), Density=0.5
    )
    wall = grid("Wall", 1, 3, at=(1, 0, 0))
    wall.rotation_euler.y = math.pi / 2
    depths = np.array([-1, 1, 2, 3.5, 4])
    points = [(0, 0, 2 - depth) for depth in depths[:-1]] + [(0, 0, -3)]
    assert light_at(points) == pytest.approx(np.exp(-0.5 * depths.clip(0)), rel=0.02)
    bpy.data.objects["Sun"].rotation_euler.y = math.radians(20)
    slant = meter((0, 0, 1.2), (1, 0, 0)).irradiance
    assert slant == pytest.approx(math.sin(0.349) * math.exp(-0.4 / math.cos(0.349)), rel=0.02)


def test_white_fog_in_a_uniform_sky_loses_nothing():
    sky(683)
    stage.material(box("Fog", (4, 4, 4)), "VolumeScatter", "Volume", Color=(1, 1, 1, 1), Density=1)
    assert light_at([(0, 0, 0), (0, 0, -2.5)], BOUNCED) == pytest.approx([1, 1], rel=0.02)


def test_the_fog_of_the_world_dims_direct_light():
    stage.spot(at=(0, 0, 2))
    plug(sky(), "VolumeAbsorption", ("World Output", "Volume")).inputs[0].default_value = (
        0,
        0,
        0,
        1,
    )
    assert light_at((0, 0, 0)) == pytest.approx(1000 / 16 / math.pi * math.exp(-2), rel=0.02)


def test_a_posed_mesh_with_a_shape_key():
    sun()
    plate, rig = grid("Plate", 1, 1, at=(0, 0, 2)), stage.link("Rig", bpy.data.armatures.new("Rig"))
    stage.only(rig)
    bpy.ops.object.mode_set(mode="EDIT")
    rig.data.edit_bones.new("Bone").tail = (0, 0, 1)
    bpy.ops.object.mode_set(mode="OBJECT")
    plate.shape_key_add(), plate.vertex_groups.new(name="Bone").add(range(4), 1, "REPLACE")
    plate.modifiers.new("Rig", "ARMATURE").object = rig
    plate.modifiers.new("Smooth", "SUBSURF"), plate.modifiers.new("Fewer", "DECIMATE")
    # The pose differs from its keyframe.
    rig.pose.bones[0].keyframe_insert("location")
    bpy.context.view_layer.update()
    rig.pose.bones[0].location.x = 3
    assert shades([(0, 0, 0), (3, 0, 0)]) == [False, True]
    assert measure([plate], None, QUICK).objects[plate].total.coverage == 1
    assert len(bpy.data.shape_keys) == 1


def test_the_overrides_of_the_view_layer():
    layer = bpy.context.scene.view_layers.new("Study")
    layer.world_override, _ = sky(68.3, "Dim"), sky(683)
    roof = grid("Roof", 1, 1000, at=(0, 0, 1))
    layer.material_override = stage.material(roof, "BsdfTransparent", Color=(0.5, 0.5, 0.5, 1))
    roof.data.materials.clear()
    with bpy.context.temp_override(view_layer=layer):
        assert light_at([(0, 0, 2), (0, 0, 0)], BOUNCED) == pytest.approx([0.1, 0.05], rel=0.01)


def test_attributes_set_strengths(tmp_path):
    glow, light = grid("Glow", 1, 60, at=(0, 0, 1)), sun(aim=(0, 0, 9))
    glow.data.attributes.new("power", "FLOAT", "FACE").data[0].value, light["gain"] = 2, 3.0
    plug(stage.material(glow, "Emission"), "Attribute", ("Emission", 1), 2, attribute_name="power")
    plug(
        light.data, "Attribute", ("Emission", 1), 2, attribute_name="gain", attribute_type="OBJECT"
    )
    assert light_at((0, 0, 0), BOUNCED) == pytest.approx(2 * math.pi, rel=0.01)
    light.rotation_euler = (0, 0, 0)
    # Older versions of Cycles give a light no attributes.
    (rendered,) = rendered_light(tmp_path, (0, 0, 2), 8)
    assert light_at((0, 0, 2)) == pytest.approx(rendered, rel=0.01)
    assert rendered == pytest.approx(3, rel=0.01) or bpy.app.version < (4, 5)


def test_an_emissive_mesh_is_linked():
    desks = [grid(name, 1, 1, at=(x, 0, 0)) for name, x in (("Chosen", 0), ("Other", 2))]
    glow = grid("Glow", 1, 1000, at=(0, 0, 1))
    stage.material(glow, "Emission")
    links = glow.light_linking.receiver_collection = stage.collection("Links", False)
    links.objects.link(desks[0])
    options = Options(method="CYCLES", indirect=True, resolution=32, front_only=True)
    for state, lit in (("INCLUDE", [math.pi, 0]), ("EXCLUDE", [0, math.pi])):
        links.collection_objects[0].light_linking.link_state = state
        found = measure(desks, None, options).objects
        assert [found[one].surface.irradiance_mean for one in desks] == pytest.approx(lit, rel=0.01)


def test_no_emission_counts_as_direct():
    stage.spot(at=(50, 0, 5))
    for x, kind in ((0, "Emission"), (1, "RGB")):
        item = grid("Glow", 1, 1, at=(x, 0, 1))
        add, source, finish = stage.nodes(item)
        finish(add("SetMaterial", add("MeshToPoints", source), Material=stage.material(item, kind)))
    stage.material(box("Fire", 1, (0, 0, 2)), "VolumePrincipled", "Volume", Emission_Strength=1)
    assert light_at((0, 0, 0)) == 0 < light_at((0, 0, 0), BOUNCED)


def test_particle_hair_and_modifiers_that_only_renders_show(tmp_path):
    sun(angle=1)
    scalp, plate = grid("Scalp", 1, 1, at=(0, 0, 1)), grid("Plate", 1, 1, at=(5, 0, 0.1))
    hair = scalp.modifiers.new("Hair", "PARTICLE_SYSTEM").particle_system.settings
    hair.type, hair.count, hair.hair_length, hair.radius_scale = "HAIR", 300, 1, 0.05
    scalp.show_instancer_for_render = plate.modifiers.new("More", "ARRAY").show_viewport = False
    points = [(0, 0, 0.5), (6, 0, 0)]
    ours = light_at(points)
    assert ours == pytest.approx(rendered_light(tmp_path, points, 4096), abs=0.02) and ours[0] < 0.7


def test_a_python_driver_holds_and_no_script_runs(tmp_path):
    light, plate = sun(), grid("Plate", 1, 1, at=(0, 0, 2))
    script = bpy.data.texts.new("start.py")
    script.write(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    script.use_module, bpy.app.driver_namespace["three"] = True, lambda: 3
    bpy.context.preferences.filepaths.use_scripts_auto_execute = True
    try:
        for curve in (plate.driver_add("location", 0), light.data.driver_add("energy")):
            curve.driver.expression = "three()"
        assert light_at([(0, 0, 0), (3, 0, 0)]) == pytest.approx([3, 0], rel=1e-3)
    finally:
        bpy.context.preferences.filepaths.use_scripts_auto_execute = False
    assert not (tmp_path / "ran").exists()


def test_edits_in_edit_mode():
    sun()
    plate = grid("Plate", 1, 1, at=(0, 0, 2))
    bpy.ops.object.mode_set(mode="EDIT")
    edited = bmesh.from_edit_mesh(plate.data)
    bmesh.ops.translate(edited, verts=edited.verts, vec=(3, 0, 1))
    assert shades([(0, 0, 0), (3, 0, 0)]) == [False, True]
    assert measure([plate], None, QUICK).objects[plate].surface.irradiance_min == pytest.approx(1)
    assert bpy.context.mode == "EDIT_MESH" and edited.is_valid


@pytest.mark.parametrize("source", ["generated", "file", "packed"])
def test_an_image_that_is_painted_and_not_saved(tmp_path, source):
    image = bpy.data.images.new("Gobo", 4, 4)
    if source != "generated":
        image.save(filepath=str(tmp_path / "gobo.png"))
        image = bpy.data.images.load(str(tmp_path / "gobo.png"))
    if source == "packed":
        image.pack()
    image.pixels = [1.0] * 64
    veil = stage.material(grid("Veil", 1, 4, at=(0, 0, 2)), "BsdfTransparent")
    plug(veil, "TexImage", ("Transparent BSDF", 0), image=image), sun()
    assert light_at((0, 0, 0)) == pytest.approx(1) and image.is_dirty


def test_a_relative_path_holds(tmp_path):
    (folder := tmp_path / "Büro 照明").mkdir()
    bpy.data.images.new("Gobo", 4, 4).generated_color = (1, 1, 1, 1)
    bpy.data.images["Gobo"].save(filepath=str(folder / "gobo.png"))
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "room.blend"))
    veil = stage.material(grid("Veil", 1, 4, at=(0, 0, 2)), "BsdfTransparent")
    image = plug(
        veil, "TexImage", ("Transparent BSDF", 0), image=bpy.data.images.load("//gobo.png")
    ).image
    sun()
    assert light_at((0, 0, 0)) == pytest.approx(1) and image.filepath == "//gobo.png"


def test_cloth_and_rigid_bodies_that_are_not_baked():
    sun()
    cloth = grid("Cloth", 4, 1, at=(0, 0, 3))
    cloth.modifiers.new("Cloth", "CLOTH")
    stage.only(box("Brick", 1, (3, 0, 3)))
    bpy.ops.rigidbody.object_add()
    play(25)
    below = bpy.data.objects["Brick"].matrix_world.translation.z
    assert (
        shades([(0, 0, 2.5), (0, 0, -9), (3, 0, below + 0.6), (3, 0, below - 0.6)])
        == [False, True] * 2
    )
    assert not cloth.modifiers[0].point_cache.is_outdated


@pytest.mark.parametrize("kind", ["mesh", "instances", "points"])
def test_a_node_simulation_that_is_not_baked(kind):
    sun()
    item = grid("Drift", 1, 1, at=(0, 0, 2))
    item.rotation_euler.z = math.pi / 2
    add, source, finish = stage.nodes(item)
    if kind == "instances":
        source = add("GeometryToInstance", source)
    if kind == "points":
        source = add("Points", Radius=0.5)
    start, end = add("SimulationInput"), add("SimulationOutput")
    start.pair_with_output(end)
    moved, links = add("Transform", Translation=(0, -1, 0)), start.id_data.links
    links.new(source.outputs[0], start.inputs["Geometry"])
    links.new(start.outputs["Geometry"], moved.inputs[0])
    links.new(moved.outputs[0], end.inputs["Geometry"])
    finish(end)
    play(5)
    assert shades([(x, 0, 0) for x in range(7)]) == [x == 5 for x in range(7)]


def test_what_a_copy_cannot_hold_is_named(tmp_path):
    bpy.data.libraries.write(str(tmp_path / "parts.blend"), {grid("Plate", 1, 1, at=(0, 0, 2))})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "parts.blend"), link=True) as (_, wanted):
        wanted.objects = ["Plate"]
    bpy.context.scene.collection.objects.link(plate := wanted.objects[0])
    plate.location.x, _ = 3, sun()
    assert shades([(0, 0, 0), (3, 0, 0)]) == [False, True]
    # A file keeps no change to a linked mesh.
    plate.data.vertices[0].co.x = -2
    light_at((0, 0, 0), notices=['"Plate [parts.blend]" came out otherwise'])


def test_what_the_viewport_hides_is_left_out_but_for_its_instances():
    parts, _ = stage.collection("Parts"), sun()
    grid("Part", 1, 1, at=(0, 0, 2), collection=parts).hide_set(True)
    grid("Ceiling", 1, 1, at=(6, 0, 2)).hide_viewport = True
    stage.instancer(parts, at=(3, 0, 0))
    found = shades([(x, 0, 0) for x in (0, 3, 6)], notices=["hidden in the viewport"])
    assert found == [False, True, False]


def test_one_place_of_an_instanced_light():
    lamps = stage.collection("Lamps")
    light = stage.spot(collection=lamps)
    stage.instancer(lamps, at=(10, 0, 0))
    points, level = [(0, 0, 0), (10, 0, 0)], 1000 / 100 / math.pi
    assert meter(points, UP, [light]).irradiance == pytest.approx([level, 0], rel=1e-3)
    assert light_at(points) == pytest.approx([level, level], rel=1e-3)


@pytest.mark.parametrize("how", ["levels", "switch", "nodes", "instances", "text"])
def test_targets_are_as_the_viewport_has_them(how):
    sun()
    item = grid(cuts=2, size=2)
    if how == "levels":
        item.data.vertices[4].co.z = -1
        item.modifiers.new("Smooth", "SUBSURF").render_levels = 4
        item.modifiers[0].levels = 0
    elif how == "switch":
        item.modifiers.new("Raise", "DISPLACE").show_viewport = False
    else:
        if how == "text":
            bpy.data.objects.remove(item)
            item = stage.link("Text", bpy.data.curves.new("Text", "FONT"))
            item.data.body = "Lux"
        add, source, finish = stage.nodes(item)
        source = add("FillCurve", source) if how == "text" else source
        source = add("GeometryToInstance", source) if how == "instances" else source
        raised = add("Transform", source, Translation=(0, 0, 1))
        switch = add("Switch")
        switch.input_type = "GEOMETRY"
        for node, socket in zip((add("IsViewport"), raised, source), switch.inputs, strict=False):
            switch.id_data.links.new(node.outputs[0], socket)
        finish(switch)
    found = measure([item], None, QUICK).objects[item]
    assert found.total.coverage == 1 and found.surface.irradiance_min > 0.5


def test_true_displacement_does_not_bury_the_points():
    floor, _ = grid(size=4), sun()
    material = stage.material(floor)
    material.displacement_method = "DISPLACEMENT"
    plug(material, "Displacement", ("Material Output", "Displacement")).inputs[
        0
    ].default_value = 0.501
    found = measure([floor], None, QUICK)
    assert found.objects[floor].surface.irradiance_min == pytest.approx(1)
    assert light_at((0, 0, 0), notices=["true displacement"]) == pytest.approx(1)
    (result,) = probe([Ray("", (1, 1, 1), (0, 0, -1))], options=QUICK).probes
    assert result.events[0].irradiance == pytest.approx(1)


@pytest.mark.parametrize("tilt", [0, 0.3])
def test_a_vast_ground_does_not_lift_the_points(tilt):
    sky()
    ground = lighting.matt(grid("Ground", 1, 20_000), 0)
    lighting.matt(grid("Panel", 1, 1, at=(0, 0, 0.2)), 0).parent = ground
    ground.rotation_euler.x = tilt
    found = meter((0, 0, 0), (0, -math.sin(tilt), math.cos(tilt)), None, BOUNCED).illuminance
    # One less the view factor of the panel. A slope is only as precise as its far corners.
    side = 0.5 / math.hypot(0.5, 0.2)
    closed = 10_000 * (1 - 4 / math.pi * side * math.atan(side))
    assert found == pytest.approx(closed, rel=0.1 if tilt else 0.015)


@pytest.mark.parametrize("is_applied", [False, True])
def test_a_room_at_map_coordinates(is_applied):
    far = np.array([500_000, 5_334_000, 0])
    room, bulb = (
        box("Room", (4, 4, 4), np.add(far, (0, 0, 2))),
        stage.spot(at=np.add(far, (0, 0, 2)), kind="POINT"),
    )
    bulb.data.energy = 1000 / 683
    if is_applied:
        bpy.context.view_layer.update()
        room.data.transform(room.matrix_world)
        room.location = (0, 0, 0)
    level = 1000 / 16 / math.pi
    assert meter(far, UP).illuminance == pytest.approx(level, rel=0.002)
    found = measure([room], None, replace(QUICK, resolution=256)).objects[room]
    assert found.surface.illuminance_max == pytest.approx(level, rel=0.02)
    assert found.surface.illuminance_mean * found.area == pytest.approx(1000, rel=0.01)
    assert found.total.coverage == 1


def test_missing_files_are_named(tmp_path):
    light, image = stage.spot(kind="POINT"), bpy.data.images.new("Sky", 1, 1)
    plug(
        light.data, "TexIES", ("Emission", 1), mode="EXTERNAL", filepath=str(tmp_path / "lost.ies")
    )
    image.source, image.filepath = "FILE", str(tmp_path / "lost.hdr")
    plug(sky(), "TexEnvironment", ("Background", 0), image=image)
    light_at((0, 0, 0), notices=['wrong: "lost.ies". Use'])
    light_at((0, 0, 0), BOUNCED, notices=['"lost.hdr", "lost.ies"'])


def test_a_lamp_in_a_surface_is_named():
    grid("Ceiling", at=(0, 0, 2.8))
    light = lighting.panel((0, 0, 2.8))
    for light.location.z, notices in ((2.8, 1), (2.803, 1), (2.799, 0)):
        light_at((0, 0, 0), notices=['"Panel" lies in the surface of "Ceiling"'] * notices)
    light.location.z, light.data.type = 2.8, "POINT"
    light_at((0, 0, 0), notices=['"Ceiling"'])


def test_a_sky_is_light_enough():
    light_at((0, 0, 0), BOUNCED, notices=["No lamp, sky or emissive surface"])
    sky(683)
    assert light_at((0, 0, 0), BOUNCED) == pytest.approx(1, rel=0.005)


@pytest.mark.parametrize("how", ["object", "collection", "animated"])
def test_the_child_of_an_instancer_that_is_off_for_renders(tmp_path, how):
    parts, parent, _ = stage.collection("Parts"), grid("Parent", 1, 2, at=(0, 0, 2)), sun()
    child, floor = grid("Child", 1, 1, at=(5, 0, 0), collection=parts), grid(cuts=1, size=0.1)
    parent.instance_type, child.parent, floor.location = "VERTS", parent, (6, 1, -1)
    (parts if how == "collection" else child).hide_render = True
    if how == "animated":
        child.keyframe_insert("hide_render")
    is_lit = rendered_light(tmp_path, (6, 1, 0), 8)[0] > 0.5
    assert shades([(6, 1, 0)]) == [not is_lit] == [how == "animated"]
    assert measure([floor], None, Options(all_lights=True)).objects[floor].total.coverage == is_lit
