"""A report as one web page, with no script and nothing to fetch."""

import base64
import datetime
import math
from html import escape

import numpy as np

from ...core.numerics.types import Array
from ..common.errors import CAMERAS, counted
from ..common.notices import Kind, Notice
from ..common.palette import Scale, as_srgb
from .marks import shortened
from .page_tables import (
    hours_table,
    method_table,
    objects_table,
    planes_table,
    probes_table,
    sources_table,
)
from .report import Report, Verdict
from .sun import SunReport
from .views import Image

_MOST_CURVES, _MOST_VERDICTS, _MOST_NOTICES = 6, 12, 8
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_INKS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; max-width: 56rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: break-word; print-color-adjust: exact }
h1 { margin: 0; font-size: 1.7em } h1 + p { margin-top: 0; color: #555 }
h2 { margin: 1.1em 0 .4em; font-size: 1.2em; break-after: avoid }
figure, tr, svg, .pass, .fail, .map { break-inside: avoid }
figure { margin: 0 0 .5rem; position: relative }
.views figure { display: inline-block; vertical-align: top; width: 48%; margin: 2px 2% 0 0 }
img, svg { width: 100%; display: block } figcaption { color: #555 }
.marks { position: absolute; top: 0; text-anchor: middle; dominant-baseline: central }
.marks text { font-size: 14px } .marks rect { fill: #fff; opacity: .7 }
.marks circle { fill: #fff; stroke: #000; stroke-width: 1.5 }
.arrow { stroke: #fff; stroke-width: 3; paint-order: stroke; stroke-linejoin: round }
.name, .source, .extreme { font-weight: bold }
.bar { border: solid; border-width: 0 2px 2px; box-sizing: border-box; text-align: center;
  white-space: nowrap }
.ramp { position: relative; height: .9rem; margin: -.6rem 3rem 2rem; max-width: 36rem }
.ramp span { position: absolute; top: 1rem; transform: translateX(-50%); white-space: nowrap }
.key { display: inline-block; width: 1em; height: 1em; margin: 0 .3em -.15em 1em }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums;
  margin-bottom: .6rem }
th, td { padding: .15rem .4rem; text-align: right; border-bottom: 1px solid #ddd }
td { white-space: nowrap } .text { text-align: left; white-space: normal }
.long { overflow-wrap: anywhere; min-width: 9em }
.light { color: #555; font-size: 90% } .light td:first-child { padding-left: 1.8rem }
.pass, .fail { margin: .4rem 0; padding: .4rem .8rem; border-left: 6px solid #009e73;
  background: #eef8f4 }
.fail { border-color: #d55e00; background: #fcf0e8 }
ul { margin: .5rem 0; padding-left: 1.4rem }
@page { size: A4; margin: 15mm }
@media print { body { margin: 0; padding: 0; font-size: 9pt } }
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
    bar, caption, (columns, rows) = "", escape(image.caption), image.pixels
    if image.width:
        decade = 10.0 ** math.floor(math.log10(image.width / 3))
        metres = max(k * decade for k in (1, 2, 5) if k * decade <= image.width / 2.999)
        bar = f'<div class="bar" style="width:{metres / image.width:.2%}">{metres:g} m</div>'
    data = base64.b64encode(image.png).decode()
    marks = f'<svg class="marks" viewBox="0 0 {columns} {rows}">{image.marks}</svg>' * bool(
        image.marks
    )
    # A tall picture must leave room on the first sheet.
    return (
        f'<figure style="max-width:{38 * columns / rows:.1f}rem"><img alt="{caption}" '
        f'src="data:image/png;base64,{data}">{marks}{bar}<figcaption>{caption}</figcaption></figure>'
    )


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
        keys.append(_key(ink, shortened(name or "") or "All together"))
    label = 'role="img" aria-label="Coverage by frame" font-size="13"'
    return (
        '<h2>Coverage by frame</h2><svg viewBox="0 0 900 240" '
        f"{label}>{''.join(parts)}</svg><p>{''.join(keys)}</p>"
    )


def _verdicts(verdicts: list[Verdict]) -> str:
    """Those that fail come first."""
    verdicts, parts = sorted(verdicts, key=lambda verdict: verdict.passes), []
    for passes, text in verdicts[:_MOST_VERDICTS]:
        word = "Pass" if passes else "Fail"
        parts.append(f'<p class="{word.lower()}"><b>{word}.</b> {escape(text)}.</p>')
    if rest := [verdict.passes for verdict in verdicts[_MOST_VERDICTS:]]:
        parts.append(
            f"<p>Of {len(rest):,} more, {sum(rest):,} pass and {rest.count(False):,} fail.</p>"
        )
    return "".join(parts)


def _notices(notices: list[Notice]) -> str:
    lines = [f"{text}." for text in notices[:_MOST_NOTICES]]
    more = len(notices) - _MOST_NOTICES
    lines += [f"{counted(more, 'more notice')} can be found in the JSON report."] * (more > 0)
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in lines)}</ul>" * bool(lines)


def _findings(report: Report) -> list[str]:
    frames, entry, parts = report.frames, report.frames[len(report.frames) // 2], []
    on_frame = f" on frame {entry['frame']}" * (len(frames) > 1)
    if report.views:
        first, *others = map(_figure, report.views.images)
        legend = _legend(report.views.scale)
        parts.append(f'<div class="map"><h2>Map{on_frame}</h2>{first}{legend}</div>')
        kind = "facades" if isinstance(report, SunReport) else "views"
        parts += [f'<div class="{kind}">{"".join(others)}</div>'] * bool(others)
    parts += [_plot(report)] if len(frames) > 1 else []
    parts += [
        f"<h2>Figures{on_frame}</h2>",
        planes := planes_table(entry),
        objects := hours_table(report)
        if isinstance(report, SunReport)
        else objects_table(report, entry),
    ]
    is_of_sun = isinstance(report, SunReport)
    is_of_light = report.words != CAMERAS and not is_of_sun
    notes = {
        "A work plane is judged without what lies inside furniture or walls.": planes,
        "Its minimum, mean and maximum are those of its grid.": planes and not is_of_sun,
        "Its figures are from far more points than its grid, which only labels the plan.": planes
        and is_of_sun,
        "An object's figures are of all its surface, underside and dark parts too.": objects
        and report.words != CAMERAS,
        "Shares of the area are exact.": report.words == CAMERAS,
        "What has less than the least pixel density counts as unseen.": report.options.min_density,
        "Uniformity is the minimum over the mean.": planes or is_of_light,
    }
    parts.append(f"<p>{' '.join(text for text, applies in notes.items() if applies)}</p>")
    return parts + ["<h2>Sources</h2>", sources_table(report.sources, report.north)] * bool(
        report.sources
    )


def as_page(report: Report) -> str:
    frames, title = report.frames, escape(shortened(report.title, 80))
    when = f"Frame {frames[0]['frame']}"
    if len(frames) > 1:
        when = f"{len(frames):,} frames, from {frames[0]['frame']} to {frames[-1]['frame']}"
    if isinstance(report, SunReport):
        when = f"Hours of sun {report.study.dates_text}, at {report.study.place_text}"
    parts = [f"<h1>{title}</h1><p>Conecast report of {datetime.date.today()}. {when}.</p>"]
    advice = [notice for notice in report.warnings if notice.kind == Kind.ADVICE]
    parts += [
        _verdicts(report.verdicts()),
        _notices([one for one in report.warnings if one not in advice]),
    ]
    parts += ["<h2>Probes</h2>", probes_table(report)] if report.is_probing else _findings(report)
    parts += ["<h2>Method and settings</h2>", method_table(report), _notices(advice)]
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    head += f"<title>{title}</title>"
    return (
        f'<!doctype html>\n<html lang="en"><head>{head}<style>{_STYLE}</style></head><body>\n'
        + "\n".join(parts)
        + "\n</body></html>\n"
    )
