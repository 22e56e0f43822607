"""From a solved family to a scheme file, which is read back and proved before anyone sees it."""

from conslaw.algebra.lattice import lattice
from conslaw.algebra.polynomial import Polynomial, dot
from conslaw.algebra.variables import LatticeValue
from conslaw.derive.proving import listed, proved_scheme
from conslaw.derive.search.family_names import NamedFamily
from conslaw.derive.search.faults import fault_of
from conslaw.derive.search.formula_writer import FormulaWriter
from conslaw.derive.search.further_laws import all_characteristics
from conslaw.derive.search.request import Request
from conslaw.scheme.display.notation import to_notation
from conslaw.scheme.scheme import Scheme


def family_scheme(named: NamedFamily, request: Request) -> Scheme:
    """The family as a scheme, with every law that it keeps."""
    pde, family = request.pde, named.family
    writer = FormulaWriter(request, family.parameters)
    equations = []
    densities = {}
    for field, equation in zip(pde.fields, family.equations, strict=True):
        flux, density = _conservation_form(equation, request)
        if flux and density:
            suffix = f"_{field}" if len(pde.fields) > 1 else ""
            F = writer.define(f"F{suffix}", writer.formula(flux))
            densities[density] = writer.define(f"G{suffix}", writer.formula(density))
            equations.append(f"Dm {F} + Dn {densities[density]}")
        else:
            equations.append(to_notation(equation))
    laws = {}
    for law, characteristic in all_characteristics(family, request).items():
        density = lattice.density_of(dot(family.equations, characteristic), request.centre)
        parts = [writer.formula(q) for q in characteristic]
        laws[law] = {
            "characteristic": parts if len(parts) > 1 else parts[0],
            "density": densities.get(density) or writer.density(density),
        }
    entries = {
        "name": named.name,
        "description": _description(named, request),
        "order": request.order,
        "parameters": family.parameters,
        "define": writer.definitions,
        "equations": equations,
        "laws": laws,
    }
    return proved_scheme(entries, pde)


def _description(named: NamedFamily, request: Request) -> str:
    sentences = [
        f"Keeps {listed(request.laws)} on {named.family.points} points; derived by conslaw.",
        named.remark,
        f"Beware that it {fault}." if (fault := fault_of(named.family, request.pde)) else "",
    ]
    return " ".join(filter(None, sentences))


def _conservation_form(
    equation: Polynomial[LatticeValue], request: Request
) -> tuple[Polynomial[LatticeValue], Polynomial[LatticeValue]]:
    """F and G with equation = Dm F + Dn G, or zeros. Whatever can go into the flux does."""
    density = Polynomial.sum(
        lattice.density_of(part, request.centre)
        for part in equation.grouped(lambda term: term.symbols).values()
        if lattice.sum_in_space(part)[1]
    )
    flux, remainder = lattice.sum_in_space(equation - lattice.Dn(density))
    return (Polynomial(), Polynomial()) if remainder else (flux, density)
