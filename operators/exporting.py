"""Write a report to a file."""

import os
from collections.abc import Sequence
from pathlib import Path

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty
from bpy.types import Context, Event, Object

from ..scene.common.errors import quoted
from ..scene.common.guard import Job
from ..scene.common.notices import Kind, Notice
from ..scene.reports.files import ENDINGS, check_output, is_page, write_report
from ..scene.reports.report import Report, display_for
from .common.base import WithLighting, WithStyle
from .common.options import option, style_of, take_sidebar_settings
from .common.references import objects_of
from .common.results import stored
from .common.stepping import Stepping, frames_of


class _WithFile:
    filepath: StringProperty(
        name="File Path",
        description="A name that ends in .html, .json or .csv",
        subtype="FILE_PATH",
        options={"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set(),
    )
    filter_glob: StringProperty(default="*.json;*.csv;*.html", options={"HIDDEN"})
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    file_format: EnumProperty(
        name="Format",
        description="The kind of file. The ending of its name has the last word",
        items=[
            ("JSON", "JSON", "For programs", "NONE", 0),
            ("CSV", "CSV", "For spreadsheets", "NONE", 1),
            ("HTML", "HTML", "One page with pictures, to read, print or send", "NONE", 2),
        ],
    )


class Exporting(_WithFile, Stepping):
    bl_options = {"REGISTER"}
    # Its options are in the File Browser, and the work after that shows progress.
    undrawn = ("filepath",)

    def invoke(self, context: Context, _: Event) -> set[str]:
        take_sidebar_settings(self.properties, context.scene.conecast)
        if self.properties.is_property_set("filepath"):
            return self.execute(context)
        # With `ghost` off, what Blender remembers from the last time counts as set.
        if not self.properties.is_property_set("file_format", ghost=False):
            self.file_format = "HTML"
        self._format, name = (
            self.file_format,
            Path(self.filepath or bpy.data.filepath or "untitled"),
        )
        self.filepath = str(name.with_suffix(f".{self.file_format.lower()}"))
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def check(self, _: Context) -> bool:
        """Keep the format and the name's ending alike in the File Browser, whichever changed."""
        stem, ending = os.path.splitext(before := self.filepath)
        if ending.lower() not in ENDINGS:
            stem = before
        elif self.file_format == getattr(self, "_format", self.file_format):
            self.file_format = ending[1:].upper()
        if os.path.basename(stem):
            self.filepath = f"{stem}.{self.file_format.lower()}"
        self._format = self.file_format
        return bool(self.filepath != before)

    def checked_path(self) -> Path:
        path = Path(bpy.path.abspath(self.filepath))
        has_format = self.properties.is_property_set("file_format")
        if path.name and not path.suffix and has_format:
            path = path.with_suffix(f".{self.file_format.lower()}")
        check_output(path, ENDINGS)
        return path

    def write(self, path: Path, report: Report, more: Sequence[Notice] = ()) -> None:
        write_report(path, report)
        passes = [verdict.passes for verdict in report.verdicts()]
        word = f", which says {'Pass' if all(passes) else 'Fail'}" * bool(passes)
        self.say(f'Wrote "{path.name}"{word}', [*more, *report.warnings], "frames_summary")


def _unlike_the_figures(objects: list[Object], sources: list[Object] | None) -> list[Notice]:
    """Clicking a plane deselects the lights that it was measured with."""
    for kept in (one for one in stored().kept if one.name == "conecast.measure"):
        then = objects_of(kept.sources)
        if set(objects) & set(objects_of(kept.objects)) and set(then) != set(sources or ()):
            names = quoted(item.name for item in then) if then else "all lights"
            text = f"Measure had other sources: {names}. Choose those, or Measure again"
            return [Notice(Kind.CAUSE, text)]
    return []


class CONECAST_OT_export_report(WithLighting, WithStyle, Exporting):
    """Write the lit area and light levels to a web page, or to a JSON or CSV file"""

    bl_idname = "conecast.export_report"
    bl_label = "Export Report"
    use_frames: option("use_frames")
    frames: option("frames")
    step_minutes: option("step_minutes")
    min_coverage: option("min_coverage")
    face_indices: BoolProperty(
        name="Face Indices", description="List the lit faces by number", options={"SKIP_SAVE"}
    )

    def plays_frames(self) -> bool:
        return bool(self.use_frames)

    def job(self, context: Context) -> Job[None]:
        path, notices = self.checked_path(), list[Notice]()
        objects, sources, options = self.asked(notices)
        frames = frames_of(self.frames, context) if self.use_frames else None
        style = style_of(self)
        if style.display == "LIT" and (display := display_for(objects, "")):
            style = style._replace(display=display, unit="LUX")
        report = Report(options, style, self.min_coverage, self.step_minutes, self.face_indices)
        yield from report.gather(objects, sources, frames, with_pictures=is_page(path))
        report.warn(notices)
        self.write(path, report, _unlike_the_figures(objects, sources))
