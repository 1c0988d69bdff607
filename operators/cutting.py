"""Cut along the beam's edge, or draw it."""

from bpy.types import Context

from ..scene import Options
from ..scene.common.errors import counted
from ..scene.read.choice import chosen_sources
from ..scene.read.targets import chosen_meshes
from ..scene.write.cut import cut
from ..scene.write.outline import add_outline
from .base import Base, WithSource
from .options import option


class CONECAST_OT_cut(WithSource, Base):
    bl_idname = "conecast.cut"
    bl_label = "Cut Along Beam"
    bl_description = (
        "Cut the selected meshes along the edge of the beam, and select the inside. "
        "It cuts by the cone, not by shadows"
    )

    tolerance: option("tolerance")
    max_distance: option("max_distance")

    def run(self, context: Context) -> None:
        result = cut(
            chosen_meshes(), chosen_sources(self.source), self.tolerance, self.max_distance
        )
        summary = (
            f"Cut {counted(result.faces_cut, 'face')}, {result.faces_inside:,} inside the beam"
        )
        self.say(summary, result.notices, "cut_summary")


class CONECAST_OT_add_outline(WithSource, Base):
    """Add a curve where the edge of the beam meets the selected meshes, whatever the shadows"""

    bl_idname = "conecast.add_outline"
    bl_label = "Add Outline"
    modes = ("OBJECT",)

    tolerance: option("tolerance")
    front_only: option("front_only")
    max_distance: option("max_distance")

    def run(self, context: Context) -> None:
        options = Options(front_only=self.front_only, max_distance=self.max_distance)
        sources = chosen_sources(self.source)
        outline, notices = add_outline(chosen_meshes(), sources, options, self.tolerance)
        lines = counted(len(outline.data.splines), "line")
        self.say(f'Added "{outline.name}" with {lines}', notices, "cut_summary")
