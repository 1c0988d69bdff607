"""Short digests of all that results depend on. Selections and views are not part of them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Object

from ...core.numerics.arrays import position_keys
from ..common.units import unit_scale
from ..read.contents import Contents, digest_of
from ..read.layout import Group, Layout
from ..read.meshes import digest, read_array, readable
from ..rules.cameras import resolution_of
from ..rules.planes import is_plane

_FIELDS: dict[str, tuple[str, type, int]] = {
    "FLOAT": ("value", np.float32, 1),
    "INT": ("value", np.int32, 1),
    "BOOLEAN": ("value", bool, 1),
    "FLOAT2": ("vector", np.float32, 2),
    "FLOAT_VECTOR": ("vector", np.float32, 3),
    "FLOAT_COLOR": ("color", np.float32, 4),
    "BYTE_COLOR": ("color", np.float32, 4),
}
_SHAPE = "position", ".corner_vert"
_RAYS = ("camera", "diffuse", "glossy", "transmission", "volume_scatter", "shadow")
_OF_OBJECTS = (*(f"visible_{ray}" for ray in _RAYS), "hide_render", "color", "pass_index")


def _geometry(data: Any, only_shape: bool = False) -> int:
    """Of a mesh, hair or points."""
    found = []
    for one in getattr(data, "attributes", ()):
        is_idle = one.name.lower().startswith((".", "conecast")) or one.domain == "EDGE"
        if one.data_type in _FIELDS and (one.name in _SHAPE or not (only_shape or is_idle)):
            values = read_array(one.data, *_FIELDS[one.data_type])
            # Blender may drop an attribute that is all zero.
            found += [(one.name, digest(values))] * bool(values.any())
    return digest_of(sorted(found))


def _mesh(group: Group) -> int:
    """A Bevel does not repeat its UVs and materials, so under modifiers the base's are taken."""
    item = group.origin
    is_modified = item.type == "MESH" and bool(item.modifiers)
    with readable(group.mesh, group.holder) as mesh:
        shown = _geometry(mesh, only_shape=is_modified)
    if not is_modified:
        return shown
    with readable(item.data, item) as base:
        return digest_of(shown, _geometry(base))


def _object(item: Object, contents: Contents) -> int:
    linking, own = (
        item.light_linking,
        [value for name, value in item.items() if name not in ("cycles", "conecast")],
    )
    settings = [getattr(item, name) for name in _OF_OBJECTS]
    settings += [slot.material for slot in item.material_slots]
    settings += [linking.receiver_collection, linking.blocker_collection, item.data]
    return digest_of(contents.of([settings, own, item.modifiers]))


def _placed(layout: Layout, contents: Contents) -> tuple[list[Any], list[int]]:
    """Of the matter, and of the lights."""
    objects = {
        item: _object(item, contents) for item in set[Object]().union(*layout.placed_objects)
    }
    meshes = {mesh: _mesh(one) for mesh, one in {g.mesh: g for g in layout.groups}.items()}
    about = [
        digest_of(
            *(meshes[one.mesh], objects[one.owner], objects[one.origin]),
            *(one.renders, one.is_seen, contents.of(one.materials)),
        )
        for one in layout.groups
    ]
    placed = np.vstack([layout.matrices.reshape(-1, 16).T, np.array(about)[layout.group_of]])
    # The points of a fan have no faces, and a work plane blocks nothing.
    counts = [
        (g.mesh.is_editmode or len(g.mesh.polygons) > 0) and not is_plane(g.owner)
        for g in layout.groups
    ]
    placed = placed[:, np.array(counts, bool)[layout.group_of]]
    lights, others = (
        sorted(
            digest_of(
                one.matrix.tobytes(), objects[one.owner], objects[one.origin], _geometry(one.data)
            )
            for one in items
        )
        for items in (layout.lights, layout.others)
    )
    return [digest(np.sort(position_keys(placed))), others, len(layout.hidden_in_viewport)], lights


class Fingerprint(NamedTuple):
    # Of all geometry and materials, and the settings that bear on them.
    matter: int
    # With the lights and the world too.
    whole: int


def fingerprint(layout: Layout) -> Fingerprint:
    scene, layer, contents = bpy.context.scene, bpy.context.view_layer, Contents()
    cycles = getattr(scene, "cycles", None)
    settings = [getattr(cycles, f"caustics_{kind}", True) for kind in ("reflective", "refractive")]
    settings += [layer.material_override, unit_scale(), "EEVEE" in scene.render.engine]
    placed, lights = _placed(layout, contents)
    matter, world = digest_of(placed, contents.of(settings)), layer.world_override or scene.world
    return Fingerprint(matter, digest_of(matter, lights, contents.of([world])))


def fingerprint_of_planes(layout: Layout, planes: list[Object]) -> int:
    """Work planes matter only where they are targets."""
    found = [
        (
            _mesh(one),
            _object(one.owner, Contents()),
            layout.matrices[layout.group_of == k].tobytes(),
        )
        for k, one in enumerate(layout.groups)
        if one.owner in planes
    ]
    return digest_of(sorted(found))


def _place(item: Object) -> Any:
    """The matrix of an object that is disabled is not kept up to date."""
    own = np.array([item.matrix_basis, item.matrix_parent_inverse]).tobytes()
    return own, item.parent and (_place(item.parent), np.array(item.parent.matrix_world).tobytes())


def fingerprint_of_hidden(layout: Layout) -> int:
    """Of what renders, though the viewport hides it and Blender may not evaluate it."""
    contents, found = Contents(), []
    for item in layout.hidden_in_viewport:
        frame = bool(item.animation_data or item.constraints) and bpy.context.scene.frame_current
        settings = (
            _object(item, contents),
            contents.of([item.constraints, item.instance_collection]),
        )
        found.append((item.session_uid, settings, _geometry(item.data), _place(item), frame))
    return digest_of(found)


def fingerprint_of(objects: Iterable[Object]) -> int:
    """Of cameras and empties, which matter only where they are sources, probes or volumes."""
    contents, render, found = Contents(), bpy.context.scene.render, []
    frame = render.resolution_x * render.pixel_aspect_x, render.resolution_y * render.pixel_aspect_y
    for item in objects:
        shape = (
            (frame, resolution_of(item.data))
            if item.type == "CAMERA"
            else (item.empty_display_type, item.empty_display_size)
        )
        found.append(digest_of(contents.of([item, item.data, shape, item.visible_get()])))
    return digest_of(sorted(found))
