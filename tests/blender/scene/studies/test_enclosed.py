"""Faces that cannot be seen from outside."""

import bmesh
import bpy
import numpy as np
import pytest

import stage
from offices import box
from stage import ops, selected


def cubes():
    parts = [box("Cube", low, np.add(low, 1)) for low in np.ndindex(2, 2, 2)]
    stage.only(*parts)
    bpy.ops.object.join()
    return bpy.context.object


@pytest.mark.parametrize("edit", [False, True])
def test_eight_cubes_have_24_faces_inside(edit):
    item = cubes()
    item.rotation_euler, item.location = (0.3, 0.2, 0.1), (1000, 0, 0)
    bpy.context.scene.tool_settings.mesh_select_mode = (False, False, True)
    bpy.ops.object.mode_set(mode="EDIT" if edit else "OBJECT")
    ops.select_enclosed(resolution=64)
    assert selected(item).sum() == 24 and len(selected(item)) == 48
    ops.select_enclosed(resolution=16, keep_rings=1, mode="INTERSECT")
    assert not selected(item).any()


def test_faces_that_lie_flat_on_others_are_enclosed():
    parts = [box("Cube", low, np.add(low, 1), select=True) for low in np.ndindex(3, 3, 3)]
    parts.append(box("Top", (0.2, 0.2, 3), (0.7, 0.7, 3.5), select=True))
    ops.select_enclosed(resolution=64)
    assert sum(selected(item).sum() for item in parts) == 108 + 1


def test_views_from_below_can_be_left_out():
    item = box("Box", (0, 0, 0), (1, 1, 1), select=True)
    ops.select_enclosed()
    assert not selected(item).any()
    ops.select_enclosed(from_below=False, resolution=16)
    assert [face.normal.z for face in item.data.polygons if face.select] == [-1]


@pytest.mark.parametrize("depth", [20, 400])
def test_the_bottom_of_a_deep_cup_is_seen(depth):
    cup, edited = stage.mesh("Cup", [], []), bmesh.new()
    for radius, length in ((1, depth), (1.2, depth + 1)):
        made = bmesh.ops.create_cone(
            edited,
            cap_ends=True,
            cap_tris=True,
            segments=16,
            radius1=radius,
            radius2=radius,
            depth=length,
        )
        edited.verts.remove(max(made["verts"], key=lambda v: v.co.z - v.co.xy.length))
    edited.to_mesh(cup.data)
    cup.rotation_euler = (0.5, 0.9, 0)
    ops.select_enclosed()
    assert not any(face.select for face in cup.data.polygons if face.center.xy.length < 1.01)


def test_a_corner_that_sticks_out_keeps_its_face():
    box("Block", (-1, -1, -1), (1, 1, 1), select=True)
    shards = stage.mesh(
        "Shards", [(0, 0, 0), (0.5, 0, 0), (0, 0.3, 1.003), (0, 0.3, 0.997)], [(0, 1, 2), (0, 1, 3)]
    )
    ops.select_enclosed(resolution=64)
    assert selected(shards).tolist() == [False, True]


def test_buried_shards_that_stick_out_are_kept_beside_a_maze(rng):
    """The hollow heads draw most of the rays."""
    for at in rng.normal(0, 0.5, (5, 3)):
        stage.primitive("monkey", "Head", location=np.add(at, (0, 0, 4)), rotation=5 * at)
    box("Block", (-1, -1, -1), (1, 1, 1))
    corners = rng.uniform(-0.9, 0.9, (400, 1, 3)) + rng.uniform(-0.05, 0.05, (400, 3, 3))
    sticks_out = np.arange(400) % 2 == 0
    corners[..., 2] += (np.where(sticks_out, 1.001, 0.999) - corners[..., 2].max(axis=1))[:, None]
    shards = stage.mesh("Shards", corners.reshape(-1, 3), np.arange(1200).reshape(-1, 3).tolist())
    stage.only(*bpy.context.scene.objects)
    ops.select_enclosed(resolution=128)
    assert (selected(shards) != sticks_out).all()


