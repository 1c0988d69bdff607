"""Find where copies of a source cover the targets best, or how to aim those that there are."""

import itertools
from dataclasses import dataclass, replace
from typing import NamedTuple

import bpy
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
from ...core.planes.patches import mesh_of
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
from ..rules.planes import is_plane, plane_settings
from ..rules.visibility import visible_objects
from ..write.selection import shown_triangles
from .posing import Stage, item_of, matrices_of, model_of, unturned

# The custom property that marks a copy.
PLACED = "conecast_placed"
_ON_THE_MOUNT, _MOST = 8000, 200
# In metres: how far a source keeps from its mount and that mount's edges.
_CLEARANCE = 0.03
# Where a share cannot be reached, sources are added while each adds this much.
_WORTH_ADDING = 0.02
# An allowance for single precision, in which Blender keeps the share.
_NEARLY = 1 - 1e-7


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
    """The visible ones of its type. An orthographic camera is for drawings, and is left out."""
    found = [
        i for i in visible_objects() if i.type == model.type and source_kind(i) not in (None, "SUN")
    ]
    found = [item for item in found if not (item.type == "LIGHT" and item.hide_render)]
    found = [item for item in found if item.type != "CAMERA" or item.data.type != "ORTHO"]
    return [i for i in found if keep == "ALL" or (keep == "OTHERS" and (i != model or PLACED in i))]


def mount_faces(mount: Object, only_selected: bool) -> Corners:
    """It may be hidden, as a ceiling often is."""
    if mount.type != "MESH" or is_plane(mount):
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


def options_for(
    model: Object,
    mount: Object | None,
    targets: list[Object],
    options: Options,
    notices: list[Notice],
) -> Options:
    """Those that placing goes by."""
    if options.min_lux or options.min_share or options.method != "GEOMETRY":
        text = "Placing goes by what is reached at all, not by Min Lux, Min Share or Cycles"
        notices.append(Notice(Kind.LEFT_OUT, text))
    options = replace(options, min_lux=0, min_share=0, method="GEOMETRY")
    asked = (plane_settings(item) for item in targets if is_plane(item))
    density = max((one.threshold * (one.quantity == "DENSITY") for one in asked), default=0)
    if model.type == "CAMERA" and density and not options.min_density:
        notices.append(
            Notice(Kind.ADVICE, f"It went by the {density:,g} px/m that the plane asks for")
        )
        options = replace(options, min_density=density)
    if mount and not mount.visible_get() and not options.include_hidden:
        text = f'"{mount.name}" is hidden, so all that is hidden counted. Turn on Include Hidden'
        notices.append(Notice(Kind.ADVICE, text, "include_hidden"))
        options = replace(options, include_hidden=True)
    return options


class _Trial(NamedTuple):
    items: list[Item]
    # The exact cover without them, and with each further one.
    shares: list[float]
    notices: list[Notice]

    def up_to(self, share: float) -> "_Trial":
        count = int((np.array(self.shares) >= share).argmax())
        return _Trial(self.items[:count], self.shares[: count + 1], self.notices)


