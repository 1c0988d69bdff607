"""What test_zip.py has Blender do in its window."""

import sys
from pathlib import Path

import addon_utils
import bpy
import gpu
import numpy as np
from mathutils import Quaternion

ROOT = Path(__file__).resolve().parents[2]
sys.path += [str(ROOT / "tools"), str(ROOT / "tests/support")]

import drafts  # noqa: E402
import stage  # noqa: E402
import window  # noqa: E402
from window import in_viewport, on_screen, press, until  # noqa: E402

LEFT, RIGHT = (-2.3, 0.4, 0), (2.3, 0.4, 0)


def module(name):
    return sys.modules[f"{window.MODULE}.{name}"]


def status():
    """The legend's figure, once it is final."""
    preview = module("ui.live").current.preview
    return preview.picture.status if preview and preview.picture else ""


def patch(point):
    x, y = on_screen(point)
    return window.screen_pixels()[y - 4 : y + 5, x - 4 : x + 5].reshape(-1, 3)


def is_yellow(point):
    """All over, so a tint that fights with the surface fails."""
    red, _, blue = patch(point).T
    return bool((red - blue > 0.2).all())


def shows(left, right):
    yield from until(lambda: (is_yellow(LEFT), is_yellow(RIGHT)) == (left, right))


def click_sidebar(x, down):
    """In pixels from the sidebar's upper left corner."""
    sidebar = window.region("UI")
    yield from press("LEFTMOUSE", sidebar.x + x, sidebar.y + sidebar.height - down)


def click_button(name):
    """One of the large buttons at the top."""
    yield from click_sidebar(120, 49 + 26 * ("preview", "select", "map", "measure").index(name))


def click_solo():
    yield 0.5
    yield from click_sidebar(225, 234)


def keys(*names):
    for name in names:
        yield from press(name, *on_screen((0, 0, 0)))


def undo(**more):
    yield from press("Z", *on_screen((0, 4, 0)), ctrl=True, **more)


def look_at_the_floor():
    view = window.viewport().spaces.active.region_3d
    view.view_location, view.view_distance = (1, 0, 0), 20
    view.view_rotation = Quaternion((1, 0, 0), 0.7)


def set_up():
    window.install(window.arguments()[0])
    yield from window.open_sidebar()
    yield from the_draft_on_opengl()
    with in_viewport():
        bpy.data.batch_remove(bpy.data.objects)
        bpy.context.scene.conecast.source.object = None
        stage.grid(), stage.spot_of_radius(1.4, x=-2.5)
        space = window.viewport().spaces.active
        space.overlay.show_floor = space.overlay.show_extras = space.overlay.show_axis_x = False
        look_at_the_floor()
        bpy.ops.ed.undo_push()
    yield from shows(False, False)


def buttons():
    yield from click_button("select")
    yield from until(stage.said)
    floor = bpy.data.objects["Floor"]
    assert np.array_equal(stage.selected(floor), stage.touching_disc(floor, 1.4, x=-2.5))
    # Object Mode shows the selection too.
    yield from until(lambda: (np.diff(patch(LEFT)[:, :2]) < -0.15).all())
    yield from click_button("map")
    yield from shows(True, False)
    yield from undo()
    yield from shows(False, False)
    assert "Conecast Map" not in bpy.data.objects


def click_probe():
    view = window.region("WINDOW").data
    for key in ("ESC", "LEFTMOUSE"):
        with in_viewport():
            assert stage.ops.probe_click("INVOKE_DEFAULT", True) == {"RUNNING_MODAL"}
        distance = view.view_distance
        yield from press("WHEELDOWNMOUSE" if key == "ESC" else "WHEELUPMOUSE", *on_screen(RIGHT))
        assert view.view_distance != distance and not stage.said("probe_summary")
        if key == "LEFTMOUSE":
            for point in (LEFT, RIGHT):
                yield from press(key, *on_screen(point))
            labels = [label.text for label in module("operators.common.base").Shown.picture.labels]
            assert labels[0].endswith(" lx") and labels[1].endswith("m, unlit")
        yield from press("ESC", *on_screen(RIGHT))
        assert not window.window().modal_operators
    assert bpy.context.scene.conecast.results.events["Floor"].face == 75
    yield from click_sidebar(233, 102)
    assert module("operators.common.base").Shown.picture is None


