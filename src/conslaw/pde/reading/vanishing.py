"""Whether a factor stays away from 0, so that an equation may be divided by it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import COORDINATES, Jet, KnownFunction
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.syntax import tree
from conslaw.syntax.evaluation import constant_values, evaluate, number
from conslaw.syntax.parser import parse

#: The values of a known function, wherever and whenever a run needs them.
Sampler = Callable[[KnownFunction], Array]

#: A factor counts as vanishing if it falls below this share of its largest value.
_NEGLIGIBLE = 1e-7
#: What each field and each of its derivatives is tried at, in several orders.
_FIELD_VALUES = np.linspace(-4, 4, 33)
#: How many places along x those are tried at.
_PLACES_WITH_FIELDS = 256


@dataclass(frozen=True)
class NonzeroTest:
    """Tries a factor at the samples of its known functions, and at any values of its fields."""

    constants: Mapping[str, str]
    sample: Sampler

    def __call__(self, factor: Polynomial[Jet]) -> bool:
        generator = np.random.default_rng(0)

        def value_of(variable: Jet) -> Any:
            if not isinstance(variable.quantity, KnownFunction):
                return np.append(0, generator.permutation(_FIELD_VALUES))
            values = np.atleast_1d(np.nan if variable.letters else self.sample(variable.quantity))
            stride = 1 + values.shape[-1] // _PLACES_WITH_FIELDS if jets.field_jets(factor) else 1
            return values[..., ::stride, None]

        try:
            symbols = constant_values(self.constants)
            symbols |= {name: number(name, symbols) for name in elementary.symbols_in(factor)}
            values = jets.evaluate(factor, value_of, symbols)
        except InputError:
            return False
        least = 0 if jets.field_jets(factor) else _NEGLIGIBLE * np.abs(values).max()
        return bool(np.all(values > least) or np.all(values < -least))


def sampler_without_grid(
    constants: Mapping[str, str], coefficients: Mapping[str, Any], reach: float
) -> Sampler:
    """Samples within `reach` of the origin, in space and time. Data count as positive."""

    def sample(formula: str) -> Array:
        if formula in COORDINATES and formula not in coefficients:
            line = np.linspace(-reach, reach, 201)
            return np.roll(line, 40 * list(COORDINATES).index(formula))
        definition = coefficients.get(formula, formula)
        if not isinstance(definition, str):
            return np.ones(1)
        root, values = parse(definition), constant_values(constants)
        names = (tree.names(root) & {*COORDINATES, *coefficients}) - values.keys()
        with np.errstate(all="ignore"):
            return np.asarray(evaluate(root, values | {name: sample(name) for name in names})).real

    return sample