def test_a_hairline_crack_shows_all_that_lies_under_it():
    case = box("Case", (-1, -1, -1), (1, 1, 1))
    edited = bmesh.new()
    edited.from_mesh(case.data)
    edited.faces.remove(max(edited.faces, key=lambda face: face.calc_center_median().z))
    edited.to_mesh(case.data)
    lids = [
        stage.mesh("Lid", [(x, -1, 1), (side, -1, 1), (side, 1, 1), (x, 1, 1)], [range(4)])
        for x, side in ((-1e-5, -1), (1e-5, 1))
    ]
    # The shelf passes through the walls, and so seals what is under it.
    shelf = stage.primitive("grid", "Shelf", size=2.1, x_subdivisions=30, y_subdivisions=30)
    under = stage.primitive("cube", "Under", size=0.5, location=(0, 0, -0.5))
    stage.only(case, *lids, shelf, under)
    ops.select_enclosed(resolution=32)
    assert not selected(shelf).any() and selected(under).all()


@pytest.mark.parametrize(
    ("shell", "through_glass", "hidden"),
    [
        ("glass", False, True),
        ("glass", True, False),
        ("veil", False, False),
        ("no target", False, False),
    ],
)
def test_what_hides_a_face(shell, through_glass, hidden):
    case = box("Case", (-1, -1, -1), (1, 1, 1), select=shell != "no target")
    stage.material(case, "BsdfGlass") if shell == "glass" else stage.material(
        case, Alpha=0.3 if shell == "veil" else 1
    )
    inner = stage.primitive("monkey", "Inner", size=0.5)
    ops.select_enclosed(through_glass=through_glass, resolution=32)
    assert selected(inner).all() == hidden and ("behind the glass" in stage.said()) == hidden


@pytest.mark.parametrize(("switch", "value"), [("hide_render", True), ("visible_camera", False)])
def test_what_no_render_shows_hides_nothing(switch, value):
    setattr(box("Collider", (-1, -1, -1), (1, 1, 1), select=True), switch, value)
    inner = stage.primitive("monkey", "Inner", size=0.5)
    ops.select_enclosed(resolution=16)
    assert selected(inner).mean() < 0.1 and "Hiding nothing" in stage.said()


def test_a_sliver_too_thin_to_judge_goes_with_its_neighbours():
    box("Block", (-1, -1, -1), (1, 1, 1), select=True)
    corners = [(0, 0, 0), (0.5, 0, 0), (0, 0, 2), (0, 1e-6, 0), (0, 0.5, 0)]
    corners += [(0, 0, -0.5), (0.5, 0, -0.5), (0, 1e-6, -0.5)]
    fan = stage.mesh("Fan", corners, [(0, 1, 2), (0, 1, 3), (0, 1, 4), (5, 6, 7)])
    ops.select_enclosed(resolution=16)
    assert selected(fan).tolist() == [False, False, True, True]


def test_a_shared_mesh_keeps_what_any_object_shows():
    box("Case", (-1, -1, -1), (1, 1, 1), select=True)
    inner = stage.primitive("cube", "Inner", size=0.5)
    inner.modifiers.new("Smooth", "SUBSURF")
    outer = stage.link("Outer", inner.data, (5, 0, 0))
    ops.select_enclosed(resolution=16)
    assert selected(inner).all() and "Other objects share" in stage.said()
    outer.select_set(True)
    ops.select_enclosed(resolution=16)
    assert not selected(inner).any()


def test_a_heap_against_embree(rng):
    embree = pytest.importorskip("embreex.rtcore_scene")
    from embreex.mesh_construction import TriangleMesh

    items = [
        stage.primitive("monkey", "Head", location=at, rotation=5 * at)
        for at in rng.normal(0, 0.5, (5, 3))
    ]
    stage.only(*items)
    bpy.ops.object.join()
    item, tree = bpy.context.object, embree.EmbreeScene(robust=True)
    ops.select_enclosed()
    corners = np.array(
        [[item.data.vertices[k].co for k in t.vertices] for t in item.data.loop_triangles]
    )
    TriangleMesh(tree, corners.astype(np.float32))
    faces, seen = np.array([t.polygon_index for t in item.data.loop_triangles]), 0
    for face in np.flatnonzero(selected(item)):
        own, ways = (
            corners[rng.choice(np.flatnonzero(faces == face), 4000)],
            rng.normal(size=(4000, 3)),
        )
        ups = np.cross(own[:, 1] - own[:, 0], own[:, 2] - own[:, 0])
        ups *= (np.sign((ups * ways).sum(axis=1)) / np.linalg.norm(ups, axis=1))[:, None]
        starts = np.einsum("nk,nki->ni", rng.dirichlet([1, 1, 1], 4000), own) + 1e-5 * ups
        seen += (tree.run(starts.astype(np.float32), ways.astype(np.float32)) < 0).any()
    assert selected(item).sum() > 400 and seen <= 0.001 * selected(item).sum()
