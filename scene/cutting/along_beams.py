"""Cut along the surfaces of beams, with every new vertex exactly on one."""

import numpy as np

from ...core.numerics.types import Mask, Matrix
from ...core.partition.cutting import plan_cut
from ...core.partition.sides import Sides
from ...core.solids.beam import Beam
from .base_mesh import BaseMesh
from .split import apply_cut


def cut_along_beams(base: BaseMesh, passes: list[tuple[Matrix, Beam]], tolerance: float) -> Mask:
    """Each pass has a place of the mesh and a beam that reaches it. Gives the faces inside."""
    for matrix, beam in passes:
        sides = Sides(base.shape, matrix, beam)
        if (plan := plan_cut(sides, tolerance)).faces:
            failed = apply_cut(base.open(), plan, sides.outside)
            base.reread()
            base.faces_cut += len(plan.faces)
            base.faces_failed += failed
    inside = (Sides(base.shape, *each).faces_inside(base.face_count) for each in passes)
    return np.any([np.zeros(base.face_count, bool), *inside], axis=0)
