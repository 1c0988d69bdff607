"""Cut along the beam's edge, or draw it."""

from bpy.types import Context

from ..scene.common.errors import counted
from ..scene.common.notices import Kind, Notice
from ..scene.cutting.cut import cut
from ..scene.write.outline import add_outline
from .common.base import Base, WithTargets
from .common.keeping import hand_over
from .common.options import option


class _AlongEdges(WithTargets, Base):
    shadows: option("shadows", default=False)
    through_glass: option("through_glass")
    include_hidden: option("include_hidden")
    all_lights: option("all_lights")
    front_only: option("front_only")
    tolerance: option("tolerance")
    max_distance: option("max_distance")
    min_density: option("min_density")
    resolution: option("resolution")
    min_share: option("min_share")
    min_lux: option("min_lux")
    efficacy: option("efficacy")

    def first_notices(self, context: Context) -> list[Notice]:
        text = "Cycles has no sharp edges, so this goes by the Geometry method"
        is_cycles = self.options.is_invoke and context.scene.conecast.method == "CYCLES"
        return [Notice(Kind.ADVICE, text)] * is_cycles


class CONECAST_OT_cut(_AlongEdges):
    bl_idname = "conecast.cut"
    bl_label = "Cut Along Beam"
    bl_description = (
        "Cut the meshes along the edge of the beam, and select the inside. "
        "With Shadows, cut wherever light meets dark"
    )

    cut_copy: option("cut_copy")

    def run(self, context: Context) -> None:
        notices = self.first_notices(context)
        result = cut(*self.asked(notices), self.tolerance, self.cut_copy)
        hand_over(result.copies)
        side = "lit" if self.shadows else "inside the beam"
        self.say(
            f"Cut {counted(result.faces_cut, 'face')}, {result.faces_inside:,} {side}",
            notices + result.notices,
            "cut_summary",
        )


class CONECAST_OT_add_outline(_AlongEdges):
    """Add a curve along the edge of the beam; with Shadows, wherever light meets dark"""

    bl_idname = "conecast.add_outline"
    bl_label = "Add Outline"
    modes = ("OBJECT",)

    def run(self, context: Context) -> None:
        notices = self.first_notices(context)
        outline, more = add_outline(*self.asked(notices), self.tolerance)
        lines = counted(len(outline.data.splines), "line")
        self.say(f'Added "{outline.name}" with {lines}', notices + more, "cut_summary")
