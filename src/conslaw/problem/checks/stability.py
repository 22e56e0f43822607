"""Whether the equation is well-posed about its data, and the scheme stable and regular there."""

import functools
import itertools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.algebra.discrete.operators import Difference, is_steady
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.space_operators import Derivative
from conslaw.algebra.variables import Jet, KnownFunction
from conslaw.algebra.weights import central_weights
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.axes import Grid
from conslaw.pde.dispersion import LinearizationPoint
from conslaw.pde.structure import jets_of, rates_in
from conslaw.pde.well_posedness import field_with_free_mean, ill_posedness
from conslaw.problem.experiment import Experiment
from conslaw.problem.model import Model
from conslaw.scheme.analysis.fourier import is_singular, level_matrices
from conslaw.scheme.analysis.stability import instability
from conslaw.scheme.interpretation import equations_of
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.tree import Node

#: No order, nor Fourier derivatives, is unstable where a changes less than this across a stencil.
_HARMLESS_RATIO = 4
#: The negative weights are tried this much larger, since the test sees only a few nodes.
_MARGIN = 1.25
#: The order of the differences that stand in for Fourier derivatives.
_NEARLY_SPECTRAL = 40


def stability_doubt(experiment: Experiment) -> tuple[str, str] | None:
    """The config key and the text of a warning, if the PDE is ill-posed or the scheme unstable.

    >>> from conslaw.io.config.resolve import resolve
    >>> config = {"pde": "bbm", "scheme": "EC6", "initial": {"u": "cos(pi*x)"}}
    >>> config |= {"grid": {"x": [0, 2], "points": 16}, "time": {"end": 1, "steps": 4}}
    >>> stability_doubt(resolve(config)) is None
    True
    """
    member, point = experiment.member, experiment.linearization_point
    if name := _undetermined_potential(experiment):
        return "pde", (
            f"the ends fix {name} only up to a constant, which the steps will let drift. Give its "
            "value at one of them, or use a periodic grid of twice the length."
        )
    if fault := ill_posedness(member.scheme.pde, point, _is_marched(experiment)):
        return "pde", (
            f"the equation {fault}. Its solutions do not depend continuously on the data, so no "
            "scheme converges, and a finer grid fails sooner. Check the signs of the terms with "
            "the highest derivatives, or add one that damps short waves."
        )
    at_layers = instability_at_layers(
        member.scheme, experiment.model, experiment.grid, experiment.start
    )
    if fault := at_layers or instability(member.scheme, point, member.parameters):
        other = "try another scheme.order"
        if experiment.scheme_given:
            other = "leave out `scheme` for conslaw to choose one"
        cure = other.capitalize()
        shorter = replace(point, dt=point.dt / 100)
        if not (at_layers or instability(member.scheme, shorter, member.parameters)):
            cure = f"Reduce time.{'tolerance' if experiment.time_tolerance else 'dt'}, or {other}"
        return "scheme", f"{member.label} {fault}. The invariants will not show this. {cure}."
    return None


def _undetermined_potential(experiment: Experiment) -> str | None:
    """On an interval, a field that only its slopes define. In a box its mean is held fixed."""
    grid, name = experiment.grid, field_with_free_mean(experiment.pde)
    if not (name and grid.boundaries and grid.dimensions == 1):
        return None
    for end in grid.boundaries:
        related = jets_of(*(relation.formula for relation in end.relations))
        has_value = (name, 0) in end.conditions or end.meets((name, 0)) or Jet(name) in related
        if has_value or end.solution:
            return None
    return name


def _is_marched(experiment: Experiment) -> bool:
    """Whether the rates of change obey equations of first order in x, on an interval."""
    orders = [variable.space for variable in rates_in(*experiment.pde.equations)]
    return bool(experiment.grid.boundaries) and max(orders) <= 1


def instability_at_layers(scheme: Scheme, model: Model, grid: Grid, start: float) -> str:
    """How the scheme is unstable where a coefficient is steepest, as a predicate; or "".

    In the narrowest form of (a·u_x)_x, nodes i and j exchange w·(a_i + a_j)/2·(u_j - u_i), with the
    weights w of the second difference. Beyond order 2 some weights are negative, and beside a layer
    where a is dozens of times larger they outweigh the rest. Frozen coefficients do not show this.
    """
    if not model.known_functions or scheme.is_polynomial:
        return ""
    order = _NEARLY_SPECTRAL if scheme.spectral else scheme.order
    for number, axis in enumerate(grid.axes):
        if not _differences_coefficient(scheme, axis.name):
            continue
        for equation in model.pde.equations:
            for variable in sorted(jets.field_jets(equation)):
                if variable.orders != {axis.name: 2}:
                    continue
                factor = jets.partial(equation, variable)
                values = model.evaluate(factor, grid.coordinates(), start, _unit_state)
                node = _unstable_node(values, -1 - number, order, not axis.boundaries)
                if node is not None:
                    return (
                        f"is unstable near {grid.describe_node(node)}, where the coefficient of "
                        f"{model.pde.write(Polynomial.variable(variable))} changes abruptly"
                    )
    return ""


