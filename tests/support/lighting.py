"""Scenes for the Cycles method, and a render to hold it against."""

import math

import bpy
import numpy as np

import stage

UP = (0, 0, 1)


def tree_of(holder):
    if bpy.app.version < (5, 0):
        holder.use_nodes = True
    return holder.node_tree


def sky(lux=10_000, name="Sky"):
    """Uniform, and this bright on a level surface in the open."""
    world = bpy.context.scene.world = bpy.data.worlds.new(name)
    background = tree_of(world).nodes["Background"]
    background.inputs[0].default_value = (1, 1, 1, 1)
    background.inputs[1].default_value = lux / 683 / math.pi
    return world


def sun(strength=1.0, angle=0.0, **more):
    item = stage.spot("Sun", kind="SUN", **more)
    item.data.energy, item.data.angle = strength, angle
    return item


def panel(at, size=0.6, lumens=3000, name="Panel"):
    item = stage.spot(name, at, kind="AREA")
    item.data.size, item.data.energy = size, lumens / 683
    return item


def matt(item, albedo=0.5):
    stage.material(item, "BsdfDiffuse", Color=(albedo,) * 3 + (1,))
    return item


def box(name, size, at=(0, 0, 0), select=False):
    corners = np.array(np.unravel_index(np.arange(8), (2, 2, 2))).T - 0.5
    faces = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
    return stage.mesh(name, corners * size, faces, select, at=at)


def room_with_window(width=1.5, height=1.2):
    """6 x 4 x 2.8 m, with an opening in the wall at x = 3."""
    room = box("Room", (6, 4, 2.8), (0, 0, 1.4))
    points = [vertex.co[:] for vertex in room.data.vertices]
    faces = [face.vertices[:] for face in room.data.polygons if face.index != 1]
    points += [(3, y * width / 2, z * height / 2 + 0.2) for y in (-1, 1) for z in (-1, 1)]
    faces += [(4, 6, 10, 8), (6, 7, 11, 10), (7, 5, 9, 11), (5, 4, 8, 9)]
    bpy.data.objects.remove(room)
    return matt(stage.mesh("Room", points, faces, False, at=(0, 0, 1.4)))


def plug(holder, kind, into, output=0, **settings):
    """Link a new node to the input (node's name, socket's name) of a material or light."""
    tree = tree_of(holder)
    node = tree.nodes.new(f"ShaderNode{kind}")
    for name, value in settings.items():
        setattr(node, name, value)
    tree.links.new(node.outputs[output], tree.nodes[into[0]].inputs[into[1]])
    return node


def rendered_light(folder, points, samples=256, bounces=0):
    """The irradiance from above at each point, by a render of small white patches.

    Each has a camera of its own just above it, so Cycles knows the volumes that it lies in.
    """
    scene, found = bpy.context.scene, []
    cycles = scene.cycles
    scene.render.engine, cycles.samples, cycles.use_denoising = "CYCLES", samples // 4, False
    cycles.use_adaptive_sampling, cycles.blur_glossy, cycles.sample_clamp_indirect = False, 0, 0
    cycles.light_sampling_threshold, cycles.transparent_max_bounces = 0, 64
    for kind in ("max", "diffuse", "glossy", "transmission", "volume"):
        setattr(cycles, f"{kind}_bounces", bounces)
    scene.render.resolution_x = scene.render.resolution_y = 4
    scene.render.resolution_percentage = 100
    scene.render.image_settings.file_format = "OPEN_EXR"
    scene.render.filepath = str(folder / "patch.exr")
    for point in np.reshape(points, (-1, 3)):
        patch = matt(stage.grid("Patch", 1, 2e-3, select=False, at=np.add(point, (0, 0, 1e-4))), 1)
        for kind in ("diffuse", "glossy", "transmission", "volume_scatter", "shadow"):
            setattr(patch, f"visible_{kind}", False)
        camera = stage.camera(np.add(point, (0, 0, 2e-3)), point, "ORTHO")
        camera.data.ortho_scale, camera.data.clip_start = 1e-3, 1e-4
        bpy.ops.render.render(write_still=True)
        image = bpy.data.images.load(scene.render.filepath)
        found.append(math.pi * np.array(image.pixels).reshape(-1, 4)[:, :3].mean())
        bpy.data.batch_remove([image, patch, camera])
    return np.array(found)
