"""Every evaluated face counts, and every base face gets its own answer."""

import math

import bpy
import numpy as np
import pytest

import stage
from conecast.scene import find_lit, lit_regions, measure, probe
from conecast.scene.read import base_faces
from stage import grid, lit, ops, spot, spot_of_radius


def evaluated_area(item):
    total = 0
    for instance in bpy.context.evaluated_depsgraph_get().object_instances:
        if instance.object.type == "MESH" and (instance.parent or instance.object).original == item:
            total += sum(triangle.area for triangle in instance.object.data.loop_triangles)
    return total


def add(item, kind):
    modifier = item.modifiers.new("Modifier", kind.split()[0])
    other = grid("Other", 1, 0.5, select=False, at=(40, 0, 0))
    if kind == "ARRAY":
        modifier.end_cap, modifier.relative_offset_displace = other, (3, 0, 0)
    elif kind == "BOOLEAN":
        modifier.object, modifier.operation = (
            stage.primitive("cube", "Cube", False, location=(9, 0, 0)),
            "UNION",
        )
        modifier.object.hide_render = True
    elif kind == "BUILD":
        modifier.frame_start, modifier.frame_duration = -50, 60
    elif kind.startswith("DECIMATE"):
        modifier.decimate_type, modifier.ratio, modifier.iterations = kind.split()[1], 0.5, 2
    elif kind == "MASK":
        modifier.vertex_group = item.vertex_groups.new().name
        item.vertex_groups[0].add(range(5, 25), 1, "REPLACE")
    elif kind == "MIRROR":
        modifier.mirror_object = other
    elif kind == "MULTIRES":
        bpy.ops.object.multires_subdivide(modifier="Modifier", mode="SIMPLE")
    elif kind == "NODES":
        item.modifiers.clear()
        node, source, finish = stage.nodes(item)
        joined = node("JoinGeometry", node("Transform", node("MeshCube"), Translation=(9, 0, 0)))
        joined.id_data.links.new(node("Triangulate", source).outputs[0], joined.inputs[0])
        finish(joined)
    elif kind == "SUBSURF":
        modifier.subdivision_type = "SIMPLE"
    elif kind == "WELD":
        modifier.merge_threshold = 0.01


ON_THE_SPOT = [
    *("ARRAY", "BEVEL", "BOOLEAN", "BUILD", "DECIMATE COLLAPSE", "DECIMATE DISSOLVE"),
    *("DECIMATE UNSUBDIV", "EDGE_SPLIT", "EXPLODE", "MASK", "MIRROR", "MULTIRES", "NODES"),
    *("SOLIDIFY", "SUBSURF", "TRIANGULATE", "WELD"),
]


@pytest.mark.parametrize("then", [None, "SUBSURF"])
@pytest.mark.parametrize("kind", [*ON_THE_SPOT, "OCEAN", "REMESH", "SCREW", "SKIN", "WIREFRAME"])
def test_every_modifier_that_changes_topology(kind, then):
    floor = grid(cuts=4, size=4)
    if kind == "REMESH":
        floor.modifiers.new("Solidify", "SOLIDIFY").thickness = 0.5
    add(floor, kind)
    stage.only(floor)
    if then:
        floor.modifiers.new("Then", then).subdivision_type = "SIMPLE"
    light = spot(degrees=1)
    assert measure([floor]).objects[floor].area == pytest.approx(evaluated_area(floor), rel=1e-5)
    for face in (5, 6, 9) if kind in ON_THE_SPOT else ():
        light.location.xy = stage.centres(floor)[face, :2] + 0.2
        assert np.flatnonzero(lit(floor)).tolist() == [face]
        assert probe([light]).probes[0].events[-1].face == face


@pytest.mark.parametrize(
    "stack", [("DECIMATE",), ("MIRROR", "DECIMATE"), ("DECIMATE", "ARRAY", "WAVE")]
)
def test_faces_that_are_merged_keep_their_own_share(stack):
    floor = grid(cuts=2, size=4)
    for vertex in floor.data.vertices:
        vertex.co.x += 2
    for kind in stack:
        modifier = floor.modifiers.new(kind, kind)
        if kind == "DECIMATE":
            modifier.decimate_type = "DISSOLVE"
        if kind == "WAVE":
            modifier.height = 0
    spot_of_radius(0.5, x={1: 3, 2: -3, 3: 7}[len(stack)], y=1)
    copies = min(len(stack), 2)
    assert measure([floor]).objects[floor].share == pytest.approx([0, 0, 0, math.pi / 16 / copies])


