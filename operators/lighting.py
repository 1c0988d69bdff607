"""Select, colour and clear."""

import numpy as np
from bpy.types import Context, Object

from ..core.numerics.types import Array
from ..scene.common.errors import counted
from ..scene.common.palette import count_scale, irradiance_scale, lit_scale
from ..scene.queries.lit import LitFaces, find_lit
from ..scene.queries.measuring import measure
from ..scene.read.choice import chosen_sources
from ..scene.read.targets import chosen_meshes, writable
from ..scene.write import colors
from ..scene.write.attributes import COLOR, check_names_free
from ..scene.write.selection import select_faces
from .base import Base, WithLighting
from .options import lighting_options, option
from .results import store_legend, stored


def faces_text(faces: dict[Object, Array], coverage: str) -> str:
    chosen = sum(int(np.count_nonzero(flags)) for flags in faces.values())
    total = counted(sum(map(len, faces.values())), "face")
    return (
        f"{chosen:,} of {total} " + {"ANY": "lit", "FULL": "fully lit", "NONE": "not lit"}[coverage]
    )


def _summary(lit: LitFaces, coverage: str) -> str:
    return f"{faces_text(lit.faces, coverage)} by {counted(len(lit.lights), 'light')}"


class CONECAST_OT_select_lit(WithLighting, Base):
    """Select the faces of the selected meshes that the light reaches"""

    bl_idname = "conecast.select_lit"
    bl_label = "Select Lit Faces"

    mode: option("mode")
    coverage: option("coverage")

    def run(self, context: Context) -> None:
        notices: list[str] = []
        objects = writable(chosen_meshes(), notices)
        lit = find_lit(objects, chosen_sources(self.source), lighting_options(self), self.coverage)
        select_faces(lit.faces, self.mode)
        self.say(_summary(lit, self.coverage), notices + lit.notices)


class CONECAST_OT_color_lit(WithLighting, Base):
    bl_idname = "conecast.color_lit"
    bl_label = "Color Lit Faces"
    bl_description = (
        "Color the faces of the selected meshes by the light that reaches them. "
        "Materials and renders stay as they are"
    )

    display: option("display")
    coverage: option("coverage")

    def run(self, context: Context) -> None:
        notices: list[str] = []
        objects = writable(chosen_meshes(), notices)
        check_names_free(objects, [COLOR])
        query = objects, chosen_sources(self.source), lighting_options(self)
        if self.display == "IRRADIANCE":
            measured = measure(*query)
            values = {item: found.irradiance for item, found in measured.objects.items()}
            scale = irradiance_scale(max(float(some.max()) for some in values.values()))
            summary = f"Irradiance from {counted(len(measured.lights), 'light')}"
            notices += measured.notices
        else:
            by_count = self.display == "COUNT"
            coverage = "ANY" if by_count else self.coverage
            lit = find_lit(*query, coverage)
            values, scale = (
                (lit.counts, count_scale()) if by_count else (lit.faces, lit_scale(coverage))
            )
            summary = _summary(lit, coverage)
            notices += lit.notices
        colors.color_faces(values, scale)
        store_legend(scale.legend)
        self.say(summary, notices)


class CONECAST_OT_clear(Base):
    bl_idname = "conecast.clear"
    bl_label = "Clear"
    bl_description = (
        "Remove the colors and attributes that Conecast wrote from the selected meshes, "
        "or from all if none is selected"
    )
    needs_meshes = False

    def run(self, context: Context) -> None:
        objects = chosen_meshes() or [item for item in context.scene.objects if item.type == "MESH"]
        cleared = colors.clear(objects)
        if not colors.any_colored():
            store_legend(None)
        stored().forget()
        self.report({"INFO"}, f"Cleared {counted(cleared, 'object')}")
