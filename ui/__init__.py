"""Registers the operators, settings, panels and menus."""

import bpy

from .. import operators
from ..operators.common.stepping import stop_all
from ..operators.designing import CONECAST_FH_luminaire
from . import (
    drawing,
    job_panels,
    lighting_panels,
    live,
    menus,
    objects,
    preferences,
    probe_panels,
    results,
    settings,
    watching,
    widgets,
)

_CLASSES = [
    preferences.ConecastPreferences,
    results.ConecastSwatch,
    results.ConecastLine,
    results.ConecastReference,
    results.ConecastKept,
    results.ConecastRow,
    results.ConecastResults,
    settings.ConecastPicker,
    settings.ConecastSettings,
    settings.ConecastSession,
    objects.ConecastObject,
    *operators.CLASSES,
    CONECAST_FH_luminaire,
    widgets.CONECAST_UL_rows,
    *lighting_panels.CLASSES,
    *job_panels.CLASSES,
    *probe_panels.CLASSES,
]


def register() -> None:
    for item in _CLASSES:
        bpy.utils.register_class(item)
    bpy.types.Scene.conecast = bpy.props.PointerProperty(
        type=settings.ConecastSettings, name="Conecast", description="The sidebar's settings"
    )
    bpy.types.WindowManager.conecast = bpy.props.PointerProperty(
        type=settings.ConecastSession, name="Conecast", description="Settings that are not saved"
    )
    bpy.types.Object.conecast = bpy.props.PointerProperty(
        type=objects.ConecastObject, name="Conecast", description="Its plane, lumens or pixels"
    )
    menus.register()
    watching.register()
    drawing.register()


def unregister() -> None:
    stop_all()
    live.stop()
    drawing.unregister()
    watching.unregister()
    # Otherwise the switch would come back on with the add-on, but without its handlers.
    for manager in bpy.data.window_managers:
        manager.property_unset("conecast")
    menus.unregister()
    del bpy.types.WindowManager.conecast
    del bpy.types.Object.conecast
    del bpy.types.Scene.conecast
    for item in reversed(_CLASSES):
        bpy.utils.unregister_class(item)
