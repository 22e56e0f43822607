"""Random polynomials for the property tests of the algebra, and a way to type fixed ones."""

from math import prod

from hypothesis import strategies as st

from conslaw.algebra import lattice
from conslaw.algebra.lattice import value_at
from conslaw.algebra.polynomial import Polynomial
from conslaw.pde.reading.formulas import Reader
from conslaw.pde.reading.terms import parse_terms
from conslaw.syntax.parser import parse

FIELDS = ("u", "v")
SYMBOLS = ("dx", "dt", "alpha")


def polynomials(nodes=(-2, 2), levels=(0, 1), degree=3, terms=5, symbols=SYMBOLS, of=value_at):
    """Every term holds a field. `of` makes a variable: a value on the lattice, or a derivative."""
    variable = st.builds(of, st.sampled_from(FIELDS), st.integers(*nodes), st.integers(*levels))
    term = st.builds(
        lambda number, symbol, variables: prod(variables, start=symbol * number),
        st.fractions(-9, 9, max_denominator=6),
        st.builds(Polynomial.symbol, st.sampled_from(symbols), st.integers(-2, 2)),
        st.lists(variable, min_size=1, max_size=degree),
    )
    return st.lists(term, max_size=terms).map(Polynomial.sum)


def on_lattice(text, semidiscrete=False):
    return lattice.expand(parse(text), FIELDS, SYMBOLS, semidiscrete)


def in_jets(text, constants=SYMBOLS):
    return Reader(FIELDS, {}, constants, 12, 12).read(parse_terms(text))[0]
