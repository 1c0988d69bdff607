"""Keep figures in face attributes and vertex groups."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.numerics.arrays import divide, runs, sum_by
from ...core.numerics.types import Array, Values
from ..common.caches import keeping_simulations
from ..common.errors import ConecastError
from ..common.notices import Notice
from ..common.palette import Legend, frames_scale, hours_scale
from ..common.simulations import caches_of
from ..common.timeline import play_again
from ..queries.frames import FrameTally
from ..queries.measuring import ObjectMeasure
from ..read.meshes import on_corners, read_array, read_corners
from ..read.targets import by_mesh
from . import attributes
from .colors import color_faces

MEASURE_ATTRIBUTES = (attributes.SHARE, attributes.COUNT, attributes.IRRADIANCE)
# Blender takes one weight a call, so weights are rounded to this many steps.
_WEIGHT_STEPS = 1000


@keeping_simulations()
def write_figures(figures: dict[str, dict[Object, Array]]) -> None:
    """By the attribute's name."""
    for name, values in figures.items():
        attributes.check_names_free(values, [name])
    for name, values in figures.items():
        for mesh, union in by_mesh(values).items():
            attributes.write_attribute(mesh, name, attributes.TYPES[name], union)


def write_measurement(measures: dict[Object, ObjectMeasure]) -> None:
    fields = zip(MEASURE_ATTRIBUTES, ("share", "counts", "irradiance"), strict=True)
    write_figures(
        {
            name: {item: getattr(found, field) for item, found in measures.items()}
            for name, field in fields
        }
    )


def _on_vertices(mesh: bpy.types.Mesh, values: Values) -> Values:
    """The mean of the faces round each vertex, by area."""
    areas, corners = read_array(mesh.polygons, "area", np.float32), read_corners(mesh)
    weights = [on_corners(mesh, np.nan_to_num(column)) for column in (areas * values, areas)]
    return divide(*sum_by(corners, np.array(weights), len(mesh.vertices)))


def _users_of_group(item: Object, name: str) -> list[tuple[Any, str]]:
    """The settings of its simulations that name the vertex group."""
    holders = [*item.particle_systems, *(getattr(m, "settings", None) for m in item.modifiers)]
    return [
        (holder, about.identifier)
        for holder in filter(None, holders)
        for about in holder.bl_rna.properties
        if about.identifier.startswith("vertex_group") and getattr(holder, about.identifier) == name
    ]


def write_weights(shares: dict[Object, Array], name: str) -> None:
    for item in shares:
        if name in item.data.attributes and name not in item.vertex_groups:
            raise ConecastError(
                f'"{item.name}" has an attribute "{name}". Give the group another name'
            )
    meshes = {item.data for item in shares}
    sharing = (item for item in bpy.context.scene.objects if item.data in meshes)
    users = {item: found for item in sharing if (found := _users_of_group(item, name))}
    with keeping_simulations(but=users):
        _fill_groups(shares, name)
        # Particles are placed anew only when a setting of theirs is touched.
        for holder, setting in (user for found in users.values() for user in found):
            setattr(holder, setting, name)
    if any(map(caches_of, users)):
        play_again()


def _fill_groups(shares: dict[Object, Array], name: str) -> None:
    merged = by_mesh(shares)
    for mesh, item in {item.data: item for item in shares}.items():
        group = item.vertex_groups.get(name) or item.vertex_groups.new(name=name)
        steps = np.rint(_on_vertices(mesh, merged[mesh]) * _WEIGHT_STEPS)
        order = steps.argsort()
        for run in runs(order, steps[order]):
            group.add(run.tolist(), steps[run[0]] / _WEIGHT_STEPS, "REPLACE")
        item.vertex_groups.active = group


def color_tally(tally: FrameTally, notices: list[Notice]) -> Legend:
    """By hours if the tally has them, else by the share of the frames."""
    values, scale = tally.percentages(), frames_scale()
    if tally.hours:
        values, scale = (
            tally.hours,
            hours_scale(max(float(own.max()) for own in tally.hours.values())),
        )
        write_figures({attributes.HOURS: values})
    color_faces(values, scale, notices)
    return scale.legend
