"""A closed panel for each job."""

from bpy.types import Context, Object, UILayout

from ..scene.queries.requirements import QUANTITIES
from ..scene.rules.planes import is_plane
from .widgets import Closed, button, paragraph, setting, split_layout


def _plane(layout: UILayout, item: Object) -> None:
    own = item.conecast
    setting(layout, own, "quantity")
    column, unit = layout.column(align=True), QUANTITIES[own.quantity].unit
    if unit:
        column.prop(own, "min_mean", text=f"Mean, {unit}")
        column.prop(own, "min_uniformity")
    column.prop(own, "min_share")
    if unit and own.min_share:
        column.prop(own, "threshold", text=f"With, {unit}")
    column = layout.column(align=True)
    column.prop(own, "spacing")
    if own.quantity == "LUX":
        column.prop(own, "maintenance")


class CONECAST_PT_design(Closed):
    bl_label = "Planes and Luminaires"

    def draw(self, context: Context) -> None:
        layout, item = split_layout(self.layout), context.object
        column = layout.column(align=True)
        button(column, "add_plane", "MESH_GRID", "Add Work Plane", "Add Plane")
        button(column, "add_luminaire", "LIGHT_AREA", "Add Luminaire", "Luminaire")
        if not item or item.type not in ("MESH", "LIGHT"):
            return
        paragraph(layout, item.name, f"OUTLINER_OB_{item.type}")
        if item.type == "LIGHT":
            layout.prop(
                item.conecast, "lumens", text="Lux" if item.data.type == "SUN" else "Lumens"
            )
            return
        layout.prop(item.conecast, "is_plane")
        if is_plane(item):
            _plane(layout, item)


CLASSES = [CONECAST_PT_design]
