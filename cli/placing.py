"""The command `place`, which then goes on as `lit` does."""

from argparse import Namespace

import bpy
from bpy.types import Object

from ..core.numerics.types import Vector
from ..scene import Options
from ..scene.choosing.choice import named
from ..scene.common.guard import Job
from ..scene.common.notices import Notice
from ..scene.reports.report import Entry, Verdict
from ..scene.studies.copies import aim_sources, place_copies, placement_text
from ..scene.studies.placing import Goal, options_for


def place(
    arguments: Namespace,
    targets: list[Object],
    options: Options,
    origin: Vector,
    notices: list[Notice],
) -> Job[tuple[Entry, list[Verdict]]]:
    """This changes the scene, and sets the sources and objects of the arguments to match."""
    model, *_ = given = [named(name) for name in arguments.source]
    mount = None if arguments.aim_only else named(arguments.mount)
    options = options_for(model, mount, targets, options, notices)
    arguments.min_density, arguments.include_hidden = options.min_density, options.include_hidden
    if mount:
        goal = Goal(arguments.count or 1, arguments.share, arguments.min_sources)
        job = place_copies(
            model, mount, arguments.selected_faces, targets, arguments.keep, options, goal
        )
    else:
        job = aim_sources(model, given, targets, arguments.keep, options, arguments.min_sources)
    found, targets, kept, new = yield from job
    bpy.context.view_layer.update()
    notices += found.notices
    arguments.source = [item.name for item in kept + new] or arguments.source
    arguments.object = [item.name for item in targets]
    sources = [
        {
            "name": item.name,
            "position": (item.matrix_world.translation[:] + origin).tolist(),
            "direction": (-item.matrix_world.col[2].xyz.normalized())[:],
            "adds": step,
        }
        for item, step in zip(new, found.steps, strict=True)
    ]
    text = placement_text(found, arguments.aim_only, arguments.min_sources, options.min_density)
    verdict = Verdict(found.is_reached, f"{text}, where {arguments.share:.1%} is required")
    entry = {"before": found.before, "after": found.after, "sources": sources}
    entry["out_of_reach"] = (found.out_of_reach.T + origin).tolist()
    return entry, [verdict] * bool(arguments.share)
