"""The command `sun`."""

from argparse import Namespace

import bpy
from bpy.types import Object

from ..scene import Options
from ..scene.common.errors import ConecastError
from ..scene.common.guard import Job
from ..scene.common.notices import Notice
from ..scene.common.palette import hours_scale
from ..scene.read.targets import writable_if_any
from ..scene.reports.files import is_page
from ..scene.reports.report import Report
from ..scene.reports.sun import sun_report
from ..scene.studies.places import Site, Study, days_of, site_of_add_on
from ..scene.write import attributes
from ..scene.write.colors import color_faces
from ..scene.write.figures import write_figures
from ..scene.write.selection import select_faces


def _site(arguments: Namespace) -> Site:
    stored = site_of_add_on(bpy.context.scene) or (None, None, 0.0)
    given = arguments.latitude, arguments.longitude, arguments.north
    latitude, longitude, north = (b if a is None else a for a, b in zip(given, stored, strict=True))
    if latitude is None or longitude is None:
        raise ConecastError(f'"{arguments.file}" names no place. Give --latitude and --longitude')
    return Site(latitude, longitude, north or 0.0)


def sun(
    arguments: Namespace, objects: list[Object], options: Options, notices: list[Notice]
) -> Job[Report]:
    days = days_of((arguments.date, arguments.last_date))
    study = Study(_site(arguments), *days, arguments.step_minutes, arguments.min_altitude)
    kept = writable_if_any(objects, notices) if arguments.save else []
    attributes.check_names_free(kept, [attributes.HOURS, attributes.COLOR])
    least, pictures = (arguments.min_hours, arguments.min_coverage), is_page(arguments.output)
    report = yield from sun_report(objects, study, options, *least, pictures, arguments.contours)
    if hours := {item: report.found.objects[item].faces for item in kept}:
        write_figures({attributes.HOURS: hours})
        color_faces(hours, hours_scale(report.daylight), notices)
        select_faces({item: report.found.objects[item].sunny(arguments.min_hours) for item in kept})
    return report