class _Placer:
    def __init__(self, model: Object, mount: Corners, question: _Question, kept: Query) -> None:
        self._model, self._question = model, question
        self.source = source = unturned(model, question.options)
        # An area light is flat against its mount, but needs room along it.
        room = _CLEARANCE / unit_scale() + source.emitter.size / 2
        clearance = _CLEARANCE / unit_scale() if source.kind == "AREA" else room
        # A camera's near clip must not carry it through the wall beside it.
        self._near = min(model.data.clip_start, room / 3) if source.kind == "CAMERA" else None
        spread = (
            along_edges(mount, _ON_THE_MOUNT // 2, room),
            spread_over(mount, _ON_THE_MOUNT // 2),
        )
        places = both_sides(join_columns(list(spread)), clearance)
        self.stage = stage = Stage(kept, source, places.points, question.least)
        problem, places = (
            stage.reaching([source]),
            places._replace(points=stage.inward(places.points)),
        )
        places = problem.sight.kept_clear(places, mesh_of(stage.inward(mount)), room / stage.size)
        if not len(places.triangles):
            raise ConecastError(f'The mount has no room for "{model.name}". Choose a larger one')
        models = [model_of(source, stage.size, question.options.min_density)]
        self.search = Search(problem, models, places, True)

    def trial(self, count: int) -> Job[_Trial]:
        poses = yield from part_of(self.search.best(count), 0, 1.1)
        matrices = matrices_of(self.stage, poses, [self.source] * poses.angles.shape[1])
        names = (f"{self._model.name} {k}" for k in itertools.count(1))
        free = (name for name in names if name not in bpy.data.objects)
        items = [
            item_of(self._model, next(free), one)._replace(clip_start=self._near)
            for one in matrices
        ]
        return _Trial(items, *(yield from part_of(self._question.shares(items), 10, 11)))

    def fewest(self, share: float) -> Job[_Trial]:
        """For a share that is out of reach: as many as are worth adding."""
        least, is_hopeless = share * _NEARLY, share > self.search.reachable.mean()
        guess = self.search.fewest_for(share, _MOST, _WORTH_ADDING * is_hopeless)
        count, tried = (yield from part_of(guess, 0, 10)), dict[int, _Trial]()
        while count not in tried:
            parts = 2 ** (len(tried) + 1)
            tried[count] = yield from part_of(
                self.trial(count), parts - 2 + 0.2 * (not tried), parts
            )
            cover = tried[count].shares[-1]
            is_stuck = (
                count - 1 in tried and cover < tried[count - 1].shares[-1] + _WORTH_ADDING / 20
            )
            if cover >= least:
                count -= count > 0
            elif not (is_hopeless or is_stuck or count >= _MOST):
                count += 1
        if enough := [one.up_to(least) for one in tried.values() if one.shares[-1] >= least]:
            return min(enough, key=lambda one: (len(one.items), -one.shares[-1]))
        return tried[max(tried, key=lambda k: (round(tried[k].shares[-1], 3), -k))]


def _place(model: Object, mount: Corners, question: _Question, goal: Goal) -> Job[Placement]:
    placer = _Placer(model, mount, question, (yield from part_of(question.asked([]), 0, 50)))
    search, words = placer.search, words_for([placer.source.kind])
    yield from part_of(search.survey(), 0.05, 2.5)
    job = placer.fewest(goal.share) if goal.share else placer.trial(goal.count)
    items, shares, notices = yield from part_of(job, 0.75, 1.75)
    is_reached = shares[-1] >= goal.share * _NEARLY
    blind = pick(search.sparse.points, where(~search.reachable & (not is_reached)))
    if not (shares[-1] or goal.share):
        raise ConecastError(
            "No place on the mount covers any of the targets. Check the mount, Range and Min "
            "Density, and that Count is at least Min Sources"
        )
    if not is_reached:
        text = f"{goal.share:.1%} was not reached. "
        text += f"All of the mount reaches about {search.reachable.mean():.0%}"
        text += '. "Out of Reach" marks the rest' * bool(blind.size)
        notices.insert(0, Notice(Kind.CAUSE, text))
    elif len(items) < goal.count and not goal.share:
        text = f"The mount has room for only {counted(len(items), words.source)}"
        notices.append(Notice(Kind.CAUSE, text))
    covers = shares[0], np.diff(shares).tolist(), shares[-1]
    return Placement(items, *covers, placer.stage.outward(blind), is_reached, words, notices)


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
    question = _Question(targets, kept, options, goal.min_sources)
    found = yield from Watch([model, *targets], is_strict=True).over(
        _place(model, mount, question, goal)
    )
    return found._replace(notices=_telling(found.notices, kept))


def _telling(notices: list[Notice], kept: list[Object]) -> list[Notice]:
    notices = [notice for notice in notices if notice.kind != Kind.ROUGH]
    if kept:
        text = f"Counted towards the cover: {quoted(item.name for item in kept)}"
        # The one that renders the scene may be no part of the plan.
        is_doubtful = any(i == bpy.context.scene.camera and PLACED not in i for i in kept)
        kind = Kind.UNTRUE if is_doubtful else Kind.ADVICE
        notices.append(Notice(kind, f"{text}. Hide what must not count, or set Keep to None"))
    return notices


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
    question = _Question(targets, kept, options, least)
    found = yield from Watch([*models, *targets], is_strict=True).over(_aim(models, question))
    return found._replace(notices=_telling(found.notices, kept))
