"""What blocks rays, as one mesh."""

import numpy as np

from ...core.meshes.soup import gather
from ...core.meshes.world import World
from ...core.numerics.arrays import pick, where
from ...core.numerics.types import Indices, Mask, Mesh
from ...core.solids.beam import Beam
from ..common.guard import limited


def opaque_mesh(world: World, among: Mask, passes: int, name: str) -> tuple[Mesh, Indices]:
    """In world space, with the ids of its triangles. `name` is of what casts the rays."""
    with limited() as limit:
        soup = gather(world, Beam.of_point(np.zeros(3)), among, name, limit)
    kept = where(soup.opaque(among, passes))
    return Mesh(soup.vertices, pick(soup.triangles, kept)), pick(soup.ids, kept)
