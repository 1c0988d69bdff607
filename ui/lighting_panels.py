"""The sidebar's panels for light."""

from bpy.types import Context, UILayout

from ..operators.lighting import CONECAST_OT_select_lit
from ..scene.common.errors import ConecastError, counted
from ..scene.read.choice import chosen_sources
from ..scene.read.sources import source_kind, unsupported
from ..scene.read.visibility import visible_objects
from .widgets import Sidebar, broken_choice, paragraph, picker, row_list, split_layout, summary


def _draw_sources(layout: UILayout) -> None:
    """Say what will shine, or what to do if nothing will."""
    try:
        sources = chosen_sources()
    except ConecastError as error:
        broken_choice(layout, error, probe=False)
        return
    if sources is None:
        spots = sum(
            source_kind(item) == "SPOT" and not item.hide_render for item in visible_objects()
        )
        if spots:
            paragraph(layout, f"Using {counted(spots, 'visible spot light')}")
        else:
            paragraph(layout, "No spot light yet. Add one, or choose a source above", "INFO")
            column = layout.column(align=True)
            column.operator("conecast.add_spot", icon="LIGHT_SPOT")
            column.operator("conecast.add_demo_scene", icon="SCENE_DATA")
    elif not source_kind(sources[0]):
        paragraph(layout, str(unsupported(sources[0])), "ERROR")
    else:
        what = f'"{sources[0].name}"' if len(sources) == 1 else counted(len(sources), "source")
        paragraph(layout, f"Using {what}")


class CONECAST_PT_lighting(Sidebar):
    bl_label = "Lit Faces"
    bl_order = 0

    def draw(self, context: Context) -> None:
        layout, settings = self.layout, context.scene.conecast
        column = layout.column(align=True)
        column.scale_y = 1.3
        column.operator("conecast.select_lit", icon="RESTRICT_SELECT_OFF")
        row = column.row(align=True)
        row.operator("conecast.color_lit", icon="BRUSH_DATA")
        row.operator("conecast.clear", text="", icon="X")
        column.prop(context.window_manager.conecast, "live", icon="HIDE_OFF")
        if reason := CONECAST_OT_select_lit.why_not(context):
            paragraph(layout, reason, "INFO")
        split_layout(layout.column()).prop(settings, "display")
        column = layout.column(align=True)
        column.label(text="Source")
        picker(column, settings.source)
        _draw_sources(layout)
        results = settings.results
        if results.summary or results.legend:
            box = layout.box()
            summary(box, results.summary)
            column = box.column(align=True)
            for entry in results.legend:
                split = column.split(factor=0.2)
                split.prop(entry, "color", text="")
                split.label(text=entry.name)
            if not results.legend and context.mode == "OBJECT":
                paragraph(box, "Selections show in Edit Mode", "INFO")


class _Closed(Sidebar):
    bl_parent_id = "CONECAST_PT_lighting"
    bl_options = {"DEFAULT_CLOSED"}


class CONECAST_PT_options(_Closed):
    bl_label = "Options"

    def draw(self, context: Context) -> None:
        layout, settings = split_layout(self.layout), context.scene.conecast
        for name in ("mode", "coverage", "shadows", "front_only", "max_distance", "resolution"):
            layout.prop(settings, name)
        layout.operator("conecast.add_demo_scene", icon="SCENE_DATA")


class CONECAST_PT_measure(_Closed):
    bl_label = "Measure"

    def draw(self, context: Context) -> None:
        layout, results = self.layout, context.scene.conecast.results
        layout.operator("conecast.measure", icon="DRIVER_DISTANCE")
        summary(layout, results.measure_summary)
        row_list(layout, results, "measure")
        layout.operator("conecast.export_report", icon="EXPORT")


class CONECAST_PT_cut(_Closed):
    bl_label = "Cut"

    def draw(self, context: Context) -> None:
        column, settings = self.layout.column(align=True), context.scene.conecast
        column.operator("conecast.cut", icon="MOD_BOOLEAN")
        column.operator("conecast.add_outline", icon="CURVE_NCIRCLE")
        split_layout(self.layout).prop(settings, "tolerance")
        summary(self.layout, settings.results.cut_summary)


class CONECAST_PT_frames(_Closed):
    bl_label = "Frame Range"

    def draw(self, context: Context) -> None:
        layout, scene = split_layout(self.layout), context.scene
        column = layout.column(align=True)
        column.operator("conecast.select_lit_frames", icon="RESTRICT_SELECT_OFF")
        column.operator("conecast.color_lit_frames", icon="BRUSH_DATA")
        column.operator("conecast.export_report", icon="EXPORT").use_frames = True
        layout.prop(scene.conecast, "frames", placeholder=f"{scene.frame_start}-{scene.frame_end}")
        layout.prop(scene.conecast, "lit_in")
        if (done := context.window_manager.conecast.progress) >= 0:
            layout.progress(factor=done, text=f"{done:.0%}, Esc cancels")
        else:
            summary(layout, scene.conecast.results.frames_summary)


CLASSES = [
    CONECAST_PT_lighting,
    CONECAST_PT_options,
    CONECAST_PT_measure,
    CONECAST_PT_cut,
    CONECAST_PT_frames,
]
