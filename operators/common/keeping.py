"""Results that stay in the file: what was asked for each, and whether it still holds."""

import json
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, ClassVar, NamedTuple, TypeAlias

import bpy
from bpy.types import Context, Object

from ...scene import Options
from ...scene.changes.fingerprint import (
    Fingerprint,
    fingerprint,
    fingerprint_of,
    fingerprint_of_hidden,
    fingerprint_of_planes,
)
from ...scene.changes.motion import fingerprint_of_motion
from ...scene.choosing.choice import picked_probes, picked_sources
from ...scene.common.errors import ConecastError
from ...scene.common.guard import Job
from ...scene.common.notices import Notice
from ...scene.cycles.baking import LATE
from ...scene.read.contents import Contents, digest_of
from ...scene.read.layout import Layout
from ...scene.read.targets import meshes_among
from ...scene.rules.planes import is_plane
from ...scene.rules.visibility import is_display
from ...scene.write import attributes
from ...scene.write.coverage_map import find_map
from .options import applies, lighting_options
from .references import object_of, objects_of, refer
from .results import stored
from .stepping import Stepping

FIGURES, MAP, COLORS, HOURS, PROBES, FAN = "figures", "map", "colors", "hours", "probes", "fan"
# A scene has one of each of these. The others are on each object.
_SINGLE = {MAP, PROBES, FAN}
# Changing one of these chooses what the next press does, and leaves a result as true as it was.
_NOT_OF_RESULTS = {"source", "targets", "select", "fan_points"}

# It changes the file, and gives the summary.
Write: TypeAlias = Callable[[], str]


class Question(NamedTuple):
    objects: list[Object]
    # The lights, cameras or probes. None stands for all lights.
    sources: list[Object] | None
    # The operator's options.
    settings: SimpleNamespace
    notices: list[Notice]

    @property
    def options(self) -> Options:
        return lighting_options(self.settings)


def settings_of(operator: Any) -> SimpleNamespace:
    names = (about.identifier for about in operator.properties.bl_rna.properties)
    values = {name: getattr(operator, name) for name in names if name != "rna_type"}
    return SimpleNamespace(**{name: Contents().of(value) for name, value in values.items()})


def question_of(operator: Any) -> Question:
    """For one that has targets."""
    notices: list[Notice] = []
    objects, sources, _ = operator.asked(notices)
    return Question(objects, sources, settings_of(operator), notices)


class Keeping(Stepping):
    """Its result is marked when it goes out of date, and Refresh asks its question again."""

    by_name: ClassVar[dict[str, type["Keeping"]]] = {}
    # The summary in the sidebar that it writes.
    panel = "summary"

    def __init_subclass__(cls) -> None:
        if name := vars(cls).get("bl_idname"):
            Keeping.by_name[name] = cls

    @staticmethod
    def work(question: Question) -> Job[Write]:
        """It changes nothing, so that several results can be renewed together or not at all."""
        raise NotImplementedError

    @staticmethod
    def keeps(settings: SimpleNamespace) -> set[str]:
        raise NotImplementedError

    def question(self) -> Question:
        return question_of(self)

    def job(self, context: Context) -> Job[None]:
        question = self.question()
        write = yield from self.work(question)
        keeps = self.keeps(question.settings)
        # The preview would cover what the user has just asked to see.
        if self.options.is_invoke and keeps & {MAP, COLORS} and PROBES not in keeps:
            context.window_manager.conecast.live = False
        self.say(write(), question.notices, self.panel)
        supersede(keeps, question.objects)
        stamp([(type(self).bl_idname, question)])


def forget(objects: list[Object]) -> None:
    """For Clear, which takes what is on these objects and all that the scene has one of."""
    supersede({FIGURES, COLORS, HOURS, *_SINGLE}, objects)


def supersede(keeps: set[str], objects: list[Object]) -> None:
    records, taken = stored().kept, set(objects)
    for number, kept in reversed(list(enumerate(records))):
        parts = set(kept.parts.split())
        if parts <= keeps and not parts & _SINGLE:
            _fill(kept.objects, [item for item in objects_of(kept.objects) if item not in taken])
        # The colours of an earlier probe stay its own until they are painted over.
        is_replaced = parts & keeps & _SINGLE and (parts <= keeps or not kept.objects)
        if is_replaced or not (parts & _SINGLE or kept.objects):
            records.remove(number)


def _fill(references: Any, objects: list[Object]) -> None:
    references.clear()
    for item in objects:
        refer(references.add(), item)


def _sidebar(names: Any) -> dict[str, Any]:
    settings = bpy.context.scene.conecast
    wanted = (name for name in names if name not in _NOT_OF_RESULTS and hasattr(settings, name))
    return {name: getattr(settings, name) for name in wanted}


def _scene_now() -> Fingerprint:
    return fingerprint(Layout(bpy.context.evaluated_depsgraph_get()))


def _of_scene(kept: Any, scene: Fingerprint) -> str:
    """A sun study needs no light."""
    return f"{scene.matter if 'latitude' in json.loads(kept.settings) else scene.whole:x}"


