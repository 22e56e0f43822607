"""Whether a formula in derivatives vanishes: a proof that it does, or a point where it does not.

No algorithm decides this for every formula in elementary functions. So the two answers have
separate evidence. The identities of `algebra.identities` prove that a formula is 0, and a value in
ball arithmetic, which bounds its own rounding, proves that it is not. There may be neither.
"""

import functools
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx

from conslaw.algebra import elementary, identities
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.rules import Rules
from conslaw.algebra.polynomial import Polynomial, Vector
from conslaw.algebra.variables import COORDINATES, FieldFunction, Jet, KnownFunction, Multiplied
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.pde.pde import Pde
from conslaw.scheme.scheme import STEP_SYMBOLS, Scheme
from conslaw.syntax import tree
from conslaw.syntax.derivatives import derivative
from conslaw.syntax.evaluation import evaluate
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node, substitute

SINGULAR_AT_ZERO = ("power", "log", "abs", "sign")
_BITS = 400
#: Where samples are drawn. Most functions are real in one of the first two; the last has signs.
_RANGES = ((0.2, 0.95), (1.1, 3.0), (-3.0, 3.0))
_SAMPLES = 12
#: The error allowed to a function such as erf or where, which is evaluated in doubles.
_DOUBLE_ERROR = 1e-9
#: The most factors under a multiplier whose plane waves are multiplied out.
_MOST_MULTIPLIED = 6


