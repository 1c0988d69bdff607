"""Divide triangles along every line where light can begin or end."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import join, join_columns, pick, where
from ..numerics.types import Indices, Mask
from ..partition.bsp import Chords, Forest, Leaves, grow
from ..partition.budgets import Budgets
from ..partition.polygons import Polygons
from ..shadows.edges import Roles, shadow_chords
from ..shadows.rim import Rim
from ..shadows.sampling import refine
from .first_look import FirstLook

# In chords, for one object.
_LEAST_BUDGET = 512**2
# An object has the whole budget if it has this share of the scene, and else less.
_FULL_SHARE = 1 / 8
_NODES_A_CHORD = 4
# Where shadows are sampled: the cells for each patch of the whole beam, and across one patch.
_MOST_SAMPLES, _SAMPLES_ACROSS = 3, 1.5
# In patches: a smaller triangle of a dense object is not tried as what hides a chord.
_LEAST_HIDER = 2


class Cells(NamedTuple):
    """Some `triangles` of the soup, ascending. The root of the k-th is node k."""

    triangles: Indices
    forest: Forest
    # Of those that are divided, with whether each is inside the beam's rim.
    leaves: Leaves
    in_beam: Mask
    # For each triangle: whether it is divided, and whether a shadow's edge may cross it.
    is_divided: Mask
    is_crossed: Mask
    is_exact: bool


def _chords(look: FirstLook, receivers: Mask, budgets: Budgets) -> Chords:
    """Of shadows. A fine triangle takes none from another."""
    if (shadows := look.shadows) is None or not receivers.any() or look.fine.all():
        return Chords.none()
    hiders = shadows.exposed & (look.soup.inside | (not shadows.beam.starts_late))
    if look.dense.any():
        hiders &= ~look.dense | shadows.wider_than(_LEAST_HIDER * look.patch)
    coarse = Roles(receivers & ~look.fine, look.searched, shadows.blocks, hiders)
    fine = coarse._replace(receivers=receivers & look.fine, occluders=shadows.blocks & ~look.fine)
    return join_columns([shadow_chords(shadows, roles, budgets) for roles in (coarse, fine)])


def _trees(rim: Chords, shade: Chords, budgets: Budgets) -> Forest:
    """Without the `shade` on objects that are over their budget, or would go over it here."""
    while True:
        shade = shade.subset(where(~pick(budgets.given_up, shade.triangle)))
        # The rim is followed whatever it takes.
        is_shaded = budgets.count(shade.triangle) > 0
        growth = Budgets.of(
            budgets.owners, np.where(is_shaded, _NODES_A_CHORD * budgets.limits, np.inf)
        )
        forest = grow(join_columns([rim, shade]), len(budgets.owners), growth)
        if not growth.is_over.any():
            return forest
        budgets.is_over |= growth.is_over


def _samples(look: FirstLook, triangles: Indices, forest: Forest, leaves: Leaves) -> Leaves:
    assert look.shadows is not None
    most = _MOST_SAMPLES * look.options.resolution**2 * np.minimum(2 * look.shares, 1)
    budgets = Budgets.of(pick(look.soup.owners, triangles), most)
    return refine(look.shadows, forest, leaves, triangles, look.patch / _SAMPLES_ACROSS, budgets)


def cells_of(look: FirstLook, triangles: Indices, shaded: Indices, tolerance: float) -> Cells:
    """Along the rim, to this `tolerance`, and on the `shaded` ones also along shadows."""
    soup, most = look.soup, max(look.options.resolution**2, _LEAST_BUDGET)
    budgets = Budgets.of(soup.owners, most * np.minimum(look.shares / _FULL_SHARE, 1))
    is_shaded = np.zeros(len(soup), bool)
    is_shaded[shaded] = True
    rim, shade = Rim(soup, triangles, tolerance), _chords(look, is_shaded, budgets)
    shade, budgets = (
        shade._replace(triangle=triangles.searchsorted(shade.triangle)),
        budgets.on(triangles),
    )
    forest = _trees(rim.chords, shade, budgets)

    is_sampled = pick(is_shaded, triangles) & budgets.given_up
    is_crossed = is_sampled.copy()
    is_crossed[shade.triangle] = True
    is_divided = is_crossed | (forest.children[0, : len(triangles)] >= 0)
    leaves = forest.divide(Polygons.whole(some := where(is_divided)), some)
    in_beam = rim.contains(leaves.polygons.triangle, leaves.polygons.centres)
    if (coarse := in_beam & pick(is_sampled, leaves.polygons.triangle)).any():
        samples = _samples(look, triangles, forest, leaves.subset(where(coarse)))
        leaves = Leaves.joined([leaves.subset(where(~coarse)), samples])
        in_beam = join([in_beam[~coarse], np.ones(len(samples.node), bool)])
    return Cells(triangles, forest, leaves, in_beam, is_divided, is_crossed, not is_sampled.any())
