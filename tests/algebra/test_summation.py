"""Summation by parts on random products, against central differences on a periodic grid."""

from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from conslaw.algebra.discrete import operators, summation
from conslaw.algebra.discrete.operators import Difference, Mean, Steady
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.space_operators import Derivative, Multiplier
from conslaw.algebra.variables import Jet, KnownFunction

SHAPE = (7, 11)
RANDOM = np.random.default_rng(1)
V, W = KnownFunction("V", "y"), KnownFunction("W", "x")
VALUES = {
    "u": RANDOM.uniform(-1, 1, SHAPE),
    "v": RANDOM.uniform(-1, 1, SHAPE),
    V: RANDOM.uniform(-1, 1, (SHAPE[0], 1)),
    W: RANDOM.uniform(-1, 1, SHAPE[1]),
}
#: Skew or symmetric, with the value at k = 0, which is all that the calculus may assume of them.
WEIGHTS = {
    **{Derivative(axis, 1): [0.3, -1.1, 0, 1.1, -0.3] for axis in "xy"},
    **{Derivative(axis, 2): [0.2, 0.9, -2.2, 0.9, 0.2] for axis in "xy"},
    Multiplier("H", None, -1, Fraction(0)): [0.7, 0.4, 0, -0.4, -0.7],
    Multiplier("J", None, 1, Fraction(2)): [0.1, 0.6, 0.6, 0.6, 0.1],
    Multiplier("K", None, 1, None): [0.3, -0.2, 0.5, -0.2, 0.3],
}
D1, D1Y, _, _, HILBERT, J, K = WEIGHTS

formulas = st.recursive(
    st.sampled_from(list(VALUES)).map(operators.mean_of),
    lambda parts: st.one_of(
        st.builds(operators.difference, parts, st.sampled_from(list(WEIGHTS))),
        st.builds(operators.shift, parts, st.integers(-1, 1)),
        st.builds(Polynomial.__mul__, parts, parts),
    ),
    max_leaves=5,
)


def applied(operator, values):
    """A multiplier reaches along the diagonal, so that it acts along both axes."""
    axes = tuple("yx".index(axis) for axis in operator.axes if axis != "z")
    return sum(w * np.roll(values, 2 - j, axes) for j, w in enumerate(WEIGHTS[operator]))


def on_grid(p):
    total = np.zeros(SHAPE)
    for factors, _, coefficient in p:
        total += float(coefficient) * product_on_grid(factors)
    return total


def product_on_grid(factors):
    product = np.ones(SHAPE)
    for atom, node in factors:
        match atom:
            case Mean(field) | Steady(Jet(field)):
                values = VALUES[field]
            case Difference(derivatives, operand):
                values = product_on_grid(operand)
                for k in derivatives:
                    values = applied(k, values)
        product *= np.roll(values, -node, axis=-1)
    return product


@given(formulas)
def test_the_reduced_form_has_the_same_sum_over_a_periodic_grid(p):
    assert np.isclose(on_grid(p).sum(), on_grid(summation.reduced(p)).sum(), atol=1e-10)


@given(formulas)
def test_the_flux_accounts_for_what_reduction_takes_away(p):
    rest = p - summation.difference_of_flux(summation.flux_of(p)) - summation.reduced(p)
    assert np.allclose(on_grid(rest), 0, atol=1e-10)


@given(formulas, st.sampled_from(list(WEIGHTS)))
def test_moving_uniform_factors_out_of_an_operator_keeps_its_value(p, k):
    assert np.allclose(on_grid(operators.difference(p, k)), applied(k, on_grid(p)), atol=1e-10)


@given(formulas, formulas, st.sampled_from(list(WEIGHTS)))
def test_products_that_differ_by_parts_reduce_alike(a, b, k):
    exchange = a * operators.difference(b, k) - k.adjoint_sign * b * operators.difference(a, k)
    assert not summation.reduced(exchange)


def test_a_central_difference_has_no_product_rule():
    u = operators.mean_of("u")
    assert summation.reduced(u * u * operators.difference(u, D1))


def test_a_multiplier_removes_the_sum_only_if_it_kills_constants():
    u = operators.mean_of("u")
    assert not summation.reduced(operators.difference(u, HILBERT))
    assert summation.reduced(operators.difference(u, J)) == 2 * u
    assert summation.reduced(operators.difference(u, K))


def test_a_flux_is_local_unless_a_multiplier_had_to_be_moved():
    u = operators.mean_of("u")
    along_x, along_y = summation.by_axis(summation.flux_of(operators.difference(u, D1Y, K)), "xy")
    assert along_y and not along_x
    assert summation.by_axis(summation.flux_of(u * operators.difference(u, D1, K)), "xy") is None
