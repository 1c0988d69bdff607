"""Cast a fan of rays."""

from types import SimpleNamespace

import bpy

from ..scene.choosing.choice import chosen_probes
from ..scene.common.errors import ConecastError, counted
from ..scene.common.guard import Job
from ..scene.common.units import length_text
from ..scene.queries.fan import FanResult, cast_fans
from ..scene.write.points import has_points, write_points
from .common.base import WithSource
from .common.keeping import FAN, Keeping, Question, Write, settings_of
from .common.options import option


def _describe(fan: FanResult, rays: int) -> str:
    text = f"{fan.ray.name}: {fan.share:.1%} of {counted(rays, 'ray')} hit"
    if not len(fan.distances):
        return text
    nearest, farthest = (length_text(float(d)) for d in (fan.distances.min(), fan.distances.max()))
    return f"{text}, from {nearest} to {farthest}"


class CONECAST_OT_fan(WithSource, Keeping):
    """Cast rays spread evenly in a cone about each probe"""

    bl_idname = "conecast.fan"
    bl_label = "Cast Fan"
    needs_meshes = False
    panel = "fan_summary"

    fan_rays: option("fan_rays")
    fan_angle: option("fan_angle")
    fan_points: option("fan_points")

    def takes_long(self) -> bool:
        return False

    @staticmethod
    def keeps(settings: SimpleNamespace) -> set[str]:
        return {FAN}

    def question(self) -> Question:
        if self.fan_points and bpy.context.mode != "OBJECT":
            raise ConecastError("Add Points adds an object. Switch to Object Mode, or turn it off")
        return Question([], chosen_probes(self.source), settings_of(self), [])

    @staticmethod
    def work(question: Question) -> Job[Write]:
        _, probes, settings, notices = question
        volumes, rays = bpy.context.scene.conecast.volumes, settings.fan_rays
        yield 0
        # An undo step in Edit Mode covers only the meshes that are in it.
        with_points = settings.fan_points or (has_points() and bpy.context.mode == "OBJECT")
        fans, more = cast_fans(probes or (), settings.fan_angle / 2, rays, volumes, with_points)
        notices += more

        def write() -> str:
            write_points(fans, settings.fan_points)
            return ". ".join(_describe(fan, rays) for fan in fans)

        return write
