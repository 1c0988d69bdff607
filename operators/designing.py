"""Add work planes and luminaires."""

from pathlib import Path

import bpy
import numpy as np
from bpy.props import BoolProperty, FloatProperty, IntProperty, StringProperty
from bpy.types import Context, Event

from ..scene.common.errors import ConecastError, counted, quoted
from ..scene.common.notices import Kind, Notice
from ..scene.common.units import area_text, length_text, unit_scale
from ..scene.design.luminaires import light_of, radius_of, read_luminaire
from ..scene.design.mounting import mounted, mounted_over, spread_over
from ..scene.design.planes import add_plane, faces_for_plane
from ..scene.read.targets import chosen_meshes, chosen_surfaces
from ..scene.write.new_objects import add_object, make_active
from ..scene.write.selection import selected_faces
from .common.base import Base
from .common.options import option, take_sidebar_settings


class CONECAST_OT_add_plane(Base):
    """Add a plane to take figures on, over the selected faces, else over floors and desk tops"""

    bl_idname = "conecast.add_plane"
    bl_label = "Add Work Plane"

    height: FloatProperty(
        name="Height",
        description="How far it is above the faces",
        default=0.75,
        subtype="DISTANCE",
        options={"SKIP_SAVE"},
    )
    border: FloatProperty(
        name="Border",
        description="The width of the band that is left out along the edges",
        min=0,
        subtype="DISTANCE",
        options={"SKIP_SAVE"},
    )
    by_hand: BoolProperty(options={"HIDDEN", "SKIP_SAVE"})

    @classmethod
    def why_not(cls, context: Context) -> str:
        return super().why_not(context) or "Select a floor or a desk" * (not chosen_surfaces())

    def invoke(self, context: Context, _: Event) -> set[str]:
        self.by_hand = True
        return self.execute(context)

    def run(self, context: Context) -> None:
        flags = {item: selected_faces(item.data) for item in chosen_meshes()}
        if context.mode != "OBJECT" and not any(own.any() for own in flags.values()):
            raise ConecastError("No face is selected. Select some, or switch to Object Mode")
        # In Object Mode a selection of faces cannot be seen, and a new mesh has all selected.
        is_meant = context.mode != "OBJECT" or not self.by_hand
        picked = [item for item, own in flags.items() if is_meant and own.any() and not own.all()]
        whole = [item for item, own in flags.items() if own.all()] * (context.mode != "OBJECT")
        objects = (picked + whole) or chosen_surfaces()
        notices: list[Notice] = []
        faces, is_desk = faces_for_plane(objects, bool(picked), self.height, notices)
        if not self.properties.is_property_set("height"):
            self.height = 0 if is_desk and self.by_hand else self.height / unit_scale()
        name = f"{objects[0].name if len(objects) == 1 else 'Work'} Plane"
        make_active(item := add_plane(name, faces, self.height, self.border))
        area = area_text(sum(face.area for face in item.data.polygons) * unit_scale() ** 2)
        above = f"{length_text(self.height * unit_scale())} above" if self.height else "on"
        under = (
            counted(sum(int(flags[one].sum()) for one in objects), "selected face")
            if picked
            else quoted(one.name for one in objects)
        )
        self.say(f'Added "{item.name}" of {area}, {above} {under}', notices)


class CONECAST_OT_add_luminaire(Base):
    """Add a light from an IES or LDT file, at the 3D cursor"""

    bl_idname = "conecast.add_luminaire"
    bl_label = "Add Luminaire"
    modes = ("OBJECT",)
    needs_meshes = False

    filepath: StringProperty(
        name="File Path",
        description="A name that ends in .ies or .ldt",
        subtype="FILE_PATH",
        options={"SKIP_SAVE", *["PATH_SUPPORTS_BLEND_RELATIVE"] * (bpy.app.version >= (4, 5))},
    )
    filter_glob: StringProperty(default="*.ies;*.ldt", options={"HIDDEN"})
    columns: IntProperty(
        name="Columns",
        description="Spread this many along X, over the selected meshes",
        default=1,
        min=1,
        max=30,
        options={"SKIP_SAVE"},
    )
    rows: IntProperty(
        name="Rows",
        description="Spread this many along Y, over the selected meshes",
        default=1,
        min=1,
        max=30,
        options={"SKIP_SAVE"},
    )
    efficacy: option("efficacy")
    by_hand: BoolProperty(options={"HIDDEN", "SKIP_SAVE"})

    def invoke(self, context: Context, _: Event) -> set[str]:
        take_sidebar_settings(self.properties, context.scene.conecast)
        self.by_hand = True
        if self.filepath:
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: Context) -> None:
        path, count = Path(bpy.path.abspath(self.filepath)), self.columns * self.rows
        luminaire = read_luminaire(path)
        if count > 1 and not chosen_surfaces():
            raise ConecastError("Columns and Rows spread over the selected meshes. Select a floor")
        cursor = np.array(context.scene.cursor.location, np.float64)
        notices = [Notice(Kind.ADVICE, luminaire.remark)] * bool(luminaire.remark)
        if self.by_hand and count > 1:
            place = mounted_over(chosen_surfaces(), cursor, radius_of(luminaire), notices)
        else:
            place = mounted(cursor, radius_of(luminaire), self.by_hand, notices)
        places = place[:, None]
        if count > 1:
            places = spread_over(chosen_surfaces(), self.columns, self.rows, place[2])
        light = light_of(luminaire, path.stem, self.efficacy)
        make_active(*(add_object(path.stem, light, one) for one in places.T))
        lumens, height = luminaire.table.lumens, length_text(place[2] * unit_scale())
        self.say(
            f"Added {counted(count, 'luminaire')} of {lumens:,.0f} lm, at a height of {height}",
            notices,
        )


class CONECAST_FH_luminaire(bpy.types.FileHandler):
    bl_label = "Luminaire"
    bl_import_operator = CONECAST_OT_add_luminaire.bl_idname
    bl_file_extensions = ".ies;.ldt"

    @classmethod
    def poll_drop(cls, context: Context) -> bool:
        return bool(context.area and context.area.type == "VIEW_3D")
