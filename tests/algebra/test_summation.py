"""Summation by parts on random products, against central differences on a periodic grid."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from conslaw.algebra.discrete import operators, summation
from conslaw.algebra.discrete.operators import Difference, Mean
from conslaw.algebra.polynomial import Polynomial

NODES = 11
VALUES = dict(zip("uv", np.random.default_rng(1).uniform(-1, 1, (2, NODES)), strict=True))
#: Skew or symmetric, and with the sum 0, which is all that the calculus may assume of them.
WEIGHTS = {1: [0.3, -1.1, 0, 1.1, -0.3], 2: [0.2, 0.9, -2.2, 0.9, 0.2]}

formulas = st.recursive(
    st.sampled_from("uv").map(operators.mean_of),
    lambda parts: st.one_of(
        st.builds(operators.difference, parts, st.sampled_from([1, 2])),
        st.builds(operators.shift, parts, st.integers(-1, 1)),
        st.builds(Polynomial.__mul__, parts, parts),
    ),
    max_leaves=5,
)


def on_grid(p):
    total = np.zeros(NODES)
    for factors, _, coefficient in p:
        total += float(coefficient) * product_on_grid(factors)
    return total


def product_on_grid(factors):
    product = np.ones(NODES)
    for atom, node in factors:
        match atom:
            case Mean(field):
                values = VALUES[field]
            case Difference(derivatives, operand):
                values = product_on_grid(operand)
                for k in derivatives:
                    values = sum(w * np.roll(values, 2 - j) for j, w in enumerate(WEIGHTS[k]))
        product *= np.roll(values, -node)
    return product


@given(formulas)
def test_the_reduced_form_has_the_same_sum_over_a_periodic_grid(p):
    assert np.isclose(on_grid(p).sum(), on_grid(summation.reduced(p)).sum(), atol=1e-10)


@given(formulas)
def test_the_flux_accounts_for_what_reduction_takes_away(p):
    assert summation.difference_of_flux(summation.flux_of(p)) + summation.reduced(p) == p


@given(formulas, formulas, st.sampled_from([1, 2]))
def test_products_that_differ_by_parts_reduce_alike(a, b, k):
    exchange = a * operators.difference(b, k) - (-1) ** k * b * operators.difference(a, k)
    assert not summation.reduced(exchange)


def test_a_central_difference_has_no_product_rule():
    u = operators.mean_of("u")
    assert summation.reduced(u * u * operators.difference(u, 1))
