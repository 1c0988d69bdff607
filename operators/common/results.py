"""Put results where the sidebar shows them."""

import base64
import zlib
from collections.abc import Iterable
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.numerics.types import Array, Mask
from ...scene.common.errors import CAMERAS, ConecastError, Words, counted
from ...scene.common.palette import BANDS, Legend, Style
from ...scene.common.units import area_text, length_text, light_text, unit_scale, with_doubt
from ...scene.preview.picture import Picture
from ...scene.preview.probes import hit_picture
from ...scene.queries.measuring import Figures, Measurement, ObjectMeasure, levels_in, shown_doubts
from ...scene.queries.planes import PlaneFigures
from ...scene.queries.probing import Probing
from ...scene.queries.requirements import QUANTITIES
from ...scene.queries.surfaces import SurfaceHit, Vector
from ...scene.read.volumes import Span
from ...scene.studies.placing import Placement
from ...scene.studies.sun import ObjectHours
from .references import refer

_LIGHT_STATES = {
    "LIT": "Reaches",
    "OUTSIDE": "Outside beam",
    "UNLINKED": "Not linked",
    "OFF": "Gives no light",
}


def stored() -> Any:
    return bpy.context.scene.conecast.results


def pack_faces(faces: Array) -> str:
    return base64.b64encode(zlib.compress(np.packbits(faces).tobytes(), 1)).decode()


def unpack_faces(text: str, count: int) -> Array:
    packed = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8)
    return np.unpackbits(packed, count=count).astype(bool)


def store_legend(legend: Legend | None) -> None:
    stored().legend.clear()
    stored().legend_title = legend.title if legend else ""
    for label, rgba in legend.entries if legend else ():
        entry = stored().legend.add()
        entry.name, entry["rgb"] = label, rgba[:3].tolist()


def stored_legend() -> Legend | None:
    entries = [(entry.name, np.array([*entry.color, 1])) for entry in stored().legend]
    return Legend(stored().legend_title, entries) if entries else None


def _add_line(entry: Any, label: str, value: str = "", faces: Array | None = None) -> None:
    line = entry.lines.add()
    line.name, line.value = label, value
    if faces is not None and len(faces):
        line.faces = pack_faces(faces)


def row_at(rows: Any, index: int) -> Any:
    if not 0 <= index < len(rows):
        raise ConecastError(f"There is no row {index}. Measure or probe again")
    return rows[index]


def _add_row(rows: Any, kind: str, name: str, value: str, item: Object | None) -> Any:
    row = rows.add()
    row.kind, row.name, row.value = kind, name, value
    row.object_name = name
    refer(row, item)
    return row


def _add_areas(row: Any, figures: Figures, found: ObjectMeasure, faces: Mask, words: Words) -> None:
    row.face_count, partly = len(faces), ~faces | (found.share < 1) * (row.kind == "SURFACE")
    _add_line(row, words.lit.title(), area_text(figures.lit_area), faces)
    _add_line(row, f"Un{words.lit}", area_text(found.area - figures.lit_area), partly)
    if len(found.by_light) > 1:
        _add_line(row, "Overlap", area_text(figures.overlap_area), faces & (found.counts > 1))


def add_verdict(row: Any, plane: PlaneFigures) -> None:
    """The row shows the figure that decides."""
    quantity = QUANTITIES[plane.quantity]
    if plane.checks:
        row.value = f"{plane.deciding.found}  {'Pass' if plane.passes else 'Fail'}"
    elif plane.quantity in ("LUX", "HOURS"):
        row.value = f"{quantity.text(plane.levels.mean.value)} {quantity.unit}"
    for check in plane.checks:
        _add_line(row, "Pass" if check.passes else "Fail", check.text)


def add_grid(row: Any, plane: PlaneFigures) -> None:
    _add_line(row, "Grid", counted(len(plane.values), "point"))
    _add_line(row, "Spacing", length_text(max(plane.spacing)))
    if plane.quantity == "LUX":
        _add_line(row, "Maintenance", f"{plane.maintenance:.4g}")
    _add_line(row, "Left Out", area_text(plane.left_out_area))


def store_measurement(result: Measurement, words: Words, style: Style, efficacy: float) -> None:
    rows, unit = stored().measures, style.unit
    rows.clear()
    stored().measure_index = 0

    def add_light(row: Any, prefix: str, values: Iterable[float], doubts: Iterable[float]) -> None:
        labels = ("Minimum", "Mean", "Maximum") * (words != CAMERAS)
        for label, value, doubt in zip(labels, values, doubts, strict=False):
            _add_line(row, prefix + label, light_text(value, unit, doubt))

    for item, found in sorted(result.objects.items(), key=lambda pair: not pair[1].plane):
        row = _add_row(rows, "SURFACE", item.name, f"{found.counted.coverage:.1%}", item)
        if found.plane:
            add_verdict(row, found.plane)
        _add_areas(row, found.counted, found, found.counts > 0, words)
        for level in BANDS[style.edition] if found.density else ():
            _add_line(row, f"{level:,g} px/m", f"{found.density[level]:.1%}")
        doubts = shown_doubts(found.surface, found.uncertainty)
        add_light(row, "", levels_in(unit, found.surface), levels_in(unit, doubts))
        if words != CAMERAS:
            _add_line(row, "Uniformity", with_doubt(found.surface.uniformity, doubts.uniformity, 2))
        if words != CAMERAS and unit == "LUX":
            _add_line(row, "Efficacy", f"{efficacy:g} lm/W")
        if found.plane:
            add_grid(row, found.plane)
        levels = found.lux_by_light if unit == "LUX" else [one[-3:] for one in found.by_light]
        for name, figures, faces, own in zip(
            result.lights, found.counted_by_light, found.faces_by_light, levels, strict=False
        ):
            if len(found.by_light) > 1 and (figures.lit_area or faces.any()):
                row = _add_row(
                    rows,
                    "CAMERA" if words == CAMERAS else "LIGHT",
                    name,
                    f"{figures.coverage:.1%}",
                    item,
                )
                _add_areas(row, figures, found, faces, words)
                add_light(row, "Lit ", own, (0, 0, 0))


