"""Summaries, tables and legends say which method ran, and what its invariants are."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import conslaw

NLS = {"pde": "nls", "grid": {"x": [-20, 20], "dx": 0.2}, "time": {"end": 0.08, "dt": 0.02}}
NLS |= {"initial": {"psi": "sqrt(2)*sech(x)*exp(2*I*x)"}}
BBM = {"pde": "bbm", "scheme": "EC6", "initial": {"u": "sech(x)"}}
BBM |= {"grid": {"x": [-20, 20], "dx": 0.25}, "time": {"end": 0.4, "dt": 0.1}}
RELEASED = Path(__file__).parents[1] / "data/released-0ab0971/results"


@pytest.mark.parametrize(
    ("config", "changes", "expected"),
    [
        (BBM, {}, ("as written", 2)),
        (BBM, {"time.order": 4}, ("composition", 4)),
        (BBM, {"scheme": "EC-order4", "time.order": 8}, ("gauss", 8)),
        (NLS, {"scheme": "HBVM(4,2)"}, ("hbvm", 4)),
    ],
)
def test_the_method_is_told_and_stored(config, changes, expected):
    result = conslaw.solve(config, overrides=changes)
    stored = conslaw.read_result(result.save("run.h5")).summary
    assert (stored.to_json()["time_method"], stored.to_json()["time_order"]) == expected
    assert f"order {expected[1]} in time" in str(result.summary)
    assert f"time.order = {expected[1]}" in " ".join(str(conslaw.report(result)).split())


@pytest.mark.parametrize(
    ("name", "expected"),
    [("gauss", ("composition", 6)), ("balance", ("gauss", 6)), ("tolerance", ("gauss", 12))],
)
def test_a_released_result_tells_its_method(name, expected):
    summary = conslaw.read_result(RELEASED / f"{name}.h5").summary
    assert (summary.time_method, summary.time_order) == expected


def test_hbvm_is_recognized_in_a_result_that_does_not_name_it():
    conslaw.run(NLS | {"scheme": "HBVM(4,2)"}, output="new.h5")
    with h5py.File(shutil.copy("new.h5", "old.h5"), "r+") as file:
        summary = json.loads(file.attrs["summary"])
        del summary["time_method"], summary["time_order"]
        file.attrs["summary"] = json.dumps(summary)
    assert conslaw.read_result("old.h5").summary.stepping == "order 4 in time (HBVM)"


def test_a_legend_tells_two_methods_of_one_name_apart():
    config = BBM | {"scheme": "EC-order4"}
    results = [conslaw.solve(config, overrides={"time.order": order}) for order in (2, 8)]
    legend = conslaw.plot(results, kind="profile", dpi=20).legends[0]
    assert [text.get_text() for text in legend.get_texts()][:2] == [
        "EC-order4, order 2 in time (as written)",
        "EC-order4, order 8 in time (Gauss)",
    ]
    legend = conslaw.plot(results[1], kind="profile", dpi=20).legends[0]
    assert legend.get_title().get_text() == "order 8 in time (Gauss)"


def test_invariants_have_their_values_and_a_foreign_density_is_named():
    # For this soliton the charge is 4, and the energy is 4*2^2 - 4/3.
    summary = conslaw.solve(NLS | {"scheme": "EC6"}).summary
    assert summary.invariants["charge"] == pytest.approx(4) and not summary.caveats
    assert "initial value 4\n" in str(summary)
    result = conslaw.solve(NLS | {"scheme": "M/EC-AL(1)"})
    assert set(result.summary.caveats) == {"momentum", "energy"}
    assert "dx/dt tends to 0. The PDE's energy is 14.667" in result.summary.caveats["energy"]
    assert "14.667" in str(conslaw.report(result.save("al.h5")))


def test_a_monitor_that_turns_nan_is_reported_once():
    monitors = {
        "root": {"formula": "integral(u)*sqrt(0.15 - t)", "stop_above": 9},
        "top": "maximum(u)",
    }
    with pytest.warns(conslaw.ConslawWarning, match="'root' is NaN at t = 0.2.*cannot stop"):
        result = conslaw.solve(BBM | {"output": {"monitors": monitors}})
    assert len(result.summary.warnings) == 1 and np.isnan(result.monitors["root"][2:]).all()


@pytest.mark.defaults
def test_advice_does_not_name_keys_that_the_config_lacks():
    config = {"pde": {"equations": "u_t + u*u_x"}, "initial": {"u": "sin(x)"}}
    config |= {"grid": {"x": [0, "2*pi"], "points": 64}, "time": {"end": 1.5, "tolerance": 1e-4}}
    with pytest.warns(conslaw.ConslawWarning, match="scale of the grid"):
        advice = " ".join(conslaw.solve(config).summary.warnings)
    assert "leave out 'scheme'" not in advice and "time.dt" not in advice


def test_parameters_may_be_named_in_the_brackets():
    assert conslaw.solve(BBM | {"scheme": "MC8(beta = 1/2)"}).summary.scheme == "MC8(0,0.5)"
    assert conslaw.show("MC6(alpha=0.1)", "bbm").member.parameters == {"alpha": 0.1}
    for name, problem in (("MC6(beta=1)", "alpha"), ("MC6(1, alpha=2)", "twice")):
        with pytest.raises(conslaw.InputError, match=problem):
            conslaw.solve(BBM | {"scheme": name})


def test_derive_points_to_the_wider_families_of_the_paper():
    assert "--stencil 8 and --stencil 10" in conslaw.derive("bbm", "mass,energy").conclusion
