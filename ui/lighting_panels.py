"""The sidebar's panels for light. Results come last, so that buttons stay where they are."""

from typing import NamedTuple

from bpy.types import Context, UILayout

from ..operators.common.keeping import COLORS, FIGURES, HOURS, MAP, PROBES
from ..operators.common.options import applies
from ..scene.choosing.choice import chosen_sources, picked_sources, selected_sources
from ..scene.choosing.held import held_sources, is_held
from ..scene.common.errors import CAMERAS, LIGHTS, ConecastError, Words, counted
from ..scene.common.preferences import ADDON
from ..scene.read.sources import LIGHT_KINDS, source_kind, words_for
from ..scene.rules.visibility import visible_objects
from ..scene.write.coverage_map import find_map
from .watching import Staleness
from .widgets import (
    Closed,
    Sidebar,
    broken_choice,
    button,
    fits,
    fitting,
    headline,
    is_narrow,
    notices,
    paragraph,
    picker,
    row_list,
    setting,
    split_layout,
)


class _Shining(NamedTuple):
    words: Words
    # What will shine, or what to do if nothing will.
    text: str
    icon: str
    can_aim: bool = False


def _shining(context: Context) -> _Shining:
    try:
        sources = held_sources() if is_held() else chosen_sources()
    except ConecastError:
        return _Shining(LIGHTS, "The source is gone", "ERROR")
    if sources is None:
        used = LIGHT_KINDS if context.scene.conecast.all_lights else ("SPOT",)
        sources = [
            item for item in visible_objects() if source_kind(item) in used and not item.hide_render
        ]
    kinds = tuple(source_kind(item) or "" for item in sources)
    if not sources or "" in kinds:
        return _Shining(LIGHTS, "That cannot be a source" if sources else "No light yet", "INFO")
    words = words_for(kinds)
    text = sources[0].name if len(sources) == 1 else counted(len(sources), words.source)
    return _Shining(
        words,
        text,
        "CAMERA_DATA" if words == CAMERAS else "LIGHT",
        "SPOT" in kinds or kinds == ("CAMERA",),
    )


def _options(layout: UILayout, context: Context, *names: str) -> None:
    settings, words = context.scene.conecast, _shining(context).words
    for name in names:
        if applies(name, settings, words):
            setting(layout, settings, name)


def _offer_selected(layout: UILayout, context: Context) -> None:
    """The preview's sources stay when one is clicked, so changing them takes a button."""
    if not (context.window_manager.conecast.live and is_held()) or picked_sources():
        return
    selected, held = set(selected_sources()), set(held_sources() or ())
    if selected and selected != held:
        layout.operator("conecast.hold_sources", text="Solo")
    elif held:
        layout.operator("conecast.hold_sources", text="All").let_go = True


class CONECAST_PT_lighting(Sidebar):
    bl_label = "Coverage"
    bl_order = 0

    def draw(self, context: Context) -> None:
        layout, settings, shining = self.layout, context.scene.conecast, _shining(context)
        lit = shining.words.lit.title()
        column = layout.column(align=True)
        column.scale_y = 1.3
        column.prop(context.window_manager.conecast, "live", icon="HIDE_OFF")
        button(column, "select_lit", "RESTRICT_SELECT_OFF", f"Select {lit} Faces", f"Select {lit}")
        row = column.row(align=True)
        button(row, "add_map", "IMAGE_RGB", "Add Coverage Map", "Add Map", beside=1)
        row.operator("conecast.clear", text="", icon="X")
        row = column.row(align=True)
        row.operator("conecast.measure", icon="DRIVER_DISTANCE")
        row.operator("conecast.export_report", text="", icon="EXPORT")

        column = split_layout(layout.column())
        setting(column, settings, "display")
        _options(column, context, "edition")
        setting(column, settings, "targets")
        if settings.targets == "COLLECTION":
            setting(column, settings, "target_collection")
        picker(layout, settings.source, "Source")
        row = layout.row() if fits(shining.text, 0.3) and not is_narrow() else layout.column()
        if (done := context.window_manager.conecast.progress) >= 0:
            row.progress(factor=done, text=fitting(f"{done:.0%}, Esc cancels", f"{done:.0%}"))
        else:
            paragraph(row, shining.text, shining.icon)
        row = row.row(align=True)
        if shining.can_aim and done < 0:
            row.operator("conecast.aim", text="Aim")
        try:
            _offer_selected(row, context)
            chosen_sources()
        except ConecastError as error:
            broken_choice(layout, error, probe=False)
        if shining.icon == "INFO":
            column = layout.column(align=True)
            button(column, "add_spot", "LIGHT_SPOT", "Add Spot Light", "Add Spot")
            button(column, "add_demo_scene", "SCENE_DATA", "Add Demo Scene", "Add Demo")


