"""Describe what programs and files can rely on, as plain data."""

import argparse
import inspect
import json
import tempfile
from pathlib import Path
from unittest import mock

import bpy

import stage
from conecast import core, scene
from conecast.cli import arguments


def _signature(call):
    parameters = inspect.signature(call).parameters.values()
    return [p.name if p.default is p.empty else f"{p.name}={p.default!r}" for p in parameters]


def _calls():
    calls = {"core.Cone.from_matrix": core.Cone.from_matrix}
    for package in (core, scene):
        prefix = package.__name__.split(".")[-1]
        calls |= {f"{prefix}.{name}": getattr(package, name) for name in package.__all__}
    assert issubclass(calls.pop("scene.ConecastError"), ValueError)
    return {name: _signature(call) for name, call in calls.items()}


def _properties(struct):
    found = {}
    for item in struct.properties:
        facts = {"type": item.type}
        if item.type == "ENUM":
            facts["items"] = {entry.identifier: entry.value for entry in item.enum_items}
        if item.type in ("INT", "FLOAT"):
            facts["range"] = f"{item.hard_min:.6g} to {item.hard_max:.6g}"
        if hasattr(item, "default"):
            facts["default"] = round(item.default, 6) if item.type == "FLOAT" else item.default
        found[item.identifier] = facts
    return {name: facts for name, facts in found.items() if name not in ("rna_type", "name")}


def _flags():
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        arguments.parse([])
    (commands,) = parse.call_args[0][0]._subparsers._group_actions
    return {
        name: {
            flag: f"takes {action.nargs if action.nargs is not None else 1}, {action.default}"
            for action in parser._actions
            for flag in action.option_strings
        }
        for name, parser in commands.choices.items()
    }


def _results():
    """The fields of the named tuples, and of both reports."""
    floor, _ = stage.grid(cuts=1), stage.spot()
    cone, ray = core.Cone((0, 0, 0), (0, 0, 1), 1), ((0, 0, 0), (0, 0, 1))
    triangle = [(0, 0, 1), (1, 0, 1), (0, 1, 1)]
    measured, probing = scene.measure([floor]), scene.probe([scene.Ray("", (1, 0, 9), (0, 0, -1))])
    regions = scene.lit_regions([floor])
    span, hit = probing.probes[0].events
    tuples = [
        *(scene.find_lit([floor]), measured, measured.objects[floor]),
        *(measured.objects[floor].surface, regions, regions.objects[floor], scene.meter(*ray)),
        *(measured.objects[floor].total, probing, probing.probes[0], span, hit, hit.lights[0]),
        core.partition_by_cone(triangle, cone, 1),
        core.ray_triangle(*ray, triangle),
        core.point_in_triangle_2d((0, 0), [point[:2] for point in triangle]),
        core.ray_cone(*ray, cone),
        core.ray_convex(*ray, [(0, 0, 1, -1)]),
        core.cast_rays(triangle, [(0, 1, 2)], *ray),
        core.cast_rays_all(triangle, [(0, 1, 2)], *ray),
    ]
    with tempfile.TemporaryDirectory() as folder:
        for ending in ("json", "csv"):
            stage.ops.export_report(filepath=f"{folder}/r.{ending}", face_indices=True)
        report = json.loads(Path(folder, "r.json").read_text())
        columns = Path(folder, "r.csv").read_text("utf-8-sig").splitlines()[0].split(",")
    (frame,) = report["frames"]
    (item,) = frame["objects"]
    levels = {"report": report, "frame": frame, "object": item, "light": item["lights"][0]}
    levels["surface"] = item["surface"]
    return {
        "tuples": {type(one).__name__: " ".join(one._fields) for one in tuples},
        "report": {
            level: {name: type(value).__name__ for name, value in entry.items()}
            for level, entry in levels.items()
        },
        "columns": columns,
    }


def describe():
    settings = bpy.context.scene.conecast
    operators = {name: getattr(stage.ops, name).get_rna_type() for name in dir(stage.ops)}
    return {
        "calls": _calls(),
        "operators": {name: _properties(about) for name, about in operators.items()},
        "settings": _properties(settings.bl_rna),
        "picker": _properties(settings.source.bl_rna),
        "session": _properties(bpy.context.window_manager.conecast.bl_rna),
        "flags": _flags(),
        **_results(),
    }
