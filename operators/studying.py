"""The sun study, its light, and faces that are never seen."""

from types import SimpleNamespace
from typing import Any

import bpy
import numpy as np
from bpy.types import Context

from ..scene.common.errors import counted
from ..scene.common.guard import Job
from ..scene.common.notices import Kind, Notice
from ..scene.design.suns import Clock, add_sun, move_sun, suns_in
from ..scene.queries.planes import verdicts_text
from ..scene.read.targets import (
    bound_corners,
    chosen_meshes,
    visible_meshes,
    writable,
    writable_if_any,
)
from ..scene.reports.files import is_page
from ..scene.reports.sun import sun_report
from ..scene.rules.visibility import visible_objects
from ..scene.studies.enclosed import enclosed_faces
from ..scene.studies.places import Site, Study, days_of
from ..scene.studies.sun import study_sun
from ..scene.write import attributes
from ..scene.write.coverage_map import add_map, colored_triangles
from ..scene.write.figures import write_figures
from ..scene.write.new_objects import make_active
from ..scene.write.selection import select_faces
from .common.base import Base, WithoutSource
from .common.keeping import FIGURES, HOURS, MAP, Keeping, Question, Write, question_of
from .common.options import option
from .common.results import store_hours, store_legend
from .common.stepping import Stepping
from .exporting import Exporting


def study_of(holder: Any) -> Study:
    """From an operator or the sidebar."""
    site = Site(holder.latitude, holder.longitude, holder.north)
    return Study(
        site, *days_of((holder.date, holder.last_date)), holder.sun_step, holder.min_altitude
    )


def clock_of(settings: Any) -> Clock:
    site = Site(settings.latitude, settings.longitude, settings.north)
    return Clock(site, days_of(settings.date)[0], settings.time_zone)


class _WithSun(WithoutSource):
    latitude: option("latitude")
    longitude: option("longitude")
    date: option("date")
    last_date: option("last_date")
    north: option("north")
    sun_step: option("sun_step")
    min_altitude: option("min_altitude")
    min_hours: option("min_hours")
    shadows: option("shadows")
    through_glass: option("through_glass")
    include_hidden: option("include_hidden")
    resolution: option("resolution")

    def takes_long(self) -> bool:
        return True

    def question(self: Any) -> Question:
        """A place is part of the scene, so a script that gives none gets the sidebar's."""
        for name in ("latitude", "longitude", "north"):
            if not self.properties.is_property_set(name):
                setattr(self, name, getattr(bpy.context.scene.conecast, name))
        return question_of(self)


class CONECAST_OT_sun_study(_WithSun, Keeping):
    """Map and measure the hours of sun, and test the work planes that ask for them"""

    bl_idname = "conecast.sun_study"
    bl_label = "Study Sun"
    modes = ("OBJECT",)
    panel = "measure_summary"

    contours: option("contours")

    @staticmethod
    def keeps(settings: SimpleNamespace) -> set[str]:
        return {FIGURES, MAP, HOURS}

    @staticmethod
    def work(question: Question) -> Job[Write]:
        objects, _, settings, notices = question
        kept, study = writable_if_any(objects, notices), study_of(settings)
        attributes.check_names_free(kept, [attributes.HOURS])
        found = yield from study_sun(objects, study, question.options)
        painting, hours = found.painting(settings.contours), found.result.objects
        triangles = colored_triangles(found.snapshot.world, painting, np.ones(len(found.hours)))
        notices += found.result.notices

        def write() -> str:
            write_figures({attributes.HOURS: {item: hours[item].faces for item in kept}})
            add_map(*triangles, painting.scale.legend)
            store_legend(painting.scale.legend)
            store_hours(hours, settings.min_hours)
            summary = (
                f"Up to {found.daylight:.1f} h of sun {study.dates_text}, at {study.place_text}"
            )
            return ". ".join(filter(None, [verdicts_text(found.figures), summary]))

        return write


class CONECAST_OT_select_sunny(_WithSun, Stepping):
    """Select the faces that have at least Min Hours of sun, as a mean over their area"""

    bl_idname = "conecast.select_sunny"
    bl_label = "Select Sunny Faces"

    mode: option("mode")

    def job(self, context: Context) -> Job[None]:
        objects, _, settings, notices = question = self.question()
        kept, study = writable(objects, notices), study_of(settings)
        found = (yield from study_sun(objects, study, question.options)).result
        faces = {item: found.objects[item].sunny(self.min_hours) for item in kept}
        select_faces(faces, self.mode)
        count, total = sum(int(one.sum()) for one in faces.values()), sum(map(len, faces.values()))
        summary = f"{count:,} of {counted(total, 'face')} with {self.min_hours:.4g} h of sun "
        summary += study.dates_text
        self.say(summary, notices + found.notices)


class CONECAST_OT_export_sun(_WithSun, Exporting):
    """Write the hours of sun to a web page, or to a JSON or CSV file"""

    bl_idname = "conecast.export_sun"
    bl_label = "Export Sun Study"

    contours: option("contours")
    min_coverage: option("min_coverage")

    def job(self, context: Context) -> Job[None]:
        path, question = self.checked_path(), self.question()
        asked = study_of(self), question.options, self.min_hours, self.min_coverage
        report = yield from sun_report(question.objects, *asked, is_page(path), self.contours)
        self.write(path, report)


class CONECAST_OT_add_sun(Base):
    """Add a sun light that follows the sidebar's place, date and time of day"""

    bl_idname = "conecast.add_sun"
    bl_label = "Add Sun"
    modes = ("OBJECT",)
    needs_meshes = False

    def run(self, context: Context) -> None:
        settings = context.scene.conecast
        clock, meshes = clock_of(settings), chosen_meshes() or visible_meshes()
        points = bound_corners(meshes) if meshes else np.array([context.scene.cursor.location]).T
        (item, *_) = suns_in(visible_objects()) or [add_sun(points)]
        move_sun(item, clock, settings.time)
        # First, so that the preview holds on to the selected targets.
        if self.options.is_invoke and not bpy.app.background:
            settings.all_lights = context.window_manager.conecast.live = True
        make_active(item)


class CONECAST_OT_select_enclosed(WithoutSource, Stepping):
    """Select the faces that cannot be seen from any direction outside the targets"""

    bl_idname = "conecast.select_enclosed"
    bl_label = "Select Enclosed Faces"

    mode: option("mode")
    through_glass: option("through_glass")
    from_below: option("from_below")
    keep_rings: option("keep_rings")
    resolution: option("resolution")

    def takes_long(self) -> bool:
        return True

    def job(self, context: Context) -> Job[None]:
        notices: list[Notice] = []
        objects, _, options = self.asked(notices)
        # Shared meshes get the faces that all of their objects hide, not the usual union.
        chosen = writable(objects, skipped := list[Notice]())
        notices += [notice for notice in skipped if notice.kind != Kind.ADVICE]
        faces, snapshot = yield from enclosed_faces(
            objects, chosen, options, self.from_below, self.keep_rings, notices
        )
        select_faces(faces, self.mode)
        count, total = sum(int(one.sum()) for one in faces.values()), sum(map(len, faces.values()))
        self.say(f"{count:,} of {counted(total, 'face')} enclosed", notices)
        self.show_selection(snapshot, list(faces), shows_through=True)
