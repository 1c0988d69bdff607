"""Add a probe, a spot light or the demo scene, and reset a choice that has gone."""

import math

import bpy
from bpy.props import BoolProperty
from bpy.types import Context
from mathutils import Vector

from ..scene.read.targets import chosen_meshes, visible_meshes
from ..scene.write.demo import add_demo_scene
from ..scene.write.new_objects import add_probe, add_spot
from .base import Base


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
        for item in context.selected_objects:
            item.select_set(False)
        arrow.select_set(True)
        context.view_layer.objects.active = arrow


class CONECAST_OT_add_spot(_Adding):
    """Add a spot light that is aimed at the selected meshes"""

    bl_idname = "conecast.add_spot"
    bl_label = "Add Spot Light"

    def run(self, context: Context) -> None:
        meshes = chosen_meshes() or visible_meshes()
        corners = [item.matrix_world @ Vector(c) for item in meshes for c in item.bound_box]
        corners = corners or [context.scene.cursor.location]
        centre = sum(corners, Vector()) / len(corners)
        distance = 3 * max((corner - centre).length for corner in corners) or 5
        place = centre + distance * Vector((0.5, -0.5, 0.7))
        add_spot("Spot", place, centre, math.radians(25), 40 * distance**2)


class CONECAST_OT_add_demo_scene(_Adding):
    """Add a new scene with a small stage and two spot lights, and color what they reach"""

    bl_idname = "conecast.add_demo_scene"
    bl_label = "Add Demo Scene"
    bl_options = {"UNDO"}

    def run(self, context: Context) -> None:
        add_demo_scene().conecast.display = "COUNT"
        bpy.ops.conecast.color_lit(display="COUNT")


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