def clicking_through_a_flat_camera():
    view = window.region("WINDOW").data
    with in_viewport():
        camera = stage.camera((0, 0, 7), kind="ORTHO")
        camera.data.ortho_scale, view.view_perspective = 12, "CAMERA"
    yield 0.5
    with in_viewport():
        stage.ops.probe_click("INVOKE_DEFAULT", True)
    for key in ("LEFTMOUSE", "ESC"):
        yield from press(key, *on_screen(LEFT))
    assert bpy.context.scene.conecast.results.events["Floor"].value == "7 m"
    yield from click_sidebar(233, 102)
    with in_viewport():
        bpy.data.objects.remove(camera)
        view.view_perspective = "PERSP"
        look_at_the_floor()
        bpy.ops.ed.undo_push()
    yield 0.5


def preview():
    yield from click_button("preview")
    yield from shows(True, False)
    with in_viewport():
        bpy.data.objects["Spot"].location.x = 2.5
        bpy.ops.ed.undo_push()
    yield from shows(False, True)
    # The preview adds no step of its own, so one undo takes back the move.
    yield from undo()
    yield from shows(True, False)
    yield from undo(shift=True)
    yield from shows(False, True)

    with in_viewport():
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.mesh.select_all(action="DESELECT")
    yield 1
    # The tint is fainter here, so that a selection shows through it.
    plain = patch(RIGHT)
    assert (plain[:, 0] - plain[:, 2] > 0.12).all()
    with in_viewport():
        bpy.ops.mesh.select_all(action="SELECT")
    yield from until(lambda: np.abs(patch(RIGHT) - plain).max(axis=1).min() > 0.05)
    with in_viewport():
        bpy.ops.object.mode_set(mode="OBJECT")
        # This hides the lit spot from the eye, but not from the light.
        screen = stage.grid("Screen", 1, 1.5, select=False, at=(2.2, -0.5, 1))
        screen.visible_shadow = False
    yield from shows(False, False)
    with in_viewport():
        bpy.ops.view3d.localview(frame_selected=False)
        # The light is outside the local view, and shines all the same.
        assert stage.lit(bpy.data.objects["Floor"]).sum() == 12
    yield from shows(False, True)
    with in_viewport():
        bpy.ops.view3d.localview(frame_selected=False)
        screen.location.y = -4
        stage.only(screen)
        bpy.ops.view3d.localview(frame_selected=False)
        bpy.data.objects["Floor"].select_set(True)
    yield from shows(False, False)
    with in_viewport():
        bpy.ops.view3d.localview(frame_selected=False)
        bpy.data.objects.remove(screen)
        stage.only(bpy.data.objects["Floor"])
    yield from shows(False, True)


def dragging():
    """Shadows show in the middle of a drag, in the colours of the exact picture."""
    live, drawing = module("ui.live"), module("ui.drawing")
    yield from until(status)
    exact, settling, live._SETTLE = patch(RIGHT), live._SETTLE, 1000
    with in_viewport():
        roof = stage.grid("Roof", 1, 0.4, select=False, at=(2.5, 1, 4))
    yield 3
    assert not status() and np.abs(patch(RIGHT) - exact).max() < 0.02
    roof.location.y = 0
    yield from shows(False, False)
    assert not status() and not drawing.Drafting.has_failed

    recipes = module("scene.draft.shaders").RECIPES
    recipes["broken"], live._SETTLE = recipes["tint"]._replace(fragment="nonsense"), settling
    roof.location.y = 1
    yield from until(lambda: drawing.Drafting.has_failed)
    assert "This GPU cannot draw the draft" in drawing._captions([])[0].notes
    yield from shows(False, True)
    del recipes["broken"]
    bpy.data.objects.remove(roof)
    for _ in range(2):
        yield from click_button("preview")
    assert not drawing.Drafting.has_failed


