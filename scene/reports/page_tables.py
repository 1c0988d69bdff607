"""The tables of the web page."""

import math
import re
from html import escape

import bpy
import numpy as np

from ...core.numerics.types import Vector
from ..common.errors import CAMERAS
from ..common.palette import BANDS
from ..common.units import length_text, unit_scale, with_doubt
from ..queries.measuring import SurfaceFigures, levels_in, shown_doubts
from ..queries.requirements import QUANTITIES
from .marks import Marked, shortened
from .report import Entry, Report
from .sun import SunReport
from .tables import rows_of

_MOST_ROWS, _MOST_EVENTS = 30, 2000
# In letters.
_LONGEST, _LONGEST_WORD = 110, 32


def _table(
    heads: list[str], rows: list[tuple[str, list[str]]], texts: int = 1, most: int = _MOST_ROWS
) -> str:
    """Each row has a class and cells. The first `texts` columns hold words."""

    def cells(tag: str, values: list[str]) -> str:
        is_long = [max(map(len, value.split(" "))) > _LONGEST_WORD for value in values]
        kinds = [f' class="text{" long" * one}"' for one in is_long[:texts]] + [""] * len(values)
        return "".join(
            f"<{tag}{kind}>{escape(shortened(value, _LONGEST))}</{tag}>"
            for kind, value in zip(kinds, values, strict=False)
        )

    body = "".join(f'<tr class="{kind}">{cells("td", values)}</tr>' for kind, values in rows[:most])
    rest = f"<p>{len(rows) - most:,} more are not shown.</p>"
    table = f"<table><thead><tr>{cells('th', heads)}</tr></thead><tbody>{body}</tbody></table>"
    return table + rest * (len(rows) > most)


def _number(value: float | None) -> str:
    if not value:
        return "" if value is None else "0"
    return f"{value:,.{min(max(2 - math.floor(math.log10(abs(value))), 0), 9)}f}"


def planes_table(entry: Entry) -> str:
    """Those that fail come first."""
    planes = [
        (item["name"], item["area"], item["plane"]) for item in entry["objects"] if "plane" in item
    ]
    if not planes:
        return ""
    quantity, rows = QUANTITIES[planes[0][2]["quantity"]], []
    heads = ["Work plane", "Verdict", "Area, m²", "Left out, m²", "Mean Z, m", "Points", "Step, m"]
    levels = [*(f"{name}, {quantity.unit}" for name in ("Min", "Mean", "Max")), "Uniformity"]
    is_lux = quantity == QUANTITIES["LUX"]
    for name, area, plane in sorted(planes, key=lambda one: one[2]["passes"] is not False):
        verdict = {True: "Pass", False: "Fail", None: ""}[plane["passes"]]
        cells = [
            name,
            verdict,
            _number(area),
            _number(round(plane["left_out_area"], 3)),
            f"{np.mean([z for _, _, z in plane['points']] or 0) * unit_scale():.2f}",
            f"{len(plane['values']):,}",
            f"{max(plane['spacing']):.2f}",
        ]
        figures = [quantity.text(plane[part]) for part in ("minimum", "mean", "maximum")]
        cells += (
            [*figures, f"{plane['uniformity']:.2f}"] if quantity.unit else [f"{plane['share']:.1%}"]
        )
        rows.append(("", cells + [f"{plane['maintenance']:.4g}"] * is_lux))
    return _table(heads + (levels if quantity.unit else ["Cover"]) + ["Maint."] * is_lux, rows, 2)


def _way(direction: Vector, north: float) -> str:
    if not direction.any():
        return "All round"
    x, y, z = direction.tolist()
    slope, bearing = (
        round(math.degrees(math.atan2(z, math.hypot(x, y)))),
        math.degrees(math.atan2(x, y)),
    )
    if abs(slope) == 90:
        return "Down" if slope < 0 else "Up"
    tilt = f"{abs(slope)}° {'down' if slope < 0 else 'up'}" if slope else "level"
    return f"Bearing {round(bearing - north) % 360}°, {tilt}"


def sources_table(sources: list[Marked], north: float) -> str:
    rows = []
    for number, one in enumerate(sources, 1):
        place = np.round(one.position * unit_scale(), 2) + 0.0
        where = ["", "", ""] if one.kind == "Sun" else [f"{value:,.2f}" for value in place]
        rows.append(
            ("", [str(number), one.name, one.kind, _way(one.direction, north), one.output, *where])
        )
    output = "Pixels" if all(one.output.endswith("px") for one in sources) else "Output"
    return _table(["No.", "Source", "Kind", "Direction", output, "X, m", "Y, m", "Z, m"], rows, 4)


