"""The formulas of a derived scheme, in forms that are short to read and accurate to evaluate.

`display.notation` does the folding. This picks what to give it: parts that deserve a name, and
the best among the densities of a law, which differ by Dm of anything.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from fractions import Fraction
from itertools import count
from math import floor

from conslaw.algebra import lattice
from conslaw.algebra.polynomial import Monomial, Polynomial, Symbols, Term
from conslaw.algebra.variables import LatticeValue
from conslaw.derive.search import standard
from conslaw.derive.search.request import Request
from conslaw.scheme.display.notation import to_notation
from conslaw.syntax.parser import parse

Fields = tuple[str, ...]
#: Stands for a formula's text, which the folding treats as a field.
_PLACEHOLDER = re.compile(r"#(\d+)")


class FormulaWriter:
    """Writes the formulas of one scheme, and collects the `definitions` that they share."""

    def __init__(self, request: Request, parameters: Collection[str]) -> None:
        self.definitions: dict[str, str] = {}
        self._request = request
        self._taken = {*request.pde.fields, *request.pde.constants, *parameters}
        self._names: dict[str, str] = {}

    def define(self, stem: str, text: str) -> str:
        """The name of this formula: `stem`, with a number if that is taken."""
        if text not in self._names:
            names = (f"{stem}{number if number > 1 else ''}" for number in count(1))
            self._names[text] = name = next(name for name in names if name not in self._taken)
            self._taken.add(name)
            self.definitions[name] = text
        return self._names[text]

    def formula(self, p: Polynomial[LatticeValue]) -> str:
        """`p`, with phi for the mean of a product over the step and w for a frequent mu_n u."""
        parts = (self._with_named_mean(part, fields) for (fields, _), part in _by_kind(p))
        text = to_notation(Polynomial.sum(parts))
        field, *others = self._request.pde.fields
        midpoint = re.compile(rf"\bmu_n {field}\b")
        if others or len(midpoint.findall(text)) < 3:
            return text
        name = self.define("w", f"mu_n {field}")
        return re.sub(rf"(?<!\w)\(({name}(\[[-\d,]+\])?)\)", r"\1", midpoint.sub(name, text))

    def density(self, p: Polynomial[LatticeValue]) -> str:
        """A density that differs from `p` by Dm of something: (Dm u)², say, for -u Dm² u.

        Sums of products like u[-1] u[1]/dx² would lose digits of the invariant to cancellation.
        """
        centre = self._request.centre
        texts: dict[str, int] = {}
        parts = []
        for (fields, symbols), part in _by_kind(p):
            if len(fields) == 2 and dict(symbols).get("dx", 0) < 0:
                forms = list(_in_differences(part, fields, centre))
            elif dict(symbols).get("dx", 0) < 0:
                forms = _between_two_nodes(part, centre)
            else:
                forms = _in_averages(part, fields, centre)
            parts += [
                multiple * lattice.value_at(f"#{texts.setdefault(text, len(texts))}")
                for multiple, text in forms
            ] or [part]
        return _PLACEHOLDER.sub(
            lambda match: list(texts)[int(match[1])], to_notation(Polynomial.sum(parts))
        )

    def _with_named_mean(
        self, p: Polynomial[LatticeValue], fields: Fields
    ) -> Polynomial[LatticeValue]:
        """`p` as a sum of shifts of the mean of one product of averages, if that is what it is."""
        if len(fields) < 2:
            return p
        reach = lattice.span([lattice.at_origin(p)])[1]
        product = _expanded(_product_of_averages(fields, reach, 0), fields)
        mean = lattice.averaged_over_step(product)
        widest = _widest(product)
        weight = _coefficient(mean, widest)
        left, right = lattice.span([p])
        multiples = {
            i: _coefficient(p, lattice.moved(widest, i)) / weight for i in range(left, right + 1)
        }
        if p != Polynomial.sum(c * lattice.shift(mean, i) for i, c in multiples.items()):
            return p
        name = self.define("phi", to_notation(mean))
        return Polynomial.sum(c * lattice.value_at(name, i) for i, c in multiples.items())


def _in_averages(
    p: Polynomial[LatticeValue], fields: Fields, centre: Fraction
) -> list[tuple[Polynomial[LatticeValue], str]]:
    """The density `p` as a multiple of one product of averaged fields, if it is one."""
    rest = lattice.at_origin(p)
    reach = lattice.span([rest])[1]
    if not reach:
        return []
    left = centre - Fraction(reach, 2)
    text = _centred(_product_of_averages(fields, reach, floor(left)), left)
    form = lattice.at_origin(_expanded(text, fields))
    multiple = _coefficient(rest, _widest(form)) / _coefficient(form, _widest(form))
    return [(multiple, text)] if rest == multiple * form else []


def _between_two_nodes(
    p: Polynomial[LatticeValue], centre: Fraction
) -> list[tuple[Polynomial[LatticeValue], str]]:
    """The density `p` in products of mu_m u and Dm u, if no term reaches past one interval."""
    rest = lattice.at_origin(p)
    if lattice.span([rest])[1] != 1:
        return []
    on_one_node = rest.select(lambda term: not any(i for _, i, _ in term.variables))
    rest += lattice.mu_m(on_one_node) - on_one_node
    # For the moment the variable (u, 0, 0) is mu_m u, and (u, 1, 0) is Dm u.
    rewritten = rest.substitute_variables(
        lambda variable: (
            lattice.value_at(variable.quantity)
            + (variable.node - standard.HALF) * lattice.dx * lattice.value_at(variable.quantity, 1)
        )
    )
    left = centre - standard.HALF

    def text(variables: Monomial[LatticeValue]) -> str:
        return _centred(
            _product([_operated(f, floor(left), Dm=k, mu_m=1 - k) for f, k, _ in variables]), left
        )

    return [
        (Polynomial.scalar(term.symbols, term.coefficient), text(term.variables))
        for term in rewritten
    ]


def _in_differences(
    p: Polynomial[LatticeValue], fields: Fields, centre: Fraction
) -> Iterator[tuple[Polynomial[LatticeValue], str]]:
    """The bilinear density `p` as multiples of products of differences."""
    a, b = fields
    rest = lattice.at_origin(p)
    for k in range(lattice.span([rest])[1], -1, -1):
        # Only a[0] b[k] and a[k] b[0] reach this far. The form that is even in x takes their
        # mean, and the odd one takes what is left.
        ends = {tuple(sorted([LatticeValue(a, i), LatticeValue(b, k - i)])) for i in (0, k)}
        for text in _bilinear_forms(a, b, k, centre):
            form = lattice.at_origin(_expanded(text, fields))
            ratios = (
                _coefficient(rest, variables) / _coefficient(form, variables) for variables in ends
            )
            multiple = Polynomial.sum(ratios) / len(ends)
            rest -= multiple * form
            yield multiple, text


def _bilinear_forms(a: str, b: str, k: int, centre: Fraction) -> list[str]:
    """The products of differences of two fields that reach over k intervals about `centre`."""
    left = centre - Fraction(k, 2)
    Da, Db = (_operated(field, floor(left), Dm=k) for field in (a, b))
    even = _centred(f"{Da}^2" if a == b else f"{Da}*{Db}", left)
    if a == b or k == 0:
        return [even]
    mean_a, mean_b = (_operated(field, floor(left), Dm=k - 1, mu_m=1) for field in (a, b))
    odd = f"{mean_a}*{Db} - {Da}*{mean_b}"
    return [even, f"({odd})" if left.denominator == 1 else _centred(odd, left)]


def _product_of_averages(fields: Fields, reach: int, left: int) -> str:
    return _product([_operated(field, left, mu_m=reach) for field in fields])


def _product(factors: list[str]) -> str:
    return "*".join(base if k == 1 else f"{base}^{k}" for base, k in Counter(factors).items())


def _operated(field: str, node: int, **powers: int) -> str:
    operators = "".join(f"{name}^{k} " if k > 1 else f"{name} " for name, k in powers.items() if k)
    value = f"{field}[{node},0]" if node else field
    return f"({operators}{value})" if operators else value


def _centred(text: str, left: Fraction) -> str:
    """A formula that starts on the node at or before `left`, moved by half a node if need be."""
    return text if left.denominator == 1 else f"mu_m({text})"


def _by_kind(
    p: Polynomial[LatticeValue],
) -> list[tuple[tuple[Fields, Symbols], Polynomial[LatticeValue]]]:
    def kind(term: Term[LatticeValue]) -> tuple[Fields, Symbols]:
        return tuple(field for field, _, _ in term.variables), term.symbols

    return sorted(p.grouped(kind).items(), key=lambda pair: pair[0])


def _expanded(text: str, fields: Fields) -> Polynomial[LatticeValue]:
    return lattice.expand(parse(text), fields, ())


def _widest(p: Polynomial[LatticeValue]) -> Monomial[LatticeValue]:
    return max(
        (term.variables for term in p),
        key=lambda variables: max(v.node for v in variables) - min(v.node for v in variables),
    )


def _coefficient(
    p: Polynomial[LatticeValue], variables: Monomial[LatticeValue]
) -> Polynomial[LatticeValue]:
    return Polynomial(term._replace(variables=()) for term in p if term.variables == variables)
