"""Build small scenes in Blender, and read results back through the plain API."""

import math

import bmesh
import bpy
import numpy as np
from mathutils import Vector

ops = bpy.ops.conecast


def link(name, data=None, at=(0, 0, 0), collection=None):
    item = bpy.data.objects.new(name, data)
    item.location = at
    (collection or bpy.context.scene.collection).objects.link(item)
    return item


def collection(name, in_scene=True):
    made = bpy.data.collections.new(name)
    if in_scene:
        bpy.context.scene.collection.children.link(made)
    return made


def mesh(name, vertices, faces, select=True, **place):
    data = bpy.data.meshes.new(name)
    data.from_pydata(np.asarray(vertices).tolist(), [], [list(map(int, f)) for f in faces])
    item = link(name, data, **place)
    if select:
        item.select_set(True)
        bpy.context.view_layer.objects.active = item
    return item


def grid(name="Floor", cuts=10, size=10, **more):
    """A level square of quads that face up; face i * cuts + j is the i-th along X."""
    marks = np.linspace(-size / 2, size / 2, cuts + 1)
    starts = [i * (cuts + 1) + j for i in range(cuts) for j in range(cuts)]
    faces = [(k, k + cuts + 1, k + cuts + 2, k + 1) for k in starts]
    return mesh(name, [(x, y, 0) for x in marks for y in marks], faces, **more)


def primitive(kind, name, select=True, **options):
    selected = list(bpy.context.selected_objects)
    getattr(bpy.ops.mesh, f"primitive_{kind}_add")(**options)
    item = bpy.context.object
    item.name = name
    item.select_set(select)
    for other in selected:
        other.select_set(True)
    return item


def spot(name="Spot", at=(0, 0, 5), degrees=60, aim=None, kind="SPOT", **more):
    light = bpy.data.lights.new(name, kind)
    light.energy, light.shadow_soft_size = 1000, 0
    if kind == "SPOT":
        light.spot_size, light.spot_blend = math.radians(degrees), 0
    item = link(name, light, at, **more)
    if aim is not None:
        item.rotation_euler = (Vector(aim) - Vector(at)).to_track_quat("-Z", "Y").to_euler()
    return item


def spot_of_radius(radius, name="Spot", x=0, y=0):
    """A light 5 above a disc of this radius."""
    return spot(name, (x, y, 5), 2 * math.degrees(math.atan(radius / 5)))


def empty(name, shape, at=(0, 0, 0), direction=(0, 0, 1)):
    item = link(name, None, at)
    item.empty_display_type = shape
    item.rotation_euler = Vector(direction).to_track_quat("Z", "Y").to_euler()
    return item


