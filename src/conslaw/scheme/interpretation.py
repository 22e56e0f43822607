"""From the tree of a scheme's formula to its value in the calculus of `algebra.discrete`."""

import functools
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from conslaw import limits
from conslaw.algebra import elementary
from conslaw.algebra.discrete import operators, summation
from conslaw.algebra.discrete.operators import (
    DividedDifference,
    Formula,
    Function,
    MeanOfFunction,
    Steady,
)
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.space_operators import SpaceOperator
from conslaw.algebra.stencils import IN_SPACE
from conslaw.algebra.variables import Jet, KnownFunction
from conslaw.errors import InputError
from conslaw.pde.pde import Pde
from conslaw.scheme.inlining import derivative_of, free_of, function_parts, not_a_function
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.printing import write_text
from conslaw.syntax.tree import Node

_TWO_LEVELS = (
    "a scheme with central differences, functions or coefficients is on time levels 0 and 1. "
    "Apply mu_n and Dn only to formulas on level 0."
)


class _AtLevel(NamedTuple):
    formula: Formula
    #: 0 or 1 for a formula on that time level, and None for one that spans the step.
    level: int | None

    @property
    def is_steady(self) -> bool:
        return all(operators.is_steady(factor.atom) for factor in self.formula.variables)


class Equations(NamedTuple):
    formulas: tuple[Formula, ...]
    #: Whether time enters them only through mu_n, Dn and divided.
    are_stagewise: bool


@functools.lru_cache(maxsize=32)
def read_equations(scheme: Scheme) -> Equations:
    """The scheme's equations in the calculus of operators."""
    reader = Interpreter(scheme.pde, scheme.symbols)
    formulas = tuple(reader.across_step(scheme.without_definitions(A)) for A in scheme.equations)
    return Equations(formulas, reader.is_stagewise)


def equations_of(scheme: Scheme) -> tuple[Formula, ...]:
    return read_equations(scheme).formulas


