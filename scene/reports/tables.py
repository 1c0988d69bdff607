"""A report as CSV."""

import csv
import io
import re
from collections.abc import Iterator
from typing import Any

from ..common.palette import BANDS
from .report import Entry, Report
from .sun import SunReport

# A spreadsheet would read these as a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|['\t\r\n]|[\d\s.,:/%$()eE-]*\d[\d\s.,:/%$()eE+-]*$|(true|false)$",
    re.IGNORECASE,
)


_LIT_COLUMNS = (
    "frame object light faces area lit_faces lit_area coverage overlap_area "
    "irradiance_min irradiance_mean irradiance_max face_indices "
    "surface_irradiance_min surface_irradiance_mean surface_irradiance_max "
    "surface_illuminance_min surface_illuminance_mean surface_illuminance_max surface_uniformity "
    "uncertainty_illuminance_min uncertainty_illuminance_mean uncertainty_illuminance_max "
    "uncertainty_uniformity counted_lit_area counted_coverage "
    "plane_quantity plane_minimum plane_mean plane_maximum plane_uniformity plane_share "
    "plane_passes plane_maintenance plane_left_out_area "
) + " ".join(f"density_{level:g}" for level in sorted(set[float]().union(*BANDS.values())))


_PROBE_COLUMNS = (
    "frame probe kind name distance exit length face position front incidence normal "
    "smooth_normal barycentric uv material lights irradiance illuminance uncertainty density"
)


_SUN_COLUMNS = "frame object area hours_min hours_mean hours_max share "
_SUN_COLUMNS += "plane_share plane_passes plane_left_out_area"


def rows_of(frame: Entry) -> Iterator[Entry]:
    for item in frame.get("objects", ()):
        shared = {"object": item["name"], "faces": item.get("faces"), "area": item["area"]}
        yield {
            **item,
            **shared,
            **{
                f"{part}_{name}": value
                for part in ("surface", "uncertainty", "counted", "plane", "density")
                for name, value in item.get(part, {}).items()
            },
        }
        for light in item.get("lights", ()):
            counted = {f"counted_{name}": value for name, value in light["counted"].items()}
            yield {**light, **shared, **counted, "light": light["name"]}
    for probe in frame.get("probes", ()):
        for event in probe["events"] or [{"kind": "MISS"}]:
            states = (" ".join(filter(None, light.values())) for light in event.get("lights", ()))
            yield {**event, "probe": probe["name"], "lights": "; ".join(states)}


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple):
        text = " ".join(map(str, value))
        return f"'{text}" if text.startswith("-") else text
    return f"'{value}" if isinstance(value, str) and _NOT_TEXT.match(value) else value


def as_csv(report: Report) -> str:
    frames, kind = report.frames, _SUN_COLUMNS if isinstance(report, SunReport) else _LIT_COLUMNS
    columns = (_PROBE_COLUMNS if report.is_probing else kind).split()
    # The byte-order mark tells spreadsheets that names are UTF-8.
    text = io.StringIO()
    text.write("\ufeff")
    writer = csv.writer(text)
    writer.writerow(columns)
    for frame in frames:
        for row in rows_of(frame):
            writer.writerow([frame["frame"], *(_cell(row.get(name)) for name in columns[1:])])
    return text.getvalue()