def nodes(item):
    """Give `item` a Geometry Nodes modifier: add(kind, *inputs), the input socket, finish(node)."""
    tree = bpy.data.node_groups.new("Nodes", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    item.modifiers.new("Nodes", "NODES").node_group = tree

    def add(kind, first=None, **inputs):
        node = tree.nodes.new(kind if kind.startswith("Node") else f"GeometryNode{kind}")
        for key, value in ({0: first} if first else {}).items() | inputs.items():
            if isinstance(value, bpy.types.Node):
                tree.links.new(value.outputs[0], node.inputs[key])
            else:
                node.inputs[key].default_value = value
        return node

    return add, add("NodeGroupInput"), lambda node: add("NodeGroupOutput", node)


def drifting(name, step, at, size=1):
    """A plate that a node simulation moves by `step` on each frame."""
    item = grid(name, 1, size, select=False, at=at)
    add, source, finish = nodes(item)
    start, end = add("SimulationInput"), add("SimulationOutput")
    start.pair_with_output(end)
    moved, links = add("Transform", Translation=step), start.id_data.links
    links.new(source.outputs[0], start.inputs["Geometry"])
    links.new(start.outputs["Geometry"], moved.inputs[0])
    links.new(moved.outputs[0], end.inputs["Geometry"])
    finish(end)
    return item


def only(*items):
    bpy.context.view_layer.update()
    for item in bpy.context.view_layer.objects:
        item.select_set(item in items)
    bpy.context.view_layer.objects.active = items[0] if items else None


def selected(item):
    data = item.data
    faces = bmesh.from_edit_mesh(data).faces if data.is_editmode else data.polygons
    return np.array([face.select for face in faces], bool)


def lit(item, **options):
    assert ops.select_lit(**options) == {"FINISHED"}
    return selected(item)


def centres(item):
    bpy.context.view_layer.update()
    return np.array([item.matrix_world @ face.center for face in item.data.polygons])


def touching_disc(item, radius, side=1, x=0, y=0):
    """The square faces of a level grid that come within `radius` of a point."""
    gap = np.maximum(np.abs(centres(item)[:, :2] - (x, y)) - side / 2, 0)
    return np.hypot(*gap.T) <= radius


def attribute(item, name):
    return np.array([entry.value for entry in item.data.attributes[name].data])


def face_colors(item):
    data = item.data.attributes["Conecast"].data
    return np.array([data[face.loop_start].color[:3] for face in item.data.polygons])


def said(name="summary"):
    return getattr(bpy.context.scene.conecast.results, name)


def bake(item):
    """Cycles' direct irradiance at each vertex of `item`."""
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples = "CYCLES", 1
    # The light tree misjudges a sheared spot's width, and crops its beam.
    scene.cycles.use_light_tree = False
    before = list(bpy.context.selected_objects)
    only(item)
    layer = item.data.color_attributes.new("Bake", "FLOAT_COLOR", "POINT")
    item.data.color_attributes.active_color = layer
    bpy.ops.object.bake(type="DIFFUSE", pass_filter={"DIRECT"}, target="VERTEX_COLORS")
    values = np.empty((len(item.data.vertices), 4), np.float32)
    item.data.color_attributes["Bake"].data.foreach_get("color", values.ravel())
    only(*before)
    return values[:, 0] * math.pi


def baked_faces(floor, cuts, size=10, fine=12):
    """Cycles' irradiance at fine * fine points inside each face of a grid: (faces, points)."""
    count = cuts * fine
    copy = grid("Baked", count - 1, size * (1 - 1 / count), select=False, at=floor.location)
    floor.hide_render = True
    values = bake(copy).reshape(cuts, fine, cuts, fine).swapaxes(1, 2).reshape(cuts**2, -1)
    floor.hide_render = False
    bpy.data.objects.remove(copy)
    return values


def undoable(operator, **options):
    """Run an operator with an undo step before it and its own after."""
    bpy.ops.ed.undo_push()
    assert operator("EXEC_DEFAULT", True, **options) == {"FINISHED"}


def material(item, kind=None, output="Surface", **inputs):
    """Give `item` a material: the Principled one, or a node of this kind alone."""
    made = bpy.data.materials.new("Material")
    if not made.node_tree:
        made.use_nodes = True
    tree, node = made.node_tree, made.node_tree.nodes["Principled BSDF"]
    if kind:
        tree.nodes.remove(node)
        node = tree.nodes.new(f"ShaderNode{kind}")
        tree.links.new(node.outputs[0], tree.nodes["Material Output"].inputs[output])
    for name, value in inputs.items():
        node.inputs[name.replace("_", " ")].default_value = value
    item.data.materials.append(made)
    return made


def instancer(source, name="Holder", **place):
    item = link(name, **place)
    item.instance_type, item.instance_collection = "COLLECTION", source
    return item


def emit(holder, source):
    """One particle on each vertex, shown as an object or a collection."""
    settings = holder.modifiers.new("Particles", "PARTICLE_SYSTEM").particle_system.settings
    settings.emit_from, settings.count, settings.physics_type = (
        "VERT",
        len(holder.data.vertices),
        "NO",
    )
    settings.frame_start = settings.frame_end = settings.normal_factor = 0
    settings.use_rotations, settings.rotation_mode, settings.particle_size = True, "GLOB_X", 1
    if isinstance(source, bpy.types.Object):
        settings.render_type, settings.instance_object = "OBJECT", source
    else:
        settings.render_type, settings.instance_collection = "COLLECTION", source
        settings.use_whole_collection = True


def camera(at, aim=(0, 0, 0), kind="PERSP"):
    item = link("Camera", bpy.data.cameras.new("Camera"), at)
    item.data.type = kind
    item.rotation_euler = (Vector(aim) - Vector(at)).to_track_quat("-Z", "Y").to_euler()
    bpy.context.scene.camera = item
    return item


def render(folder, size=32, samples=1):
    """Cycles' picture from the scene's camera, as linear (rows from the bottom, columns, RGB)."""
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", samples, False
    scene.cycles.max_bounces, scene.cycles.filter_width = 0, 0.01
    scene.render.resolution_x = scene.render.resolution_y = size
    scene.render.image_settings.file_format = "OPEN_EXR"
    scene.render.filepath = str(folder / "render.exr")
    bpy.ops.render.render(write_still=True)
    image = bpy.data.images.load(scene.render.filepath)
    pixels = np.array(image.pixels).reshape(size, size, 4)[..., :3]
    bpy.data.images.remove(image)
    return pixels


def lit_on_map():
    """The area of the coverage map that has the colour for lit."""
    item = bpy.data.objects["Conecast Map"]
    is_lit = np.isclose(face_colors(item), said("legend")[1]["rgb"][:]).all(axis=1)
    return np.array([face.area for face in item.data.polygons])[is_lit].sum()


def settle(live):
    """Run the timer of the module `ui.live`, which does not run without a window."""
    bpy.context.view_layer.update()
    while live._settle() is not None:
        continue
    return live.current.preview and live.current.preview.picture