class Interpreter:
    """Reads formulas whose definitions are inlined, and whose operators in space may remain."""

    def __init__(self, pde: Pde, symbols: Sequence[str]) -> None:
        self._pde, self._symbols = pde, symbols
        self._value = functools.cache(self._read)
        self._is_known = free_of(pde.fields)
        #: Whether time has entered only through mu_n, Dn and divided, in all that was read.
        self.is_stagewise = True

    def across_step(self, node: Node) -> Formula:
        """An equation, a characteristic, a flux or a source."""
        return self._spanning(self._value(node))

    def on_level(self, node: Node) -> Formula:
        """A density, or the operand of mu_n or Dn."""
        value = self._value(node)
        if value.level != 0 and not value.is_steady:
            raise InputError(_TWO_LEVELS)
        return value.formula

    def _read(self, node: Node) -> _AtLevel:
        if self._is_known(node) and (known := self._known(node)) is not None:
            return _AtLevel(known, 0)
        match node:
            case tree.Name(field):
                return _AtLevel(operators.mean_of(field), 0)
            case tree.Shift(operand, i, j):
                return self._shifted(self._value(operand), i, j)
            case tree.Apply("mu_n", operand):
                return _AtLevel(self.on_level(operand), None)
            case tree.Apply("Dn", operand):
                return _AtLevel(operators.rate(self.on_level(operand)), None)
            case tree.Apply("Dm", operand):
                # Unlike the stencil of Dm, this knows the identity that defines a central flux.
                formula, level = self._value(operand)
                return _AtLevel(summation.difference_of_flux(formula), level)
            case tree.Apply(name, operand) if stencil := IN_SPACE.get(name):
                formula, level = self._value(operand)
                return _AtLevel(operators.under(stencil, formula), level)
            case tree.Apply(SpaceOperator() as operator, operand):
                formula, level = self._value(operand)
                return _AtLevel(operators.difference(formula, operator), level)
            case tree.Apply(operator):
                raise InputError(
                    f"{operator} has no meaning here; use Dm, Dn, mu_m and mu_n. For a higher "
                    "order in time, set time.order in the config."
                )
            case tree.Negative(operand):
                formula, level = self._value(operand)
                return _AtLevel(-formula, level)
            case tree.Sum(terms):
                formulas, level = self._alike([self._value(term) for term in terms])
                return _AtLevel(Polynomial.sum(formulas), level)
            case tree.Product(factors):
                return functools.reduce(self._product, map(self._value, factors))
            case tree.Power(base, exponent) if (power := self._whole(exponent)) is not None:
                return self._power(self._value(base), power)
            case tree.Call("central_flux", arguments):
                derivative = derivative_of(node)
                left, right = map(self.across_step, arguments[:2])
                return _AtLevel(operators.central_flux(left, right, derivative), None)
            case tree.Call("divided", (operand,)):
                return self._divided_difference(operand)
        return self._function(node)

    def _divided_difference(self, node: Node) -> _AtLevel:
        name, argument, exponent = self._as_function(node)
        formula = self.on_level(argument)
        return _AtLevel(operators.function_of(DividedDifference, name, formula, exponent), None)

    def _function(self, node: Node) -> _AtLevel:
        name, argument, exponent = self._as_function(node)
        formula, level = value = self._value(argument)
        kind = Function if level is None or value.is_steady else MeanOfFunction
        return _AtLevel(operators.function_of(kind, name, formula, exponent), level)

    def _as_function(self, node: Node) -> tuple[str, Node, Formula | None]:
        """The name, the argument and any exponent of a function that is not polynomial."""
        name, argument, exponent = function_parts(node)
        if exponent is None:
            if name in elementary.FUNCTIONS:
                return name, argument, None
        elif self._whole(exponent) is not None:
            raise InputError(
                f"divided takes no whole power, such as {write_text(node)[:60]}; write it in mu_n. "
                "The divided difference of w^2 is 2*mu_n w."
            )
        elif not self._value(exponent).formula.variables:
            return name, argument, self._value(exponent).formula
        raise not_a_function(node)

    def _known(self, node: Node) -> Formula | None:
        """A formula without fields, unless it is a polynomial in functions of t."""
        value = self._pde.read_known(node, self._symbols)
        changing = [jet for jet in value.variables if _depends_on_t(jet)]
        is_compound = isinstance(node, tree.Sum | tree.Product | tree.Negative | tree.Power)
        if changing and is_compound and (len(value) > 1 or value.degree > 1):
            return None

        def known(jet: Jet) -> Formula:
            if not _depends_on_t(jet):
                return operators.variable(Steady(jet))
            if jet.space or jet.time:
                raise InputError(f"write {write_text(node)[:60]} as the PDE's equations have it.")
            return operators.mean_of(jet.quantity)

        return value.substitute_variables(known)

    def _whole(self, exponent: Node) -> int | None:
        power: Fraction | None = self._value(exponent).formula.as_fraction()
        if power is None or power.denominator != 1 or power < 0:
            return None
        if power > limits.POLYNOMIAL_POWER:
            raise InputError(f"a power is past the limit of {limits.POLYNOMIAL_POWER}; lower it.")
        return int(power)

    def _shifted(self, value: _AtLevel, nodes: int, steps: int) -> _AtLevel:
        level = value.level
        if steps and not value.is_steady:
            if level is None or level + steps not in (0, 1):
                raise InputError(_TWO_LEVELS)
            level += steps
        return _AtLevel(operators.shift(value.formula, nodes), level)

    def _product(self, left: _AtLevel, right: _AtLevel) -> _AtLevel:
        (a, b), level = self._alike([left, right])
        return _AtLevel(a * b if level is None else operators.level_product(a, b), level)

    def _power(self, base: _AtLevel, power: int) -> _AtLevel:
        if power < 2:
            return base if power else _AtLevel(Polynomial.constant(1), 0)
        return self._product(*(self._power(base, part) for part in operators.halves(power)))

    def _alike(self, values: Sequence[_AtLevel]) -> tuple[list[Formula], int | None]:
        """The formulas, and their common level; if they have none, all as spanning the step."""
        levels = {value.level for value in values if not value.is_steady} or {0}
        if len(levels) == 1:
            return [value.formula for value in values], levels.pop()
        return [self._spanning(value) for value in values], None

    def _spanning(self, value: _AtLevel) -> Formula:
        if value.level is None or value.is_steady:
            return value.formula
        self.is_stagewise = False
        half_step = Polynomial.symbol("dt") * (value.level - Fraction(1, 2))
        return value.formula + half_step * operators.rate(value.formula)


def _depends_on_t(jet: Jet) -> bool:
    return isinstance(jet.quantity, KnownFunction) and jet.quantity.in_time
