import math

import bpy
import numpy as np
import pytest
from mathutils import Vector
from mathutils.bvhtree import BVHTree
from mathutils.geometry import intersect_ray_tri

import stage
from conecast.core import cast_rays, ray_triangle
from conecast.scene import Ray, probe
from conecast.scene.queries.measuring import measure
from stage import grid, ops, said, spot

DOWN = (0, 0, -1)


def arrow(at, direction=DOWN, name="Probe"):
    return stage.empty(name, "SINGLE_ARROW", at, direction)


def events(*arguments, **options):
    return probe(*arguments, **options).probes[0].events


def rows():
    return bpy.context.scene.conecast.results.events


def test_core_agrees_with_mathutils(rng):
    triangles, origins, directions = rng.normal(size=(500, 3, 3)), *rng.normal(size=(2, 500, 3))
    theirs = [
        intersect_ray_tri(*t, d, o) for t, d, o in zip(triangles, directions, origins, strict=True)
    ]
    assert ray_triangle(origins, directions, triangles).hit.tolist() == [
        p is not None for p in theirs
    ]
    vertices, faces = triangles.reshape(-1, 3), np.arange(1500).reshape(-1, 3)
    tree = BVHTree.FromPolygons(vertices.tolist(), faces.tolist())
    theirs = [tree.ray_cast(o, d)[2] for o, d in zip(origins, directions, strict=True)]
    ours = cast_rays(vertices, faces, origins, directions).triangle
    assert ours.tolist() == [-1 if face is None else face for face in theirs]


@pytest.mark.parametrize("edit", [False, True])
def test_a_surface_hit_in_full(edit):
    floor = grid()
    floor.modifiers.new("Subdivision", "SUBSURF").subdivision_type = "SIMPLE"
    floor.data.materials.append(bpy.data.materials.new("Boards"))
    uv = floor.data.uv_layers.new()
    for loop in floor.data.loops:
        uv.uv[loop.index].vector = floor.data.vertices[loop.vertex_index].co.xy / 10
    floor.scale.x = -1
    (
        spot("Clear", (1.2, 0.4, 5)),
        spot("Away", (30, 0, 5)),
        spot("Shaded", (4, 0.4, 2), kind="POINT"),
    )
    grid("Flag", 1, 0.5, select=False, at=(2.6, 0.4, 1))
    bpy.context.scene.unit_settings.scale_length = 2
    if edit:
        bpy.ops.object.mode_set(mode="EDIT")
    hit = events([Ray("Ray", (-1.8, 0.4, 3), (2, 0, -2))])[-1]
    assert (hit.name, hit.face, hit.front, hit.material) == ("Floor", 35, True, "Boards")
    assert (hit.distance, hit.incidence) == pytest.approx((6 * 2**0.5, 45))
    assert hit.position + hit.uv == pytest.approx((1.2, 0.4, 0, -0.12, 0.04), abs=1e-6)
    assert hit.normal + hit.smooth_normal == pytest.approx((0, 0, 1) * 2, abs=1e-6)
    assert sum(hit.barycentric) == pytest.approx(1) and min(hit.barycentric) >= 0
    assert sorted(hit.lights) == [
        ("Away", "OUTSIDE", None),
        ("Clear", "LIT", None),
        ("Shaded", "BLOCKED", "Flag"),
    ]
    assert not any(name.startswith("conecast") for name in floor.data.attributes.keys())  # noqa: SIM118


def test_the_smooth_normal_of_a_stretched_ball():
    ball = stage.primitive("ico_sphere", "Ball", subdivisions=3)
    ball.data.shade_smooth()
    ball.scale = (2, 1, -1)
    near, far = events([Ray("Ray", (0.9, 0.3, 5), DOWN)], all_hits=True)
    expected = Vector(np.array(near.position) / (4, 1, 1))
    assert expected.angle(near.smooth_normal) < 0.02 < expected.angle(near.normal)
    assert near.front and not far.front


def test_one_list_in_order_of_distance():
    volumes = stage.collection("Volumes")
    for name, x, kind in (("Crate", 8, "cube"), ("Ring", 30, "torus")):
        volumes.objects.link(stage.primitive(kind, name, location=(x, 0, 0)))
    stage.primitive("cube", "Wall", location=(20, 0, 0))
    spot(at=(2, 0, 1), degrees=90)
    stage.empty("Box", "CUBE", (5, 0, 0)).empty_display_size = 0.5
    camera = stage.link("Camera", bpy.data.cameras.new("Camera"), (12, 0, 2))
    camera.data.lens = 36
    bpy.context.scene.conecast.volumes = volumes
    item = arrow((0, 0, 0), (1, 0, 0))
    found = events([item], volumes=volumes)
    assert [(e.kind, e.name) for e in found] == [
        ("BEAM", "Spot"),
        ("VOLUME", "Box"),
        ("VOLUME", "Crate"),
        ("VOLUME", "Camera"),
        ("SURFACE", "Wall"),
    ]
    assert [e.distance for e in found] == pytest.approx([1, 4.5, 7, 11, 19], abs=1e-5)
    assert [e.length for e in found[:4]] == pytest.approx([2, 1, 2, 2], abs=1e-5)
    stage.only(item)
    ops.probe(all_hits=True)
    assert rows().keys() == ["Spot", "Box", "Crate", "Camera", "Wall", "Wall"]
    assert '"Ring" is not a volume: it is concave' in said("probe_summary")


