"""The scenes that the benchmark generates. Each becomes the current scene."""

import math
from pathlib import Path
from typing import NamedTuple

import bmesh
import bpy
import numpy as np

from conecast.core.numerics.types import Array
from conecast.scene.read.meshes import read_mesh
from conecast.scene.write.new_objects import add_object, add_spot
from model_stage import load_model


class Stage(NamedTuple):
    mesh: bpy.types.Object
    light: bpy.types.Object


def reset() -> None:
    bpy.ops.wm.read_homefile(use_empty=True)


def add_mesh(name: str, vertices: Array, faces: Array) -> bpy.types.Object:
    mesh = bpy.data.meshes.new(name)
    mesh.vertices.add(len(vertices))
    mesh.loops.add(faces.size)
    mesh.polygons.add(len(faces))
    mesh.attributes["position"].data.foreach_set("vector", vertices.astype(np.float32).ravel())
    mesh.loops.foreach_set("vertex_index", faces.astype(np.int32).ravel())
    mesh.polygons.foreach_set("loop_start", np.arange(0, faces.size, faces.shape[1]))
    mesh.update(calc_edges=True)
    item = add_object(name, mesh, (0, 0, 0))
    item.select_set(True)
    return item


def _quads(rows: int, columns: int, closed: bool) -> Array:
    index = np.arange(rows * columns).reshape(rows, columns)
    if closed:
        index = np.pad(index, (0, 1), "wrap")
    return np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], -1).reshape(
        -1, 4
    )


def _halved(quads: Array) -> Array:
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def ring(triangles: int, quads: bool = False) -> tuple[Array, Array]:
    """A closed, lumpy torus, 3 across, which shades itself."""
    side = round(math.sqrt(triangles / 4))
    a, b = np.meshgrid(*(np.arange(n) * (2 * np.pi / n) for n in (2 * side, side)), indexing="ij")
    tube = 0.45 + 0.06 * np.sin(9 * a) * np.sin(6 * b)
    reach = 1 + tube * np.cos(b)
    vertices = np.stack([reach * np.cos(a), reach * np.sin(a), tube * np.sin(b)], -1)
    faces = _quads(2 * side, side, closed=True)
    return vertices.reshape(-1, 3), faces if quads else _halved(faces)


def sheet(triangles: int, size: float) -> tuple[Array, Array]:
    side = round(math.sqrt(triangles / 2)) + 1
    x, y = np.meshgrid(*[np.linspace(-size / 2, size / 2, side)] * 2, indexing="ij")
    return np.stack([x, y, 0 * x], -1).reshape(-1, 3), _halved(_quads(side, side, closed=False))


def _together(parts: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    offsets = np.cumsum([0] + [len(vertices) for vertices, _ in parts])
    faces = [part[1] + offset for part, offset in zip(parts, offsets, strict=False)]
    return np.concatenate([vertices for vertices, _ in parts]), np.concatenate(faces)


def _lit_by_half(item: bpy.types.Object) -> Stage:
    """Add a spot light whose beam holds half of the vertices."""
    points = read_mesh(item.data).shape.positions.T
    apex, aim = np.array([2.0, -6, 5]), points.mean(axis=0) + np.array([0.5, 0, 0])
    steps, axis = points - apex, (aim - apex) / np.linalg.norm(aim - apex)
    half_angle = math.acos(np.median(steps @ axis / np.linalg.norm(steps, axis=1)))
    return Stage(item, add_spot("Spot", apex, aim, 2 * half_angle, 1000))


def _add_scene() -> None:
    """A stage has a scene of its own, so that it can be timed in turn with another."""
    bpy.context.window.scene = bpy.data.scenes.new("Stage")


def lit_ring(triangles: int, quads: bool = False) -> Stage:
    _add_scene()
    return _lit_by_half(add_mesh("Ring", *ring(triangles, quads)))


def even(triangles: int, model: Path | None = None, quads: bool = False) -> Stage:
    if model is None or quads:
        reset()
        return lit_ring(triangles, quads)
    item, built = load_model(model), bmesh.new()
    built.from_mesh(item.data)
    bmesh.ops.triangulate(built, faces=built.faces)
    if (cuts := round(math.sqrt(triangles / len(built.faces))) - 1) > 0:
        bmesh.ops.subdivide_edges(built, edges=built.edges, cuts=cuts, use_grid_fill=True)
    built.to_mesh(item.data)
    built.free()
    return _lit_by_half(item)


def _from_above(parts: list[tuple[Array, Array]], apex: tuple[float, ...], degrees: float) -> Stage:
    _add_scene()
    item = add_mesh("Mesh", *_together(parts))
    return Stage(item, add_spot("Spot", apex, (0, 0, 0), math.radians(degrees), 1000))


def dense_in_a_room(triangles: int) -> Stage:
    vertices, faces = ring(triangles // 2)
    room = sheet(triangles // 50, 200)
    return _from_above([(vertices * 0.05 + (7, 3, 0.1), faces), room], (10, -30, 50), 120)


def slivers(triangles: int) -> Stage:
    """A fan of a tenth as many triangles, with a tile that shades a part of it."""
    count = triangles // 10
    turn = np.arange(count) * (2 * np.pi / count)
    rim = np.stack([np.cos(turn), np.sin(turn), 0 * turn], -1) * 2
    faces = np.stack([np.full(count, count), np.arange(count), (np.arange(count) + 1) % count], -1)
    tile, tile_faces = sheet(2, 1)
    parts = [(np.vstack([rim, (0, 0, 0.3)]), faces), (tile + np.array([1, 0, 1]), tile_faces)]
    return _from_above(parts, (0.5, -1, 5), 60)


def hemisphere(triangles: int) -> Stage:
    return _from_above([ring(triangles)], (0.1, 0, 0.05), 180)


def inside_a_mesh(triangles: int) -> Stage:
    stage = _from_above([ring(triangles)], (1, 0, 0.05), 45)
    stage.light.data.type = "POINT"
    stage.light.select_set(True)
    return stage


def layers(triangles: int) -> Stage:
    vertices, faces = sheet(triangles // 100, 4)
    return _from_above([(vertices - (0, 0, 0.01 * k), faces) for k in range(100)], (1, -2, 6), 28)


def instances(triangles: int, spare: bool) -> Stage:
    """10,000 instances over a floor; without `spare`, only the twentieth that is near the beam."""
    stage = _from_above([sheet(triangles // 20, 400)], (0, 0, 100), 53)
    part = add_mesh("Part", *ring(triangles // 1000))
    points = sheet(2 * 99**2, 400)[0] + np.array([0, 0, 1])
    points = points[spare | (np.linalg.norm(points, axis=1) < 53)]
    part.parent = add_mesh("Points", points, np.empty((0, 3), int))
    part.parent.instance_type = "VERTS"
    for item in (part, part.parent):
        item.select_set(False)
    return stage


def many_lights(triangles: int, spare: bool) -> Stage:
    """50 narrow beams round a ring; with `spare`, the mesh has three more rings that none meets."""
    vertices, faces = ring(triangles)
    parts = [(vertices + np.array([4 * k, 0, 0]), faces) for k in range(4 if spare else 1)]
    stage = _from_above(parts, (2, -6, 5), 2.2)
    for turn in np.arange(49) * (2 * np.pi / 49):
        aim = np.array([math.cos(turn), math.sin(turn), 0])
        add_spot("Spot", aim * 3 + np.array([0, 0, 7]), aim, math.radians(2.5), 1000)
    return stage
