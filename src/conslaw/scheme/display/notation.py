"""An expanded lattice polynomial, folded back into the paper's operator notation.

The folding is a heuristic, but each step is exact: the text always expands to the polynomial.
"""

from collections.abc import Mapping
from typing import NamedTuple

from conslaw.algebra import lattice
from conslaw.algebra.polynomial import Monomial, Polynomial, Symbols, Term, content
from conslaw.algebra.rings import factorize
from conslaw.algebra.variables import LatticeValue
from conslaw.scheme.display import folding
from conslaw.scheme.display.folding import abbreviate
from conslaw.scheme.operator_notation import coefficient_tree, power_tree
from conslaw.scheme.scheme import STEP_SYMBOLS
from conslaw.syntax import tree
from conslaw.syntax.printing import write_text
from conslaw.syntax.tree import Node


class _Summand(NamedTuple):
    #: One term without fields.
    coefficient: Polynomial[LatticeValue]
    factors: tuple[Node, ...]


def to_notation(
    p: Polynomial[LatticeValue],
    *,
    names: Mapping[str, Polynomial[LatticeValue]] | None = None,
    semidiscrete: bool = False,
) -> str:
    """`p` as a scheme file would have it, using `names` for the blocks that they define."""
    return write_text(to_tree(p, names=names, semidiscrete=semidiscrete))


def to_tree(
    p: Polynomial[LatticeValue],
    *,
    names: Mapping[str, Polynomial[LatticeValue]] | None = None,
    semidiscrete: bool = False,
) -> Node:
    if semidiscrete:
        p = p.map_variables(lambda v: LatticeValue("Dt " * v.level + v.quantity, v.node))
    elif names:
        p = abbreviate(p, names)
    summands = []
    for symbols, part in sorted(p.grouped(_parameters).items()):
        folded = _fold(part)
        summands += [_bracketed(folded)] if symbols else folded
    return _sum(summands)


def _parameters(term: Term[LatticeValue]) -> Symbols:
    return tuple(symbol for symbol in term.symbols if symbol[0] not in ("dx", "dt"))


def _fold(p: Polynomial[LatticeValue]) -> list[_Summand]:
    """Each power of dx or dt stands for a difference, so terms with like powers fold together."""
    summands = []
    pieces = p.grouped(lambda term: (-len(term.variables), term.symbols))
    for _, piece in sorted(pieces.items()):
        folded = _fold_piece(piece)
        summands += min(folded, [_bracketed(folded)], key=_length) if len(folded) > 1 else folded
    return summands


def _fold_piece(p: Polynomial[LatticeValue]) -> list[_Summand]:
    """`p` is homogeneous, and its terms have the same symbols."""
    if len(p) == 1:
        return _term_by_term(p)
    if folded := _as_product(p) or _as_operated(p) or _in_operated_fields(p):
        return folded
    options = [_term_by_term(p)]
    if p.degree > 1:
        by_fields = p.grouped(lambda term: tuple(field for field, _, _ in term.variables))
        if len(by_fields) > 1:
            options.append([part for _, q in sorted(by_fields.items()) for part in _fold(q)])
        else:
            options.append(_nested(p))
    first, last = lattice.span([p], axis=1)
    if last - first == 1 and len(centred := folding.about_half_step(p)) < len(p):
        options.append(_fold(centred))
    return min(options, key=_length)


def _as_product(p: Polynomial[LatticeValue]) -> list[_Summand] | None:
    coefficient, factors = factorize(p)
    if sum(power for _, power in factors) == 1:
        return None
    nodes: list[Node] = []
    for factor, power in sorted(
        factors, key=lambda pair: (len(pair[0]), sorted(pair[0].variables))
    ):
        scale, parts = _bracketed(_fold_piece(factor))
        coefficient *= scale**power
        nodes.append(power_tree(tree.product_of(parts), power))
    return [_Summand(coefficient, tuple(nodes))]


