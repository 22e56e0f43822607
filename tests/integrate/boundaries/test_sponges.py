"""Absorbing layers: what they return, what they book, and what they relax to."""

import numpy as np
import pytest

import conslaw
from conslaw import ConslawWarning, InputError
from conslaw.io.config.resolve import resolve

pytestmark = pytest.mark.filterwarnings("error::conslaw.errors.ConslawWarning")

#: Six wavelengths of the packets below.
LAYER = {"sponge": "12*pi"}
PACKET = "0.001*exp(-x^2/144)*cos(x)"


def config(pde, initial, end, dt=0.4, boundary=LAYER, x=(-80, 80), **sections):
    grid = {"x": list(x), "dx": 0.4, "boundary": boundary}
    return {"pde": pde, "grid": grid, "time": {"end": end, "dt": dt}, "initial": initial} | sections


def assert_balanced(summary):
    assert summary.balanced
    assert max(summary.invariant_errors[law] for law in summary.balanced) < 1e-12


@pytest.mark.parametrize(
    ("pde", "initial", "end", "sections"),
    [
        ("nls", {"psi": "0.001*exp(-x^2/144 + I*x)"}, 100, {}),
        ("kdv", {"u": PACKET}, 100, {}),
        ({"equations": "u_tt = u_xx"}, {"u": PACKET, "u_t": 0}, 160, {}),
        (
            {"equations": ["eta_t + v_x = eta_xxt/6", "v_t + eta_x = v_xxt/6"]},
            {"eta": PACKET, "v": 0},
            280,
            {},
        ),
        ("nls", {"psi": "0.001*exp(-x^2/144 + I*x)"}, 100, {"scheme": "EC6"}),
    ],
    ids=["NLS", "KdV", "wave", "Boussinesq", "a scheme of the catalogue"],
)
def test_a_packet_is_absorbed_and_booked(pde, initial, end, sections):
    result = conslaw.solve(config(pde, initial, end, **sections))
    u, inside = np.abs(result.fields[result.field_names[0]]), np.abs(result.x) < 80 - 12 * np.pi
    assert u[len(u) * 4 // 5 :, inside].max() < 1e-3 * u[0].max()
    assert_balanced(result.summary)
    law = "charge" if pde == "nls" else "energy"
    assert -result.source[law].sum() == pytest.approx(result.invariant[law][0], rel=1e-3)


def test_a_packet_at_45_degrees_is_absorbed():
    """It heads for the upper layer, and whatever that returns is back in the middle by t = 130."""
    f = "exp(-(x^2 + y^2)/64)*cos((x + y)/sqrt(2))"
    rate = "exp(-(x^2 + y^2)/64)*sin((x + y)/sqrt(2))"
    ends = {"bottom": LAYER, "top": LAYER}
    grid = {"x": [-32, 32], "y": [-64, 64], "points": [48, 96], "boundary": ends}
    plane = config({"equations": "u_tt = u_xx + u_yy"}, {"u": f, "u_t": rate}, 130, dt=1)
    result = conslaw.solve(plane | {"grid": grid})
    assert np.abs(result.fields["u"][-1][np.abs(result.y) < 26]).max() < 1e-2
    assert_balanced(result.summary)


def test_a_wave_maker_sends_a_pure_train_into_a_sponge():
    ends = {"left": {"u": "sin(t)*tanh(t/10)^2"}, "right": LAYER}
    at_rest = {"u": 0, "u_t": 0}
    result = conslaw.solve(config({"equations": "u_tt = u_xx"}, at_rest, 200, 0.4, ends, (0, 60)))
    x = result.x[result.x < 22]
    assert result.fields["u"][-1, : len(x)] == pytest.approx(np.sin(200 - x), abs=2e-3)


def test_a_condensate_keeps_its_turning_background():
    pde = {"equations": "I*psi_t + psi_xx/2 = |psi|^2*psi"}
    fields = conslaw.solve(config(pde, {"psi": 1}, 4, dt=0.1)).fields
    assert fields["u"][-1] + 1j * fields["v"][-1] == pytest.approx(np.exp(-4j), abs=1e-7)


LAKE = {
    "equations": ["h_t + (h*v)_x", "v_t + (h + b)_x + v*v_x = v_xxt/3"],
    "coefficients": {"b": "(1 + tanh((x - 60)/8))/4"},
}


def test_a_wave_is_launched_on_a_lake_whose_slope_runs_into_the_sponge():
    wave = {"name": "travelling_wave", "speed": 1.05, "position": -20, "background": {"h": "1 - b"}}
    experiment = resolve(config(LAKE, wave, 4, boundary={"left": "reflecting", "right": LAYER}))
    flat = resolve(config(LAKE | {"coefficients": {"b": 0}}, wave | {"background": 1}, 4))
    bottom = (1 + np.tanh((flat.grid.x - 60) / 8)) / 4
    assert experiment.initial[0] + bottom == pytest.approx(flat.initial[0], abs=1e-7)
    result = conslaw.solve(experiment.config)
    assert (result.fields["h"][-1] + bottom)[result.x > 42] == pytest.approx(1, abs=1e-6)


def test_a_constant_depth_over_a_slope_is_reported():
    wave = {"name": "travelling_wave", "speed": 1.05, "position": -20, "background": 1}
    with pytest.warns(ConslawWarning, match="not at rest near x = 60"):
        resolve(config(LAKE, wave, 4, boundary="reflecting"))


def test_the_strength_is_stored_and_the_layers_are_shaded():
    result = conslaw.solve(config("kdv", {"u": PACKET}, 0.4))
    assert result.config["grid"]["boundary"]["left"]["sponge"]["strength"] > 0
    panel = conslaw.plot(result, kind="profile").axes[0]
    spans = sorted(abs(patch.get_width()) for patch in panel.patches)
    assert spans == pytest.approx([12 * np.pi] * 2)


@pytest.mark.parametrize(
    ("layer", "reason"),
    [
        ({"sponge": 200}, "less than the 160 of grid.x"),
        ({"sponge": {"width": 10, "strength": -1}}, "a positive rate"),
        ({"sponge": 10, "u": 0}, "closes its end by itself"),
    ],
)
def test_a_bad_layer_is_refused(layer, reason):
    with pytest.raises(InputError, match=reason):
        resolve(config("kdv", {"u": PACKET}, 0.4, boundary={"left": layer, "right": LAYER}))


SHORT = {"boundary": {"sponge": 4}, "x": (-10, 10)}


def test_a_background_follows_a_uniform_source_that_starts_later():
    pde = {"equations": "u_t + u_x = 50*(0.53 < t < 0.55)"}
    result = conslaw.solve(config(pde, {"u": 0}, 1, dt=0.1, **SHORT))
    assert result.fields["u"][-1] == pytest.approx(1, abs=1e-8)


def test_an_event_that_changes_the_background_is_warned_of():
    given = config({"equations": "u_t + u_x"}, {"u": 1}, 1, dt=0.1, **SHORT)
    given["time"]["events"] = [{"at": 0.5, "set": {"u": "2*u"}}]
    with pytest.warns(ConslawWarning, match="changes the background in a sponge"):
        conslaw.solve(given)


def test_an_extension_keeps_the_strength_that_was_chosen(tmp_path):
    given = config({"equations": "u_t = u_xx"}, {"u": 0}, 1, dt=0.1, x=(0, 10))
    given["grid"]["boundary"] = {"left": {"u": "sin(t)^3"}, "right": {"sponge": 4}}
    path, longer = tmp_path / "run.h5", {"time.end": 20}
    first = conslaw.run(given, output=path)
    assert conslaw.solve(given, overrides=longer).summary.boundaries != first.boundaries
    assert conslaw.run(given, overrides=longer, output=path, resume=True).steps == 200
    assert conslaw.read_result(path).summary.boundaries == first.boundaries
    stronger = {"time.end": 21, "grid.boundary.right.sponge": {"width": 4, "strength": 1}}
    with pytest.raises(InputError, match="strength is"):
        conslaw.run(given, overrides=stronger, output=path, resume=True)
