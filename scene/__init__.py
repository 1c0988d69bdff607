"""Queries on the current Blender scene, for scripts. They change nothing."""

from ..core.lighting.light import Options
from .common.errors import ConecastError
from .queries.lit import find_lit
from .queries.measuring import measure
from .queries.meter import meter
from .queries.probing import probe
from .queries.regions import lit_regions
from .read.rays import Ray
from .studies.sun import sun_hours

__all__ = [
    "ConecastError",
    "Options",
    "Ray",
    "find_lit",
    "lit_regions",
    "measure",
    "meter",
    "probe",
    "sun_hours",
]
