"""From the tree of a formula to a polynomial in the derivatives of real fields.

A complex formula is a polynomial in the symbol I as well, until `real_and_imaginary` splits it.
"""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod

from conslaw import limits
from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.integration import factors_of
from conslaw.algebra.elementary import ONE
from conslaw.algebra.identities import merge_powers
from conslaw.algebra.polynomial import Polynomial, bounded_power
from conslaw.algebra.space_operators import Multiplier
from conslaw.algebra.variables import COORDINATES, FieldFunction, Jet, KnownFunction, T
from conslaw.errors import ConslawWarning, InputError, located, unknown
from conslaw.pde.operators import Operator
from conslaw.pde.reading.terms import (
    in_axes,
    nonlocal_error,
    other_coordinate_error,
    split_derivative,
)
from conslaw.syntax import tree
from conslaw.syntax.evaluation import IMAGINARY_UNITS, PI_SPELLINGS, check_names
from conslaw.syntax.functions import FUNCTIONS, own_name
from conslaw.syntax.parser import parse
from conslaw.syntax.printing import write_text
from conslaw.syntax.tree import Node
from conslaw.syntax.typesetting import shortened

#: A higher power of a known function is one known function, since expanding it would lose digits.
_LARGEST_KNOWN_POWER = 4
IMAGINARY_UNIT: Polynomial[Jet] = Polynomial.symbol("I")
#: The functions that only a complex number has a use for.
COMPLEX_FUNCTIONS = ("conj", "re", "im")
_VALUE_AT_ZERO = (
    "heaviside of a field is 1/2 where its argument is 0, whatever its second argument says. For "
    "the value b there, write heaviside(w) + (b - 1/2)*(1 - abs(sign(w)))."
)


