"""A private scene, for work that must not touch the user's."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import mathutils
import numpy as np

_HANDLERS = (
    *("depsgraph_update_pre", "depsgraph_update_post", "frame_change_pre", "frame_change_post"),
    *("save_pre", "save_post", "save_post_fail"),
)


@contextmanager
def no_handlers() -> Iterator[None]:
    """Handlers take any scene or file for the user's, and may write to it."""
    saved = {name: list(getattr(bpy.app.handlers, name)) for name in _HANDLERS}
    try:
        for name in _HANDLERS:
            getattr(bpy.app.handlers, name).clear()
        yield
    finally:
        for name, handlers in saved.items():
            getattr(bpy.app.handlers, name).extend(handlers)


class Scratch:
    """A context manager. All that is given to `own` is removed at its end."""

    NAME = ".Conecast"

    def __enter__(self) -> "Scratch":
        theirs, self._owned = bpy.context.scene, list[Any]()
        self.scene = self.own(bpy.data.scenes.new(self.NAME))
        for name in ("fps", "fps_base", "use_simplify", "simplify_subdivision"):
            setattr(self.scene.render, name, getattr(theirs.render, name))
        with no_handlers():
            self.scene.frame_set(theirs.frame_current, subframe=theirs.frame_subframe)
        self._root = self.own(bpy.data.objects.new(self.NAME, None))
        return self

    def __exit__(self, *_: object) -> None:
        bpy.data.batch_remove(self._owned)

    def own(self, block: Any) -> Any:
        self._owned.append(block)
        return block

    def copy(self, block: Any) -> Any:
        """Of object data that is not evaluated, as it is on this frame."""
        copy = self.own(block.copy())
        copy.name = self.NAME
        for part in (copy, getattr(copy, "node_tree", None), getattr(copy, "shape_keys", None)):
            if part:
                part.animation_data_clear()
        return copy

    def evaluated_mesh(self, item: bpy.types.Object) -> bpy.types.Mesh:
        """Mesh.copy would bring a broken copy of its shape keys along."""
        return self.own(bpy.data.meshes.new_from_object(item))

    def add(self, data: Any, matrix: Any) -> bpy.types.Object:
        item = self.own(bpy.data.objects.new(self.NAME, data))
        # An object's own transform cannot hold a shear.
        item.parent, item.matrix_parent_inverse = (
            self._root,
            mathutils.Matrix(np.array(matrix).tolist()),
        )
        self.scene.collection.objects.link(item)
        return item

    def evaluate(self) -> bpy.types.Depsgraph:
        """This graph is not the active one, so it writes nothing back to what it reads."""
        depsgraph = self.scene.view_layers[0].depsgraph
        with no_handlers():
            depsgraph.update()
        return depsgraph
