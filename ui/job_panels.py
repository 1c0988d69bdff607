"""A closed panel for each job."""

from bpy.types import Context, Object, UILayout

from ..operators.common.keeping import FIGURES
from ..scene.design.suns import suns_in
from ..scene.queries.requirements import QUANTITIES
from ..scene.rules.planes import is_plane
from ..scene.studies.places import days_of, site_of_add_on
from .watching import Staleness
from .widgets import Closed, button, headline, paragraph, setting, split_layout


def _last_word(layout: UILayout, context: Context, *operators: str) -> None:
    """An open panel pushes Results out of the window."""
    results = context.scene.conecast.results
    if results.speaker.removeprefix("conecast.") in operators and results.latest:
        column = layout.box().column()
        column.active = FIGURES not in Staleness.parts
        headline(column, getattr(results, results.latest))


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
        _last_word(layout, context, "measure", "measure_again", "add_plane", "add_luminaire")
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


class CONECAST_PT_sun(Closed):
    bl_label = "Sun Study"

    def draw(self, context: Context) -> None:
        layout, settings = split_layout(self.layout), context.scene.conecast
        column = layout.column(align=True)
        row = column.row(align=True)
        row.operator("conecast.sun_study", icon="LIGHT_SUN")
        row.operator("conecast.export_sun", text="", icon="EXPORT")
        button(column, "select_sunny", "RESTRICT_SELECT_OFF", "Select Sunny Faces", "Select Sunny")
        _last_word(layout, context, "sun_study", "select_sunny", "export_sun")
        if site_of_add_on(context.scene):
            layout.prop(settings, "use_sun_position")
        column = layout.column(align=True)
        for name in ("latitude", "longitude", "north"):
            column.prop(settings, name)
        column = layout.column(align=True)
        column.prop(settings, "date", placeholder=str(days_of("")[0]))
        column.prop(settings, "last_date", placeholder="One day")
        column = layout.column(align=True)
        for name in ("sun_step", "min_altitude", "min_hours"):
            column.prop(settings, name)
        if not suns_in(context.visible_objects):
            layout.operator("conecast.add_sun", icon="ADD")
            return
        column = layout.column(align=True)
        hour, minute = divmod(round(60 * settings.time), 60)
        column.prop(settings, "time", slider=True, text=f"Time, {hour}:{minute:02}")
        column.prop(settings, "time_zone")


class CONECAST_PT_placing(Closed):
    bl_label = "Cameras and Placing"

    def draw(self, context: Context) -> None:
        layout, settings, item = split_layout(self.layout), context.scene.conecast, context.object
        column = layout.column(align=True)
        button(column, "place", "OUTLINER_OB_CAMERA", "Place Sources", "Place")
        button(column, "place", "CON_TRACKTO", "Aim Sources", "Aim").aim_only = True
        _last_word(layout, context, "place")
        column = layout.column()
        for name in ("model", "mount", "selected_faces"):
            setting(column, settings, name)
        column = layout.column(align=True)
        row = column.row(align=True)
        row.active = not settings.share
        row.prop(settings, "count")
        for name in ("share", "min_sources", "min_density"):
            column.prop(settings, name)
        setting(layout, settings, "keep")
        # Placing leaves a copy active, among others.
        choices = (item, settings.model)[:: 1 if context.selected_objects == [item] else -1]
        cameras = (one for one in choices if one and one.type == "CAMERA")
        if camera := next(cameras, None):
            paragraph(layout, camera.name, "OUTLINER_OB_CAMERA")
            if camera.data.type == "PERSP":
                layout.prop(camera.data, "lens", text="Lens")
            elif camera.data.type == "ORTHO":
                paragraph(layout, "Orthographic, so it cannot be placed")
            layout.column().prop(camera.conecast, "resolution", text="Pixels")


CLASSES = [CONECAST_PT_design, CONECAST_PT_sun, CONECAST_PT_placing]
