"""Cast a fan of rays."""

from bpy.types import Context

from ..scene.common.errors import ConecastError, counted
from ..scene.common.units import length_text
from ..scene.queries.fan import FanResult, cast_fans
from ..scene.read.choice import chosen_probes
from ..scene.write.points import add_points
from .base import Base, WithSource
from .options import option


def _describe(fan: FanResult, rays: int) -> str:
    text = f"{fan.ray.name}: {fan.share:.1%} of {counted(rays, 'ray')} hit"
    if not len(fan.distances):
        return text
    nearest, farthest = (length_text(float(d)) for d in (fan.distances.min(), fan.distances.max()))
    return f"{text}, from {nearest} to {farthest}"


class CONECAST_OT_fan(WithSource, Base):
    """Cast rays spread evenly in a cone about each probe"""

    bl_idname = "conecast.fan"
    bl_label = "Cast Fan"
    needs_meshes = False

    fan_rays: option("fan_rays")
    fan_angle: option("fan_angle")
    fan_points: option("fan_points")

    def run(self, context: Context) -> None:
        if self.fan_points and context.mode != "OBJECT":
            raise ConecastError("Add Points adds an object. Switch to Object Mode, or turn it off")
        probes, volumes = chosen_probes(self.source), context.scene.conecast.volumes
        fans, notices = cast_fans(
            probes, self.fan_angle / 2, self.fan_rays, volumes, self.fan_points
        )
        for fan in fans:
            if fan.normals is not None and len(fan.distances):
                add_points(fan, fan.normals)
        self.say(". ".join(_describe(fan, self.fan_rays) for fan in fans), notices, "fan_summary")
