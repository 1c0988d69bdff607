"""The report that the sidebar and the command line share."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Object

from ...core.lighting.light import Options
from ...core.metering.readings import MEAN_WITHIN
from ..common.errors import LIGHTS, Words
from ..common.guard import Job
from ..common.notices import Notice, ranked
from ..common.palette import Style
from ..queries.frames import FrameTally, each_frame
from ..queries.lit import LitFaces, lit_faces
from ..queries.measuring import Figures, Measurement, ObjectMeasure, SurfaceFigures, measurement
from ..queries.probing import Probing
from ..queries.query import Query
from ..queries.surfaces import SurfaceHit
from ..read.shining import Sources
from ..read.snapshot import Scope
from ..read.volumes import Span
from .views import Views, views_of

Entry = dict[str, Any]

SCHEMA = 1


def _known(figures: Figures) -> Entry:
    return {name: None if math.isnan(value) else value for name, value in figures._asdict().items()}


def _counted(figures: Figures) -> Entry:
    return {name: _known(figures)[name] for name in ("lit_area", "coverage", "overlap_area")}


def _lights(names: list[str], found: ObjectMeasure) -> Iterator[Entry]:
    rows = zip(names, found.by_light, found.counted_by_light, found.lux_by_light, strict=False)
    for name, figures, counted, lux in sorted(rows):
        levels = dict(zip(SurfaceFigures._fields[3:6], lux, strict=True))
        yield {"name": name, **figures._asdict(), **levels, "counted": _counted(counted)}


def lit_entry(frame: int, result: Measurement, lit: LitFaces, with_faces: bool) -> Entry:
    """One frame of a lighting report. The faces of `lit` are counted and listed."""
    objects = []
    for item, found in sorted(result.objects.items(), key=lambda pair: pair[0].name):
        entry = {
            "name": item.name,
            "faces": len(found.share),
            "area": found.area,
            **_known(found.total),
            "counted": _counted(found.counted),
            "surface": found.surface._asdict(),
            "uncertainty": found.uncertainty._asdict(),
            "lit_faces": int(np.count_nonzero(lit.faces[item])),
            "lights": list(_lights(result.lights, found)),
        }
        if with_faces:
            entry["face_indices"] = np.flatnonzero(lit.faces[item]).tolist()
        objects.append(entry)
    return {"frame": frame, "objects": objects, "warnings": result.notices}


def _event(event: SurfaceHit | Span) -> Entry:
    if isinstance(event, SurfaceHit):
        lights = [light._asdict() for light in event.lights]
        return {
            **event._asdict(),
            "lights": lights,
            "irradiance": event.irradiance,
            "illuminance": event.illuminance,
            "uncertainty": event.uncertainty,
        }
    if math.isinf(event.exit):
        return {**event._asdict(), "exit": None, "length": None}
    return {**event._asdict(), "length": event.length}


def probe_entry(frame: int, probing: Probing) -> Entry:
    probes = [{**p._asdict(), "events": list(map(_event, p.events))} for p in probing.probes]
    return {"frame": frame, "probes": probes, "warnings": probing.notices}


class Verdict(NamedTuple):
    """A requirement, and the object and frame that do worst against it."""

    requirement: str
    passes: bool
    text: str


@dataclass
class Report:
    options: Options
    style: Style = field(default_factory=Style)
    min_coverage: float = 0.0
    step_minutes: float = 0.0
    with_faces: bool = False
    frames: list[Entry] = field(default_factory=list)
    # Of the last frame.
    latest: Measurement | None = None
    # These are of one frame, the middle one.
    views: Views | None = None
    sources: list[str] = field(default_factory=list)
    words: Words = LIGHTS
    title: str = field(
        default_factory=lambda: Path(bpy.data.filepath).name or bpy.context.scene.name
    )

    def gather(
        self,
        objects: list[Object],
        sources: Sources,
        frames: list[int] | None,
        with_pictures: bool,
        tally: FrameTally | None = None,
    ) -> Job[None]:
        def is_pictured() -> bool:
            return len(self.frames) == len(frames or ()) // 2

        def by_light() -> bool:
            return with_pictures and is_pictured() and self.style.display == "COUNT"

        def visit(frame: int, query: Query) -> None:
            if is_pictured():
                self.sources, self.words = query.names, query.words
                self.views = views_of(query, self.style) if with_pictures else None
            self.latest, lit = measurement(query), lit_faces(query, self.style.coverage)
            self.frames.append(lit_entry(frame, self.latest, lit, self.with_faces))

        scope, by_day = Scope.ALL_FACES, self.step_minutes > 0
        job = each_frame(
            objects, sources, self.options, frames, visit, scope, tally, by_light, by_day
        )
        self.warn((yield from job))

    def warn(self, notices: list[Notice]) -> None:
        for entry in self.frames:
            entry["warnings"] = ranked(notices + entry["warnings"])

    @property
    def warnings(self) -> list[Notice]:
        return ranked(notice for entry in self.frames for notice in entry["warnings"])

    @property
    def is_probing(self) -> bool:
        return "probes" in self.frames[0]

    def hours(self) -> dict[str, float]:
        """Each object's hours of light, as a mean over its area."""
        hours: dict[str, float] = defaultdict(float)
        for entry in self.frames if self.step_minutes else ():
            for item in entry["objects"]:
                hours[item["name"]] += item["counted"]["coverage"] * self.step_minutes / 60
        return dict(hours)

    def verdicts(self) -> list[Verdict]:
        rows = [
            (item, entry["frame"]) for entry in self.frames for item in entry.get("objects", ())
        ]
        found, least = [], self.min_coverage
        if least and rows:
            share, frame, name = min(
                (item["counted"]["coverage"], frame, item["name"]) for item, frame in rows
            )
            text = f'"{name}" is {share:.2%} {self.words.lit} on frame {frame}'
            found.append(Verdict(f"the minimum of {least:.2%}", share >= least * (1 - 1e-7), text))
        if (least := self.options.min_lux) and rows:
            item, frame = min(rows, key=lambda row: (row[0]["surface"]["illuminance_mean"], row[1]))
            lux, doubt = (item[part]["illuminance_mean"] for part in ("surface", "uncertainty"))
            # A verdict that noise could turn shows that.
            spread = f" ± {doubt:,.1f}" * (abs(lux - least) < doubt or doubt > MEAN_WITHIN * lux)
            text = f'"{item["name"]}" has a mean of {lux:,.1f}{spread} lx on frame {frame}'
            found.append(Verdict(f"the minimum of {least:,g} lx", lux >= least, text))
        return found

    def as_json(self) -> str:
        whole: Entry = {
            "schema": SCHEMA,
            "frames": self.frames,
            "method": self.options.method,
            "efficacy": self.options.efficacy,
        }
        if self.step_minutes:
            whole["hours"] = self.hours()
        return json.dumps(whole, allow_nan=False) + "\n"
