"""Take the screenshots in docs/images. After "--": the zip, then optionally another folder."""

import sys
from pathlib import Path

import bpy

sys.path.append(str(Path(__file__).parent))

import window

ARCHIVE, *_OTHER = window.arguments()
FOLDER = Path(_OTHER[0]) if _OTHER else Path(__file__).resolve().parent.parent / "docs/images"


def show_panels(opened: set[str], hidden: set[str]) -> None:
    """Python cannot open a panel, so register them all anew, under names with no history."""
    modules = (sys.modules[f"{window.MODULE}.ui.{name}_panels"] for name in ("lighting", "probe"))
    panels = [panel for module in modules for panel in module.CLASSES]
    for panel in reversed(panels):
        if panel.is_registered:
            bpy.utils.unregister_class(panel)
    mark = "_" + "".join(sorted(name[0] for name in opened)) + str(len(hidden))
    for panel in panels:
        name, parent = (
            panel.__name__.removeprefix("CONECAST_PT_"),
            getattr(panel, "bl_parent_id", ""),
        )
        panel.bl_idname = panel.__name__ + mark
        if parent:
            top = "lighting" if "lighting" in parent else "probe"
            panel.bl_parent_id = f"CONECAST_PT_{top}{mark}"
        panel.bl_options = (
            set() if name in opened or (not parent and name not in hidden) else {"DEFAULT_CLOSED"}
        )
        bpy.utils.register_class(panel)


def take(name: str) -> window.Script:
    window.viewport().tag_redraw()
    yield 1.5
    window.save_viewport(FOLDER / f"{name}.png")


def script() -> window.Script:
    FOLDER.mkdir(parents=True, exist_ok=True)
    window.install(ARCHIVE)
    yield from window.open_sidebar()
    operators = bpy.ops.conecast
    with window.in_viewport():
        operators.select_lit("INVOKE_DEFAULT")
    yield from take("start")

    with window.in_viewport():
        operators.add_demo_scene()
        bpy.ops.object.select_all(action="DESELECT")
    overlay = window.viewport().spaces.active.overlay
    overlay.show_floor = overlay.show_axis_x = overlay.show_axis_y = overlay.show_cursor = False
    settings, session = bpy.context.scene.conecast, bpy.context.window_manager.conecast
    yield from take("sidebar")

    settings.display, settings.contours = "IRRADIANCE", True
    with window.in_viewport():
        operators.measure("INVOKE_DEFAULT")
    show_panels(set(), {"probe"})
    yield from take("measure")

    with window.in_viewport():
        operators.clear()
        operators.probe_click("INVOKE_DEFAULT")
    settings.contours = False
    for point in ((-1.3, -0.6, 0.75), (2.2, -0.6, 0), (-2.8, -2, 0)):
        yield from window.press("LEFTMOUSE", *window.on_screen(point))
    yield from window.press("ESC", *window.on_screen((0, 0, 0)))
    yield from take("probe")

    for item in bpy.context.scene.objects:
        if item.type == "LIGHT":
            item.data.shadow_soft_size = 0.1
    settings.method, settings.indirect, settings.contours = "CYCLES", True, True
    show_panels({"options"}, {"probe"})
    with window.in_viewport():
        operators.clear()
        operators.add_map("INVOKE_DEFAULT")
    yield from window.until(lambda: not window.window().modal_operators, 300)
    yield from take("cycles")

    settings.method, session.live = "GEOMETRY", False
    show_panels({"select"}, {"probe"})
    for item in bpy.context.scene.objects:
        if item.type == "LIGHT":
            item.data.shadow_soft_size = 0
    with window.in_viewport():
        operators.clear()
        operators.cut("INVOKE_DEFAULT")
        bpy.ops.object.select_by_type(type="MESH")
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.mesh.select_mode(type="FACE")
    yield from take("cut")


window.play(script())
