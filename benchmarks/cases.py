"""What the benchmark compares. A wrong answer stops it."""

import importlib.util
import math
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import bpy
import numpy as np

import cycles_cases
import peers
import release_cases
import room_cases
import scenes
import study_cases
from conecast.core.casting.cast import cast_rays
from conecast.core.casting.fan import fan_directions
from conecast.core.lighting.light import Options
from conecast.core.numerics.types import Array
from conecast.scene.choosing.choice import chosen_sources
from conecast.scene.common.guard import complete
from conecast.scene.queries.measuring import measure
from conecast.scene.queries.query import Query, ask
from conecast.scene.read.meshes import read_flags
from conecast.scene.read.snapshot import Scope
from scenes import Stage
from timing import (
    Work,
    change_mesh,
    heading,
    medians,
    milliseconds,
    move_light,
    peak_bytes,
    row,
    seconds,
    versus,
)

operators = bpy.ops.conecast
SCRIPT = "the usual script"


def require(holds: bool, what: str) -> None:
    if not holds:
        sys.exit(f"The answers disagree: {what}")


def _selection(stage: Stage, work: Work) -> Array:
    seconds(work)
    return read_flags(stage.mesh.data, ".select_poly", len(stage.mesh.data.polygons))


def _check(stage: Stage, ours: Work, **others: Work) -> None:
    """Peers test centres in single precision, so they find a part of what Conecast does."""
    found = _selection(stage, ours)
    for name, work in others.items():
        theirs = _selection(stage, work)
        require((theirs & ~found).sum() <= 0.002 * theirs.sum() + 2, f"{name} lights other faces")
        # The faces that centres miss lie along edges, so they grow as the root of the count.
        require((found & ~theirs).sum() <= 40 * math.sqrt(theirs.sum()), f"{name} lights far fewer")


def _triangles_in_beams(stage: Stage) -> int:
    def count(query: Query) -> int:
        return sum(len(exposure.soup) for exposure in query.lighting.exposures())

    return complete(ask([stage.mesh], chosen_sources(), Options(), count, Scope.OBJECTS))


def _all_triangles() -> int:
    placed = (i.object for i in bpy.context.evaluated_depsgraph_get().object_instances)
    return sum(len(item.data.polygons) for item in placed if item.type == "MESH")


