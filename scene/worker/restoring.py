"""Open the copy, and put back what a saved file does not hold."""

from contextlib import AbstractContextManager, suppress

import bpy
import numpy as np
from bpy.types import Object, ViewLayer

from ...core.numerics.types import Array
from ..common.animation import animated_blocks, put_back
from ..common.errors import quoted
from ..common.notices import Kind, Notice
from ..rules.rendering import only_instances
from ..rules.shaders import is_linked
from .inventory import Thing
from .messages import Scene
from .nodes import by_name
from .placing import pin, put_in_place
from .stand_ins import put_stand_ins
from .survey import differing, survey


def in_context(scene: bpy.types.Scene, layer: ViewLayer) -> AbstractContextManager[object]:
    return bpy.context.temp_override(scene=scene, view_layer=layer)


def open_copy(request: Scene) -> tuple[bpy.types.Scene, ViewLayer]:
    bpy.ops.wm.open_mainfile(filepath=request.path, load_ui=False, use_scripts=False)
    bpy.ops.file.make_paths_absolute()
    if bpy.context.mode != "OBJECT":
        # An object that is disabled in the viewport cannot leave its mode, and need not.
        with suppress(RuntimeError):
            bpy.ops.object.mode_set(mode="OBJECT")
    scene = by_name(bpy.data.scenes)[request.name]
    for window in bpy.context.window_manager.windows:
        window.scene, window.view_layer = scene, scene.view_layers[request.view_layer]
    return scene, scene.view_layers[request.view_layer]


def _hold_still(request: Scene) -> None:
    """Scripts do not run here, so every animated or driven value is set to what it was."""
    for key, block in animated_blocks().items():
        if key in request.animated:
            block.animation_data_clear()
            put_back(block, request.animated[key])


def _paint(image: bpy.types.Image, pixels: Array) -> None:
    height, width, _ = pixels.shape
    if not image.size[0]:
        image.source = "GENERATED"
    if tuple(image.size) != (width, height):
        image.scale(width, height)
    image.pixels.foreach_set(pixels.ravel())
    if image.source == "FILE":
        # Cycles would read it from the disk.
        image.pack()


def _drop_unrendered(layer: bpy.types.LayerCollection) -> None:
    """From 4.5 on, a bake instances the children that a render leaves out."""
    if layer.collection.hide_render:
        layer.exclude = True
    for item in layer.collection.objects:
        if item.hide_render and only_instances(item):
            matrix, item.parent = np.array(item.matrix_world), None
            pin(item, matrix)
    for child in layer.children:
        _drop_unrendered(child)


def _show(item: Object) -> None:
    """Whichever collection hides it."""
    top = bpy.context.scene.collection.objects
    if item not in set(top):
        top.link(item)
    item.hide_viewport = False
    bpy.context.view_layer.update()
    item.hide_set(False)


def _hide(request: Scene, objects: dict[str, Object]) -> None:
    for name in request.instanced_anyway:
        objects[name].hide_render = False
    for name in request.hidden:
        objects[name].hide_render = True
    scene = bpy.context.scene
    _drop_unrendered(bpy.context.view_layer.layer_collection)
    while scene := scene.background_set:
        for one in scene.view_layers:
            _drop_unrendered(one.layer_collection)
    if not request.only_instanced:
        return
    # Hiding these would hide their instances too, so all else moves to the top collection.
    scene, layer = bpy.context.scene, bpy.context.view_layer
    unwanted, top = {objects[name] for name in request.only_instanced}, scene.collection.objects
    kept = set[Object]()
    pending = [(child, False) for child in layer.layer_collection.children]
    for child, is_off in pending:
        is_off = is_off or child.collection.hide_render
        kept.update(() if is_off or child.exclude else child.collection.objects)
        pending += [(below, is_off) for below in child.children]
    for child, _ in pending:
        child.exclude = True
    for item in unwanted & set(top):
        top.unlink(item)
    for item in kept - unwanted - set(top):
        top.link(item)


def _match_curves(surfaces: set[Object]) -> None:
    """Their resolution in renders becomes that of the viewport."""
    for item in surfaces:
        if item.type == "META":
            item.data.render_resolution = item.data.resolution
        elif item.type in ("CURVE", "FONT", "SURFACE"):
            item.data.render_resolution_u = item.data.render_resolution_v = 0


def restore(request: Scene) -> list[Notice]:
    """Gives notices of what still differs."""
    objects, images = by_name(bpy.data.objects), by_name(bpy.data.images)
    _hold_still(request)
    for name, pixels in request.images.items():
        _paint(images[name], pixels)
    for name in request.unhidden:
        _show(objects[name])
    put_in_place(request, objects)
    unlike = differing(
        request.survey, survey(bpy.context.evaluated_depsgraph_get()), request.offset
    )
    wanted = [one for one in request.stand_ins if one.is_needed or one.name in unlike]
    notices = put_stand_ins(wanted, objects)
    if unlike and wanted:
        now = survey(bpy.context.evaluated_depsgraph_get())
        unlike &= differing(request.survey, now, request.offset) - {one.name for one in wanted}
    _match_curves({objects[name] for name in request.surfaces})
    _hide(request, objects)
    if unlike:
        notices.append(
            Notice(
                Kind.UNTRUE,
                f"Cycles works on a saved copy, in which {quoted(sorted(unlike))} came out "
                "otherwise. Bake or apply what shapes it",
            )
        )
    return notices


def flatten_displacement(things: list[Thing], surfaces: set[str]) -> list[Notice]:
    """It would lift a surface over its own points."""
    materials = {m for t in things if t.owner.name_full in surfaces for m in t.materials if m}
    moving = [
        one
        for one in materials
        if one.displacement_method != "BUMP" and is_linked(one, "Displacement")
    ]
    for material in moving:
        material.displacement_method = "BUMP"
    return [
        Notice(
            Kind.LEFT_OUT,
            f"The true displacement of {quoted(sorted(one.name for one in moving))} is taken as "
            "bump, since light is measured on it. Use a Displace modifier to measure that shape",
        )
    ] * bool(moving)
