"""The two commands, over scene/."""

import math
import sys
from argparse import Namespace
from pathlib import Path

import bpy

from ..core.numerics.types import Array
from ..scene import Options
from ..scene.common.errors import ConecastError, quoted
from ..scene.common.palette import frames_scale, hit_scale, lit_scale
from ..scene.queries.frames import FrameTally, each_frame, go_to, parse_frames, restoring_frame
from ..scene.queries.measuring import measure
from ..scene.queries.probing import faces_to_mark, probe
from ..scene.queries.query import Query
from ..scene.read.choice import named, visible_arrows
from ..scene.read.rays import Ray
from ..scene.read.targets import visible_meshes, writable
from ..scene.reports.files import check_output, replacing, write_report
from ..scene.reports.report import FORMATS, Entry, as_json, lit_entry, probe_entry
from ..scene.write import colors
from ..scene.write.attributes import COLOR, check_names_free
from ..scene.write.figures import MEASURE_ATTRIBUTES, write_measurement
from ..scene.write.new_objects import add_spot
from ..scene.write.selection import select_faces
from .loading import load
from .streams import held_back, say, show_progress


def _lit(arguments: Namespace, frames: list[int], notices: list[str]) -> list[Entry]:
    objects = [named(name) for name in arguments.object] or visible_meshes()
    if not objects:
        raise ConecastError(f'"{arguments.file}" holds no visible mesh')
    sources = [named(name) for name in arguments.source]
    if arguments.spot:
        size = math.radians(arguments.spot_size)
        sources.append(add_spot("Spot", arguments.spot, arguments.aim, size, arguments.power))
        sources[-1].data.spot_blend = arguments.blend
    options = Options(
        arguments.shadows, arguments.front_only, arguments.resolution, arguments.range
    )
    kept = writable(objects, notices) if arguments.save else []
    check_names_free(kept, [COLOR, *MEASURE_ATTRIBUTES])
    tally, entries = FrameTally(kept, arguments.coverage) if kept else None, list[Entry]()

    def visit(frame: int, query: Query) -> None:
        entries.append(lit_entry(frame, query, arguments.coverage, arguments.face_indices))

    for done in each_frame(objects, sources or None, options, frames, visit, tally):
        show_progress(done, len(frames))
    if tally:
        select_faces(tally.faces(every=False))
        if len(frames) > 1:
            colors.color_faces(tally.percentages(), frames_scale())
        else:
            go_to(frames[0])
            colors.color_faces(tally.faces(every=False), lit_scale(arguments.coverage))
            write_measurement(measure(kept, sources or None, options).objects)
    return entries


def _probe(arguments: Namespace, frames: list[int], notices: list[str]) -> list[Entry]:
    probes = [named(name) for name in arguments.source]
    probes += [Ray(f"Ray {k}", ray[:3], ray[3:]) for k, ray in enumerate(arguments.ray, 1)]
    if not (probes := probes or visible_arrows()):
        raise ConecastError(f'"{arguments.file}" holds no arrow empty. Give --ray or --source')
    volumes = bpy.data.collections.get(arguments.volumes or "")
    if arguments.volumes and volumes is None:
        known = quoted(bpy.data.collections.keys()) or "none"
        raise ConecastError(f'There is no collection "{arguments.volumes}". The file has {known}')
    only = [named(name) for name in arguments.object] or None
    entries, marked = [], dict[bpy.types.Object, Array]()
    with restoring_frame():
        for done, frame in enumerate(frames, 1):
            go_to(frame)
            probing = probe(probes, arguments.all_hits, None, volumes, arguments.range, only)
            entries.append(probe_entry(frame, probing))
            for item, faces in faces_to_mark(probing, notices).items() if arguments.save else ():
                marked[item] = marked.get(item, False) | faces
            show_progress(done, len(frames))
    if marked:
        colors.color_faces(marked, hit_scale())
        select_faces(marked)
    return entries


def _save(path: Path, chatter: list[str]) -> None:
    with held_back(chatter):
        try:
            bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True, check_existing=False)
        except RuntimeError as error:
            raise ConecastError(f"Cannot save the copy: {str(error).strip()}") from error


def _shortfall(entries: list[Entry], least: float | None) -> str:
    shares = [
        (item["coverage"], entry["frame"], item["name"])
        for entry in entries
        for item in entry.get("objects", ())
    ]
    if least is None or min(shares)[0] >= least:
        return ""
    share, frame, name = min(shares)
    return f'"{name}" is {share:.2%} lit on frame {frame}, below the minimum of {least:.2%}'


def run(arguments: Namespace) -> tuple[str, str]:
    """The JSON report, and the reason if --min-coverage is not met."""
    for path, endings in ((arguments.output, FORMATS), (arguments.save, [".blend"])):
        if path:
            check_output(path, endings)
            if path.exists() and arguments.file.exists() and path.samefile(arguments.file):
                raise ConecastError(
                    f'"{path}" is the input, which is never changed. Give a new name'
                )
    frames = parse_frames(arguments.frames) if arguments.frames is not None else []
    chatter: list[str] = []
    notices = load(arguments.file, chatter)
    command = _lit if arguments.command == "lit" else _probe
    entries = command(arguments, frames or [bpy.context.scene.frame_current], notices)
    for entry in entries:
        entry["warnings"] = list(dict.fromkeys(notices + entry["warnings"]))
    for notice in dict.fromkeys(notice for entry in entries for notice in entry["warnings"]):
        say(f"warning: {notice}")
    if arguments.save:
        with replacing(arguments.save) as partial:
            _save(partial, chatter)
    if arguments.output:
        write_report(arguments.output, entries)
    sys.stderr.write("".join(chatter))
    return as_json(entries), _shortfall(entries, getattr(arguments, "min_coverage", None))
