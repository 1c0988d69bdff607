"""The report that the sidebar and the command line share, as JSON or CSV."""

import csv
import io
import json
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..queries.lit import lit_faces
from ..queries.measuring import measurement
from ..queries.probing import Probing
from ..queries.query import Query
from ..queries.surfaces import SurfaceHit
from ..read.volumes import Span

Entry = dict[str, Any]

SCHEMA = 1
# A spreadsheet would read these as a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|['\t\r\n]|[\d\s.,:/%$()eE-]*\d[\d\s.,:/%$()eE+-]*$|(true|false)$",
    re.IGNORECASE,
)
_LIT_COLUMNS = (
    "frame object light faces area lit_faces lit_area coverage overlap_area "
    "irradiance_min irradiance_mean irradiance_max face_indices"
)
_PROBE_COLUMNS = (
    "frame probe kind name distance exit length face position front incidence normal "
    "smooth_normal barycentric uv material lights"
)


def lit_entry(frame: int, query: Query, coverage: str, with_faces: bool) -> Entry:
    """One frame of a lighting report. `coverage` decides which faces are counted and listed."""
    result, lit = measurement(query), lit_faces(query, coverage)
    objects = []
    for item, found in sorted(result.objects.items(), key=lambda pair: pair[0].name):
        lights = zip(result.lights, found.by_light, strict=True)
        entry = {
            "name": item.name,
            "faces": len(found.share),
            "area": found.area,
            **found.total._asdict(),
            "lit_faces": int(np.count_nonzero(lit.faces[item])),
            "lights": [{"name": name, **figures._asdict()} for name, figures in sorted(lights)],
        }
        if with_faces:
            entry["face_indices"] = np.flatnonzero(lit.faces[item]).tolist()
        objects.append(entry)
    return {"frame": frame, "objects": objects, "warnings": result.notices}


def _event(event: SurfaceHit | Span) -> Entry:
    if isinstance(event, SurfaceHit):
        return {**event._asdict(), "lights": [light._asdict() for light in event.lights]}
    if math.isinf(event.exit):
        return {**event._asdict(), "exit": None, "length": None}
    return {**event._asdict(), "length": event.length}


def probe_entry(frame: int, probing: Probing) -> Entry:
    probes = [{**p._asdict(), "events": list(map(_event, p.events))} for p in probing.probes]
    return {"frame": frame, "probes": probes, "warnings": probing.notices}


def as_json(frames: list[Entry]) -> str:
    return json.dumps({"schema": SCHEMA, "frames": frames}, allow_nan=False) + "\n"


def _rows(frame: Entry) -> Iterator[Entry]:
    for item in frame.get("objects", ()):
        shared = {"object": item["name"], "faces": item["faces"], "area": item["area"]}
        yield {**item, **shared}
        yield from ({**light, **shared, "light": light["name"]} for light in item["lights"])
    for probe in frame.get("probes", ()):
        for event in probe["events"] or [{"kind": "MISS"}]:
            states = (" ".join(filter(None, light.values())) for light in event.get("lights", ()))
            yield {**event, "probe": probe["name"], "lights": "; ".join(states)}


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple):
        text = " ".join(map(str, value))
        return f"'{text}" if text.startswith("-") else text
    return f"'{value}" if isinstance(value, str) and _NOT_TEXT.match(value) else value


def as_csv(frames: list[Entry]) -> str:
    columns = (_PROBE_COLUMNS if "probes" in frames[0] else _LIT_COLUMNS).split()
    # The byte-order mark tells spreadsheets that names are UTF-8.
    text = io.StringIO()
    text.write("\ufeff")
    writer = csv.writer(text)
    writer.writerow(columns)
    for frame in frames:
        for row in _rows(frame):
            writer.writerow([frame["frame"], *(_cell(row.get(name)) for name in columns[1:])])
    return text.getvalue()


FORMATS = {".json": as_json, ".csv": as_csv}