def _is_cube(item: Object) -> bool:
    return bool(item.type == "EMPTY" and item.empty_display_type == "CUBE")


def _own_fingerprint(kept: Any) -> str:
    """Of what only some results depend on."""
    scene, parts, settings = bpy.context.scene, set(kept.parts.split()), json.loads(kept.settings)
    objects, more = objects_of(kept.sources), list[Any]()
    if parts & {PROBES, FAN}:
        objects += [item for item in scene.objects if item.type == "CAMERA" or _is_cube(item)]
        more += [scene.conecast.volumes, scene.conecast.source.collection]
        more.append(scene.conecast.source.object)
    if settings.get("targets") == "COLLECTION":
        more.append(scene.conecast.target_collection)
    if settings.get("include_hidden"):
        more.append(fingerprint_of_hidden(Layout(bpy.context.evaluated_depsgraph_get())))
    is_chosen = settings.get("targets", "SELECTED") == "SELECTED"
    if planes := list(filter(is_plane, objects_of(kept.objects) if is_chosen else scene.objects)):
        more.append(fingerprint_of_planes(Layout(bpy.context.evaluated_depsgraph_get()), planes))
    animation = fingerprint_of_motion() if "frames" in settings else 0
    return f"{digest_of(fingerprint_of(objects), Contents().of(more), animation):x}"


def stamp(answered: list[tuple[str, Question]]) -> None:
    """Record questions that have just been answered, each with the operator that did."""
    scene = _scene_now()
    for name, question in answered:
        kept, settings = stored().kept.add(), vars(question.settings)
        kept.name, kept.settings, kept.sidebar = (
            name,
            *map(json.dumps, (settings, _sidebar(settings))),
        )
        kept.parts = " ".join(sorted(Keeping.by_name[name].keeps(question.settings)))
        _fill(kept.objects, question.objects)
        _fill(kept.sources, question.sources or [])
        kept.was_picked = bool(picked_now(kept))
        # An answer that came after the scene had changed matches no scene.
        kept.scene = _of_scene(kept, scene) * (LATE not in question.notices)
        kept.own = _own_fingerprint(kept)


def changed_settings(kept: Any) -> dict[str, Any]:
    """What the user has since changed in the sidebar."""
    then = json.loads(kept.sidebar or "{}")
    changed = {name: value for name, value in _sidebar(then).items() if value != then[name]}
    now = SimpleNamespace(**json.loads(kept.settings) | changed)
    return {name: value for name, value in changed.items() if applies(name, now)}


def picked_now(kept: Any) -> list[Object] | None:
    """The sources or probes that the sidebar holds, unless the question named its own."""
    if json.loads(kept.settings).get("source", True):
        return None
    try:
        return picked_probes() if {PROBES, FAN} & set(kept.parts.split()) else picked_sources()
    except ConecastError:
        return None


def has_other_sources(kept: Any) -> bool:
    picked = picked_now(kept)
    return set(picked) != set(objects_of(kept.sources)) if picked else bool(kept.was_picked)


def hand_over(copies: dict[Object, Object]) -> None:
    """From objects to the copies that have taken their place."""
    for reference in (one for kept in stored().kept for one in kept.objects):
        if (item := object_of(reference)) in copies:
            refer(reference, copies[item])


def is_there(kept: Any) -> bool:
    """The user may have deleted the map."""
    return bool(kept.parts != MAP or find_map())


def unrecorded_parts() -> set[str]:
    """Of which it is not known what was asked: from formats 1 and 2, or on a duplicate."""
    results, objects = stored(), meshes_among(bpy.context.scene.objects)
    shown = {
        FIGURES: [row for row in results.measures if row.kind == "SURFACE"],
        MAP: find_map(),
        PROBES: results.events,
    }
    recorded = {part for kept in results.kept for part in kept.parts.split()}
    found = {part for part, is_shown in shown.items() if is_shown} - recorded
    for part, name in ((COLORS, attributes.COLOR), (HOURS, attributes.HOURS)):
        marked = {
            item.data for item in objects if name in item.data.attributes and not is_display(item)
        }
        for kept in (one for one in results.kept if marked and part in one.parts):
            marked -= {item.data for item in objects_of(kept.objects)}
        found.update(
            [part] * any(attributes.has_ours(mesh, name) and not mesh.library for mesh in marked)
        )
    return found


def stale_parts(spared: Callable[[Any], bool] = lambda _: False) -> set[str]:
    """Records that are `spared` are taken to match the scene."""
    if not (records := list(filter(is_there, stored().kept))):
        return unrecorded_parts()
    scene = _scene_now()

    def matches(kept: Any) -> bool:
        return bool(kept.scene == _of_scene(kept, scene) and kept.own == _own_fingerprint(kept))

    return unrecorded_parts().union(
        *(
            kept.parts.split()
            for kept in records
            if changed_settings(kept)
            or has_other_sources(kept)
            or not (spared(kept) or matches(kept))
        )
    )
