import bpy
import numpy as np
import pytest

import stage
from conecast.scene.common.preferences import DEFAULTS
from conecast.scene.queries.measuring import measure
from conecast.scene.queries.probing import probe
from conecast.scene.read.rays import Ray
from stage import face_colors, grid, ops, spot_of_radius, touching_disc


def shading():
    areas = bpy.context.window_manager.windows[0].screen.areas
    return next(area for area in areas if area.type == "VIEW_3D").spaces.active.shading


def colored(item, name):
    return np.isclose(face_colors(item), DEFAULTS[f"{name}_color"]).all(1)


@pytest.mark.parametrize("edit", [False, True])
@pytest.mark.parametrize("names", [[], ["Paint", "Dirt"]])
def test_color_then_clear_puts_everything_back(edit, names):
    floor = grid()
    spot_of_radius(2.1)
    for name in names:
        floor.data.color_attributes.new(name, "BYTE_COLOR", "POINT")
    floor.data.attributes.active_color_name = "Dirt" * bool(names)
    floor.data.attributes.active = floor.data.attributes.new("Mine", "FLOAT", "FACE")
    shading().color_type, shading().type = "RANDOM", "WIREFRAME"

    def state():
        # A change of mode can itself change the active attribute.
        held = floor.data.attributes
        public = {a.name for a in held if not a.name.startswith(".")}
        return (
            public,
            held.active_color_name,
            held.default_color_name,
            edit or held.active.name,
            list(floor.data.keys()),
        )

    def in_mode(operator):
        bpy.ops.object.mode_set(mode="EDIT" if edit else "OBJECT")
        operator()
        bpy.ops.object.mode_set(mode="OBJECT")

    before = state()
    for operator in (ops.color_lit, ops.measure, ops.color_lit):
        in_mode(operator)
    assert np.array_equal(colored(floor, "lit"), touching_disc(floor, 2.1))
    assert state()[1:4] == ("Conecast", *before[2:4])
    assert (shading().type, shading().color_type) == ("SOLID", "VERTEX")
    in_mode(ops.clear)
    assert state() == before
    assert shading().type == "WIREFRAME"
    shading().type = "SOLID"
    assert shading().color_type == "RANDOM"


def test_a_render_stays_as_it_was(tmp_path):
    floor = grid()
    spot_of_radius(2.1)
    material = bpy.data.materials.new("Vertex Colors")
    if not material.node_tree:
        material.use_nodes = True
    tree = material.node_tree
    colors = tree.nodes.new("ShaderNodeVertexColor").outputs["Color"]
    tree.links.new(colors, tree.nodes["Principled BSDF"].inputs["Base Color"])
    floor.data.materials.append(material)
    scene = bpy.context.scene
    scene.camera = stage.link("Camera", bpy.data.cameras.new("Camera"), (0, 0, 12))
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    scene.render.resolution_x = scene.render.resolution_y = 24

    def render(name):
        scene.render.filepath = str(tmp_path / name)
        bpy.ops.render.render(write_still=True)
        return bpy.data.images.load(scene.render.filepath).pixels[:]

    before = render("before.png")
    ops.color_lit()
    assert render("after.png") == before


def test_count_shows_gaps_cover_and_overlap():
    floor = grid()
    spot_of_radius(1.5, "A"), spot_of_radius(1.5, "B", x=2)
    ops.color_lit(display="COUNT")
    count = touching_disc(floor, 1.5).astype(int) + touching_disc(floor, 1.5, x=2)
    for number, name in enumerate(("unlit", "lit", "overlap")):
        assert np.array_equal(colored(floor, name), count == number)
    assert bpy.context.scene.conecast.results.legend.keys()[:3] == ["Gap", "1 light", "2 lights"]


def test_irradiance_grows_brighter_with_the_light():
    floor = grid()
    spot_of_radius(4, x=0.2, y=0.1)
    ops.measure()
    values = stage.attribute(floor, "conecast_irradiance")
    ops.color_lit(display="IRRADIANCE", scale_max=values.max())
    luminance = face_colors(floor)[values.argsort()] @ (0.2126, 0.7152, 0.0722)
    assert (np.diff(luminance) >= 0).all() and luminance[-1] > 0.7
    legend = bpy.context.scene.conecast.results.legend
    ops.color_lit(display="IRRADIANCE")
    assert 3 < values.max() < 4 and legend.keys() == [f"{k} W/m²" for k in range(5)]
    ops.color_lit(display="IRRADIANCE", unit="LUX", efficacy=100, scale_max=500)
    assert legend.keys() == [f"{100 * k} lx" for k in range(6)]


