"""Aim at Selection, whole objects and vertex groups."""

import math

import bpy
import numpy as np
import pytest

import stage
from stage import grid, ops, spot, spot_of_radius


def narrowest_by_search(steps, rng):
    steps = steps / np.linalg.norm(steps, axis=1, keepdims=True)
    best = steps.mean(0)
    for spread in 0.9 ** np.arange(120):
        axes = np.vstack([best, best + spread * rng.normal(size=(300, 3))])
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        best = axes[(axes @ steps.T).min(1).argmax()]
    return math.acos((steps @ best).min())


@pytest.mark.parametrize("count", [3, 4, 9, 200])
def test_the_cone_is_the_narrowest(rng, count):
    points = rng.normal(size=(count, 3))
    cloud, light = stage.mesh("Cloud", points, [range(count)]), spot(at=rng.normal(size=3) + 4)
    ops.aim(margin=0.01)
    expected = narrowest_by_search(points - light.location, rng)
    assert light.data.spot_size / 2 - 0.01 == pytest.approx(expected, rel=1e-3)
    assert stage.lit(cloud, shadows=False, coverage="FULL").all()


def test_selected_faces_and_a_stretched_light():
    floor, light = grid(), spot(at=(-3, 1, 5))
    floor.modifiers.new("Subdivision", "SUBSURF").subdivision_type = "SIMPLE"
    light.scale.x = 1.5
    for face in floor.data.polygons:
        face.select = face.index == 77
    for part in (*floor.data.vertices, *floor.data.edges):
        part.select = False
    bpy.context.scene.tool_settings.mesh_select_mode = (False, False, True)
    bpy.ops.object.mode_set(mode="EDIT")
    ops.aim(margin=1e-3)
    assert np.flatnonzero(stage.lit(floor, coverage="FULL")).tolist() == [77]


def test_what_cannot_be_aimed():
    stage.primitive("cube", "Room", size=20)
    light = spot()
    with pytest.raises(RuntimeError, match='surrounds "Spot"'):
        ops.aim()
    assert light.rotation_euler[:] == (0, 0, 0)
    spot("Second")
    with pytest.raises(RuntimeError, match="one spot light or camera, not 2"):
        ops.aim()


def test_objects_that_a_camera_never_sees():
    parts = stage.collection("Parts", False)
    grid("Tile", 1, 1, select=False, collection=parts)
    stage.instancer(parts, "Later", at=(20, 0, 0))
    for name, at in (("Now", (0, 0, 0)), ("Beneath", (0, 0, -0.1)), ("Away", (0, 50, 0))):
        grid(name, 1, 1, select=False, at=at)
    camera = stage.camera((0, 0, 5))
    for frame, x in ((2, 20), (1, 0)):
        camera.location.x = x
        camera.keyframe_insert("location", frame=frame)

    def chosen(**options):
        stage.only(camera)
        ops.select_objects(**options)
        return sorted(item.name for item in bpy.context.selected_objects)

    assert chosen() == ["Now"] and stage.said() == "1 of 4 objects seen"
    assert chosen(which="UNLIT") == ["Away", "Beneath", "Later"]
    assert chosen(which="UNLIT", use_frames=True, frames="1-2") == ["Away", "Beneath"]


def test_the_lit_share_as_a_vertex_group():
    floor, _ = grid(cuts=2, size=4), spot_of_radius(1)
    for _ in range(2):
        ops.write_weights(group="Moss")
    assert floor.vertex_groups.keys() == ["Moss"]
    assert [v.groups[0].weight for v in floor.data.vertices] == pytest.approx(
        [math.pi / 16] * 9, abs=1e-3
    )
    bpy.data.objects["Spot"].location.xy = (1, 1)
    ops.write_weights(group="Moss")
    weights = [v.groups[0].weight for v in floor.data.vertices]
    assert weights == pytest.approx(np.array([0, 0, 0, 0, 1, 2, 0, 2, 4]) * math.pi / 16, abs=1e-3)


def test_a_light_on_a_path_turns_and_stays_in_place():
    target, light = stage.grid(cuts=1, size=1, at=(3, 0, 0)), stage.spot(at=(0, 0, 0), degrees=5)
    bpy.ops.curve.primitive_bezier_circle_add(radius=2, location=(0, 0, 4))
    path = light.constraints.new("FOLLOW_PATH")
    path.target, path.use_curve_follow = bpy.context.object, True
    stage.only(target)
    before = light.matrix_world.translation.copy()
    stage.ops.aim()
    assert (light.matrix_world.translation - before).length < 1e-5 and "\n" not in stage.said()
    assert stage.lit(target, coverage="FULL").all()


@pytest.mark.parametrize("driven", ["spot_size", "location"])
def test_a_driver_that_spoils_it_is_refused(driven):
    stage.grid(cuts=1, at=(3, 0, 0))
    light = stage.spot(degrees=10)
    if driven == "spot_size":
        light.data.driver_add(driven).driver.expression = "0.2"
    else:
        driver = light.driver_add(driven, 0).driver
        target, driver.type = driver.variables.new().targets[0], "SUM"
        target.id, target.data_path = light, "rotation_euler.y"
    bpy.context.view_layer.update()
    before = light.matrix_world.copy(), light.data.spot_size
    with pytest.raises(RuntimeError, match="driver"):
        stage.ops.aim()
    bpy.context.view_layer.update()
    assert (light.matrix_world, light.data.spot_size) == before
