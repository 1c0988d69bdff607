"""What must hold after any cut."""

import math

import bmesh
import bpy
import numpy as np
import pytest
from mathutils import Matrix, Vector

import oracles
import stage
from conecast.scene import Options, measure


def _triangles(item):
    bpy.context.view_layer.update()
    matrix = np.array(item.matrix_world)
    points = np.array([v.co for v in item.data.vertices]) @ matrix[:3, :3].T
    return points[[triangle.vertices[:] for triangle in item.data.loop_triangles]]


def selected_area(item):
    faces = [triangle.polygon_index for triangle in item.data.loop_triangles]
    return oracles.areas(_triangles(item))[stage.selected(item)[faces]].sum()


def _form(item):
    """Area, volume, the length of open borders, and the edges between unlike windings."""
    triangles, built = _triangles(item), bmesh.new()
    built.from_mesh(item.data)
    border = sum(edge.calc_length() for edge in built.edges if edge.is_boundary)
    faults = sum(not (edge.is_contiguous or edge.is_boundary) for edge in built.edges)
    built.free()
    return oracles.areas(triangles).sum(), np.linalg.det(triangles).sum() / 6, border, faults


def check_cut(item, source="Spot", max_distance=0.0):
    options = Options(shadows=False, resolution=16, max_distance=max_distance)
    exact = measure([item], [bpy.data.objects[source]], options).objects[item].total.lit_area
    before = _form(item)
    stage.ops.cut(source=source, max_distance=max_distance)
    assert not item.data.validate()
    assert _form(item) == pytest.approx(before, rel=2e-5, abs=1e-6 * before[0])
    assert selected_area(item) == pytest.approx(exact, rel=5e-3, abs=1e-6 * before[0])
    counts, inside = (len(item.data.vertices), len(item.data.polygons)), stage.selected(item)
    stage.ops.cut(source=source, max_distance=max_distance)
    assert (len(item.data.vertices), len(item.data.polygons)) == counts
    assert np.array_equal(stage.selected(item), inside)


def aim_at_random(rng, item, trial):
    """Add a spot light: free, through a vertex, along an edge, or with its apex on the mesh."""
    mesh = item.data
    bpy.context.view_layer.update()
    edge = mesh.edges[int(rng.integers(len(mesh.edges)))]
    a, b = (item.matrix_world @ mesh.vertices[k].co for k in edge.vertices)
    away = Vector(rng.normal(size=3)).normalized() * max(item.dimensions) * rng.uniform(0.3, 2)
    degrees = rng.choice([5, 20, 45, 90, 150])
    apex, through = [
        (a + away, None),
        (a + away, a),
        (2 * a - b, b),
        (a, b),
        ((a + b) / 2, b),
        (a, None),
    ][trial % 6]
    if through is None:
        axis = -away
    else:
        side = (through - apex).cross(Vector(rng.normal(size=3)))
        axis = Matrix.Rotation(math.radians(degrees / 2), 3, side.normalized()) @ (through - apex)
    return stage.spot(at=apex, degrees=degrees, aim=apex + axis.normalized() * max(item.dimensions))


def check_shadow_cut(objects, sources=None):
    """The cut parts lit from dark, changes no surface, and leaves nothing to cut again."""
    before = {item: _form(item) for item in objects}
    exact = measure(objects, sources, Options(all_lights=True)).objects
    stage.ops.cut(shadows=True, all_lights=True)
    shares = measure(objects, sources, Options(all_lights=True)).objects
    for item in objects:
        area, chosen = before[item][0], stage.selected(item)
        assert not item.data.validate()
        assert _form(item) == pytest.approx(before[item], rel=2e-5, abs=1e-6 * area)
        assert selected_area(item) == pytest.approx(
            exact[item].total.lit_area, rel=5e-3, abs=1e-4 * area
        )
        assert np.array_equal(stage.lit(item, all_lights=True), chosen)
        assert shares[item].share[~chosen].max(initial=0) == 0
    counts = [len(item.data.polygons) for item in objects]
    stage.ops.cut(shadows=True, all_lights=True)
    assert [len(item.data.polygons) for item in objects] == counts
