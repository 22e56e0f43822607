"""Formulas of a scheme evaluated on given values, against the same written out by hand."""

import numpy as np
import pytest

from conslaw.scheme.lattice_values import lattice_values
from conslaw.syntax.parser import parse

OLD = np.array([0.3, 0.9, 1.4, 2.0])
STEPS = {"dx": 0.5, "dt": 0.25}


def values_of(formula, new, **options):
    return lattice_values(parse(formula), {"u": {0: OLD, 1: new}}, STEPS, **options)


def test_shifts_wrap_round_or_leave_no_value():
    new = OLD**2
    mean = (OLD + new) / 2
    expected = (new - OLD) / 0.25 + (np.roll(mean, -1) - np.roll(mean, 1)) / (1 + OLD)
    formula = "Dn u + Dm mu_m mu_n u[-1,0]/(1 + u)"
    np.testing.assert_allclose(values_of(formula, new), expected)
    expected[[0, -1]] = np.nan
    np.testing.assert_allclose(values_of(formula, new, periodic=False), expected)


@pytest.mark.parametrize("change", [0, 1e-12, 1e-3, 0.7])
def test_a_divided_difference_stays_accurate_as_the_levels_meet(change):
    new = OLD + change
    half = (new - OLD) / 2
    sine = np.cos(OLD + half) * np.sinc(half / np.pi)
    np.testing.assert_allclose(values_of("divided(sin(u))", new), sine, rtol=1e-13)
    np.testing.assert_allclose(values_of("divided(1/u)", new), -1 / (OLD * new), rtol=1e-13)
    root = 1 / (np.sqrt(OLD) + np.sqrt(new))
    np.testing.assert_allclose(values_of("divided(u^(1/2))", new), root, rtol=1e-13)
