"""What all operators share: polls, options from the sidebar, messages."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar, NamedTuple

import bpy
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, Event, Object

from ...scene import Options
from ...scene.choosing.choice import chosen_sources
from ...scene.choosing.held import held_sources, held_targets, is_held
from ...scene.common.errors import ConecastError
from ...scene.common.notices import Notice, ranked
from ...scene.preview.picture import Picture, selection_picture
from ...scene.read.snapshot import Snapshot
from ...scene.read.targets import chosen_surfaces, chosen_targets
from ...scene.write.selection import selected_faces
from .options import applies, lighting_options, option, take_sidebar_settings

NAVIGATION = (
    "MIDDLEMOUSE",
    "WHEEL",
    "TRACKPAD",
    "NDOF",
    "NUMPAD",
    "MOUSEMOVE",
    "INBETWEEN_MOUSEMOVE",
    "MOUSEROTATE",
    "MOUSESMARTZOOM",
)


class Activity:
    """While an operator runs, the scene passes through states that are not worth previewing."""

    depth = 0
    # Whether a job is going on between events.
    is_busy = False
    # Called when a result has been written.
    on_result: Callable[[], None] | None = None

    @classmethod
    @contextmanager
    def running(cls) -> Iterator[None]:
        cls.depth += 1
        try:
            yield
        finally:
            cls.depth -= 1


class Shown:
    """What the last operator has the viewport draw, until the scene next changes."""

    picture: Picture | None = None
    # The session_uids of the probes that Add Probe has made, whose rays are drawn from then on.
    probes: ClassVar[set[int]] = set()

    @classmethod
    def show(cls, picture: Picture) -> None:
        # The operator's own changes must not count as the next ones.
        bpy.context.view_layer.update()
        cls.picture = picture


def _object_names(_: Any, context: Context, __: str) -> list[str]:
    kinds = ("LIGHT", "CAMERA", "EMPTY")
    return [item.name for item in context.scene.objects if item.type in kinds]


class Base(bpy.types.Operator):
    bl_options = {"REGISTER", "UNDO"}
    modes: tuple[str, ...] = ("OBJECT", "EDIT_MESH")
    needs_meshes = True
    # A redo cannot show progress, so changing to Cycles there would freeze the window.
    undrawn: tuple[str, ...] = ("filepath", "method")

    @classmethod
    def why_not(cls, context: Context) -> str:
        if Activity.is_busy:
            return "Conecast is still working. Wait, or cancel with Esc"
        if context.mode not in cls.modes:
            both = " or mesh Edit Mode" * ("EDIT_MESH" in cls.modes)
            return f"Switch to Object Mode{both}"
        has_targets = context.scene.conecast.targets != "SELECTED" or chosen_surfaces()
        has_targets = has_targets or (is_held() and held_targets("SELECTED"))
        return "Select one or more meshes" if cls.needs_meshes and not has_targets else ""

    @classmethod
    def poll(cls, context: Context) -> bool:
        if reason := cls.why_not(context):
            cls.poll_message_set(reason)
        return not reason

    def run(self, context: Context) -> None:
        """Do the work, or raise ConecastError before changing anything."""
        raise NotImplementedError

    def draw(self, _: Context) -> None:
        self.layout.use_property_split, self.layout.use_property_decorate = True, False
        # The operator's own options come before those that it shares.
        own = vars(type(self)).get("__annotations__", ())
        for about in sorted(
            self.properties.bl_rna.properties, key=lambda one: one.identifier not in own
        ):
            name = about.identifier
            is_drawn = name not in ("rna_type", *self.undrawn) and not about.is_hidden
            if is_drawn and applies(name, self):
                self.layout.prop(self, name)

    def say(self, summary: str, notices: Sequence[Notice] = (), panel: str = "summary") -> None:
        """Report, and keep the words for the sidebar under the name `panel`."""
        notices = ranked(notices)
        self.report({"INFO"}, summary)
        # The status bar shows the last.
        for notice in reversed(notices):
            self.report({"WARNING"}, notice)
        setattr(bpy.context.scene.conecast.results, panel, "\n".join([summary, *notices]))
        bpy.context.scene.conecast.results.latest = panel
        bpy.context.scene.conecast.results.speaker = type(self).bl_idname
        bpy.context.scene.conecast.results.offer = next((n.offer for n in notices if n.offer), "")
        if Activity.on_result:
            Activity.on_result()
        for area in bpy.context.screen.areas if bpy.context.screen else ():
            area.tag_redraw()

    def show_selection(
        self, snapshot: Snapshot, objects: list[Object], shows_through: bool = False
    ) -> None:
        if bpy.context.mode == "OBJECT" and (self.options.is_invoke or self.options.is_repeat):
            faces = {item: selected_faces(item.data) for item in objects}
            Shown.show(selection_picture(snapshot, faces, shows_through))

    def fail(self, error: ConecastError) -> set[str]:
        self.report({"ERROR"}, str(error))
        return {"CANCELLED"}

    def execute(self, context: Context) -> set[str]:
        try:
            with Activity.running():
                Shown.picture = None
                self.run(context)
        except ConecastError as error:
            return self.fail(error)
        return {"FINISHED"}

    def invoke(self, context: Context, _: Event) -> set[str]:
        take_sidebar_settings(self.properties, context.scene.conecast)
        return self.execute(context)


class WithSource:
    source: StringProperty(
        name="Source",
        description="An object's name. Empty means the choice in the sidebar, else the selected "
        "ones, else all that are visible",
        search=_object_names,
        options={"SKIP_SAVE"},
    )


class Asked(NamedTuple):
    objects: list[Object]
    sources: list[Object] | None
    options: Options


class WithTargets(WithSource):
    targets: option("targets")
    aiming: BoolProperty(options={"HIDDEN", "SKIP_SAVE"})

    def asked(self, notices: list[Notice]) -> Asked:
        if self.aiming and is_held():
            sources = chosen_sources(self.source) if self.source else held_sources()
            return Asked(held_targets(self.targets), sources, lighting_options(self))
        sources = chosen_sources(self.source, notices, self.aiming)
        return Asked(chosen_targets(self.targets), sources, lighting_options(self))


class WithoutSource:
    targets: option("targets")

    def asked(self, _: list[Notice]) -> Asked:
        objects = held_targets(self.targets) if is_held() else chosen_targets(self.targets)
        return Asked(objects, None, lighting_options(self))


class WithLighting(WithTargets):
    method: option("method")
    all_lights: option("all_lights")
    shadows: option("shadows")
    through_glass: option("through_glass")
    include_hidden: option("include_hidden")
    indirect: option("indirect")
    samples: option("samples")
    front_only: option("front_only")
    min_share: option("min_share")
    min_lux: option("min_lux")
    efficacy: option("efficacy")
    max_distance: option("max_distance")
    min_density: option("min_density")
    resolution: option("resolution")


class WithStyle:
    display: option("display")
    coverage: option("coverage")
    unit: option("unit")
    scale_max: option("scale_max")
    contours: option("contours")
    edition: option("edition")
