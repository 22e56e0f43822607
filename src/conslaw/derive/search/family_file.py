"""From a solved family to a scheme file, which is read back and proved before anyone sees it."""

from typing import Any

from conslaw.algebra import lattice
from conslaw.algebra.polynomial import Polynomial, dot
from conslaw.derive.findings import listed
from conslaw.derive.request import Problem
from conslaw.derive.search.family_names import Named
from conslaw.derive.search.formula_writer import Writer
from conslaw.derive.stability import flaw
from conslaw.errors import ComputationError
from conslaw.pde import loading
from conslaw.pde.pde import Pde
from conslaw.scheme import catalogue
from conslaw.scheme.accuracy import accuracy, density_limit
from conslaw.scheme.notation import to_notation
from conslaw.scheme.proof import prove
from conslaw.scheme.scheme import Scheme
from conslaw.scheme.scheme_file import scheme_to_text


def proved_scheme(named: Named, problem: Problem) -> Scheme:
    """The family as a scheme. The proof is that of `check`, so it trusts nothing in the search."""
    scheme = catalogue.parse_scheme(scheme_to_text(_document(named, problem)))
    if not (accuracy(scheme).holds and all(_keeps(scheme, law) for law in problem.laws)):
        raise ComputationError(
            f"the derived scheme {named.name} failed its proof. This is a fault in conslaw; please "
            "report it with the PDE and the options."
        )
    return scheme


def _keeps(scheme: Scheme, law: str) -> bool:
    identity = prove(scheme, law)
    return identity.holds and density_limit(scheme, law, identity.density).matches


def _document(named: Named, problem: Problem) -> dict[str, Any]:
    pde, family = problem.pde, named.family
    writer = Writer(problem, family.parameters)
    equations = []
    densities = {}
    for field, equation in zip(pde.fields, family.equations, strict=True):
        flux, density = _conservation_form(equation, problem)
        if flux and density:
            suffix = f"_{field}" * (len(pde.fields) > 1)
            F = writer.define(f"F{suffix}", writer.formula(flux))
            densities[density] = writer.define(f"G{suffix}", writer.formula(density))
            equations.append(f"Dm {F} + Dn {densities[density]}")
        else:
            equations.append(to_notation(equation))
    laws = {}
    for law, characteristic in family.characteristics.items():
        density = lattice.density_of(dot(family.equations, characteristic), problem.centre)
        parts = [writer.formula(q) for q in characteristic]
        laws[law] = {
            "characteristic": parts if len(parts) > 1 else parts[0],
            "density": densities.get(density) or writer.density(density),
        }
    return {
        "name": named.name,
        "description": _description(named, problem),
        "pde": pde.name if _is_built_in(pde) else pde.document,
        "order": problem.order,
        "parameters": family.parameters,
        "define": writer.definitions,
        "equations": equations,
        "laws": laws,
    }


def _description(named: Named, problem: Problem) -> str:
    sentences = [
        f"Keeps {listed(problem.laws)} on {named.family.points} points; derived by conslaw.",
        named.remark,
        f"Beware that it {fault}." if (fault := flaw(named.family, problem.pde)) else "",
    ]
    return " ".join(filter(None, sentences))


def _conservation_form(equation: Polynomial, problem: Problem) -> tuple[Polynomial, Polynomial]:
    """F and G with equation = Dm F + Dn G, or zeros. Whatever can go into the flux does."""
    density = Polynomial.sum(
        lattice.density_of(part, problem.centre)
        for part in equation.grouped(lambda term: term.symbols).values()
        if lattice.sum_in_space(part)[1]
    )
    flux, remainder = lattice.sum_in_space(equation - lattice.Dn(density))
    return (Polynomial(), Polynomial()) if remainder else (flux, density)


def _is_built_in(pde: Pde) -> bool:
    return pde.name in loading.pde_names() and loading.load_pde(pde.name).document == pde.document
