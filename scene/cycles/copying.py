"""Save a copy of the file, with all else that a second Blender needs to see what this one sees."""

import io
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.lighting.light import Options
from ...core.numerics.types import Array, Vector
from ..common.animation import animated_blocks, animated_values
from ..common.caches import keeping_simulations
from ..common.errors import ConecastError, quoted
from ..common.notices import Kind, Notice
from ..common.scratch import Scratch, no_handlers
from ..read.layout import Layout
from ..read.sources import Source
from ..rules.planes import is_plane
from ..rules.rendering import has_animated_visibility, only_instances
from ..rules.visibility import is_display
from ..worker.messages import Gpu, Lamp, Scene
from ..worker.survey import survey
from .stand_ins import stand_ins


@contextmanager
def _set_for_now(holder: Any, name: str, value: Any) -> Iterator[None]:
    before = getattr(holder, name)
    try:
        if before != value:
            setattr(holder, name, value)
        yield
    finally:
        if getattr(holder, name) != before:
            setattr(holder, name, before)


def _save(path: Path) -> None:
    """Saving would also pack the user's images, and leave a thumbnail behind."""
    preferences = bpy.context.preferences
    with (
        no_handlers(),
        redirect_stdout(io.StringIO()),
        _set_for_now(bpy.data, "use_autopack", False),
        _set_for_now(preferences, "is_dirty", preferences.is_dirty),
        _set_for_now(preferences.filepaths, "file_preview_type", "NONE"),
    ):
        try:
            bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True, check_existing=False)
        except RuntimeError as error:
            # Blender also raises for what it merely remarks on, such as a missing library.
            if not path.exists():
                raise ConecastError(
                    f"Cycles works on a copy of the file, which cannot be saved: "
                    f"{' '.join(str(error).split())}. Make room in the temporary folder"
                ) from error


def _pixels(image: bpy.types.Image) -> Array:
    pixels = np.empty((*image.size[:][::-1], image.channels), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    return pixels


def users_gpu() -> Gpu | None:
    """As set up in Preferences > System."""
    addon = bpy.context.preferences.addons.get("cycles")
    if not addon or not addon.preferences or addon.preferences.compute_device_type in ("NONE", ""):
        return None
    kind = addon.preferences.compute_device_type
    used = [one for one in addon.preferences.devices if one.use and one.type in (kind, "CPU")]
    return Gpu(kind, [one.id for one in used]) if any(one.type == kind for one in used) else None


def linked_emitters(layout: Layout) -> list[Object]:
    """The lights and emissive objects that reach only some surfaces."""
    origins = {origin for _, origin in layout.placed_objects}
    linked = (item for item in origins if item.light_linking.receiver_collection)
    return sorted(linked, key=lambda item: item.name_full)


def save_copy(
    path: Path,
    layout: Layout,
    sources: list[Source],
    options: Options,
    surfaces: set[Object],
    offset: Vector,
    notices: list[Notice],
) -> Scene:
    """The points lie on the `surfaces`."""
    depsgraph, context = layout.depsgraph, bpy.context
    used = {block.original: block for block in depsgraph.ids}
    painted = [image for image in bpy.data.images if image.is_dirty and image in used]
    if tiled := [image.name for image in painted if len(image.tiles) > 1]:
        notices.append(
            Notice(
                Kind.LEFT_OUT,
                f"Unsaved changes count only in the first tile of {quoted(tiled)}. Save it",
            )
        )
    instanced = {origin for _, origin in layout.placed_objects}
    # A light is switched by itself, and may shine as an instance.
    hidden = {item for item in layout.hidden_in_viewport if item.type != "LIGHT"}
    aids = (item for item in bpy.data.objects if is_display(item) or is_plane(item))
    unhidden = layout.unhidden or {}
    shown = {item.name_full for item in layout.rendering.visible}
    lamp_counts = Counter(light.origin.name_full for light in layout.lights)
    lamp_counts.update(item.name_full for item in layout.hidden_in_viewport if item.type == "LIGHT")
    request = Scene(
        path=str(path),
        name=context.scene.name_full,
        view_layer=context.view_layer.name,
        animated={
            key: animated_values(block, with_drivers=True)
            for key, block in animated_blocks().items()
            if block in used or (key[2] and getattr(bpy.data, key[0]).get(key[1]) in used)
        },
        matrices={
            item.name_full: np.array(evaluated.matrix_world, np.float64)
            for item, evaluated in used.items()
            if isinstance(item, Object)
        }
        | {item.name_full: matrix for item, matrix in unhidden.items()},
        images={image.name_full: _pixels(image) for image in painted},
        hidden=[item.name_full for item in (hidden - instanced).union(aids)],
        unhidden=[item.name_full for item in unhidden],
        only_instanced=[item.name_full for item in hidden & instanced & layout.rendering.rendered],
        instanced_anyway=[
            item.name_full
            for item in context.scene.objects
            if only_instances(item) and has_animated_visibility(item)
        ],
        survey={name: sums for name, sums in survey(depsgraph).items() if name in shown},
        surfaces={item.name_full for item in surfaces},
        stand_ins=[],
        offset=offset,
        lamps=[Lamp(source.item.origin.name_full, source.item.matrix) for source in sources],
        lamp_counts=dict(lamp_counts),
        linked=[item.name_full for item in linked_emitters(layout)],
        indirect=options.indirect,
        shadows=options.shadows,
        through_glass=options.through_glass,
        gpu=users_gpu(),
    )
    # From 5.0 on, saving drops the caches of particles.
    with keeping_simulations(), Scratch() as scratch:
        request.stand_ins.extend(stand_ins(layout, surfaces, scratch))
        _save(path)
    return request
