"""Place copies of a camera or a light, or aim those that there are."""

from dataclasses import fields
from types import SimpleNamespace

import bpy
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, Object

from ..scene import Options
from ..scene.choosing.choice import is_in_scene, named, picked_sources, selected_sources
from ..scene.choosing.held import hold_sources, is_held
from ..scene.common.errors import ConecastError
from ..scene.common.guard import Job
from ..scene.common.notices import Notice
from ..scene.studies.copies import aim_sources, place_copies, placement_text
from ..scene.studies.placing import PLACED, Goal, kept_sources, options_for
from ..scene.write.new_objects import make_active
from .common.base import WithoutSource, WithSource
from .common.keeping import FIGURES, Question, settings_of, stamp, supersede
from .common.options import option
from .common.results import store_placement
from .common.stepping import Stepping


def _chosen(name: str, setting: str) -> Object | None:
    item = named(name) if name else getattr(bpy.context.scene.conecast, setting)
    return item if item and is_in_scene(item) else None


class CONECAST_OT_place(WithSource, WithoutSource, Stepping):
    """Add copies of a camera or a light on a mesh, where they cover the targets best"""

    bl_idname = "conecast.place"
    bl_label = "Place Sources"
    modes = ("OBJECT",)

    mount: StringProperty(
        name="Mount",
        description="The name of the mesh that the copies go on. Empty means the sidebar's",
        search=lambda _, context, __: [i.name for i in context.scene.objects if i.type == "MESH"],
        options={"SKIP_SAVE"},
    )
    selected_faces: option("selected_faces")
    count: option("count")
    share: option("share")
    min_sources: option("min_sources")
    keep: option("keep")
    aim_only: BoolProperty(
        name="Aim Only",
        description="Add none, and aim the selected sources, or all of the model's kind",
        options={"SKIP_SAVE"},
    )
    shadows: option("shadows")
    through_glass: option("through_glass")
    include_hidden: option("include_hidden")
    front_only: option("front_only")
    max_distance: option("max_distance")
    min_density: option("min_density")

    @classmethod
    def description(cls, _: Context, properties: bpy.types.OperatorProperties) -> str:
        text = "Turn the selected sources, or all of the model's kind, to cover the targets best"
        return text if properties.aim_only else ""

    def takes_long(self) -> bool:
        return True

    def _model(self) -> Object:
        if model := _chosen(self.source, "model") or next(
            iter(picked_sources() or selected_sources()), None
        ):
            return model
        raise ConecastError(
            "No model. Choose a camera or a light in the sidebar, or select one too"
        )

    def _keep_as_measured(
        self, model: Object, targets: list[Object], sources: list[Object]
    ) -> None:
        """So that the figures go out of date, and Refresh measures the cover as it then is."""
        sidebar, own = bpy.context.scene.conecast, vars(settings_of(self))
        names = [about.name for about in fields(Options)] + ["unit", "edition", "targets"]
        settings = {name: own.get(name, getattr(sidebar, name)) for name in names}
        question = Question(targets, sources, SimpleNamespace(**settings, source=model.name), [])
        stamp([("conecast.measure", question)])

    def job(self, context: Context) -> Job[None]:
        (targets, _, options), model = self.asked([]), self._model()
        mount, notices = None if self.aim_only else _chosen(self.mount, "mount"), list[Notice]()
        # For Adjust Last Operation.
        self.source, self.mount = model.name, mount.name if mount else ""
        options = options_for(model, mount, targets, options, notices)
        if self.aim_only:
            every = kept_sources(model, "ALL")
            # A model that has copies is only their pattern.
            usual = kept_sources(model, "OTHERS") if any(PLACED in i for i in every) else every
            chosen = [item for item in selected_sources() if item in every] or usual
            if not chosen:
                raise ConecastError(f'"{model.name}" is hidden or parallel. Choose a source to aim')
            job = aim_sources(model, chosen, targets, self.keep, options, self.min_sources)
        elif mount:
            goal = Goal(self.count, self.share, self.min_sources)
            job = place_copies(model, mount, self.selected_faces, targets, self.keep, options, goal)
        else:
            raise ConecastError(
                "No mount. Choose the mesh that the copies go on, such as a ceiling"
            )
        found, targets, kept, new = yield from job
        supersede({FIGURES}, list(context.scene.objects))
        store_placement(found, new)
        if kept or new:
            self._keep_as_measured(model, targets, [*kept, *new])
        # The next button, and the preview, then go by the same sources and targets.
        if new:
            make_active(*targets * (self.targets == "SELECTED"), *kept, *new)
        if new and is_held():
            hold_sources([*kept, *new])
        self.say(
            placement_text(found, self.aim_only, self.min_sources, options.min_density),
            found.notices + notices,
            "measure_summary",
        )
