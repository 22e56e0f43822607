"""The account of the invariants, against exact arithmetic."""

from fractions import Fraction

import numpy as np

from conslaw.integrate.balance import Balance


def test_a_long_sum_of_sources_adds_no_rounding_however_it_is_split():
    source = np.random.default_rng(0).uniform(0, 1, (20_000, 1))
    total = sum(map(Fraction, source[:, 0]))
    totals = np.zeros((len(source), 1, 2))
    totals[-1, 0] = float(total), float(total - Fraction(float(total)))

    def last_defect(pieces):
        balance = Balance(1.0, np.zeros((1, 2)))
        for rows in np.array_split(np.arange(len(source)), pieces):
            _, error = balance.account(totals[rows], 1.0, None, source[rows])
        return error[-1, 0]

    assert last_defect(1) == last_defect(7)
    assert abs(last_defect(1) - totals[-1, 0, 1]) < 2e-12 < abs(np.cumsum(source)[-1] - total)
