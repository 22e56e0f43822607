"""Walls on several axes: order, corners, and the balance through each wall."""

import numpy as np
import pytest
from stepping_support import Run, fitted_order

from conslaw import ConslawWarning, InputError
from conslaw.integrate.boundaries.box_walls import close_walls
from conslaw.io.config.resolve import resolve

WAVE = "sin(2*x + y + sqrt(5)*t)"
TIME = {"end": 0.5, "steps": 10, "order": 6}


def driven_wave(points):
    """Values on two walls and slopes on the other two, so that every kind of corner occurs."""
    boundary = {"left": {"u": WAVE}, "right": {"u_x": "2*cos(2*x + y + sqrt(5)*t)"}}
    boundary |= {"bottom": {"u_y": "cos(2*x + y + sqrt(5)*t)"}, "top": {"u": WAVE}}
    grid = {"x": [0, 2], "y": [0, 3], "points": [points, points + 4], "boundary": boundary}
    pde = {"equations": "u_tt = laplacian(u)"}
    return Run(pde=pde, scheme={"order": 4}, grid=grid, time=TIME, exact={"u": WAVE})


def test_driven_walls_have_order_four_and_an_exact_balance():
    runs = [driven_wave(points) for points in (21, 41)]
    assert fitted_order([2, 1], [run.error for run in runs]) > 3.7
    assert max(run.worst_drift for run in runs) < 1e-13


def test_each_wall_passes_the_flux_of_the_exact_solution():
    run = driven_wave(41)
    found = run.record.wall_flux[-1, run.stepper.laws.index("energy")]
    t, along = np.linspace(0.45, 0.5, 201)[:, None], np.linspace(0, 1, 401)

    def flux(x, y, wavenumber, length):
        density = -np.sqrt(5) * wavenumber * np.cos(2 * x + y + np.sqrt(5) * t) ** 2
        return np.trapezoid(np.trapezoid(density, along * length), dx=1 / 200)

    expected = [flux(x, 3 * along, 2, 3) for x in (0, 2)] + [
        flux(2 * along, y, 1, 2) for y in (0, 3)
    ]
    np.testing.assert_allclose(found, expected, rtol=5e-3)


def test_a_cavity_of_mirrors_keeps_its_energy_and_the_order_of_the_scheme():
    def cavity(points):
        walls = {
            side: {"u" if side in ("left", "right") else "v": 0}
            for side in ("left", "right", "bottom", "top")
        }
        exact = {"p": "cos(3*x)*cos(4*y)*cos(5*t)", "u": "0.6*sin(3*x)*cos(4*y)*sin(5*t)"}
        return Run(
            pde={"equations": ["p_t + u_x + v_y", "u_t + p_x", "v_t + p_y"]},
            scheme={"order": 6},
            grid={"x": [0, "pi"], "y": [0, "pi/2"], "points": [points] * 2, "boundary": walls},
            time=TIME | {"order": 8},
            exact=exact | {"v": "0.8*cos(3*x)*sin(4*y)*sin(5*t)"},
        )

    coarse, fine = cavity(17), cavity(33)
    assert fitted_order([2, 1], [coarse.error, fine.error]) == pytest.approx(6, abs=0.3)
    assert np.abs(fine.record.wall_flux[:, fine.stepper.laws.index("energy")]).max() < 1e-14
    assert fine.worst_drift < 1e-14


def test_a_kelvin_wave_runs_along_a_channel_that_is_no_mirror():
    def channel(points):
        walls = {"bottom": {"v": 0}, "top": {"v": 0}}
        return Run(
            pde={"equations": ["h_t + u_x + v_y", "u_t - v + h_x", "v_t + u + h_y"]},
            scheme={"order": 4},
            grid={"x": [0, "2*pi"], "y": [0, 2], "points": [points, points + 1], "boundary": walls},
            time={"end": 6, "steps": 60, "order": 6},
            exact={"h": "exp(-y)*cos(x - t)", "u": "exp(-y)*cos(x - t)", "v": 0},
        )

    coarse, fine = channel(20), channel(40)
    assert fitted_order([2, 1], [coarse.error, fine.error]) > 3.7
    assert fine.worst_drift < 1e-13


