"""Meshes as artists build them."""

import math

import bpy
import numpy as np
import pytest
from mathutils import Matrix

import stage
from conecast.scene import find_lit
from conecast.scene.read import mesh_cache
from stage import grid, lit, ops, said, spot, spot_of_radius, touching_disc


def names(item):
    return {attribute.name for attribute in item.data.attributes if attribute.name[0] != "."}


@pytest.mark.parametrize("edit", [False, True])
def test_an_array_copy_lights_its_base_face_and_full_needs_all(edit):
    floor = grid(cuts=2, size=2)
    array = floor.modifiers.new("Array", "ARRAY")
    array.count, array.relative_offset_displace = 3, (2, 0, 0)
    light, before = spot_of_radius(0.2, x=8.5, y=0.5), names(floor)
    if edit:
        bpy.ops.object.mode_set(mode="EDIT")
    assert lit(floor).tolist() == [False, False, False, True]
    light.data.spot_size = math.radians(60)
    assert lit(floor).all() and not lit(floor, coverage="FULL").any()
    light.data.spot_size = math.radians(170)
    assert lit(floor, coverage="FULL").all()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert names(floor) == before


@pytest.mark.parametrize(
    "kind", ["SUBSURF", "TRIANGULATE", "SOLIDIFY", "BEVEL", "MULTIRES", "NODES"]
)
def test_modifiers_map_back_to_base_faces(kind):
    floor = grid()
    if kind == "NODES":
        add, source, finish = stage.nodes(floor)
        finish(add("SubdivideMesh", source))
    else:
        floor.modifiers.new("Modifier", kind)
    if kind == "MULTIRES":
        bpy.ops.object.multires_subdivide(modifier="Modifier", mode="SIMPLE")
    spot_of_radius(2.1, x=1)
    assert np.array_equal(lit(floor), touching_disc(floor, 2.1, x=1))
    assert "\n" not in said()


def test_mirror_and_boolean():
    floor = grid(cuts=2, size=2)
    floor.data.transform(Matrix.Translation((3, 0, 0)))
    floor.modifiers.new("Mirror", "MIRROR")
    spot_of_radius(0.2, x=-3.5, y=-0.5)
    assert lit(floor).tolist() == [False, False, True, False]
    # The faces that the cube brings stand for no face of the floor.
    cube = stage.primitive("cube", "Cube", location=(-3.5, -0.5, 0), size=0.8)
    cube.modifiers.new("Bevel", "BEVEL")
    cube.hide_render = True
    boolean = floor.modifiers.new("Boolean", "BOOLEAN")
    boolean.object, boolean.operation = cube, "UNION"
    assert not lit(floor).any()


def test_faces_that_geometry_nodes_turn_into_instances():
    floor = grid()
    add, source, finish = stage.nodes(floor)
    finish(add("Transform", add("GeometryToInstance", source), Translation=(20, 0, 0)))
    spot_of_radius(2.1, x=21)
    assert np.array_equal(lit(floor), touching_disc(floor, 2.1, x=1))


@pytest.mark.parametrize("edit", [False, True])
@pytest.mark.parametrize("depth", [3, 5])
def test_remesh_maps_by_nearest_surface_and_says_so(edit, depth):
    ball = stage.primitive("ico_sphere", "Ball", subdivisions=4)
    remesh = ball.modifiers.new("Remesh", "REMESH")
    remesh.mode, remesh.octree_depth, remesh.show_in_editmode = "SMOOTH", depth, True
    height = stage.centres(ball)[:, 2]
    spot(at=(0, 0, 50))
    if edit:
        bpy.ops.object.mode_set(mode="EDIT")
    found = lit(ball)
    assert found[height > 0.4].all() and not found[height < -0.4].any()
    assert '"Ball"' in said() and "nearest surface" in said()


@pytest.mark.parametrize("how", ["shape key", "armature", "constraint", "keyframes", "parent"])
def test_the_surface_is_read_where_the_viewport_shows_it(how):
    floor = grid()
    expected = touching_disc(floor, 2.1, x=-3)
    if how == "shape key":
        floor.shape_key_add()
        key = floor.shape_key_add()
        for point in key.data:
            point.co.x += 6
        key.value = 0.5
    elif how == "armature":
        bpy.ops.object.armature_add()
        rig = bpy.context.object
        floor.vertex_groups.new(name="Bone").add(range(121), 1, "REPLACE")
        floor.modifiers.new("Armature", "ARMATURE").object = rig
        rig.pose.bones[0].location.x = 3
        stage.only(floor)
    elif how == "constraint":
        floor.constraints.new("COPY_LOCATION").target = stage.link("Goal", at=(3, 0, 0))
    elif how == "parent":
        floor.parent = stage.link("Parent", at=(3, 0, 0))
    else:
        for frame, x in ((1, 0), (9, 3)):
            floor.location.x = x
            floor.keyframe_insert("location", frame=frame)
        bpy.context.scene.frame_set(9)
    spot_of_radius(2.1)
    assert np.array_equal(lit(floor), expected)


