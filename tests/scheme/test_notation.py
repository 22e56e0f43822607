"""Operator notation is always exact, and finds the paper's way of writing."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from polynomials import FIELDS, SYMBOLS, on_lattice, polynomials

from conslaw.algebra import lattice
from conslaw.algebra.variables import LatticeValue
from conslaw.scheme.display.notation import to_notation, to_tree
from conslaw.syntax.parser import parse
from conslaw.syntax.printing import write_latex

operators = st.sampled_from([lattice.Dm, lattice.Dn, lattice.mu_m, lattice.mu_n])
small = polynomials(nodes=(-1, 1), degree=2, terms=3)


@given(polynomials(levels=(-1, 1), terms=8))
def test_any_polynomial_reads_back(p):
    assert on_lattice(to_notation(p)) == p


@given(small, small, operators, operators, operators)
def test_a_structured_one_reads_back(a, b, first, second, third):
    p = first(second(a) * third(b)) + a + 1
    assert on_lattice(to_notation(p)) == p


@given(small, small, operators)
def test_with_named_blocks_it_reads_back(block, rest, operator):
    p = block * lattice.shift(block, 1) + operator(block) * rest + rest
    text = to_notation(p, names={"phi": block})
    written = lattice.expand(parse(text), (*FIELDS, "phi"), SYMBOLS)
    assert p == written.substitute_variables(
        lambda site: lattice.shift(block if site[0] == "phi" else on_lattice(site[0]), *site[1:])
    )


@given(small)
def test_a_semidiscrete_one_reads_back(p):
    p = p.map_variables(LatticeValue._make)
    assert on_lattice(to_notation(p, semidiscrete=True), semidiscrete=True) == p


@pytest.mark.parametrize(
    "text",
    [
        "0",
        "Dm^2 Dn mu_m u[-2,0]",
        "Dm^2 mu_m^2 u[-2,0]",
        "mu_m((Dm u[-1,0])^2)/2",
        "u*mu_m((mu_m u[-1,0])^2)/3",
        "(mu_n v)*mu_n(u^2 + v^2) + Dn u + Dm^2 mu_n v[-1,0]",
        "alpha*u*Dm^2 u[-1,0]",
    ],
)
def test_the_papers_formulas_come_back_as_written(text):
    assert to_notation(on_lattice(text)) == text


def test_the_energy_flux_of_ec8_comes_back_in_terms_of_phi():
    phi = on_lattice("-(u^2 + u*u[0,1] + u[0,1]^2)/6 - Dm Dn u")
    flux = on_lattice("(Dn u[-1,0])^2") - lattice.shift(phi, -2) * lattice.shift(phi, -1)
    assert to_notation(flux, names={"phi": phi}) == "-phi[-2,0]*phi[-1,0] + (Dn u[-1,0])^2"
    assert write_latex(to_tree(phi * 2, names={"phi": phi}), {"phi"}) == r"2\,\phi_{0,0}"
