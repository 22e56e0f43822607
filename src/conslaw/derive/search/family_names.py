"""Naming the families once they are found. This alone in a derivation looks at the catalogue."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from string import ascii_lowercase
from typing import NamedTuple

from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import LatticeValue
from conslaw.derive.proving import initials
from conslaw.derive.search.family import Family
from conslaw.derive.search.request import Request
from conslaw.scheme import catalogue
from conslaw.scheme.scheme import Scheme

_GREEK = ("alpha", "beta", "gamma", "delta", "zeta", "eta", "theta", "kappa", "rho", "sigma")


class NamedFamily(NamedTuple):
    name: str
    family: Family
    #: How it stands to the catalogue, as a sentence, or empty.
    remark: str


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
