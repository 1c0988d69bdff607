"""Choose what the viewport draws: the preview or its draft, probes, maps, and their legends."""

import functools
import math
from dataclasses import replace
from typing import Any

import bpy
import gpu
import numpy as np
from bpy.types import Object

from ..operators.common.base import Shown
from ..operators.common.keeping import FAN, MAP, PROBES
from ..operators.common.results import stored, stored_hits, stored_legend
from ..operators.studying import clock_of
from ..scene.common.errors import ConecastError
from ..scene.common.preferences import preference
from ..scene.design.suns import SUN, Clock, path_picture, suns_in
from ..scene.draft.buffers import free_meshes
from ..scene.draft.canvas import View
from ..scene.draft.draft import Draft
from ..scene.preview import displays
from ..scene.preview.live import LightingPreview
from ..scene.preview.picture import Label, Picture
from ..scene.rules.visibility import culling_in, is_display
from . import live, painter
from .legend import draw_labels, draw_legend
from .painter import Viewport
from .watching import Staleness

_handles: list[Any] = []
# The tint on a mesh in Edit Mode is this much fainter, so that its selection shows.
_IN_EDIT_MODE = 0.45
# As shares of the distance: how far a map, a tint, a crease and a mark are drawn towards the eye.
_MAP_LIFT, _TINT_LIFT, _CREASE_LIFT, _MARK_LIFT = 2e-5, 1e-3, 1.2e-3, 2e-3
# Labels this near, as a share of their distance from the origin, are of one place.
_SAME_PLACE = 1e-4
_MOST_LABELS = 60


class Drafting:
    """The GPU's part, which is freed while the preview is off."""

    draft: Draft | None = None
    has_failed = False


def _displays() -> list[Object]:
    """The map and the points of fans."""
    results = stored()
    if not (results.legend or results.kept or results.fan_summary or results.measure_summary):
        return []
    return [item for item in bpy.context.visible_objects if displays.is_drawn(item)]


def _kept_pictures(objects: list[Object]) -> list[Picture]:
    """The preview takes the map's place."""
    return [
        displays.picture_of(item) for item in objects if not (live.is_on() and is_display(item))
    ]


def _probe_pictures() -> list[Picture]:
    shown = live.shown()
    is_fresh = stored().events and not Shown.picture and PROBES not in Staleness.parts
    return [*([shown.rays] if shown else []), *([stored_hits()] if is_fresh else [])]


@functools.lru_cache(maxsize=4)
def _path(owner: int, dome: tuple[float, ...], clock: Clock) -> Picture:
    return path_picture(owner, np.array(dome[:3]), dome[3], clock)


def _sun_paths() -> list[Picture]:
    try:
        suns = suns_in([item for item in bpy.context.visible_objects if item.type == "LIGHT"])
        settings = bpy.context.scene.conecast
        return [_path(item.session_uid, tuple(item[SUN][:4]), clock_of(settings)) for item in suns]
    except ConecastError:
        return []


def _opacity(objects: list[Object]) -> float:
    # A map of an earlier answer must not show through.
    return 1.0 if live.is_on() and any(map(is_display, objects)) else float(preference("opacity"))


def _view(preview: LightingPreview, viewport: Viewport) -> View:
    region, data, placed = bpy.context.region, bpy.context.region_data, preview.stage.placed
    owners, which = np.unique(placed.owners, return_inverse=True)
    opacities = np.array([viewport.opacities.get(uid, 0) for uid in owners.tolist()])[which]
    return View(
        np.array(data.view_matrix, np.float64),
        np.array(data.window_matrix, np.float64),
        (region.width, region.height),
        np.array(data.view_location, np.float64),
        placed.is_solid & (opacities > 0),
        opacities * (placed.world.first_slot >= 0),
        viewport.culled(placed),
    )


def _draw_draft(preview: LightingPreview, viewport: Viewport) -> None:
    Drafting.draft = draft = Drafting.draft or Draft()
    try:
        if not draft.get_ready():
            live.redraw_soon()
            return
        draft.light_up(preview, view := _view(preview, viewport))
        draft.tint(preview, view, np.array(painter.nearer(_TINT_LIFT), np.float64))
    # Blender raises a plain Exception for a shader that the driver refuses.
    except Exception as error:
        print(f"Conecast: the GPU cannot draw the draft: {error}")
        Drafting.draft, Drafting.has_failed = None, True


