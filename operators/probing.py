"""Probe from objects or from a click, and act on a row of the results."""

from types import SimpleNamespace

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatVectorProperty, IntProperty
from bpy.types import Context, Event, Object

from ..scene.choosing.choice import chosen_probes, picked_sources
from ..scene.common.errors import ConecastError, counted
from ..scene.common.guard import Job
from ..scene.common.palette import hit_scale
from ..scene.preview.picture import Picture
from ..scene.queries.probing import Probing, cast_probes, faces_to_mark
from ..scene.read.meshes import face_count
from ..scene.read.rays import Ray, view_ray
from ..scene.read.targets import chosen_meshes
from ..scene.rules.visibility import culling_in
from ..scene.write import colors
from ..scene.write.attributes import COLOR, check_names_free
from ..scene.write.selection import select_faces, select_only
from .common.base import NAVIGATION, Base, Shown, WithSource
from .common.keeping import COLORS, PROBES, Keeping, Question, Write, settings_of
from .common.options import option, take_sidebar_settings
from .common.references import required_object
from .common.results import row_at, store_legend, store_probing, stored, stored_hits
from .common.stepping import Run


def _summary(probing: Probing) -> str:
    hits = [sum(event.kind == "SURFACE" for event in one.events) for one in probing.probes]
    if len(hits) > 1:
        return f"{np.count_nonzero(hits)} of {len(hits)} probes hit {counted(sum(hits), 'surface')}"
    return f"Hit {counted(hits[0], 'surface')}" if hits[0] else "No surface hit"


def _cast(
    question: Question,
    probes: list[Object | Ray],
    shown: list[Object] | None,
    culling: str = "NONE",
) -> Job[Write]:
    settings, volumes = question.settings, bpy.context.scene.conecast.volumes
    probing = yield from cast_probes(
        probes,
        settings.all_hits,
        picked_sources(),
        volumes,
        shown,
        question.options,
        culling=culling,
    )
    question.notices.extend(probing.notices)
    faces = (
        faces_to_mark(probing, question.notices, question.objects)
        if settings.select or settings.color
        else {}
    )
    check_names_free(faces if settings.color else (), [COLOR])

    def write() -> str:
        # The meshes that were hit are marked too, and a later cast must unmark them.
        question.objects[:] = faces
        if settings.color and faces:
            colors.color_faces(faces, hit_scale(), question.notices)
            store_legend(hit_scale().legend)
        if settings.select:
            select_faces(faces)
        store_probing(probing, settings.unit, not getattr(settings, "from_afar", False))
        return _summary(probing)

    return write


class _Probe(Keeping):
    needs_meshes = False
    panel = "probe_summary"

    select: option("select")
    color: option("color")
    all_hits: option("all_hits")
    max_distance: option("max_distance")
    min_density: option("min_density")
    method: option("method")
    all_lights: option("all_lights")
    through_glass: option("through_glass")
    include_hidden: option("include_hidden")
    indirect: option("indirect")
    samples: option("samples")
    efficacy: option("efficacy")
    unit: option("unit")

    @staticmethod
    def keeps(settings: SimpleNamespace) -> set[str]:
        return {PROBES, COLORS} if settings.color else {PROBES}

    def probes(self) -> list[Object] | None:
        return None

    def question(self) -> Question:
        marked = chosen_meshes() if self.select or self.color else []
        return Question(marked, self.probes(), settings_of(self), [])


class CONECAST_OT_probe(WithSource, _Probe):
    """Cast a ray from each probe, and list the surfaces, beams and volumes on its way"""

    bl_idname = "conecast.probe"
    bl_label = "Probe"

    def probes(self) -> list[Object]:
        return chosen_probes(self.source)

    @staticmethod
    def work(question: Question) -> Job[Write]:
        return _cast(question, list(question.sources or ()), None)


