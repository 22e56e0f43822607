"""The values that a boundary takes inside a step, at its substeps or stages.

Inside a step of high order the solution is off by more than it is at the ends, in a way that the
method undoes. A boundary that took its true values there would disagree with its neighbours, and a
stiff equation turns that into a loss of order. So it takes the values that the method itself
would give for a linear equation of which they are the solution (Carpenter, Gottlieb, Abarbanel and
Don, SIAM J. Sci. Comput. 16, 1995). At the ends of a step it is exact.
"""

from collections.abc import Callable

import numpy as np

from conslaw import cache
from conslaw.arrays import Array
from conslaw.codegen.ir.quadrature import lobatto_points, path_fit
from conslaw.codegen.kernels.tape import step_means
from conslaw.integrate.boundaries.closure import Closure
from conslaw.integrate.methods.method import TimeMethod
from conslaw.scheme.analysis.fourier import level_matrices

#: A correction beyond this share of the values' change shows that the step does not resolve them.
_LARGEST_CORRECTION = 0.1
#: A coefficient this small beside the values is their rounding, which a correction would magnify.
_ROUNDING = 2.0**-49


class StageValues:
    """Turns functions of time into the unknowns of the steps: increments, or their coefficients.

    `stages` is the degree of the path through a substep, which is the number of its unknowns.

    >>> midpoint = StageValues(TimeMethod("as written", 2), stages=1)
    >>> midpoint(lambda t: np.array([t**2]), np.array([0.0, 1.0, 3.0])).ravel()
    array([1., 8.])
    """

    def __init__(self, method: TimeMethod, stages: int) -> None:
        self._order = order = max(method.order, 2 * stages)
        self._fractions, self._stages = method.fractions, stages
        self._tableau, self._points = method.collocation(stages), lobatto_points(stages)
        self._fit = path_fit(self._points)
        if order > 2:
            self._samples = lobatto_points(order)
            to_legendre = np.polynomial.legendre.legvander(2 * self._samples - 1, order)
            self._to_legendre = np.linalg.inv(to_legendre)
            self._corrections = self._corrections_by_degree()

    def __call__(self, functions: Callable[[Array], Array], edges: Array) -> Array:
        """[substep, function, stage], for whole steps whose substeps have these edges.

        `functions` gives the values of them all along a new first axis, at an array of times.
        """
        in_substeps = _within(edges, self._points)
        if self._order == 2:
            return self._interpolated(functions(in_substeps))
        in_steps = _within(edges[:: len(self._fractions)], self._samples)
        # One call, since its cost hardly depends on the number of times.
        both = functions(np.append(in_substeps, in_steps))
        first, second = np.split(both, [in_substeps.size], axis=1)
        unknowns = self._interpolated(first.reshape(len(both), *in_substeps.shape))
        values = second.reshape(len(both), *in_steps.shape)
        rises = values - values[..., :1]
        coefficients = (rises[..., None, :] * self._to_legendre).sum(axis=-1)
        noise = _ROUNDING * np.abs(values).max(axis=-1, keepdims=True)
        coefficients[np.abs(coefficients) < noise] = 0
        # Summed by hand, so that the rounding does not depend on how many steps there are.
        by_step = coefficients.swapaxes(0, 1)[:, None, :, None]  # [step, 1, function, 1, degree]
        corrections = np.zeros((len(by_step), len(self._fractions), *unknowns.shape[1:]))
        for degree, correction in enumerate(self._corrections):
            corrections += by_step[..., degree] * correction[:, None]
        size = np.abs(corrections).max(axis=(1, 2, 3), initial=0)
        corrections[~(size <= _LARGEST_CORRECTION * np.abs(rises).max(axis=(0, 2), initial=0))] = 0
        return unknowns + corrections.reshape(unknowns.shape)

    def _interpolated(self, values: Array) -> Array:
        """The unknowns of the paths through these values, shaped [function, substep, point]."""
        rises = (values[..., 1:] - values[..., :1]).swapaxes(0, 1)
        return np.asarray((rises[..., None, :] * self._fit).sum(axis=-1))

    def _corrections_by_degree(self) -> Array:
        """[degree, substep, stage]: what the method adds to the path of a Legendre polynomial.

        The polynomials on a step of length 1 solve p' = Dp, where D differentiates them.
        """
        legendre, size, s = np.polynomial.legendre, self._order + 1, self._stages
        D = np.vstack([legendre.legder(np.eye(size), scl=2), np.zeros(size)])
        rises, projection = self._tableau.quadrature().rises, self._tableau.projection()
        at_start, state, by_method = (-1.0) ** np.arange(size), np.eye(size), []
        for fraction in self._fractions:
            coupling = np.eye(s * size) - fraction * np.kron(rises @ projection, D)
            rates = np.linalg.solve(coupling, np.tile(fraction * D @ state, (s, 1)))
            unknowns = np.tensordot(projection, rates.reshape(s, size, size), axes=1)
            state = state + unknowns[0]
            by_method.append((at_start @ unknowns).T)
        edges = np.append(0, np.cumsum(self._fractions))
        at_points = legendre.legval(2 * _within(edges, self._points) - 1, np.eye(size))
        true = self._interpolated(np.asarray(at_points, dtype=np.float64))
        corrections: Array = (np.array(by_method) - true).swapaxes(0, 1)
        corrections[:, -1, 0] -= corrections[:, :, 0].sum(axis=1)  # The step's increment is exact.
        return corrections


def _within(edges: Array, points: Array) -> Array:
    """[interval, point]: the times at these fractions of each interval."""
    return np.outer(edges[:-1], 1 - points) + np.outer(edges[1:], points)


def has_nonlinear_defect(end: Closure) -> bool:
    """Whether `NonlinearDefect` applies: all fields are given, and no product has derivatives."""
    scheme = end.experiment.scheme
    if end.free or end.exact or end.is_mirror or not scheme.is_polynomial or scheme.semidiscrete:
        return False
    terms = [term for equation in scheme.pde.equations for term in equation]
    nonlinear = [term.variables for term in terms if len(term.variables) > 1]
    mixed = any(jet.space and jet.time for term in terms for jet in term.variables)
    differentiated = any(jet.space or jet.time for variables in nonlinear for jet in variables)
    return bool(nonlinear) and not (mixed or differentiated)


class NonlinearDefect:
    """What a scheme's nonlinear terms add to the error of a substep, at a Dirichlet boundary.

    `StageValues` gives a boundary the error that a linear equation would have after each substep of
    a composition. A scheme also averages its nonlinear terms over the substep in a way of its own.
    Where they hold no derivatives, as in NLS, the error of that follows from the boundary values
    alone: from the scheme applied to fields that are constant in x.

    `fractions` are the lengths of the substeps, as fractions of a step.
    """

    def __init__(self, end: Closure, fractions: Array) -> None:
        member, self._end, self._substeps = end.experiment.member, end, len(fractions)
        equations = [(member.scheme.inline(A), 0) for A in member.scheme.equations]
        code, pde = cache.source_fingerprint("integrate/boundaries"), member.scheme.pde
        key = repr((code, member.scheme.text, pde.fields, list(pde.coefficients)))
        self._tape = step_means(member, None, key, lambda _: equations)
        self._symbols = end.experiment.scheme_symbols
        point = end.experiment.linearization_point
        earlier, later = level_matrices(member.scheme, point, np.zeros(1), member.parameters)
        self._inverse_mass = np.linalg.pinv((later - earlier)[0, 0].real * point.dt / 2)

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
