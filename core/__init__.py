"""Geometry on NumPy arrays. Works without Blender.

Functions take array-likes, broadcast over leading axes and compute in float64. A ray is
origin + t * direction with 0 <= t <= t_max, and its direction need not be a unit vector.
"""

from .casting.cast import cast_rays, cast_rays_all
from .directions.sun import sun_direction
from .intersect.point_triangle import point_in_triangle_2d
from .intersect.ray_cone import ray_cone
from .intersect.ray_convex import ray_convex
from .intersect.ray_triangle import interpolate, interpolate_normals, ray_triangle
from .intersect.triangle_cone import triangles_inside_cone, triangles_touch_cone
from .partition.by_cone import area_in_cone, partition_by_cone
from .solids.cone import Cone
from .solids.planes import box_planes, frustum_planes, mesh_planes

__all__ = [
    "Cone",
    "area_in_cone",
    "box_planes",
    "cast_rays",
    "cast_rays_all",
    "frustum_planes",
    "interpolate",
    "interpolate_normals",
    "mesh_planes",
    "partition_by_cone",
    "point_in_triangle_2d",
    "ray_cone",
    "ray_convex",
    "ray_triangle",
    "sun_direction",
    "triangles_inside_cone",
    "triangles_touch_cone",
]
