"""`random(wavelength, seed)` is one smooth function of space, whatever the grid."""

import numpy as np
import pytest

import conslaw
from conslaw.algebra.space_operators import wave_vectors
from conslaw.grid.axes import Axis, Grid
from conslaw.io.config.resolve import resolve
from conslaw.problem.data.noise import Noise

CONFIG = {"pde": {"equations": "u_t = u_xx"}, "time": {"end": 0.1, "dt": 0.05}}
CONFIG |= {"grid": {"x": [-3, 7], "points": 60}, "initial": {"u": "random(2, seed)", "seed": 4}}


def data(**changes):
    return resolve(CONFIG | changes).initial[0]


def test_it_has_mean_zero_unit_rms_and_no_short_wave():
    values = data()
    assert (values.mean(), values.std()) == pytest.approx((0, 1), abs=1e-13)
    assert list(np.flatnonzero(np.abs(np.fft.rfft(values)) > 1e-11)) == [1, 2, 3, 4, 5]


def test_a_seed_gives_the_same_function_on_every_grid():
    walls = {"left": {"u_x": 0}, "right": {"u_x": 0}}
    assert data(grid={"x": [-3, 7], "points": 180})[::3] == pytest.approx(data(), abs=1e-13)
    walled = resolve(
        CONFIG | {"grid": {"x": [-3, 7], "points": 61, "boundary": walls}}, check=False
    )
    assert walled.initial[0, 1:-1] == pytest.approx(data()[1:], abs=1e-13)
    assert np.abs(data(initial={"u": "random(2, 5)"}) - data()).max() > 0.5


def test_on_three_axes_it_is_isotropic_and_has_exact_derivatives():
    grid = Grid((Axis("x", 0, 0.5, 16), Axis("y", -1, 0.25, 24), Axis("z", 0, 0.5, 10)))
    noise = Noise.of(grid, 1.5, 0)
    values = noise(grid.coordinates(), 0)
    assert (values.mean(), values.std()) == pytest.approx((0, 1), abs=1e-13)
    k = list(wave_vectors(grid.axes).values())
    size, spectrum = np.sqrt(sum(part**2 for part in k)), np.fft.fftn(values)
    assert np.array_equal(np.abs(spectrum) > 1e-9, (size > 0) & (size < 2 * np.pi / 1.5 + 1e-9))
    derivative = np.fft.ifftn(1j * k[1] * spectrum).real
    assert noise.derivative({"y": 1})(grid.coordinates(), 0) == pytest.approx(derivative, abs=1e-11)


def test_a_random_coefficient_is_the_same_function_and_the_run_repeats():
    pde = {"equations": "u_t = V", "coefficients": {"V": "random(2, s)"}, "constants": {"s": 4}}
    result = conslaw.solve(CONFIG | {"pde": pde, "initial": {"u": 0}})
    assert result.fields["u"][-1] == pytest.approx(0.1 * data(), abs=1e-13)
    assert np.array_equal(conslaw.solve(result).fields["u"], result.fields["u"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"initial": {"u": "random(11, 1)"}}, "fit in the domain"),
        ({"initial": {"u": "random(2, 0.5)"}}, "whole number"),
        ({"initial": {"u": "random(x, 1)"}}, "a wavelength and a seed"),
        ({"pde": {"equations": "u_t = random(2, 1)*u"}}, "pde.coefficients"),
    ],
)
def test_what_it_cannot_mean_is_refused(changes, message):
    with pytest.raises(conslaw.InputError, match=message):
        data(**changes)


def test_a_constant_may_still_be_called_random():
    pde = {"equations": "u_t = u_xx", "constants": {"random": 3}}
    assert data(pde=pde, initial={"u": "random + 0*x"}) == pytest.approx(3)
