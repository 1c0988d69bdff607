"""Where the sidebar's last results are kept: in the scene, so that they follow undo."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)
from bpy.types import PropertyGroup


def _stored_color(entry: Any) -> tuple[float, ...]:
    return tuple(entry.get("rgb", (0, 0, 0)))


class ConecastSwatch(PropertyGroup):
    # A setter that does nothing keeps the swatch read-only without greying it out.
    color: FloatVectorProperty(
        name="Color",
        description="The color of these faces. Change colors in the add-on's preferences",
        subtype="COLOR",
        get=_stored_color,
        set=lambda _, __: None,
    )


class ConecastLine(PropertyGroup):
    value: StringProperty()
    # The faces behind the figure, packed; empty if it has none.
    faces: StringProperty()


class _Reference:
    """Of an object; see operators/common/references.py."""

    object_name: StringProperty()
    library: StringProperty()
    session: StringProperty()
    number: IntProperty()
    is_gone: BoolProperty()
    # Only in files of format 2, until they are opened. Format 1 has the name alone.
    object: PointerProperty(type=bpy.types.Object)
    has_object: BoolProperty()


class ConecastReference(_Reference, PropertyGroup):
    pass


class ConecastKept(PropertyGroup):
    """A result that stays in the file. Its name is that of the operator that made it."""

    # Which of figures, map, colors, hours, probes and fan it is.
    parts: StringProperty()
    objects: CollectionProperty(type=ConecastReference)
    sources: CollectionProperty(type=ConecastReference)
    # Whether the sources were those of the sidebar's picker.
    was_picked: BoolProperty()
    # As JSON: the operator's options, and what the sidebar had for them.
    settings: StringProperty()
    sidebar: StringProperty()
    # Fingerprints of the whole scene, and of what only this result depends on.
    scene: StringProperty()
    own: StringProperty()


class ConecastRow(_Reference, PropertyGroup):
    kind: StringProperty()
    value: StringProperty()
    face_count: IntProperty()
    face: IntProperty(default=-1)
    position: FloatVectorProperty()
    lines: CollectionProperty(type=ConecastLine)


class ConecastResults(PropertyGroup):
    # Each summary is a line of result, then a line for each notice.
    summary: StringProperty()
    measure_summary: StringProperty()
    cut_summary: StringProperty()
    probe_summary: StringProperty()
    fan_summary: StringProperty()
    frames_summary: StringProperty()
    # The name of the summary that was written last.
    latest: StringProperty()
    # The operator that wrote it.
    speaker: StringProperty()
    # The switch that one of its notices offers as the remedy.
    offer: StringProperty()
    legend_title: StringProperty()
    legend: CollectionProperty(type=ConecastSwatch)
    measures: CollectionProperty(type=ConecastRow)
    measure_index: IntProperty(name="Measurement", description="The row whose figures are shown")
    kept: CollectionProperty(type=ConecastKept)
    # What Measure was asked in files of format 2, as rows and as JSON.
    measure_sources: CollectionProperty(type=ConecastRow)
    measure_options: StringProperty()
    events: CollectionProperty(type=ConecastRow)
    event_index: IntProperty(name="Hit", description="The row whose details are shown")

    def forget(self) -> None:
        """All but the legend, which stays for as long as any colours do."""
        for name in self.bl_rna.properties.keys():  # noqa: SIM118
            if name.endswith(("summary", "latest", "offer", "speaker")):
                setattr(self, name, "")
        self.measures.clear()
        self.measure_sources.clear()
        self.events.clear()
