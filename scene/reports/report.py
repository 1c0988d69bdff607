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

from ...core.lighting.field import Field
from ...core.lighting.light import Options
from ...core.metering.readings import MEAN_WITHIN
from ...core.numerics.arrays import pick, where
from ..common.errors import LIGHTS, Words
from ..common.guard import Job
from ..common.notices import Notice, ranked
from ..common.palette import Style
from ..queries.frames import FrameTally, each_frame
from ..queries.lit import LitFaces, lit_faces
from ..queries.measuring import (
    Figures,
    Measurement,
    ObjectMeasure,
    SurfaceFigures,
    measurement,
    planes_of,
)
from ..queries.painting import paint, paint_field
from ..queries.planes import PlaneFigures
from ..queries.probing import Probing
from ..queries.query import Query
from ..queries.surfaces import SurfaceHit
from ..read.shining import Sources
from ..read.snapshot import Scope
from ..read.volumes import Span
from ..rules.planes import is_plane, plane_settings
from ..studies.places import north_of
from .marks import Marked
from .views import Subject, Views, views_of

Entry = dict[str, Any]

SCHEMA = 1
_OF_CHECKS = "figure", "value", "required", "passes", "text"


def _known(figures: Figures) -> Entry:
    return {name: None if math.isnan(value) else value for name, value in figures._asdict().items()}


def _counted(figures: Figures) -> Entry:
    return {name: _known(figures)[name] for name in ("lit_area", "coverage", "overlap_area")}


def _lights(names: list[str], found: ObjectMeasure) -> Iterator[Entry]:
    rows = zip(names, found.by_light, found.counted_by_light, found.lux_by_light, strict=False)
    for name, figures, counted, lux in sorted(rows):
        levels = dict(zip(SurfaceFigures._fields[3:6], lux, strict=True))
        yield {"name": name, **figures._asdict(), **levels, "counted": _counted(counted)}


def plane_entry(plane: PlaneFigures) -> Entry:
    return {
        "quantity": plane.quantity,
        **{name: figure.value for name, figure in plane.levels._asdict().items()},
        "passes": plane.passes,
        "checks": [{name: getattr(one, name) for name in _OF_CHECKS} for one in plane.checks],
        **{name: getattr(plane, name) for name in ("maintenance", "left_out_area", "spacing")},
        "points": plane.points.tolist(),
        "values": plane.values.tolist(),
        "areas": plane.areas.tolist(),
    }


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
        if found.density:
            entry["density"] = {f"{level:g}": share for level, share in found.density.items()}
        if found.plane:
            entry["plane"] = plane_entry(found.plane)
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
            "density": event.density,
        }
    if math.isinf(event.exit):
        return {**event._asdict(), "exit": None, "length": None}
    return {**event._asdict(), "length": event.length}


def probe_entry(frame: int, probing: Probing) -> Entry:
    probes = [{**p._asdict(), "events": list(map(_event, p.events))} for p in probing.probes]
    return {"frame": frame, "probes": probes, "warnings": probing.notices}


class Verdict(NamedTuple):
    passes: bool
    # What was tested, with the figure that does worst.
    text: str


def _plane_verdict(name: str, plane: Entry, when: str) -> Verdict:
    text = f'"{name}"{when}: ' + "; ".join(check["text"] for check in plane["checks"])
    if plane["quantity"] == "LUX":
        text += f". The maintenance factor is {plane['maintenance']:.4g}"
    return Verdict(plane["passes"], text)


def _margin(plane: Entry) -> float:
    return float(min(check["value"] / check["required"] for check in plane["checks"]))


def display_for(objects: list[Object], otherwise: str) -> str:
    """A page on work planes shows the quantity that they ask for."""
    asked = {plane_settings(item).quantity for item in objects if is_plane(item)}
    return "DENSITY" if "DENSITY" in asked else "IRRADIANCE" if "LUX" in asked else otherwise


