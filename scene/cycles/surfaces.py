"""Take the light all over the targets of a snapshot."""

from typing import NamedTuple

import numpy as np

from ...core.lighting.light import Light, Options
from ...core.metering.grid import Metering
from ...core.metering.readings import Readings
from ...core.numerics.arrays import pick, position_keys
from ...core.numerics.types import Mask, Values
from ..common.guard import Job, part_of
from ..common.notices import Kind, Notice
from ..common.watch import Watch, stopped
from ..read.layout import current_layout
from ..read.snapshot import Scope, Snapshot
from ..read.sources import Source
from .baking import LATE, Baker, Spots
from .grids import GridLight, Grids, bake_grids
from .renderer import Renderer


class Baked(NamedTuple):
    metering: Metering
    # As the eye weighs the light, and as it is.
    luminous: Readings
    readings: Readings
    # (lights, points): where each one's direct light arrives; None unless that was asked for.
    reached: Mask | None
    # For each point: 1 if its front has more light, -1 if its back has, and else 0.
    sides: Values
    # Whether the scene changed while Cycles worked.
    is_late: bool
    # Empty unless figures of whole objects were asked for.
    grids: GridLight


def _is_unchanged(before: Snapshot) -> bool:
    now = Snapshot(current_layout(), list(before.targets), [], before.scope).world
    boxes = [np.sort(position_keys(one.corners.reshape(24, -1))) for one in (before.as_read, now)]
    areas = before.as_read.slot_areas
    return (
        np.array_equal(boxes[0], boxes[1])
        and len(areas) == now.slot_count
        and np.allclose(areas, now.slot_areas, atol=0)
    )


def bake_surfaces(
    renderer: Renderer,
    snapshot: Snapshot,
    sources: list[Source],
    lights: list[Light],
    options: Options,
    by_light: bool,
    notices: list[Notice],
    grids: Grids,
) -> Job[Baked]:
    """The user may go on working, so the snapshot's layout is not to be used afterwards."""
    metering = Metering(
        snapshot.world, lights, snapshot.slot_targets, snapshot.group_of, options.resolution
    )
    sides, group_of = 1 if options.front_only else 2, pick(snapshot.group_of, metering.placements)
    spots = Spots(
        metering.points,
        sides,
        metering.offset,
        snapshot.groups,
        group_of,
        pick(snapshot.world.one_sided, metering.placements),
    )
    baker = Baker(renderer, snapshot.layout, sources, options, spots, notices)
    # Only the figures of whole objects have extremes.
    with_extremes, threshold = snapshot.scope == Scope.ALL_FACES, options.min_lux / options.efficacy

    on_grids: GridLight = {}
    has_grids = bool(grids) and with_extremes
    parts = 1 + by_light + has_grids

    def work() -> Job[tuple[tuple[Readings, Readings], Mask | None]]:
        job = baker.readings(metering.survey, with_extremes, threshold)
        readings = yield from part_of(job, 0, parts)
        if has_grids:
            on_grids.update(
                (yield from part_of(bake_grids(baker, snapshot, grids, metering.offset), 1, parts))
            )
        return readings, (
            yield from part_of(baker.reached_by_each(), parts - 1, parts)
        ) if by_light else None

    watch = Watch(snapshot.targets)
    (luminous, readings), reached = yield from watch.over(work())
    if watch.changed and not _is_unchanged(snapshot):
        raise stopped("a target was moved, edited or hidden")
    notices += [LATE] * watch.changed
    if metering.is_thinned:
        notices.append(
            Notice(Kind.ROUGH, "Small faces or objects share few points. Raise Resolution for more")
        )
    if by_light and options.indirect:
        notices.append(
            Notice(
                Kind.ADVICE, "Light Count goes by the direct light of lamps, without sky or bounces"
            )
        )
    channels = readings.channels
    signs = np.resize([1, -1][:sides], len(channels))
    return Baked(
        metering, luminous, readings, reached, np.sign(signs @ channels), watch.changed, on_grids
    )
