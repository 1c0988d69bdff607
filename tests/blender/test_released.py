"""What the releases promised. Their files in tests/released are never edited."""

import json

import bpy
import numpy as np
import pytest

import stage
import surface
from conecast.operators.common.keeping import stale_parts
from conecast.scene.common.preferences import DEFAULTS


def broken(then, now, place):
    """Names may be added. Lists may grow at their end, but arguments only with a default."""
    if isinstance(then, dict):
        for name, value in then.items():
            here = f"{place} {name}"
            yield from broken(value, now[name], here) if name in now else [f"{here} is gone"]
    elif isinstance(then, list):
        needed = [name for name in now[len(then) :] if "=" not in name and "calls" in place]
        if now[: len(then)] != then or needed:
            yield f"{place}: {now}"
    elif then != now:
        yield f"{place}: {now}, not {then}"


@pytest.mark.parametrize("release", ["1.0", "1.1"])
def test_the_released_surface_holds(root, release):
    released = json.loads((root / f"tests/released/surface-{release}.json").read_text())
    assert list(broken(released, surface.describe(), "")) == []


def test_a_file_of_format_1_is_whole_and_clearable(root):
    bpy.ops.wm.open_mainfile(
        filepath=str(root / "tests/released/format-1.blend"), use_scripts=False
    )
    settings, floor = bpy.context.scene.conecast, bpy.data.objects["Floor"]
    saved = {
        "mode": "INTERSECT",
        "coverage": "FULL",
        "display": "IRRADIANCE",
        "lit_in": "EVERY",
        "shadows": False,
        "front_only": True,
        "resolution": 128,
        "max_distance": 12.5,
        "tolerance": 2**-7,
        "select": True,
        "color": True,
        "all_hits": True,
        "fan_rays": 77,
        "fan_angle": 0.5,
        "fan_points": True,
        "frames": "1-9x2",
    }
    assert {name: getattr(settings, name) for name in saved} == saved
    chosen = settings.source.object, settings.source.collection, settings.probe_source.object
    assert [item.name for item in (*chosen, settings.volumes)] == ["Key", "Rig", "Probe", "Volumes"]
    assert settings.source.kind == "COLLECTION"

    count = stage.touching_disc(floor, 1.5).astype(int) + stage.touching_disc(floor, 1.5, x=2)
    assert np.array_equal(stage.attribute(floor, "conecast_count"), count)
    assert stage.attribute(floor, "conecast_lit").sum() == pytest.approx(12.59, abs=0.01)
    assert np.array_equal(stage.attribute(floor, "conecast_irradiance") > 0, count > 0)
    colors = np.array([DEFAULTS[f"{name}_color"] for name in ("unlit", "lit", "overlap")])
    assert np.allclose(stage.face_colors(floor), colors[count])
    assert settings.results.legend.keys()[:2] == ["Gap", "1 light"]
    stage.ops.select_measured(row=0, line=2)
    assert np.array_equal(stage.selected(floor), count == 2)
    stage.ops.select_hit(row=settings.results.events.find("Floor"))
    assert np.flatnonzero(stage.selected(floor)).tolist() == [55]

    stage.ops.clear()
    held = floor.data.attributes
    assert not [item.name for item in held if item.name.lower().startswith("conecast")]
    assert held.active_color_name == "Paint" and not floor.data.keys()
    assert not any("conecast_shading" in screen for screen in bpy.data.screens)
    views = [a.spaces.active for s in bpy.data.screens for a in s.areas if a.type == "VIEW_3D"]
    assert {view.shading.color_type for view in views} == {"RANDOM"}


def test_a_file_of_format_2_is_whole_and_clearable(root):
    bpy.ops.wm.open_mainfile(
        filepath=str(root / "tests/released/format-2.blend"), use_scripts=False
    )
    settings, floor = bpy.context.scene.conecast, bpy.data.objects["Floor"]
    saved = {
        "targets": "COLLECTION",
        "target_collection": bpy.data.collections["Desks"],
        "method": "CYCLES",
        "all_lights": True,
        "through_glass": True,
        "indirect": True,
        "samples": 48,
        "efficacy": 500,
        "min_share": 0.25,
        "min_lux": 300,
        "min_coverage": 0.5,
        "unit": "WATTS",
        "scale_max": 750,
        "contours": True,
        "step_minutes": 30,
        "margin": 0.125,
    }
    assert {name: getattr(settings, name) for name in saved} == saved
    # Four frames of half an hour.
    assert stage.attribute(floor, "conecast_hours").sum() == pytest.approx(2 * 12.59, abs=0.02)

    def lines():
        return {row.name: {x.name: x.value for x in row.lines} for row in settings.results.measures}

    assert stale_parts() >= {"figures", "map", "probes"}
    assert not any(row.object for row in settings.results.measures)
    then = lines()
    assert list(then) == ["Floor", "Fill", "Key"] and then["Floor"]["Maximum"] == "3,001 lx"
    floor.name = "Stage"
    stage.ops.select_measured(row=2, line=0)
    assert np.array_equal(stage.selected(floor), stage.touching_disc(floor, 1.5))
    stage.ops.select_hit(row=settings.results.events.find("Floor"))
    assert np.flatnonzero(stage.selected(floor)).tolist() == [55]
    stage.ops.measure_again()
    assert lines()["Stage"] == then["Floor"] and stale_parts() == {
        "colors",
        "hours",
        "map",
        "probes",
    }

    count = len(bpy.data.objects)
    stage.ops.add_map()
    assert len(bpy.data.objects) == count and stage.said().startswith('Renewed "Conecast Map"')
    stage.ops.clear()
    assert "Conecast Map" not in bpy.data.objects
    assert not [item for item in floor.data.attributes if "conecast" in item.name.lower()]
