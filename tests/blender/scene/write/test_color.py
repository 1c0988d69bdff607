import bpy
import numpy as np
import pytest

import stage
from conecast.scene.common.preferences import DEFAULTS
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
    ops.color_lit(display="IRRADIANCE")
    values = stage.attribute(floor, "conecast_irradiance")
    luminance = face_colors(floor)[values.argsort()] @ (0.2126, 0.7152, 0.0722)
    assert (np.diff(luminance) >= 0).all() and luminance[-1] > 0.7
    assert bpy.context.scene.conecast.results.legend[-1].name == f"{values.max():.3g} W/m²"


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
