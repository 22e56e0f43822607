"""What a scheme's nonlinear terms add to the error of a substep, at a Dirichlet boundary.

`stage_values` gives a boundary the error that a linear equation would have after each substep of a
composition. A scheme also averages its nonlinear terms over the substep in a way of its own. Where
they hold no derivatives, as in NLS, the error of that follows from the boundary values alone.
"""

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.kernels.tape import step_means
from conslaw.integrate.boundaries.closure import Closure
from conslaw.problem.checks.soundness import regime_of, symbol_values
from conslaw.scheme.analysis.fourier import level_matrices


def has_nonlinear_defect(end: Closure) -> bool:
    """Whether every field is prescribed at this end, in a polynomial scheme of that kind."""
    scheme = end.experiment.member.scheme
    if end.free or end.exact or end.is_mirror or not scheme.is_polynomial or scheme.semidiscrete:
        return False
    terms = [term for equation in scheme.pde.equations for term in equation]
    nonlinear = [term.variables for term in terms if len(term.variables) > 1]
    mixed = any(jet.space and jet.time for term in terms for jet in term.variables)
    differentiated = any(jet.space or jet.time for variables in nonlinear for jet in variables)
    return bool(nonlinear) and not (mixed or differentiated)


class NonlinearDefect:
    """The scheme at one end, applied to fields that are constant in x.

    Parameters
    ----------
    end
        One for which `has_nonlinear_defect` holds.
    fractions
        The lengths of the substeps, as fractions of a step.
    """

    def __init__(self, end: Closure, fractions: Array) -> None:
        member, self._end, self._substeps = end.experiment.member, end, len(fractions)
        equations = [(member.scheme.inline(A), 0) for A in member.scheme.equations]
        key = repr(("equations", member.scheme.text, member.scheme.pde.fields))
        self._tape = step_means(member, None, key, lambda _: equations)
        self._symbols = symbol_values(end.experiment)
        regime = regime_of(end.experiment)
        earlier, later = level_matrices(member.scheme, regime, np.zeros(1), member.parameters)
        self._inverse_mass = np.linalg.pinv((later - earlier)[0, 0].real * regime.dt / 2)

    def __call__(self, edges: Array) -> Array:
        """[substep, field]: what to add to each increment. Over a step these sum to 0."""
        values = np.array([self._end.conditions[u, 0](edges) for u in self._end.fields])
        first, last, lengths = values[:, :-1], values[:, 1:], np.diff(edges)
        rise, none = last - first, np.zeros_like(first)
        # Forwards and backwards, so that the time differences cancel; then at rest at each edge.
        planes = {
            "state": np.stack([first, last, first, last], axis=1),
            "increment": np.stack([rise, -rise, none, none], axis=1),
        }
        symbols = {**self._symbols, "dt": lengths}
        inputs = [
            planes[read.kind][read.plane] if read.kind in planes else symbols[read.name]
            for read in self._tape.inputs
        ]
        forwards, backwards, *at_rest = self._tape.play(inputs, (4, len(lengths))).swapaxes(0, 1)
        defects = (forwards + backwards - sum(at_rest)) / 2
        errors = -(self._inverse_mass * (defects * lengths).T[:, None]).sum(axis=-1)
        by_step = errors.reshape(-1, self._substeps, len(values))
        by_step[:, -1] -= by_step.sum(axis=1)
        return np.asarray(by_step.reshape(errors.shape))
