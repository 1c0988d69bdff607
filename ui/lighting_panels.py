"""The sidebar's panels for light. Results come last, so that buttons stay where they are."""

from typing import NamedTuple

from bpy.types import Context, UILayout

from ..operators.keeping import COLORS, FIGURES, HOURS, MAP, PROBES
from ..operators.options import applies
from ..scene.common.errors import CAMERAS, LIGHTS, ConecastError, Words, counted
from ..scene.common.preferences import ADDON
from ..scene.read.choice import chosen_sources
from ..scene.read.sources import LIGHT_KINDS, source_kind, words_for
from ..scene.rules.visibility import visible_objects
from .watching import Staleness
from .widgets import Sidebar, broken_choice, paragraph, picker, row_list, split_layout, summary


class _Shining(NamedTuple):
    words: Words
    # What will shine, or what to do if nothing will.
    text: str
    icon: str
    has_spot: bool = False


def _shining(context: Context) -> _Shining:
    try:
        sources = chosen_sources(aiming=context.window_manager.conecast.live)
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
    return _Shining(words, text, "CAMERA_DATA" if words == CAMERAS else "LIGHT", "SPOT" in kinds)


def _options(layout: UILayout, context: Context, *names: str) -> None:
    settings, words = context.scene.conecast, _shining(context).words
    for name in names:
        if applies(name, settings, words):
            layout.prop(settings, name)


class CONECAST_PT_lighting(Sidebar):
    bl_label = "Coverage"
    bl_order = 0

    def draw(self, context: Context) -> None:
        layout, settings, shining = self.layout, context.scene.conecast, _shining(context)
        lit = shining.words.lit.title()
        column = layout.column(align=True)
        column.scale_y = 1.3
        column.prop(context.window_manager.conecast, "live", icon="HIDE_OFF")
        column.operator(
            "conecast.select_lit", text=f"Select {lit} Faces", icon="RESTRICT_SELECT_OFF"
        )
        row = column.row(align=True)
        row.operator("conecast.add_map", icon="IMAGE_RGB")
        row.operator("conecast.clear", text="", icon="X")
        row = column.row(align=True)
        row.operator("conecast.measure", icon="DRIVER_DISTANCE")
        row.operator("conecast.export_report", text="", icon="EXPORT")

        column = split_layout(layout.column())
        column.prop(settings, "display")
        column.prop(settings, "targets")
        if settings.targets == "COLLECTION":
            column.prop(settings, "target_collection")
        picker(layout, settings.source, "Source")
        row = layout.row()
        if (done := context.window_manager.conecast.progress) >= 0:
            row.progress(factor=done, text=f"{done:.0%}, Esc cancels")
        else:
            row.label(text=shining.text, icon=shining.icon, translate=False)
        if shining.has_spot and done < 0:
            row.operator("conecast.aim", text="Aim")
        try:
            chosen_sources()
        except ConecastError as error:
            broken_choice(layout, error, probe=False)
        if shining.icon == "INFO":
            column = layout.column(align=True)
            column.operator("conecast.add_spot", icon="LIGHT_SPOT")
            column.operator("conecast.add_demo_scene", icon="SCENE_DATA")


class _Closed(Sidebar):
    bl_parent_id = "CONECAST_PT_lighting"
    bl_options = {"DEFAULT_CLOSED"}


class CONECAST_PT_options(_Closed):
    bl_label = "Light Options"

    def draw(self, context: Context) -> None:
        layout, settings = split_layout(self.layout), context.scene.conecast
        if _shining(context).words != CAMERAS or settings.method == "CYCLES":
            layout.prop(settings, "method")
        names = "samples", "indirect", "all_lights", "shadows", "through_glass", "front_only"
        _options(layout.column(), context, *names, "max_distance", "resolution", "margin")
        layout.operator("conecast.add_demo_scene", icon="SCENE_DATA")


class CONECAST_PT_colors(_Closed):
    bl_label = "Colors"

    def draw(self, context: Context) -> None:
        layout = split_layout(self.layout)
        text = f"Color {_shining(context).words.lit.title()} Faces"
        layout.operator("conecast.color_lit", text=text, icon="BRUSH_DATA")
        if (addon := context.preferences.addons.get(ADDON)) and addon.preferences:
            layout.prop(addon.preferences, "opacity", text="Opacity")
        _options(layout.column(), context, "unit", "efficacy", "scale_max", "contours")


def _object_buttons(layout: UILayout, context: Context, over_frames: bool) -> None:
    row, lit = layout.row(align=True), _shining(context).words.lit
    for which, text in (("LIT", lit.title()), ("UNLIT", f"Un{lit}")):
        button = row.operator("conecast.select_objects", text=f"{text} Objects")
        button.which, button.use_frames = which, over_frames


class CONECAST_PT_select(_Closed):
    bl_label = "Select and Cut"

    def draw(self, context: Context) -> None:
        column = self.layout.column(align=True)
        _object_buttons(column, context, over_frames=False)
        column.operator("conecast.write_weights", icon="GROUP_VERTEX")
        column.operator("conecast.cut", icon="MOD_BOOLEAN")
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


class CONECAST_PT_frames(_Closed):
    bl_label = "Frame Range"

    def draw(self, context: Context) -> None:
        layout, scene = self.layout, context.scene
        column = layout.column(align=True)
        column.operator("conecast.select_lit_frames", icon="RESTRICT_SELECT_OFF")
        _object_buttons(column, context, over_frames=True)
        column.operator("conecast.color_lit_frames", icon="BRUSH_DATA")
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
            row = box.row()
            row.label(text="Out of date", icon="ERROR")
            row.operator("conecast.measure_again", icon="FILE_REFRESH")
            paragraph(box, ", ".join(sorted(stale)).capitalize())
        if latest not in ("measure_summary", "probe_summary"):
            summary(layout, getattr(results, latest))
        if results.legend and not context.window_manager.conecast.live:
            column = layout.box().column(align=True)
            column.active = stale.isdisjoint((MAP, COLORS, HOURS))
            column.label(text=results.legend_title, translate=False)
            for entry in results.legend:
                split = column.split(factor=0.2)
                split.prop(entry, "color", text="")
                split.label(text=entry.name)
        for name in ("event", "measure") if latest == "probe_summary" else ("measure", "event"):
            text = results.probe_summary if name == "event" else results.measure_summary
            if text:
                column = layout.box().column()
                column.active = (PROBES if name == "event" else FIGURES) not in stale
                summary(column, text)
                row_list(column, results, name)


CLASSES = [
    CONECAST_PT_lighting,
    CONECAST_PT_options,
    CONECAST_PT_colors,
    CONECAST_PT_select,
    CONECAST_PT_frames,
    CONECAST_PT_results,
]
