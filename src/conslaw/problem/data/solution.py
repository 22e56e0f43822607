"""A solution of a PDE, as functions of space and time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.grid.axes import Places
from conslaw.problem.data.given_functions import Formula


@dataclass(frozen=True, eq=False)
class Solution:
    """Some real quantities, such as u and u_t, as functions of space and time.

    Its values have the shape (quantities, *the shape that the places and times broadcast to).
    """

    formulas: Mapping[Jet, Formula]

    def __call__(self, places: Places, t: ArrayLike) -> Array:
        return np.stack([formula(places, t) for formula in self.formulas.values()])

    def by_quantity(self, values: Array) -> dict[Jet, Array]:
        """The rows of its values, each under the quantity that it is."""
        return dict(zip(self.formulas, values, strict=True))

    def lenient(self) -> Solution:
        """For probing beyond the interval, where a formula such as sqrt(x) need not be real."""
        formulas = self.formulas.items()
        return Solution({key: replace(formula, lenient=True) for key, formula in formulas})

    @property
    def is_tabulated(self) -> bool:
        """Whether it rests on a table, and so means nothing far beyond the grid."""
        return any(formula.is_tabulated for formula in self.formulas.values())
