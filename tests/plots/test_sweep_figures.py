"""Curves, maps, ensembles and slopes, on heat flow, whose answers are known."""

import json

import numpy as np
import pytest

import conslaw
from conslaw.io.config.sections.sweep import sweep_members
from conslaw.plots.drawing.curves import slopes_in

#: u = a*exp(-nu*t)*sin(x), so the peak falls to 1/2 at t = log(2a)/nu.
HEAT = {
    "estimate": False,
    "pde": {"equations": "u_t = nu*u_xx", "constants": {"nu": 1}},
    "grid": {"x": [0, "2*pi"], "points": 32},
    "time": {"end": 1, "dt": 0.01},
    "exact": {"u": "a*exp(-nu*t)*sin(x)", "a": 1},
    "output": {"monitors": {"peak": "maximum(u)"}},
}
NOISY = {key: value for key, value in HEAT.items() if key != "exact"}
NOISY |= {"initial": {"u": "a*random(2, s)", "a": 1, "s": 0}, "time": {"end": 0.2, "dt": 0.02}}


def swept(config, sweep, name="runs"):
    conslaw.sweep(config | {"sweep": sweep}, out=name, jobs=1)
    return name


def curves(figure):
    lines = figure.axes[0].get_lines()
    return {line.get_label(): line.get_data() for line in lines if line.get_label()[0] != "_"}


@pytest.mark.parametrize(
    ("typed", "values"),
    [
        ({"from": 0.1, "to": 0.5, "count": 5}, [0.1, 0.2, 0.3, 0.4, 0.5]),
        ({"from": 0.3, "to": -0.1, "step": 0.1}, [0.3, 0.2, 0.1, 0, -0.1]),
        ({"from": 16, "to": 128, "count": 4, "log": True}, [16, 32, 64, 128]),
    ],
)
def test_a_range_has_both_ends_and_no_round_off(typed, values):
    members = sweep_members({"sweep": {"initial": {"a": typed}}})
    assert [str(member.values["initial.a"]) for member in members] == list(map(str, values))


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"from": 1, "to": 2}, "count or step"),
        ({"from": 0, "to": 2, "count": 3, "log": True}, "same sign"),
        ({"from": 0, "to": 1, "step": 0.3}, "give count"),
        ({"from": 0, "to": 1, "n": 3}, "unknown key 'n'"),
    ],
)
def test_a_bad_range_is_explained(typed, message):
    with pytest.raises(conslaw.InputError, match=message):
        sweep_members({"sweep": {"initial.a": typed}})


def test_a_monitor_is_drawn_against_one_key_or_mapped_over_two():
    folder = swept(HEAT, {"exact.a": [1, 2], "pde.constants.nu": {"from": 1, "to": 2, "count": 3}})
    nu = np.array([1, 1.5, 2])
    for by, height in ((None, np.exp(-nu)), ("largest", 1 + 0 * nu)):
        drawn = curves(conslaw.plot(folder, x="nu", y="peak", by=by, dpi=20))
        assert [name.split(", ")[1] for name in drawn] == ["a = 1", "a = 2"]
        for a, (x, y) in enumerate(drawn.values(), start=1):
            assert list(x) == list(nu) and y == pytest.approx(a * height, rel=1e-4)
    (mesh,) = conslaw.plot(folder, x=["nu", "a"], y="peak", dpi=20).axes[0].collections
    assert np.asarray(mesh.get_array()) == pytest.approx(np.outer([1, 2], np.exp(-nu)), rel=1e-4)
    for options, message in (
        ({"x": "time.dt", "y": "peak"}, "same in every result"),
        ({"x": "nu", "y": "peek"}, "Did you mean 'peak'"),
        ({"x": "nu", "y": "stop_time"}, "none of these"),
        ({"x": "nu"}, "needs --x KEY and --y NAME"),
    ):
        with pytest.raises(conslaw.InputError, match=message):
            conslaw.plot(folder, **options)


def test_a_run_that_does_not_stop_is_a_gap_in_the_curve():
    config = HEAT | {"output": {"monitors": {"peak": {"formula": "maximum(u)", "stop_below": 0.5}}}}
    folder = swept(config, {"exact.a": [0.75, 1, 2]})
    ((_, times),) = curves(conslaw.plot(folder, x="a", y="peak", by="stop", dpi=20)).values()
    assert times[:2] == pytest.approx(np.log([1.5, 2]), abs=0.011) and np.isnan(times[2])


def test_slopes_are_the_orders_and_work_has_a_line_for_each_scheme(cli):
    config = HEAT | {"time": {"end": 1, "dt": 0.01, "order": 6}}
    folder = swept(config, {"scheme.order": [2, 4], "grid.points": [16, 32, 64]})
    told = cli("plot", folder, "--x", "grid.points", "--y", "solution error", "--loglog", "--json")
    slopes = [fit["slope"] for fit in json.loads(told.stdout)["slopes"]]
    assert slopes == pytest.approx([-2, -4], abs=0.05)
    by_order = curves(conslaw.plot(folder, x="scheme.order", y="solution_error", dpi=20))
    assert [list(orders) for orders, _ in by_order.values()] == [[2, 4]] * 3
    work = curves(conslaw.plot(folder, kind="work", dpi=20))
    assert [len(seconds) for seconds, _ in work.values()] == [3, 3]
    assert all("order 6 in time (Gauss)" in name for name in work)


def test_a_phase_error_grows_with_slope_one():
    config = {"pde": {"equations": "u_t + u_x"}, "grid": HEAT["grid"], "exact": {"u": "sin(x - t)"}}
    result = conslaw.solve(config | {"time": {"start": 5, "end": 15, "dt": 0.1}})
    (fit,) = slopes_in(conslaw.plot(result, loglog=True, dpi=20))
    assert fit["slope"] == pytest.approx(1, abs=0.01)


def test_seeds_make_an_ensemble_with_mean_and_spread():
    folder = swept(NOISY, {"initial.a": [1, 2], "initial.s": {"from": 1, "to": 3, "count": 3}})
    peaks = np.array([conslaw.read_result(f"runs/a_1__s_{s}.h5").monitors["peak"] for s in "123"])
    mean, spread = peaks[:, -1].mean(), peaks[:, -1].std(ddof=1)
    table = conslaw.report(folder)
    ensemble = table.to_json()[0]["ensemble"]
    assert (ensemble["mean"]["peak_last"], ensemble["spread"]["peak_last"]) == pytest.approx(
        (mean, spread)
    )
    rows = [row.split() for row in str(table).splitlines() if "central" in row]
    assert len(rows) == 2 and float(rows[0][-3]) == pytest.approx(mean, abs=spread / 10)
    assert str(conslaw.report(folder, members=True)).count("central") == 6
    over_time = curves(conslaw.plot(folder, kind="monitors", dpi=20))
    assert len(over_time) == 2 and next(iter(over_time.values()))[1] == pytest.approx(peaks.mean(0))
    ((_, means),) = curves(conslaw.plot(folder, x="a", y="peak", dpi=20)).values()
    assert means == pytest.approx([mean, 2 * mean])
    assert len(curves(conslaw.plot(folder, x="s", y="peak", dpi=20))) == 2


def test_a_table_rounds_its_settings_but_keeps_them_apart():
    folder = swept(HEAT, {"exact.a": ["pi", "pi + 1e-5"]})
    text = str(conslaw.report(folder))
    assert (
        "3.14159 " in text and "3.1416 " in text and "grid.dx = 0.1963," in " ".join(text.split())
    )
