"""The GPU's draft of a furnished room, beside its exact regions. This needs a GPU context."""

import importlib
import math
from pathlib import Path

import bpy
import numpy as np
from mathutils import Matrix, Vector
from mathutils.bvhtree import BVHTree

import stage
from photometric_files import ies, lopsided

SIZE = 240, 180
KINDS = (
    "SPOT",
    "WIDE",
    "POINT",
    "AREA",
    "SUN",
    "PERSP",
    "ORTHO",
    "CONE",
    "LINKED",
    "FRONT",
    "PANO",
    "TABLE",
)


class Room:
    """`package` is the name that Conecast goes by."""

    def __init__(self, package):
        self.module = lambda name: importlib.import_module(f"{package}.{name}")
        self.module("scene.write.demo").build_room()
        bpy.data.batch_remove([item for item in bpy.context.scene.objects if item.type != "MESH"])
        head = stage.primitive("monkey", "Head", location=(0.6, -0.9, 1), size=0.8)
        head.modifiers.new("Round", "SUBSURF")
        head.scale.x = -1
        stage.material(stage.grid("Pane", 1, 1.5, at=(1, 0, 1.9)), "BsdfGlass")
        self.draft = self.module("scene.draft.draft").Draft()
        self._source, self._cache = None, self.module("scene.read.mesh_cache").MeshCache()

    def shine(self, kind, display="LIT"):
        """Gives the preview, with nothing exact yet. With no kind, of the scene's own lights."""
        if self._source:
            bpy.data.objects.remove(self._source)
        at, aim = (1.3, -1.4, 2.5), (-0.3, 0.2, 0)
        if kind is None:
            source = None
        elif kind in ("PERSP", "ORTHO", "PANO"):
            source = stage.camera(at, aim, kind)
            source.data.lens, source.data.clip_start = 20, 1.7
        elif kind == "TABLE":
            (path := Path(bpy.app.tempdir, "a.ies")).write_text(
                ies(range(0, 361, 15), range(0, 91, 5), lopsided)
            )
            bpy.context.scene.cursor.location = at
            bpy.ops.conecast.add_luminaire(filepath=str(path))
            source = bpy.context.object
        elif kind == "CONE":
            source = stage.empty("Cone", "CONE", (0, 0, -0.5), (0, 1, 0.2))
            source.rotation_euler, source.empty_display_size = (1.3, 0, 0), 2
        else:
            light = kind if kind in ("POINT", "AREA", "SUN") else "SPOT"
            source = stage.spot("Lamp", at, 150 if kind == "WIDE" else 85, aim, light)
            source.scale.x = 1.3 if kind == "SPOT" else 1
        if kind == "LINKED":
            for name, role in (("Floor", "receiver"), ("Sofa", "receiver"), ("Head", "blocker")):
                links = getattr(source.light_linking, f"{role}_collection") or stage.collection(
                    role, False
                )
                setattr(source.light_linking, f"{role}_collection", links)
                links.objects.link(bpy.data.objects[name])
        if kind == "FRONT":
            bpy.data.objects["Head"].data.flip_normals()
        self._source = bpy.context.scene.conecast.source.object = source
        options = self.module("scene").Options(
            front_only=kind == "FRONT",
            through_glass=kind != "POINT",
            max_distance=4 * (kind == "WIDE"),
        )
        reading, palette = self.module("scene.preview.stage"), self.module("scene.common.palette")
        layout = self.module("scene.read.layout").Layout(bpy.context.evaluated_depsgraph_get())
        self._cache.keep_only(layout, set())
        request = reading.Request(options, palette.Style(display), "VISIBLE")
        read = reading.read_stage(layout, self._cache, request, None)
        return self.module("scene.preview.live").LightingPreview(read, None)

    def view(self, preview):
        eye, focus = Vector((4, -6, 5)), Vector((0, 0, 0.3))
        count = len(preview.stage.placed.owners)
        placing = (
            Matrix.Translation(eye) @ (focus - eye).to_track_quat("-Z", "Y").to_matrix().to_4x4()
        )
        projection = np.array(
            [(2.4, 0, 0, 0), (0, 3.2, 0, 0), (0, 0, -1.0002, -0.2), (0, 0, -1, 0)]
        )
        shown = np.ones(count, bool), np.ones(count), np.zeros(count, bool)
        kind = self.module("scene.draft.canvas").View
        return kind(np.array(placing.inverted()), projection, SIZE, np.array(focus), *shown)

    def drafted(self, preview):
        """For each pixel: the count of lights, and their irradiance."""
        while not self.draft.get_ready():
            continue
        self.draft.light_up(preview, self.view(preview))
        sums = 0
        for name in ("still", "moving"):
            with (frame := self.draft.canvas.frame(name)).bind():
                values = frame.read_color(0, 0, *SIZE, 4, 0, "FLOAT")
            values.dimensions = 4 * math.prod(SIZE)
            sums = sums + np.array(values).reshape(-1, 4)
        return sums[:, 0], sums[:, 1] * (preview.scale.top or 1)

    def seen(self, preview):
        """By mathutils: the pixels on the furniture and the floor, their triangles, and points."""
        world, view = preview.stage.world, self.view(preview)
        ids = world.asked_ids()
        corners = world.triangles_of(ids).transpose(2, 0, 1)
        tree = BVHTree.FromPolygons(
            corners.reshape(-1, 3).tolist(), np.arange(3 * len(ids)).reshape(-1, 3).tolist()
        )
        x, y = np.meshgrid(*((np.arange(n) + 0.5) * 2 / n - 1 for n in SIZE))
        ways = (
            np.stack([x / 2.4, y / 3.2, -1 + 0 * x], -1).reshape(-1, 3) @ view.view_matrix[:3, :3]
        )
        eye, found = Vector(view.eye), []
        walls = {item.session_uid for item in bpy.data.objects if "Wall" in item.name}
        owners = preview.stage.placed.owners[world.placement_of(ids)].tolist()
        for pixel, way in enumerate(ways.tolist()):
            point, _, number, _ = tree.ray_cast(eye, way)
            if point and owners[number] not in walls:
                found.append((pixel, ids[number], *point))
        pixels, triangles, *points = np.array(found).T
        return pixels.astype(int), triangles.astype(int), np.array(points)

    def differences(self, preview):
        """The shares of those pixels: lit; wrong in the draft; wrong once the light is exact; and
        whose brightness is off by more than 1% of the scale."""
        (pixels, ids, points), (drafted, levels) = self.seen(preview), self.drafted(preview)
        top, (light,) = preview.scale.top, preview.stage.lights
        for _ in preview.work():
            continue
        corners, (exact,) = preview.stage.world.look_up(ids).corners, preview.exact.values()
        places = self.module("core.partition.polygons").places_of(points, corners)
        lit = exact.regions.holds(ids, places)
        normals = np.cross(corners[1] - corners[0], corners[2] - corners[0], axis=0)
        right = light.irradiance(
            points - light.beam.apex[:, None], normals / np.linalg.norm(normals, axis=0)
        )
        is_off = (
            (np.abs(levels[pixels] - right * lit) > 0.01 * np.maximum(top, right))
            if top
            else lit & False
        )
        wrong = (counts[pixels] != lit for counts in (drafted, self.drafted(preview)[0]))
        return [float(np.mean(flags)) for flags in (lit, *wrong, is_off)]

    def wrong_zones(self, preview):
        """The share of the seen pixels whose zone of density is not that of their points."""
        (pixels, _, points), (light,) = self.seen(preview), preview.stage.lights
        counts, sums = (column[pixels] for column in self.drafted(preview))
        zones = np.searchsorted(
            [25, 62.5, 125, 250], 1 / light.coarseness(points - light.beam.apex[:, None])
        )
        assert len(np.unique(zones[counts > 0])) > 1
        return np.mean((sums != 2.0 ** (5 * zones - 13))[counts > 0])

    def check(self, preview):
        lit, *wrong = self.differences(preview)
        assert 0.03 < lit < 0.97 and max(wrong) < 0.01, (lit, wrong)
