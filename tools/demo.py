"""Build a room, run the real operators on it, and save a .blend, a picture and a report."""

import argparse
import sys
from pathlib import Path

import bpy
from mathutils import Vector

import checkout


def render(path: Path) -> None:
    """The colour attribute, shaded like the viewport, by Cycles, which needs no screen."""
    scene, material = bpy.context.scene, bpy.data.materials.new("Result")
    if not material.node_tree:
        material.use_nodes = True
    nodes, link = material.node_tree.nodes, material.node_tree.links.new
    colors, facing, shade, glow = (
        nodes.new(f"ShaderNode{kind}")
        for kind in ("VertexColor", "LayerWeight", "MapRange", "Emission")
    )
    colors.layer_name = "Conecast"
    shade.inputs["To Min"].default_value, shade.inputs["To Max"].default_value = 1.1, 0.3
    link(facing.outputs["Facing"], shade.inputs["Value"])
    link(shade.outputs[0], glow.inputs["Strength"])
    link(colors.outputs["Color"], glow.inputs["Color"])
    link(glow.outputs[0], nodes["Material Output"].inputs["Surface"])
    material.cycles.emission_sampling = "NONE"
    bpy.context.view_layer.material_override = material
    if not scene.camera:
        scene.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
        scene.collection.objects.link(scene.camera)
        scene.camera.location = (3, -13, 9)
        aim = Vector((0, 0.5, 0.8)) - scene.camera.location
        scene.camera.rotation_euler = aim.to_track_quat("-Z", "Y").to_euler()
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 8, False
    scene.view_settings.view_transform = "Standard"
    scene.render.resolution_x, scene.render.resolution_y = 960, 640
    scene.render.filepath = str(path)
    bpy.ops.render.render(write_still=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="dev.py demo", description=__doc__)
    parser.add_argument("--model", type=Path, metavar="FILE", help="stand this model on the stage")
    default = Path(__file__).resolve().parent.parent / "build"
    parser.add_argument("--folder", type=Path, default=default, help="where to save")
    options = parser.parse_args()
    checkout.load()
    checkout.enable()
    from conecast.scene import ConecastError
    from conecast.scene.write.demo import build_room
    from model_stage import build_model_stage

    try:
        build_model_stage(options.model) if options.model else build_room()
    except ConecastError as error:
        sys.exit(str(error))
    operators = bpy.ops.conecast
    operators.select_lit()
    operators.measure()
    if not options.model:
        operators.probe()
    operators.add_map(display="COUNT")
    options.folder.mkdir(parents=True, exist_ok=True)
    blend, picture = (options.folder.resolve() / f"demo.{ending}" for ending in ("blend", "png"))
    page = blend.with_suffix(".html")
    operators.export_report(filepath=str(page), display="IRRADIANCE", unit="LUX", contours=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(blend))
    render(picture)
    print(f"Saved {blend}\nSaved {picture}\nSaved {page}")


if __name__ == "__main__":
    main()
    checkout.leave()