def a_probe_without_the_preview():
    def labels():
        return [label.text for label in module("ui.drawing")._labels()]

    yield from click_button("preview")
    with in_viewport():
        bpy.context.scene.cursor.location = 0, 0, 2
        stage.ops.add_probe("INVOKE_DEFAULT", True)
        arrow = bpy.context.object
        arrow.rotation_euler = np.pi, 0, 0
    yield from until(lambda: labels() == ["2 m", "Probe"])
    yield from keys("G", "Z", "ONE", "RET")
    yield from until(lambda: labels() == ["3 m", "Probe"])
    with in_viewport():
        bpy.data.objects.remove(arrow)
        stage.only(bpy.data.objects["Floor"])
    yield from click_button("preview")


def playback_and_frames():
    light, scene = bpy.data.objects["Spot"], bpy.context.scene
    for frame, x in ((1, 2.5), (2, -2.5)):
        light.location.x = x
        light.keyframe_insert("location", frame=frame)
    scene.frame_end = 100_000
    with in_viewport():
        bpy.ops.screen.animation_play()
    yield from shows(True, False)
    with in_viewport():
        bpy.ops.screen.animation_cancel()
        stage.ops.select_lit_frames("INVOKE_DEFAULT", True)
    before = stage.selected(bpy.data.objects["Floor"])
    yield from until(lambda: scene.frame_current > 2)
    assert bpy.context.window_manager.conecast.progress > 0
    yield from press("ESC", *on_screen(RIGHT))
    yield from until(lambda: not window.window().modal_operators)
    assert scene.frame_current == 1
    assert np.array_equal(stage.selected(bpy.data.objects["Floor"]), before)
    scene.conecast.frames = "1-2"
    with in_viewport():
        stage.ops.select_lit_frames("INVOKE_DEFAULT", True)
    yield from until(lambda: stage.said("frames_summary"))
    assert stage.selected(bpy.data.objects["Floor"]).sum() == 24
    yield from shows(False, True)


def aiming_in_the_room():
    """Click a light, move and turn it, and see the whole room follow."""
    with in_viewport():
        stage.ops.add_demo_scene("INVOKE_DEFAULT", True)
    light, overlay = bpy.data.objects["Down Light"], window.viewport().spaces.active.overlay
    overlay.show_extras = True
    yield from until(lambda: status().endswith("by 3 lights"))
    yield from press("LEFTMOUSE", *on_screen(light.location))
    yield from until(lambda: bpy.context.view_layer.objects.selected.keys() == ["Down Light"], 5)
    for typed in (("G", "Y", "MINUS", "ONE", "RET"), ("R", "Y", "TWO", "ZERO", "RET")):
        before = status()
        yield from keys(*typed)
        yield from until(
            lambda before=before: status() != before and status().endswith("by 3 lights")
        )
    assert abs(light.location.y + 1.3) < 1e-5 and is_yellow((2.3, 2.5, 1.5))
    yield from press("LEFTMOUSE", *on_screen((2.1, 0.5, 0.4)), shift=True)
    yield from click_sidebar(155, 234)
    assert stage.said().startswith('Aimed "Down Light"')
    assert np.radians(15) < light.data.spot_size < np.radians(30)


def adjusting_the_last_operation():
    with in_viewport():
        bpy.context.scene.conecast.targets = "SELECTED"
        stage.only(bpy.data.objects["Low Table"])
        bpy.ops.ed.undo_push()
    yield from click_button("select")
    before, panel = stage.selected(bpy.data.objects["Low Table"]).sum(), window.region("HUD")
    yield from press("LEFTMOUSE", panel.x + 60, panel.y + 12)
    yield 0.5
    # Shadows is the sixth row.
    yield from press("LEFTMOUSE", panel.x + 0.55 * panel.width, panel.y + panel.height - 165)
    yield from until(lambda: stage.selected(bpy.data.objects["Low Table"]).sum() == 30 > before)
    assert stage.said() == "30 of 30 faces lit by 3 lights"
    yield from press("LEFTMOUSE", panel.x + 60, panel.y + panel.height - 12)