def _by_number(light: Entry) -> str:
    """So that 2 comes before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), light["name"])


def objects_table(report: Report, entry: Entry) -> str:
    lit, hours, rows = report.words.lit.title(), report.hours(), []
    in_lux = report.style.unit == "LUX"
    unit, quantity = ("lx", "illuminance") if in_lux else ("W/m²", "irradiance")
    heads = ["Object", "Area, m²", f"{lit}, m²", "Coverage", "Overlap, m²"]
    heads += [*(f"{name}, {unit}" for name in ("Min", "Mean", "Max")), "Uniformity"]
    shown = 5 if report.words == CAMERAS else len(heads)

    bands = list(BANDS[report.style.edition]) * (report.words == CAMERAS)

    def areas(one: Entry) -> list[str]:
        area, coverage, overlap = one["counted"].values()
        return [_number(area), f"{coverage:.1%}", _number(overlap)]

    objects = [item for item in entry["objects"] if "plane" not in item or report.words == CAMERAS]
    has_room = len(objects) + sum(len(item["lights"]) for item in objects) <= _MOST_ROWS
    has_room &= report.words == CAMERAS or len(objects) == len(entry["objects"])
    for item in sorted(objects, key=lambda item: -item["area"]):
        surface = item["surface"]
        doubts = shown_doubts(SurfaceFigures(**surface), SurfaceFigures(**item["uncertainty"]))
        levels = [
            _number(surface[f"{quantity}_{name}"]) + f" ± {_number(doubt)}" * (doubt > 0)
            for name, doubt in zip(
                ("min", "mean", "max"), levels_in(report.style.unit, doubts), strict=True
            )
        ]
        cells = [
            item["name"],
            _number(item["area"]),
            *areas(item),
            *levels,
            with_doubt(surface["uniformity"], doubts.uniformity, 2),
        ]
        cells[shown:] = [f"{item['density'][f'{level:g}']:.1%}" for level in bands]
        rows.append(("", cells + [_number(hours.get(item["name"]))] * bool(hours)))
        for one in sorted(item["lights"] * has_room, key=_by_number):
            mean, most = one[f"{quantity}_mean"] * one["coverage"], one[f"{quantity}_max"]
            cells = [one["name"], "", *areas(one), "", _number(mean), _number(most), ""]
            rows += [("light", cells[:shown] + [""] * (len(bands) + bool(hours)))] * bool(
                one["lit_area"]
            )
    return _table(
        heads[:shown] + [f"{level:,g} px/m" for level in bands] + ["Hours"] * bool(hours), rows
    ) * bool(rows)


def hours_table(report: SunReport) -> str:
    heads = ["Object", "Area, m²", "Min, h", "Mean, h", "Max, h"]
    items = [item for item in report.frames[0]["objects"] if "plane" not in item]
    fields = "area", "hours_min", "hours_mean", "hours_max", "share"
    found = [(item["name"], *(item[name] for name in fields)) for item in items]
    found.sort(key=lambda one: -one[1])
    if len(found) > 1:
        areas, lowest, means, highest, shares = np.array([one[1:] for one in found]).T
        mean, share = (areas @ column / (areas.sum() or 1) for column in (means, shares))
        found.insert(0, ("All together", areas.sum(), lowest.min(), mean, highest.max(), share))
    rows = [
        ("", [name, _number(area), *(f"{one:.2f}" for one in hours), f"{share:.1%}"])
        for name, area, *hours, share in found
    ]
    return _table([*heads, f"Area with {report.min_hours:.4g} h"], rows) * bool(rows)


def _of_sun(report: SunReport) -> dict[str, object]:
    study = report.study
    return {
        "Method": "Direct sun under a clear sky, on the fronts of faces, with no refraction",
        "Place": study.place_text,
        "Date": f"{study.first}"
        + f" to {study.last}, as the mean of a day" * (study.last != study.first),
        "North": f"{study.site.north:g}° clockwise from +Y",
        "Least altitude of the sun": f"{study.min_altitude:g}°",
        "Hours on open ground": f"{report.daylight:.2f}",
        "Step": f"At most {study.step_minutes:g} minutes",
    }


def probes_table(report: Report) -> str:
    rows = []
    for entry in report.frames:
        for row in rows_of(entry):
            words = [
                row["probe"],
                row["kind"].title(),
                row.get("name", ""),
                row.get("material") or "",
                row["lights"],
            ]
            face = "" if row.get("face") is None else str(row["face"])
            numbers = (
                _number(row.get(name))
                for name in ("distance", "length", "incidence", "illuminance", "density")
            )
            rows.append(("", [*words, str(entry["frame"]), face, *numbers]))
    heads = [
        "Probe",
        "Meets",
        "Name",
        "Material",
        "Lights",
        "Frame",
        "Face",
        "Distance, m",
        "Inside, m",
        "Incidence, °",
        "Light, lx",
        "px/m",
    ]
    return _table(heads, rows, texts=5, most=_MOST_EVENTS)


def method_table(report: Report) -> str:
    options = report.options
    about = "Geometry: direct light, with exact sharp shadows from a point or a direction"
    if report.words == CAMERAS:
        about = "Geometry: exact lines of sight"
    if options.method == "CYCLES":
        what = "direct and indirect light" if options.indirect else "direct light"
        about = f"Cycles: {what} at sample points, with {options.samples} samples or more each"
    light = {
        "Method": about,
        "Efficacy": report.words != CAMERAS and f"{options.efficacy:g} lm/W",
        "Sides": "Front only" if options.front_only else "Both, except on work planes",
    }
    settings = {
        **(_of_sun(report) if isinstance(report, SunReport) else light),
        "Shadows": ("On" + ", through glass" * options.through_glass) if options.shadows else "Off",
        "Hidden objects": options.include_hidden and "Included",
        "Resolution": str(options.resolution),
        "Range": options.max_distance and length_text(options.max_distance * unit_scale()),
        "Least pixel density": options.min_density and f"{options.min_density:,.6g} px/m",
        "Pixel density": report.words == CAMERAS and "By depth, on something that faces the camera",
        "Least share of a lit face": options.min_share and f"{options.min_share:.0%}",
        "Least mean of a lit face": options.min_lux and f"{options.min_lux:,g} lx",
        "Time from frame to frame": report.step_minutes and f"{report.step_minutes:g} minutes",
        "Blender": bpy.app.version_string,
    }
    return _table(
        ["Setting", "Value"],
        [("", [name, str(value)]) for name, value in settings.items() if value],
        2,
    )
