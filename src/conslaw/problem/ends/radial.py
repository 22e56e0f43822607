"""How the solutions of a radial equation behave at its axis, where it is singular.

A smooth solution is even or odd in r, and begins with some power of it: r⁰ for a temperature, r¹
for a radial velocity, r^m for a vortex of winding number m. These are the lowest powers for which
the singular terms, such as u_r/r - m²u/r², cancel.
"""

import itertools
from dataclasses import replace
from math import perm
from typing import Any

import numpy as np

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet, KnownFunction
from conslaw.arrays import Array
from conslaw.grid.boundaries import Parities, SymmetryAxis, zero
from conslaw.pde.structure import rates_in
from conslaw.problem.ends.mirrors import mirror_attributes, symmetries
from conslaw.problem.model import Model, constraint_rates

#: The distances from the axis, in grid spacings, at which a limit is judged.
_DISTANCES = np.array([2.0**-6, 2.0**-12])
#: A quotient has a limit if it changes by less than this share of its size between those.
_SETTLED = 0.02
#: The time, and the other coordinates, at which the equation is evaluated.
_ANYWHERE = 0.3
#: What may be added to the lowest power that a field's parity allows.
_FURTHER_POWERS = (0, 2, 4, 6)


def is_singular(model: Model, x: float, dx: float) -> bool:
    """Whether a coefficient has a pole at x, or an equation loses its time derivatives there."""
    near = _Neighbourhood(model, x, dx)
    poles = [near.power_of(jets.jet(name)) < 0 for name in near.known]
    return any(poles) or any(map(near.weight_power, model.pde.equations))


def axis_at(model: Model, x: float, dx: float) -> SymmetryAxis | None:
    """The axis at a singular point of the equation; None if no solution is smooth there.

    >>> from conslaw.pde.loading import load_pde
    >>> model = Model(load_pde({"equations": "u_t = u_xx + u_x/x - u/x^2"}), {}, {}, {})
    >>> axis_at(model, 0.0, 0.1).describe()
    'the axis, with u odd'
    """
    near, pde = _Neighbourhood(model, x, dx), model.pde
    odd = [name for name in near.known if near.is_odd(name)]
    regular = [near.lowest_powers(each) for each in symmetries(pde, model.symbol_values, odd=odd)]
    powers = min(filter(None, regular), key=lambda each: sum(each.values()), default=None)
    if powers is None:
        return None
    attributes = mirror_attributes(pde, {name: (-1) ** m for name, m in powers.items()})
    vanishing = [name for name in pde.fields if powers[name]]
    attributes["conditions"] = {(u, int(u not in vanishing)): zero for u in pde.written_fields}
    weights = tuple(map(near.weight_power, pde.equations))
    return SymmetryAxis(**attributes, vanishing=tuple(vanishing), weight_powers=weights)


def crossed_axis(model: Model, dx: float) -> SymmetryAxis | None:
    """The axis at 0, if the equation has an odd weight, whose integrals across it would vanish."""
    axis = axis_at(model, 0.0, dx) if is_singular(model, 0.0, dx) else None
    return axis if axis and axis.has_odd_weight else None


class _Neighbourhood:
    """The equation at the `_DISTANCES` from one point, which run along the last axis of values."""

    def __init__(self, model: Model, x: float, dx: float) -> None:
        self._model, self._x, self._dx = model, x, dx
        self._places: dict[str, Any] = {"x": x + dx * _DISTANCES, "y": _ANYWHERE, "z": _ANYWHERE}
        held = set().union(*map(elementary.jets_in, model.pde.equations))
        self.known = sorted({v.quantity for v in held if isinstance(v.quantity, KnownFunction)})

    def power_of(self, p: Polynomial[Jet]) -> int:
        """The power of the distance with which a formula begins, where every field is constant."""
        far, near = np.abs(self._evaluate(p, lambda _: 0.7))
        with np.errstate(all="ignore"):
            power = np.log(far / near) / np.log(_DISTANCES[0] / _DISTANCES[1])
        return round(power) if np.isfinite(power) else 0

    def is_odd(self, known: str) -> bool:
        """Whether a known function changes its sign at the point. Any other counts as even."""
        beyond = self._places | {"x": 2 * self._x - self._places["x"]}
        function = replace(self._model.known_function(known), lenient=True)
        return bool((function(self._places, _ANYWHERE) * function(beyond, _ANYWHERE) < 0).all())

    def weight_power(self, equation: Polynomial[Jet]) -> int:
        """The k of the factor r^k on the time derivatives, or on those of highest order in x."""
        rates = rates_in(equation)
        highest = [rate for rate in rates if rate.x == max(other.x for other in rates)]
        return min((self.power_of(jets.partial(equation, rate)) for rate in highest), default=0)

    def lowest_powers(self, parities: Parities) -> dict[str, int] | None:
        """The lowest power of r in each field for which no time derivative has a pole."""
        pde = self._model.pde
        further = np.array(list(itertools.product(_FURTHER_POWERS, repeat=len(pde.fields))))
        choices = further + [parities[name] < 0 for name in pde.fields]
        powers = dict(zip(pde.fields, choices.T[..., None], strict=True))
        random, series = np.random.default_rng(0), dict[Jet, Array]()

        def value_of(variable: Jet) -> Array:
            """A derivative of r^m·(a + b r² + c r⁴), with r in grid spacings."""
            own = series.setdefault(variable._replace(x=0), random.uniform(0.2, 0.4, 3))
            total = 0.0
            for degree, factor in zip((0, 2, 4), own, strict=True):
                m = powers[variable.quantity] + degree
                falling = np.vectorize(perm)(m, variable.x)
                total = total + factor * falling * _DISTANCES ** (m - variable.x)
            return np.asarray(total / self._dx**variable.x)

        is_regular = np.ones(len(choices), dtype=bool)
        for equation in set(pde.equations) - set(constraint_rates(pde)):
            rates = [v for v in jets.field_jets(equation) if v.time and not v.x]
            if not rates:
                continue
            weight = _DISTANCES ** self.weight_power(equation)
            scale = weight * sum(map(value_of, rates))
            far, near = (self._evaluate(equation, value_of) / scale).T
            is_regular &= np.abs(near) <= (1 + _SETTLED) * np.abs(far)
        if not is_regular.any():
            return None
        lowest = min(choices[is_regular].tolist(), key=sum)
        return dict(zip(pde.fields, lowest, strict=True))

    def _evaluate(self, p: Polynomial[Jet], value_of: Any) -> Array:
        return self._model.evaluate(p, self._places, _ANYWHERE, value_of)
