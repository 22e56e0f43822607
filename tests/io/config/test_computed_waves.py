"""Computed waves in configs: as initial data, as exact solutions, and added together."""

import re
from pathlib import Path

import numpy as np
import pytest

import conslaw
from conslaw.errors import ConslawWarning, InputError
from conslaw.io.config.resolve import resolve

pytestmark = pytest.mark.filterwarnings("error::conslaw.errors.ConslawWarning")

KDV = "u_t + u*u_x + u_xxx"
NLS = "I*psi_t + psi_xx + |psi|^2*psi"
TRAP = "I*psi_t = -psi_xx/2 + x^2*psi/2"
SINE_GORDON = "u_tt - u_xx + sin(u)"
PAGE = Path(__file__).parents[3] / "docs" / "waves.md"
EXAMPLES = re.findall(r"```yaml\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)


def wave(**keys):
    return {"name": "travelling_wave"} | keys


def sech(x):
    return 1 / np.cosh(x)


def test_the_exact_solution_crosses_the_periodic_ends(resolved):
    experiment = resolved(KDV, initial=wave(speed=4, position=19), time={"end": 30, "dt": 0.1})
    for time in (0, 0.3, 30):
        distance = (experiment.grid.x - 19 - 4 * time + 20) % 40 - 20
        assert experiment.exact(time)[0] == pytest.approx(12 * sech(distance) ** 2, abs=1e-10)


def test_a_complex_wave_moves_and_rotates_from_the_start_time(resolved):
    initial = wave(speed=1, frequency=4.25, position=-2)
    experiment = resolved(NLS, initial=initial, time={"start": 5, "end": 7, "dt": 0.1})
    distance = experiment.grid.x + 2 - 1.5
    psi = 8**0.5 * sech(2 * distance) * np.exp(1j * (distance / 2 + 4.25 * 1.5))
    assert experiment.exact(6.5) == pytest.approx(np.array([psi.real, psi.imag]), abs=1e-10)


def test_a_kink_gets_its_time_derivative_and_its_jump(resolved):
    experiment = resolved(SINE_GORDON, initial=wave(speed=0.6, background=[0, "2*pi"]))
    assert experiment.initial[1] == pytest.approx(-1.5 * sech(experiment.grid.x / 0.8), abs=1e-9)
    assert experiment.grid.jumps == (2 * np.pi, 0)


def test_a_dark_soliton_takes_its_frequency_from_its_background(resolved):
    initial = wave(background="2*I")
    experiment = resolved("I*psi_t + psi_xx = |psi|^2*psi/2", initial=initial, boundary="exact")
    psi = -2 * np.tanh(experiment.grid.x) * np.exp(-2j)
    assert experiment.exact(1.0) == pytest.approx(np.array([psi.real, psi.imag]), abs=1e-10)


def test_a_ground_state_rotates_in_its_trap(resolved):
    experiment = resolved(TRAP, initial={"name": "ground_state", "charge": "sqrt(pi)"})
    psi = np.exp(-(experiment.grid.x**2) / 2 - 0.5j)
    assert experiment.exact(1.0) == pytest.approx(np.array([psi.real, psi.imag]), abs=1e-10)


def test_a_sum_counts_its_background_once_and_is_no_exact_solution(resolved):
    parts = [wave(speed=6, background=2, position=5), wave(speed=11, background=2, position=-5)]
    experiment = resolved(KDV, initial=parts, points=512)
    x = experiment.grid.x
    expected = 2 + 12 * sech(x - 5) ** 2 + 27 * sech(1.5 * (x + 5)) ** 2
    assert experiment.initial[0] == pytest.approx(expected, abs=1e-9)
    assert experiment.exact is None


def test_a_computed_wave_shares_its_background_with_a_named_one(resolved):
    named = {"hump": {"initial": {"u": "2 + sech(2*(x - 8))^2"}}}
    parts = [{"name": "hump"}, wave(speed=6, background=2, position=-5)]
    experiment = resolved({"equations": KDV, "waves": named}, initial=parts)
    assert experiment.initial.min() == pytest.approx(2, abs=1e-6)


def test_a_kink_and_an_antikink_share_the_state_between_them(resolved):
    antikink = wave(speed=-0.5, background={"left": "2*pi", "right": 0}, position=8)
    kink = wave(speed=0.5, background=[0, "2*pi"], position=-8)
    u = resolved(SINE_GORDON, initial=[antikink, kink]).initial[0]
    assert u[[0, 128]] == pytest.approx([0, 2 * np.pi], abs=1e-3)


def test_a_wave_of_the_pde_itself_keeps_the_name(resolved):
    named = {"travelling_wave": {"initial": {"u": "sech(x)"}}}
    experiment = resolved({"equations": KDV, "waves": named}, initial=wave())
    assert experiment.initial[0] == pytest.approx(sech(experiment.grid.x))


def test_a_coefficient_that_is_constant_allows_a_wave(resolved):
    pde = {"equations": "u_t + u*u_x + D*u_xxx", "coefficients": {"D": "1 + 0*x"}}
    assert resolved(pde, initial=wave(speed=4)).initial.max() == pytest.approx(12)


def test_the_length_that_is_advised_for_a_short_grid_is_enough(resolved):
    with pytest.warns(ConslawWarning, match="too short for the wave's tails") as caught:
        resolved(KDV, x=(-6, 6), initial=wave(speed=1))
    length = float(re.search(r"at least (\S+) long", str(caught[0].message))[1])
    experiment = resolved(KDV, x=(-length / 2, length / 2), initial=wave(speed=1))
    assert experiment.initial.min() < 1e-5


@pytest.mark.parametrize(
    ("equations", "initial", "message"),
    [
        (KDV, wave(), "'speed' is missing"),
        (NLS, wave(speed=1), "'frequency' is missing"),
        (KDV, wave(sped=1), "Did you mean 'speed'"),
        (KDV, wave(speed=1, frequency=1), "only a complex field"),
        (KDV, wave(speed=1, position=50), "outside grid.x"),
        (KDV, wave(speed=1, polarity="up"), "elevation or depression"),
        (KDV, wave(speed=1, background=[0, 1, 2]), r"\[left, right\]"),
        (KDV, wave(speed=1e-3), "too wide for a grid of length 40"),
        (KDV, [wave(speed=4), wave(speed=5, background=1, position=9)], "'background' that agrees"),
        (f"{NLS} + conj(psi)", wave(frequency=2), "Use frequency: 0"),
        (TRAP, wave(frequency=1), "use name: ground_state"),
        (KDV, {"name": "ground_state", "charge": 1}, "only a complex field"),
        (TRAP, {"name": "ground_state", "charge": 0}, "positive"),
        (TRAP, {"name": "ground_state", "charge": 1, "position": 1}, "the trap decides"),
        (f"{TRAP} + t*psi", {"name": "ground_state", "charge": 1}, "varies in time"),
    ],
)
def test_a_wave_that_cannot_be_had_is_refused(resolved, equations, initial, message):
    with pytest.raises(InputError, match=message):
        resolved(equations, initial=initial)


BBM = {
    "pde": "bbm",
    "scheme": "EC6",
    "grid": {"x": [-30, 30], "dx": 0.25},
    "time": {"end": 1, "dt": 0.1},
    "initial": wave(speed=-1),
}


def test_the_errors_of_a_run_are_those_against_the_formula():
    errors = conslaw.solve(BBM).solution_error
    named = conslaw.solve(BBM | {"initial": {"name": "solitary_wave", "c": 1}})
    assert errors == pytest.approx(named.solution_error, abs=1e-10)
    assert errors[-1] > 1e-4


def test_a_result_repeats_from_its_file():
    first = conslaw.solve(BBM)
    first.save("wave.h5")
    assert np.array_equal(conslaw.solve("wave.h5").fields["u"], first.fields["u"])


@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_each_example_in_the_manual_resolves(example):
    assert np.ptp(resolve(example).initial) > 0


def test_a_trap_from_a_file_gives_the_state_that_its_formula_does(resolved):
    x = np.linspace(-10, 10, 101)
    np.savetxt("trap.csv", np.transpose([x, x**2 / 2]), delimiter=",")
    pde = {"equations": "I*psi_t = -psi_xx/2 + V*psi"}
    pde["coefficients"] = {"V": {"file": "trap.csv", "interpolate": True}}
    experiment = resolved(pde, x=(-10, 10), initial={"name": "ground_state", "charge": "sqrt(pi)"})
    assert experiment.initial[0] == pytest.approx(np.exp(-(experiment.grid.x**2) / 2), abs=1e-9)


def test_a_saturable_wave_keeps_its_shape_over_a_hundred_widths():
    config = {
        "pde": {"equations": "I*psi_t + psi_xx + |psi|^2*psi/(1 + |psi|^2)"},
        "grid": {"x": [-30, 30], "dx": 0.2},
        "time": {"end": 540, "dt": 0.05},
        "initial": wave(speed=1, frequency=0.75),
    }
    fields = conslaw.solve(config).fields
    first, last = np.hypot(fields["u"], fields["v"])[[0, -1]]
    assert 100 * 0.2 * np.count_nonzero(first > first.max() / 2) < 540
    assert last == pytest.approx(first, abs=1e-3)
