"""Digests of the settings of materials, lights, modifiers and the like.

Every setting counts unless it is known to concern only the editors, so new ones are not missed.
"""

import functools
import os
import zlib
from typing import Any

import bpy
import numpy as np
from bpy import types

from ..rules.rendering import node_inputs
from .meshes import digest

# Of the settings that these base types bring, only the listed ones matter.
_OF_BASES: dict[Any, set[str]] = {
    types.ID: set(),
    types.Node: {"type", "mute", "inputs", "outputs"},
    types.NodeSocket: set(),
    types.Modifier: {"type", "show_viewport", "show_render"},
}
_FOR_EDITORS = (
    *("rna_type", "name", "select", "active", "open_", "show_expanded", "preview", "use_preview"),
    *("paint_", "texture_paint", "lineart", "point_cache", "animation_data", "display_"),
)
_LISTS = {"inputs", "outputs", "elements", "curves", "points", "targets", "variables"}
_WITH_SETTINGS = (
    *(types.Material, types.Light, types.World, types.Camera, types.Texture),
    *(types.ParticleSettings, types.Volume),
)
_PLAIN = str, int, float, type(None)
_DEEPEST = 4


def digest_of(*values: Any) -> int:
    return zlib.crc32(repr(values).encode())


@functools.cache
def _settings(kind: Any) -> list[tuple[str, str]]:
    """The name and type of each that matters."""
    # Of add-ons' settings, only those of Cycles are followed.
    is_group = issubclass(kind, types.PropertyGroup)
    idle = {
        about.identifier
        for base, kept in _OF_BASES.items()
        for about in (base.bl_rna.properties if issubclass(kind, base) else ())
        if about.identifier not in kept
    }
    return [
        (name, "PATH" if about.type == "STRING" and about.subtype == "FILE_PATH" else about.type)
        for about in kind.bl_rna.properties
        if (name := about.identifier) not in idle and not name.startswith(_FOR_EDITORS)
        if not getattr(about, "is_deprecated", False)
        if name in _LISTS or about.type != "COLLECTION"
        if name.startswith(("type", "cycles")) or not about.is_runtime or is_group
        if name == "type" or about.type in ("POINTER", "COLLECTION") or not about.is_readonly
    ]


def _file(path: str, holder: Any) -> tuple[str, float]:
    path = path and os.path.normpath(bpy.path.abspath(path, library=holder.id_data.library))
    # Saving in Blender 4.3 turns an empty path into a folder's.
    if os.path.isdir(path):
        return "", 0
    try:
        return path, os.path.getmtime(path)
    except (OSError, ValueError):
        return path, 0


def _image(image: types.Image) -> Any:
    pixels = np.empty(len(image.pixels) if image.is_dirty else 0, np.float32)
    if len(pixels):
        image.pixels.foreach_get(pixels)
    made = image.generated_type, image.generated_color[:]
    return _file(image.filepath, image), image.colorspace_settings.name, made, digest(pixels)


def _members(collection: types.Collection) -> Any:
    links = (*collection.collection_objects, *collection.collection_children)
    names = sorted(item.name_full for item in collection.all_objects)
    return names, [link.light_linking.link_state for link in links]


class Contents:
    """Each data-block is read once."""

    def __init__(self) -> None:
        self._blocks: dict[types.ID, int] = {}

    def of(self, value: Any, depth: int = 0) -> Any:
        """Something plain, which is equal for as long as the settings are."""
        if isinstance(value, _PLAIN):
            return value
        if isinstance(value, types.ID):
            if (block := value.original) not in self._blocks:
                self._blocks[block] = 0
                self._blocks[block] = digest_of(self._of_block(block))
            return self._blocks[block]
        if isinstance(value, types.bpy_struct):
            return self._of_struct(value, depth + 1) if depth < _DEEPEST else None
        if hasattr(value, "to_dict"):
            return [(name, self.of(own, depth)) for name, own in sorted(value.items())]
        values = value.to_list() if hasattr(value, "to_list") else value
        return [self.of(own, depth) for own in (sorted if isinstance(value, set) else list)(values)]

    def _of_struct(self, struct: Any, depth: int) -> Any:
        kind_of: Any = type(struct)
        found = []
        for name, kind in _settings(kind_of):
            value = getattr(struct, name, None)
            if kind == "PATH":
                value = _file(str(value), struct)
            elif not isinstance(value, _PLAIN):
                value = self.of(value, depth)
            found.append(value)
        return [
            found,
            self.of(node_inputs(struct)) if isinstance(struct, types.NodesModifier) else 0,
        ]

    def _of_tree(self, tree: types.NodeTree) -> Any:
        numbers = {node: number for number, node in enumerate(sorted(tree.nodes, key=_name))}
        links = sorted(
            (
                numbers[k.from_node],
                k.from_socket.identifier,
                numbers[k.to_node],
                k.to_socket.identifier,
            )
            for k in tree.links
            if not k.is_muted
        )
        return [self._of_struct(node, 0) for node in numbers], links

    def _of_block(self, block: types.ID) -> Any:
        if isinstance(block, types.NodeTree):
            return self._of_tree(block)
        if isinstance(block, types.Image):
            return _image(block)
        if isinstance(block, types.Text):
            return block.as_string()
        if isinstance(block, types.Collection):
            return _members(block)
        if isinstance(block, types.Object):
            return np.array(block.matrix_world).tobytes()
        return self._of_struct(block, 0) if isinstance(block, _WITH_SETTINGS) else None


def _name(node: types.Node) -> str:
    return str(node.name)