def stale_figures():
    staleness = module("ui.watching").Staleness
    yield from click_button("measure")
    before = stage.said("measure_summary")
    yield from press("LEFTMOUSE", *on_screen(bpy.data.objects["Down Light"].location))
    yield 0.6
    assert not staleness.parts
    yield from keys("G", "X", "ONE", "RET")
    yield from until(lambda: staleness.parts)
    yield 0.5
    yield from click_sidebar(190, 511)
    yield from until(lambda: not staleness.parts)
    assert stage.said("measure_summary") != before and stage.said("measures")[0].name == "Low Table"


def objects_and_weights():
    with in_viewport():
        stage.grid("Lost", 1, 1, select=False, at=(0, 0, -1))
        stage.only()
    yield 0.5
    with in_viewport():
        stage.only(bpy.context.scene.camera)
    yield from click_solo()
    yield from until(lambda: status().endswith("seen by 1 camera"))
    yield from click_sidebar(80, 318)
    yield 0.5
    yield from click_sidebar(190, 346)
    assert bpy.context.view_layer.objects.selected.keys() == ["Lost"]
    with in_viewport():
        stage.only(bpy.data.objects["Sofa"])
    yield from click_solo()
    yield from until(lambda: status().endswith("lit by 3 lights"))
    yield from click_sidebar(120, 366)
    assert "Lit" in bpy.data.objects["Sofa"].vertex_groups


def exporting_a_page():
    path = Path(bpy.app.tempdir, "room.html")
    bpy.context.preferences.view.filebrowser_display_type = "SCREEN"
    with in_viewport():
        bpy.ops.wm.save_as_mainfile(filepath=str(path.with_suffix(".blend")))
    yield from click_sidebar(233, 129)
    yield 2
    yield from press("RET", 600, 400)
    yield from until(path.exists)
    yield 1
    # A second press asks again, rather than write over the first.
    path.write_text("first")
    yield from click_sidebar(233, 129)
    yield 2
    assert "FILE_BROWSER" in [area.type for area in window.window().screen.areas]
    yield from press("ESC", 600, 400)
    yield 1
    assert path.read_text() == "first"


def is_idle():
    return not window.window().modal_operators and not any(Path(bpy.app.tempdir).glob("conecast-*"))


def delete_the_sofa():
    yield from keys("DEL")
    assert "Sofa" not in bpy.context.scene.objects


def cancelling_cycles():
    settings, count = bpy.context.scene.conecast, len(bpy.data.objects)
    settings.method, settings.samples = "CYCLES", 2000
    yield from click_button("map")
    yield from until(lambda: bpy.context.window_manager.conecast.progress > 0, 90)
    view, before = window.region("WINDOW").data, bpy.context.window_manager.conecast.progress
    distance = view.view_distance
    yield from press("WHEELDOWNMOUSE", *on_screen((0, 0, 0)))
    yield from until(lambda: bpy.context.window_manager.conecast.progress > before)
    assert view.view_distance > distance
    window.save_viewport(ROOT / "build/working.png")
    yield from keys("ESC")
    assert is_idle() and len(bpy.data.objects) == count and len(bpy.data.scenes) == 2
    for interrupt in (undo, delete_the_sofa):
        with in_viewport():
            stage.only(bpy.data.objects["Sofa"])
            for _ in range(2):
                bpy.ops.ed.undo_push()
        yield from click_button("measure")
        yield from until(lambda: bpy.context.window_manager.conecast.progress > 0, 90)
        yield from interrupt()
        yield from until(is_idle)
        # The error's popup goes when the mouse leaves it.
        yield from keys("ESC")


def clicking_a_probe_with_cycles():
    bpy.context.scene.conecast.samples = 12
    with in_viewport():
        stage.ops.probe_click("INVOKE_DEFAULT", True)
    yield from press("LEFTMOUSE", *on_screen((2.1, 0.5, 0.4)))
    shown = module("operators.common.base").Shown
    yield from until(lambda: shown.picture and shown.picture.labels, 90)
    assert shown.picture.labels[0].text.endswith(" lx")
    yield from keys("ESC")
    assert is_idle()


def opening_another_file():
    with in_viewport():
        bpy.context.scene.conecast.samples = 2000
        stage.only(bpy.data.objects["Low Table"])
    yield from click_button("measure")
    yield from until(lambda: bpy.context.window_manager.conecast.progress > 0, 90)
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath, load_ui=False)
    yield 1
    assert is_idle() and not module("operators.common.base").Activity.is_busy