def test_several_probes_select_and_color():
    floor, cellar = grid(), grid("Cellar", at=(0, 0, -1))
    arrow((0.5, 0.5, 2)), arrow((2.5, 0.5, 2)), arrow((50, 0, 2))
    ops.probe(select=True, color=True)
    assert said("probe_summary") == "2 of 3 probes hit 2 surfaces"
    assert (
        np.flatnonzero(stage.selected(floor)).tolist() == [55, 75]
        and not stage.selected(cellar).any()
    )
    assert np.array_equal(stage.face_colors(floor)[:, 0] > 0.5, stage.selected(floor))
    stage.only()
    ops.probe(select=True, all_hits=True)
    assert stage.selected(cellar).sum() == 2
    ops.cursor_to_hit(row=3)
    ops.select_hit(row=3)
    assert bpy.context.scene.cursor.location[:] == pytest.approx((2.5, 0.5, -1), abs=1e-5)
    assert np.flatnonzero(stage.selected(cellar)).tolist() == [75]


def test_probes_from_lights_cameras_and_the_cursor():
    grid()
    spot(at=(0, 0, 5)), stage.link("Camera", bpy.data.cameras.new("Camera"), (30, 0, 3))
    assert events([bpy.data.objects["Spot"]])[-1].distance == pytest.approx(5)
    assert ops.probe(source="Camera") == {"FINISHED"} and said("probe_summary") == "No surface hit"
    with pytest.raises(RuntimeError, match=r"No probe\. Press Add Probe"):
        ops.probe()
    with pytest.raises(RuntimeError, match='"Floor" cannot be a probe'):
        ops.probe(source="Floor")
    bpy.context.scene.cursor.location = (4.5, 4.5, -2)
    ops.add_probe()
    ops.probe()
    assert rows()[0].face == 99 and rows()[0].lines["Side"].value == "Back"
    bpy.context.object.scale.z = 0
    with pytest.raises(RuntimeError, match='"Probe" has a zero scale'):
        ops.probe()


def test_an_instance_gives_the_face_of_its_original():
    parts = stage.collection("Parts", in_scene=False)
    grid("Tile", select=False, collection=parts).modifiers.new("Triangulate", "TRIANGULATE")
    holder = stage.link("Holder", at=(20, 0, 0))
    holder.instance_type, holder.instance_collection = "COLLECTION", parts
    (hit,) = events([Ray("Ray", (22.3, 0.6, 1), DOWN)])
    assert (hit.name, hit.face) == ("Tile", 75)


def test_a_fan():
    stage.primitive("circle", "Disc", vertices=256, radius=1, fill_type="NGON")
    arrow((0, 0, 1))
    ops.fan(fan_rays=50_000, fan_angle=math.radians(120), fan_points=True)
    share = (1 - math.cos(math.pi / 4)) / 0.5
    assert said("fan_summary") == f"Probe: {share:.1%} of 50,000 rays hit, from 1 m to 1.414 m"
    cloud = bpy.data.objects["Probe Fan"]
    points = np.array([vertex.co for vertex in cloud.data.vertices])
    assert len(points) == pytest.approx(50_000 * share, rel=1e-3) and np.allclose(points[:, 2], -1)
    assert np.allclose(stage.attribute(cloud, "distance"), np.linalg.norm(points, axis=1))
    assert cloud.data.attributes["normal"].data[7].vector[:] == (0, 0, 1)
    ops.fan(fan_rays=50_000, fan_angle=2 * math.pi)
    assert f"{share / 4:.1%}" in said("fan_summary")


@pytest.mark.parametrize("joined", [False, True])
@pytest.mark.parametrize("y", [0, 0.3])
def test_touching_objects_each_give_their_hit(joined, y):
    stage.primitive("cube", "A"), stage.primitive("cube", "B", location=(2, 0, 0))
    if joined:
        bpy.ops.object.join()
    assert [hit.distance for hit in events([Ray("", (-5, y, 0), (1, 0, 0))], True)] == [4, 6, 6, 8]


