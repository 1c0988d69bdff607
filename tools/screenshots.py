"""Take the screenshots in docs/images. After "--": the zip, then optionally another folder."""

import sys
from itertools import chain
from pathlib import Path
from typing import Any

import bpy

sys.path.append(str(Path(__file__).parent))

import window

ARCHIVE, *_OTHER = window.arguments()
FOLDER = Path(_OTHER[0]) if _OTHER else Path(__file__).resolve().parent.parent / "docs/images"
# For report.png, which is taken in a browser.
PAGE = Path(__file__).resolve().parent.parent / "build/report.html"


def show_panels(opened: set[str], hidden: set[str]) -> None:
    """Python cannot open a panel, so register them all anew, under names with no history."""
    modules = (
        sys.modules[f"{window.MODULE}.ui.{name}_panels"] for name in ("lighting", "job", "probe")
    )
    panels = [panel for module in modules for panel in module.CLASSES]
    for panel in reversed(panels):
        if panel.is_registered:
            bpy.utils.unregister_class(panel)
    mark = "_" + "".join(sorted(name[:3] for name in opened)) + str(len(hidden))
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


def is_final() -> bool:
    shown = sys.modules[f"{window.MODULE}.ui.live"].current
    is_on = bpy.context.window_manager.conecast.live
    return not is_on or bool(shown and shown.preview and shown.preview.picture)


def take(name: str) -> window.Script:
    yield 0.5
    yield from window.until(is_final, 60)
    window.viewport().tag_redraw()
    yield 1.5
    window.save_viewport(FOLDER / f"{name}.png")


def script() -> window.Script:
    for folder in (FOLDER, PAGE.parent):
        folder.mkdir(parents=True, exist_ok=True)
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


def new_room() -> Any:
    """Gives its settings. The floor is selected, and there is no light."""
    with window.in_viewport():
        bpy.ops.object.mode_set(mode="OBJECT")
        bpy.ops.conecast.add_demo_scene()
        bpy.context.window_manager.conecast.live = False
    scene = window.window().scene
    bpy.data.batch_remove([item for item in scene.objects if item.type in ("LIGHT", "EMPTY")])
    scene.conecast.targets = "SELECTED"
    select("Floor")
    return scene.conecast


def select(start: str) -> None:
    layer = window.window().view_layer
    for item in layer.objects:
        item.select_set(item.name.startswith(start))
    layer.objects.active = layer.objects.selected[0]


def finished() -> window.Script:
    yield from window.until(lambda: not window.window().modal_operators, 300)


def a_desk_check() -> window.Script:
    settings, operators = new_room(), bpy.ops.conecast
    angles = " ".join(map(str, range(0, 91, 15)))
    text = f"TILT=NONE\n1 -1 1 7 1 1 2 0.6 0.6 0 1 1 30\n{angles}\n0\n1500 1450 1300 1050 700 300 0"
    (path := Path(bpy.app.tempdir, "Panel.ies")).write_text(text)
    with window.in_viewport():
        operators.add_luminaire("INVOKE_DEFAULT", filepath=str(path), columns=4, rows=3)
        select("Floor")
        operators.add_plane("INVOKE_DEFAULT", height=0.8, border=0.5)
        own, settings.display = bpy.context.object.conecast, "IRRADIANCE"
        own.min_mean, own.min_uniformity, own.maintenance = 500, 0.4, 0.8
        operators.add_map("INVOKE_DEFAULT")
        operators.measure("INVOKE_DEFAULT")
        operators.export_report("INVOKE_DEFAULT", filepath=str(PAGE))
        operators.measure("INVOKE_DEFAULT")
    show_panels({"design"}, {"probe"})
    yield from take("plane")


def a_sun_study() -> window.Script:
    settings = new_room()
    settings.targets, settings.date, settings.north, settings.time = (
        "VISIBLE",
        "2026-05-01",
        -20,
        10,
    )
    with window.in_viewport():
        bpy.ops.conecast.add_sun()
        bpy.ops.conecast.sun_study("INVOKE_DEFAULT")
    yield from finished()
    window.viewport().spaces.active.region_3d.view_distance = 14
    show_panels({"sun"}, {"probe"})
    yield from take("sun")


def a_camera_plan() -> window.Script:
    settings = new_room()
    model = window.window().scene.camera
    model.data.lens, model.conecast.resolution = 20, (800, 450)
    settings.model, settings.count, settings.display = model, 2, "DENSITY"
    with window.in_viewport():
        bpy.ops.conecast.add_plane(height=1.6)
        settings.mount = next(i for i in bpy.context.scene.objects if i.name.startswith("Walls"))
        settings.min_density = 62.5
        bpy.ops.conecast.place("INVOKE_DEFAULT")
    yield from finished()
    bpy.context.window_manager.conecast.live = True
    show_panels({"placing"}, {"probe"})
    yield from take("cameras")


window.play(chain(script(), a_desk_check(), a_sun_study(), a_camera_plan()))
