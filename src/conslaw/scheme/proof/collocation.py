"""The form of a scheme that Gauss collocation raises to any order in time.

Where time enters only through `mu_n`, `Dn` and `divided`, these can be read as the stage values,
stage rates and stage slopes of Gauss collocation, with every product inside them carried as an
auxiliary value (Chen, Gong, Hong and Wang, arXiv 2108.12097). Those obey the rules of
`algebra.discrete`. So a law that follows from the rules alone holds at each stage, and Gauss
quadrature sums it over the step exactly.
"""

import functools
from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction

from conslaw.errors import InputError
from conslaw.scheme.interpretation import read_equations
from conslaw.scheme.proof.identity import under_rules
from conslaw.scheme.proof.proved_laws import proved_law
from conslaw.scheme.scheme import Law, Member, Scheme
from conslaw.syntax import tree
from conslaw.syntax.printing import write_text
from conslaw.syntax.tree import Node

_ZERO, _TWO = tree.Number(Fraction(0)), tree.Number(Fraction(2))


def collocation_form(member: Member) -> Scheme:
    """The member's scheme in that form, with its laws proved from the rules of the stages."""
    try:
        return _collocation_form(member.scheme, frozenset(member.zero_parameters))
    except InputError as error:
        raise InputError(
            f"{member.label} has no form for Gauss collocation, because {error} "
            "Use scheme: {derive: [LAW, LAW], construct: true}, whose schemes all have one.",
            key="time.method",
        ) from None


@functools.lru_cache(maxsize=32)
def _collocation_form(scheme: Scheme, absent: frozenset[str]) -> Scheme:
    if scheme.semidiscrete:
        raise InputError("it is a semidiscretization, which takes its order from (k,s).")
    if scheme.levels != (0, 1):
        raise InputError("it is a two-step scheme.")

    def rewritten(formula: Node) -> Node:
        return _in_means(scheme.without_definitions(formula), absent)

    laws = {}
    for name, law in scheme.laws.items():
        density = law.density or proved_law(scheme, name).density
        characteristic = tuple(map(rewritten, law.characteristic))
        laws[name] = Law(
            characteristic, rewritten(density), None, law.source and rewritten(law.source)
        )
    equations = tuple(map(rewritten, scheme.equations))
    form = replace(scheme, definitions={}, equations=equations, laws=laws, has_stages=True)
    _check(form)
    return form


def _check(form: Scheme) -> None:
    equations, are_stagewise = read_equations(form)
    formulas = list(equations)
    if not are_stagewise:
        raise InputError("its equations hold the fields other than under mu_n and Dn.")
    for name in form.laws:
        identity = under_rules(form, name, "stages")
        if not (identity.holds and identity.rules == "stages"):
            raise InputError(f"its {name} law does not follow from the product rule alone.")
        formulas.append(identity.density)
    if any({"dt", "dmax"} & formula.symbols for formula in formulas):
        raise InputError("its formulas hold the length of the step, which would cap the order.")


def _in_means(root: Node, absent: Collection[str]) -> Node:
    """With the `absent` parameters 0, and with e·e[0,1] as 2 (mu_n e)² - mu_n(e²)."""

    @functools.cache
    def visit(node: Node) -> Node:
        node = tree.map_children(node, visit)
        match node:
            case tree.Name(name) if name in absent:
                return _ZERO
            case tree.Product(factors) if _ZERO in factors:
                return _ZERO
            case tree.Product(factors):
                return tree.product_of(_with_levels_paired(list(factors)))
        return node

    return visit(root)


def _with_levels_paired(factors: list[Node]) -> list[Node]:
    for later in factors:
        if isinstance(later, tree.Shift) and (later.i, later.j) == (0, 1):
            for earlier in factors:
                if write_text(earlier) == write_text(later.operand):
                    squared_mean = tree.Power(tree.Apply("mu_n", earlier), _TWO)
                    mean_square = tree.Apply("mu_n", tree.Power(earlier, _TWO))
                    pair = tree.Sum(
                        (tree.Product((_TWO, squared_mean)), tree.Negative(mean_square))
                    )
                    factors.remove(earlier)
                    factors.remove(later)
                    return _with_levels_paired([pair, *factors])
    return factors
