import math

import bpy
import numpy as np
import pytest

import oracles
import stage
from conecast.core.lighting.light import Options
from conecast.scene import measure
from conecast.scene.queries.lit import find_lit
from conecast.scene.queries.regions import lit_regions
from conecast.scene.write.demo import build_room
from stage import attribute, grid, ops, said, spot, spot_of_radius


def figures(item):
    return measure([item]).objects[item]


@pytest.mark.parametrize("cuts", [1, 3, 50])
def test_unshadowed_area_is_exact_in_scene_units(cuts):
    floor, light = grid(cuts=cuts), spot_of_radius(2, x=0.3)
    area = math.pi * (5 * math.tan(light.data.spot_size / 2)) ** 2
    total = figures(floor).total
    assert total.lit_area == pytest.approx(area, rel=1e-9)
    assert total.coverage == pytest.approx(area / 100) and total.overlap_area == 0
    peak, cos = 1000 / (4 * math.pi * 25), math.cos(light.data.spot_size / 2)
    assert total.irradiance_max == pytest.approx(peak, rel=1e-3)
    assert total.irradiance_min == pytest.approx(peak * cos**3, rel=1e-3)
    assert total.irradiance_mean * area == pytest.approx(1000 * (1 - cos) / 2, rel=1e-4)
    bpy.context.scene.unit_settings.scale_length = 2
    ops.measure()
    assert attribute(floor, "conecast_lit").mean() == pytest.approx(area / 100, rel=1e-6)
    summary, notice = said("measure_summary").split("\n")
    assert summary == "50.27 m² of 400.0 m² lit by 1 light" and "Unit Scale of 2" in notice


@pytest.mark.parametrize("cuts", [1, 3, 120])
@pytest.mark.parametrize("shade", [1, 3.9])
def test_area_with_a_shadow(cuts, shade):
    floor = grid(cuts=cuts, size=12)
    grid("Shade", 1, shade, select=False, at=(0, 0, 2.5))
    spot(degrees=170)
    assert figures(floor).total.lit_area == pytest.approx(144 - 4 * shade**2, rel=1e-3)


@pytest.mark.parametrize("width", [0.2, 0.04])
def test_area_through_a_slit(width):
    floor = grid(cuts=3)
    for side in (-1, 1):
        grid("Shade", 1, 10, select=False, at=(side * (5 + width / 4), 0, 2.5))
    spot_of_radius(3)
    half = width / 2
    expected = 2 * (half * math.sqrt(9 - half**2) + 9 * math.asin(half / 3))
    assert figures(floor).total.lit_area == pytest.approx(expected, rel=5e-3)


def test_overlap_counts_once():
    floor = grid(cuts=3)
    spot_of_radius(2, "A", x=-1), spot_of_radius(2, "B", x=1), spot_of_radius(0.1, "C", x=-2)
    lens, dot = 8 * math.pi / 3 - 2 * math.sqrt(3), math.pi * 0.01
    found = figures(floor)
    assert found.total.lit_area == pytest.approx(8 * math.pi - lens, rel=1e-3)
    assert found.total.overlap_area == pytest.approx(lens + dot, rel=1e-3)
    assert [f.lit_area for f in found.by_light] == pytest.approx([4 * math.pi, 4 * math.pi, dot])
    assert [f.overlap_area for f in found.by_light] == pytest.approx(
        [lens + dot, lens, dot], rel=1e-3
    )
    assert found.counts.reshape(3, 3)[:, 1].tolist() == [2, 2, 1]


def test_a_small_object_is_measured_as_well_as_a_large_one():
    floor, coin = grid(size=100), grid("Coin", 1, 0.1, at=(0, 0, 1))
    grid("Shade", 1, 1, select=False, at=(0.51, 0, 3))
    spot(degrees=160)
    assert measure([floor, coin]).objects[coin].total.coverage == pytest.approx(0.7, rel=2e-3)


@pytest.mark.parametrize("case", ["plain", "blend", "scaled", "exposure", "point", "shadow"])
def test_irradiance_matches_cycles(case):
    floor = grid(cuts=6)
    light = spot(
        at=(1, -2, 4), degrees=70, aim=(0, 0, 0), kind="POINT" if case == "point" else "SPOT"
    )
    if case in ("blend", "scaled"):
        light.data.spot_blend = 0.6
    if case == "scaled":
        light.scale = (1.6, 0.8, 1.2)
    if case == "exposure":
        if not hasattr(light.data, "exposure"):
            pytest.skip("lights have no exposure before Blender 4.5")
        light.data.exposure, light.data.normalize = 1.5, False
    if case == "shadow":
        stage.primitive("monkey", "Monkey", select=False, location=(0.4, -0.5, 1.5))
        spot("Second", (-3, 0, 3), 50, aim=(0, 0, 0))
    baked = stage.baked_faces(floor, 6, fine=30) if case != "shadow" else sum_of_bakes(floor)
    ops.measure(source="Spot" * (case == "point"))
    assert (
        np.abs(attribute(floor, "conecast_irradiance") - baked.mean(1)).max() < 0.01 * baked.max()
    )