def _differences_coefficient(scheme: Scheme, axis: str) -> bool:
    """Whether the scheme takes a second difference of known functions alone, as that form does."""
    pending = [factor.atom for equation in equations_of(scheme) for factor in equation.variables]
    while pending:
        if isinstance(atom := pending.pop(), Difference):
            inner = [factor.atom for factor in atom.operand]
            is_known = all(
                is_steady(each) or isinstance(getattr(each, "quantity", ""), KnownFunction)
                for each in inner
            )
            if is_known and Derivative(axis, 2) in atom.derivatives:
                return True
            pending += inner
    return False


def _unit_state(variable: Jet) -> float:
    return 0.0 if variable.letters else 1.0


def _unstable_node(values: Array, along: int, order: int, is_periodic: bool) -> int | None:
    """The node of the steepest change, if some wave about it is amplified."""
    if values.min() < 0 < values.max():
        return None
    reach, values = order // 2, np.abs(values)
    weights = central_weights(2, order)
    padding = [(0, 0)] * values.ndim
    padding[along] = (3 * reach, 3 * reach)
    padded = np.pad(values, padding, mode="wrap" if is_periodic else "reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 6 * reach + 1, axis=along)
    with np.errstate(all="ignore"):
        ratios = np.nan_to_num(windows[..., 4 * reach] / windows[..., 3 * reach], posinf=0)
        ratios = np.maximum(ratios, np.nan_to_num(1 / ratios, posinf=0))
    node = int(ratios.argmax())
    if ratios.flat[node] < _HARMLESS_RATIO:
        return None
    a = windows[np.unravel_index(node, values.shape)]
    distances = np.subtract.outer(np.arange(a.size), np.arange(a.size))
    exchange = np.vectorize(lambda j: float(weights.get(j, 0)) if j else 0.0)(distances)
    exchange *= np.where(exchange < 0, _MARGIN, 1) * np.add.outer(a, a) / 2
    matrix = exchange - np.diag(exchange.sum(axis=1))
    # The outermost nodes are held at 0, since they lack some of their neighbours.
    inside = matrix[reach:-reach, reach:-reach]
    return node if np.isfinite(inside).all() and np.linalg.eigvalsh(inside)[-1] > 0 else None


def check_periodic_grid(scheme: Scheme, points: int) -> None:
    """Refuse a period of so many nodes if it carries a wave that the scheme's averages cannot see.

    >>> from conslaw.pde.loading import load_pde
    >>> from conslaw.scheme.catalogue import find_scheme
    >>> check_periodic_grid(find_scheme("EC8", load_pde("bbm")), 101)
    """
    periods = _blind_periods(scheme)
    if period := next((n for n in periods if points % n == 0), None):
        count = "an even number of" if period == 2 else f"a multiple of {period}"
        wave = "checkerboard mode (-1)^m" if period == 2 else f"wave of period {period} nodes"
        regular = next(m for m in itertools.count(points) if all(m % n for n in periods))
        raise InputError(
            f"{scheme.name} is singular on a periodic grid with {count} nodes, and this one "
            f"has {points}: its averages cannot see the {wave}. Change grid.endpoint, which adds "
            f"or drops a node, or set grid.points to {regular} in place of dx.",
            key="grid",
        )


def check_divisors(scheme: Scheme, symbols: Mapping[str, float]) -> None:
    """Refuse a value of 0 for a constant or parameter by which the scheme divides."""
    zeros = {name for name, value in symbols.items() if value == 0}
    if zeros and (names := sorted(zeros & _divisors(scheme))):
        problem = f"{scheme.name} divides by {names[0]}, which is 0. Give it another value."
        raise InputError(problem, key="scheme")


def _divisors(scheme: Scheme) -> set[str]:
    """The names by which the scheme's equations divide, so that they may not be 0."""
    found: set[str] = set()
    for equation in scheme.equations:
        for node in tree.walk(scheme.inline(equation)):
            match node:
                case tree.Reciprocal(divisor) | tree.Power(divisor, tree.Negative(tree.Number())):
                    found |= _factors(divisor)
    return found


def _factors(node: Node) -> set[str]:
    """The names with which a formula vanishes."""
    match node:
        case tree.Name(name):
            return {name}
        case tree.Negative(operand) | tree.Power(operand, tree.Number()):
            return _factors(operand)
        case tree.Product(factors):
            return set().union(*map(_factors, factors))
    return set()


@functools.lru_cache
def _blind_periods(scheme: Scheme) -> list[int]:
    """Of the waves that escape the scheme whatever the steps and the state, here unremarkable."""
    pde = scheme.pde
    names = [*scheme.symbols, *pde.fields, "x", "t", *pde.coefficients]
    values = {name: 0.5 + 0.3 * np.sin(k + 1.0) for k, name in enumerate(names)}
    symbols = {name: values.pop(name) for name in scheme.symbols}
    point = LinearizationPoint(symbols, symbols["dx"], symbols["dt"], states=(values,))
    parameters = {name: symbols[name] for name in _divisors(scheme) & set(scheme.parameters)}
    # An average that misses the period n spans at least Euler's φ(n) cells, and φ(n) > n/5.
    periods = np.arange(2, 5 * (scheme.nodes[1] - scheme.nodes[0]) + 2)
    angles = np.append(1.0, 2 * np.pi / periods)
    singular = is_singular(level_matrices(scheme, point, angles, parameters)[-1, 0])
    return [] if singular[0] else periods[singular[1:]].tolist()
