import math

import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view

import stage
from conecast.scene.queries.lit import find_lit
from stage import grid, lit, ops, said, spot, spot_of_radius, touching_disc


def test_the_order_in_which_a_source_is_chosen():
    floor, rig = grid(), stage.collection("Rig")
    a, b, c = (spot_of_radius(0.2, name, x + 0.5, 0.5) for x, name in enumerate("ABC"))
    rig.objects.link(a), rig.objects.link(c)

    def chosen(**options):
        return "".join("ABC"[k // 10 - 5] for k in np.flatnonzero(lit(floor, **options)))

    assert chosen() == "ABC"
    b.select_set(True)
    assert chosen() == "B"
    picker = bpy.context.scene.conecast.source
    picker.object, picker.collection = c, rig
    assert chosen() == "C"
    picker.kind = "COLLECTION"
    assert chosen() == "AC"
    assert chosen(source="A") == "A"
    a.hide_render = True
    assert chosen() == "C" and '"A"' in said()
    ops.reset_choice()
    b.hide_set(True)
    assert chosen() == "C"


def test_a_light_in_a_collection_instance():
    floor, fixture = grid(), stage.collection("Fixture", in_scene=False)
    spot(degrees=2, collection=fixture)
    for x in (0.5, 2.5):
        holder = stage.link("Holder", at=(x, 0.5, 0))
        holder.instance_type, holder.instance_collection = "COLLECTION", fixture
    assert np.flatnonzero(lit(floor)).tolist() == [55, 75]


def set_state(collection, state):
    for entry in (*collection.collection_objects, *collection.collection_children):
        entry.light_linking.link_state = state


@pytest.mark.parametrize("kind", ["receiver", "blocker"])
@pytest.mark.parametrize("state", ["INCLUDE", "EXCLUDE"])
@pytest.mark.parametrize("listed", ["floor", "roof", "other", "nested", "instancer", "nothing"])
def test_linking_as_in_cycles(kind, state, listed):
    floor, parts = grid(cuts=2, size=1), stage.collection("Parts", False)
    roof = grid("Roof", 1, select=False, collection=parts)
    holder = stage.link("Holder", at=(0, 0, 1 if kind == "blocker" else -1))
    holder.instance_type, holder.instance_collection = "COLLECTION", parts
    links, light = stage.collection("Links", False), spot()
    other = grid("Other", 1, select=False, at=(50, 0, 0))
    if item := {"floor": floor, "roof": roof, "other": other, "instancer": holder}.get(listed):
        links.objects.link(item)
    if listed == "nested":
        parts.objects.link(other)
        nest = stage.collection("Nest", False)
        nest.objects.link(floor if kind == "receiver" else holder)
        links.children.link(nest)
    set_state(links, state)
    setattr(light.light_linking, f"{kind}_collection", links)
    assert lit(floor).any() == (stage.bake(floor) > 0).any()


def test_a_light_without_shadows():
    floor, light = grid(cuts=1), spot()
    grid("Roof", 1, select=False, at=(0, 0, 1))
    light.data.use_shadow = False
    assert lit(floor).all()


def test_range_and_custom_distance():
    floor, light = grid(), spot(degrees=170)
    distance, expected = math.hypot(5, 2.1), touching_disc(floor, 2.1)
    assert np.array_equal(lit(floor, max_distance=distance), expected)
    light.data.use_custom_distance, light.data.cutoff_distance = True, distance
    assert "EEVEE" in bpy.context.scene.render.engine
    assert np.array_equal(lit(floor), expected)
    bpy.context.scene.render.engine = "CYCLES"
    assert lit(floor).all()


def test_a_cone_empty_shines_from_its_tip_to_its_base():
    floor, cone = grid(), stage.link("Cone", at=(0, 0, -1.8))
    cone.empty_display_type, cone.empty_display_size = "CONE", 3
    cone.rotation_euler.x = math.pi / 2
    assert np.array_equal(lit(floor, source="Cone"), touching_disc(floor, 2.1))
    cone.location.z = 0.01
    assert not lit(floor, source="Cone").any()


def test_a_point_light_inside_a_closed_mesh():
    inner, outer = stage.primitive("ico_sphere", "In"), stage.primitive("cube", "Out", size=9)
    spot(at=(0.1, 0.2, 0), kind="POINT")
    assert lit(inner, source="Spot", coverage="FULL").all()
    assert not lit(outer, source="Spot").any()


@pytest.mark.parametrize("fit", ["AUTO", "HORIZONTAL", "VERTICAL"])
def test_a_camera_lights_what_it_sees(fit):
    floor, scene = grid(cuts=20), bpy.context.scene
    camera = stage.link("Camera", bpy.data.cameras.new("Camera"), (0.3, -3, 6))
    camera.rotation_euler, camera.scale = (0.5, 0.1, 0.2), (2, 3, 1)
    scene.render.resolution_x, scene.render.resolution_y = 600, 900
    data = camera.data
    data.sensor_fit, data.shift_x, data.shift_y, data.lens = fit, 0.15, -0.1, 30
    data.clip_start, data.clip_end = 5.9, 7.7
    # Too near to be seen, so it hides nothing.
    grid("Lens Cap", 1, select=False, at=(0, -3, 5.5))
    bpy.context.view_layer.update()
    x, y, z = np.array([world_to_camera_view(scene, camera, v.co) for v in floor.data.vertices]).T
    seen = (np.abs(x - 0.5) < 0.5) & (np.abs(y - 0.5) < 0.5) & (z > 5.9) & (z < 7.7)
    corners = seen[[face.vertices[:] for face in floor.data.polygons]]
    assert np.array_equal(lit(floor, source="Camera", coverage="FULL"), corners.all(1))
    found = lit(floor, source="Camera")
    assert found[corners.any(1)].all() and 10 < corners.any(1).sum() >= found.sum() - 4


def test_what_one_viewport_filters_out_still_shines_and_shades():
    floor = stage.grid()
    stage.spot(), stage.grid("Roof", 1, 1.5, select=False, at=(1, 0, 2))
    expected = stage.lit(floor)
    area = next(area for area in bpy.context.screen.areas if area.type == "VIEW_3D")
    area.spaces.active.show_object_viewport_light = False
    with bpy.context.temp_override(area=area, region=area.regions[-1]):
        bpy.ops.view3d.localview(frame_selected=False)
        assert not bpy.data.objects["Roof"].visible_get()
        assert np.array_equal(stage.lit(floor), expected)
        assert bpy.context.area == area
    assert expected.sum() < stage.lit(floor, shadows=False).sum()


def test_lights_and_cameras_are_never_added_up_in_silence():
    floor, light, camera = grid(), spot_of_radius(0.5), stage.camera((0, 0, 30))
    bpy.ops.object.select_all(action="SELECT")
    assert lit(floor).sum() == 4 and 'Left out, as lights are selected too: "Camera"' in said()
    assert '"Camera" sees is counted' in find_lit([floor], [light, camera]).notices[0]
    ops.color_lit(source="Camera", display="IRRADIANCE")
    assert said("legend").keys() == ["Unseen", "Seen"]


def test_scripts_act_on_the_selection_whatever_the_sidebar_says():
    floor, rug, _ = (
        grid(),
        grid("Rug", 1, 1, select=False, collection=stage.collection("Soft")),
        spot(),
    )
    settings = bpy.context.scene.conecast
    settings.targets, settings.target_collection = "VISIBLE", rug.users_collection[0]
    for options, names in (
        ({}, ["Floor"]),
        ({"targets": "COLLECTION"}, ["Rug"]),
        ({"targets": "VISIBLE"}, ["Floor", "Rug"]),
    ):
        ops.measure(**options)
        assert sorted(said("measures").keys()) == names
    floor.select_set(False)
    with pytest.raises(RuntimeError, match="Select one or more meshes"):
        ops.measure()
