"""Turn lights, Cone empties and cameras into beams."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import bpy
import numpy as np

from ...core.lighting.light import Light, Web
from ...core.numerics.arrays import unit
from ...core.numerics.tolerances import TURN_ERROR
from ...core.numerics.types import Array, Mask
from ...core.photometry.for_cycles import TURN
from ...core.photometry.panoramas import Lens
from ...core.photometry.table import Table
from ...core.solids.beam import Beam
from ...core.solids.cone import Cone, split_matrix
from ..common.errors import CAMERAS, LIGHTS, MIXED, ConecastError, Words
from ..common.units import unit_scale
from ..rules.cameras import is_supported, lens_of, resolution_of, window_of
from ..rules.lights import Emitter, emitter_of
from .layout import Item

WHAT_WORKS = (
    "a light, a Cone empty, or a perspective, orthographic, equirectangular or fisheye camera"
)
LIGHT_KINDS = ("SPOT", "POINT", "SUN", "AREA")
# Single precision turns a level sun by up to this many radians.
_LEVEL = 1e-6
# Up to this ratio of its scales, a light keeps its angles.
_UNSCALED = 1.001


@dataclass(frozen=True, eq=False)
class Source:
    item: Item
    # One of LIGHT_KINDS, CAMERA or CONE.
    kind: str
    beam: Beam
    emitter: Emitter = field(default_factory=Emitter)
    blend: float = 0.0
    casts_shadows: bool = True
    # It stays among the sources, and lights nothing.
    is_off: bool = False
    web: Web | None = None
    # See Light. A panoramic camera has a lens.
    sharpness: float = 0.0
    lens: Lens | None = None

    def light(self, receivers: Mask, occluders: Mask, passes: int) -> Light:
        emitter, is_flat = self.emitter, self.kind == "AREA"
        half_sides = (unit(self.item.matrix[:3, :2]) * emitter.sides).T / 2 if is_flat else None
        glow = emitter.power, self.blend, is_flat, passes, half_sides, emitter.luminance, self.web
        return Light(self.name, self.beam, receivers, occluders, *glow, self.sharpness)

    def lumens(self, efficacy: float) -> float:
        """Such that the lux of a query are true at the scene's unit scale. For a sun, its lux."""
        light = self.light(np.empty(0, bool), np.empty(0, bool), 0).to_the_eye
        return efficacy * (light.power if self.kind == "SUN" else light.flux() * unit_scale() ** 2)

    @property
    def name(self) -> str:
        return self.item.name

    @property
    def has_set(self) -> bool:
        """Whether it is a sun at or below the horizon."""
        return self.kind == "SUN" and bool(unit(self.item.matrix[:3, 2])[2] < _LEVEL)

    @property
    def is_light(self) -> bool:
        return self.kind in LIGHT_KINDS


def source_kind(item: bpy.types.Object) -> str | None:
    if item.type == "LIGHT":
        return str(item.data.type)
    if item.type == "CAMERA" and is_supported(item.data):
        return "CAMERA"
    if item.type == "EMPTY" and item.empty_display_type == "CONE":
        return "CONE"
    return None


def unsupported(item: bpy.types.Object) -> ConecastError:
    return ConecastError(f'"{item.name}" cannot be a source. Use {WHAT_WORKS}')


@functools.lru_cache(maxsize=1024)
def _spot_beam(matrix: bytes, spot_size: float) -> Beam:
    """Kept, as the preview reads every light whenever one of them moves."""
    # Single precision rounds 180 degrees up.
    return Beam.of_cone(
        Cone.from_matrix(np.frombuffer(matrix).reshape(4, 4), min(spot_size / 2, math.pi / 2))
    )


def camera_view(camera: bpy.types.Camera, matrix: Array) -> tuple[Array, Array, float, float]:
    """Matrix, window, near and far of its view. Blender ignores a camera's scale."""
    unscaled = matrix.copy()
    unscaled[:3, :3] = unit(matrix[:3, :3])
    return unscaled, window_of(camera), camera.clip_start, camera.clip_end


def whole_beam(item: bpy.types.Object, kind: str, matrix: Array) -> Beam:
    if kind == "CONE":
        height = 2 * item.empty_display_size
        from_tip = np.array([(1, 0, 0, 0), (0, 0, 1, height), (0, -1, 0, 0), (0, 0, 0, 1)])
        return Beam.of_cone(Cone.from_matrix(matrix @ from_tip, math.atan(0.5), far=height))
    if kind == "SPOT":
        return _spot_beam(matrix.tobytes(), item.data.spot_size)
    if kind == "SUN":
        return Beam.of_direction(matrix)
    if kind == "AREA":
        half_spread = min(max(item.data.spread / 2, 1e-4), math.pi / 2)
        return Beam.of_cone(Cone(matrix[:3, 3], -matrix[:3, 2], half_spread))
    return Beam.of_point(matrix[:3, 3])


