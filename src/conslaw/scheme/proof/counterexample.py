"""Values on the lattice for which a law's identity is false.

The rules of the operators can fail to prove a true law, so their failure refutes nothing.
"""

import functools

import numpy as np

from conslaw.algebra.space_operators import BareAxis, SpaceOperator
from conslaw.arrays import Array
from conslaw.scheme.lattice_values import lattice_values
from conslaw.scheme.proof.identity import density_of
from conslaw.scheme.proof.zero_test import formula_of
from conslaw.scheme.scheme import STEP_SYMBOLS, Scheme, extent_of
from conslaw.syntax import tree
from conslaw.syntax.evaluation import evaluate

#: The middle and half the width of each range from which the fields are drawn.
_RANGES = ((0.6, 0.3), (2.0, 0.05), (0.0, 1.0), (0.5, 1e-3))
#: A defect counts if it is this much of the identity's terms, far above rounding.
_SIGNIFICANT = 1e-7
#: It must also survive this relative change of the data, which redraws every rounding error.
_NUDGE = 1e-13


def has_counterexample(scheme: Scheme, name: str) -> bool:
    """Whether A·Q = Dm F + Dn G - S fails for the file's F, or for every F if it gives none.

    Dm F sums to terms at the ends. So without F, the sum of the rest over the nodes must not
    change with the fields at a node in the middle. A scheme that keeps its operators by name is
    tried in that way on a periodic grid, whatever its F.
    """
    law, is_periodic = scheme.laws[name], scheme.keeps_operators
    if is_periodic and not scheme.pde.laws[name].periodic:
        return False
    flux = None if is_periodic else law.flux
    terms = [tree.Product(pair) for pair in zip(scheme.equations, law.characteristic, strict=True)]
    rates = [tree.Apply("Dn", density_of(scheme, name))]
    rates += [tree.Apply("Dm", flux)] if flux else []
    formulas = [*terms, *map(tree.Negative, rates), *filter(None, [law.source])]
    formulas = list(map(scheme.inline, formulas))
    left, right, _, _ = extent_of(tree.Sum(tuple(formulas)), scheme.pde.fields) or (0, 0, 0, 0)
    middle = 2 * (abs(left) + abs(right) + 2)
    inside = slice(middle - max(right, 0), middle - min(left, 0) + 1)
    for seed, (mean, spread) in enumerate(_RANGES):
        values, symbols, axes = _random_data(scheme, seed, 2 * middle + 1, mean, spread)
        multiply = functools.partial(_multiplied, scheme, axes, symbols)
        for field in scheme.pde.fields:
            for level, array in values[field].items():
                changed = np.array([array, array])
                changed[1, ..., middle] = array[..., middle + 1]
                values[field][level] = np.array([changed, changed * (1 + _NUDGE)])
        parts = np.array(
            [
                lattice_values(formula, values, symbols, periodic=is_periodic, multiply=multiply)
                for formula in formulas
            ]
        )
        # By formula, by the nudge, by the change in the middle, and by node.
        parts = (parts if is_periodic else parts[..., inside]).reshape(len(formulas), 2, 2, -1)
        rest, size = parts.sum(axis=0), np.abs(parts).max()
        defect, again = rest[:, 0, 0] if flux else (rest[:, 1] - rest[:, 0]).sum(axis=-1)
        if abs(defect) > _SIGNIFICANT * size and abs(again - defect) < 1e-3 * abs(defect):
            return True
    return False


def _multiplied(
    scheme: Scheme,
    axes: list[BareAxis],
    symbols: dict[str, float],
    operator: SpaceOperator,
    f: Array,
) -> Array:
    last = tuple(range(-len(axes), 0))
    modes = np.fft.fftn(f, axes=last) * scheme.symbol(operator, axes, symbols)
    return np.fft.ifftn(modes, axes=last).real


def _random_data(
    scheme: Scheme, seed: int, nodes: int, mean: float, spread: float
) -> tuple[dict[str, dict[int, Array]], dict[str, float], list[BareAxis]]:
    """Values on levels 0 and 1, and of the symbols. A coefficient follows its formula."""
    chance, pde = np.random.default_rng(seed), scheme.pde
    symbols = {name: chance.uniform(0.5, 1) for name in scheme.symbols}
    symbols["dmax"] = max(symbols[step] for step in STEP_SYMBOLS if step != "dmax")
    axes = [BareAxis(name, symbols["dx"] * (1 + k / 7), nodes) for k, name in enumerate(pde.axes)]
    shape = (nodes,) * len(axes)
    values = {"t": {j: np.full(shape, 0.4 + j * symbols["dt"]) for j in (0, 1)}}
    for axis, numbers in zip(axes, np.indices(shape)[::-1], strict=True):
        # In turn about the origin, where a pulse lies, and beside it, where a root is real.
        places = 0.3 + axis.spacing * (numbers - (0 if seed % 2 else nodes // 2))
        values[axis.name] = {0: places, 1: places}
    for field in pde.fields:
        values[field] = dict(enumerate(mean + spread * chance.uniform(-1, 1, (2, *shape))))
    for name, known in pde.coefficient_functions.items():
        if isinstance(pde.coefficients[name], str):
            at = [symbols | {key: value[j] for key, value in values.items()} for j in (0, 1)]
            levels = [evaluate(formula_of(name, pde), names) for names in at]
        else:
            sizes = [nodes if axis in known.axes else 1 for axis in reversed(pde.axes)]
            levels = list(chance.uniform(0.5, 1, (1 + known.in_time, *sizes)))
        values[name] = {0: levels[0], 1: levels[-1]}
    return values, symbols, axes
