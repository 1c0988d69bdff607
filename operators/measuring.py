"""Measure, and select the faces behind a figure."""

from types import SimpleNamespace

from bpy.props import IntProperty
from bpy.types import Context

from ..scene.common.errors import ConecastError, counted
from ..scene.common.guard import Job
from ..scene.common.units import area_text
from ..scene.queries.measuring import measurement, planes_of
from ..scene.queries.planes import verdicts_text
from ..scene.queries.query import ask
from ..scene.read.meshes import face_count
from ..scene.read.snapshot import Scope
from ..scene.read.targets import writable_if_any
from ..scene.write.attributes import check_names_free
from ..scene.write.figures import MEASURE_ATTRIBUTES, write_measurement
from ..scene.write.selection import select_only
from .common.base import Base, WithLighting
from .common.keeping import FIGURES, Keeping, Question, Write
from .common.options import option, style_of
from .common.references import required_object
from .common.results import row_at, store_measurement, stored, unpack_faces


class CONECAST_OT_measure(WithLighting, Keeping):
    """Measure the lit area and how bright it is, into the sidebar and face attributes"""

    bl_idname = "conecast.measure"
    bl_label = "Measure"
    panel = "measure_summary"

    unit: option("unit")
    edition: option("edition")

    @staticmethod
    def keeps(settings: SimpleNamespace) -> set[str]:
        return {FIGURES}

    @staticmethod
    def work(question: Question) -> Job[Write]:
        objects, sources, settings, notices = question
        kept, options = writable_if_any(objects, notices), question.options
        check_names_free(kept, MEASURE_ATTRIBUTES)
        result, words, shining = yield from ask(
            objects,
            sources,
            options,
            lambda query: (measurement(query), query.words, query.sources_text),
            Scope.ALL_FACES,
        )
        notices += result.notices

        def write() -> str:
            write_measurement({item: result.objects[item] for item in kept})
            store_measurement(result, words, style_of(settings), options.efficacy)
            lit = sum(found.counted.lit_area for found in result.objects.values())
            whole = sum(found.area for found in result.objects.values())
            summary = f"{area_text(lit)} of {area_text(whole)} {words.lit} by {shining}"
            return "; ".join(filter(None, [verdicts_text(planes_of(result.objects)), summary]))

        return write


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