def _with_table(beam: Beam, kind: str, matrix: Array, table: Table) -> tuple[Beam, Web]:
    """A beam that fills more than the table does is narrowed to that."""
    (first, last), linear = table.lit_range, matrix[:3, :3]
    # Cycles takes the direction into the light's space as it would a normal.
    web = Web(table, TURN @ linear.T)
    is_open = kind == "POINT" or (kind == "AREA" and beam.half_angle > math.pi / 2 - TURN_ERROR)
    is_up = kind == "POINT" and first >= 90
    if not (is_open and (is_up or last <= 90) and np.linalg.cond(linear) < _UNSCALED):
        return beam, web
    cone = Cone(
        beam.apex, linear[:, 2] * (1 if is_up else -1), math.radians(180 - first if is_up else last)
    )
    return Beam.of_cone(cone), web._replace(ends_beam=True)


def _camera(item: Item, reach: float, min_density: float) -> Source:
    camera, metres = item.data, unit_scale()
    matrix, window, near, far = camera_view(camera, item.matrix)
    near = near if item.clip_start is None else item.clip_start
    if camera.type == "PANO":
        try:
            lens = lens_of(camera)
        except ValueError as error:
            raise ConecastError(
                f'"{item.name}" cannot be a source, as {error}. Change that'
            ) from error
        web, beam = (
            Web(lens.sharpness, split_matrix(matrix).to_local * [[1], [1], [-1]]),
            Beam.of_point(matrix[:3, 3]),
        )
        if lens.half_angle < math.pi:
            beam = Beam.of_cone(Cone(beam.apex, -matrix[:3, 2], lens.half_angle))
        zone = lens.sharpness.candela.max() / metres / min_density if min_density else math.inf
        return Source(
            item,
            "CAMERA",
            beam.within(min(reach, far, zone)),
            web=web,
            sharpness=1 / metres,
            lens=lens,
        )
    sharpness = float((resolution_of(camera) / np.diff(window)[::2]).min()) / metres
    if camera.type == "ORTHO":
        beam, is_off = Beam.of_box(matrix, window, near, far), sharpness < min_density
    else:
        zone = sharpness / min_density if min_density else math.inf
        is_off = zone <= near
        beam = Beam.of_frustum(matrix, window, near, far if is_off else min(far, zone)).within(
            reach
        )
    return Source(item, "CAMERA", beam, is_off=is_off, sharpness=sharpness)


def read_source(item: Item, max_distance: float, min_density: float = 0.0) -> Source:
    if (kind := source_kind(item.holder)) is None:
        raise unsupported(item.origin)
    if not np.isfinite(item.matrix).all():
        raise ConecastError(f'"{item.name}" has a NaN or infinite transform. Clear its transform')
    try:
        if kind == "CAMERA":
            return _camera(item, max_distance or math.inf, min_density)
        beam = whole_beam(item.holder, kind, item.matrix)
    except ConecastError:
        raise
    except ValueError as error:
        raise ConecastError(
            f'"{item.name}" has a zero scale or size, and so no beam. Clear its or its parent\'s '
            "scale"
        ) from error
    reach, light = max_distance or math.inf, item.data
    if (
        kind in LIGHT_KINDS
        and light.use_custom_distance
        and "EEVEE" in bpy.context.scene.render.engine
    ):
        reach = min(reach, light.cutoff_distance)
    emitter, web = emitter_of(light, item.matrix) if kind in LIGHT_KINDS else Emitter(), None
    if emitter.table:
        beam, web = _with_table(beam, kind, item.matrix, emitter.table)
    # Parallel rays have no point to measure a range from.
    beam = beam if beam.is_parallel else beam.within(reach)
    if kind not in LIGHT_KINDS:
        return Source(item, kind, beam)
    blend = light.spot_blend if kind == "SPOT" else 0.0
    return Source(item, kind, beam, emitter, blend, light.use_shadow, emitter.power <= 0, web)


def words_for(kinds: Iterable[str | None]) -> Words:
    cameras = {kind == "CAMERA" for kind in kinds}
    return MIXED if len(cameras) > 1 else CAMERAS if True in cameras else LIGHTS