def sum_of_bakes(floor):
    """One light at a time, since one sample of Cycles picks one light."""
    total, lights = 0, [item for item in bpy.data.objects if item.type == "LIGHT"]
    for shining in [*lights, None]:
        for light in lights:
            light.hide_render = shining not in (light, None)
        total += stage.baked_faces(floor, 6, fine=30) if shining else 0
    return total


def test_a_row_selects_its_faces():
    floor = grid()
    spot_of_radius(1.5, "A"), spot_of_radius(1.5, "B", x=2)
    a, b = stage.touching_disc(floor, 1.5), stage.touching_disc(floor, 1.5, x=2)
    ops.measure()
    assert np.array_equal(attribute(floor, "conecast_count"), a.astype(int) + b)
    rows = bpy.context.scene.conecast.results.measures
    for row, line, expected in (
        ("Floor", "Lit", a | b),
        ("Floor", "Unlit", ~stage.lit(floor, coverage="FULL")),
        ("Floor", "Overlap", a & b),
        ("B", "Lit", b),
    ):
        ops.select_measured(row=rows.find(row), line=rows[row].lines.find(line))
        assert np.array_equal(stage.selected(floor), expected)
    ops.cut()
    with pytest.raises(RuntimeError, match='"Floor" has changed'):
        ops.select_measured()


def test_a_face_of_no_area():
    line, _ = stage.mesh("Line", [(0, 0, 0), (1, 2, 3), (-1, -2, -3)], [range(3)]), spot()
    ops.measure()
    assert figures(line).total.coverage == figures(line).surface.uniformity == 0


def test_figures_over_the_whole_surface():
    desk, _ = grid(cuts=1, size=2), spot(at=(0, 0, 2), kind="POINT")
    options = Options(all_lights=True, efficacy=100)
    surface = measure([desk], None, options).objects[desk].surface
    each = 1000 / 4 / math.pi
    expected = np.array([each * 2 / 6**1.5, each * math.asin(0.2), each / 4])
    assert surface == pytest.approx(
        [*expected, *expected * 100, expected[0] / expected[1]], rel=2e-3
    )
    grid("Cup", 1, 0.1, select=False, at=(0.5, 0, 0.1))
    found = measure([desk], None, options).objects[desk]
    assert (
        found.surface.uniformity == found.surface.irradiance_min == 0 < found.total.irradiance_min
    )
    assert len(found) == 7


def test_min_share_and_min_lux():
    floor, _ = grid(), spot_of_radius(3.3)
    found = figures(floor)
    for share in (0.1, 0.5, 1):
        assert np.array_equal(stage.lit(floor, min_share=share), found.share >= share)
    bright = found.irradiance * 683 >= 1800
    assert 0 < bright.sum() < (found.share == 1).sum()
    assert np.array_equal(stage.lit(floor, min_lux=1800), bright)
    assert np.array_equal(stage.lit(floor, min_lux=1800, coverage="NONE"), ~bright)


def test_regions_tile_the_surface_and_agree_with_measure_and_select():
    build_room()
    objects = list(bpy.context.selected_objects)
    objects.append(stage.primitive("monkey", "Monkey", location=(-1.3, -0.5, 1.1), size=0.7))
    objects[-1].modifiers.new("Subdivision", "SUBSURF").levels = 2
    measured, found = measure(objects).objects, find_lit(objects).counts
    for item, (triangles, faces, lit) in lit_regions(objects).objects.items():
        areas, own = oracles.areas(triangles), measured[item]
        assert areas.sum() == pytest.approx(own.area)
        assert areas @ lit == pytest.approx([one.lit_area for one in own.by_light], abs=1e-6)
        assert areas @ (lit.sum(1) > 1) == pytest.approx(own.total.overlap_area, abs=1e-6)
        counts = sum(np.bincount(faces, column, len(own.counts)) > 0 for column in lit.T)
        assert np.array_equal(counts, own.counts) and np.array_equal(counts, found[item])