class ZeroTest:
    """For formulas in the names of one scheme, and for all values of its constants.

    >>> from conslaw.scheme.catalogue import parse_scheme
    >>> scheme = parse_scheme("{pde: {equations: u_t + u_x}, equations: [Dn u + Dm u]}")
    >>> test, read = zero_test(scheme), lambda text: scheme.pde.reader().value(parse(text))
    >>> test.is_zero(read("Dx sin(x) - cos(x)")), test.is_nonzero(read("Dx sin(x) - cos(u)"))
    (True, True)
    >>> rare = read("log(u*u_x) - log(u) - log(u_x)")
    >>> test.is_zero(rare), test.is_nonzero(rare)
    (False, False)
    """

    def __init__(self, scheme: Scheme) -> None:
        self._scheme, self._pde = scheme, scheme.pde
        self._known_value = functools.cache(self._written_known)
        self.is_nowhere_zero = functools.cache(self._is_nowhere_zero)

    @functools.cached_property
    def _rules(self) -> Rules:
        return Rules([*self._pde.constraints, *self._pde.equations])

    @property
    def knows_the_solutions(self) -> bool:
        """Whether a formula from `on_solutions` that is not 0 is not 0 on some solution."""
        return self._rules.are_complete(self._pde.fields)

    def on_solutions(self, p: Polynomial[Jet]) -> Polynomial[Jet]:
        """`p` reduced on the PDE's solutions, and 0 if it is proved to vanish there."""
        if self.is_zero(p) or self.is_zero(p := self._rules.reduced(p)):
            return Polynomial()
        return p

    def is_zero(self, p: Polynomial[Jet]) -> bool:
        """Whether `p` is proved to be 0."""
        return identities.is_zero(p) or identities.is_zero(self.written_out(p))

    def is_nonzero(self, p: Polynomial[Jet], dx_is_largest: bool = False) -> bool:
        """Whether `p` is proved not to be 0 for some values of its variables."""
        return self.are_independent([(p,)], dx_is_largest)

    def are_independent(self, vectors: Sequence[Vector[Jet]], dx_is_largest: bool = False) -> bool:
        """Whether it is proved that no combination vanishes whose weights hold only constants."""
        components = [list(map(self.written_out, parts)) for parts in zip(*vectors, strict=True)]
        with ctx.workprec(_BITS):
            for samples in self._samples(dx_is_largest):
                rows = [[*map(sample.value, parts)] for sample in samples for parts in components]
                if rows := [row for row in rows if all(value.is_finite() for value in row)]:
                    matrix = arb_mat(rows)
                    if (matrix.transpose() * matrix).det() > 0:
                        return True
        return False

    def written_out(self, p: Polynomial[Jet]) -> Polynomial[Jet]:
        """With known functions in the primitives, and the coordinates as if they were fields."""

        def value_of(variable: Jet) -> Polynomial[Jet]:
            is_known = isinstance(variable.quantity, KnownFunction)
            return self._known_value(variable) if is_known else Polynomial.variable(variable)

        return jets.substitute(p, value_of)

    def _is_nowhere_zero(self, p: Polynomial[Jet]) -> bool:
        """Whether `p` vanishes on no open set of solutions, or else the PDE is singular there."""
        is_number = len(p) == 1 and not p.variables and p.symbols <= {*self._scheme.symbols}
        if is_number or p in self._singular_arguments:
            return True
        is_differentiated = any(variable.letters for variable in jets.field_jets(p))
        if is_differentiated and not self.knows_the_solutions:
            return False
        p = self.written_out(self._rules.reduced(p))
        with ctx.workprec(_BITS):
            values = [sample.value(p) for samples in self._samples(False) for sample in samples]
        finite = [value for value in values if value.is_finite()]
        return bool(finite) and not any(value.contains(0) for value in finite)

    @functools.cached_property
    def _singular_arguments(self) -> set[Polynomial[Jet]]:
        """The arguments of the functions in the PDE and in its densities."""
        pending = [*self._pde.equations, *(law.density for law in self._pde.laws.values())]
        found = set()
        while pending:
            for function in elementary.functions_in(pending.pop()):
                pending.append(function.argument)
                if function.function in SINGULAR_AT_ZERO:
                    found.add(function.argument)
        return found

    def _written_known(self, variable: Jet) -> Polynomial[Jet]:
        """A coefficient that is given as data counts as a field, since it could be anything."""
        functions = {**COORDINATES, **self._pde.coefficient_functions}
        functions = {name: f for name, f in functions.items() if name not in self._scheme.symbols}

        def simplified(jet: Jet) -> Polynomial[Jet]:
            known = jets.D(jets.jet(functions[jet.quantity]), jet.letters)
            return known.map_variables(lambda v: v.of(str.__str__(v.quantity)))

        reader = replace(self._pde.reader(self._scheme.symbols), fields=functions)
        with suppress(InputError):
            value = reader.value(formula_of(variable.quantity, self._pde))
            return jets.substitute(jets.D(value, variable.letters), simplified)
        return Polynomial.variable(variable)

    def _samples(self, dx_is_largest: bool) -> Iterator[list["_Sample"]]:
        """Groups of points. Those of a group share the values of the PDE's constants."""
        chance = random.Random(0)
        for low, high in _RANGES:
            constants = {name: chance.uniform(max(low, 0.2), high) for name in self._pde.constants}
            samples, draw = [], functools.partial(chance.uniform, low, high)
            for _ in range(_SAMPLES):
                steps = {name: chance.uniform(0.3, 1) for name in STEP_SYMBOLS if name != "dmax"}
                steps["dt"] *= steps["dx"] if dx_is_largest else 1
                values = constants | steps | {"dmax": max(steps.values())}
                samples.append(_Sample(self._scheme, values, draw))
            yield samples


@functools.lru_cache(maxsize=32)
def zero_test(scheme: Scheme) -> ZeroTest:
    return ZeroTest(scheme)


def formula_of(name: str, pde: Pde) -> Node:
    """The formula of a known function or a symbol, with those of its coefficients put in."""
    formula = parse(name)
    texts = {used: pde.coefficients.get(used) for used in tree.names(formula)}
    inner = {used: formula_of(text, pde) for used, text in texts.items() if isinstance(text, str)}
    return substitute(formula, inner)