def _as_operated(p: Polynomial[LatticeValue]) -> list[_Summand] | None:
    for operator in folding.OPERATORS:
        operand = folding.operand_of(operator, p)
        if operand is not None and (len(operand) <= len(p) or _is_linear_quotient(p, operator)):
            coefficient, factors = _bracketed(_fold_piece(operand))
            return [_Summand(coefficient, (tree.Apply(operator, tree.product_of(factors)),))]
    return None


def _is_linear_quotient(p: Polynomial[LatticeValue], operator: str) -> bool:
    """Whether `p` is linear and divided by dx, which a difference in space takes in."""
    return operator == "Dm" and p.degree == 1 and dict(next(iter(p)).symbols).get("dx", 0) < 0


def _in_operated_fields(p: Polynomial[LatticeValue]) -> list[_Summand] | None:
    for field in sorted({field for field, _, _ in p.variables}):
        for operator in folding.OPERATORS:
            rewritten = folding.in_terms_of(operator, field, p)
            if rewritten is not None and len(rewritten) <= len(p):
                return _fold_piece(rewritten)
    return None


def _nested(p: Polynomial[LatticeValue]) -> list[_Summand]:
    """Horner's rule on each term's first power, with powers that share a cofactor gathered."""
    fields = [field for field, _, _ in next(iter(p)).variables]
    position = fields.index(min(fields, key=fields.count))

    def first_power(term: Term[LatticeValue]) -> Monomial[LatticeValue]:
        return tuple(
            variable for variable in term.variables if variable == term.variables[position]
        )

    gathered: dict[Polynomial[LatticeValue], Polynomial[LatticeValue]] = {}
    for power, part in sorted(p.grouped(first_power).items()):
        cofactor = Polynomial(
            (tuple(variable for variable in variables if variable not in power), symbols, value)
            for variables, symbols, value in part
        )
        _, symbols, value = min(cofactor)
        key = cofactor / Polynomial.scalar(symbols, value)
        gathered[key] = gathered.get(key, Polynomial()) + Polynomial([(power, symbols, value)])
    if len(gathered) == 1:
        return _term_by_term(p)
    pairs = [[_bracketed(_fold_piece(q)) for q in pair] for pair in gathered.items()]
    return [_Summand(a.coefficient * b.coefficient, a.factors + b.factors) for b, a in pairs]


def _term_by_term(p: Polynomial[LatticeValue]) -> list[_Summand]:
    return [
        _Summand(
            Polynomial.scalar(symbols, value),
            tuple(
                power_tree(_value(variable), variables.count(variable))
                for variable in dict.fromkeys(variables)
            ),
        )
        for variables, symbols, value in sorted(p)
    ]


def _value(variable: LatticeValue) -> Node:
    field, i, j = variable
    *operators, name = field.split()
    node: Node = tree.Shift(tree.Name(name), i, j) if i or j else tree.Name(name)
    for operator in reversed(operators):
        node = tree.Apply(operator, node)
    return node


def _bracketed(summands: list[_Summand]) -> _Summand:
    """The sum as one summand, with its common coefficient and its first sign taken out."""
    if len(summands) == 1:
        return summands[0]
    common = content(summand.coefficient for summand in summands)
    if next(iter(summands[0].coefficient)).coefficient < 0:
        common = -common
    inner = [_Summand(coefficient / common, factors) for coefficient, factors in summands]
    return _Summand(common, (_sum(inner),))


def _sum(summands: list[_Summand]) -> Node:
    terms = tuple(
        term
        for node in map(_signed_product, summands)
        for term in (node.terms if isinstance(node, tree.Sum) else [node])
    )
    return tree.sum_of(terms)


def _signed_product(summand: _Summand) -> Node:
    (term,) = summand.coefficient
    steps_last = tuple(sorted(term.symbols, key=lambda symbol: symbol[0] in STEP_SYMBOLS))
    return coefficient_tree(term._replace(symbols=steps_last), *summand.factors)


def _length(summands: list[_Summand]) -> int:
    return len(write_text(_sum(summands)))
