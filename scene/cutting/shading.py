"""Find where a cut must run to part the lit from the dark, on base meshes."""

from dataclasses import replace

import numpy as np
from bpy.types import Object

from ...core.lighting.exposure import Exposure
from ...core.lighting.light import Options
from ...core.lighting.lighting import Lighting, has_dark_part
from ...core.lighting.outline import Borders, borders
from ...core.lighting.regions import Overlay
from ...core.meshes.world import Shape
from ...core.numerics.arrays import divide, inverse, length, pick, transform, where
from ...core.numerics.types import Mask
from ..common.preferences import preference
from ..read.layout import Layout
from ..read.mesh_cache import MeshCache
from ..read.snapshot import Snapshot
from ..read.sources import Source


class Shading:
    """The `sources` on some objects, whose base meshes stand in for what they show."""

    def __init__(
        self,
        layout: Layout,
        shapes: dict[Object, Shape],
        sources: list[Source],
        options: Options,
        cache: MeshCache,
    ) -> None:
        beams = [source.beam for source in sources]
        self._snapshot = snapshot = Snapshot(
            layout, list(shapes), beams, cache=cache, shapes=shapes
        )
        lights = [snapshot.light(source, options.through_glass) for source in sources]
        self.lighting = Lighting(snapshot.world, lights, options, preference("triangle_limit"))

    def lit_faces(self) -> dict[Object, Mask]:
        return {
            item: t.on_faces(self.lighting.count) > 0 for item, t in self._snapshot.targets.items()
        }

    def _overlay(self, margin: float, tolerance: float) -> Overlay:
        """With the beams' curves moved out by `margin` times the tolerance."""
        world, regions = self._snapshot.world, []
        corners = pick(world.corners, where(world.first_slot >= 0))
        for light in self.lighting.lights:
            # On an object far smaller than the beam, its own size sets the scale.
            radii = light.beam.radius_at(corners.mean(axis=1) - light.beam.apex[:, None])
            sizes = length(np.ptp(corners, axis=1)) / 4
            share = tolerance * float(
                np.clip(divide(sizes, radii, 1.0)[np.isfinite(radii)].min(initial=1), 1e-4, 1)
            )
            wider = replace(light, beam=light.beam.widened(margin * share))
            regions.append(
                Exposure(world, wider, self.lighting.options, self.lighting.limit).regions(share)
            )
        return Overlay.of(world, regions, 1)

    def borders(self, tolerance: float) -> dict[Object, Borders]:
        """In each object's own space, on its shape's triangles.

        They run just outside a beam's curve, so no light is left on the dark side. A face that is
        dark only in that margin has been cut before.
        """
        world = self._snapshot.world
        mixed = (self.lighting.count > 0) & has_dark_part(
            world, self._overlay(1.5, tolerance), 1e-5
        )
        ids = world.asked_ids()
        ends, ids = borders(
            world, self._overlay(0.3, tolerance), ids[pick(mixed, world.slots_of(ids))]
        )
        placements, found = world.placement_of(ids), {}
        for placement in np.unique(placements):
            own, matrix = where(placements == placement), world.matrices[placement]
            local = [
                transform(inverse(matrix[:3, :3]), side - matrix[:3, 3:])
                for side in pick(ends, own)
            ]
            found[self._snapshot.group_at(placement).owner] = Borders(
                np.array(local), ids[own] - world.first_id[placement]
            )
        return found
