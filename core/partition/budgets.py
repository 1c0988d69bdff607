"""Limits on work that each object has for itself, so that none pays for another."""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import pick
from ..numerics.types import Indices, Mask, Values


@dataclass(eq=False)
class Budgets:
    # For each triangle, the number of its object.
    owners: Indices
    # For each object: its limit, and whether it has gone past that.
    limits: Values
    is_over: Mask

    @classmethod
    def of(cls, owners: Indices, limits: Values) -> "Budgets":
        return cls(owners, limits, np.zeros(len(limits), bool))

    @property
    def given_up(self) -> Mask:
        """For each triangle."""
        return pick(self.is_over, self.owners)

    def on(self, triangles: Indices) -> "Budgets":
        """For some of the triangles. Going past a limit there counts here too."""
        return Budgets(pick(self.owners, triangles), self.limits, self.is_over)

    def count(self, triangles: Indices) -> Indices:
        """How many of these each object has."""
        return np.bincount(pick(self.owners, triangles), minlength=len(self.limits))

    def check(self, spent: Values) -> None:
        self.is_over |= spent > self.limits
