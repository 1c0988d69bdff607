"""What is visible, whichever viewport asks.

Blender folds the current viewport's local view and type filters into `visible_get`. They only
change what that one viewport draws, so they must not switch off a light or a shadow.
"""

from contextlib import AbstractContextManager, nullcontext

import bpy

# The custom property that marks them, and names their kind.
DISPLAY = "conecast_display"


def in_no_viewport() -> AbstractContextManager[object]:
    if bpy.context.area is None or bpy.context.area.type != "VIEW_3D":
        return nullcontext()
    return bpy.context.temp_override(area=None, region=None)


def visible_objects(view_layer: bpy.types.ViewLayer | None = None) -> list[bpy.types.Object]:
    layer = view_layer or bpy.context.view_layer
    with in_no_viewport():
        return [
            item
            for item in layer.objects
            if item and item.visible_get(view_layer=layer) and not is_display(item)
        ]


def is_display(item: bpy.types.Object) -> bool:
    """Maps and outlines show an answer, and take no part in the next one."""
    return DISPLAY in item


def culling_in(space: bpy.types.SpaceView3D) -> str:
    """Which back faces a viewport does not draw: NONE, ALL, or those of some MATERIAL."""
    shading, engine = space.shading, bpy.context.scene.render.engine
    if shading.type == "MATERIAL" or (shading.type == "RENDERED" and "EEVEE" in engine):
        return "MATERIAL"
    if shading.type == "RENDERED" and engine == "BLENDER_WORKBENCH":
        shading = bpy.context.scene.display.shading
    elif shading.type != "SOLID":
        return "NONE"
    return "ALL" if shading.show_backface_culling else "NONE"