def open_panel(number):
    """Or close it. The closed ones count from Light Options."""
    yield from click_sidebar(100, 266 + 26 * number)
    yield 0.5


def the_jobs():
    """A plane, the sun and placing, by mouse."""
    with in_viewport():
        window.window().scene = scene = bpy.data.scenes.new("Jobs")
        bpy.context.window_manager.conecast.live = False
    yield 0.5
    with in_viewport():
        scene.conecast.mount = stage.grid("Ceiling", 1, 2, select=False, at=(0, 0, 3))
        scene.conecast.model = stage.spot("Model", degrees=90, at=(0, 0, 2))
        stage.only(stage.grid("Ground", 1, 4))
        scene.conecast.count, scene.conecast.resolution = 1, 64
        bpy.ops.ed.undo_push()
    # Select and Cut is still open.
    yield from open_panel(2)
    yield from open_panel(4)
    yield from click_sidebar(130, 397)
    plane = scene.objects["Ground Plane"]
    plane.conecast.min_mean = 100
    yield from click_button("measure")
    assert stage.said("measure_summary").startswith('Pass: "Ground Plane"')
    yield from open_panel(4)
    yield from open_panel(5)
    yield from click_sidebar(130, 423)
    yield from until(lambda: "of sun" in stage.said("measure_summary"))
    yield from open_panel(5)
    yield from open_panel(6)
    yield from click_sidebar(130, 449)
    yield from until(lambda: bpy.context.window_manager.conecast.progress > 0)
    yield from keys("ESC")
    assert is_idle() and "Placed Model" not in bpy.data.collections
    yield from click_sidebar(130, 449)
    yield from until(lambda: "Placed Model" in bpy.data.collections, 120)
    yield from undo()
    assert "Placed Model" not in bpy.data.collections
    bpy.context.window_manager.conecast.live = True


def leaving():
    window.window().scene = home = bpy.data.scenes["Scene"]
    look_at_the_floor()
    window.viewport().spaces.active.overlay.show_extras = False
    window.window().scene = bpy.data.scenes.new("Other")
    yield from shows(False, False)
    window.window().scene = home
    yield from shows(False, True)
    addon_utils.disable(window.MODULE, default_set=True)
    yield from shows(False, False)


def the_draft_on_opengl():
    """Offscreen drawing needs the context of a viewport that is being drawn."""
    errors, done = [], []
    with in_viewport():
        bpy.data.batch_remove(bpy.data.objects)
        room = drafts.Room(window.MODULE)
    for kind in drafts.KINDS:
        with in_viewport():
            preview = room.shine(kind, "IRRADIANCE")

        def draw(kind=kind, preview=preview):
            if kind not in done:
                done.append(kind)
                try:
                    room.check(preview)
                except Exception as error:
                    errors.append((kind, error))

        handle = bpy.types.SpaceView3D.draw_handler_add(draw, (), "WINDOW", "POST_VIEW")
        window.viewport().tag_redraw()
        yield from until(lambda kind=kind: kind in done)
        bpy.types.SpaceView3D.draw_handler_remove(handle, "WINDOW")
    assert gpu.platform.backend_type_get() == "OPENGL" and not errors, errors


def session():
    (ROOT / "build").mkdir(exist_ok=True)
    previewing = preview, dragging, a_probe_without_the_preview, playback_and_frames
    on_a_floor = set_up, buttons, click_probe, clicking_through_a_flat_camera, *previewing
    in_the_room = (
        aiming_in_the_room,
        adjusting_the_last_operation,
        stale_figures,
        objects_and_weights,
    )
    by_cycles = cancelling_cycles, clicking_a_probe_with_cycles, opening_another_file
    for part in (*on_a_floor, *in_the_room, exporting_a_page, *by_cycles, the_jobs, leaving):
        print(part.__name__, flush=True)
        try:
            yield from part()
        except Exception:
            window.save_viewport(ROOT / "build/failed.png")
            raise
    print("The session reached its end")


window.play(session())
