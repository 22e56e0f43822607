"""Fields that constraints fix, on several axes or under multipliers, against exact solutions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import linalg

import conslaw
from conslaw import InputError
from conslaw.io.config.resolve import resolve

TORUS = {"x": [0, "2*pi"], "y": [0, "2*pi"], "points": [16, 14]}
TIME = {"end": 0.2, "steps": 2, "order": 4}
POISSON = ["I*psi_t + laplacian(psi) = V*psi", "laplacian(V) = |psi|^2 - 1"]


def channel(end):
    return TORUS | {"y": [0, "pi"], "boundary": {"bottom": end, "top": end}}


def config(equations, grid=TORUS, operators=None, **rest):
    pde = {"equations": equations, "operators": operators}
    return {"pde": pde, "grid": grid, "time": TIME, "scheme": {"order": 4}} | rest


def initial(name, given):
    """The values of a field, with x and y."""
    experiment = resolve(given)
    field = experiment.initial[experiment.pde.fields.index(name)]
    return field, *experiment.grid.coordinates().values()


def test_velocities_follow_from_a_stream_function():
    flow = ["w_t + u*w_x + v*w_y", "u = p_y", "v = -p_x", "laplacian(p) = -w"]
    u, x, y = initial("u", config(flow, channel({"p": 0}), initial={"w": "2*cos(x)*sin(y)"}))
    assert_allclose(u, np.cos(x) * np.cos(y), atol=1e-6)


@pytest.mark.parametrize(
    ("forcing", "vorticity"),
    [("-2*v", "cos(x + y + t)"), ("laplacian(w)/2", "exp(-t)*sin(x + 1)*sin(y + 2)")],
    ids=["rossby", "taylor-green"],
)
def test_a_flow_may_be_given_by_its_divergence_and_curl(forcing, vorticity):
    """No equation fixes the mean velocity, though u and v stand in one without a derivative."""
    flow = [f"w_t + u*w_x + v*w_y = {forcing}", "u_x + v_y", "v_x - u_y = w"]
    assert conslaw.solve(config(flow, exact={"w": vorticity})).summary.solution_error < 1e-3


def test_two_layers_carry_a_baroclinic_rossby_wave():
    layers = ["q_t + a_x", "r_t + b_x", "q = laplacian(a) + b - a", "r = laplacian(b) + a - b"]
    exact = {"q": "cos(x + y + t/4)", "r": "-cos(x + y + t/4)"}
    assert set(resolve(config(layers, exact=exact)).pde.eliminated) == {"q", "r"}
    assert conslaw.solve(config(layers, exact=exact)).summary.solution_error < 1e-4


def test_an_eliminated_vorticity_does_not_determine_the_shortest_waves():
    """The scheme for these laws has a wide Laplacian, which cannot see the mode (-1)^m."""
    plasma = [
        "w_t + p_x*w_y - p_y*w_x = a_x*laplacian(a_y) - a_y*laplacian(a_x)",
        "a_t + p_x*a_y - p_y*a_x",
        "w = laplacian(p)",
    ]
    steady = {"a": "(cos(x) + cos(y))/4", "p": "(cos(x) + cos(y))/4"}
    scheme = {"derive": ["momentum", "enstrophy"], "order": 4, "construct": True}
    result = conslaw.solve(config(plasma, exact=steady, scheme=scheme))
    assert result.summary.solution_error < 1e-4
    # The energy is that of the flow and the field, and not the square of the flux function.
    assert result.invariant["energy"][0] == pytest.approx(np.pi**2 / 4, rel=1e-2)


@pytest.mark.parametrize("end", ["reflecting", {"psi_y": 0, "V_y": 0}])
def test_a_potential_between_mirrors_has_the_mean_zero(end):
    given = config(POISSON, channel(end), initial={"psi": "sqrt(1 + cos(x)*cos(y)/2)"})
    V, x, y = initial("V", given)
    assert_allclose(V, -np.cos(x) * np.cos(y) / 4, atol=1e-6)
    assert abs(conslaw.solve(given).fields["V"][-1].mean()) < 1e-3
    with pytest.raises(InputError, match="no solution V with these slopes"):
        resolve(given | {"initial": {"psi": 2}})


def test_a_potential_on_a_line_needs_a_value():
    given = config(POISSON, initial={"psi": "sqrt(1 + cos(x)/2)"})
    line = {"x": [0, "pi"], "points": 24}
    with pytest.raises(InputError, match="only up to a constant"):
        resolve(given | {"grid": line | {"boundary": "reflecting"}})
    ends = {"left": {"psi_x": 0, "V": 0.5}, "right": {"psi_x": 0, "V": -0.5}}
    V = conslaw.solve(given | {"grid": line | {"boundary": ends}}).fields["V"]
    assert_allclose(V[-1, [0, -1]], [0.5, -0.5])


def test_only_narrow_stencils_are_factored_between_walls(monkeypatch):
    entries, factor = [], linalg.splu
    monkeypatch.setattr(linalg, "splu", lambda m: entries.append(m.nnz / m.shape[0]) or factor(m))
    flow = ["w_t + p_x", "laplacian(p) = w"]
    p, x, y = initial("p", config(flow, channel({"p": 0}), initial={"w": "2*cos(x)*sin(y)"}))
    assert_allclose(p, -np.cos(x) * np.sin(y), atol=1e-6)
    assert max(entries) <= 5


def test_a_field_under_a_multiplier_is_solved_for():
    given = config(["w_t + p_x", "L(p) = w"], operators={"L": {"symbol": "k"}})
    p, x, y = initial("p", given | {"initial": {"w": "cos(3*x + 4*y)"}})
    assert_allclose(p, np.cos(3 * x + 4 * y) / 5, atol=1e-12)
    with pytest.raises(InputError, match=r"have the mean -?(1|0\.9999)"):
        resolve(given | {"initial": {"w": "1 + cos(x)"}})
