"""Put results where the sidebar shows them."""

import base64
import zlib
from typing import Any

import bpy
import numpy as np

from ..core.numerics.types import Array
from ..scene.common.palette import Legend
from ..scene.common.units import area_text, length_text, unit_scale
from ..scene.queries.measuring import Figures, Measurement
from ..scene.queries.probing import Probing
from ..scene.queries.surfaces import SurfaceHit, Vector
from ..scene.read.volumes import Span

_LIGHT_STATES = {"LIT": "Reaches", "OUTSIDE": "Outside beam", "UNLINKED": "Not linked"}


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


def _add_line(entry: Any, label: str, value: str = "", faces: Array | None = None) -> None:
    line = entry.lines.add()
    line.name, line.value = label, value
    if faces is not None:
        line.faces = pack_faces(faces)


def _add_irradiance(entry: Any, figures: Figures) -> None:
    values = figures.irradiance_min, figures.irradiance_mean, figures.irradiance_max
    for label, value in zip(("Minimum", "Mean", "Maximum"), values, strict=True):
        _add_line(entry, label, f"{value:,.3f} W/m²" if value < 10 else f"{value:,.1f} W/m²")


def store_measurement(result: Measurement) -> None:
    entries = stored().measures
    entries.clear()
    stored().measure_index = 0
    for item, found in result.objects.items():
        rows = [("All Lights", found.total, found.counts > 0)]
        rows += zip(result.lights, found.by_light, found.faces_by_light, strict=True)
        for number, (light, figures, faces) in enumerate(rows[: None if len(rows) > 2 else 1]):
            entry = entries.add()
            entry.name, entry.object_name = light if number else item.name, item.name
            entry.kind, entry.value = "LIGHT" if number else "SURFACE", f"{figures.coverage:.1%}"
            entry.face_count = len(faces)
            overlap = faces & (found.counts > 1)
            _add_line(entry, "Lit", area_text(figures.lit_area), faces)
            _add_line(entry, "Unlit", area_text(found.area - figures.lit_area), ~faces)
            _add_line(entry, "Overlap", area_text(figures.overlap_area), overlap)
            _add_irradiance(entry, figures)


def _vector_text(vector: Vector, digits: int = 2) -> str:
    return "  ".join(f"{round(value, digits) + 0.0:.{digits}f}" for value in vector)


def _describe_surface(entry: Any, hit: SurfaceHit) -> None:
    entry.face = -1 if hit.face is None else hit.face
    _add_line(entry, "Face", "None" if hit.face is None else str(hit.face))
    _add_line(entry, "Side", "Front" if hit.front else "Back")
    _add_line(entry, "Incidence", f"{hit.incidence:.1f}°")
    for axis, value in zip("XYZ", hit.position, strict=True):
        _add_line(entry, f"Position {axis}", length_text(round(value, 9) * unit_scale()))
    _add_line(entry, "Normal", _vector_text(hit.normal))
    _add_line(entry, "Smooth", _vector_text(hit.smooth_normal))
    _add_line(entry, "Barycentric", _vector_text(hit.barycentric))
    _add_line(entry, "UV", _vector_text(hit.uv, 3) if hit.uv else "None")
    _add_line(entry, "Material", hit.material or "None")
    for light in hit.lights:
        _add_line(entry, light.name, _LIGHT_STATES.get(light.state, f"Behind {light.blocker}"))


def store_probing(probing: Probing) -> None:
    entries = stored().events
    entries.clear()
    found = [(event, result) for result in probing.probes for event in result.events]
    found.sort(key=lambda pair: pair[0].distance)
    for event, result in found:
        entry = entries.add()
        entry.name = entry.object_name = event.name
        entry.kind, entry.value = event.kind, length_text(event.distance)
        along = event.distance / unit_scale()
        entry.position = np.array(result.origin) + along * np.array(result.direction)
        _add_line(entry, "Probe", result.name)
        if isinstance(event, Span):
            for label, value in (
                ("Enters", event.distance),
                ("Leaves", event.exit),
                ("Inside", event.length),
            ):
                _add_line(entry, label, length_text(value))
        else:
            _add_line(entry, "Distance", entry.value)
            _describe_surface(entry, event)
    surfaces = (k for k, (event, _) in enumerate(found) if event.kind == "SURFACE")
    stored().event_index = next(surfaces, 0)