@pytest.mark.parametrize("kind", ["COLLAPSE", "UNSUBDIV"])
def test_a_decimated_sphere(kind):
    ball = stage.primitive("uv_sphere", "Ball")
    modifier = ball.modifiers.new("Decimate", "DECIMATE")
    modifier.decimate_type, modifier.ratio, modifier.iterations = kind, 0.2, 2
    spot(at=(50, 0, 0), aim=(0, 0, 0))
    found, x = lit(ball), stage.centres(ball)[:, 0]
    assert found[x > 0.35].all() and not found[x < -0.35].any()


def test_faces_that_a_boolean_adds_and_a_mask_drops():
    cube = stage.primitive("cube", "Cube")
    cutter = stage.primitive("cube", "Cutter", False, size=1, location=(0, 0, 1))
    cube.modifiers.new("Boolean", "BOOLEAN").object, cutter.hide_render = cutter, True
    light = spot(degrees=5)
    found = measure([cube]).objects[cube]
    assert (found.area, found.total.lit_area) == pytest.approx(
        (26, math.pi * (4.5 * math.tan(math.radians(2.5))) ** 2)
    )
    _, faces, reached = lit_regions([cube]).objects[cube]
    assert set(faces[reached[:, 0]]) == {-1} and not found.counts.any()
    floor = grid(cuts=4, size=4, at=(20, 0, 0))
    add(floor, "MASK")
    light.location.x, light.data.spot_size = 20, 2
    assert find_lit([floor]).faces[floor].tolist() == [False] * 4 + [True] * 12


def test_objects_with_no_base_faces_and_instances_are_measured():
    stick = stage.mesh("Stick", [(0, 0, 0), (1, 0, 0)], [])
    stick.data.edges.add(1)
    stick.data.edges[0].vertices = (0, 1)
    stick.modifiers.new("Skin", "SKIN")
    parts = stage.collection("Parts", False)
    grid("Tile", 1, 2, select=False, collection=parts)
    holder = stage.instancer(parts, at=(50, 0, 0))
    text = stage.link("Text", bpy.data.curves.new("Text", "FONT"), (0, 50, 0))
    text.data.body = "A"
    spot()
    found = measure([stick, holder, text]).objects
    for item in (stick, holder, text):
        assert 0 < found[item].area == pytest.approx(evaluated_area(item), rel=1e-5)
    assert found[stick].total.lit_area > 0.4 and found[holder].total.coverage == 0
    stage.only(stick, holder)
    ops.measure()
    assert bpy.context.scene.conecast.results.measures.keys() == ["Stick", "Holder"]


def test_a_linked_mesh_under_a_mirror(tmp_path):
    path, floor = str(tmp_path / "library.blend"), grid(cuts=2, size=2)
    for vertex in floor.data.vertices:
        vertex.co.x += 3
    bpy.data.libraries.write(path, {floor.data})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(path, link=True) as (_, wanted):
        wanted.meshes = ["Floor"]
    floor = stage.link("Floor", wanted.meshes[0])
    floor.modifiers.new("Mirror", "MIRROR")
    spot_of_radius(0.2, x=-2.5, y=0.5)
    assert find_lit([floor]).faces[floor].tolist() == [False, True, False, False]


def test_the_trace_is_remembered_until_the_stack_or_topology_changes(monkeypatch):
    floor, calls, real = grid(cuts=2), [], base_faces._evaluate_copies
    array = floor.modifiers.new("Array", "ARRAY")
    spot()
    monkeypatch.setattr(base_faces, "_evaluate_copies", lambda jobs: calls.append(1) or real(jobs))
    before = [len(getattr(bpy.data, kind)) for kind in ("objects", "meshes", "scenes")]
    lit(floor)
    floor.data.vertices[0].co.z = 0.1
    lit(floor)
    assert len(calls) == 1
    array.count = 3
    lit(floor)
    assert len(calls) == 2
    assert before == [len(getattr(bpy.data, kind)) for kind in ("objects", "meshes", "scenes")]
