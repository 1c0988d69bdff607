"""Pieces that several panels share."""

from typing import Any

import blf
import bpy
from bpy.types import Context, UILayout

from ..operators.common.references import object_of

# In pixels at scale 1: the tabs, and the borders of a panel.
_MARGIN = 56


class Sidebar(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Conecast"


class Closed(Sidebar):
    bl_parent_id = "CONECAST_PT_lighting"
    bl_options = {"DEFAULT_CLOSED"}


def _room(margin: float) -> float:
    """In pixels, for text. This also sets the font to that of labels."""
    scale = bpy.context.preferences.system.ui_scale or 1
    blf.size(0, bpy.context.preferences.ui_styles[0].widget.points * scale)
    return float(bpy.context.region.width - scale * margin)


def fits(text: str, share: float = 1, margin: float = _MARGIN) -> bool:
    """Whether it does in this share of the sidebar's width."""
    room = share * _room(margin)
    return bool(blf.dimensions(0, text)[0] <= room)


def fitting(*texts: str, buttons: int = 1) -> str:
    """The first that fits on a button, beside so many icons; else the last."""
    return next((text for text in texts if fits(text, 1, _MARGIN + 22 * buttons)), texts[-1])


def button(layout: UILayout, name: str, icon: str, *texts: str, beside: int = 0) -> Any:
    """With the first of the texts that fits, beside so many small buttons."""
    return layout.operator(f"conecast.{name}", text=fitting(*texts, buttons=1 + beside), icon=icon)


def wrapped(text: str, margin: float) -> list[str]:
    """Between words, and inside one that is too long for a line."""
    lines = [""]
    for word in text.split(" "):
        if fits(longer := f"{lines[-1]} {word}".strip(), 1, margin):
            lines[-1] = longer
            continue
        lines += [""] * bool(lines[-1])
        for letter in word:
            if lines[-1] and not fits(lines[-1] + letter, 1, margin):
                lines.append("")
            lines[-1] += letter
    return lines


def paragraph(layout: UILayout, text: str, icon: str = "NONE") -> None:
    """Labels do not wrap, so break the text to the sidebar's width."""
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(wrapped(text, _MARGIN + 10 + 24 * (icon != "NONE"))):
        shown = "BLANK1" if number and icon != "NONE" else icon
        column.label(text=line, icon=shown, translate=False)


def headline(layout: UILayout, summary: str) -> None:
    """Marked if notices follow, as the figures may push those below the window's edge."""
    text, *more = summary.split("\n")
    paragraph(layout, text, "INFO" if more else "NONE")


def notices(layout: UILayout, summary: str) -> None:
    """The one that matters most, with the rest folded."""
    session, lines = bpy.context.window_manager.conecast, summary.split("\n")[1:]
    for notice in lines[:1]:
        paragraph(layout, notice, "ERROR")
    if rest := lines[1:]:
        row = layout.row()
        row.alignment, icon = "LEFT", "DOWNARROW_HLT" if session.all_notices else "RIGHTARROW"
        row.prop(session, "all_notices", text=f"{len(rest)} more", icon=icon, emboss=False)
    for notice in rest * session.all_notices:
        paragraph(layout, notice, "INFO")


def picker(layout: UILayout, chosen: Any, placeholder: str) -> None:
    row = layout.row(align=True)
    row.prop(chosen, "kind", text="", expand=True)
    row.prop(chosen, chosen.kind.lower(), text="", placeholder=placeholder)


def broken_choice(layout: UILayout, error: Exception, probe: bool) -> None:
    paragraph(layout, str(error), "ERROR")
    layout.operator("conecast.reset_choice").probe = probe


def is_narrow() -> bool:
    return not fits("Step Minutes", 0.4)


def setting(layout: UILayout, holder: Any, name: str) -> None:
    about = holder.bl_rna.properties[name]
    if is_narrow() and about.type in ("ENUM", "POINTER", "STRING"):
        layout.label(text=about.name)
        layout.prop(holder, name, text="")
    else:
        layout.prop(holder, name)


def split_layout(layout: UILayout) -> UILayout:
    """Blender's label column would crop the names in a narrow sidebar."""
    layout.use_property_split, layout.use_property_decorate = not is_narrow(), False
    return layout


def details(layout: UILayout, rows: Any, index: int) -> None:
    """The lines of the active row. One that has faces behind it is a button that selects them."""
    if not 0 <= index < len(rows):
        return
    column, name = layout.column(align=True), rows[index].name
    if not fits(name, 0.4):
        paragraph(column, name)
    for number, line in enumerate(rows[index].lines):
        if line.faces:
            text = f"{line.name}: {line.value}"
            if not fits(text, 1, _MARGIN + 24):
                column.label(text=line.name)
                text = line.value
            pressed = column.operator("conecast.select_measured", text=text)
            pressed.row, pressed.line = index, number
        elif fits(line.name, 0.42, _MARGIN + 24) and fits(line.value, 0.58, _MARGIN + 24):
            split = column.split(factor=0.42)
            split.scale_y = 0.85
            split.label(text=line.name, translate=False)
            split.label(text=line.value, translate=False)
        else:
            paragraph(column, f"{line.name}: {line.value}")


def _end_of(name: str, share: float, margin: float) -> str:
    """Blender would crop the end, which is where copies differ."""
    ends = (f"…{name[start:]}" if start else name for start in range(max(len(name) - 3, 1)))
    return (
        next((end for end in ends if fits(end, share, margin)), name)
        if name[-1:].isdigit()
        else name
    )


def _hit_buttons(layout: UILayout, row: Any, index: int) -> None:
    layout.operator("conecast.cursor_to_hit", text="", icon="CURSOR", emboss=False).row = index
    if row.face >= 0:
        layout.operator("conecast.select_hit", text="", icon="FACESEL", emboss=False).row = index
    else:
        layout.label(icon="BLANK1")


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
        row, shown = layout.row(align=True), "NONE" if is_narrow() else icons[item.kind]
        text = getattr(item.kind == "SURFACE" and object_of(item), "name", item.name)
        if active_property == "measure_index":
            shares = (
                share for share in (0.28, 0.4, 0.5, 0.6) if fits(item.value, share, _MARGIN + 48)
            )
            row = row.split(factor=(share := 1 - next(shares, 0.75)))
            text = _end_of(text, share, _MARGIN + (64 if is_narrow() else 120))
            name = row.row()
            name.alignment = "LEFT"
            if item.kind != "SURFACE":
                name.separator(factor=0.3 if is_narrow() else 1.5)
            pressed = name.operator("conecast.select_measured", text=text, icon=shown, emboss=False)
            pressed.row, pressed.line = index, 0
        else:
            row.label(text=text, icon=shown, translate=False)
        value = row.row(align=True)
        value.alignment = "RIGHT"
        value.label(text=item.value)
        if active_property == "event_index" and not is_narrow():
            _hit_buttons(value, item, index)


def row_list(layout: UILayout, results: Any, name: str) -> None:
    """`name` is "measure" or "event"."""
    rows = getattr(results, f"{name}s")
    if rows:
        shown, index = min(max(len(rows), 2), 4), getattr(results, f"{name}_index")
        layout.template_list(
            "CONECAST_UL_rows", name, results, f"{name}s", results, f"{name}_index", rows=shown
        )
        if name == "event" and is_narrow() and 0 <= index < len(rows):
            _hit_buttons(layout.row(), rows[index], index)
        details(layout, rows, index)
