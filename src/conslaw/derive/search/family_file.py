"""From a solved family to its scheme file, with a name and every law that it keeps.

Naming is the only step of a derivation that looks at the catalogue.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from string import ascii_lowercase
from typing import NamedTuple

from conslaw.algebra import lattice
from conslaw.algebra.polynomial import Polynomial, Vector, dot
from conslaw.algebra.variables import LatticeValue
from conslaw.derive.proving import initials, listed, proved_scheme
from conslaw.derive.search import standard
from conslaw.derive.search.family import Family, fault_of
from conslaw.derive.search.formula_writer import FormulaWriter
from conslaw.derive.search.request import Request, obstacle_to_search
from conslaw.scheme import catalogue
from conslaw.scheme.display.notation import to_notation
from conslaw.scheme.scheme import Scheme

_GREEK = ("alpha", "beta", "gamma", "delta", "zeta", "eta", "theta", "kappa", "rho", "sigma")


class NamedFamily(NamedTuple):
    name: str
    family: Family
    #: How it stands to the catalogue, as a sentence, or empty.
    remark: str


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
    for law, characteristic in _all_characteristics(family, request).items():
        density = lattice.density_of(dot(family.equations, characteristic), request.centre)
        laws[law] = {
            "characteristic": [writer.formula(q) for q in characteristic],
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
        if lattice.at_origin(part)
    )
    flux, remainder = lattice.sum_in_space(equation - lattice.Dn(density))
    return (Polynomial(), Polynomial()) if remainder else (flux, density)


def named(families: Sequence[Family], request: Request) -> Iterator[NamedFamily]:
    """A family of the catalogue takes its name and its parameters; no other takes its name."""
    known = catalogue.schemes_of(request.pde)
    taken = {scheme.name for scheme in known}
    rivals = [s for s in known if s.centre == request.centre and not s.semidiscrete]
    for family in families:
        inside = {s: values for s in rivals if (values := _embedding(s, family)) is not None}
        same = [s for s in inside if len(s.parameters) == len(family.parameters)]
        if same:
            family = family.substitute(inside[same[0]], same[0].parameters)
            yield NamedFamily(same[0].name, family, f"This is the catalogue's {same[0].name}.")
        else:
            listed = ", ".join(scheme.name for scheme in inside)
            remark = f"It contains the catalogue's {listed}." if inside else ""
            name = next(name for name in _names(family, request) if name not in taken)
            taken.add(name)
            yield NamedFamily(name, _with_greek_parameters(family, request), remark)


def _embedding(scheme: Scheme, family: Family) -> dict[str, Polynomial[LatticeValue]] | None:
    """The family's parameters in terms of the scheme's, if that makes their equations equal."""

    def located(one: str | None) -> dict[str, Polynomial[LatticeValue]] | None:
        values = {name: int(name == one) for name in scheme.parameters}
        return family.locate(p.substitute_symbols(values) for p in scheme.polynomials)

    if (base := located(None)) is None:
        return None
    values = dict(base)
    for parameter in scheme.parameters:
        for name, value in (located(parameter) or base).items():
            values[name] += (value - base[name]) * Polynomial.symbol(parameter)
    equations = tuple(equation.substitute_symbols(values) for equation in family.equations)
    return values if equations == scheme.polynomials else None


def _names(family: Family, request: Request) -> Iterator[str]:
    """As in the paper, EC10 is energy-conserving on 10 points; then come EC10b, EC10c and so on."""
    size = family.points if request.order == 2 else f"-order{request.order}"
    for index in count():
        suffix = "" if index == 0 else ascii_lowercase[index] if index < 26 else f"-{index + 1}"
        yield f"{initials(request.laws, request.pde)}{size}{suffix}"


def _with_greek_parameters(family: Family, request: Request) -> Family:
    taken = {*request.pde.fields, *request.pde.constants, *request.pde.complex_fields}
    letters = (f"{letter}{turn if turn > 1 else ''}" for turn in count(1) for letter in _GREEK)
    free = (letter for letter in letters if letter not in taken)
    names = dict(zip(family.parameters, free, strict=False))
    values = {old: Polynomial.symbol(new) for old, new in names.items()}
    return replace(family, parameters=()).substitute(values, list(names.values()))


def _all_characteristics(family: Family, request: Request) -> Mapping[str, Vector[LatticeValue]]:
    """Those of the family, and the standard ones of any other law that every member keeps."""
    pde, found = request.pde, {}
    for name, law in pde.laws.items():
        if name in family.characteristics:
            found[name] = family.characteristics[name]
        elif not obstacle_to_search(pde, [name], request.order):
            targets = law.characteristic
            q = standard.characteristic(targets, pde.fields, request.centre, request.order)
            if _keeps(family, q):
                found[name] = q
    return found


def _keeps(family: Family, characteristic: Vector[LatticeValue]) -> bool:
    # Nearly every candidate fails already in its terms of lowest degree, which are few.
    lowest = [_lowest_degree(parts) for parts in (family.equations, characteristic)]
    if lattice.at_origin(dot(*lowest), in_time=True):
        return False
    product = dot(family.equations, characteristic)
    return not lattice.at_origin(product, in_time=True) and bool(lattice.density_of(product))


def _lowest_degree(parts: Vector[LatticeValue]) -> Vector[LatticeValue]:
    degree = min(len(term.variables) for part in parts for term in part)
    return tuple(part.select(lambda term: len(term.variables) == degree) for part in parts)
