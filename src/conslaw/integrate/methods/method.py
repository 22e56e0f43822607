"""What the rest of a run knows of its method in time."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.ir.tableaus import Gauss, Tableau


@dataclass(frozen=True, eq=False)
class TimeMethod:
    """A way to step: the stages of a Runge-Kutta method, or substeps of a scheme's own formulas."""

    #: A value of `time.method`; or "as written" or "hbvm", for a scheme that needs no more.
    name: str
    order: int
    #: None if the scheme's formulas are solved as they stand.
    tableau: Tableau | None = None
    #: The lengths of the substeps, as fractions of a step.
    fractions: Array = field(default_factory=lambda: np.ones(1))

    def collocation(self, degree: int) -> Tableau:
        """The method that a substep is for a linear equation, if its path has this degree."""
        return self.tableau or Gauss.with_stages(degree)

    def from_midpoint(self, factors: Any) -> Any:
        """By what a step multiplies waves that the scheme's one-stage form multiplies by these."""
        tableau = self.collocation(self.order // 2 if self.name == "hbvm" else 1)
        if tableau == Gauss.with_stages(1):
            return factors
        # With one stage the factor is (2 + z)/(2 - z).
        return tableau.stability_function(2 * (factors - 1) / (factors + 1))


class Baseline(NamedTuple):
    """A family of ordinary Runge-Kutta methods, which `time.method` may name."""

    name: str
    #: How a text names it.
    title: str
    #: The first is the default.
    orders: tuple[int, ...]
    tableau: Callable[[int], Tableau]
