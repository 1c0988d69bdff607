"""Select, colour, map and clear."""

from types import SimpleNamespace

import numpy as np
from bpy.props import StringProperty
from bpy.types import Context, Object

from ..core.numerics.types import Array
from ..scene.common.errors import Words, counted, quoted
from ..scene.common.guard import Job
from ..scene.common.notices import Kind, Notice
from ..scene.common.palette import BANDS, irradiance_scale
from ..scene.queries.density import zones_of_faces
from ..scene.queries.lit import large_and_partly_lit, lit_faces
from ..scene.queries.painting import flat_scale, paint, shown_sides, shown_style
from ..scene.queries.query import Query, ask
from ..scene.read.snapshot import Scope
from ..scene.read.targets import chosen_meshes, meshes_among, without_planes, writable
from ..scene.write import colors
from ..scene.write.attributes import COLOR, check_names_free
from ..scene.write.coverage_map import add_map, colored_triangles, find_map, remove_map
from ..scene.write.figures import write_weights
from ..scene.write.selection import select_faces
from .common.base import Activity, Base, Shown, WithLighting, WithStyle
from .common.keeping import COLORS, MAP, Keeping, Question, Write, forget
from .common.options import option, style_of
from .common.results import store_legend, stored
from .common.stepping import Stepping


def faces_text(faces: dict[Object, Array], coverage: str, words: Words) -> str:
    chosen = sum(int(np.count_nonzero(flags)) for flags in faces.values())
    how = {"ANY": "", "FULL": "fully ", "NONE": "not "}[coverage]
    return f"{chosen:,} of {counted(sum(map(len, faces.values())), 'face')} {how}{words.lit}"


def _copies_notice(faces: dict[Object, Array]) -> list[Notice]:
    names = [
        item.name
        for item, flags in faces.items()
        if 0 < np.count_nonzero(flags) < len(flags)
        and any(one.type == "ARRAY" and one.show_viewport for one in item.modifiers)
    ]
    text = f"A face of {quoted(names)} is selected with all its copies. Apply the Array modifier"
    return [Notice(Kind.UNTRUE, text)] * bool(names)


class CONECAST_OT_select_lit(WithLighting, Stepping):
    """Select the faces that the light reaches, or that the camera sees"""

    bl_idname = "conecast.select_lit"
    bl_label = "Select Lit Faces"

    mode: option("mode")
    coverage: option("coverage")

    def job(self, context: Context) -> Job[None]:
        notices: list[Notice] = []
        objects, sources, options = self.asked(notices)

        def apply(query: Query) -> None:
            lit = lit_faces(query, self.coverage)
            select_faces(lit.faces, self.mode)
            self.say(
                f"{faces_text(lit.faces, self.coverage, query.words)} by {query.sources_text}",
                notices + lit.notices + _copies_notice(lit.faces),
            )
            self.show_selection(query.snapshot, list(lit.faces))

        yield from ask(writable(objects, notices), sources, options, apply, Scope.BASE_FACES)


class CONECAST_OT_color_lit(WithLighting, WithStyle, Keeping):
    bl_idname = "conecast.color_lit"
    bl_label = "Color Lit Faces"
    bl_description = (
        "Give each face one color, by the light that reaches it, in a color attribute. "
        "Materials stay as they are"
    )

    @staticmethod
    def keeps(settings: SimpleNamespace) -> set[str]:
        return {COLORS}

    @staticmethod
    def work(question: Question) -> Job[Write]:
        _, sources, settings, notices = question
        objects, options = writable(question.objects, notices), question.options
        check_names_free(objects, [COLOR])

        def read(query: Query) -> Write:
            style, targets = shown_style(style_of(settings), query.sources), query.snapshot.targets
            # First, since the regions that this may need give the lit faces too.
            if partly := large_and_partly_lit(query):
                text = (
                    f"Large faces of {quoted(partly)} are only partly {query.words.lit}. Add "
                    "Coverage Map shows where"
                )
                notices.append(Notice(Kind.ADVICE, text))
            if query.planes:
                names = quoted(item.name for item in query.planes)
                text = f"A work plane is a wire, and shows no colors: {names}. Use Add Coverage Map"
                notices.append(Notice(Kind.ADVICE, text))
            if style.display == "IRRADIANCE":
                levels = (
                    query.coverage.luminous if style.unit == "LUX" else query.coverage.irradiance
                )
                values = {item: target.on_faces(levels) for item, target in targets.items()}
                high = np.max([some.max() for some in values.values()])
                scale = irradiance_scale(float(high), style, options.efficacy).reaching(high)
                summary = f"Light from {query.sources_text}"
            elif style.display == "DENSITY":
                zones = zones_of_faces(query.counted_lighting, list(BANDS[style.edition]))
                values = {item: target.on_faces(zones) for item, target in targets.items()}
                scale, summary = (
                    flat_scale(style, query.words),
                    f"Pixel density of {query.sources_text}",
                )
            else:
                coverage = "ANY" if style.display == "COUNT" else style.coverage
                lit, scale = lit_faces(query, coverage), flat_scale(style, query.words)
                values = lit.counts if style.display == "COUNT" else lit.faces
                summary = f"{faces_text(lit.faces, coverage, query.words)} by {query.sources_text}"
            notices.extend(query.notices(with_levels=style.display == "IRRADIANCE"))

            def write() -> str:
                colors.color_faces(values, scale, notices)
                store_legend(scale.legend)
                return summary

            return write

        by_light = settings.display == "COUNT"
        return ask(objects, sources, options, read, Scope.BASE_FACES, by_light=by_light)