def store_hours(objects: dict[Object, ObjectHours], least: float) -> None:
    rows = stored().measures
    rows.clear()
    stored().measure_index = 0
    for item, found in sorted(objects.items(), key=lambda pair: not pair[1].plane):
        levels = found.levels(least)
        row = _add_row(rows, "SURFACE", item.name, f"{levels.mean.value:.2f} h", item)
        row.face_count = len(found.faces)
        if found.plane:
            add_verdict(row, found.plane)
        _add_line(row, f"With {least:.4g} h", f"{levels.share.value:.1%}", found.sunny(least))
        for label, figure in zip(("Minimum", "Mean", "Maximum"), levels, strict=False):
            _add_line(row, label, f"{figure.value:.2f} h")
        if found.plane:
            _add_line(row, "Left Out", area_text(found.plane.left_out_area))


def store_placement(placement: Placement, sources: list[Object]) -> None:
    """A row for what each adds to those above it."""
    rows = stored().measures
    rows.clear()
    stored().measure_index = 0
    for item, step in zip(sources, placement.steps, strict=True):
        _add_line(
            _add_row(rows, item.type, item.name, f"+{step:.1%}", item),
            "Adds",
            f"{step:.1%} of the targets",
        )


def _vector_text(vector: Vector, digits: int = 2) -> str:
    return "  ".join(f"{round(value, digits) + 0.0:.{digits}f}" for value in vector)


def _describe_surface(entry: Any, hit: SurfaceHit) -> None:
    entry.face = -1 if hit.face is None else hit.face
    if hit.density:
        _add_line(entry, "Density", f"{hit.density:,.0f} px/m")
    _add_line(entry, "Face", "None" if hit.face is None else str(hit.face))
    _add_line(entry, "Side", "Front" if hit.front else "Back")
    _add_line(entry, "Incidence", f"{hit.incidence:.1f}°")
    for axis, value in zip("XYZ", hit.position, strict=True):
        _add_line(entry, f"Position {axis}", length_text(round(value * unit_scale(), 6) + 0.0))
    _add_line(entry, "Normal", _vector_text(hit.normal))
    _add_line(entry, "Smooth", _vector_text(hit.smooth_normal))
    _add_line(entry, "Barycentric", _vector_text(hit.barycentric))
    _add_line(entry, "UV", _vector_text(hit.uv, 3) if hit.uv else "None")
    _add_line(entry, "Material", hit.material or "None")
    for light in hit.lights:
        _add_line(entry, light.name, _LIGHT_STATES.get(light.state, f"Behind {light.blocker}"))


def stored_hits() -> Picture:
    """The surfaces that the last probe hit, each with its distance and light."""
    hits = [row for row in stored().events if row.kind == "SURFACE" and "Light" in row.lines]
    levels = (row.lines["Light"].value for row in hits)
    texts = (level if level.split(" ")[0].strip("0.") else "unlit" for level in levels)
    return hit_picture(
        (row.position, ", ".join(filter(None, [row.value, text])))
        for row, text in zip(hits, texts, strict=True)
    )


def store_probing(probing: Probing, unit: str, with_distances: bool) -> None:
    entries = stored().events
    entries.clear()
    found = [(event, result) for result in probing.probes for event in result.events]
    found.sort(key=lambda pair: pair[0].distance)
    for event, result in found:
        item = event.object if isinstance(event, SurfaceHit) else None
        distance = length_text(event.distance) * with_distances
        entry = _add_row(entries, event.kind, event.name, distance, item)
        along = event.distance / unit_scale()
        entry.position = np.array(result.origin) + along * np.array(result.direction)
        _add_line(entry, "Probe", result.name)
        if isinstance(event, Span):
            ends = [("Enters", event.distance), ("Leaves", event.exit)] * with_distances
            for label, value in (*ends, ("Inside", event.length)):
                _add_line(entry, label, length_text(value))
        else:
            _add_line(entry, "Distance", distance or "No eye in this view")
            _add_line(entry, "Light", event.light_text(unit))
            _describe_surface(entry, event)
    surfaces = (k for k, (event, _) in enumerate(found) if event.kind == "SURFACE")
    stored().event_index = next(surfaces, 0)
