"""The sidebar's panels for rays."""

from bpy.types import Context

from ..scene.choosing.choice import chosen_probes
from ..scene.common.errors import ConecastError, counted
from .widgets import Sidebar, broken_choice, paragraph, picker, setting, split_layout


class CONECAST_PT_probe(Sidebar):
    bl_label = "Ray Probe"
    bl_order = 1
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        layout, settings = self.layout, context.scene.conecast
        column = layout.column(align=True)
        column.operator("conecast.probe", icon="TRACKER")
        column.operator("conecast.probe_click", icon="EYEDROPPER")
        column.operator("conecast.add_probe", icon="EMPTY_SINGLE_ARROW")
        picker(layout, settings.probe_source, "Probe")
        try:
            probes = chosen_probes()
        except ConecastError as error:
            broken_choice(layout, error, probe=True)
        else:
            what = f'"{probes[0].name}"' if len(probes) == 1 else counted(len(probes), "probe")
            paragraph(layout, f"Using {what}" if probes else "No arrow. Add one, or just click")


class _Closed(Sidebar):
    bl_parent_id = "CONECAST_PT_probe"
    bl_options = {"DEFAULT_CLOSED"}


class CONECAST_PT_probe_options(_Closed):
    bl_label = "Options"

    def draw(self, context: Context) -> None:
        for name in ("all_hits", "select", "color", "volumes"):
            setting(split_layout(self.layout), context.scene.conecast, name)


class CONECAST_PT_fan(_Closed):
    bl_label = "Fan"

    def draw(self, context: Context) -> None:
        layout, settings = split_layout(self.layout), context.scene.conecast
        layout.operator("conecast.fan", icon="LIGHT_SPOT")
        for name in ("fan_rays", "fan_angle", "fan_points"):
            layout.prop(settings, name)


CLASSES = [CONECAST_PT_probe, CONECAST_PT_probe_options, CONECAST_PT_fan]
