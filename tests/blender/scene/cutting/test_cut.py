import math

import bpy
import numpy as np
import pytest
from mathutils import Vector

import cutting
import stage
from stage import grid, ops, said, spot, spot_of_radius


@pytest.mark.parametrize("cuts", [1, 2, 9])
@pytest.mark.parametrize(
    ("radius", "x", "y"), [(2, 0, 0), (0.3, 3, -1), (5, 0, 0), (4, 3, 3), (1, 4, 0)]
)
def test_a_floor(cuts, radius, x, y):
    spot_of_radius(radius, x=x, y=y)
    cutting.check_cut(grid(cuts=cuts))


def test_a_beam_inside_one_quad_leaves_one_face_inside():
    floor = grid(cuts=1)
    spot_of_radius(2)
    ops.cut()
    assert stage.selected(floor).sum() == 1 and len(floor.data.polygons) == 3


@pytest.mark.parametrize("kind", ["cube", "ico_sphere", "torus", "monkey", "cylinder"])
def test_random_cones(rng, kind):
    for trial in range(12):
        bpy.ops.wm.read_homefile(use_empty=True)
        item = stage.primitive(kind, "Item")
        cutting.aim_at_random(rng, item, trial)
        cutting.check_cut(item)


@pytest.mark.parametrize(
    "source", ["Cone", "Camera", "range", "half space", "narrow", "small object"]
)
def test_other_beams(source):
    item = stage.primitive("cube", "Cube", rotation=(0.3, 0.2, 0.1))
    item.scale = (2, -1.5, 1)
    options = {}
    if source == "Cone":
        stage.empty("Cone", "CONE", (0.2, 0.1, 0.3), (1, 1, 0.4)).empty_display_size = 1.6
    elif source == "Camera":
        camera = stage.link("Camera", bpy.data.cameras.new("Camera"), (0.5, 0, 4))
        camera.data.clip_start, camera.data.clip_end = 2.9, 5
    elif source == "range":
        spot(at=(0.3, 0.2, 3), degrees=70)
        options["max_distance"] = 2.5
    elif source == "small object":
        spot(at=(1000, 0, 1000), degrees=90)
    else:
        spot(at=(0, 0, 0.2), degrees=180 if source == "half space" else 1)
    cutting.check_cut(item, source=source if source in bpy.data.objects else "Spot", **options)


def test_a_finer_tolerance_comes_closer():
    floor = grid(cuts=1)
    spot_of_radius(2)
    ops.cut(tolerance=1e-5)
    assert cutting.selected_area(floor) == pytest.approx(4 * math.pi, rel=3e-5)


def test_two_lights():
    floor = grid(cuts=3)
    spot_of_radius(2, "A", x=-1), spot_of_radius(2, "B", x=1)
    ops.cut()
    assert cutting.selected_area(floor) == pytest.approx(16 * math.pi / 3 + 2 * 3**0.5, rel=2e-3)
    count = len(floor.data.polygons)
    ops.cut()
    assert len(floor.data.polygons) == count and not floor.data.validate()