@dataclass(frozen=True)
class Reader:
    """Expands formulas in x and t, refusing any term that is outside the class or past the bounds.

    >>> reader = Reader(fields=["u"], complex_fields={}, constants=["g"])
    >>> jets.write(reader.value(parse("Dx(cos(x)*tanh(g*u))")))
    'g*cos(x)*u_x + cos(x)_x*tanh(g*u) - g*cos(x)*tanh(g*u)**2*u_x'
    """

    #: The real fields, and the real and imaginary part of each complex name.
    fields: Collection[str]
    complex_fields: Mapping[str, tuple[str, str]]
    #: The names that stay symbols.
    constants: Collection[str]
    #: The highest derivative in space, and the highest degree in the fields.
    order: int = limits.LAW_ORDER
    degree: int = limits.LAW_DEGREE
    #: The known function behind each named coefficient.
    coefficients: Mapping[str, KnownFunction] = field(default_factory=dict)
    #: Names that stand for a formula, which takes their place.
    definitions: Mapping[str, Node] = field(default_factory=dict)
    axes: tuple[str, ...] = ("x",)
    operators: Mapping[str, Operator] = field(default_factory=dict)
    #: What a and b stand for while a formula from the table of functions is read.
    _arguments: Mapping[str, Polynomial[Jet]] = field(default_factory=dict)

    @cached_property
    def declared(self) -> list[str]:
        return [*self.fields, *self.complex_fields, *self.constants, *self.coefficients]

    @cached_property
    def coordinates(self) -> dict[str, KnownFunction]:
        """Those of space, and t."""
        return {name: COORDINATES[name] for name in (*self.axes, T)}

    @cached_property
    def _parts(self) -> dict[str, list[tuple[Polynomial[Jet], Multiplier]]]:
        """What each operator, or each part of one, stands for: multipliers times 1 or I."""
        every = [part for operator in self.operators.values() for part in operator.parts]
        parts = {part.name: [(ONE, part)] for part in every}
        for name, operator in self.operators.items():
            parts[name] = [(IMAGINARY_UNIT if p.is_imaginary else ONE, p) for p in operator.parts]
        return parts

    def read(self, terms: tuple[Node, ...]) -> tuple[Polynomial[Jet], Polynomial[Jet]]:
        """The real and imaginary parts of the sum of `terms`."""
        parts = []
        for term in terms:
            with located(f"the term {shortened(write_text(term).removeprefix('-'), 80)}"):
                parts.append(self.value(term))
        return real_and_imaginary(Polynomial.sum(parts))

    def value(self, root: Node) -> Polynomial[Jet]:
        """The polynomial that a formula stands for. If it is complex, it holds the symbol I."""
        root = in_axes(root, self.axes, [*self.declared, *self.definitions, *self._parts])
        return self._bounded(merge_powers(self._expand(self._plain(root))))

    def _plain(self, node: Node) -> Node:
        """With definitions put in, one spelling of pi, exp for powers of e, and u for u(x, t)."""
        match node:
            case tree.ImaginaryUnit():
                return node
            case tree.Name(name) if split_derivative(name)[0] in self.definitions:
                name, i, j = split_derivative(name)
                node = self._plain(self.definitions[name])
                for operator in ["Dx"] * i + ["Dt"] * j:
                    node = tree.Apply(operator, node)
                return node
            case tree.Name(name) if name in PI_SPELLINGS and name not in self.declared:
                return tree.Name("pi")
            case tree.Power(tree.Name("e"), exponent) if "e" not in self.declared:
                return tree.Call("exp", (self._plain(exponent),))
            case tree.Call(name, arguments) if self._is_function_of_coordinates(name):
                if self._are_coordinates(arguments):
                    return self._plain(tree.Name(name))
                is_place = all(tree.names(a) & self.coordinates.keys() for a in arguments)
                if is_place and self._is_known(*arguments):
                    raise nonlocal_error(f"the value of {name} at another place or time")
        return tree.map_children(node, self._plain)

    def _expand(self, node: Node) -> Polynomial[Jet]:
        match node:
            case tree.Number(value):
                return Polynomial.constant(value)
            case tree.ImaginaryUnit():
                return IMAGINARY_UNIT
            case tree.Name(name):
                return self._value_of(name)
            case tree.Negative(operand):
                return -self._expand(operand)
            case tree.Sum(terms):
                return Polynomial.sum(self._expand(term) for term in terms)
            case tree.Product(factors):
                return prod((self._expand(f) for f in factors), start=ONE)
            case tree.Reciprocal(operand):
                return self._reciprocal(operand)
            case tree.Power():
                return self._power(node)
            case tree.Call(name, arguments) if name in self._parts:
                if len(arguments) != 1:
                    raise InputError(f"the operator {name} takes one formula, as in {name}(u).")
                acted_on = merge_powers(self._expand(arguments[0]))
                parts = self._parts[name]
                return Polynomial.sum(unit * jets.applied(part, acted_on) for unit, part in parts)
            case tree.Call():
                return self._call(node)
            case tree.Apply(operator, operand):
                return self._derivative(operator, self._expand(operand))
            case tree.Compare() if self._is_known(node):
                return self._known(node)
            case tree.Compare():
                raise InputError("a field cannot be compared; use sign, abs, max or min.")
            case tree.Shift():
                raise InputError("a shift has no meaning here; use a derivative.")

    def _reciprocal(self, node: Node) -> Polynomial[Jet]:
        """Factor by factor, so that 1/(1 + u)^2 and 1/(1 + u) have one base."""
        match node:
            case tree.Product(factors):
                return prod((self._reciprocal(f) for f in factors), start=ONE)
            case tree.Reciprocal(operand):
                return self._expand(operand)
            case tree.Power(base, exponent):
                return self._power(tree.Power(base, tree.Negative(exponent)))
        value = self._expand(node)
        if value.variables and self._is_known(node):
            return self._known(tree.product_of([tree.Reciprocal(node)]), value, -ONE)
        return _complex_reciprocal(value)

    def _power(self, node: tree.Power) -> Polynomial[Jet]:
        exponent, imaginary_exponent = real_and_imaginary(self._expand(node.exponent))
        value = None if imaginary_exponent else exponent.as_fraction()
        whole = int(value) if value is not None and value.denominator == 1 else None
        is_known = self._is_known(node)
        is_small = whole is not None and abs(whole) <= _LARGEST_KNOWN_POWER
        if is_known and self._varies(node) and not is_small:
            base = self._expand(node.base)
            if exponent.variables or (whole and (len(base) > 1 or abs(whole) > limits.PDE_DEGREE)):
                return self._known(node)
            return self._known(node, base, exponent)
        match node.base:
            case tree.Call(name, (argument,)) if name.casefold() == "abs":
                a, b = real_and_imaginary(self._expand(argument))
                if whole is not None and whole % 2 == 0:
                    return _whole_power(a**2 + b**2, whole // 2) if b else _whole_power(a, whole)
        if whole is not None and whole < 0:
            return _whole_power(self._reciprocal(node.base), -whole)
        base, imaginary = real_and_imaginary(self._expand(node.base))
        if whole is not None:
            return _whole_power(base + IMAGINARY_UNIT * imaginary, whole)
        if not (imaginary or imaginary_exponent):
            return elementary.power(base, exponent)
        if is_known:
            return self._known(node)
        raise InputError("a complex power has no single value; take a power of the modulus.")

    def _call(self, node: tree.Call) -> Polynomial[Jet]:
        name = own_name(node.function)
        if node.function in self.declared and name not in FUNCTIONS:
            raise InputError(
                f"'{node.function}' is not a function; write a product as {node.function}*(...)."
            )
        if name not in FUNCTIONS and self._are_coordinates(node.arguments):
            raise InputError(
                f"unknown function '{node.function}'. If it is your own, give its formula, as in "
                f"coefficients: {{{node.function}: x^2/2}}."
            )
        check_names(tree.Call(node.function, (parse("1"),) * len(node.arguments)), ())
        is_known = self._is_known(node)
        if is_known and self._varies(node) and not self._is_complex(node):
            if name == "sqrt":
                return self._known(node, self._expand(node.arguments[0]), ONE / 2)
            return self._known(node)
        if name == "where" and not is_known and self._is_known(node.arguments[0]):
            holds = self._expand(tree.Call(name, (node.arguments[0], parse("1"), parse("0"))))
            chosen, other = map(self._expand, node.arguments[1:])
            return holds * chosen + (ONE - holds) * other
        arguments = [self._bounded(self._expand(a)) for a in node.arguments]
        real, imaginary = real_and_imaginary(arguments[0])
        function = FUNCTIONS[name]
        if imaginary or name in COMPLEX_FUNCTIONS:
            if function.complex_value:
                return self._from_table(function.complex_value, real, imaginary)
        elif name in elementary.FUNCTIONS:
            return elementary.apply(name, merge_powers(real))
        elif function.definition and (not is_known or name == "sqrt"):
            if arguments[function.arguments :] not in ([], [ONE / 2]):
                warnings.warn(_VALUE_AT_ZERO, ConslawWarning, stacklevel=2)
            return self._from_table(function.definition, *arguments)
        if is_known:
            return self._known(node)
        if imaginary:
            raise InputError(
                f"{name} takes no complex field; apply it to the modulus, or to Re or Im."
            )
        defined = {own_name(other) for other, row in FUNCTIONS.items() if row.definition}
        allowed = ", ".join(sorted([*elementary.FUNCTIONS, *defined]))
        raise InputError(f"{name} cannot be applied to a field. These functions can: {allowed}.")

    def _from_table(self, formula: str, *arguments: Polynomial[Jet]) -> Polynomial[Jet]:
        named = dict(zip("ab", arguments, strict=False))
        return replace(self, _arguments=named)._expand(parse(formula))

    def _derivative(self, operator: str, operand: Polynomial[Jet]) -> Polynomial[Jet]:
        if (coordinate := operator.removeprefix("D")) not in self.coordinates:
            error = other_coordinate_error(coordinate)
            raise error or InputError(f"{operator} has no meaning here; use Dx, Dt.")
        operand = self._bounded(merge_powers(operand))
        if not jets.is_continuous(operand):
            raise InputError(
                "it differentiates a function that jumps where the argument of abs or sign "
                "vanishes. Smooth that, as in sqrt(u^2 + 1e-6) for abs(u)."
            )
        return self._bounded(jets.D(operand, coordinate))

    def _known(self, node: Node, *base_and_exponent: Polynomial[Jet]) -> Polynomial[Jet]:
        """A formula without fields as one quantity, named as it was written. It may be a power."""
        for name in sorted(tree.names(node)):
            self._value_of(name)
        check_names(node, [*self.coordinates, *self.constants, *self.coefficients])
        text = write_text(node).replace("^", "**")

        def named(formula: str) -> Polynomial[Jet]:
            if not self._varies(node):
                return Polynomial.symbol(formula)
            power = None
            if base_and_exponent and base_and_exponent[0].variables and not self._is_complex(node):
                power = FieldFunction(formula, "power", *base_and_exponent)
            return jets.jet(KnownFunction.made_of(formula, self._functions_in(node), power))

        is_part = isinstance(node, tree.Call) and node.function in ("re", "im")
        if self._is_complex(node) and not is_part:
            return named(f"re({text})") + IMAGINARY_UNIT * named(f"im({text})")
        return named(text if isinstance(node, tree.Call) else f"({text})")

    def _value_of(self, name: str) -> Polynomial[Jet]:
        quantity, i, j = split_derivative(name)
        if name in self._arguments:
            return self._arguments[name]
        if name in self.constants or name == "pi":
            return Polynomial.symbol(name)
        if quantity in self.fields:
            return jets.jet(quantity, i, j)
        if quantity in self.complex_fields:
            real, imaginary = self.complex_fields[quantity]
            return jets.jet(real, i, j) + IMAGINARY_UNIT * jets.jet(imaginary, i, j)
        if quantity in self.coefficients:
            return jets.Dt(jets.Dx(jets.jet(self.coefficients[quantity]), i), j)
        if name in self.coordinates:
            return jets.jet(self.coordinates[name])
        if name in self._parts:
            raise InputError(f"{name} is an operator; apply it, as in {name}(u).")
        if name in IMAGINARY_UNITS:
            return IMAGINARY_UNIT
        if error := other_coordinate_error(name):
            raise error
        raise InputError(
            f"{unknown('name', name, self.declared)} Write derivatives in x and t, as in u_xxt. "
            "Give a constant its value, as in constants: {k: 2*pi}, and a function of x and t its "
            "formula, as in coefficients: {V: x^2/2}."
        )

    def _is_function_of_coordinates(self, name: str) -> bool:
        groups = (self.fields, self.complex_fields, self.coefficients, self.definitions)
        is_named = any(split_derivative(name)[0] in group for group in groups)
        return is_named and name.casefold() not in FUNCTIONS

    def _are_coordinates(self, nodes: tuple[Node, ...]) -> bool:
        return all(isinstance(node, tree.Name) and node.id in self.coordinates for node in nodes)

    def _is_known(self, *nodes: Node) -> bool:
        """Whether the formulas can be evaluated as they stand: no field, and no derivative."""
        if self._arguments:
            return False
        for node in tree.walk(tree.Sum(nodes)):
            match node:
                case tree.Apply():
                    return False
                case tree.Call(name) if name in self._parts:
                    return False
                case tree.Name(name) if not isinstance(node, tree.ImaginaryUnit):
                    is_derivative = split_derivative(name)[0] != name
                    if is_derivative or name in self.fields or name in self.complex_fields:
                        return False
        return True

    def _is_complex(self, root: Node) -> bool:
        if any(isinstance(node, tree.ImaginaryUnit) for node in tree.walk(root)):
            return True
        return any(n in IMAGINARY_UNITS and n not in self.declared for n in tree.names(root))

    def _functions_in(self, node: Node) -> list[KnownFunction]:
        """The coordinates and coefficients that a formula names."""
        functions: dict[str, KnownFunction] = {**self.coordinates, **self.coefficients}
        return [functions[name] for name in tree.names(node) & functions.keys()]

    def _varies(self, node: Node) -> bool:
        return any(f.in_space or f.in_time for f in self._functions_in(node))

    def _bounded(self, p: Polynomial[Jet]) -> Polynomial[Jet]:
        held = elementary.jets_in(p)
        order = max((variable.space for variable in held), default=0)
        degree = max((sum(map(jets.is_field, factors_of(term.variables))) for term in p), default=0)
        if later := [variable for variable in held if variable.time > 2]:
            raise InputError(
                f"{jets.write_variable(max(later))} is past second order in time; add a field for "
                "the time derivative, as in v = u_t, and write a system."
            )
        if order > self.order:
            raise InputError(f"it has a derivative of order {order}; the limit is {self.order}.")
        if degree > self.degree:
            raise InputError(f"it has degree {degree} in the fields; the limit is {self.degree}.")
        return p


def _whole_power(base: Polynomial[Jet], exponent: int) -> Polynomial[Jet]:
    if exponent < 0:
        base, exponent = _complex_reciprocal(base), -exponent
    return bounded_power(base, exponent)


def real_and_imaginary(p: Polynomial[Jet]) -> tuple[Polynomial[Jet], Polynomial[Jet]]:
    """The two real parts of `p`."""
    parts: list[Polynomial[Jet]] = [Polynomial(), Polynomial()]
    for count, part in p.grouped(lambda term: dict(term.symbols).get("I", 0)).items():
        parts[count % 2] += part * IMAGINARY_UNIT**-count * (-1) ** (count // 2 % 2)
    return parts[0], parts[1]


def _complex_reciprocal(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """1/p, with a real denominator."""
    a, b = real_and_imaginary(p)
    if not b:
        return elementary.power(a, -1)
    if not a:
        return -IMAGINARY_UNIT * elementary.power(b, -1)
    return (a - IMAGINARY_UNIT * b) * elementary.power(a**2 + b**2, -1)