class CONECAST_OT_probe_click(_Probe):
    """Cast a ray through each point that you click in the viewport, until you press Esc"""

    bl_idname = "conecast.probe_click"
    bl_label = "Click to Probe"

    origin: FloatVectorProperty(
        name="Origin", description="Start of the ray", options={"HIDDEN", "SKIP_SAVE"}
    )
    direction: FloatVectorProperty(
        name="Direction", description="Direction of the ray", options={"HIDDEN", "SKIP_SAVE"}
    )
    from_afar: BoolProperty(
        name="From Afar",
        description="The view is orthographic, and has no eye to measure from",
        options={"HIDDEN", "SKIP_SAVE"},
    )
    culling: EnumProperty(
        name="Culling",
        description="The back faces that the ray passes through",
        items=[
            ("NONE", "None", "Every face is hit", "NONE", 0),
            ("ALL", "All", "As Backface Culling in Solid shading", "NONE", 1),
            ("MATERIAL", "Material", "Those whose material has Backface Culling", "NONE", 2),
        ],
        options={"HIDDEN", "SKIP_SAVE"},
    )

    @staticmethod
    def work(question: Question) -> Job[Write]:
        context, settings = bpy.context, question.settings
        space = context.space_data if context.area and context.area.type == "VIEW_3D" else None
        shown = [item for item in context.view_layer.objects if item.visible_get(viewport=space)]
        ray = Ray("Click", settings.origin, settings.direction)
        culling = getattr(settings, "culling", "NONE")
        write = yield from _cast(question, [ray], shown, culling)

        def write_and_show() -> str:
            summary = write()
            Shown.show(stored_hits())
            return summary

        return write_and_show

    def job(self, context: Context) -> Job[None]:
        yield from super().job(context)
        # The marks of earlier clicks stay.
        earlier, shown = getattr(self, "_picture", Picture()), Shown.picture or Picture()
        marks, labels = earlier.marks + shown.marks, earlier.labels + shown.labels
        Shown.picture = self._picture = Picture(marks=marks, labels=labels)

    def invoke(self, context: Context, _: Event) -> set[str]:
        if not context.area or context.area.type != "VIEW_3D":
            return self.fail(ConecastError("Start Click to Probe from a 3D Viewport"))
        take_sidebar_settings(self.properties, context.scene.conecast)
        context.window.cursor_modal_set("EYEDROPPER")
        context.area.header_text_set("Click to probe. Esc or right-click ends")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def cancel(self, context: Context) -> None:
        if Run.current:
            Run.current.stop()
        context.window.cursor_modal_restore()
        if context.area:
            context.area.header_text_set(None)

    def modal(self, context: Context, event: Event) -> set[str]:
        # Alt with a click orbits when a three-button mouse is emulated.
        if event.type.startswith(NAVIGATION) or event.alt:
            return {"PASS_THROUGH"}
        if event.type in ("ESC", "RIGHTMOUSE") or not context.area:
            self.cancel(context)
            return {"FINISHED" if hasattr(self, "_picture") else "CANCELLED"}
        if Run.current and event.type == "TIMER":
            try:
                Run.current.advance()
            except ConecastError as error:
                self.fail(error)
        if Run.current or (event.type, event.value) != ("LEFTMOUSE", "PRESS"):
            return {"RUNNING_MODAL"}
        for region in context.area.regions:
            x, y = event.mouse_x - region.x, event.mouse_y - region.y
            if not (0 <= x < region.width and 0 <= y < region.height):
                continue
            if region.type == "UI":
                return {"RUNNING_MODAL"}
            if region.type == "WINDOW":
                _, self.origin, self.direction = view_ray(region, x, y)
                self.from_afar = region.data.view_perspective == "ORTHO"
                self.culling = culling_in(context.space_data)
                if self.takes_long():
                    Run(self.job(bpy.context), context)
                else:
                    Base.execute(self, context)
                break
        return {"RUNNING_MODAL"}


class _OnEvent(Base):
    bl_options = {"UNDO", "INTERNAL"}
    needs_meshes = False

    row: IntProperty(name="Row", description="The row of the probe's results")


class CONECAST_OT_cursor_to_hit(_OnEvent):
    """Move the 3D cursor to this point"""

    bl_idname = "conecast.cursor_to_hit"
    bl_label = "Cursor to Hit"

    def run(self, context: Context) -> None:
        context.scene.cursor.location = row_at(stored().events, self.row).position


class CONECAST_OT_select_hit(_OnEvent):
    """Select the face that was hit"""

    bl_idname = "conecast.select_hit"
    bl_label = "Select Hit Face"

    def run(self, context: Context) -> None:
        entry = row_at(stored().events, self.row)
        item = required_object(entry)
        if item.type != "MESH" or not 0 <= entry.face < face_count(item.data):
            raise ConecastError(f'"{item.name}" no longer has that face. Probe again')
        select_only(item, np.arange(face_count(item.data)) == entry.face)
        self.report({"INFO"}, f'Selected face {entry.face} of "{item.name}"')