def _draw_scene() -> None:
    shown, space = live.shown(), bpy.context.space_data
    preview = shown.preview if shown else None
    if not live.is_on():
        Drafting.draft, Drafting.has_failed = None, False
    if not space.overlay.show_overlays:
        return
    kept = _kept_pictures(objects := _displays())
    tinting = [one for one in (preview.picture if preview else None, Shown.picture) if one]
    if not (pictures := [*kept, *tinting, *_probe_pictures(), *_sun_paths()]) and not preview:
        return
    opacity, visible = _opacity(objects), bpy.context.visible_objects
    opacities = {
        i.session_uid: opacity * (_IN_EDIT_MODE if i.mode == "EDIT" else 1) for i in visible
    }
    viewport = Viewport(opacities, culling_in(space))
    if preview and not preview.picture and not Drafting.has_failed:
        _draw_draft(preview, viewport)
    gpu.state.blend_set("ALPHA")
    gpu.state.depth_test_set("LESS_EQUAL")
    with gpu.matrix.push_pop_projection():
        gpu.matrix.load_projection_matrix(painter.nearer(_MAP_LIFT))
        for picture in kept:
            painter.draw_surfaces(picture, viewport)
        gpu.matrix.load_projection_matrix(painter.nearer(_TINT_LIFT))
        for picture in tinting:
            gpu.state.depth_test_set("NONE" if picture.shows_through else "LESS_EQUAL")
            painter.draw_surfaces(picture, viewport)
        gpu.state.depth_test_set("LESS_EQUAL")
        gpu.state.depth_mask_set(False)
        gpu.matrix.load_projection_matrix(painter.nearer(_CREASE_LIFT))
        if preview:
            painter.draw_creases(preview.stage.placed, viewport)
        gpu.matrix.load_projection_matrix(painter.nearer(_MARK_LIFT))
        for picture in pictures:
            painter.draw_marks(picture, viewport)
    gpu.state.color_mask_set(True, True, True, True)
    gpu.state.depth_test_set("NONE")
    gpu.state.blend_set("NONE")


def _captions(objects: list[Object]) -> list[Picture]:
    """Of the preview, the map and the fans. One that several share stands once."""
    shown, found = live.shown(), dict[str, Picture]()
    if shown and live.is_on():
        preview = shown.preview
        caption = (
            (preview.picture or preview.caption()) if preview else Picture(status=shown.status)
        )
        failure = ["This GPU cannot draw the draft"] * Drafting.has_failed
        found[""] = replace(caption, notes=caption.notes + failure)
    for item in (item for item in objects if not (live.is_on() and is_display(item))):
        # A map of an earlier format has the sidebar's legend.
        picture = displays.picture_of(item)
        legend = picture.legend or (stored_legend() if is_display(item) else None)
        notes = ["Out of date"] * ((MAP if is_display(item) else FAN) in Staleness.parts)
        found[repr(legend)] = replace(picture, legend=legend, notes=notes)
    return list(found.values())


def _labels() -> list[Label]:
    """Of two at one place, the later says more."""
    found, pictures = (
        list[Label](),
        [*_sun_paths(), *_probe_pictures(), *filter(None, [Shown.picture])],
    )
    labels = [label for picture in pictures for label in picture.labels]
    visible = {0, *(item.session_uid for item in bpy.context.visible_objects)} if labels else {0}
    for label in reversed(labels[:_MOST_LABELS]):
        near = _SAME_PLACE * (1 + math.hypot(*label.position))
        if label.owner in visible and all(
            math.dist(label.position, one.position) > near for one in found
        ):
            found.append(label)
    return found


def _draw_text() -> None:
    if bpy.context.space_data.overlay.show_overlays:
        objects = _displays()
        draw_labels(_labels())
        draw_legend([*_captions(objects), *filter(None, [Shown.picture])], _opacity(objects))


def register() -> None:
    for draw, stage in ((_draw_scene, "POST_VIEW"), (_draw_text, "POST_PIXEL")):
        _handles.append(bpy.types.SpaceView3D.draw_handler_add(draw, (), "WINDOW", stage))


def unregister() -> None:
    while _handles:
        bpy.types.SpaceView3D.draw_handler_remove(_handles.pop(), "WINDOW")
    Drafting.draft, Drafting.has_failed = None, False
    _path.cache_clear()
    painter.free()
    free_meshes()
