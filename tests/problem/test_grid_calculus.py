"""Derivatives, integrals and splines of values at the nodes, against their formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from conslaw.grid.axes import Grid
from conslaw.grid.boundaries import Boundary
from conslaw.grid.calculus import integrate, interpolant
from conslaw.problem.data.given_functions import tabulate

ENDS = (Boundary({}), Boundary({}))


def circle(points, boundaries=None):
    return Grid.line(0.0, 2 * np.pi / points, points, boundaries)


@pytest.mark.parametrize("boundaries", [None, ENDS])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_derivatives_are_of_order_twelve_at_least(order, boundaries):
    errors = []
    for grid in (circle(40, boundaries), circle(80, boundaries)):
        exact = 4**order * np.sin(4 * grid.x + order * np.pi / 2)
        values = grid.differentiate(np.sin(4 * grid.x), order)
        assert_allclose(grid.derivative_matrix(order) @ np.sin(4 * grid.x), values, atol=1e-5)
        errors.append(np.abs(values - exact).max())
    assert np.log2(errors[0] / errors[1]) > 11.5


def test_a_jump_is_carried_across_the_ends():
    grid = circle(64)
    values = grid.x + np.sin(grid.x)
    assert_allclose(grid.differentiate(values, 1, 2 * np.pi), 1 + np.cos(grid.x), atol=1e-13)
    x = grid.x + grid.dx / 2
    assert_allclose(interpolant(values, grid, 2 * np.pi)(x, 0), x + np.sin(x), atol=1e-9)


@pytest.mark.parametrize("boundaries", [None, ENDS])
def test_integrals_start_at_the_first_node(boundaries):
    grid = circle(128, boundaries)
    slope = np.cos(grid.x) * np.exp(np.sin(grid.x))
    assert_allclose(integrate(slope, grid), np.exp(np.sin(grid.x)) - 1, atol=1e-11)


def test_a_table_is_refined_until_it_follows_a_function_that_its_first_times_miss():
    """The function vanishes at all the first 17 times."""
    checks, t = np.linspace(0, 1, 100), np.linspace(0, 1, 1001)
    table, error = tabulate(lambda _, times: np.sin(16 * np.pi * times), None, checks)
    assert error < 1e-12
    assert_allclose(table(0, t), np.sin(16 * np.pi * t), atol=1e-11)
