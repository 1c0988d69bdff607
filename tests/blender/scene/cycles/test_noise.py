"""Figures at the default settings, beside long runs at the points that decide them."""

import csv
import json

import bpy
import numpy as np
import pytest

import lighting
import stage
from conecast.core.metering.grid import Metering
from conecast.scene import Options, measure, meter
from conecast.scene.cycles import surfaces
from lighting import UP, box, matt, panel, sky, sun
from stage import grid, ops

pytestmark = pytest.mark.usefixtures("one_blender")
BOUNCED = Options(method="CYCLES", indirect=True, all_lights=True, front_only=True)


def desk_at(x):
    return matt(grid("Desk", 1, 1, at=(x, 0, 0.75)), 0.3)


def test_a_strong_sun_outside_a_closed_room_adds_no_noise():
    matt(box("Room", (6, 4, 2.8), (0, 0, 1.4)), 0)
    lamps = [panel((x, y, 2.79)) for x in (-1.5, 1.5) for y in (-1, 1)]
    desk, _ = desk_at(0.5), sun(100_000 / 683, 0.01)
    # Black walls leave the direct light, which the Geometry method knows exactly.
    right = measure([desk], lamps).objects[desk].surface
    found = measure([desk], None, BOUNCED)
    assert found.notices == []
    assert found.objects[desk].surface == pytest.approx(right, rel=0.05)
    assert found.objects[desk].surface.illuminance_mean == pytest.approx(right[4], rel=0.01)


def window_light(x, y):
    """From a sky of 10,000 lx through the opening, on a level point: Lambert's formula."""
    corners = np.array([(3, -0.75, 1), (3, 0.75, 1), (3, 0.75, 2.2), (3, -0.75, 2.2)])
    ways = corners[:, None] - np.column_stack([x, y, 0 * x + 0.75])
    ways /= np.linalg.norm(ways, axis=2, keepdims=True)
    normals = np.cross(ways, np.roll(ways, -1, axis=0))
    angles = np.arcsin(sines := np.linalg.norm(normals, axis=2))
    return 10_000 / (2 * np.pi) * np.abs((angles * normals[..., 2] / sines).sum(axis=0))


def test_the_sky_through_a_window():
    sky(), matt(lighting.room_with_window(), 0).data.materials.pop(index=0)
    desk = desk_at(1.5)
    light = window_light(*np.mgrid[1:2:99j, -0.5:0.5:99j].reshape(2, -1))
    found = measure([desk], None, BOUNCED).objects[desk]
    right = light.min(), light.mean(), light.max(), light.min() / light.mean()
    assert found.surface[3:] == pytest.approx(right, rel=0.05)
    assert found.surface.illuminance_mean == pytest.approx(light.mean(), rel=0.01)
    assert 0 < found.uncertainty.illuminance_mean < 0.01 * light.mean()
    point = meter((1.5, 0, 0.75), UP, None, BOUNCED)
    assert point.illuminance == pytest.approx(window_light(np.full(1, 1.5), [0])[0], rel=0.02)
    assert 0 < point.uncertainty < 0.02 * point.illuminance


def test_noise_that_is_left_stands_beside_every_figure(tmp_path):
    sky(), lighting.room_with_window(0.5, 0.4)
    desk_at(0)
    rough = {"method": "CYCLES", "indirect": True, "samples": 3, "resolution": 64}
    ops.measure(**rough)
    assert "by the sky" in stage.said("measure_summary") and '"Desk"' in stage.said(
        "measure_summary"
    )
    assert "±" in stage.said("measures")[0].lines["Mean"].value
    for suffix in ("json", "csv", "html"):
        ops.export_report(filepath=str(tmp_path / f"r.{suffix}"), **rough)
    (desk,) = json.loads((tmp_path / "r.json").read_text())["frames"][0]["objects"]
    assert desk["uncertainty"]["illuminance_mean"] > 0.01 * desk["surface"]["illuminance_mean"]
    with (tmp_path / "r.csv").open(encoding="utf-8-sig") as file:
        assert float(next(csv.DictReader(file))["uncertainty_illuminance_mean"]) > 0
    assert "±" in (tmp_path / "r.html").read_text()


def test_the_sky_counts_for_no_light(tmp_path):
    floor, _ = grid(cuts=4), sky()
    stage.spot_of_radius(1.5, "A"), stage.spot_of_radius(1.5, "B", x=2)
    count = sum(stage.touching_disc(floor, 1.5, 2.5, x=x).astype(int) for x in (0, 2))
    quick = {"method": "CYCLES", "indirect": True, "samples": 12, "resolution": 128}
    ops.color_lit(display="COUNT", **quick)
    colors = np.unique(stage.face_colors(floor), axis=0, return_inverse=True)[1].ravel()
    assert len(set(zip(colors, count, strict=True))) == len(set(colors)) == 3
    ops.export_report(filepath=str(tmp_path / "r.html"), display="COUNT", **quick)
    assert "2 lights" in (tmp_path / "r.html").read_text()


def test_the_points_on_a_town_are_bounded(monkeypatch):
    counts = []

    class Counted(Metering):
        def survey(self, exposed):
            counts.append(exposed.shape[1])
            return super().survey(exposed)

    monkeypatch.setattr(surfaces, "Metering", Counted)
    house, _ = box("House", 1), sun(aim=(0, 3, 0))
    houses = [house] + [
        stage.link("House", house.data, (3 * (k % 40), 3 * (k // 40), 0)) for k in range(1, 1200)
    ]
    bpy.context.view_layer.update()
    found = measure(houses, None, Options(method="CYCLES", all_lights=True, samples=3)).objects
    assert counts[0] < 60_000
    # The roof and one wall, of six sides.
    right = (5 + 3) / np.hypot(5, 3) / 6
    assert [one.surface.irradiance_mean for one in found.values()] == pytest.approx(
        [right] * 1200, rel=0.01
    )


@pytest.mark.parametrize("pitch", [1 / 16, 0.1])
def test_blinds_do_not_fall_in_step_with_the_points(pitch):
    floor, slat, _ = grid(cuts=1, size=4), box("Slat", (0.4 * pitch, 5, 1e-3), (-2, 0, 1)), sun()
    row = slat.modifiers.new("Row", "ARRAY")
    row.count, row.relative_offset_displace.x = round(4 / pitch) + 1, 2.5
    found = measure([floor], None, Options(method="CYCLES", all_lights=True, samples=3))
    mean, doubt = (getattr(found.objects[floor], name)[1] for name in ("surface", "uncertainty"))
    assert abs(mean - 0.6) < 1.5 * doubt < 0.02


@pytest.mark.parametrize(("sides", "spread"), [((3, 0.01), np.pi), ((0.2, 0.2), 0.02)])
def test_a_strip_just_above_a_floor_and_a_narrow_area_light(sides, spread):
    floor, light = grid(cuts=1), panel((0, 0, 0.02 if spread > 1 else 2), lumens=1000)
    light.data.shape, light.data.spread = "RECTANGLE", spread
    light.data.size, light.data.size_y = sides
    found = measure([floor], [light], Options(method="CYCLES", front_only=True, samples=24))
    mean, doubt = (getattr(found.objects[floor], name)[4] for name in ("surface", "uncertainty"))
    assert abs(mean - 10) < max(0.1, 1.5 * doubt) < 1
    assert not any("lies in" in text for text in found.notices)
