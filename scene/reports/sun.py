"""The report of a sun study."""

from dataclasses import dataclass, field

import bpy
from bpy.types import Object

from ...core.lighting.light import Options
from ..common.guard import Job
from ..queries.requirements import Figure, Levels, judge
from ..rules.planes import PlaneSettings
from ..studies.places import Study
from ..studies.sun import SunHours, study_sun
from .report import Entry, Report, Verdict, plane_entry
from .views import Subject, views_of


@dataclass(kw_only=True)
class SunReport(Report):
    study: Study
    min_hours: float
    daylight: float
    found: SunHours = field(repr=False)

    def of_objects(self) -> list[Verdict]:
        if not self.min_coverage:
            return []
        worst = min(self.frames[0]["objects"], key=lambda item: item["share"])
        settings = PlaneSettings(
            quantity="HOURS", min_share=self.min_coverage, threshold=self.min_hours
        )
        (check,) = judge(settings, Levels(*[Figure(worst["share"])] * 5), "with any sun")
        text = f"Each object must have {self.min_hours:.4g} h of sun on {check.asked} of its area. "
        return [Verdict(check.passes, f'{text}The least is "{worst["name"]}", at {check.found}')]

    def settings(self) -> Entry:
        study = self.study
        return {
            **study.site._asdict(),
            "date": str(study.first),
            "last_date": str(study.last),
            "step_minutes": study.step_minutes,
            "min_altitude": study.min_altitude,
            "min_hours": self.min_hours,
            "daylight_hours": self.daylight,
        }


def sun_report(
    objects: list[Object],
    study: Study,
    options: Options,
    min_hours: float,
    min_coverage: float,
    with_pictures: bool,
    with_contours: bool,
) -> Job[SunReport]:
    found = yield from study_sun(objects, study, options)
    entries = []
    for item, own in sorted(found.result.objects.items(), key=lambda pair: pair[0].name):
        lowest, mean, highest, _, share = (figure.value for figure in own.levels(min_hours))
        hours = {"hours_min": lowest, "hours_mean": mean, "hours_max": highest, "share": share}
        plane = {"plane": plane_entry(own.plane)} if own.plane else {}
        entries.append({"name": item.name, "area": float(own.areas.sum()), **hours, **plane})
    frame = {
        "frame": bpy.context.scene.frame_current,
        "objects": entries,
        "warnings": found.result.notices,
    }
    report = SunReport(
        options,
        min_coverage=min_coverage,
        frames=[frame],
        study=study,
        min_hours=min_hours,
        daylight=found.daylight,
        found=found.result,
    )
    if with_pictures:
        planes = {
            found.planes[item].placement: (item.name, one) for item, one in found.figures.items()
        }
        what = found.snapshot.world, set(found.snapshot.targets), found.painting(False)
        report.views = views_of(
            Subject(*what, planes, [], options, with_contours, study.site.north, True)
        )
    return report