@dataclass
class Benchmark:
    triangles: int
    runs: int
    model: Path | None
    room_files: list[Path]

    def rooms(self) -> None:
        room_cases.furnished(self.runs, self.room_files)

    def releases(self) -> None:
        release_cases.against_releases(self.runs, self.triangles, self.room_files)

    def drags(self) -> None:
        release_cases.drags(self.runs, self.room_files if self.triangles >= 1e6 else [])

    def rigs(self) -> None:
        room_cases.rigs(self.runs, (1, 4, 12, 32, 200) if self.triangles >= 1e6 else (1, 4))

    def cycles(self) -> None:
        runs, is_full = min(self.runs, 3), self.triangles >= 1e6
        cycles_cases.beside_the_bare_bake(runs, 512 if is_full else 32, self.room_files)
        cycles_cases.growth(runs, 1 if is_full else 20)

    def _changed(self, stage: Stage, **rivals: Work) -> dict[str, float]:
        return medians(self.runs, partial(change_mesh, stage), **rivals)

    def shadows(self, stage: Stage) -> None:
        nodes, has_embree = peers.GeometryNodes(stage), importlib.util.find_spec("embreex")
        rivals: dict[str, Work] = {
            "script": lambda: peers.usual_script(stage, peers.build_tree(stage)),
            "nodes": nodes.select_once,
        }
        if has_embree:
            rivals["embree"] = lambda: peers.Embree(stage).select()
        _check(stage, operators.select_lit, **rivals)
        taken, work = self._changed(stage, ours=operators.select_lit, **rivals), "`select_lit`"
        versus(work, taken["ours"], SCRIPT, taken["script"])
        if has_embree:
            versus(work, taken["ours"], "Embree", taken["embree"])
        versus(work, taken["ours"], "Geometry Nodes", taken["nodes"])

        moved, work = partial(move_light, stage), "`select_lit`, only the light moved"
        rivals = {"script": partial(peers.usual_script, stage, peers.build_tree(stage))}
        if has_embree:
            rivals["embree"] = peers.Embree(stage).select
        taken = medians(self.runs, moved, ours=operators.select_lit, **rivals)
        versus(work, taken["ours"], f"{SCRIPT}, tree kept", taken["script"])
        if has_embree:
            versus(work, taken["ours"], "Embree, tree kept", taken["embree"])
        nodes.attach()
        nodes.read()
        again = medians(self.runs, lambda: None, nodes=lambda: (moved(), nodes.read()))
        nodes.detach()
        versus(work, taken["ours"], "Geometry Nodes, tree kept", again["nodes"])

    def no_shadows(self, stage: Stage, work: str) -> None:
        script = partial(peers.usual_script, stage, None)
        _check(stage, partial(operators.select_lit, shadows=False, front_only=True), script=script)
        taken = self._changed(
            stage, ours=partial(operators.select_lit, shadows=False), script=script
        )
        versus(work, taken["ours"], f"{SCRIPT}, no rays", taken["script"])

    def rays(self, stage: Stage) -> None:
        matrix, angle = stage.light.matrix_world, stage.light.data.spot_size
        origin, axis, count = matrix.translation, -matrix.col[2].xyz, min(self.triangles, 1_000_000)
        directions = fan_directions(np.array(axis), angle / 2, count).T.tolist()
        shares = []
        taken = self._changed(
            stage,
            ours=partial(operators.fan, source="Spot", fan_rays=count, fan_angle=angle),
            loop=lambda: shares.append(peers.fan_loop(stage, origin, directions)),
        )
        results = bpy.context.scene.conecast.results
        share = float(results.fan_summary.split()[1].rstrip("%")) / 100
        require(abs(share - shares[0]) < 0.001, "the fan")
        versus(f"a fan of {count:,} rays", taken["ours"], "a `BVHTree` loop", taken["loop"])

        faces = []
        taken = self._changed(
            stage,
            ours=partial(operators.probe, source="Spot"),
            cast=lambda: faces.append(
                bpy.context.scene.ray_cast(bpy.context.evaluated_depsgraph_get(), origin, axis)[3]
            ),
        )
        require(results.events[results.event_index].face == faces[-1], "the probe")
        versus("one probe", taken["ours"], "`scene.ray_cast`", taken["cast"])

    def scattered_rays(self) -> None:
        vertices, faces = scenes.ring(self.triangles // 10)
        origins, directions = np.random.default_rng(0).normal(size=(2, self.triangles // 10, 3))
        lists, hits = (
            [array.tolist() for array in (vertices, faces, origins, directions)],
            dict[str, Array](),
        )
        taken = medians(
            self.runs,
            lambda: None,
            ours=lambda: hits.update(ours=cast_rays(vertices, faces, origins, directions).triangle),
            loop=lambda: hits.update(loop=peers.scattered_loop(*lists)),
        )
        require((hits["ours"] != hits["loop"]).mean() < 0.001, "the scattered rays")
        work = f"`cast_rays`, {len(origins):,} scattered origins"
        versus(work, taken["ours"], "a `BVHTree` loop", taken["loop"])

    def preview(self) -> None:
        stage = scenes.even(self.triangles // 10, self.model)
        share = measure([stage.mesh]).objects[stage.mesh].total.coverage
        with room_cases.previewing() as finish:
            require(abs(float(finish().split("%")[0]) - 100 * share) < 0.1, "the preview")
            taken = medians(3 * self.runs, partial(move_light, stage), ours=finish)
        taken |= self._changed(
            stage, script=lambda: peers.usual_script(stage, peers.build_tree(stage))
        )
        work = f"the exact preview of {len(stage.mesh.data.polygons):,} triangles"
        versus(work, taken["ours"], SCRIPT, taken["script"])

    def against_peers(self) -> None:
        stage = scenes.even(self.triangles, self.model)
        size, count = len(stage.mesh.data.polygons), _triangles_in_beams(stage)
        print(f"{size:,} triangles, {count:,} in the beam")
        heading("Work", "Conecast", "Peer", "Its time", "Speed-up")
        self.shadows(stage)
        self.no_shadows(stage, "`select_lit`, no shadows")
        taken = self._changed(stage, ours=operators.measure, select=operators.select_lit)
        versus("`measure`", taken["ours"], "`select_lit`", taken["select"])
        self.rays(stage)
        self.scattered_rays()
        self.no_shadows(scenes.even(self.triangles, quads=True), "`select_lit`, no shadows, quads")
        self.preview()

    def scaling(self) -> None:
        heading("Triangles", "Time", "Times the last", "Peak bytes a triangle")
        scenes.reset()
        last, stages = None, [scenes.lit_ring(self.triangles * k // 10) for k in (1, 10, 100)]
        for stage, taken in zip(stages, self._in_turn(*stages), strict=True):
            bpy.context.window.scene = stage.mesh.users_scene[0]
            size = len(stage.mesh.data.polygons)
            change_mesh(stage)
            peak, growth = peak_bytes(operators.select_lit), f"{taken / last:.1f}" if last else ""
            row(f"{size:,}", milliseconds(taken), growth, f"{peak / size:.0f}")
            last = taken

    def _in_turn(self, *stages: Stage) -> list[float]:
        """Median times of `select_lit` on stages in different scenes. The last stays current."""
        times = []
        for stage in stages * self.runs:
            bpy.context.window.scene = stage.mesh.users_scene[0]
            times.append(medians(1, partial(change_mesh, stage), ours=operators.select_lit)["ours"])
        return np.median(np.reshape(times, (self.runs, -1)), axis=0).tolist()

    def cliffs(self) -> None:
        heading("Scene", "In the beam", "Time", "A triangle", "Times the even scene")
        even = scenes.even(self.triangles)
        even_count = _triangles_in_beams(even)
        for name, make in {
            "a dense small object in a huge room": scenes.dense_in_a_room,
            "slivers fanned from a point": scenes.slivers,
            "a 180 degree beam": scenes.hemisphere,
            "a point light inside a closed mesh": scenes.inside_a_mesh,
            "100 stacked layers": scenes.layers,
        }.items():
            stage = make(self.triangles)
            (base, taken), count = self._in_turn(even, stage), _triangles_in_beams(stage)
            ratio = (taken / count) / (base / even_count)
            times = milliseconds(taken), f"{taken / count * 1e9:,.0f} ns"
            row(name, f"{count:,}", *times, f"{ratio:.1f}")

    def sun(self) -> None:
        study_cases.sun(self.runs, 1 if self.triangles >= 1e6 else 100)

    def placing(self) -> None:
        study_cases.placing(1000 if self.triangles >= 1e6 else 20)

    def crowds(self) -> None:
        heading("Scene", "Triangles", "In beams", "Time", "Against", "Its triangles", "Its time")
        for name, make, lean_name in (
            ("10,000 instances", scenes.instances, "only the instances in the beam"),
            ("50 lights", scenes.many_lights, "only the part that the beams are on"),
        ):
            scenes.reset()
            lean, lean_size = make(self.triangles, spare=False), _all_triangles()
            whole, size = make(self.triangles, spare=True), _all_triangles()
            base, taken = map(milliseconds, self._in_turn(lean, whole))
            count = _triangles_in_beams(whole)
            row(name, f"{size:,}", f"{count:,}", taken, lean_name, f"{lean_size:,}", base)
