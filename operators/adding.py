"""Add a probe, a spot light or the demo scene, aim a spot, and reset a choice that has gone."""

import math

import bpy
from bpy.props import BoolProperty
from bpy.types import Context
from mathutils import Vector

from ..scene.choosing.choice import chosen_sources, selected_sources
from ..scene.choosing.held import hold_sources
from ..scene.common.errors import ConecastError
from ..scene.common.notices import Notice
from ..scene.read.sources import source_kind
from ..scene.read.targets import bound_corners, chosen_meshes, chosen_surfaces, visible_meshes
from ..scene.rules.visibility import visible_objects
from ..scene.write.aiming import aim
from ..scene.write.demo import add_demo_scene
from ..scene.write.new_objects import add_probe, add_spot, make_active
from .common.base import Activity, Base, Shown, WithSource
from .common.options import option


class _Adding(Base):
    modes = ("OBJECT",)
    needs_meshes = False


class CONECAST_OT_add_probe(_Adding):
    """Add an arrow at the 3D cursor, to cast a ray along"""

    bl_idname = "conecast.add_probe"
    bl_label = "Add Probe"

    def run(self, context: Context) -> None:
        cursor = context.scene.cursor
        arrow = add_probe(cursor.location, cursor.matrix.col[2].xyz)
        make_active(arrow)
        Shown.probes.add(arrow.session_uid)


class CONECAST_OT_add_spot(_Adding):
    """Add a spot light that is aimed at the selected meshes"""

    bl_idname = "conecast.add_spot"
    bl_label = "Add Spot Light"

    def run(self, context: Context) -> None:
        meshes = chosen_meshes() or visible_meshes()
        corners = [Vector(one) for one in bound_corners(meshes).T] or [
            context.scene.cursor.location
        ]
        centre = sum(corners, Vector()) / len(corners)
        distance = 3 * max((corner - centre).length for corner in corners) or 5
        place = centre + distance * Vector((0.5, -0.5, 0.7))
        add_spot("Spot", place, centre, math.radians(25), 40 * distance**2)


class CONECAST_OT_aim(WithSource, Base):
    """Turn a spot light or a camera to the selected faces or objects, and narrow it to fit"""

    bl_idname = "conecast.aim"
    bl_label = "Aim at Selection"

    margin: option("margin")

    def run(self, context: Context) -> None:
        notices: list[Notice] = []
        chosen = chosen_sources(self.source) or visible_objects()
        found = [item for item in chosen if source_kind(item) == "SPOT"]
        found = found or [item for item in chosen if source_kind(item) == "CAMERA"]
        if len(found) != 1:
            raise ConecastError(
                f"Aiming takes one spot light or camera, not {len(found)}. Select one too, or "
                "choose it as the source"
            )
        aim(item := found[0], chosen_surfaces(), self.margin, notices)
        size = ""
        if item.data.type in ("SPOT", "PERSP"):
            is_spot = item.data.type == "SPOT"
            size = (
                f", {math.degrees(item.data.spot_size):.1f}° wide"
                if is_spot
                else f", with a lens of {item.data.lens:.1f} mm"
            )
        self.say(f'Aimed "{item.name}"{size}', notices)


class CONECAST_OT_add_demo_scene(_Adding):
    """Add a new scene with a furnished room and three spot lights, and show what they reach"""

    bl_idname = "conecast.add_demo_scene"
    bl_label = "Add Demo Scene"
    bl_options = {"UNDO"}

    def run(self, context: Context) -> None:
        settings = add_demo_scene().conecast
        settings.display, settings.targets = "COUNT", "VISIBLE"
        context.window_manager.conecast.live = not bpy.app.background


class CONECAST_OT_reset_choice(Base):
    """Forget the object or collection that was chosen here"""

    bl_idname = "conecast.reset_choice"
    bl_label = "Reset Choice"
    bl_options = {"UNDO", "INTERNAL"}
    needs_meshes = False

    probe: BoolProperty(name="Probe", description="Reset the probe rather than the source")

    def run(self, context: Context) -> None:
        settings = context.scene.conecast
        picker = settings.probe_source if self.probe else settings.source
        picker.object = picker.collection = None
        picker.object_name = picker.collection_name = ""


class CONECAST_OT_hold_sources(Base):
    """Preview only the selected lights, cameras and cones, or go back to all lights"""

    bl_idname = "conecast.hold_sources"
    bl_label = "Use Selected Sources"
    bl_options = {"INTERNAL"}
    needs_meshes = False

    let_go: BoolProperty(
        name="All", description="Go back to all lights", options={"HIDDEN", "SKIP_SAVE"}
    )

    def run(self, context: Context) -> None:
        hold_sources([] if self.let_go else selected_sources())
        if Activity.on_result:
            Activity.on_result()