@pytest.mark.parametrize(
    ("top", "message"),
    [({"u": 0, "u_y": 0}, r"top: prescribing u, u_y is ill-posed"), ({"u_y": "-u"}, "sponge")],
)
def test_conditions_that_cannot_be_imposed_are_refused_by_the_names_of_their_axis(top, message):
    grid = {"x": [0, 1], "y": [0, 1], "points": [20, 20]}
    grid["boundary"] = {"bottom": {"u": 0}, "top": top}
    with pytest.raises(InputError, match=message):
        Run(pde={"equations": "u_t = laplacian(u)"}, grid=grid, time=TIME, initial={"u": "y*(1-y)"})


def test_an_exact_wall_differentiates_along_every_axis():
    pde = {"equations": ["u_t = -laplacian(m)", "m = laplacian(u)"]}
    grid = {"x": [0, 1], "y": [0, 1], "points": [17, 17], "boundary": "exact"}
    exact = {"u": "exp(-25*t)*sin(x + 2*y)"}
    experiment = resolve({"pde": pde, "grid": grid, "time": TIME, "exact": exact})
    u, m = experiment.grid.faces[0].boundary.solution({"x": 0.0, "y": 0.4}, 0.0)
    assert (u, m) == pytest.approx((np.sin(0.8), -5 * np.sin(0.8)))


def test_an_exact_solution_that_does_not_fit_a_wall_is_warned_of():
    walls = {"bottom": {"u": 0}, "top": {"u": 0}}
    grid = {"x": [0, 1], "y": [0, 10], "points": [16, 80], "boundary": walls}
    config = {"pde": {"equations": "u_t + u_y = laplacian(u)/100"}, "grid": grid}
    config["exact"] = {"u": "exp(-(y - 5 - t)^2/(1 + t/25))/sqrt(1 + t/25)"}
    with pytest.warns(ConslawWarning, match="does not fit the top boundary"):
        resolve(config | {"time": {"end": 5, "dt": 0.1}})


def test_a_flow_that_turns_along_a_wall_is_warned_of():
    walls = {"bottom": {"u": 0}, "top": "free"}
    grid = {"x": [0, "2*pi"], "y": [0, 3], "points": [16, 20], "boundary": walls}
    config = {"pde": {"equations": "u_t + cos(x)*u_y"}, "grid": grid, "time": TIME}
    with pytest.warns(ConslawWarning, match="bottom: the flow enters through one part"):
        close_walls(resolve(config | {"initial": {"u": "sin(y)*(2 + cos(x))"}}), None)


@pytest.mark.parametrize("sign", ["+", "-"])
def test_a_mixed_derivative_takes_a_condition_at_each_wall_of_a_channel(sign):
    """Without its derivatives in x, Zakharov and Kuznetsov's equation has none in y."""
    wave = f"x + y {sign} 2*t"
    ends = {"bottom": {"u": f"sin({wave})"}, "top": {"u_y": f"cos({wave})"}}
    grid = {"x": [0, "2*pi"], "y": [0, 1], "points": [24, 16], "boundary": ends}
    given = {"pde": {"equations": f"u_t {sign} laplacian(u_x)"}, "exact": {"u": f"sin({wave})"}}
    assert Run(**given, grid=grid, time=TIME).error < 1e-4
    with pytest.raises(InputError, match="takes exactly 1 condition"):
        Run(**given, grid=grid | {"boundary": ends | {"top": "free"}}, time=TIME)


def test_the_cure_for_a_condition_too_many_keeps_the_stream_function():
    wall = {"psi": 0, "psi_yy": 0}
    grid = {"x": [0, "2*pi"], "y": [0, "pi"], "points": 16}
    grid["boundary"] = {"bottom": wall, "top": wall}
    pde = {"equations": "laplacian(psi_t) + psi_x"}
    with pytest.raises(InputError, match=r"Write bottom: \{psi: \.\.\.\}"):
        Run(pde=pde, grid=grid, time=TIME, initial={"psi": "cos(x)*sin(y)"})