@pytest.mark.parametrize("shadows", [False, True])
@pytest.mark.parametrize("edit", [False, True])
def test_data_carries_over_and_one_undo_restores_all(edit, shadows):
    floor = grid(cuts=4)
    mesh = floor.data
    mesh.materials.append(None), mesh.materials.append(bpy.data.materials.new("Right"))
    uv, group = mesh.uv_layers.new(), floor.vertex_groups.new()
    for loop in mesh.loops:
        uv.uv[loop.index].vector = mesh.vertices[loop.vertex_index].co.xy / 10
    floor.shape_key_add()
    key = floor.shape_key_add()
    key.value = 0
    for vertex in mesh.vertices:
        group.add([vertex.index], 0.5 + vertex.co.x / 10, "REPLACE")
        key.data[vertex.index].co.z = vertex.co.y
    mesh.attributes.new("Heat", "FLOAT", "POINT").data.foreach_set(
        "value", [v.co.y for v in mesh.vertices]
    )
    mesh.attributes.new("Tile", "INT", "FACE").data.foreach_set("value", range(16))
    for face in mesh.polygons:
        face.material_index, face.use_smooth = face.center.x > 0, face.center.y > 0
    corner = mesh.polygons[0].vertices[:]
    spot_of_radius(2, x=0.4), spot_of_radius(0.3, "Inside One", x=4.2, y=3.2)
    if edit:
        bpy.ops.object.mode_set(mode="EDIT")
    stage.undoable(ops.cut, shadows=shadows)
    assert bpy.context.mode == ("EDIT_MESH" if edit else "OBJECT") and "\n" not in said(
        "cut_summary"
    )
    bpy.ops.ed.undo()
    assert len(stage.selected(bpy.data.objects["Floor"])) == 16
    bpy.ops.ed.redo()
    bpy.ops.object.mode_set(mode="OBJECT")

    mesh = bpy.data.objects["Floor"].data
    points, close = np.array([v.co for v in mesh.vertices]), {"abs": 1e-4}
    assert len(points) > 100 and mesh.polygons[0].vertices[:] == corner
    uvs = np.array([entry.vector for entry in mesh.uv_layers[0].uv])
    assert uvs == pytest.approx(points[[k.vertex_index for k in mesh.loops], :2] / 10, **close)
    assert [v.groups[0].weight if v.groups else 0 for v in mesh.vertices] == pytest.approx(
        0.5 + points[:, 0] / 10, **close
    )
    basis, raised = (np.array([p.co for p in key.data]) for key in mesh.shape_keys.key_blocks)
    assert basis == pytest.approx(points, **close) and raised == pytest.approx(
        points[:, [0, 1, 1]], **close
    )
    assert [entry.value for entry in mesh.attributes["Heat"].data] == pytest.approx(
        points[:, 1], **close
    )
    for face, tile in zip(mesh.polygons, mesh.attributes["Tile"].data, strict=True):
        i, j = ((np.array(face.center.xy) + 5) // 2.5).astype(int)
        assert (tile.value, face.material_index, face.use_smooth) == (4 * i + j, i > 1, j > 1)


@pytest.mark.parametrize("shadows", [False, True])
def test_custom_normals_carry_over(shadows):
    floor, tilted = grid(cuts=2), Vector((0.3, 0.1, 1)).normalized()
    floor.data.shade_smooth()
    floor.data.normals_split_custom_set([tilted] * 16)
    spot_of_radius(2, x=0.4)
    ops.cut(shadows=shadows)
    assert max(normal.vector.angle(tilted) for normal in floor.data.corner_normals) < 0.01
    assert not any(name.startswith("conecast") for name in floor.data.attributes.keys())  # noqa: SIM118


def test_modifiers_get_a_warning_and_hidden_faces_stay_unselected():
    floor = grid(cuts=2)
    floor.modifiers.new("Solidify", "SOLIDIFY")
    floor.data.polygons[0].hide = True
    spot_of_radius(2)
    ops.cut()
    assert '"Floor"' in said("cut_summary") and "base mesh" in said("cut_summary")
    assert cutting.selected_area(floor) == pytest.approx(3 * math.pi, rel=5e-3)


@pytest.mark.parametrize("cuts", [1, 10, 37])
def test_the_outline_is_one_closed_line_on_the_beam(cuts):
    floor = grid(cuts=cuts, at=(100, 0, 0))
    light = spot_of_radius(2, x=100)
    ops.add_outline()
    outline = bpy.data.objects["Conecast Outline"]
    (line,) = outline.data.splines
    radii = [(point.co.xyz + outline.location - floor.location).length for point in line.points]
    assert line.use_cyclic_u and radii == pytest.approx([2] * len(radii), abs=1e-4)
    assert line.calc_length() == pytest.approx(4 * math.pi, rel=1e-3)
    assert len(floor.data.polygons) == cuts**2
    light.location.x = 105
    ops.add_outline()
    (line,) = bpy.data.objects["Conecast Outline.001"].data.splines
    assert not line.use_cyclic_u and line.calc_length() == pytest.approx(2 * math.pi, rel=1e-3)