def add_blocker(kind):
    """Something that covers the point (0, 0, 2), and is not selected."""
    if kind == "text":
        text = bpy.data.curves.new("Text", "FONT")
        text.body, text.size, text.align_x, text.align_y = "I", 20, "CENTER", "CENTER"
        return stage.link("Text", text, (0, 0, 2))
    if kind == "curve":
        bpy.ops.curve.primitive_bezier_circle_add(location=(0, 0, 2))
        bpy.context.object.data.dimensions, bpy.context.object.data.fill_mode = "2D", "BOTH"
        return bpy.context.object
    if kind == "metaball":
        bpy.ops.object.metaball_add(location=(0, 0, 2), radius=1)
        return bpy.context.object
    hidden = stage.collection("Parts", in_scene=False)
    tile = grid("Tile", 1, 2, select=False, collection=hidden)
    if kind == "collection":
        holder = stage.link("Holder", at=(0, 0, 2))
        holder.instance_type, holder.instance_collection = "COLLECTION", hidden
        return holder
    holder = stage.mesh("Holder", [(0, 0, 2)], [], select=False)
    if kind == "nodes":
        add, source, finish = stage.nodes(holder)
        finish(add("InstanceOnPoints", source, Instance=add("MeshGrid")))
        return holder
    settings = holder.modifiers.new("Particles", "PARTICLE_SYSTEM").particle_system.settings
    settings.emit_from, settings.count, settings.physics_type = "VERT", 1, "NO"
    settings.frame_start = settings.frame_end = settings.normal_factor = 0
    settings.render_type, settings.instance_object, settings.particle_size = "OBJECT", tile, 1
    settings.use_rotations, settings.rotation_mode = True, "GLOB_X"
    return holder


@pytest.mark.parametrize("kind", ["text", "curve", "metaball", "collection", "nodes", "particles"])
def test_everything_visible_casts_a_shadow_and_is_counted_once(kind):
    blocker, floor = add_blocker(kind), grid(cuts=1)
    stage.only(floor)
    spot(degrees=1)
    assert not lit(floor).any()
    assert "\n" not in said()
    ops.probe(source="Spot", all_hits=True)
    kinds = [row.kind for row in bpy.context.scene.conecast.results.events]
    assert kinds.count("SURFACE") == (3 if kind == "metaball" else 2)
    for switch, value in (
        ("hide_render", True),
        ("visible_shadow", False),
        ("hide_viewport", True),
    ):
        setattr(blocker, switch, value)
        assert lit(floor).all(), switch
        setattr(blocker, switch, not value)


def test_hidden_collections_and_objects_cast_no_shadow():
    floor, outer, inner = grid(cuts=1), stage.collection("Outer"), stage.collection("Inner", False)
    outer.children.link(inner)
    roof = grid("Roof", 1, select=False, at=(0, 0, 1), collection=inner)
    spot()
    layer = bpy.context.view_layer.layer_collection.children["Outer"]
    for holder, switch in ((outer, "hide_render"), (layer, "exclude"), (layer, "hide_viewport")):
        assert not lit(floor).any()
        setattr(holder, switch, True)
        assert lit(floor).all(), switch
        setattr(holder, switch, False)
    roof.hide_set(True)
    assert lit(floor).all()


def test_an_instance_of_a_mesh_in_edit_mode():
    parts = stage.collection("Parts")
    floor = grid(collection=parts)
    holder = stage.link("Holder", at=(5, 0, 0.01))
    holder.instance_type, holder.instance_collection = "COLLECTION", parts
    spot(at=(-1, 0, 50))
    expected = stage.centres(floor)[:, 0] < 0
    bpy.ops.object.mode_set(mode="EDIT")
    assert lit(floor)[expected].all() and not lit(floor, coverage="FULL")[~expected].any()
    assert not lit(floor)[60:].any()