class _Sample:
    """Random values for all the variables, drawn as they are needed."""

    def __init__(self, scheme: Scheme, given: dict[str, float], draw: Callable[[], float]) -> None:
        self._scheme = scheme
        self._drawn = functools.cache(lambda name: given[name] if name in given else draw())
        self._factor = functools.cache(self._value_of)
        self._waves = functools.cache(self._draw_waves)

    def value(self, p: Polynomial[Jet]) -> arb:
        """A ball that holds the value of a formula that is written out. It is NaN if not real."""
        total = arb(0)
        for variables, symbols, coefficient in sorted(p):
            term = arb(coefficient)
            for name, power in symbols:
                term *= self._factor(Jet(name)) ** power
            for variable in variables:
                term *= self._factor(variable)
            total += term
        return total

    def _value_of(self, variable: Jet) -> arb:
        name, pde = variable.quantity, self._scheme.pde
        if isinstance(name, Multiplied) or (pde.is_nonlocal and name in pde.fields):
            return _ball(self._modes(variable)[1].sum().real)
        if isinstance(name, FieldFunction):
            argument = self.value(name.argument)
            if name.exponent is not None:
                return argument ** self.value(name.exponent)
            if name.function == "abs":
                return abs(argument)
            return getattr(argument, name.function.replace("sign", "sgn"))()
        if name == "pi":
            return arb.pi()
        if name.isidentifier() and not isinstance(name, KnownFunction):
            return arb(self._drawn(jets.write_variable(variable)))
        return self._in_doubles(variable)

    def _in_doubles(self, variable: Jet) -> arb:
        formula = formula_of(variable.quantity, self._scheme.pde)
        names = tree.names(formula)
        if variable.letters and not names.isdisjoint(self._scheme.pde.coefficients):
            return arb("nan")
        values = {name: self._drawn(name) for name in names & {*COORDINATES, *self._scheme.symbols}}
        values |= {name: self._drawn(name) for name in names & self._scheme.pde.coefficients.keys()}
        with suppress(InputError):
            for letter in variable.letters:
                formula = derivative(formula, letter)
            return _ball(evaluate(formula, values))
        return arb("nan")

    def _modes(self, variable: Jet) -> tuple[Array, Any]:
        """A multiplier needs whole functions, so the fields are sums of a few plane waves.

        Returns their wave vectors, by x, y, z and t, and their amplitudes at the sample's place.
        """
        name = variable.quantity
        if name in self._scheme.pde.fields:
            k, amplitudes = self._waves(name)
            counts = [variable.along(coordinate) for coordinate in COORDINATES]
            return k, amplitudes * np.prod((1j * k) ** counts, axis=1)
        k, amplitudes = np.zeros((1, len(COORDINATES))), np.ones(1)
        if not isinstance(name, Multiplied) or name.argument.degree > _MOST_MULTIPLIED:
            return k, amplitudes * np.nan
        ((factors, _, _),) = name.argument
        for more, weights in map(self._modes, factors):
            k = (k[:, None] + more).reshape(-1, k.shape[1])
            amplitudes = np.outer(amplitudes, weights).ravel()
        pde = self._scheme.pde
        constants = {constant: self._drawn(constant) for constant in pde.constants}
        by_axis = dict(zip(pde.axes, k.T, strict=False))
        for operator in name.operators:
            amplitudes = amplitudes * operator.symbol(by_axis, constants)
        return k, amplitudes

    def _draw_waves(self, field: str) -> tuple[Array, Any]:
        """A mean, and two real waves. Their wave vectors are whole, so that sums cancel exactly."""
        numbers = np.array([self._drawn(f"{field} {n}") for n in range(12)]).reshape(2, -1)
        k = np.floor(1000 * numbers[:, :4]) % 3 + 1
        halves = numbers[:, 4] / 10 * np.exp(10j * numbers[:, 5])
        amplitudes = [self._drawn(field), *halves, *halves.conj()]
        return np.vstack([0 * k[:1], k, -k]), np.array(amplitudes)


def _ball(double: Any) -> arb:
    value = complex(double)
    if value.imag or not np.isfinite(value):
        return arb("nan")
    return arb(value.real, _DOUBLE_ERROR * (1 + abs(value)))
