"""The calculus of derivatives. A variable is a `Jet`, with a count for each coordinate.

Derivatives follow the chain rule through functions of the fields. A known function is opaque:
its derivatives are new variables, except that Dx x = Dt t = 1, and that a derivative in a
coordinate that it lacks is zero.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from conslaw.algebra import elementary
from conslaw.algebra.elementary import ONE, functions_in, jets_in
from conslaw.algebra.elementary import write as write
from conslaw.algebra.elementary import write_variable as write_variable
from conslaw.algebra.polynomial import Polynomial, Term
from conslaw.algebra.space_operators import Derivative, Multiplier, SpaceOperator
from conslaw.algebra.variables import FieldFunction, Jet, KnownFunction, Multiplied
from conslaw.errors import InputError
from conslaw.syntax.functions import PRIMITIVES


def jet(quantity: str, space: int = 0, time: int = 0) -> Polynomial[Jet]:
    """A derivative as a polynomial: `jet("u", 2, 1)` is u_xxt."""
    return Polynomial.variable(Jet(quantity, space, time))


def is_field(variable: Jet) -> bool:
    """Whether this is a field or a derivative of one, and no known or elementary function."""
    return not isinstance(variable[0], KnownFunction | FieldFunction)


def is_known_in_space(variable: Jet) -> bool:
    """Whether this is a known function of space or a derivative of one, but no coordinate."""
    quantity = variable.quantity
    return isinstance(quantity, KnownFunction) and quantity.in_space and not quantity.is_coordinate


def field_jets(p: Polynomial[Jet]) -> set[Jet]:
    """The derivatives of fields on which `p` depends, inside its functions too."""
    return set(filter(is_field, jets_in(p)))


def holds_field(term: Term[Jet]) -> bool:
    """Whether a term depends on any field."""
    return bool(field_jets(Polynomial.monomial(term.variables)))


def D(p: Polynomial[Jet], letters: str) -> Polynomial[Jet]:
    """The total derivative with respect to each of these coordinates: `D(p, "xy")` is p_xy."""
    for coordinate in letters:
        p = _derivation(p, functools.partial(_raised, coordinate))
    return p


def Dx(p: Polynomial[Jet], times: int = 1) -> Polynomial[Jet]:
    """The total derivative in x.

    >>> from conslaw.algebra.variables import X
    >>> write(Dx(jet(X) * elementary.apply("sin", jet("u"))))
    'sin(u) + cos(u)*u_x*x'
    """
    return D(p, "x" * times)


def Dt(p: Polynomial[Jet], times: int = 1) -> Polynomial[Jet]:
    """The total derivative in time.

    >>> from conslaw.algebra.variables import X
    >>> write(Dt(jet(X) * jet("u", 1) ** 2))
    '2*u_x*u_xt*x'
    """
    return D(p, "t" * times)


def applied(operator: SpaceOperator, p: Polynomial[Jet]) -> Polynomial[Jet]:
    """`p` under a derivative or a multiplier."""
    if isinstance(operator, Derivative):
        return D(p, operator.axis * operator.count)
    assert isinstance(operator, Multiplier)
    return elementary.multiplied([operator], p)


def adjoint(operators: Sequence[Multiplier], p: Polynomial[Jet]) -> Polynomial[Jet]:
    """The q with ∫ p·K(f) = ∫ q·f for all f, where K is these multipliers together."""
    return elementary.multiplied(operators, p) * math.prod(each.adjoint_sign for each in operators)


def explicit_Dt(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """The derivative in time through the known functions alone, with the fields held fixed."""
    return _derivation(p, lambda v: Polynomial() if is_field(v) else _raised("t", v))


def partial(p: Polynomial[Jet], variable: Jet) -> Polynomial[Jet]:
    """The partial derivative with respect to one variable, by the chain rule.

    >>> write(partial(elementary.apply("exp", jet("u") * jet("u", 1)), Jet("u", 1)))
    'exp(u*u_x)*u'
    """
    result = p.derivative(variable)
    for function in functions_in(p):
        if inner := partial(function.argument, variable):
            result += p.derivative(Jet(function)) * (elementary.derivative_of(function) * inner)
    return result


def euler(p: Polynomial[Jet], field: str) -> Polynomial[Jet]:
    """The Euler operator. It is zero for every field just when `p` is a divergence.

    With multipliers, it is zero just when the integral of `p` does not depend on the fields.

    >>> write(euler(jet("u", 1) ** 2 / 2 - elementary.apply("cos", jet("u")), "u"))
    'sin(u) - u_xx'
    """
    return variation(p, lambda variable: variable.quantity == field)


def variation(
    p: Polynomial[Jet],
    is_varied: Callable[[Jet], bool],
    weight: Polynomial[Jet] | None = None,
    in_time: bool = True,
) -> Polynomial[Jet]:
    """What multiplies the change of the varied jets' quantity in that of ∫ weight·p, by parts.

    The weight is held fixed. Unless `in_time`, no time derivative is integrated by parts.
    """

    def slope(variable: Jet) -> Polynomial[Jet]:
        return partial(p, variable) if weight is None else weight * partial(p, variable)

    variables = list(filter(is_varied, jets_in(p)))
    result: Polynomial[Jet] = Polynomial()
    # Horner's rule in -Dx.
    for order in range(max((v.x for v in variables), default=0), -1, -1):
        parts = [-Dx(result)]
        for variable in variables:
            if variable.x == order:
                others = variable.letters.strip("x" if in_time else "xt")
                part = D(slope(variable), others)
                parts.append(-part if len(others) % 2 else part)
        result = Polynomial.sum(parts)
    for inner in elementary.multiplied_in(p):
        if any(map(is_varied, jets_in(inner.argument))):
            moved = adjoint(inner.operators, slope(Jet(inner)))
            result += variation(inner.argument, is_varied, moved, in_time)
    return result


def substitute(p: Polynomial[Jet], value_of: Callable[[Jet], Polynomial[Jet]]) -> Polynomial[Jet]:
    """`p` with `value_of` each derivative of a field or known function, inside functions too."""

    def replaced(variable: Jet) -> Polynomial[Jet]:
        function = variable.quantity
        if isinstance(function, FieldFunction):
            return elementary.reapplied(function, substitute(function.argument, value_of))
        return value_of(variable)

    return p.substitute_variables(replaced)


def by_chain_rule(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """`p` with each derivative of a power of known functions worked out: (1/a)_x is -a_x/a²."""

    def worked_out(variable: Jet) -> Polynomial[Jet]:
        quantity, letters = variable.quantity, variable.letters
        if not (letters and isinstance(quantity, KnownFunction) and quantity.power):
            return Polynomial.variable(variable)
        slope = elementary.derivative_of(quantity.power) * D(quantity.power.argument, letters[0])
        return by_chain_rule(D(slope, letters[1:]))

    return p.substitute_variables(worked_out) if elementary.known_powers_in(p) else p


def at_level(p: Polynomial[Jet], level: int) -> Polynomial[Jet] | None:
    """`p` where every field has this constant value, or None if it is singular there."""

    def value_of(variable: Jet) -> Polynomial[Jet]:
        if not is_field(variable):
            return Polynomial.variable(variable)
        return Polynomial.constant(0 if variable.space or variable.time else level)

    try:
        value = substitute(p, value_of)
    except InputError:
        return None
    is_singular = any(isinstance(s, FieldFunction) and not s.argument for s in value.symbols)
    return None if is_singular else value


def is_continuous(p: Polynomial[Jet]) -> bool:
    """Whether each term with a factor sign(w) vanishes with w, so that Dx p has no spike there."""
    for function in functions_in(p):
        if function.function != "abs" and not is_continuous(function.argument):
            return False
        if function.function == "abs":
            # |w|/w is a sign too.
            quotient = {Jet(function), *elementary.power(function.argument, -1).variables}
            if any(quotient <= set(term.variables) for term in p):
                return False
        if function.function != "sign":
            continue
        w = function.argument
        vanishing = {Jet(f) for f in functions_in(p) if _vanishes_with(f, w)}
        if len(w) == 1 and w.degree == 1:
            vanishing |= w.variables
        for variables, _, _ in p:
            if variables.count(Jet(function)) % 2 and vanishing.isdisjoint(variables):
                return False
    return True


def evaluate(
    p: Polynomial[Jet],
    value_of: Callable[[Jet], Any],
    symbols: Mapping[str, float],
    multiply: Callable[[Multiplier, Any], Any] | None = None,
) -> Any:
    """The numerical value, at a point or on arrays. Outside a function's domain it is not finite.

    `value_of` is asked once for each derivative of a field or of a known function. `multiply`
    applies a multiplier to values; without it, whatever is under one is NaN.

    >>> p = Polynomial.symbol("g") * elementary.power(jet("h"), -1)
    >>> evaluate(p, lambda variable: np.array([1.0, 4.0]), {"g": 2.0}).tolist()
    [2.0, 0.5]
    """
    values: dict[Jet, Any] = {}

    def of_function(function: FieldFunction) -> Any:
        argument = of_polynomial(function.argument)
        if isinstance(function, Multiplied):
            for operator in function.operators:
                argument = multiply(operator, argument) if multiply else argument * np.nan
            return argument
        if function.exponent is not None:
            return np.float_power(argument, of_polynomial(function.exponent))
        # The table's logarithm of a negative number is complex, where this one has no value.
        name = function.function
        return np.log(argument) if name == "log" else PRIMITIVES[name].apply(argument)

    def of_symbol(name: str) -> Any:
        if name not in symbols and isinstance(name, FieldFunction):
            return of_function(name)
        return np.float64(symbols[name])

    def of_variable(variable: Jet) -> Any:
        if variable not in values:
            if isinstance(function := variable[0], FieldFunction):
                values[variable] = of_function(function)
            else:
                values[variable] = value_of(variable)
        return values[variable]

    def of_polynomial(q: Polynomial[Jet]) -> Any:
        total: Any = np.float64(0)
        for variables, constants, coefficient in q:
            term = int(coefficient.numerator) / int(coefficient.denominator)
            for name, exponent in constants:
                term = term * of_symbol(name) ** exponent
            for variable in variables:
                term = term * of_variable(variable)
            total = total + term
        return total

    with np.errstate(all="ignore"):
        return of_polynomial(p)


def write_typed(p: Polynomial[Jet]) -> str:
    """As `write`, with `^` for a power."""
    return write(p).replace("**", "^")


def _raised(coordinate: str, variable: Jet) -> Jet | Polynomial[Jet]:
    quantity = variable.quantity
    if isinstance(quantity, KnownFunction):
        if quantity == coordinate:
            return ONE
        if not (quantity.in_time if coordinate == "t" else coordinate in quantity.axes):
            return Polynomial()
    return variable.raised(coordinate)


def _derivation(
    p: Polynomial[Jet], derivative_of: Callable[[Jet], Jet | Polynomial[Jet]]
) -> Polynomial[Jet]:
    """The product and chain rules, given the derivative of each field and known function."""
    raised: dict[Jet, Jet] = {}
    parts = []
    for variable in p.variables:
        function = variable[0]
        derivative: Jet | Polynomial[Jet]
        if isinstance(function, Multiplied):
            inner = _derivation(function.argument, derivative_of)
            derivative = elementary.multiplied(function.operators, inner)
        elif isinstance(function, FieldFunction):
            inner = _derivation(function.argument, derivative_of)
            derivative = elementary.derivative_of(function) * inner
        else:
            derivative = derivative_of(variable)
        if isinstance(derivative, Jet):
            raised[variable] = derivative
        elif derivative:
            parts.append(p.derivative(variable) * derivative)
    # Most derivatives are single variables, and replacing one is far quicker than multiplying.
    terms = []
    for variables, symbols, value in p:
        for k, variable in enumerate(variables):
            if variable in raised:
                replaced = sorted((*variables[:k], raised[variable], *variables[k + 1 :]))
                terms.append((tuple(replaced), symbols, value))
    for part in parts:
        terms.extend(part)
    return Polynomial(terms)


def _vanishes_with(function: FieldFunction, w: Polynomial[Jet]) -> bool:
    if function.exponent is None:
        is_odd = PRIMITIVES[function.function].parity == -1 and function.function != "sign"
        return (is_odd or function.function == "abs") and function.argument == w
    value = function.exponent.as_fraction()
    return function.argument in (w, elementary.apply("abs", w)) and (value is None or value > 0)