def test_bounds_cull_before_reading_and_a_shared_mesh_is_read_once(monkeypatch):
    floor, tile = grid(), grid("Tile", 1, 0.1, select=False, at=(0, 0, 1))
    for k in range(5):
        stage.link("Copy", tile.data, (0.2 * k, 1, 1))
        grid("Far", 1, 1, select=False, at=(50 + k, 0, 1))
    spot()
    read, real = [], mesh_cache.read_mesh
    monkeypatch.setattr(mesh_cache, "read_mesh", lambda mesh: read.append(mesh.name) or real(mesh))
    lit(floor)
    assert sorted(read) == ["Floor", "Tile"]


@pytest.mark.parametrize("edit", [False, True])
def test_objects_that_share_a_mesh_get_the_union(edit):
    floor = grid()
    stage.link("Twin", floor.data, (20, 0, 0)).select_set(True)
    spot_of_radius(0.5, "A"), spot_of_radius(0.5, "B", x=23)
    expected = touching_disc(floor, 0.5) | touching_disc(floor, 0.5, x=3)
    if edit:
        bpy.ops.object.mode_set(mode="EDIT")
    assert np.array_equal(lit(floor), expected)
    assert "share a mesh" in said() and '"Twin"' in said()


def test_a_linked_mesh_blocks_light_and_is_named_as_not_writable(tmp_path):
    path, roof = str(tmp_path / "library.blend"), grid("Roof", 1, at=(0, 0, 1))
    bpy.data.libraries.write(path, {roof.data})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(path, link=True) as (_, wanted):
        wanted.meshes = ["Roof"]
    floor, roof = grid(), stage.link("Roof", wanted.meshes[0], (0, 0, 1))
    roof.modifiers.new("Triangulate", "TRIANGULATE")
    spot()
    roof.select_set(True)
    assert not lit(floor).any()
    assert "Not writable" in said() and '"Roof"' in said()
    assert find_lit([roof]).faces[roof].all()
    stage.only(roof)
    with pytest.raises(RuntimeError, match=r'Not writable.*"Roof"'):
        ops.color_lit()


@pytest.mark.parametrize(
    ("scale", "front"), [((-1, 1, 1), True), ((2, 0.5, -1), False), ((-1, -1, 3), True)]
)
def test_front_only_follows_the_normal_that_blender_shows(scale, front):
    floor = grid(cuts=1)
    floor.scale = scale
    spot()
    assert lit(floor).all()
    assert lit(floor, front_only=True).all() == front
    shown = floor.matrix_world.to_3x3().inverted().transposed() @ floor.data.polygons[0].normal
    assert (shown.z > 0) == front


@pytest.mark.parametrize(("scale", "offset"), [(1, 1e5), (1e-5, 0), (1e4, 0)])
def test_far_tiny_and_vast_scenes(scale, offset):
    floor, roof = grid(), grid("Roof", 1, 2.2, select=False)
    for vertex in roof.data.vertices:
        vertex.co.z = 0.001
    expected = touching_disc(floor, 3.3) & ~touching_disc(floor, 0.1)
    root = stage.link("Root", at=[offset] * 3)
    root.scale = [scale] * 3
    for item in (floor, roof, spot_of_radius(3.3)):
        item.parent = root
    bpy.context.scene.unit_settings.scale_length = 0.01
    assert np.array_equal(lit(floor), expected)


def test_concave_bent_duplicate_and_non_manifold_faces():
    horseshoe = [(-3, -3), (3, -3), (3, 3), (2, 3), (2, -2), (-2, -2), (-2, 3), (-3, 3)]
    shoe = stage.mesh("Shoe", [(x, y, 0) for x, y in horseshoe], [range(8)])
    light = spot_of_radius(1.9)
    assert not lit(shoe).any()
    light.data.spot_size = 3
    assert lit(shoe, coverage="FULL").all()
    points = [(0, 0, 1), (1, 0, 1.5), (1, 1, 1), (0, 1, 1.5), (0.5, -0.5, 2), (0.8, 0.2, 0.2)]
    odd = stage.mesh("Odd", points, [range(4), range(4), (0, 1, 4), (0, 1, 5)])
    assert lit(odd).tolist() == [True, True, True, False]


def test_shadow_casters_without_triangles_are_named():
    floor = grid()
    add, source, finish = stage.nodes(grid("Dust", select=False, at=(0, 0, 1)))
    finish(add("MeshToPoints", source))
    spot()
    lit(floor)
    assert "point clouds" in said() and '"Dust"' in said()
