"""The commands, over scene/."""

import math
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing
from dataclasses import fields
from pathlib import Path

import bpy
import numpy as np

from ..core.numerics.types import Array, Vector
from ..scene import Options
from ..scene.choosing.choice import named, visible_arrows
from ..scene.common.errors import CAMERAS, ConecastError, counted, quoted
from ..scene.common.guard import Job, complete, part_of
from ..scene.common.notices import Kind, Notice
from ..scene.common.palette import Style, hit_scale, lit_scale
from ..scene.common.timeline import played
from ..scene.common.units import area_text, length_text, light_text, unit_scale
from ..scene.cycles.renderer import Renderer
from ..scene.queries.frames import FrameTally, over_frames, parse_frames
from ..scene.queries.measuring import SurfaceFigures, levels_in, shown_doubts
from ..scene.queries.probing import cast_probes, faces_to_mark
from ..scene.read.rays import Ray
from ..scene.read.targets import chosen_meshes, visible_surfaces, writable_if_any
from ..scene.reports.files import ENDINGS, check_output, is_page, replacing, write_report
from ..scene.reports.report import Report, display_for, probe_entry
from ..scene.write import colors
from ..scene.write.attributes import TYPES, check_names_free
from ..scene.write.figures import color_tally, write_measurement
from ..scene.write.new_objects import add_spot
from ..scene.write.selection import select_faces
from .loading import load
from .placing import place
from .streams import Progress, held_back, say
from .sun import sun
from .values import Metres

_SUMMARY_ROWS = 10
# In Blender units.
_SPOT_WITHIN = 0.01


def _options(arguments: Namespace) -> Options:
    given = {
        about.name: getattr(arguments, about.name)
        for about in fields(Options)
        if about.name in arguments
    }
    reach = getattr(arguments, "range", 0.0)
    return Options(**given, max_distance=reach / (unit_scale() if isinstance(reach, Metres) else 1))


def _objects(arguments: Namespace) -> list[bpy.types.Object]:
    if not (objects := [named(name) for name in arguments.object] or visible_surfaces()):
        raise ConecastError(f'"{arguments.file}" holds no visible mesh')
    return objects


def _lit(arguments: Namespace, frames: list[int] | None, notices: list[Notice]) -> Job[Report]:
    objects = _objects(arguments)
    sources, options = [named(name) for name in arguments.source], _options(arguments)
    if arguments.spot:
        # The file's active collection may be hidden.
        layer = bpy.context.view_layer
        layer.active_layer_collection = layer.layer_collection
        size = math.radians(arguments.spot_size)
        sources.append(add_spot("Spot", arguments.spot, arguments.aim, size, arguments.power))
        sources[-1].data.spot_blend = arguments.blend
        if (gap := math.dist(sources[-1].location, arguments.spot)) > _SPOT_WITHIN:
            text = f"Blender cannot place a light this far out, so --spot is off by {gap:.2g}"
            notices.append(Notice(Kind.UNTRUE, f"{text}. Move the scene to the origin"))
    kept = writable_if_any(objects, notices) if arguments.save else []
    check_names_free(kept, TYPES)
    tally = FrameTally(kept, arguments.coverage, arguments.step_minutes) if kept else None
    is_of_lux = options.min_lux or options.method == "CYCLES"
    display = arguments.display or display_for(objects, "IRRADIANCE" if is_of_lux else "LIT")
    style = Style(
        display,
        arguments.coverage,
        arguments.unit,
        arguments.scale_max,
        arguments.contours,
        arguments.edition,
    )
    report = Report(
        options, style, arguments.min_coverage or 0, arguments.step_minutes, arguments.face_indices
    )
    yield from report.gather(objects, sources or None, frames, is_page(arguments.output), tally)
    if tally:
        select_faces(tally.faces(every=False))
        if tally.frames > 1:
            color_tally(tally, notices)
        elif report.latest:
            if frames:
                list(played(frames))
            colors.color_faces(tally.faces(every=False), lit_scale(arguments.coverage), notices)
            write_measurement({item: report.latest.objects[item] for item in kept})
    return report


def _place(arguments: Namespace, origin: Vector, notices: list[Notice]) -> Job[Report]:
    job = place(arguments, _objects(arguments), _options(arguments), origin, notices)
    placement = yield from part_of(job, 0, 1.1)
    report = yield from part_of(_lit(arguments, None, notices), 10, 11)
    report.placement, report.of_placement = placement
    return report


def _probe(arguments: Namespace, frames: list[int] | None, notices: list[Notice]) -> Job[Report]:
    probes = [named(name) for name in arguments.source]
    probes += [Ray(f"Ray {k}", ray[:3], ray[3:]) for k, ray in enumerate(arguments.ray, 1)]
    if not (probes := probes or visible_arrows()):
        raise ConecastError(f'"{arguments.file}" holds no arrow empty. Give --ray or --source')
    volumes = bpy.data.collections.get(arguments.volumes or "")
    if arguments.volumes and volumes is None:
        known = quoted(bpy.data.collections.keys()) or "none"
        raise ConecastError(f'There is no collection "{arguments.volumes}". The file has {known}')
    only = [named(name) for name in arguments.object] or None
    report, marked = Report(_options(arguments)), dict[bpy.types.Object, Array]()

    def work(frame: int) -> Job[None]:
        probing = yield from cast_probes(
            probes, arguments.all_hits, None, volumes, only, report.options, renderer
        )
        report.frames.append(probe_entry(frame, probing))
        hit = faces_to_mark(probing, notices, chosen_meshes()) if arguments.save else {}
        for item, faces in hit.items():
            marked[item] = marked.get(item, False) | faces

    with Renderer() as renderer:
        yield from over_frames(frames, work)
    if marked:
        colors.color_faces(marked, hit_scale(), notices)
        select_faces(marked)
    return report


