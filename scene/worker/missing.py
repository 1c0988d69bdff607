"""Name the files that the scene needs and that are not there. Cycles goes on without a word."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy

from ..common.errors import quoted
from ..common.notices import Kind, Notice
from .messages import Scene
from .nodes import takers, trees_in


def _is_gone(path: str, user: bpy.types.ID) -> bool:
    return not path or not Path(bpy.path.abspath(path, library=user.library)).is_file()


def _image(image: bpy.types.Image | None) -> Iterator[str]:
    if not image or image.packed_file or image.source in ("GENERATED", "VIEWER"):
        return
    # The files of a sequence or of tiles have other names than its path.
    by_number = image.source in ("SEQUENCE", "TILED")
    if not image.size[0] if by_number else _is_gone(image.filepath, image):
        yield bpy.path.basename(image.filepath) or image.name


def _node(node: Any) -> Iterator[str]:
    yield from _image(getattr(node, "image", None))
    for socket in node.inputs:
        yield from _image(socket.default_value if socket.type == "IMAGE" else None)
    if node.type in ("TEX_IES", "SCRIPT"):
        if node.mode == "EXTERNAL" and _is_gone(node.filepath, node.id_data):
            yield bpy.path.basename(node.filepath) or node.name
        elif node.mode == "INTERNAL" and not (node.ies if node.type == "TEX_IES" else node.script):
            yield node.name


def _block(block: Any, seen: set[bpy.types.NodeTree]) -> Iterator[str]:
    is_nodes = isinstance(block, bpy.types.GeometryNodeTree)
    for tree in trees_in(block if is_nodes else getattr(block, "node_tree", None), seen):
        for node in tree.nodes:
            if not node.mute and any(map(takers, node.outputs)):
                yield from _node(node)
    if isinstance(block, bpy.types.Texture):
        yield from _image(getattr(block, "image", None))
    elif isinstance(block, bpy.types.Volume | bpy.types.CacheFile):
        is_one_file = block.filepath and not (block.is_sequence or getattr(block, "packed_file", 0))
        if is_one_file and _is_gone(block.filepath, block):
            yield bpy.path.basename(block.filepath)


def missing_files(request: Scene) -> list[Notice]:
    shining = {lamp.origin for lamp in request.lamps}
    blocks = {block.original for block in bpy.context.evaluated_depsgraph_get().ids}
    blocks -= {*bpy.data.lights, *(() if request.indirect else bpy.data.worlds)}
    blocks |= {item.data for item in bpy.data.objects if item.name_full in shining}
    seen = set[bpy.types.NodeTree]()
    names = {name for block in blocks for name in _block(block, seen)}
    names |= {bpy.path.basename(one.filepath) for one in bpy.data.libraries if one.is_missing}
    return [
        Notice(
            Kind.UNTRUE,
            f"Missing files, without which the light may be wrong: {quoted(sorted(names))}. Use "
            "File > External Data > Find Missing Files",
        )
    ] * bool(names)
