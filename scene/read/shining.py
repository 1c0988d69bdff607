"""Which sources shine in a query, and which are left out."""

import functools
import math
from collections.abc import Iterable
from dataclasses import replace

import bpy
import numpy as np
from bpy.types import Object

from ...core.lighting.light import Options
from ...core.meshes.world import Shape
from ...core.photometry.panoramas import Lens, hood_of
from ..common.errors import ConecastError, quoted
from ..common.notices import Kind, Notice
from ..common.units import unit_scale
from .layout import Group, Item, Layout
from .meshes import MeshData
from .omissions import hidden_notice
from .sources import (
    LIGHT_KINDS,
    WHAT_WORKS,
    Source,
    camera_view,
    read_source,
    source_kind,
    unsupported,
)

# An Item is one that is yet to be made.
Sources = Iterable[bpy.types.Object | Item] | None
# In metres.
_HOOD_RADIUS = 0.005


@functools.lru_cache(maxsize=64)
def _hood(lens: Lens, radius: float, coarsest: float) -> MeshData:
    shape = Shape(*hood_of(lens, radius, coarsest))
    return MeshData(shape, shape.triangles.shape[1], np.empty(0, np.intp), None)


def _add_hood(layout: Layout, source: Source, min_density: float) -> None:
    item, metre = source.item, 1 / unit_scale()
    if not source.lens or any(group.hood_of == source.name for group in layout.groups):
        return
    data = _hood(source.lens, _HOOD_RADIUS * metre, min_density and metre / min_density)
    if data.face_count:
        box, owner = tuple(map(tuple, data.shape.box.tolist())), item.owner
        flags = dict.fromkeys(
            ("is_instance", "shown", "blocks_light", "blocks_view", "is_seen"), False
        )
        group = Group(
            owner,
            owner,
            owner,
            None,
            [],
            (box[0], box[1]),
            renders=True,
            hidden=data,
            hood_of=source.name,
            **flags,
        )
        layout.add(group, camera_view(item.data, item.matrix)[0][None])


def with_hoods(sources: list[Source], options: Options) -> tuple[list[Source], Options]:
    """A hood blocks even where nothing else does."""
    if options.shadows or not any(source.lens for source in sources):
        return sources, options
    return [replace(one, casts_shadows=False) for one in sources], replace(options, shadows=True)


def _named(layout: Layout, objects: Iterable[Object | Item], hidden: list[str]) -> list[Item]:
    found, given = list[Item](), list(objects)
    for item in dict.fromkeys(one for one in given if not isinstance(one, Item)):
        if not source_kind(item):
            raise unsupported(item)
        own = [light for light in layout.lights if light.origin == item]
        if item.type != "LIGHT" and layout.is_visible(item):
            holder = item.evaluated_get(layout.depsgraph)
            matrix = np.array(holder.matrix_world, np.float64)
            own = [Item(item.name, item.type, item, item, holder, holder.data, matrix)]
        # A light that does not render itself stands for its instances.
        found += [light for light in own if light.owner == item] or own
        hidden += [item.name] * (not own)
    return found + [one for one in given if isinstance(one, Item)]


def read_sources(
    layout: Layout,
    objects: Sources,
    options: Options,
    notices: list[Notice],
    may_be_off: bool,
    has_other_light: bool = False,
    kinds: tuple[str, ...] = ("SPOT",),
) -> list[Source]:
    """The sources that shine now. If `objects` is None: all lights, or those of the `kinds`.

    With `may_be_off`, as in an animation, it is no error if none does. With
    `has_other_light`, such as a sky, it is not even worth a notice.
    """
    hidden: list[str] = []
    kinds, words = (LIGHT_KINDS, []) if options.all_lights else (kinds, list[Notice]())
    if objects is None:
        found = [light for light in layout.lights if light.data.type in kinds]
        if rest := [light.name for light in layout.lights if light.data.type not in kinds]:
            words.append(
                Notice(
                    Kind.LEFT_OUT,
                    f"Left out, as other kinds of light: {quoted(rest)}. Turn on All Lights to use "
                    "them",
                )
            )
        unseen = layout.hidden_in_viewport
        rest = [item.name for item in unseen if item.type == "LIGHT" and item.data.type in kinds]
        words += hidden_notice("Left out", rest, layout)
    else:
        found = _named(layout, objects, hidden)
    sources = []
    for item in found:
        try:
            sources.append(read_source(item, options.max_distance, options.min_density))
            _add_hood(layout, sources[-1], options.min_density)
        except ConecastError as error:
            if not may_be_off:
                raise
            notices.append(Notice(Kind.CAUSE, str(error)))
    if blunt := [source.name for source in sources if source.is_off and source.kind == "CAMERA"]:
        text = f"{quoted(blunt)} has less than the Min Density everywhere. Lower that"
        words.append(Notice(Kind.CAUSE, text))
    if off := [source.name for source in sources if source.is_off and source.is_light]:
        text = f"No light comes from {quoted(off)}. Raise its Power or Strength, or its color"
        words.append(Notice(Kind.CAUSE if len(off) == len(sources) else Kind.LEFT_OUT, text))
    if options.shadows and (bare := [s.name for s in sources if not (s.casts_shadows or s.is_off)]):
        text = (
            f"Nothing blocks {quoted(bare)}, as its shadows are off. Turn on Shadow in its settings"
        )
        words.append(Notice(Kind.CAUSE, text))
    if hidden:
        words.append(
            Notice(
                Kind.CAUSE,
                "Hidden in the viewport, in renders or from diffuse rays, so giving no light: "
                f"{quoted(hidden)}. Unhide it",
            )
        )
    elif not (found or has_other_light):
        what = "light" if options.all_lights else "spot light"
        words.insert(
            0, Notice(Kind.CAUSE, f"No visible {what}. Add one, or choose a source: {WHAT_WORKS}")
        )
    if not (sources or may_be_off or has_other_light):
        raise ConecastError(". ".join(words))
    cameras = [source.name for source in sources if source.kind == "CAMERA"]
    if 0 < len(cameras) < len(sources):
        words.append(
            Notice(
                Kind.ADVICE,
                f"What {quoted(cameras)} sees is counted as lit, together with the lights",
            )
        )
    notices += words
    return sources


def untrue_scale(sources: list[Source]) -> list[Notice]:
    """For results that give light levels. Those of a sun do not depend on distance."""
    scale = unit_scale()
    lamps = (one for one in sources if one.is_light and one.kind != "SUN")
    if math.isclose(scale, 1) or all(math.isclose(one.emitter.unit_scale, scale) for one in lamps):
        return []
    factor = float(f"{scale**-2:.4g}")
    text = (
        f"Light falls off by Blender units, as in a render, so at a Unit Scale of {scale:g} true "
        f"lux from lamps are {factor:,.12g} times those given. Model in metres, multiply "
        "Power by that, or set each lamp's Lumens"
    )
    return [Notice(Kind.UNTRUE, text)]
