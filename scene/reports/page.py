"""A report as one web page, with no script and nothing to fetch."""

import base64
import math
from html import escape

import bpy
import numpy as np

from ...core.numerics.types import Array
from ..common.errors import CAMERAS, quoted
from ..common.palette import Scale, as_srgb
from ..common.units import length_text, unit_scale, with_doubt
from ..queries.measuring import SurfaceFigures, levels_in, shown_doubts
from .report import Entry, Report
from .tables import rows_of
from .views import Image

_MOST_ROWS, _MOST_CURVES = 2000, 6
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_INKS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; max-width: 66rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: anywhere; print-color-adjust: exact }
h1 { margin-bottom: 0 } h2 { margin: 1.6rem 0 .5rem; break-after: avoid }
figure, tr, svg { break-inside: avoid }
.views { display: flex; flex-wrap: wrap; gap: 1rem }
figure { margin: 0; flex: 1 1 18rem; max-width: 42rem } img, svg { width: 100%; display: block }
.bar { border: solid; border-width: 0 2px 2px; box-sizing: border-box; text-align: center;
  white-space: nowrap }
.ramp { position: relative; height: 1rem; margin: 0 3rem 2rem; max-width: 36rem }
.ramp span { position: absolute; top: 1.1rem; transform: translateX(-50%); white-space: nowrap }
.key { display: inline-block; width: 1em; height: 1em; margin: 0 .3em -.15em 1em }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .5rem; text-align: right; border-bottom: 1px solid #ddd }
td { white-space: nowrap } .text { text-align: left; white-space: normal }
.light { color: #555; font-size: 90% } .light td:first-child { padding-left: 1.8rem }
.pass, .fail { padding: .4rem .8rem; border-left: 6px solid #009e73; background: #eef8f4 }
.fail { border-color: #d55e00; background: #fcf0e8 }
@media print { body { margin: 0; font-size: 10pt } }
"""


def _css(linear: Array) -> str:
    return "#" + np.rint(255 * as_srgb(linear)).astype(np.uint8).tobytes().hex()


def _key(color: str, label: str) -> str:
    return f'<span class="key" style="background:{color}"></span>{escape(label)}'


def _legend(scale: Scale) -> str:
    title, entries, _ = scale.legend
    if scale.top is None:
        keys = "".join(_key(_css(rgb), text) for text, rgb in entries)
        return f"<p><b>{escape(title)}</b>{keys}</p>"
    marks = zip(entries, (0, *scale.levels), strict=True)
    steps = "".join(
        f'<span style="left:{level / scale.top:.1%}">{escape(text)}</span>'
        for (text, _), level in marks
    )
    colors = ",".join(map(_css, scale.table[::15]))
    return (
        f'<p><b>{escape(title)}</b></p><div class="ramp" '
        f'style="background:linear-gradient(90deg,{colors})">{steps}</div>'
    )


def _figure(image: Image) -> str:
    bar, caption = "", escape(image.caption)
    if image.width:
        decade = 10.0 ** math.floor(math.log10(image.width / 3))
        metres = max(k * decade for k in (1, 2, 5) if k * decade <= image.width / 2.999)
        bar = f'<div class="bar" style="width:{metres / image.width:.2%}">{metres:g} m</div>'
    data = base64.b64encode(image.png).decode()
    return (
        f'<figure><img alt="{caption}" '
        f'src="data:image/png;base64,{data}">{bar}<figcaption>{caption}</figcaption></figure>'
    )


def _table(heads: list[str], rows: list[tuple[str, list[str]]], texts: int = 1) -> str:
    """Each row has a class and cells. The first `texts` columns hold words."""

    def cells(tag: str, values: list[str]) -> str:
        kinds = (' class="text"' * (k < texts) for k in range(len(values)))
        return "".join(
            f"<{tag}{kind}>{escape(value)}</{tag}>"
            for kind, value in zip(kinds, values, strict=True)
        )

    body = "".join(
        f'<tr class="{kind}">{cells("td", values)}</tr>' for kind, values in rows[:_MOST_ROWS]
    )
    rest = f"<p>{len(rows) - _MOST_ROWS:,} more rows are in the JSON and CSV reports.</p>"
    table = f"<table><thead><tr>{cells('th', heads)}</tr></thead><tbody>{body}</tbody></table>"
    return table + rest * (len(rows) > _MOST_ROWS)


def _number(value: float | None) -> str:
    if not value:
        return "" if value is None else "0"
    return f"{value:,.{min(max(2 - math.floor(math.log10(abs(value))), 0), 9)}f}"


def _objects(report: Report, entry: Entry) -> str:
    lit, hours, rows = report.words.lit.title(), report.hours(), []
    in_lux = report.style.unit == "LUX"
    unit, quantity = ("lx", "illuminance") if in_lux else ("W/m²", "irradiance")
    heads = [f"Object, {report.words.source}", "Area, m²", f"{lit}, m²", "Coverage", "Overlap, m²"]
    heads += [*(f"{name}, {unit}" for name in ("Min", "Mean", "Max")), "Uniformity"]
    shown = 5 if report.words == CAMERAS else len(heads)

    def areas(one: Entry) -> list[str]:
        area, coverage, overlap = one["counted"].values()
        return [_number(area), f"{coverage:.1%}", _number(overlap)]

    for item in sorted(entry["objects"], key=lambda item: -item["area"]):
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
        rows.append(("", cells[:shown] + [_number(hours.get(item["name"]))] * bool(hours)))
        for one in item["lights"]:
            mean, most = one[f"{quantity}_mean"] * one["coverage"], one[f"{quantity}_max"]
            cells = [one["name"], "", *areas(one), "", _number(mean), _number(most), ""]
            rows += [("light", cells[:shown] + [""] * bool(hours))] * bool(one["lit_area"])
    return _table(heads[:shown] + ["Hours"] * bool(hours), rows)


def _probes(report: Report) -> str:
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
                for name in ("distance", "length", "incidence", "illuminance")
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
    ]
    return _table(heads, rows, texts=5)


def _plot(report: Report) -> str:
    """Coverage over time, of all objects together and of the largest."""
    first, last = report.frames[0]["frame"], report.frames[-1]["frame"]
    largest = sorted(report.frames[0]["objects"], key=lambda item: -item["area"])[:_MOST_CURVES]
    curves: dict[str | None, list[str]] = {item["name"]: [] for item in largest} | {None: []}

    def x(frame: float) -> str:
        return f"{50 + 820 * (frame - first) / (last - first):.1f}"

    def y(share: float) -> str:
        return f"{210 - 200 * share:.1f}"

    for entry in report.frames[:: len(report.frames) // 5000 + 1]:
        objects = entry["objects"]
        lit, whole = np.sum([(one["counted"]["lit_area"], one["area"]) for one in objects], axis=0)
        shares = {one["name"]: one["counted"]["coverage"] for one in objects}
        shares[None] = lit / (whole or 1)
        for name, points in curves.items():
            points.append(f"{x(entry['frame'])},{y(shares.get(name, 0))}")
    parts, keys = [], []
    for share in (0, 0.25, 0.5, 0.75, 1):
        parts.append(
            f'<path d="M50 {y(share)}h820" stroke="#ddd"/><text x="42" y="{y(share - 0.02)}" '
            f'text-anchor="end">{share:.0%}</text>'
        )
    for frame in range(first, last + 1, (last - first) // 12 + 1):
        parts.append(f'<text x="{x(frame)}" y="230" text-anchor="middle">{frame}</text>')
    if report.min_coverage:
        parts.append(
            f'<path d="M50 {y(report.min_coverage)}h820" stroke="#d55e00" stroke-dasharray="6"/>'
        )
    for (name, points), ink in zip(curves.items(), (*_INKS[: len(largest)], "#000"), strict=True):
        parts.append(
            f'<polyline points="{" ".join(points)}" fill="none" stroke="{ink}" '
            f'stroke-width="{1.5 if name else 3}"/>'
        )
        keys.append(_key(ink, name or "All together"))
    label = 'role="img" aria-label="Coverage by frame" font-size="13"'
    return (
        '<h2>Coverage by frame</h2><svg viewBox="0 0 900 240" '
        f"{label}>{''.join(parts)}</svg><p>{''.join(keys)}</p>"
    )


def _method(report: Report) -> str:
    options = report.options
    about = "Geometry: direct light, with exact sharp shadows from a point or a direction"
    if options.method == "CYCLES":
        what = "direct and indirect light" if options.indirect else "direct light"
        about = f"Cycles: {what} at sample points, with {options.samples} samples or more each"
    settings = {
        "Method": about,
        "Sources": quoted(report.sources, 50),
        "Efficacy": f"{options.efficacy:g} lm/W",
        "Shadows": ("On" + ", through glass" * options.through_glass) if options.shadows else "Off",
        "Sides": "Front only" if options.front_only else "Both",
        "Resolution": str(options.resolution),
        "Range": options.max_distance and length_text(options.max_distance * unit_scale()),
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


def as_page(report: Report) -> str:
    frames, entry = report.frames, report.frames[len(report.frames) // 2]
    when = f"Frame {entry['frame']}"
    if len(frames) > 1:
        when = f"{len(frames):,} frames, from {frames[0]['frame']} to {frames[-1]['frame']}"
    parts = [f"<h1>{escape(report.title)}</h1><p>Conecast report. {when}.</p>"]
    for requirement, passes, text in report.verdicts():
        word = "Pass" if passes else "Fail"
        parts.append(
            f'<p class="{word.lower()}"><b>{word}</b> against {requirement}. At worst, '
            f"{escape(text)}.</p>"
        )
    if report.is_probing:
        parts += ["<h2>Probes</h2>", _probes(report)]
    else:
        on_frame = f" on frame {entry['frame']}" * (len(frames) > 1)
        if report.views:
            images = "".join(map(_figure, report.views.images))
            parts += [
                f'<h2>Map{on_frame}</h2><div class="views">{images}</div>',
                _legend(report.views.scale),
            ]
        parts += [_plot(report)] if len(frames) > 1 else []
        parts += [f"<h2>Figures{on_frame}</h2>", _objects(report, entry)]
        parts += [
            "<p>Light is taken over the whole surface, dark part included. Uniformity is the "
            "minimum over the mean.</p>"
        ] * (report.words != CAMERAS)
    parts += ["<h2>Method and settings</h2>", _method(report)]
    if notices := report.warnings:
        parts += [
            "<h2>Notices</h2><ul>",
            *(f"<li>{escape(text)}</li>" for text in notices[:200]),
            "</ul>",
        ]
    head = (
        '<meta charset="utf-8"><meta name="viewport" '
        f'content="width=device-width"><title>{escape(report.title)}</title>'
    )
    return (
        f'<!doctype html>\n<html lang="en"><head>{head}<style>{_STYLE}</style></head><body>\n'
        + "\n".join(parts)
        + "\n</body></html>\n"
    )
