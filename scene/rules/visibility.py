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
