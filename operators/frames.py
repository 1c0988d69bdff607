"""Select and colour over a range of frames, and select whole objects."""

from types import SimpleNamespace

import bpy
from bpy.props import EnumProperty
from bpy.types import Context, Object

from ..scene.common.errors import counted
from ..scene.common.guard import Job
from ..scene.common.notices import Notice
from ..scene.queries.frames import FrameTally, each_frame
from ..scene.queries.lit import lit_objects
from ..scene.queries.query import Query
from ..scene.read.snapshot import Scope
from ..scene.read.sources import source_kind, words_for
from ..scene.read.targets import visible_surfaces, writable
from ..scene.write import attributes
from ..scene.write.attributes import check_names_free
from ..scene.write.figures import color_tally
from ..scene.write.selection import select_faces, select_objects
from .common.base import WithLighting
from .common.keeping import COLORS, HOURS, Keeping, Question, Write, question_of
from .common.options import option
from .common.results import store_legend
from .common.stepping import Stepping, frames_of
from .lighting import faces_text


def _tally(question: Question, writes: tuple[str, ...]) -> Job[FrameTally]:
    """The names of the attributes that will be written must be free before the first frame."""
    _, sources, settings, notices = question
    objects, frames = writable(question.objects, notices), frames_of(settings.frames, bpy.context)
    check_names_free(objects, writes)
    tally = FrameTally(objects, settings.coverage, getattr(settings, "step_minutes", 0.0))
    options, scope, by_day = question.options, Scope.BASE_FACES, tally.minutes > 0
    notices += yield from each_frame(
        objects, sources, options, frames, lambda *_: None, scope, tally, by_day=by_day
    )
    notices += tally.notices
    return tally


class _OverFrames(WithLighting):
    frames: option("frames")
    coverage: option("coverage")

    def plays_frames(self) -> bool:
        return True


class CONECAST_OT_select_lit_frames(_OverFrames, Stepping):
    """Select the faces that are lit in any frame of a range, or in every frame"""

    bl_idname = "conecast.select_lit_frames"
    bl_label = "Select Over Frames"

    lit_in: option("lit_in")
    mode: option("mode")

    def job(self, context: Context) -> Job[None]:
        question = question_of(self)
        tally = yield from _tally(question, ())
        faces = tally.faces(every=self.lit_in == "EVERY")
        select_faces(faces, self.mode)
        summary = (
            f"{faces_text(faces, self.coverage, tally.words)} in "
            f"{'all' if self.lit_in == 'EVERY' else 'any'} of {counted(tally.frames, 'frame')}"
        )
        self.say(summary, question.notices, "frames_summary")


class CONECAST_OT_color_lit_frames(_OverFrames, Keeping):
    """Color each face by the share of the frames in which it is lit, or by its hours of light"""

    bl_idname = "conecast.color_lit_frames"
    bl_label = "Color Over Frames"
    panel = "frames_summary"

    step_minutes: option("step_minutes")

    @staticmethod
    def keeps(settings: SimpleNamespace) -> set[str]:
        return {COLORS, HOURS} if settings.step_minutes else {COLORS}

    @staticmethod
    def work(question: Question) -> Job[Write]:
        tally = yield from _tally(question, (attributes.COLOR, attributes.HOURS))

        def write() -> str:
            store_legend(color_tally(tally, question.notices))
            what = "hours of light in" if tally.hours else "share of"
            return f"Colored by the {what} {counted(tally.frames, 'frame')}"

        return write


class CONECAST_OT_select_objects(WithLighting, Stepping):
    """Select whole objects that the light reaches or misses, or that the camera sees or does not"""

    bl_idname = "conecast.select_objects"
    bl_label = "Select Lit Objects"
    modes = ("OBJECT",)
    needs_meshes = False

    which: EnumProperty(
        name="Objects",
        description="Which objects to select",
        items=[
            (
                "LIT",
                "Lit or Seen",
                "Those with a part that is lit or seen, in any frame",
                "NONE",
                0,
            ),
            ("UNLIT", "Unlit or Unseen", "Those with no such part, in any frame", "NONE", 1),
        ],
        options={"SKIP_SAVE"},
    )
    mode: option("mode")
    use_frames: option("use_frames")
    frames: option("frames")

    def plays_frames(self) -> bool:
        return bool(self.use_frames)

    def job(self, context: Context) -> Job[None]:
        notices: list[Notice] = []
        objects, sources, options = self.asked(notices)
        objects = objects or visible_surfaces() * (self.targets == "SELECTED")
        asked, lit, words = set[Object](), set[Object](), words_for(map(source_kind, sources or ()))

        def visit(_: int, query: Query) -> None:
            asked.update(query.snapshot.targets)
            lit.update(lit_objects(query))
            notices.extend(query.notices())

        frames = frames_of(self.frames, context) if self.use_frames else None
        notices += yield from each_frame(objects, sources, options, frames, visit, Scope.OBJECTS)
        chosen = lit if self.which == "LIT" else asked - lit
        select_objects(chosen, self.mode)
        state = "un" * (self.which == "UNLIT") + words.lit
        self.say(f"{len(chosen):,} of {counted(len(asked), 'object')} {state}", notices)
