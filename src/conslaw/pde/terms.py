"""Formulas in derivatives as people type them: `I*psi_t + psi_xx = -|psi|^2*psi`, `(u^2)_x`."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from conslaw.algebra import jets
from conslaw.algebra.expansion import CONTINUOUS, expand
from conslaw.algebra.polynomial import Polynomial
from conslaw.errors import InputError, located, unknown
from conslaw.syntax import tree
from conslaw.syntax.parser import parse
from conslaw.syntax.printing import write_text
from conslaw.syntax.tree import Node

IMAGINARY_UNITS = ("I", "i")
COMPLEX_FUNCTIONS = ("abs", "conj", "conjugate", "re", "im", "real", "imag")
_DERIVATIVE = re.compile(r"(.+)_([xt]+)")
_OF_BRACKET = re.compile(r"\)_([xt]+)\b")
_I = Polynomial.symbol("I")


def parse_terms(text: str) -> tuple[Node, ...]:
    """The terms of `left = right`, or of a formula alone, all on the left."""
    left, *right = map(_parse_side, re.split(r"(?<![<>])==?", text))
    if len(right) > 1:
        raise InputError("there is more than one '='; give each equation as an item of a list.")
    return (*left, *(tree.Negative(term) for side in right for term in side))


def split_derivative(name: str) -> tuple[str, int, int]:
    """`u_xxt` is `("u", 2, 1)`."""
    match = _DERIVATIVE.fullmatch(name)
    field, letters = match.groups() if match else (name, "")
    return field, letters.count("x"), letters.count("t")


def real_and_imaginary(p: Polynomial) -> tuple[Polynomial, Polynomial]:
    parts = [Polynomial(), Polynomial()]
    for power, part in p.grouped(lambda term: dict(term.symbols).get("I", 0)).items():
        parts[power % 2] += part * _I**-power * (-1) ** (power // 2 % 2)
    return parts[0], parts[1]


@dataclass(frozen=True)
class Reader:
    """Expands formulas in real fields, refusing any term that is past these bounds."""

    fields: Collection[str]
    complex_fields: Mapping[str, tuple[str, str]]
    constants: Collection[str]
    order: int
    degree: int

    def read(self, terms: tuple[Node, ...]) -> tuple[Polynomial, Polynomial]:
        """The real and imaginary parts of the sum of `terms`."""
        parts = []
        for term in terms:
            with located(f"the term {_excerpt(write_text(term).removeprefix('-'))}"):
                parts.append(self._bounded(self._expand(term)))
        return real_and_imaginary(Polynomial.sum(parts))

    def _expand(self, root: Node) -> Polynomial:
        computed: dict[str, Polynomial] = {}

        def named(value: Polynomial) -> Node:
            # No formula can spell a name that is a numeral.
            computed[name := str(len(computed))] = value
            return tree.Name(name)

        def rewritten(node: Node) -> Node:
            match node:
                case tree.Power(tree.Call(name, (argument,)), tree.Number(power)) if (
                    name.casefold() == "abs" and power % 2 == 0
                ):
                    real, imaginary = self._parts(argument)
                    return tree.Power(named(real**2 + imaginary**2), tree.Number(power / 2))
                case tree.Call(name, (argument,)) if name.casefold() in COMPLEX_FUNCTIONS:
                    return named(_complex_function(name.casefold(), *self._parts(argument)))
                case tree.Call(name) if not self._holds_field(node):
                    raise InputError(f"{name}(...) is not polynomial; name it under constants.")
                case tree.Reciprocal(operand) | tree.Power(operand, tree.Negative()) if (
                    self._holds_field(operand)
                ):
                    raise InputError("division by a field is not polynomial.")
            return tree.map_children(node, rewritten)

        def bounded(operator: Callable[[Polynomial], Polynomial]) -> Callable[..., Polynomial]:
            return lambda p: self._bounded(operator(self._bounded(p)))

        return expand(
            rewritten(root),
            lambda name: computed[name] if name in computed else self._value_of(name),
            {name: bounded(operator) for name, operator in CONTINUOUS.items()},
        )

    def _parts(self, node: Node) -> tuple[Polynomial, Polynomial]:
        return real_and_imaginary(self._bounded(self._expand(node)))

    def _holds_field(self, node: Node) -> bool:
        known = {*self.fields, *self.complex_fields}
        return any(split_derivative(name)[0] in known for name in tree.names(node))

    def _value_of(self, name: str) -> Polynomial:
        field, i, j = split_derivative(name)
        if name in self.constants:
            return Polynomial.symbol(name)
        if field in self.fields:
            return jets.jet(field, i, j)
        if field in self.complex_fields:
            real, imaginary = self.complex_fields[field]
            return jets.jet(real, i, j) + _I * jets.jet(imaginary, i, j)
        if name in IMAGINARY_UNITS:
            return _I
        if name in ("x", "t"):
            raise InputError(f"it depends on {name} explicitly; coefficients must be constant.")
        error = unknown("name", name, [*self.fields, *self.complex_fields, *self.constants])
        raise InputError(
            f"{error} Write derivatives in x and t, as in u_xxt, and give each constant a name "
            "and a value, as in constants: {k: 2*pi}."
        )

    def _bounded(self, p: Polynomial) -> Polynomial:
        order = max((i for _, i, _ in p.variables), default=0)
        if later := [variable for variable in p.variables if variable[2] > 1]:
            raise InputError(
                f"{jets.write_variable(max(later))} is past first order in time; add a field for "
                "the time derivative, and write a system."
            )
        if order > self.order:
            raise InputError(f"it has an x-derivative of order {order}; the limit is {self.order}.")
        if p.degree > self.degree:
            raise InputError(f"it has degree {p.degree} in the fields; the limit is {self.degree}.")
        return p


def _complex_function(name: str, real: Polynomial, imaginary: Polynomial) -> Polynomial:
    if name == "abs":
        raise InputError("a modulus is polynomial only to an even power, as in abs(psi)^2.")
    if name.startswith("conj"):
        return real - _I * imaginary
    return real if name.startswith("re") else imaginary


def _parse_side(text: str) -> tuple[Node, ...]:
    text = re.sub(r"_\{([xt]+)\}", r"_\1", text)
    text = re.sub(r"\|([^|]+)\|", r"(abs(\1))", text)
    root = parse(_with_operators(text))
    return root.terms if isinstance(root, tree.Sum) else (root,)


def _with_operators(text: str) -> str:
    """`(u^2)_xt` as `(Dx Dt ((u^2)))`, with any function's name kept before its bracket."""
    pieces: list[str] = []
    opened = []
    for piece in re.split(r"(\b\w*\(|\(|\)_[xt]+\b|\))", text):
        pieces.append(piece)
        if piece.endswith("("):
            opened.append(len(pieces) - 1)
        elif piece.startswith(")") and opened:
            start = opened.pop()
            if match := _OF_BRACKET.fullmatch(piece):
                operators = " ".join(f"D{letter}" for letter in match[1])
                pieces[start], pieces[-1] = f"({operators}({pieces[start]}", ")))"
    return "".join(pieces)


def _excerpt(text: str) -> str:
    return text if len(text) <= 80 else text[:77] + "..."
