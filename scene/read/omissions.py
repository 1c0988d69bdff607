"""Notices that name what renders, and yet is left out."""

from collections.abc import Iterable

from bpy.types import Object

from ..common.errors import quoted
from ..common.notices import Kind, Notice
from .layout import NOT_TRIANGLES, Layout
from .targets import may_have_faces


def _has_particle_hair(item: Object) -> bool:
    systems = (
        m.particle_system.settings
        for m in item.modifiers
        if m.type == "PARTICLE_SYSTEM" and m.show_render
    )
    return any(settings.type == "HAIR" and settings.render_type == "PATH" for settings in systems)


def _is_empty(item: Object) -> bool:
    is_plain = item.type == "MESH" and not item.modifiers and item.instance_type == "NONE"
    return is_plain and not item.data.polygons


def hidden_notice(effect: str, names: list[str], layout: Layout) -> list[Notice]:
    text = f"{effect}, as hidden in the viewport: {quoted(names)}. Unhide it"
    if layout.unhidden is None:
        text += ", or turn on Include Hidden,"
    offer = "include_hidden" * (layout.unhidden is None)
    return [Notice(Kind.LEFT_OUT, f"{text} to match the render", offer)] * bool(names)


def omissions(layout: Layout, metered: Iterable[Object] | None = None) -> list[Notice]:
    """`metered` is for the Cycles method, which takes only those objects from the viewport."""
    notices, owners = [], layout.rendering.rendered
    if metered is not None:
        owners = owners.intersection(metered)
    origins = {group.origin: group for group in layout.groups if group.owner in owners}
    kinds = {}
    if metered is None:
        kinds = {
            one.owner.name: NOT_TRIANGLES[one.kind]
            for one in layout.others
            if one.owner.visible_shadow
        }
        kinds |= {
            g.owner.name: "hair"
            for item, g in origins.items()
            if g.owner.visible_shadow and _has_particle_hair(item)
        }
    if kinds:
        notices.append(
            Notice(
                Kind.LEFT_OUT,
                f"Shadows of {' and '.join(sorted(set(kinds.values())))} are left out: "
                f"{quoted(kinds)}. "
                "Convert them to meshes to include them",
            )
        )
    hidden = [
        one.name
        for one in layout.hidden_in_viewport
        if may_have_faces(one) and one.visible_shadow and not _is_empty(one)
    ]
    notices += hidden_notice("Casting no shadow", hidden, layout)
    if differing := [
        item.name
        for item in origins
        if any(m.show_render > m.show_viewport for m in item.modifiers)
    ]:
        notices.append(
            Notice(
                Kind.LEFT_OUT,
                f"Modifiers that only renders use are left out: {quoted(differing)}. Turn them on "
                "in the viewport",
            )
        )
    is_linked = any(
        light.origin.light_linking.receiver_collection
        or light.origin.light_linking.blocker_collection
        for light in layout.lights
    )
    if is_linked and (
        doubtful := sorted(item.name for one in layout.linking.values() for item in one.doubtful)
    ):
        notices.append(
            Notice(
                Kind.ROUGH,
                f"Cycles may ignore the linking of {quoted(doubtful)}, which is only instanced. "
                "Link its instancer instead",
            )
        )
    return notices
