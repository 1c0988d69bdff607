"""Take irradiance at points: bake a tiny white triangle above each to its corner colours."""

import math

import bpy
import numpy as np

from ...core.lighting.light import Options
from ...core.lighting.metering import MeterPoints
from ...core.numerics.arrays import cross, pick, position_keys, unit, where
from ...core.numerics.types import Mask, Mesh, Values
from ..common.errors import ConecastError, quoted
from ..common.guard import Job, part_of
from ..common.scratch import Scratch, no_handlers
from ..read.layout import Layout
from ..read.meshes import new_mesh, read_array
from ..read.sources import Source
from .replica import Replica

# Paths in one bake, between which the work can be cancelled. Each bake loads the scene anew, so a
# heavy scene gets longer ones.
_PATHS_A_BAKE, _PATHS_A_TRIANGLE = 1_500_000, 20
# Few points get more samples than asked for, up to this many paths in all.
_FREE_PATHS, _MOST_FREE_SAMPLES = 200_000, 12_288


def _white(scratch: Scratch) -> bpy.types.Material:
    material = scratch.own(bpy.data.materials.new(scratch.NAME))
    if not material.node_tree:
        material.use_nodes = True
    tree = material.node_tree
    diffuse = tree.nodes.new("ShaderNodeBsdfDiffuse")
    diffuse.inputs["Color"].default_value = (1, 1, 1, 1)
    tree.links.new(diffuse.outputs[0], tree.get_output_node("ALL").inputs["Surface"])
    return material


def tiny_triangles(spots: MeterPoints) -> Mesh:
    points, normals, lifts = spots
    across = unit(
        cross(normals, np.where(np.abs(normals[0]) < 0.9, [[1], [0], [0]], [[0], [1], [0]]))
    )
    # Large enough for single precision to give it the right normal.
    radii = np.maximum(lifts / 2, 3e-5 * np.abs(points).max(axis=0))
    turns = np.arange(3) * (2 * math.pi / 3)
    ring = [radii * (math.cos(t) * across + math.sin(t) * cross(normals, across)) for t in turns]
    corners = np.hstack([points + lifts * normals + offset for offset in ring])
    return Mesh(corners, np.arange(corners.shape[1]).reshape(3, -1))


def _bake(replica: Replica, spots: MeterPoints) -> Values:
    scratch, meter = replica.scratch, replica.meter
    meter.data = mesh = scratch.own(new_mesh(scratch.NAME, *tiny_triangles(spots)))
    mesh.materials.append(_white(scratch))
    mesh.color_attributes.active_color = mesh.color_attributes.new("Light", "FLOAT_COLOR", "CORNER")
    layer = scratch.scene.view_layers[0]
    chosen = {"selected_objects": [meter], "selected_editable_objects": [meter]}
    place = bpy.context.temp_override(
        scene=scratch.scene, view_layer=layer, active_object=meter, object=meter, **chosen
    )
    with no_handlers(), place:
        scratch.evaluate()
        meter.select_set(True, view_layer=layer)
        passes = {"DIRECT", "INDIRECT"} if replica.indirect else {"DIRECT"}
        try:
            done = bpy.ops.object.bake(type="DIFFUSE", pass_filter=passes, target="VERTEX_COLORS")
        except RuntimeError as error:
            raise ConecastError(f"Cycles could not take the light: {str(error).strip()}") from error
    if "FINISHED" not in done:
        raise ConecastError("Cycles was stopped before it had taken the light. Try again")
    colors = read_array(mesh.color_attributes["Light"].data, "color", np.float32, 4)
    mesh.clear_geometry()
    return math.pi * colors[:, :3].reshape(-1, 9).mean(axis=1, dtype=np.float64)


def irradiance_at(replica: Replica, spots: MeterPoints, takes: Mask, samples: int) -> Job[Values]:
    """In W/m2. `takes` (lights, n) tells which lights are linked to each point's surface."""
    values = np.zeros(len(spots.lifts))
    samples = max(samples, min(_FREE_PATHS // max(len(values), 1), _MOST_FREE_SAMPLES))
    # Each corner of a triangle is sampled.
    replica.scratch.scene.cycles.samples = -(-samples // 3)
    size = max(_PATHS_A_BAKE, _PATHS_A_TRIANGLE * replica.triangle_count) / samples
    linked = takes[~takes.all(axis=1)]
    kinds, done = (
        np.unique(position_keys(np.vstack([linked, 0 * values])), return_inverse=True)[1],
        0,
    )
    for members in (where(kinds == kind) for kind in range(kinds.max(initial=-1) + 1)):
        replica.link_meter(takes[:, members[0]])
        for some in np.array_split(members, max(round(len(members) / size), 1)):
            yield done / len(values)
            values[some] = _bake(replica, MeterPoints(*(pick(column, some) for column in spots)))
            done += len(some)
    return values


def bake(
    layout: Layout,
    sources: list[Source],
    options: Options,
    spots: MeterPoints,
    takes: Mask,
    by_light: bool = False,
) -> Job[list[Values]]:
    """The irradiance of all sources together, or with `by_light` of each one."""
    if others := [source.name for source in sources if not source.is_light]:
        raise ConecastError(
            f"Cycles renders no light from {quoted(others)}. Use the Geometry method"
        )
    with Scratch() as scratch:
        replica, found = Replica(scratch, layout, sources, options), list[Values]()
        rounds = [[light] for light in replica.lights] if by_light and sources else [replica.lights]
        for shining in rounds:
            for light in replica.lights:
                light.hide_render = light not in shining
            job = irradiance_at(replica, spots, takes, options.samples)
            found.append((yield from part_of(job, len(found), len(rounds))))
        return found