class CONECAST_OT_add_map(WithLighting, WithStyle, Keeping):
    """Add or renew a colored mesh, just above the surfaces, that shows where the light falls"""

    bl_idname = "conecast.add_map"
    bl_label = "Add Coverage Map"
    modes = ("OBJECT",)

    @staticmethod
    def keeps(settings: SimpleNamespace) -> set[str]:
        return {MAP}

    @staticmethod
    def work(question: Question) -> Job[Write]:
        objects, sources, settings, notices = question
        objects = without_planes(objects) if settings.targets == "VISIBLE" else objects

        def read(query: Query) -> Write:
            painting, verb = paint(query, style_of(settings)), "Renewed" if find_map() else "Added"
            sides, shining = shown_sides(query, painting.field.tiles), query.sources_text
            triangles = colored_triangles(query.snapshot.world, painting, sides)
            notices.extend(query.notices(with_levels=painting.scale.top is not None))

            def write() -> str:
                item = add_map(*triangles, painting.scale.legend)
                store_legend(painting.scale.legend)
                return f'{verb} "{item.name}" for {shining}'

            return write

        by_face = settings.min_share or settings.min_lux or settings.coverage == "FULL"
        scope, by_light = Scope.ALL_FACES if by_face else Scope.OBJECTS, settings.display == "COUNT"
        return ask(objects, sources, question.options, read, scope, by_light=by_light)


class CONECAST_OT_write_weights(WithLighting, Stepping):
    """Write the lit share round each vertex to a vertex group, for masks and scattering"""

    bl_idname = "conecast.write_weights"
    bl_label = "Write Vertex Group"
    modes = ("OBJECT",)

    group: StringProperty(
        name="Group", description="The vertex group to fill", default="Lit", options={"SKIP_SAVE"}
    )

    def job(self, context: Context) -> Job[None]:
        notices: list[Notice] = []
        objects, sources, options = self.asked(notices)

        def apply(query: Query) -> None:
            shares, name = query.counted.share, self.group or "Lit"
            notices.extend(query.notices())
            write_weights(
                {item: target.on_faces(shares) for item, target in query.snapshot.targets.items()},
                name,
            )
            self.say(f'Wrote "{name}" on {counted(len(query.snapshot.targets), "object")}', notices)

        yield from ask(writable(objects, notices), sources, options, apply, Scope.BASE_FACES)


class CONECAST_OT_clear(Base):
    bl_idname = "conecast.clear"
    bl_label = "Clear"
    bl_description = (
        "Remove the colors and attributes that Conecast wrote from the selected meshes, "
        "or from all if none is selected, and the coverage map"
    )
    needs_meshes = False

    def run(self, context: Context) -> None:
        chosen = chosen_meshes()
        cleared = remove_map() + colors.clear(chosen or meshes_among(context.scene.objects))
        meshes = {item.data for item in chosen}
        forget([item for item in context.scene.objects if not chosen or item.data in meshes])
        if not colors.any_colored():
            store_legend(None)
        stored().forget()
        Shown.probes.clear()
        if Activity.on_result:
            Activity.on_result()
        self.report({"INFO"}, f"Cleared {counted(cleared, 'object') if cleared else 'the results'}")
