"""The random nests, with all that a copy of the file could lose, beside a render of them."""

import math

import bmesh
import bpy
import numpy as np
import pytest

import stage
from conecast.scene import Options, measure
from lighting import box, plug, sky
from nests import SIZE, SPAN, Builder, build, seeds

pytestmark = pytest.mark.usefixtures("one_blender")
FRAME = 3


class Furnisher(Builder):
    """Each plate still covers the middle of a pixel, and dims it by an amount without noise."""

    def plate(self, home):
        item = super().plate(home)
        if not item.data.materials and self.chance(0.5):
            dress = self.painted, self.by_attribute, self.driven, self.keyed, self.shaped
            dress[self.rng.integers(len(dress))](item)
        return item

    def veil(self, item, kind, output=0, **settings):
        material = stage.material(item, "BsdfTransparent")
        plug(material, kind, ("Transparent BSDF", 0), output, **settings)

    def painted(self, item):
        image = bpy.data.images.new("Paint", 2, 2, float_buffer=True)
        image.pixels = [*[self.rng.uniform(0.2, 0.8)] * 3, 1] * 4
        self.veil(item, "TexImage", image=image)

    def by_attribute(self, item):
        item.data.attributes.new("clear", "FLOAT", "FACE").data[0].value = self.rng.random()
        item["clear"], kind = self.rng.random(), "OBJECT" if self.chance(0.5) else "GEOMETRY"
        self.veil(item, "Attribute", 2, attribute_name="clear", attribute_type=kind)

    def driven(self, item):
        item.driver_add("location", 0).driver.expression = f"frame - {self.rng.integers(6)}"

    def keyed(self, item):
        for frame, item.location.y in ((1, -2), (5, 2)):
            item.keyframe_insert("location", index=1, frame=frame)

    def shaped(self, item):
        item.shape_key_add()
        key = item.shape_key_add()
        key.value = 1
        for point in key.data:
            point.co.x += 1

    def aside(self):
        return (*self.rng.integers(-12, 13, 2).astype(float), 3)

    def fog(self):
        item, density = box("Fog", (2.6, 2.6, 1), self.aside()), self.rng.uniform(0.2, 2)
        stage.material(item, "VolumeAbsorption", "Volume", Color=(0, 0, 0, 1), Density=density)

    def hair(self):
        curves = bpy.data.hair_curves.new("Hair")
        curves.add_curves([3])
        curves.attributes["position"].data.foreach_set("vector", [-1.4, 0, 0, 0, 0, 0, 1.4, 0, 0])
        curves.attributes.new("radius", "FLOAT", "POINT").data.foreach_set("value", [0.2] * 3)
        stage.link("Hair", curves, self.aside())

    def cloth(self):
        stage.grid("Cloth", 2, 2.6, select=False, at=self.aside()).modifiers.new("Cloth", "CLOTH")

    def drift(self):
        stage.drifting("Drift", (1, 0, 0), self.aside(), 0.6)

    def overrides(self):
        bpy.context.view_layer.world_override, _ = sky(0, "Night"), sky()
        if self.chance(0.3):
            swatch = stage.grid("Swatch", 1, 1, select=False, at=(99, 99, 0))
            white = stage.material(swatch, "BsdfDiffuse", Color=(1, 1, 1, 1))
            bpy.context.view_layer.material_override = white

    def edit(self):
        stage.only(item := stage.grid("Edited", 1, 0.6, at=self.aside()))
        bpy.ops.object.mode_set(mode="EDIT")
        edited = bmesh.from_edit_mesh(item.data)
        bmesh.ops.translate(edited, verts=edited.verts, vec=self.place())
        bmesh.update_edit_mesh(item.data)


@pytest.mark.parametrize("seed", seeds(6))
def test_random_scenes(seed, tmp_path):
    builder = Furnisher(np.random.default_rng(seed))
    floor, _ = build(builder)
    # A small face under the middle of each pixel.
    middles = np.mgrid[:SIZE, :SIZE].reshape(2, -1)[::-1].T + 0.5 - SPAN
    corners = (middles[:, None] + [(-0.03, -0.02), (0.03, -0.02), (0, 0.04)]).reshape(-1, 2)
    floor.data.clear_geometry()
    faces = np.arange(len(corners)).reshape(-1, 3)
    floor.data.from_pydata(np.pad(corners, ((0, 0), (0, 1))).tolist(), [], faces.tolist())
    stage.material(floor, "BsdfDiffuse", Color=(1, 1, 1, 1))
    for add in (builder.fog, builder.hair, builder.cloth, builder.drift, builder.overrides):
        if builder.chance(0.6):
            add()
    for frame in range(1, FRAME + 1):
        bpy.context.scene.frame_set(frame)
    if builder.chance(0.4):
        builder.edit()
    found = measure([floor], None, Options(method="CYCLES", all_lights=True, resolution=256))
    ours = found.objects[floor].irradiance.reshape(SIZE, SIZE)
    cycles = bpy.context.scene.cycles
    cycles.transparent_max_bounces, cycles.use_adaptive_sampling = 64, False
    theirs = math.pi * stage.render(tmp_path, SIZE, 64)[..., 0]
    wrong = np.argwhere(np.abs(ours - theirs) > 0.1).tolist()
    if wrong and any("may ignore the linking" in text for text in found.notices):
        pytest.xfail("Cycles has no one rule here, and the notice says so")
    assert wrong == [], (ours[tuple(wrong[0])], theirs[tuple(wrong[0])], found.notices)
