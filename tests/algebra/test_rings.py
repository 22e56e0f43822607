"""Factors and null spaces, against SymPy where there is a number to compare."""

from math import prod

import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from polynomials import on_lattice
from sympy.polys.matrices import DomainMatrix

from conslaw.algebra.polynomial import Polynomial, dot
from conslaw.algebra.rings import dependencies, factorize

entries = st.sampled_from(["0", "0", "1", "-2", "alpha", "1/alpha", "alpha + dx", "alpha*dx"])


@settings(max_examples=30)
@given(st.lists(st.lists(entries, min_size=3, max_size=3), min_size=1, max_size=5))
def test_dependencies_are_a_basis_of_the_null_space(columns):
    vectors = [[on_lattice(f"({entry})*u") for entry in column] for column in columns]
    found = dependencies(vectors)
    rank = DomainMatrix.from_Matrix(sympy.Matrix(columns)).to_field().rank()
    assert len(found) == len(columns) - rank
    for index, weights in found.items():
        assert max(weights) == index
        assert weights[index]
        for row in range(3):
            assert not dot(weights.values(), [vectors[k][row] for k in weights])


def test_weights_have_no_common_factor():
    vectors = [[on_lattice("(alpha^2 - 1)*u")], [on_lattice("(alpha + 1)*u")]]
    weights = dependencies(vectors)[1]
    assert weights[0].as_fraction()
    assert weights[1] == weights[0] * on_lattice("1 - alpha")


def test_factors_multiply_back():
    p = on_lattice("3*(u + v[1,0])^2*(u^2 + v^2)/dx")
    coefficient, factors = factorize(p)
    assert sorted(power for _, power in factors) == [1, 2]
    assert coefficient == 3 * Polynomial.symbol("dx", -1)
    assert prod((factor**power for factor, power in factors), start=coefficient) == p
