"""Measure, measure again, and select the faces behind a figure."""

from bpy.props import IntProperty
from bpy.types import Context

from ..scene.common.errors import ConecastError, counted
from ..scene.common.guard import Job
from ..scene.common.notices import Notice
from ..scene.common.units import area_text
from ..scene.queries.measuring import measurement
from ..scene.queries.query import ask
from ..scene.read.meshes import face_count
from ..scene.read.snapshot import Scope
from ..scene.read.targets import writable_if_any
from ..scene.write.attributes import check_names_free
from ..scene.write.figures import MEASURE_ATTRIBUTES, write_measurement
from ..scene.write.selection import select_only
from .base import Asked, Base, WithLighting
from .options import option
from .results import (
    object_of,
    required_object,
    row_at,
    store_measurement,
    store_question,
    stored,
    stored_question,
    unpack_faces,
)
from .stepping import Stepping


def _measure(operator: Base, asked: Asked, unit: str, notices: list[Notice]) -> Job[None]:
    kept = writable_if_any(asked.objects, notices)
    check_names_free(kept, MEASURE_ATTRIBUTES)
    result, query = yield from ask(*asked, lambda one: (measurement(one), one), Scope.ALL_FACES)
    words, is_late = query.words, bool(query.baked and query.baked.is_late)
    write_measurement({item: result.objects[item] for item in kept})
    store_measurement(result, words, unit, asked.options.efficacy)
    store_question(asked.sources, asked.options, unit, is_late)
    lit = sum(found.total.lit_area for found in result.objects.values())
    whole = sum(found.area for found in result.objects.values())
    summary = f"{area_text(lit)} of {area_text(whole)} {words.lit} by {query.sources_text}"
    operator.say(summary, notices + result.notices, "measure_summary")


class CONECAST_OT_measure(WithLighting, Stepping):
    """Measure the lit area and how bright it is, into the sidebar and face attributes"""

    bl_idname = "conecast.measure"
    bl_label = "Measure"

    unit: option("unit")

    def job(self, context: Context) -> Job[None]:
        notices: list[Notice] = []
        yield from _measure(self, self.asked(notices), self.unit, notices)


class CONECAST_OT_measure_again(Stepping):
    """Measure the same objects under the same sources, as the scene is now"""

    bl_idname = "conecast.measure_again"
    bl_label = "Refresh"
    bl_options = {"UNDO", "INTERNAL"}
    needs_meshes = False

    def takes_long(self) -> bool:
        return stored_question()[1].method == "CYCLES"

    def job(self, context: Context) -> Job[None]:
        objects = [item for row in stored().measures if (item := object_of(row))]
        if not objects:
            raise ConecastError(
                "The measured objects are no longer in the scene. Select others, and press Measure"
            )
        sources, options, unit = stored_question()
        yield from _measure(self, Asked(objects, sources, options), unit, [])


class CONECAST_OT_select_measured(Base):
    """Select these faces"""

    bl_idname = "conecast.select_measured"
    bl_label = "Select Measured Faces"
    bl_options = {"UNDO", "INTERNAL"}
    needs_meshes = False

    row: IntProperty(name="Row", description="The row of the measurements")
    line: IntProperty(name="Line", description="The figure in that row")

    def run(self, context: Context) -> None:
        entry = row_at(stored().measures, self.row)
        item, line = required_object(entry), row_at(entry.lines, self.line)
        stored().measure_index = self.row
        if not line.faces:
            return
        if item.type != "MESH" or face_count(item.data) != entry.face_count:
            raise ConecastError(f'"{item.name}" has changed since it was measured. Measure again')
        faces = unpack_faces(line.faces, entry.face_count)
        select_only(item, faces)
        self.report({"INFO"}, f'Selected {counted(int(faces.sum()), "face")} of "{item.name}"')