def _into_scene(arguments: Namespace, origin: Vector) -> None:
    """Places are given in the file's coordinates."""
    if arguments.command == "probe":
        arguments.ray = [[*(ray[:3] - origin), *ray[3:]] for ray in arguments.ray]
    elif getattr(arguments, "spot", None):
        arguments.spot, arguments.aim = (
            (at - origin).tolist() for at in (arguments.spot, arguments.aim)
        )


def _out_of_scene(report: Report, origin: Vector) -> None:
    """The report and a saved copy are in them too."""
    if not origin.any():
        return
    for one in (one for entry in report.frames for one in entry.get("probes", ())):
        for holder, name in ((one, "origin"), *((event, "position") for event in one["events"])):
            if name in holder:
                holder[name] = (holder[name] + origin).tolist()
    for item in (item for entry in report.frames for item in entry.get("objects", ())):
        if "plane" in item:
            item["plane"]["points"] = (
                np.reshape(item["plane"]["points"], (-1, 3)) + origin
            ).tolist()
    for item in bpy.context.scene.objects:
        item.location = np.array(item.location) + origin * (not item.parent)


def _save(path: Path, chatter: list[str]) -> None:
    with held_back(chatter):
        try:
            bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True, check_existing=False)
        except RuntimeError as error:
            raise ConecastError(f"Cannot save the copy: {str(error).strip()}") from error


def _summary(report: Report) -> Iterator[str]:
    """Of the last frame, for someone at a terminal."""
    entry = report.frames[-1]
    yield f"Frame {entry['frame']}" + f", the last of {len(report.frames):,}" * (
        len(report.frames) > 1
    )
    for one in entry.get("probes", [])[:_SUMMARY_ROWS]:
        hits = (
            f"{e['name']} at {length_text(e['distance'])}"
            for e in one["events"]
            if e["kind"] == "SURFACE"
        )
        yield f"  {one['name']}: {next(hits, 'no hit')}"
    objects = sorted(entry.get("objects", []), key=lambda item: -item["area"])
    for item in objects[:_SUMMARY_ROWS]:
        if "hours_mean" in item:
            yield f"  {item['name'][:24]:24} mean {item['hours_mean']:5.2f} h"
            continue
        surface = SurfaceFigures(**item["surface"])
        doubts, unit = (
            shown_doubts(surface, SurfaceFigures(**item["uncertainty"])),
            report.style.unit,
        )
        mean = light_text(levels_in(unit, surface)[1], unit, levels_in(unit, doubts)[1])
        light = f", mean {mean}" * (report.words != CAMERAS)
        share = f"{item['counted']['coverage']:6.1%} of {area_text(item['area'])}"
        yield f"  {item['name'][:24]:24} {share} {report.words.lit}{light}"
    if len(objects) > _SUMMARY_ROWS:
        yield f"  and {counted(len(objects) - _SUMMARY_ROWS, 'smaller object')}"
    yield from (f"Pass: {one.text}" for one in report.verdicts() if one.passes)


def run(arguments: Namespace) -> tuple[str, str, str]:
    """The JSON report, a summary for a terminal, and the reason if a minimum is not met."""
    for path, endings in ((arguments.output, ENDINGS), (arguments.save, [".blend"])):
        if path:
            check_output(path, endings)
            if path.exists() and arguments.file.exists() and path.samefile(arguments.file):
                raise ConecastError(
                    f'"{path}" is the input, which is never changed. Give a new name'
                )
    listed = getattr(arguments, "frames", None)
    frames = None if listed is None else parse_frames(listed)
    chatter: list[str] = []
    notices, origin = load(arguments.file, chatter, arguments.encoding, arguments.up)
    _into_scene(arguments, origin)
    if getattr(arguments, "indirect", False) and arguments.method != "CYCLES":
        notices.append(Notice(Kind.CAUSE, "Only Cycles has indirect light. Give --method CYCLES"))
    if arguments.command == "sun":
        job = sun(arguments, _objects(arguments), _options(arguments), notices)
    elif arguments.command == "place":
        job = _place(arguments, origin, notices)
    else:
        job = (_lit if arguments.command == "lit" else _probe)(arguments, frames, notices)
    with closing(Progress()) as bar:
        report = complete(job, bar)
    _out_of_scene(report, origin)
    report.title = arguments.file.name
    report.warn(notices)
    for notice in report.warnings:
        say(f"warning: {notice}")
    if arguments.save:
        with replacing(arguments.save) as partial:
            _save(partial, chatter)
    if arguments.output:
        write_report(arguments.output, report)
    sys.stderr.write("".join(chatter))
    failed = [f"Fail: {one.text}" for one in report.verdicts() if not one.passes]
    summary = "".join(f"{line}\n" for line in _summary(report)) if sys.stderr.isatty() else ""
    return report.as_json(), summary, ". ".join(failed)
