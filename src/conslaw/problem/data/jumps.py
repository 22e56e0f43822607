"""Fields that are periodic up to a constant, as a kink or a potential is."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.algebra.weights import difference_weights
from conslaw.arrays import Array
from conslaw.grid.axes import Grid
from conslaw.pde.pde import Pde
from conslaw.problem.model import Model

#: How many nodes at each end are used to judge how the ends meet.
_END_NODES = 6
#: A discontinuity below this fraction of the data's height goes without remark.
_NEGLIGIBLE = 2e-3
#: How far data may be from gaining a whole number of periods of a sine, in half periods.
_NEAR_PERIOD = 0.1


def is_discontinuous(values: Array, height: float, jump: float = 0.0) -> bool:
    """Whether the step from the last node to the first is larger and rougher than those beside it.

    `values` are those of a field on a periodic line, which is meant to gain `jump` over the period.
    A step that is small beside `height` does not count.

    >>> kink = np.tanh(np.linspace(-10, 10, 50))
    >>> is_discontinuous(kink, height=1), is_discontinuous(kink, height=1, jump=2)
    (True, False)
    """
    before, after = values[-_END_NODES:], values[:_END_NODES] + jump
    steps = np.diff([*before[-2:], *after[:2]])
    roughness = np.abs(np.diff([before, after], 3)).max(initial=0)
    is_rough = abs(np.diff(steps, 2)[0]) > max(_NEGLIGIBLE * height, 3 * roughness)
    return bool(is_rough and abs(steps[1]) > 1.5 * np.abs(steps[::2]).max())


def detect_jumps(model: Model, fields: Mapping[str, Array]) -> dict[str, float]:
    """What the fields gain over a period, for those that do and leave the PDE unchanged by it."""
    height = max((np.abs(values).max() for values in fields.values()), default=0.0)
    candidates = {}
    for name, values in fields.items():
        if is_discontinuous(values, height) and (gain := _gain(values)):
            candidates[name] = [*_whole_periods(model, name, gain), gain, 0.0]
    for choice in itertools.product(*candidates.values()):
        jumps = {name: jump for name, jump in zip(candidates, choice, strict=True) if jump}
        if jumps and is_invariant(model, model.pde.equations, jumps):
            return jumps
    return {}


def is_invariant(
    model: Model, polynomials: Iterable[Polynomial[Jet]], shifts: Mapping[str, float]
) -> bool:
    """Whether these stay the same when constants are added to the fields, at random values."""
    generator = np.random.default_rng(0)
    values: dict[Jet, Array] = defaultdict(lambda: generator.uniform(0.5, 1.5, 8))
    # The test does not depend on units if the shift of a polynomial's field is at least of order 1.
    repeats = np.ceil(1 / max(map(abs, shifts.values())))

    def shifted(variable: Jet) -> Array:
        is_plain = variable == Jet(variable[0])
        return values[variable] + (repeats * shifts.get(variable[0], 0.0) if is_plain else 0.0)

    for p in polynomials:
        affected = Polynomial(term for term in p if _holds_any(Polynomial([term]), shifts))
        with np.errstate(all="ignore"):
            before = jets.evaluate(affected, values.__getitem__, model.symbol_values)
            after = jets.evaluate(affected, shifted, model.symbol_values)
            if not np.all(np.abs(after - before) <= 1e-11 * np.abs(before).max()):
                return False
    return True


def laws_broken_by_jumps(model: Model, pde: Pde, grid: Grid) -> list[str]:
    """Those of `pde` whose flux differs at the two ends of the period, so their totals change."""
    if not (jumps := model.jumps_on(grid)):
        return []
    model = replace(model, symbol_values=pde.symbol_values(model.constants))
    return [name for name, law in pde.laws.items() if not is_invariant(model, [law.flux], jumps)]


def is_linear(pde: Pde) -> bool:
    """Whether no term holds a product or a function of the fields."""
    slopes = (jets.partial(p, variable) for p in pde.equations for variable in jets.field_jets(p))
    return not any(map(jets.field_jets, slopes))


def _holds_any(p: Polynomial[Jet], fields: Iterable[str]) -> bool:
    return not jets.field_jets(p).isdisjoint(map(Jet, fields))


def _gain(values: Array) -> float:
    """The constant that joins the two ends smoothly, or 0 if their slopes differ."""
    reach = min(_END_NODES, values.size // 2)
    before, after = values[-reach:], values[:reach]
    weights = difference_weights(np.arange(2 * reach), 2 * reach - 1)
    gain = -(weights @ np.concatenate([before, after])) / weights[reach:].sum()
    bend = np.abs(np.diff(np.concatenate([before, after + gain]), 2))
    beside = np.delete(bend, [reach - 2, reach - 1]).max(initial=0)
    return float(gain) if bend.max(initial=0) <= 3 * beside + 1e-4 * abs(gain) else 0.0


def _whole_periods(model: Model, field: str, gain: float) -> list[float]:
    """Multiples, near `gain`, of the half period of each sine or cosine of the field."""
    multiples = set()
    for equation in model.pde.equations:
        for function in elementary.functions_in(equation):
            slope = jets.partial(function.argument, Jet(field))
            if function.function in ("sin", "cos") and slope and not slope.variables:
                half_period = np.pi / model.constant(slope)
                count = np.rint(gain / half_period)
                if count and abs(gain / half_period - count) < _NEAR_PERIOD:
                    multiples.add(float(count * half_period))
    return sorted(multiples, key=lambda multiple: abs(multiple - gain))
