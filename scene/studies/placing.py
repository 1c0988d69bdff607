"""Find where copies of a source cover the targets best, or how to aim those that there are."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ...core.lighting.coverage import lit_areas
from ...core.lighting.light import Options
from ...core.lighting.regions import Overlay
from ...core.numerics.arrays import (
    join_columns,
    pick,
    triangle_area,
    unit,
    where,
)
from ...core.numerics.types import Corners, Vectors
from ...core.placing.poses import (
    Samples,
    along_edges,
    both_sides,
    spread_over,
)
from ...core.placing.search import Search
from ..common.errors import ConecastError, Words, counted, quoted
from ..common.guard import Job, part_of
from ..common.notices import Kind, Notice
from ..common.units import unit_scale
from ..common.watch import Watch
from ..queries.query import Query, ask
from ..read.hidden import layout_for
from ..read.layout import Item
from ..read.snapshot import Scope, Snapshot
from ..read.sources import source_kind, words_for
from ..rules.visibility import visible_objects
from ..write.selection import shown_triangles
from .posing import Stage, item_of, matrices_of, model_of, unturned

# The custom property that marks a copy.
PLACED = "conecast_placed"
_ON_THE_MOUNT, _MOST = 20_000, 200
# In metres: how far a source keeps from its mount and that mount's edges.
_CLEARANCE = 0.03
# Where a share cannot be reached, this share of what can be is enough.
_ENOUGH = 0.98


@dataclass(frozen=True)
class Goal:
    count: int = 1
    # If above zero, it takes the place of the count.
    share: float = 0.0
    min_sources: int = 1


class Placement(NamedTuple):
    # Each at its new place. None if aiming would not help.
    items: list[Item]
    # Shares of the targets' area: at first, and after each of the items.
    before: float
    steps: list[float]
    after: float
    # The points that no place on the mount has a line to, if that keeps the goal out of reach.
    out_of_reach: Vectors
    is_reached: bool
    words: Words
    notices: list[Notice]


def kept_sources(model: Object, keep: str) -> list[Object]:
    """The visible ones of its type."""
    found = [
        i for i in visible_objects() if i.type == model.type and source_kind(i) not in (None, "SUN")
    ]
    found = [item for item in found if not (item.type == "LIGHT" and item.hide_render)]
    return [i for i in found if keep == "ALL" or (keep == "OTHERS" and (i != model or PLACED in i))]


def mount_faces(mount: Object, only_selected: bool) -> Corners:
    """It may be hidden, as a ceiling often is."""
    if mount.type != "MESH":
        raise ConecastError(f'"{mount.name}" is no mesh to mount on. Choose a ceiling or a wall')
    layout = layout_for(Options(include_hidden=not mount.visible_get()))
    if only_selected and layout.is_visible(mount):
        return shown_triangles([mount], True)[mount]
    if only_selected or not any(group.owner == mount for group in layout.groups):
        raise ConecastError(f'"{mount.name}" is hidden. Unhide it')
    world = Snapshot(layout, [mount], []).world
    return world.triangles_of(world.asked_ids())


class _Question(NamedTuple):
    targets: list[Object]
    kept: list[Object]
    options: Options
    least: int

    def asked(self, items: list[Item]) -> Job[Query]:
        return ask(
            self.targets,
            [*self.kept, *items],
            self.options,
            lambda query: query,
            Scope.OBJECTS,
            may_be_off=True,
        )

    def shares(self, items: list[Item]) -> Job[tuple[list[float], list[Notice]]]:
        """The exact cover without the items, and with each further one."""
        query = yield from self.asked(items)
        world, regions = query.snapshot.world, query.lighting.regions
        first = len(regions) - len(items)
        overlay, shares = Overlay.of(world, regions[:first], self.least), []
        for own in (None, *regions[first:]):
            overlay = overlay.with_light(own) if own else overlay
            found = lit_areas(world, overlay)
            shares.append(
                min(
                    float(found.areas[found.counts >= self.least].sum() / world.slot_areas.sum()), 1
                )
            )
        return shares, query.notices()


def _plain(options: Options, notices: list[Notice]) -> Options:
    if options.min_lux or options.min_share or options.method != "GEOMETRY":
        text = "Placing goes by what is reached at all, not by Min Lux, Min Share or Cycles"
        notices.append(Notice(Kind.LEFT_OUT, text))
    return replace(options, min_lux=0, min_share=0, method="GEOMETRY")


def _place(model: Object, mount: Corners, question: _Question, goal: Goal) -> Job[Placement]:
    source, metre = unturned(model, question.options), 1 / unit_scale()
    clearance = _CLEARANCE * metre + source.emitter.size / 2 * (source.kind != "AREA")
    # A camera's near clip must not carry it through the wall beside it.
    near = min(model.data.clip_start, clearance / 3) if source.kind == "CAMERA" else None
    places = both_sides(
        join_columns(
            [
                along_edges(mount, _ON_THE_MOUNT // 2, clearance),
                spread_over(mount, _ON_THE_MOUNT // 2),
            ]
        ),
        clearance,
    )
    stage = Stage(
        (yield from part_of(question.asked([]), 0, 50)), source, places.points, question.least
    )
    models = [model_of(source, stage.size, question.options.min_density)]
    search = Search(
        stage.reaching([source]), models, places._replace(points=stage.inward(places.points)), True
    )
    yield from part_of(search.survey(), 0.05, 2.5)
    reachable = float(search.reachable.mean())
    wanted = goal.share if goal.share <= reachable else _ENOUGH * reachable
    count = (
        (yield from part_of(search.fewest_for(wanted, _MOST), 8, 20)) if goal.share else goal.count
    )
    tried: dict[int, tuple[list[Item], list[float], list[Notice]]] = {}
    while count not in tried:
        start, span = 1 - 0.55 * 0.5 ** len(tried), 0.25 * 0.5 ** len(tried) if goal.share else 0.5
        poses = yield from part_of(search.best(count), start / span, 1 / span)
        matrices = matrices_of(stage, poses, [source] * poses.angles.shape[1])
        items = [
            item_of(model, f"{model.name} {k}", one)._replace(clip_start=near)
            for k, one in enumerate(matrices, 1)
        ]
        shares, notices = yield from part_of(question.shares(items), 100 * (start + span), 100)
        tried[count] = items, shares, notices
        if goal.share:
            is_enough = shares[-1] >= wanted * (1 - 1e-7)
            is_stuck = count >= _MOST or (
                count - 1 in tried and shares[-1] < tried[count - 1][1][-1] + 1e-3
            )
            count += -(count > 0) if is_enough else not is_stuck
    if goal.share:
        enough = [k for k, one in tried.items() if one[1][-1] >= wanted * (1 - 1e-7)]
        count = min(enough) if enough else max(tried, key=lambda k: (round(tried[k][1][-1], 3), -k))
    items, shares, notices = tried[count]
    is_reached, words = shares[-1] >= goal.share * (1 - 1e-7), words_for([source.kind])
    blind = stage.outward(pick(search.sparse.points, where(~search.reachable & (not is_reached))))
    if not is_reached:
        text = f"{goal.share:.1%} was not reached. All of the mount reaches about {reachable:.0%}"
        notices.insert(
            0, Notice(Kind.CAUSE, text + '. "Out of Reach" marks the rest' * bool(blind.size))
        )
    elif shares[-1] <= shares[0] and not goal.share:
        text = "No place on the mount adds anything. Check the mount, Range and Min Density"
        notices.insert(0, Notice(Kind.CAUSE, text))
    if len(items) < count:
        notices.append(
            Notice(Kind.CAUSE, f"The mount has room for only {counted(len(items), words.source)}")
        )
    if question.kept:
        names = quoted(item.name for item in question.kept)
        notices.append(
            Notice(
                Kind.ADVICE, f"Counted towards the cover: {names}. Set Keep to None to start afresh"
            )
        )
    return Placement(
        items, shares[0], np.diff(shares).tolist(), shares[-1], blind, is_reached, words, notices
    )


def find_places(
    model: Object,
    mount: Corners,
    targets: list[Object],
    kept: list[Object],
    options: Options,
    goal: Goal,
) -> Job[Placement]:
    if not (mount := mount[..., triangle_area(mount) > 0]).size:
        raise ConecastError(
            "The mount has no face to go on. Select some of its faces, or choose another"
        )
    question = _Question(
        targets, kept, _plain(options, notices := list[Notice]()), goal.min_sources
    )
    found = yield from Watch([model, *targets], is_strict=True).over(
        _place(model, mount, question, goal)
    )
    return found._replace(notices=_telling(found.notices + notices))


def _telling(notices: list[Notice]) -> list[Notice]:
    return [notice for notice in notices if notice.kind != Kind.ROUGH]


def _aim(models: list[Object], question: _Question) -> Job[Placement]:
    sources = [unturned(model, question.options) for model in models]
    now = [item_of(model, model.name, np.array(model.matrix_world, np.float64)) for model in models]
    before, _ = yield from part_of(question.shares(now), 0, 20)
    points, aheads = np.array([(one.matrix[:3, 3], -one.matrix[:3, 2]) for one in now]).transpose(
        1, 2, 0
    )
    stage = Stage(
        (yield from part_of(question.asked([]), 1, 20)), sources[0], points, question.least
    )
    places = Samples(stage.inward(points), unit(aheads), np.zeros(len(models), np.intp))
    kinds = [model_of(one, stage.size, question.options.min_density) for one in sources]
    search = Search(stage.reaching(sources)._replace(apart=0), kinds, places, False)
    yield from part_of(search.survey(), 0.4, 4)
    matrices = matrices_of(stage, (yield from part_of(search.best(len(models)), 0.7, 2)), sources)
    items = [
        item_of(model, model.name, matrix)
        if kind.is_aimed
        else item_of(model, model.name, own.matrix)
        for model, matrix, kind, own in zip(models, matrices, kinds, now, strict=True)
    ]
    shares, notices = yield from part_of(question.shares(items), 9, 10)
    if shares[-1] <= before[-1]:
        items, shares = [], before
    words = words_for(one.kind for one in sources)
    return Placement(
        items,
        before[-1],
        np.diff(shares).tolist(),
        shares[-1],
        np.empty((3, 0)),
        True,
        words,
        notices,
    )


def find_aims(
    models: list[Object], targets: list[Object], kept: list[Object], options: Options, least: int
) -> Job[Placement]:
    question = _Question(targets, kept, _plain(options, notices := list[Notice]()), least)
    found = yield from Watch([*models, *targets], is_strict=True).over(_aim(models, question))
    return found._replace(notices=_telling(found.notices + notices))