class CONECAST_PT_options(Closed):
    bl_label = "Light Options"

    def draw(self, context: Context) -> None:
        layout, settings = split_layout(self.layout), context.scene.conecast
        if _shining(context).words != CAMERAS or settings.method == "CYCLES":
            setting(layout, settings, "method")
        names = "samples", "indirect", "all_lights", "shadows", "through_glass", "front_only"
        _options(
            layout.column(),
            context,
            *names,
            "include_hidden",
            "max_distance",
            "resolution",
            "margin",
        )
        button(layout, "add_demo_scene", "SCENE_DATA", "Add Demo Scene", "Add Demo")


class CONECAST_PT_colors(Closed):
    bl_label = "Colors"

    def draw(self, context: Context) -> None:
        layout = split_layout(self.layout)
        text = f"Color {_shining(context).words.lit.title()} Faces"
        button(layout, "color_lit", "BRUSH_DATA", text, "Color Faces")
        if (addon := context.preferences.addons.get(ADDON)) and addon.preferences:
            layout.prop(addon.preferences, "opacity", text="Opacity")
        _options(layout.column(), context, "unit", "efficacy", "scale_max", "contours")


def _object_buttons(layout: UILayout, context: Context, over_frames: bool) -> None:
    row, lit = layout if is_narrow() else layout.row(align=True), _shining(context).words.lit
    for which, text in (("LIT", lit.title()), ("UNLIT", f"Un{lit}")):
        asked = row.operator("conecast.select_objects", text=f"{text} Objects")
        asked.which, asked.use_frames = which, over_frames


class CONECAST_PT_select(Closed):
    bl_label = "Select and Cut"

    def draw(self, context: Context) -> None:
        column = self.layout.column(align=True)
        _object_buttons(column, context, over_frames=False)
        button(column, "write_weights", "GROUP_VERTEX", "Write Vertex Group", "Vertex Group")
        button(column, "cut", "MOD_BOOLEAN", "Cut Along Beam", "Cut")
        column.operator("conecast.add_outline", icon="CURVE_NCIRCLE")
        _options(
            split_layout(self.layout.column()),
            context,
            "mode",
            "coverage",
            "min_share",
            "min_lux",
            "tolerance",
            "cut_copy",
        )
        button(self.layout, "select_enclosed", "MOD_SOLIDIFY", "Select Enclosed Faces", "Enclosed")
        _options(split_layout(self.layout.column()), context, "from_below", "keep_rings")


class CONECAST_PT_frames(Closed):
    bl_label = "Frame Range"

    def draw(self, context: Context) -> None:
        layout, scene = self.layout, context.scene
        column = layout.column(align=True)
        button(column, "select_lit_frames", "RESTRICT_SELECT_OFF", "Select Over Frames", "Select")
        _object_buttons(column, context, over_frames=True)
        button(column, "color_lit_frames", "BRUSH_DATA", "Color Over Frames", "Color")
        column.operator("conecast.export_report", icon="EXPORT").use_frames = True
        column = split_layout(layout.column())
        column.prop(scene.conecast, "frames", placeholder=f"{scene.frame_start}-{scene.frame_end}")
        _options(column, context, "lit_in", "step_minutes")


class CONECAST_PT_results(Sidebar):
    bl_label = "Results"
    bl_order = 2

    @classmethod
    def poll(cls, context: Context) -> bool:
        results = context.scene.conecast.results
        return bool(
            results.latest
            or results.summary
            or results.legend
            or results.measures
            or results.events
            or Staleness.parts
        )

    def draw(self, context: Context) -> None:
        layout, results = self.layout, context.scene.conecast.results
        latest, stale = results.latest or "summary", Staleness.parts
        if stale:
            box = layout.box()
            row = box.column() if is_narrow() else box.row()
            row.label(text="Out of date", icon="ERROR")
            row.operator("conecast.measure_again", icon="FILE_REFRESH")
            paragraph(box, ", ".join(sorted(stale)).capitalize())
        if latest not in ("measure_summary", "probe_summary"):
            headline(layout, getattr(results, latest))
            notices(layout, getattr(results, latest))
        for name in ("event", "measure") if latest == "probe_summary" else ("measure", "event"):
            text = results.probe_summary if name == "event" else results.measure_summary
            if text:
                column = layout.box().column()
                column.active = (PROBES if name == "event" else FIGURES) not in stale
                headline(column, text)
                row_list(column, results, name)
                notices(column, text)
        if results.offer in context.scene.conecast.bl_rna.properties:
            layout.prop(context.scene.conecast, results.offer)
        # The map has its legend in the viewport too.
        if results.legend and not context.window_manager.conecast.live:
            column = layout.box().column(align=True)
            column.active = stale.isdisjoint([MAP] if find_map() else [COLORS, HOURS])
            paragraph(column, results.legend_title)
            for entry in results.legend:
                split = column.split(factor=0.2)
                split.prop(entry, "color", text="")
                split.label(text=entry.name)


CLASSES = [
    CONECAST_PT_lighting,
    CONECAST_PT_options,
    CONECAST_PT_colors,
    CONECAST_PT_select,
    CONECAST_PT_frames,
    CONECAST_PT_results,
]