def test_a_probe_never_hits_the_surface_that_it_stands_on():
    ball = stage.primitive("ico_sphere", "Ball", location=(3.3, -1.7, 2.1), rotation=(1, 2, 3))
    rays = [Ray("", at, at - ball.location) for at in stage.centres(ball)]
    assert not any(one.events for one in probe(rays).probes)
    inward = [Ray("", ray.origin, -ray.direction) for ray in rays]
    assert all(one.events[0].distance > 1.8 for one in probe(inward).probes)
    bpy.data.objects.remove(ball)
    grid()
    assert events([Ray("", (0.3, 0.2, 1e-6), DOWN)])[0].distance == pytest.approx(1e-6)
    ops.add_probe()
    ops.fan()
    assert "0.0% of" in said("fan_summary")


@pytest.mark.parametrize("height", [2.5, 2.6, 2.7, 2.83, 31.7])
def test_a_light_that_is_flush_with_a_ceiling_shines(height):
    floor = grid(cuts=1)
    stage.primitive("cube", "Slab", False, location=(0, 0, height + 0.1)).scale = (5, 5, 0.1)
    spot(at=(0.4, 0.3, height), degrees=8)
    area = measure([floor]).objects[floor].total.lit_area
    assert area == pytest.approx(math.pi * (height * math.tan(math.radians(4))) ** 2, rel=1e-5)


def test_text_gives_the_material_of_its_object():
    text = stage.link("Text", bpy.data.curves.new("Text", "FONT"))
    text.data.body, text.data.align_x, text.data.align_y = "I", "CENTER", "CENTER"
    text.data.materials.append(bpy.data.materials.new("Of Data"))
    text.material_slots[0].link = "OBJECT"
    text.material_slots[0].material = bpy.data.materials.new("Of Object")
    assert events([Ray("", (0, 0, 1), DOWN)])[0].material == "Of Object"


def test_a_hidden_face_instancer_as_a_volume():
    volumes, box = stage.collection("Volumes"), stage.primitive("cube", "Box")
    volumes.objects.link(box)
    box.instance_type, box.show_instancer_for_viewport = "FACES", False
    assert [span.length for span in events([Ray("", (0, 0, 5), DOWN)], volumes=volumes)] == [2]


def test_a_click_passes_through_culled_faces():
    room = stage.primitive("cube", "Room", size=4)
    room.data.flip_normals()
    material = stage.material(room)

    def height(culling):
        ops.probe_click(origin=(0.1, 0.2, 9), direction=(0, 0, -1), culling=culling)
        return round(stage.said("events")[0].position[2], 4)

    assert [height(culling) for culling in ("NONE", "MATERIAL", "ALL")] == [2, 2, -2]
    material.use_backface_culling = True
    assert [height(culling) for culling in ("NONE", "MATERIAL")] == [2, -2]


def test_a_new_cast_renews_the_points_of_a_fan():
    stage.grid()
    arrow = stage.empty("Arrow", "SINGLE_ARROW", (0, 0, 1), (0, 0, -1))
    for height, add in ((1, True), (2, True), (3, False)):
        arrow.location.z = height
        ops.fan(fan_rays=200, fan_angle=1.8, fan_points=add)
        (points,) = (item for item in bpy.data.objects if "Fan" in item.name)
        distances = stage.attribute(points, "distance")
        assert distances.min() == pytest.approx(height, rel=0.01) and len(bpy.data.meshes) == 2
        # The ramp's green rises all the way.
        colors = points.data.color_attributes.active_color.data
        greens = np.array([entry.color[1] for entry in colors])[distances.argsort()]
        assert (np.diff(greens) >= 0).all() and greens[-1] > greens[0] + 0.1


@pytest.mark.parametrize("width", [0.5, 6])
def test_a_light_that_is_wider_than_it_is_far_is_named(width):
    floor, light = grid(cuts=1), spot("Panel", (0, 0, 2), kind="AREA")
    light.data.shape, light.data.size = "DISK", width
    found = probe([Ray("Ray", (0, 0, 1), DOWN)], lights=[light])
    under_a_disc = 1000 / math.pi / (2**2 + width**2 / 4)
    is_off = found.probes[0].events[-1].irradiance > 1.25 * under_a_disc
    assert is_off == (width == 6)
    for notices in (found.notices, measure([floor], [light]).notices):
        assert any('near "Panel" are too high' in one for one in notices) == is_off


def test_a_click_with_no_eye_has_no_distance():
    grid()
    ops.probe_click(origin=(0, 0, 500), direction=DOWN, from_afar=True)
    (row,) = bpy.context.scene.conecast.results.events
    assert row.name == "Floor" and not row.value and "500" not in row.lines["Distance"].value
