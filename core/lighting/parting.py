"""Where a cut must run to part the lit from the dark, and which side is which."""

from dataclasses import replace

import numpy as np

from ..numerics.arrays import divide, join, length, pick, sum_by, where
from ..numerics.lazy import cached_property
from ..numerics.types import Indices, Mask, Places, Values
from ..partition.polygons import Polygons, locate
from .coverage import lit_areas
from .light import Light
from .lighting import Lighting
from .outline import Borders, borders
from .regions import Overlay, Regions

# In tolerances: how far the cut runs outside a beam's curve, so that no light is left on the dark
# side, and how near to that curve a dark part is only what an earlier cut has left.
_MARGIN, _LEFT_OVER = 0.3, 2.0
# A dark part that is narrower than this share of its object is not worth a cut.
_THINNEST = 1e-5
# On a small object the tolerance is finer, in steps of this factor. Each step takes a pass.
_STEP, _FINEST = 16.0, 1e-4


class Parting:
    """Of the slots that are `counted` as lit. All others are dark."""

    def __init__(self, lighting: Lighting, counted: Mask, tolerance: float) -> None:
        self._lighting, self._world, self._counted = lighting, lighting.world, counted
        self._sizes = length(np.ptp(self._world.corners, axis=1))
        self._tolerances = [tolerance * self._scales(light) for light in lighting.lights]
        self._regions = [
            regions.only(self._world, counted)
            for light, tolerances in zip(lighting.lights, self._tolerances, strict=True)
            for regions in self._regions_of(light, tolerances)
        ]
        self._overlay = Overlay.of(self._world, self._regions, 1)

    def _scales(self, light: Light) -> Values:
        """For each placement: on one far smaller than the beam, its own size sets the scale."""
        corners = self._world.corners - light.beam.apex[:, None, None]
        radii = light.beam.radius_at(corners.mean(axis=1))
        scales = np.where(np.isfinite(radii), divide(self._sizes / 4, radii, 1.0), 1)
        return _STEP ** np.rint(np.log(scales.clip(_FINEST, 1)) / np.log(_STEP))

    def _regions_of(self, light: Light, tolerances: Values) -> list[Regions]:
        world, lighting, found = self._world, self._lighting, []
        touches, within = light.beam.sort_boxes(world.corners - light.beam.apex[:, None, None])
        takers = light.receivers & touches & (world.first_slot >= 0)
        # What is wholly inside can go with any.
        steps = np.unique(tolerances[takers & ~within]).tolist() or [tolerances.max(initial=0)]
        for step in steps:
            own = takers & np.where(within, step == steps[0], tolerances == step)
            wider = replace(light, beam=light.beam.widened(_MARGIN * step), receivers=own)
            found.append(lighting.regions_of(wider, step))
        return found

    def _is_left_over(self, cells: Polygons) -> Mask:
        corners = self._world.look_up(cells.triangle).corners
        owner = join([cells.owner, np.arange(len(cells))])
        points = locate(pick(corners, owner), join([cells.corners, cells.centres]))
        placements = self._world.placement_of(cells.triangle)
        is_near = np.zeros(len(owner), bool)
        for light, tolerances in zip(self._lighting.lights, self._tolerances, strict=True):
            offsets = points - light.beam.apex[:, None]
            radii = np.nan_to_num(light.beam.radius_at(offsets), posinf=0)
            allowed = _LEFT_OVER * tolerances[placements][owner] * radii
            is_near |= np.abs(light.beam.distance(offsets)) < allowed
        is_thin = cells.widths(corners) <= _THINNEST * pick(self._sizes, placements)
        return is_thin | (np.bincount(owner, ~is_near, len(cells)) == 0)

    def borders(self) -> Borders:
        """In world space, on the faces that have both a lit and a dark part."""
        world, overlay = self._world, self._overlay
        ids = world.asked_ids()
        slots = world.slots_of(ids)
        is_dark = pick(~overlay.divided & (overlay.counts == 0), ids) & pick(self._counted, slots)
        dark = overlay.cells.subset(where(overlay.cell_counts == 0))
        dark = Polygons.joined([dark, Polygons.whole(ids[is_dark])])
        mixed = np.zeros(world.slot_count, bool)
        mixed[world.look_up(dark.triangle[~self._is_left_over(dark)]).slots] = True
        return borders(world, overlay, ids[pick(mixed, slots)])

    @cached_property
    def shares(self) -> Values:
        """How much of each slot is lit."""
        lit = lit_areas(self._world, self._overlay)
        return divide(sum_by(lit.slots, lit.areas, self._world.slot_count), self._world.slot_areas)

    def holds(self, ids: Indices, places: Places) -> Mask:
        """Whether these points of triangles are lit."""
        return np.any([np.zeros(len(ids), bool), *(r.holds(ids, places) for r in self._regions)], 0)