def test_mixed_faces_get_their_own_color():
    vertices = [
        (0, 0, 0),
        (1, 0, 0),
        (0, 1, 0),
        (5, 0, 0),
        (6, 0, 0),
        (7, 1, 0),
        (6, 2, 0),
        (5, 1, 0),
    ]
    item = stage.mesh("Mixed", vertices, [(0, 1, 2), range(3, 8)])
    spot_of_radius(0.5)
    ops.color_lit()
    red = [corner.color[0] > 0.5 for corner in item.data.attributes["Conecast"].data]
    assert red == [True] * 3 + [False] * 5


def test_clear_after_switching_to_workbench():
    grid(), spot_of_radius(1)
    shading().type = "MATERIAL"
    ops.color_lit()
    bpy.context.scene.render.engine = "BLENDER_WORKBENCH"
    assert ops.clear() == {"FINISHED"} and shading().color_type == "MATERIAL"


def test_undo_puts_the_viewport_back():
    grid(), spot_of_radius(1)
    stage.undoable(ops.color_lit)
    bpy.ops.ed.undo()
    assert (shading().color_type, shading().light) == ("MATERIAL", "STUDIO")
    bpy.ops.ed.redo()
    assert shading().color_type == "VERTEX"


def test_a_workbench_render_keeps_its_colors():
    floor, scene = grid(), bpy.context.scene
    spot_of_radius(1)
    floor.data.color_attributes.active_color = floor.data.color_attributes.new(
        "Paint", "BYTE_COLOR", "POINT"
    )
    scene.render.engine, scene.display.shading.color_type = "BLENDER_WORKBENCH", "VERTEX"
    ops.color_lit()
    assert floor.data.attributes.active_color_name == "Paint" and "Workbench" in stage.said()


def map_areas():
    item = bpy.data.objects["Conecast Map"]
    areas = np.array([face.area for face in item.data.polygons])
    return [areas[colored(item, name)].sum() for name in ("unlit", "lit", "overlap")]


def test_the_map_shows_the_regions_and_changes_no_answer():
    floor, first = grid(cuts=1), spot_of_radius(2, "A", x=-1)
    spot_of_radius(2, "B", x=1), stage.camera((0, 0, 9))
    ops.color_lit()
    assert "Add Coverage Map" in stage.said()

    def answers():
        hit = probe([Ray("", (0, 0, 1), (0, 0, -1))]).probes[0].events[-1]
        return hit, [
            measure([floor], one).objects[floor].total for one in (None, [bpy.context.scene.camera])
        ]

    before, lens = answers(), 8 * np.pi / 3 - 2 * 3**0.5
    ops.add_map(display="COUNT")
    assert map_areas() == pytest.approx(
        [100 - 8 * np.pi + lens, 8 * np.pi - 2 * lens, lens], rel=1e-4
    )
    assert answers() == before and stage.bake(grid("Gauge", 1, 0.1, at=(0, 0, 1e-3))).all()
    first.location.z = -5
    bpy.ops.object.select_all(action="SELECT")
    bpy.data.objects["Gauge"].select_set(False)
    ops.add_map(source="A", shadows=False)
    item = bpy.data.objects["Conecast Map"]
    assert map_areas()[0] == pytest.approx(100) and len(bpy.data.meshes) == 3
    first.rotation_euler.x = np.pi
    ops.add_map(source="A")
    assert stage.centres(item)[:, 2].max() < 0
    stage.only()
    ops.clear()
    assert "Conecast Map" not in bpy.data.objects and len(bpy.data.meshes) == 2


def test_a_map_of_lux_has_its_contours_where_they_belong():
    grid(cuts=1), stage.spot(degrees=120)
    ops.add_map(display="IRRADIANCE", unit="LUX", scale_max=2000, contours=True)
    item = bpy.data.objects["Conecast Map"]
    lux = (
        683
        * 1000
        / 4
        / np.pi
        * 5
        / np.linalg.norm(stage.centres(item)[colored(item, "outline")] - (0, 0, 5), axis=1) ** 3
    )
    assert (
        set(np.rint(lux / 500)) == {1, 2, 3, 4}
        and np.abs(lux / 500 - np.rint(lux / 500)).max() < 0.06
    )
