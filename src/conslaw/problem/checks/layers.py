"""Whether a scheme is unstable where a coefficient changes abruptly, as between two media."""

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.space_operators import Derivative
from conslaw.algebra.variables import Jet, KnownFunction
from conslaw.algebra.weights import central_weights
from conslaw.arrays import Array
from conslaw.grid.axes import Grid
from conslaw.problem.model import Model
from conslaw.scheme.scheme import Scheme

#: No order, nor Fourier derivatives, is unstable where a changes less than this across a stencil.
_HARMLESS_RATIO = 4
#: The negative weights are tried this much larger, since the test sees only a few nodes.
_MARGIN = 1.25
#: The order of the differences that stand in for Fourier derivatives.
_NEARLY_SPECTRAL = 40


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
    from conslaw.algebra.discrete.operators import Difference, is_steady
    from conslaw.scheme.interpretation import equations_of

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
