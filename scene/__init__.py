"""Queries on the current Blender scene, for scripts. They change nothing."""

from ..core.lighting.light import Options
from .common.errors import ConecastError
from .queries.lit import find_lit
from .queries.measuring import measure
from .queries.probing import probe
from .read.rays import Ray

__all__ = ["ConecastError", "Options", "Ray", "find_lit", "measure", "probe"]
