"""What all operators share: polls, options from the sidebar, messages."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import bpy
from bpy.props import StringProperty
from bpy.types import Context, Event

from ..scene.common.errors import ConecastError
from ..scene.read.targets import chosen_meshes
from .options import option, take_sidebar_settings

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

    @classmethod
    @contextmanager
    def running(cls) -> Iterator[None]:
        cls.depth += 1
        try:
            yield
        finally:
            cls.depth -= 1


def _object_names(_: Any, context: Context, __: str) -> list[str]:
    kinds = ("LIGHT", "CAMERA", "EMPTY")
    return [item.name for item in context.scene.objects if item.type in kinds]


class Base(bpy.types.Operator):
    bl_options = {"REGISTER", "UNDO"}
    modes: tuple[str, ...] = ("OBJECT", "EDIT_MESH")
    needs_meshes = True

    @classmethod
    def why_not(cls, context: Context) -> str:
        if context.mode not in cls.modes:
            both = " or mesh Edit Mode" * ("EDIT_MESH" in cls.modes)
            return f"Switch to Object Mode{both}"
        return "Select one or more meshes" if cls.needs_meshes and not chosen_meshes() else ""

    @classmethod
    def poll(cls, context: Context) -> bool:
        if reason := cls.why_not(context):
            cls.poll_message_set(reason)
        return not reason

    def run(self, context: Context) -> None:
        """Do the work, or raise ConecastError before changing anything."""
        raise NotImplementedError

    def say(self, summary: str, notices: Sequence[str] = (), panel: str = "summary") -> None:
        """Report, and keep the words for the sidebar under the name `panel`."""
        notices = list(dict.fromkeys(notices))
        self.report({"INFO"}, summary)
        for notice in notices:
            self.report({"WARNING"}, notice)
        setattr(bpy.context.scene.conecast.results, panel, "\n".join([summary, *notices]))
        for area in bpy.context.screen.areas if bpy.context.screen else ():
            area.tag_redraw()

    def fail(self, error: ConecastError) -> set[str]:
        self.report({"ERROR"}, str(error))
        return {"CANCELLED"}

    def execute(self, context: Context) -> set[str]:
        try:
            with Activity.running():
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


class WithLighting(WithSource):
    shadows: option("shadows")
    front_only: option("front_only")
    resolution: option("resolution")
    max_distance: option("max_distance")
