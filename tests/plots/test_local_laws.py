"""A law's density, its flux, and its balance over part of the grid."""

import numpy as np
import pytest

import conslaw
from conslaw import InputError

SOLITARY = {
    "pde": "bbm",
    "scheme": "EC6",
    "grid": {"x": [-20, 20], "dx": 0.25},
    "time": {"end": 3, "dt": 0.1},
    "initial": {"name": "solitary_wave", "c": 1, "d": 1},
}
SOLITON = SOLITARY | {"pde": "nls", "initial": {"name": "soliton", "c": 0.5, "d": -1}}
DRIVEN = {
    "pde": {"equations": "I*psi_t + psi_xx + (I/5 - x*sin(t)/9 + log(1 + |psi|^2))*psi"},
    "scheme": {"derive": ["charge", "energy"], "order": 4},
    "grid": SOLITARY["grid"],
    "time": {"start": 1, "end": 2, "tolerance": 1e-5},
    "initial": {"psi": "sech(x)"},
}


def lines(axes):
    return {line.get_label(): line.get_xydata().T for line in axes.get_lines()}


def defects(figure):
    """For each law, the largest defect of its balance, relative to what crossed the ends."""
    for curves in map(lines, figure.axes[::2]):
        gain, supply = curves["gain in the interval"][1], curves["all that came in"][1]
        yield np.abs(gain - supply).max() / np.abs(curves["in at the left"][1]).max()


@pytest.mark.parametrize(
    ("config", "changes"),
    [
        (SOLITARY, {}),
        (SOLITARY, {"time.order": 4}),
        (SOLITARY, {"scheme": "PB", "grid.endpoint": True}),
        (SOLITARY, {"grid.boundary": "exact"}),
        (SOLITON, {"scheme": "HBVM(4,2)"}),
        (DRIVEN, {}),
    ],
    ids=["plain", "composed", "two-step", "boundaries", "HBVM", "Gauss with sources"],
)
def test_the_balance_of_a_kept_law_is_exact(config, changes):
    result = conslaw.solve(config, overrides=changes)
    found = list(defects(conslaw.plot(result, kind="balance", interval=(-0.6, 7))))
    assert len(found) == len({*result.summary.preserved, *result.summary.balanced})
    assert max(found) < 1e-12


def test_a_law_of_a_typed_equation_is_chosen_by_its_name_or_alias():
    result = conslaw.solve(DRIVEN)
    for name in ("Energy", "mass"):
        assert len(list(defects(conslaw.plot(result, kind="balance", laws=name)))) == 1


def test_the_defect_of_another_law_is_of_second_order():
    found = []
    for step in (0.25, 0.125):
        result = conslaw.solve(SOLITARY, overrides={"grid.dx": step, "time.dt": step / 2})
        figure = conslaw.plot(result, kind="balance", laws="Momentum", interval=(0, 7))
        found += defects(figure)
    assert figure.axes[1].get_title() == "defect in momentum (not preserved)"
    assert found[0] / found[1] == pytest.approx(4, rel=0.15)


def test_the_pictures_and_the_amounts_are_those_of_the_exact_wave():
    """u = 3·sech²((x + t - 1)/2) carries its mass at the speed -1."""
    density, flux, balance, _ = conslaw.plot(
        conslaw.solve(SOLITARY), laws="mass", interval=(0.1, 15)
    ).axes
    for axes, speed, delay in [(density, 1, 0), (flux, -1, 0.05)]:
        (mesh,) = axes.collections
        corners = mesh.get_coordinates().data
        x, t = (corners[-1, 1:, 0] + corners[-1, :-1, 0]) / 2, corners[-1, 0, 1] - delay
        wave = 3 / np.cosh((x + t - 1) / 2) ** 2
        assert mesh.get_array().data[-1] == pytest.approx(speed * wave, abs=0.04)
    left = density.get_lines()[0].get_xdata()[0]
    t, amount = lines(balance)["in at the left"]
    assert amount == pytest.approx(
        6 * (np.tanh((left - 1) / 2) - np.tanh((left + t - 1) / 2)), abs=0.05
    )


@pytest.mark.parametrize(
    ("names", "options", "complaint"),
    [
        (["wave"], {"interval": (30, 40)}, "the --interval misses it all"),
        (["wave"], {"interval": (0.01, 0.02)}, "widen it"),
        (["wave"], {"interval": (2, 1)}, "left end"),
        (["wave"], {"interval": (1, 2), "kind": "profile"}, "add --kind balance"),
        (["wave"], {"kind": "law", "laws": "charge"}, "unknown law 'charge'"),
        (["wave", "walls"], {"kind": "flux"}, "one result at a time"),
    ],
)
def test_bad_requests_are_refused(shelf, names, options, complaint):
    with pytest.raises(InputError, match=complaint):
        conslaw.plot(list(map(shelf, names)), **options)


def test_a_run_that_does_not_repeat_is_not_passed_off_as_the_stored_one():
    result = conslaw.solve(SOLITARY)
    result.datasets["u"][-1] += 0.01
    with pytest.warns(conslaw.ConslawWarning, match="those of the repeated run"):
        conslaw.plot(result, kind="density")


def test_a_law_that_holds_only_as_a_total_has_a_density_but_no_balance():
    config = {"pde": {"equations": "u_t + u*u_x + hilbert(u_xx)"}, "initial": {"u": "exp(-x^2/4)"}}
    config |= {"grid": {"x": [-20, 20], "points": 64}, "time": {"end": 0.2, "dt": 0.1}}
    result = conslaw.solve(config | {"estimate": False})
    with pytest.raises(InputError, match="holds a spectral or nonlocal operator"):
        conslaw.plot(result, kind="law")
    with pytest.raises(InputError, match="momentum has no flux"):
        conslaw.plot(result, kind="balance", laws="momentum")
    (axes,) = conslaw.plot(result, kind="density", laws="momentum", dpi=20).axes
    assert axes.get_title() == "density of momentum"