def subject_of(query: Query, result: Measurement, style: Style, sources: list[Marked]) -> Subject:
    figures = planes_of(result.objects)
    planes = {one.placement: (item.name, figures[item]) for item, one in query.planes.items()}
    world, painting = query.snapshot.world, paint(query, style)
    if planes and painting.scale.top is not None:
        # Only they are painted, so the scale is theirs.
        tiles, values = painting.field
        own = where(np.isin(world.placement_of(tiles.ids), list(planes)))
        shown = Field(tiles.subset(own), pick(values, own))
        painting = painting._replace(scale=paint_field(shown, style, query.options.efficacy).scale)
    what = world, set(query.snapshot.targets), painting
    return Subject(
        *what, planes, sources, query.options, style.contours, north_of(bpy.context.scene)
    )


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
    sources: list[Marked] = field(default_factory=list)
    words: Words = LIGHTS
    # If sources were placed for it.
    placement: Entry | None = None
    of_placement: list[Verdict] = field(default_factory=list)
    # In degrees, clockwise from +Y.
    north: float = field(default_factory=lambda: north_of(bpy.context.scene))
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
            self.latest, lit = measurement(query), lit_faces(query, self.style.coverage)
            if is_pictured():
                self.words = query.words
            if is_pictured() and with_pictures:
                self.sources = [Marked.of(one, self.options.efficacy) for one in query.sources]
                self.views = views_of(subject_of(query, self.latest, self.style, self.sources))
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

    @property
    def _rows(self) -> list[tuple[Entry, int]]:
        return [(item, one["frame"]) for one in self.frames for item in one.get("objects", ())]

    def _when(self, frame: int) -> str:
        return f" on frame {frame}" * (len(self.frames) > 1)

    def verdicts(self) -> list[Verdict]:
        worst = dict[str, tuple[Entry, int]]()
        for item, frame in self._rows:
            if (plane := item.get("plane")) and plane["checks"]:
                known = worst.setdefault(item["name"], (plane, frame))
                worst[item["name"]] = min(known, (plane, frame), key=lambda one: _margin(one[0]))
        planes = [
            _plane_verdict(name, one, self._when(frame)) for name, (one, frame) in worst.items()
        ]
        return self.of_placement + planes + self.of_objects()

    def of_objects(self) -> list[Verdict]:
        """On what the options ask of each."""
        found, rows = [], self._rows
        if (least := self.min_coverage) and rows:
            share, frame, name = min(
                (item["counted"]["coverage"], frame, item["name"]) for item, frame in rows
            )
            text = f"Each object must be at least {least:.2%} {self.words.lit}. "
            text += f'The least is "{name}", at {share:.2%}'
            found.append(Verdict(share >= least * (1 - 1e-7), text + self._when(frame)))
        if (least := self.options.min_lux) and rows:
            item, frame = min(rows, key=lambda row: (row[0]["surface"]["illuminance_mean"], row[1]))
            lux, doubt = (item[part]["illuminance_mean"] for part in ("surface", "uncertainty"))
            # A verdict that noise could turn shows that.
            spread = f" ± {doubt:,.1f}" * (abs(lux - least) < doubt or doubt > MEAN_WITHIN * lux)
            text = f"Each object must have a mean of at least {least:,g} lx. The lowest mean is "
            text += f'that of "{item["name"]}", {lux:,.1f}{spread} lx'
            found.append(Verdict(lux >= least, text + self._when(frame)))
        return found

    def settings(self) -> Entry:
        hours = {"hours": self.hours()} if self.step_minutes else {}
        placement = {"placement": self.placement} if self.placement else {}
        return {
            "method": self.options.method,
            "efficacy": self.options.efficacy,
            **hours,
            **placement,
        }

    def as_json(self) -> str:
        verdicts = [verdict._asdict() for verdict in self.verdicts()]
        whole = {"schema": SCHEMA, "frames": self.frames, **self.settings(), "verdicts": verdicts}
        return json.dumps(whole, allow_nan=False) + "\n"
