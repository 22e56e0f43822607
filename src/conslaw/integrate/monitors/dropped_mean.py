"""Watching the source of a Poisson equation whose grid fixes the potential only up to a constant.

Such an equation has a solution only while its source has the mean 0. That is tested for the initial
data, but damping or forcing may give it a mean later. The stage solver leaves out the constant
mode, so the run would go on with the mean subtracted.
"""

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.integration import as_divergence
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.integrate.monitors.monitor import Watch
from conslaw.integrate.record import Frame
from conslaw.pde.structure import jets_of
from conslaw.pde.well_posedness import zero_mean_formulas
from conslaw.problem.data.constraints import constraints_on
from conslaw.problem.experiment import Experiment
from conslaw.problem.model import NodalState

#: A mean counts if it exceeds this share of the largest size that the source's terms have had,
_NOTICEABLE = 1e-4
#: and this share of the fields, which is their round-off.
_ROUND_OFF = 1e-12


class DroppedMeanWatch(Watch):
    """It is on where some field is fixed only up to a constant, or the solver takes it to be."""

    opening = "the source has gained a mean"

    def __init__(self, experiment: Experiment, is_dropped: bool) -> None:
        may_drop = is_dropped or experiment.pde.constraints or experiment.grid.dimensions > 1
        self._experiment = experiment
        self._potentials = _free_potentials(experiment) if may_drop else []
        #: For each formula that must have the mean 0, the largest size of its terms so far.
        self._sizes = dict.fromkeys(_sources(experiment, self._potentials), 0.0)
        self.is_on = bool(self._sizes)

    def warning_at(self, frame: Frame) -> str | None:
        grid = self._experiment.grid
        state = NodalState.of(self._experiment.model, grid, frame.time, frame.fields)
        for source, size in self._sizes.items():
            self._sizes[source] = size = max(size, state.size_of_terms(source))
            mean = state.evaluate(source)
            for axis in reversed(grid.axes):
                mean = _trapezium_mean(mean) if axis.boundaries else mean.mean(0)
            if abs(mean) > _NOTICEABLE * size + _ROUND_OFF * np.abs(frame.fields).max():
                return self._warning(source, float(mean), frame.time)
        return None

    def _warning(self, source: Polynomial[Jet], mean: float, time: float) -> str:
        pde, grid, potential = self._experiment.pde, self._experiment.grid, self._potentials[0]
        text = (
            f"{self.opening}: that of {jets.write_typed(source)} is {mean:.3g} at "
            f"{pde.variables.time} = {time:.3g}, and {potential} exists on this grid only if it is "
            "0. The run goes on with that mean subtracted. If the PDE keeps it at 0, shorten the "
            "steps. Otherwise"
        )
        if grid.dimensions == 1 and not (pde.constraints or pde.is_nonlocal):
            return f"{text} use differences, as with scheme.order: 8, whose solver drops nothing."
        text += f" set grid.boundary with a value of {potential} at each end"
        if grid.is_periodic:
            text += (
                ", or write the source f as f - M(f), with pde.operators: "
                '{M: {symbol: "where(abs(k) > 0, 0, 1)"}}'
            )
        return f"{text}."


def _free_potentials(experiment: Experiment) -> list[str]:
    """The fields whose mean no equation advances, unless some end fixes one of them."""
    pde, grid = experiment.pde, experiment.grid
    held = jets_of(*pde.equations)
    fields = [name for name in pde.fields if Jet(name, 0, 1) not in held]
    ends = [face.boundary for face in grid.faces]
    is_free = all(end.meets((name, 1)) and not end.is_singular for end in ends for name in fields)
    return fields if is_free else []


def _sources(experiment: Experiment, potentials: list[str]) -> list[Polynomial[Jet]]:
    """Those of the constraints, and of equations such as laplacian(psi_t) = f."""
    if not potentials:
        return []
    pde = experiment.pde
    constraints = constraints_on(experiment.model, potentials)
    remainders = [as_divergence(p, pde.axes)[1] for p in constraints]
    return list(filter(None, [*remainders, *zero_mean_formulas(pde, experiment.symbol_values)]))


def _trapezium_mean(values: Array) -> Array:
    """Along the first axis. Between mirrors it is the mean over the images' period."""
    return np.asarray(np.trapezoid(values, axis=0) / (len(values) - 1))
