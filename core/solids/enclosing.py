"""The narrowest cone that holds some directions."""

from itertools import combinations

import numpy as np

from ..numerics.arrays import dot, doubled_normal, unit
from ..numerics.tolerances import CHAIN_ERROR, FORMULA_ERROR
from ..numerics.types import Vector, Vectors


def _axis_through(rim: Vectors) -> Vector:
    """Of the narrowest cone with these one to three unit vectors on its surface."""
    if rim.shape[1] < 3:
        return unit(rim.sum(axis=1))
    normal = unit(doubled_normal(rim.T))
    return normal * np.sign(dot(normal, rim[:, 0]))


def narrowest_axis(directions: Vectors) -> Vector | None:
    """None if no cone of under 180 degrees holds them all.

    As for a smallest circle, at most three directions decide it. The worst outsider joins them, and
    the best cone round those few is found by trial, so the cone widens at each step.
    """
    directions = unit(directions)
    rim, axis, cosine = directions[:, :1], directions[:, 0], 1.0
    while (cosines := dot(axis, directions)).min() < cosine - FORMULA_ERROR:
        few = np.column_stack([rim, directions[:, cosines.argmin()]])
        rims = [few[:, some] for k in (2, 3) for some in combinations(range(few.shape[1]), k)]
        fits = [float(dot(_axis_through(one), few).min()) for one in rims]
        if max(fits) >= cosine:
            break
        rim, cosine = rims[np.argmax(fits)], max(fits)
        axis = _axis_through(rim)
        if cosine <= CHAIN_ERROR:
            return None
    return axis
