"""Measure, and select the faces behind a figure."""

from bpy.props import IntProperty
from bpy.types import Context

from ..scene.common.errors import ConecastError, counted
from ..scene.common.units import area_text
from ..scene.queries.measuring import measure
from ..scene.read.choice import chosen_sources, named
from ..scene.read.meshes import face_count
from ..scene.read.targets import chosen_meshes, writable
from ..scene.write.attributes import check_names_free
from ..scene.write.figures import MEASURE_ATTRIBUTES, write_measurement
from ..scene.write.selection import select_only
from .base import Base, WithLighting
from .options import lighting_options
from .results import store_measurement, stored, unpack_faces


class CONECAST_OT_measure(WithLighting, Base):
    """Measure the lit area and irradiance of the selected meshes, into face attributes"""

    bl_idname = "conecast.measure"
    bl_label = "Measure"

    def run(self, context: Context) -> None:
        notices: list[str] = []
        objects = chosen_meshes()
        kept = writable(objects, notices)
        check_names_free(kept, MEASURE_ATTRIBUTES)
        result = measure(objects, chosen_sources(self.source), lighting_options(self))
        write_measurement({item: result.objects[item] for item in kept})
        store_measurement(result)
        lit = sum(found.total.lit_area for found in result.objects.values())
        whole = sum(found.area for found in result.objects.values())
        summary = (
            f"{area_text(lit)} of {area_text(whole)} lit by {counted(len(result.lights), 'light')}"
        )
        self.say(summary, notices + result.notices, "measure_summary")


class CONECAST_OT_select_measured(Base):
    """Select these faces"""

    bl_idname = "conecast.select_measured"
    bl_label = "Select Measured Faces"
    bl_options = {"UNDO", "INTERNAL"}
    needs_meshes = False

    row: IntProperty(name="Row", description="The row of the measurements")
    line: IntProperty(name="Line", description="The figure in that row")

    def run(self, context: Context) -> None:
        entry = stored().measures[self.row]
        item = named(entry.object_name)
        if item.type != "MESH" or face_count(item.data) != entry.face_count:
            raise ConecastError(f'"{item.name}" has changed since it was measured. Measure again')
        faces = unpack_faces(entry.lines[self.line].faces, entry.face_count)
        select_only(item, faces)
        stored().measure_index = self.row
        self.report({"INFO"}, f'Selected {counted(int(faces.sum()), "face")} of "{item.name}"')
