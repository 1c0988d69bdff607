"""Hours of sun, against closed forms and Embree."""

import datetime as dt
import json
import math
import re

import bpy
import numpy as np
import pytest

import stage
from conecast.core import sun_direction
from conecast.operators.common.keeping import stale_parts
from conecast.scene import ConecastError, Options, sun_hours
from offices import box, plane_over
from stage import grid, ops

LONDON, DAY = (51.5074, -0.1278), dt.date(2026, 3, 21)
ASKED = {"latitude": LONDON[0], "longitude": LONDON[1], "date": "2026-03-21"}


def mean(item, *place, **more):
    _, areas, hours = sun_hours([item], *(place or (*LONDON, DAY)), **more).objects[item]
    return areas @ hours / areas.sum()


def yard():
    rim = [(-5, -5), (5, -5), (5, 5), (-5, 5)]
    corners = [(x, y, z) for z in (0, 4) for x, y in rim]
    stage.mesh(
        "Walls", corners, [(k, k + 4, (k + 1) % 4 + 4, (k + 1) % 4) for k in range(4)], False
    )
    return grid("Yard", 1)


def east_wall():
    return stage.mesh("Wall", [(0, 0, 0), (0, 1, 0), (0, 1, 1), (0, 0, 1)], [(0, 1, 2, 3)])


def test_open_ground_and_an_east_wall():
    ground = grid(cuts=1, at=(0, 0, 9))
    assert mean(ground) == pytest.approx(12.06, abs=0.01)
    bpy.data.objects.remove(ground)
    assert mean(east_wall()) == pytest.approx(6.02, abs=0.02)


@pytest.mark.parametrize("offset", [0, 500_000])
def test_the_reference_yard(offset):
    ground = yard()
    for item in bpy.data.objects:
        item.location.x = offset
    points, areas, hours = sun_hours([ground], *LONDON, DAY).objects[ground]
    assert areas.sum() == pytest.approx(100) and points.shape == (len(areas), 3)
    assert (areas @ hours / 100, areas @ (hours >= 2) / 100) == pytest.approx(
        (2.34, 0.505), rel=0.01
    )


def test_north_the_least_altitude_the_poles_and_a_range():
    wall = east_wall()
    assert (
        mean(wall, north=-90) == pytest.approx(mean(wall, north=270))
        and mean(wall, north=-90) > 11.9
    )
    assert mean(wall, north=90) < 0.1
    wall.rotation_euler.y = -math.pi / 2
    assert mean(wall, 0, 0, DAY, min_altitude=30) == pytest.approx(8, abs=0.01)
    assert [mean(wall, 89, 180, day) for day in ("2026-06-21", "2026-12-21")] == pytest.approx(
        [24, 0]
    )
    days = [DAY + dt.timedelta(k) for k in range(0, 90, 3)]
    each = np.mean(
        [mean(wall, *LONDON, day, options=Options(resolution=16), step_minutes=240) for day in days]
    )
    assert mean(wall, *LONDON, (days[0], days[-1]), step_minutes=240) == pytest.approx(
        each, rel=0.002
    )


def test_a_town_against_embree(rng):
    embree = pytest.importorskip("embreex.rtcore_scene")
    from embreex.mesh_construction import TriangleMesh

    items, tree = [grid(cuts=1, size=90)], embree.EmbreeScene()
    for x, y in rng.uniform(-35, 25, (15, 2)):
        items.append(box("House", (x, y, 0), (x + 9, y + 7, rng.uniform(4, 20))))
        items[-1].rotation_euler.z = rng.uniform(0, 3)
    found = sun_hours(items, -33.9, 151.2, DAY, north=20, options=Options(resolution=256)).objects
    corners = [
        [i.matrix_world @ i.data.vertices[k].co for k in t.vertices]
        for i in items
        for t in i.data.loop_triangles
    ]
    TriangleMesh(tree, corners := np.array(corners, np.float32))
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    start, turn = dt.datetime(2026, 3, 20, 14, tzinfo=dt.UTC), np.exp(-1j * np.radians(20))
    suns = [sun_direction(-33.9, 151.2, start + dt.timedelta(minutes=m)) for m in range(0, 1440, 4)]
    for some, objects in ((slice(2), items[:1]), (slice(2, None), items[1:])):
        areas = np.linalg.norm(normals[some], axis=1)
        own = rng.choice(np.arange(len(corners))[some], 40_000, p=areas / areas.sum())
        ups = normals[own] / np.linalg.norm(normals[own], axis=1)[:, None]
        points = (
            np.einsum("nk,nki->ni", rng.dirichlet([1, 1, 1], len(own)), corners[own]) + 1e-3 * ups
        )
        lit = 0
        for east, north, up in (sun for sun in suns if sun[2] > 0):
            way = np.array(
                [((east + 1j * north) * turn).real, ((east + 1j * north) * turn).imag, up]
            )
            starts = points[ups @ way > 0].astype(np.float32)
            lit += (tree.run(starts, np.tile(way, (len(starts), 1)).astype(np.float32)) < 0).sum()
        ours = sum(found[i].areas @ found[i].hours for i in objects) / (areas.sum() / 2)
        assert ours == pytest.approx(lit / len(own) / 15, rel=0.01)


def test_targets_that_are_inside_out_are_named():
    house, ground = box("House", (0, 0, 0), (3, 3, 3)), grid()
    assert not sun_hours([house, ground], *LONDON, DAY).notices
    house.data.flip_normals()
    result = sun_hours([house, ground], *LONDON, DAY)
    assert result.notices[0].count('inside out: "House".') and not result.objects[house].hours.any()


