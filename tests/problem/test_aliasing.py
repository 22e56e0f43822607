"""What the nodes or the steps miss of a formula is reported, and what they follow is not."""

import warnings

import pytest

from conslaw import ConslawWarning
from conslaw.integrate.steps.schedule import Schedule
from conslaw.io.config.resolve import resolve

HEAT = {
    "pde": {"equations": "u_t = u_xx"},
    "scheme": {"derive": []},
    "grid": {"x": [-10, 10], "dx": 0.2},
    "time": {"end": 1, "dt": 0.02},
    "initial": {"u": "exp(-x^2)"},
}
ENDS = {"left": {"u": "sin(100*pi*t)"}, "right": {"u": 0}}
MISSED = {
    "carrier": {"initial": {"u": "exp(-x^2)*cos(30*x)"}},
    "narrow pulse": {"initial": {"u": "1 + exp(-((x - 0.1)/0.02)^2)"}},
    "narrow well": {"pde": {"equations": "u_t = u_xx - exp(-((x - 0.1)/0.02)^2)*u"}},
    "forcing": {"pde": {"equations": "u_t = u_xx + cos(200*pi*t)*exp(-x^2)"}},
    "boundary value": {"grid": HEAT["grid"] | {"boundary": ENDS}},
}


def doubts(config):
    with warnings.catch_warnings(record=True, action="always", category=ConslawWarning) as given:
        Schedule(resolve(config), order=2)
    return [str(each.message) for each in given if "another function" in str(each.message)]


@pytest.mark.parametrize("case", MISSED)
def test_what_is_missed_is_reported_and_the_cure_works(case):
    config = HEAT | MISSED[case]
    (text,) = doubts(config)
    section, key = text.removesuffix(".").split()[-1].split(".")
    assert not doubts(config | {section: config[section] | {key: config[section][key] / 20}})


@pytest.mark.parametrize(
    "forcing", ["heaviside(x - 0.13)*heaviside(t - 0.51)", "abs(x)*sin(60*t)", "sin(x)^2+cos(x)^2"]
)
def test_steps_corners_and_coarse_waves_are_not_taken_for_aliases(forcing):
    assert not doubts(HEAT | {"pde": {"equations": f"u_t = u_xx + {forcing}"}})
