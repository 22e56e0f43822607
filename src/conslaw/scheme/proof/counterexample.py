"""Values on the lattice for which a law's identity is false.

The rules of the operators can fail to prove a true law, so their failure refutes nothing.
"""

import numpy as np

from conslaw.arrays import Array
from conslaw.scheme.lattice_values import lattice_values
from conslaw.scheme.proof.routes import proof_of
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
    change with the fields at a node in the middle.
    """
    law = scheme.laws[name]
    terms = [tree.Product(pair) for pair in zip(scheme.equations, law.characteristic, strict=True)]
    rates = [tree.Apply("Dn", law.density or proof_of(scheme, name).density())]
    rates += [tree.Apply("Dm", law.flux)] if law.flux else []
    formulas = [*terms, *map(tree.Negative, rates), *filter(None, [law.source])]
    formulas = list(map(scheme.inline, formulas))
    left, right, _, _ = extent_of(tree.Sum(tuple(formulas)), scheme.pde.fields) or (0, 0, 0, 0)
    middle = 2 * (abs(left) + abs(right) + 2)
    for seed, (mean, spread) in enumerate(_RANGES):
        values, symbols = _random_data(scheme, seed, 2 * middle + 1, mean, spread)
        # The axes of each array are the nudge, the change in the middle, and the nodes.
        for field in scheme.pde.fields:
            for level, array in values[field].items():
                changed = np.array([array, array])
                changed[1, middle] = array[middle + 1]
                values[field][level] = np.array([changed, changed * (1 + _NUDGE)])
        parts = np.array([lattice_values(f, values, symbols, periodic=False) for f in formulas])
        inside = slice(middle - max(right, 0), middle - min(left, 0) + 1)
        rest, size = parts.sum(axis=0)[..., inside], np.abs(parts[..., inside]).max()
        defect, again = rest[:, 0, 0] if law.flux else (rest[:, 1] - rest[:, 0]).sum(axis=-1)
        if abs(defect) > _SIGNIFICANT * size and abs(again - defect) < 1e-3 * abs(defect):
            return True
    return False


def _random_data(
    scheme: Scheme, seed: int, nodes: int, mean: float, spread: float
) -> tuple[dict[str, dict[int, Array]], dict[str, float]]:
    """Values on levels 0 and 1, and of the symbols. A coefficient follows its formula."""
    chance, pde = np.random.default_rng(seed), scheme.pde
    symbols = {name: chance.uniform(0.5, 1) for name in scheme.symbols}
    symbols["dmax"] = max(symbols[step] for step in STEP_SYMBOLS if step != "dmax")
    # In turn about the origin, where a pulse lies, and to the right of it, where a root is real.
    x = 0.3 + symbols["dx"] * (np.arange(nodes) - (0 if seed % 2 else nodes // 2))
    values = {"x": {0: x, 1: x}, "t": {j: np.full(nodes, 0.4 + j * symbols["dt"]) for j in (0, 1)}}
    for field in pde.fields:
        values[field] = dict(enumerate(mean + spread * chance.uniform(-1, 1, (2, nodes))))
    for name, known in pde.coefficient_functions.items():
        if isinstance(pde.coefficients[name], str):
            at = [symbols | {key: value[j] for key, value in values.items()} for j in (0, 1)]
            levels = [evaluate(formula_of(name, pde), names) for names in at]
        else:
            levels = list(chance.uniform(0.5, 1, (1 + known.in_time, nodes if known.axes else 1)))
        values[name] = {0: levels[0], 1: levels[-1]}
    return values, symbols
