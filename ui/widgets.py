"""Pieces that several panels share."""

from typing import Any

import blf
import bpy
from bpy.types import Context, UILayout

from ..operators.references import object_of


class Sidebar(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Conecast"


def paragraph(layout: UILayout, text: str, icon: str = "NONE") -> None:
    """Labels do not wrap, so break the text to the sidebar's width."""
    context = bpy.context
    scale = context.preferences.system.ui_scale or 1
    room = context.region.width - scale * (62 if icon == "NONE" else 86)
    blf.size(0, context.preferences.ui_styles[0].widget.points * scale)
    lines = [""]
    for word in text.split(" "):
        longer = f"{lines[-1]} {word}".strip()
        if lines[-1] and blf.dimensions(0, longer)[0] > room:
            lines.append(word)
        else:
            lines[-1] = longer
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(lines):
        column.label(
            text=line, icon="BLANK1" if number and icon != "NONE" else icon, translate=False
        )


def summary(layout: UILayout, text: str) -> None:
    if text:
        result, *notices = text.split("\n")
        paragraph(layout, result)
        for notice in notices[:4]:
            paragraph(layout, notice, "ERROR")
        if len(notices) > 4:
            paragraph(layout, f"{len(notices) - 4} more in the Info editor")


def picker(layout: UILayout, chosen: Any, placeholder: str) -> None:
    row = layout.row(align=True)
    row.prop(chosen, "kind", text="", expand=True)
    row.prop(chosen, chosen.kind.lower(), text="", placeholder=placeholder)


def broken_choice(layout: UILayout, error: Exception, probe: bool) -> None:
    paragraph(layout, str(error), "ERROR")
    layout.operator("conecast.reset_choice").probe = probe


def split_layout(layout: UILayout) -> UILayout:
    layout.use_property_split, layout.use_property_decorate = True, False
    return layout


def details(layout: UILayout, rows: Any, index: int) -> None:
    """The lines of the active row. One that has faces behind it is a button that selects them."""
    if not 0 <= index < len(rows):
        return
    column = layout.column(align=True)
    for number, line in enumerate(rows[index].lines):
        if line.faces:
            button = column.operator("conecast.select_measured", text=f"{line.name}: {line.value}")
            button.row, button.line = index, number
        else:
            split = column.split(factor=0.42)
            split.scale_y = 0.85
            split.label(text=line.name, translate=False)
            split.label(text=line.value, translate=False)


class CONECAST_UL_rows(bpy.types.UIList):
    """Measurements, or what probes met."""

    def draw_item(
        self,
        context: Context,
        layout: UILayout,
        data: Any,
        item: Any,
        icon: int,
        active_data: Any,
        active_property: str,
        index: int,
    ) -> None:
        icons = {
            "SURFACE": "MESH_DATA",
            "LIGHT": "LIGHT",
            "CAMERA": "CAMERA_DATA",
            "BEAM": "LIGHT_SPOT",
            "VOLUME": "CUBE",
        }
        row = layout.row(align=True)
        text = getattr(item.kind == "SURFACE" and object_of(item), "name", item.name)
        if active_property == "measure_index":
            row = row.split(factor=0.72)
            name = row.row()
            name.alignment = "LEFT"
            if item.kind != "SURFACE":
                name.separator(factor=1.5)
            button = name.operator(
                "conecast.select_measured", text=text, icon=icons[item.kind], emboss=False
            )
            button.row, button.line = index, 0
        else:
            row.label(text=text, icon=icons[item.kind], translate=False)
        value = row.row(align=True)
        value.alignment = "RIGHT"
        value.label(text=item.value)
        if active_property == "event_index":
            value.operator(
                "conecast.cursor_to_hit", text="", icon="CURSOR", emboss=False
            ).row = index
            if item.face >= 0:
                value.operator(
                    "conecast.select_hit", text="", icon="FACESEL", emboss=False
                ).row = index
            else:
                value.label(icon="BLANK1")


def row_list(layout: UILayout, results: Any, name: str) -> None:
    """`name` is "measure" or "event"."""
    rows = getattr(results, f"{name}s")
    if rows:
        shown = min(max(len(rows), 2), 6)
        layout.template_list(
            "CONECAST_UL_rows", name, results, f"{name}s", results, f"{name}_index", rows=shown
        )
        details(layout, rows, getattr(results, f"{name}_index"))
