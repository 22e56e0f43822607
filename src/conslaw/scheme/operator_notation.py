"""From a formula of `algebra.discrete` to a tree that a person can read and a kernel can run.

Common factors are taken out, and terms under the same linear operator are gathered. Every step is
exact, and products on one level keep their brackets, so the tree reads back as the same formula.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction

from conslaw.algebra.discrete import operators
from conslaw.algebra.discrete.operators import (
    Atom,
    CentralFlux,
    Difference,
    DividedDifference,
    Factor,
    Factors,
    Formula,
    Function,
    Mean,
    MeanOfFunction,
    MeanOfProduct,
    Named,
    Rate,
    Steady,
)
from conslaw.algebra.polynomial import Polynomial, Term, V, content, without
from conslaw.algebra.rings import factorize
from conslaw.algebra.space_operators import Derivative, SpaceOperator
from conslaw.syntax import tree
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node

#: Factoring a longer polynomial takes longer than it is worth.
_MOST_FACTORED_TERMS = 200


class _Operand(Atom):
    """One side of a product on one level, which must keep its brackets."""

    factors: Factors

    def __init__(self, factors: Factors) -> None:
        self.factors = factors


class OperatorWriter:
    """`names` gives the defined name, if any, of the central difference for each derivative."""

    def __init__(self, names: Mapping[SpaceOperator, str] | None = None) -> None:
        self._names = names or {}

    def across_step(self, p: Formula) -> Node:
        """An equation, a characteristic, a flux or a source."""
        return _sum_of_products(p, lambda part: self._linear(part, on_level=False))

    def on_level(self, p: Formula) -> Node:
        """A density."""
        return _sum_of_products(p, lambda part: self._linear(part, on_level=True))

    def _linear(self, p: Formula, on_level: bool) -> list[Node]:
        """The terms of a combination of single factors, gathered under their operators."""
        write = self.on_level if on_level else self.across_step
        terms: list[Node] = []
        has_means = not on_level and any(isinstance(factor.atom, Mean) for factor in p.variables)
        for kind, part in sorted(p.grouped(lambda term: _kind(term, on_level, has_means)).items()):
            scale = _common_coefficient(part)
            part /= scale
            match kind:
                case (_, "Dn", _):
                    node: Node = tree.Apply("Dn", self.on_level(part.map_variables(_as_mean)))
                case (_, "mu_n", _):
                    node = tree.Apply("mu_n", self.on_level(part))
                case (_, "central", SpaceOperator() as derivative):
                    node = self._central(write(part.substitute_variables(_undone)), derivative)
                case (_, "product", _):
                    sides = part.substitute_variables(_as_operands)
                    node = _sum_of_products(sides, self._operands)
                case _:
                    terms += self._singles(part * scale)
                    continue
            terms.append(_scaled(scale, node))
        return terms

    def _singles(self, p: Formula) -> Iterator[Node]:
        """Terms of like coefficients are added first, so that g·(h + b) is exactly level."""
        for alike in Polynomial(sorted(p)).grouped(_magnitude).values():
            common = _common_coefficient(alike)
            terms = [coefficient_tree(t, self._single(t.variables[0])) for t in alike / common]
            yield _scaled(common, tree.sum_of(terms))

    def _operands(self, p: Formula) -> list[Node]:
        def unwrapped(factor: Factor) -> Formula:
            assert isinstance(factor.atom, _Operand)
            return Polynomial.monomial(factor.atom.factors)

        return [self.on_level(p.substitute_variables(unwrapped))]

    def _central(self, operand: Node, derivative: SpaceOperator) -> Node:
        if derivative in self._names:
            return tree.Call(self._names[derivative], (operand,))
        return tree.Apply(derivative, operand)

    def _single(self, factor: Factor) -> Node:
        node: Node
        match factor.atom:
            case Named(name=name) | Mean(quantity=name):
                node = parse(name)
            case Steady(jet=jet) if not (jet.space or jet.time):
                node = parse(jet.quantity)
            case DividedDifference(function=name, argument=argument, exponent=exponent):
                node = tree.Call("divided", (_call(name, self.on_level(argument), exponent),))
            case MeanOfFunction(function=name, argument=argument, exponent=exponent):
                node = _call(name, self.on_level(argument), exponent)
            case Function(function=name, argument=argument, exponent=exponent):
                node = _call(name, self.across_step(argument), exponent)
            case CentralFlux(derivative=Derivative() as derivative, left=left, right=right):
                pair = (self.across_step(Polynomial.monomial(side)) for side in (left, right))
                node = tree.Call("central_flux", (*pair, *derivative.arguments))
            case _:
                raise TypeError(f"{factor.atom} cannot be written in a scheme")
        return tree.Shift(node, factor.node, 0) if factor.node else node


def coefficient_tree(term: Term[V], *factors: Node) -> Node:
    """The number and the symbols of a term, times these factors in place of its own."""
    above = [power_tree(parse(name), power) for name, power in term.symbols if power > 0]
    below = [power_tree(parse(name), -power) for name, power in term.symbols if power < 0]
    numerator, denominator = abs(int(term.coefficient.p)), int(term.coefficient.q)
    if numerator != 1:
        above.insert(0, tree.Number(Fraction(numerator)))
    if denominator != 1:
        below.insert(0, tree.Number(Fraction(denominator)))
    node = tree.product_of([*above, *factors, *map(tree.Reciprocal, below)])
    return tree.Negative(node) if term.coefficient < 0 else node


def power_tree(base: Node, power: int) -> Node:
    return tree.Power(base, tree.Number(Fraction(power))) if power > 1 else base


def _sum_of_products(p: Formula, write_linear: Callable[[Formula], list[Node]]) -> Node:
    def write(q: Formula) -> Node:
        return _sum_of_products(q, write_linear)

    constants = [coefficient_tree(term) for term in sorted(p) if not term.variables]
    terms = write_linear(single) if (single := p.select(lambda t: len(t.variables) == 1)) else []
    products = p.select(lambda term: len(term.variables) > 1)
    while products:
        part, scale, factors = _next_product(products)
        nodes = [power_tree(write(factor), power) for factor, power in factors]
        terms.append(_scaled(scale, tree.product_of(nodes)))
        products -= part
    flat = [summand for term in terms for summand in _summands(term)]
    return tree.sum_of([*flat, *constants])


def _next_product(p: Formula) -> tuple[Formula, Formula, list[tuple[Formula, int]]]:
    """Some of the terms of `p`, as a coefficient times factors with their powers."""
    counts = Counter(factor for term in sorted(p) for factor in set(term.variables))
    common = max(sorted(counts), key=counts.__getitem__)
    sharing = p.select(lambda term: common in term.variables)
    # A square such as (a + b)² has terms without the common factor, but none without a or b.
    related = p.select(lambda term: sharing.variables.issuperset(term.variables))
    for part in (related, sharing):
        is_factorable = len({term.symbols for term in part}) == 1
        if is_factorable and len(part) <= _MOST_FACTORED_TERMS:
            scale, factors = factorize(part)
            if sum(power for _, power in factors) > 1:
                return part, scale, sorted(factors, key=lambda pair: (len(pair[0]), min(pair[0])))
    cofactor = Polynomial(
        term._replace(variables=without(term.variables, common)) for term in sharing
    )
    scale = _common_coefficient(cofactor)
    return sharing, scale, [(Polynomial.variable(common), 1), (cofactor / scale, 1)]


def _kind(term: Term[Factor], on_level: bool, has_means: bool) -> tuple[int, str, str]:
    """The linear operator that a single factor stands under, after its place in the sum."""
    match atom := term.variables[0].atom:
        case Rate():
            return 0, "Dn", ""
        case Steady() if has_means:
            return 1, "mu_n", ""
        case Difference(derivatives=derivatives):
            return 3, "central", derivatives[0]
        case Mean() | MeanOfProduct() | MeanOfFunction() if not on_level:
            return 1, "mu_n", ""
    return (1, "product", "") if isinstance(atom, MeanOfProduct) else (2, "none", "")


def _as_mean(factor: Factor) -> Factor:
    assert isinstance(factor.atom, Rate)
    return Factor(Mean(factor.atom.quantity), factor.node)


def _undone(factor: Factor) -> Formula:
    """A difference without its first operator."""
    assert isinstance(factor.atom, Difference)
    operand = Polynomial.monomial(operators.moved(factor.atom.operand, factor.node))
    return operators.difference(operand, *factor.atom.derivatives[1:])


def _as_operands(factor: Factor) -> Formula:
    assert isinstance(factor.atom, MeanOfProduct)
    left, right = (operators.moved(s, factor.node) for s in (factor.atom.left, factor.atom.right))
    return operators.variable(_Operand(left)) * operators.variable(_Operand(right))


def _magnitude(term: Term[Factor]) -> object:
    return term.symbols, abs(term.coefficient)


def _common_coefficient(p: Formula) -> Formula:
    """What is worth taking out of a sum: the coefficient that its terms share, or else a sign."""
    coefficients = set(map(_magnitude, p))
    sign = -1 if all(term.coefficient < 0 for term in p) else 1
    return sign * (content([p]) if len(coefficients) == 1 else Polynomial.constant(1))


def _scaled(scale: Formula, node: Node) -> Node:
    (term,) = scale
    if isinstance(node, tree.Negative):
        term, node = term._replace(coefficient=-term.coefficient), node.operand
    return coefficient_tree(term, *(node.factors if isinstance(node, tree.Product) else [node]))


def _summands(node: Node) -> tuple[Node, ...]:
    return node.terms if isinstance(node, tree.Sum) and len(node.terms) > 1 else (node,)


def _call(name: str, argument: Node, exponent: Formula | None) -> Node:
    if exponent is None:
        return tree.Call(name, (argument,))
    return tree.Power(argument, tree.sum_of([coefficient_tree(term) for term in sorted(exponent)]))
