"""Renew all results that the file keeps."""

import json
from types import SimpleNamespace
from typing import Any

from bpy.types import Context

from ..scene.choosing.choice import chosen_probes, picked_sources
from ..scene.common.errors import ConecastError, quoted
from ..scene.common.guard import Job, part_of
from ..scene.common.notices import Kind, Notice
from ..scene.read.targets import chosen_targets
from ..scene.rules.visibility import visible_objects
from .common.keeping import (
    FAN,
    FIGURES,
    MAP,
    PROBES,
    Keeping,
    Question,
    changed_settings,
    has_other_sources,
    is_there,
    stamp,
    unrecorded_parts,
)
from .common.references import objects_of
from .common.results import stored
from .common.stepping import Stepping


def _again(kept: Any) -> Question | None:
    """The same question, with what has changed in the sidebar. None if its objects are gone."""
    settings = json.loads(kept.settings) | changed_settings(kept)
    # A refresh leaves the selection alone, and adds no object.
    settings |= {name: False for name in ("select", "fan_points") if name in settings}
    objects, sources = objects_of(kept.objects), objects_of(kept.sources)
    is_last = kept == [one for one in stored().kept if one.name == kept.name][-1]
    if is_last and settings.get("targets", "SELECTED") != "SELECTED":
        objects = chosen_targets(settings["targets"])
    if has_other_sources(kept):
        is_probing = bool({PROBES, FAN} & set(kept.parts.split()))
        sources = chosen_probes() if is_probing else picked_sources() or []
    elif kept.sources and not sources:
        raise ConecastError(
            f'"{kept.sources[0].object_name}" is no longer in the scene, so its {kept.parts} '
            "cannot be renewed. Choose another source in the sidebar, or Clear"
        )
    visible, notices = set(visible_objects()), []
    if hidden := [item.name for item in objects if item not in visible]:
        notices.append(Notice(Kind.LEFT_OUT, f"Left out, as hidden: {quoted(hidden)}"))
    objects = [item for item in objects if item in visible]
    if kept.objects and not objects and PROBES not in kept.parts:
        return None
    return Question(objects, sources or None, SimpleNamespace(**settings), notices)


def _is_shown(kept: Any) -> bool:
    return is_there(kept) and bool(kept.parts == MAP or objects_of(kept.objects))


def _measured_in_older_format() -> Question:
    results = stored()
    settings = {"unit": "WATTS"} | json.loads(results.measure_options or "{}")
    sources = objects_of(results.measure_sources) or None
    return Question(objects_of(results.measures), sources, SimpleNamespace(**settings), [])


def _questions() -> list[tuple[str, Question]]:
    found = [(kept.name, _again(kept)) for kept in filter(is_there, stored().kept)]
    if FIGURES in unrecorded_parts() and (question := _measured_in_older_format()).objects:
        found.insert(0, ("conecast.measure", question))
    return [(name, question) for name, question in found if question]


class CONECAST_OT_measure_again(Stepping):
    """Renew the figures, map, colors, hours and probes, for the scene and options as they are"""

    bl_idname = "conecast.measure_again"
    bl_label = "Refresh"
    bl_options = {"UNDO", "INTERNAL"}
    needs_meshes = False

    def _settings(self) -> list[dict[str, Any]]:
        kept = [json.loads(one.settings) | changed_settings(one) for one in stored().kept]
        return kept or [json.loads(stored().measure_options or "{}")]

    def plays_frames(self) -> bool:
        return any("frames" in settings for settings in self._settings())

    def takes_long(self) -> bool:
        return self.plays_frames() or any(
            s.get("method") == "CYCLES" or "latitude" in s for s in self._settings()
        )

    def job(self, context: Context) -> Job[None]:
        questions, older = _questions(), sorted(unrecorded_parts() - {FIGURES})
        advice = (
            f"It is not known how the {' and '.join(older)} were made. Press that button, or Clear"
        )
        if not questions:
            gone = "The targets are hidden or no longer in the scene. Choose others, or Clear"
            raise ConecastError(advice if older else gone)
        if context.mode != "OBJECT" and any(
            Keeping.by_name[n].modes == ("OBJECT",) for n, _ in questions
        ):
            raise ConecastError(
                "The map is an object of its own. Switch to Object Mode to renew it"
            )
        writes = []
        for number, (name, question) in enumerate(questions):
            work = Keeping.by_name[name].work(question)
            writes.append((yield from part_of(work, number, len(questions))))
        questions[-1][1].notices.extend([Notice(Kind.UNTRUE, advice)] * bool(older))
        for write, (name, question) in zip(writes, questions, strict=True):
            self.say(write(), question.notices, Keeping.by_name[name].panel)
        # What could not be renewed, and is still on show, stays marked.
        done = [not _is_shown(kept) or bool(_again(kept)) for kept in stored().kept]
        for number in reversed([k for k, is_done in enumerate(done) if is_done]):
            stored().kept.remove(number)
        stamp(questions)
