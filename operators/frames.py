"""Select, colour and report over a range of frames."""

from pathlib import Path

import bpy
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, Event

from ..scene.common.errors import counted
from ..scene.common.palette import frames_scale
from ..scene.queries.frames import FrameTally, each_frame
from ..scene.queries.query import Query
from ..scene.read.choice import chosen_sources
from ..scene.read.targets import chosen_meshes, writable
from ..scene.reports.files import check_output, write_report
from ..scene.reports.report import FORMATS, Entry, lit_entry
from ..scene.write import colors
from ..scene.write.attributes import COLOR, check_names_free
from ..scene.write.selection import select_faces
from .base import WithLighting
from .lighting import faces_text
from .options import lighting_options, option, take_sidebar_settings
from .results import store_legend
from .stepping import Stepping, Steps, frames_of


class _OverFrames(WithLighting, Stepping):
    frames: option("frames")
    coverage: option("coverage")

    def check(self, objects: list[bpy.types.Object]) -> None:
        """Refuse before the first frame what `apply` would refuse after the last."""

    def apply(self, tally: FrameTally) -> str:
        raise NotImplementedError

    def steps(self, context: Context) -> tuple[Steps, int]:
        notices: list[str] = []
        objects, frames = writable(chosen_meshes(), notices), frames_of(self.frames, context)
        self.check(objects)
        sources, tally = chosen_sources(self.source), FrameTally(objects, self.coverage)

        def work() -> Steps:
            def visit(_: int, query: Query) -> None:
                notices.extend(query.notices)

            yield from each_frame(objects, sources, lighting_options(self), frames, visit, tally)
            self.say(self.apply(tally), notices, "frames_summary")

        return work(), len(frames)


class CONECAST_OT_select_lit_frames(_OverFrames):
    """Select the faces that are lit in any frame of a range, or in every frame"""

    bl_idname = "conecast.select_lit_frames"
    bl_label = "Select Over Frames"

    lit_in: option("lit_in")
    mode: option("mode")

    def apply(self, tally: FrameTally) -> str:
        faces = tally.faces(every=self.lit_in == "EVERY")
        select_faces(faces, self.mode)
        how_many = "all" if self.lit_in == "EVERY" else "any"
        return (
            f"{faces_text(faces, self.coverage)} in {how_many} of {counted(tally.frames, 'frame')}"
        )


class CONECAST_OT_color_lit_frames(_OverFrames):
    """Color each face by the share of the frames in which it is lit"""

    bl_idname = "conecast.color_lit_frames"
    bl_label = "Color Over Frames"

    def check(self, objects: list[bpy.types.Object]) -> None:
        check_names_free(objects, [COLOR])

    def apply(self, tally: FrameTally) -> str:
        colors.color_faces(tally.percentages(), frames_scale())
        store_legend(frames_scale().legend)
        return f"Colored by the share of {counted(tally.frames, 'frame')}"


class CONECAST_OT_export_report(WithLighting, Stepping):
    """Write the lit faces, area and irradiance of the selected meshes to a JSON or CSV file"""

    bl_idname = "conecast.export_report"
    bl_label = "Export Report"
    bl_options = {"REGISTER"}

    filepath: StringProperty(
        name="File Path", description="A name that ends in .json or .csv", subtype="FILE_PATH"
    )
    filter_glob: StringProperty(default="*.json;*.csv", options={"HIDDEN"})
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    use_frames: BoolProperty(
        name="Frame Range",
        description="Report on each of the frames, rather than on the current one",
        options={"SKIP_SAVE"},
    )
    frames: option("frames")
    face_indices: BoolProperty(
        name="Face Indices", description="List the lit faces by number", options={"SKIP_SAVE"}
    )
    coverage: option("coverage")

    def invoke(self, context: Context, _: Event) -> set[str]:
        take_sidebar_settings(self.properties, context.scene.conecast)
        if self.properties.is_property_set("filepath", ghost=False):
            return self.execute(context)
        if not self.filepath:
            self.filepath = str(Path(bpy.data.filepath or "untitled").with_suffix(".json"))
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def steps(self, context: Context) -> tuple[Steps, int]:
        path, entries = Path(bpy.path.abspath(self.filepath)), list[Entry]()
        check_output(path, FORMATS)
        objects, sources = chosen_meshes(), chosen_sources(self.source)
        frames = (
            frames_of(self.frames, context) if self.use_frames else [context.scene.frame_current]
        )

        def visit(frame: int, query: Query) -> None:
            entries.append(lit_entry(frame, query, self.coverage, self.face_indices))

        def work() -> Steps:
            yield from each_frame(objects, sources, lighting_options(self), frames, visit)
            write_report(path, entries)
            notices = [notice for entry in entries for notice in entry["warnings"]]
            self.say(f'Wrote "{path.name}"', notices, "frames_summary")

        return work(), len(frames)