def test_slivers_do_not_shade_themselves_in_a_large_scene():
    grid(cuts=1, size=2000)
    disc = stage.primitive(
        "circle", "Disc", vertices=128, radius=0.75, fill_type="TRIFAN", location=(0, 0, 1)
    )
    assert mean(disc, options=Options(resolution=32)) == pytest.approx(12.06, abs=0.01)


def test_glass_hidden_things_and_no_shadows():
    ground, roof = grid(cuts=1, size=1), grid("Roof", 1, 900, select=False, at=(0, 0, 0.01))
    stage.material(roof, "BsdfGlass")
    assert mean(ground) == 0
    assert (
        mean(ground, options=Options(through_glass=True))
        == mean(ground, options=Options(shadows=False))
        > 12
    )
    roof.hide_set(True)
    assert mean(ground) > 12 and mean(ground, options=Options(include_hidden=True)) == 0


def test_every_output_gives_the_same_hours(tmp_path):
    ground = yard()
    plane = plane_over(ground, height=0)
    plane.conecast.quantity, plane.conecast.min_share, plane.conecast.threshold = "HOURS", 0.5, 2
    stage.only(ground, plane)
    ops.sun_study(**ASKED)
    assert stage.said("measure_summary").startswith('Pass: "Yard Plane"')
    assert [row.value for row in stage.said("measures")][1] == "2.34 h"
    assert stage.attribute(ground, "conecast_hours") == pytest.approx([2.34], rel=0.01)
    assert len(np.unique(stage.face_colors(bpy.data.objects["Conecast Map"]), axis=0)) > 50
    for least, wanted in ((2.3, True), (2.4, False)):
        ops.select_sunny(**ASKED, min_hours=least)
        assert stage.selected(ground).all() == wanted
    for ending in ("json", "csv", "html"):
        ops.export_sun(**ASKED, filepath=str(tmp_path / f"a.{ending}"), min_coverage=0.6)
    report, page = (
        json.loads((tmp_path / "a.json").read_text()),
        (tmp_path / "a.html").read_text("utf-8"),
    )
    assert [verdict["passes"] for verdict in report["verdicts"]] == [True, False]
    assert report["frames"][0]["objects"][0]["hours_mean"] == pytest.approx(2.34, rel=0.01)
    assert re.findall(r'class="(pass|fail)"', page) == ["fail", "pass"] and page.count("<img") == 3
    assert "Hours of Sun" in page and ",Yard,100" in (tmp_path / "a.csv").read_text("utf-8-sig")
    bpy.context.scene.conecast.date = "2026-06-21"
    ops.measure_again()
    assert stage.attribute(ground, "conecast_hours") == pytest.approx(
        [mean(ground, *LONDON, "2026-06-21")], rel=0.01
    )


def test_the_sun_light_follows_the_time_of_day():
    settings = bpy.context.scene.conecast
    settings.latitude, settings.longitude, settings.date = 40.4, -3.7, "2026-06-21"
    ops.add_sun()
    sun, settings.time_zone, settings.time = bpy.context.object, 2, 17.5
    when = dt.datetime(2026, 6, 21, 15, 30, tzinfo=dt.UTC)
    assert sun.matrix_world.col[2][:3] == pytest.approx(sun_direction(40.4, -3.7, when), abs=1e-5)
    sun.data.energy, settings.time = 7, 2
    assert sun.data.energy == 0
    settings.time = 12
    assert sun.data.energy == 7


def test_the_place_comes_from_sun_position():
    fields = {name: bpy.props.FloatProperty() for name in ("latitude", "longitude", "north_offset")}
    bpy.utils.register_class(
        kind := type("Place", (bpy.types.PropertyGroup,), {"__annotations__": fields})
    )
    bpy.types.Scene.sun_pos_properties = bpy.props.PointerProperty(type=kind)
    scene = bpy.context.scene
    try:
        assert scene.conecast.latitude == 51.5
        scene.sun_pos_properties.latitude, scene.sun_pos_properties.north_offset = -20, math.pi / 2
        assert (scene.conecast.latitude, scene.conecast.north) == pytest.approx((-20, 90))
    finally:
        del bpy.types.Scene.sun_pos_properties
        bpy.utils.unregister_class(kind)
    assert scene.conecast.latitude == -20
    scene.conecast.longitude = 5
    assert (scene.conecast.latitude, scene.conecast.longitude, scene.conecast.use_sun_position) == (
        -20,
        5,
        False,
    )


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        ((95, 0, DAY), "latitude"),
        (("5", 0, DAY), "numbers"),
        ((0, 0, "21/03/2026"), "no date"),
        ((0, 0, (DAY, "2026-01-01")), "before it starts"),
        ((0, 0, DAY, 0), "step_minutes"),
    ],
)
def test_bad_input(place, cause):
    with pytest.raises(ConecastError, match=cause):
        sun_hours([grid()], *place)


def test_a_study_goes_out_of_date_with_buildings_and_not_with_lights():
    house, _ = box("House", (0, 0, 0), (1, 1, 1)), grid(cuts=1)
    ops.sun_study(**ASKED, resolution=16)
    ops.add_sun()
    bpy.context.scene.conecast.time = 15
    assert not stale_parts()
    house.location.x += 1
    assert stale_parts() == {"figures", "map", "hours"}
