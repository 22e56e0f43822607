"""Studies of configs with Python objects, chosen schemes, other times and sources."""

import threading
from pathlib import Path

import numpy as np
import pytest
from run.cases import WAVE, differing

import conslaw
from conslaw.errors import ConslawWarning, InputError

GRID = {"grid": {"x": [-40, 40], "dx": 0.25}, "time": {"end": 1, "dt": 0.1}}
BBM = GRID | {"pde": "bbm", "scheme": "EC10(0)"}
#: BBM's solitary wave of speed 1, as a formula.
FORMULA = BBM | {"exact": {"u": "3*sech((x + t)/2)^2"}}
KLEIN_GORDON = {
    "pde": {"equations": "u_tt - u_xx + u"},
    "scheme": {"derive": ["energy"]},
    "grid": {"x": [0, "2*pi"], "points": 24},
    "time": {"end": 1, "dt": 0.125},
    "exact": {"u": "sin(2*x - sqrt(5)*t)"},
}


def wave(x, t):
    return 3 / np.cosh((x + t) / 2) ** 2


def errors(study):
    return [level.error for level in study.levels]


def test_functions_are_evaluated_anew_at_every_level():
    by_function = conslaw.converge(BBM | {"exact": {"u": wave}}, levels=3)
    assert errors(by_function) == pytest.approx(errors(conslaw.converge(FORMULA, levels=3)))

    sizes = []
    initial = {"u": lambda x: sizes.append(len(x)) or wave(x, 0)}
    conslaw.converge(BBM | {"initial": initial}, levels=3)
    assert max(sizes) >= 1280


def test_tuning_against_a_function_is_tuning_against_its_formula():
    by_function, by_formula = conslaw.tune(BBM | {"exact": {"u": wave}}), conslaw.tune(FORMULA)
    assert by_function.measured_against == "exact"
    assert by_function.error == pytest.approx(by_formula.error, rel=1e-3)


def test_lambdas_travel_to_the_workers_and_are_told_apart():
    config = BBM | {"initial": {"u": lambda x: wave(x, 0)}}
    solutions = [lambda x, t: wave(x, t), lambda x, t: wave(x, 2 * t)]
    with pytest.warns(ConslawWarning, match="does not seem to solve"):
        right, wrong = conslaw.sweep(config | {"sweep": {"exact.u": solutions}}, jobs=1)
    assert right.output != wrong.output
    assert right.solution_error == pytest.approx(conslaw.run(FORMULA).solution_error)
    assert wrong.solution_error > 0.1


def test_a_function_that_no_other_process_could_load_is_swept_too():
    lock = threading.Lock()

    def guarded(x, t):
        with lock:
            return np.array([wave(point, t) for point in x])

    (member,) = conslaw.sweep(BBM | {"exact": {"u": guarded}})
    assert member.solution_error == pytest.approx(conslaw.run(FORMULA).solution_error, rel=1e-4)


def test_schemes_and_pdes_as_objects():
    (family,) = conslaw.derive("bbm", ["mass", "energy"], stencil=10).families[:1]
    config = GRID | {"exact": FORMULA["exact"]}
    own, named = conslaw.sweep(
        config | {"pde": family.pde, "sweep": {"scheme": [family, "EC6"]}}, jobs=1
    )
    alone = conslaw.run(config | {"scheme": family})
    assert differing(own.output, alone.output) == []
    assert (own.output.stem, named.output.stem) == (family.name, "EC6")

    assert conslaw.converge(config | {"scheme": family}).order == pytest.approx(2, abs=0.1)
    best = conslaw.tune(config | {"scheme": family})
    again = conslaw.run(f"{best.scheme_line}\npde: bbm\n", overrides=config, output="again.h5")
    assert again.solution_error == best.error < alone.solution_error


def test_a_result_stands_for_its_config():
    result = conslaw.solve(FORMULA)
    assert conslaw.converge(result, levels=2).levels[0].error == result.summary.solution_error


def test_a_chosen_scheme_is_that_of_every_level():
    config = {key: value for key, value in FORMULA.items() if key != "scheme"}
    config |= {"grid": {"x": [-60, 60], "dx": 0.5}, "time": {"end": 1, "dt": 0.25}}
    study, alone = conslaw.converge(config, levels=2), conslaw.run(config)
    assert (study.scheme, study.levels[0].error) == (alone.scheme, alone.solution_error)
    assert study.order > 3.5


def test_a_later_start_changes_no_study():
    later = BBM | {"exact": {"u": "3*sech((x + t - 7)/2)^2"}}
    later |= {"time": {"start": 7, "end": 8, "dt": 0.1}}
    expected = errors(conslaw.converge(FORMULA, levels=2))
    assert errors(conslaw.converge(later, levels=2)) == pytest.approx(expected)

    data = {"exact": None, "initial": {"u": "3*sech(x/2)^2"}}
    first, second = (conslaw.tune(c, overrides=data, horizon=0.5) for c in (FORMULA, later))
    assert second.error == pytest.approx(first.error, rel=1e-3)


def test_a_tolerance_is_refined_in_place_of_dt():
    config = FORMULA | {"time": {"end": 2, "tolerance": 1e-4}, "output": {"every": 2}}
    study = conslaw.converge(config, levels=3)
    assert [level.tolerance for level in study.levels] == [1e-4, 1e-4 / 4, 1e-4 / 16]
    assert study.order == pytest.approx(2, abs=0.2)
    assert "tolerance" in str(study)

    config["time"] |= {"order": 2}
    in_time = conslaw.converge(config, refine="dt")
    assert [level.tolerance for level in in_time.levels] == pytest.approx([1e-4, 1e-5, 1e-6, 1e-7])
    assert in_time.order == pytest.approx(1, abs=0.4)
    with pytest.raises(InputError, match=r"Start from a larger time\.tolerance"):
        conslaw.converge(config, refine="dt", overrides={"time.tolerance": 1e-12})


@pytest.mark.parametrize("minimize", ["solution", "momentum"])
def test_tuning_with_a_tolerance(minimize):
    config = FORMULA | {"time": {"end": 1, "tolerance": 1e-7}, "output": {"every": 0.25}}
    best = conslaw.tune(config, minimize=minimize, horizon=0.5)
    assert best.gain > 1
    if minimize == "momentum":
        assert best.untuned_error == conslaw.run(config).invariant_errors["momentum"]


def test_gauss_collocation_shows_its_order():
    config = KLEIN_GORDON | {"time": {"end": 2, "dt": 0.5, "order": 8, "method": "gauss"}}
    assert conslaw.converge(config, refine="dt", levels=3).order == pytest.approx(8, abs=0.4)


def test_the_change_leaves_out_a_field_that_conslaw_added():
    coarse = conslaw.solve(KLEIN_GORDON).fields["u"][-1]
    finer = {"grid.points": 48, "time.dt": 0.0625}
    fine = conslaw.solve(KLEIN_GORDON, overrides=finer).fields["u"][-1, ::2]
    change = conslaw.converge(KLEIN_GORDON, levels=2).levels[1].change
    assert change == pytest.approx(np.linalg.norm(coarse - fine) / np.linalg.norm(fine))


@pytest.mark.parametrize("sampled", [False, True])
def test_a_kink_converges_on_a_periodic_grid(sampled):
    x = np.linspace(-30, 30, 240, endpoint=False)
    config = KLEIN_GORDON | {"pde": {"equations": "u_tt - u_xx + sin(u)"}, "exact": None}
    config |= {"grid": {"x": [-30, 30], "dx": 0.25}}
    config["initial"] = {"u": "4*atan(exp(x))", "u_t": "-sech(x)"}
    if sampled:
        config["initial"] = {"u": 4 * np.arctan(np.exp(x)), "u_t": -1 / np.cosh(x)}
    assert conslaw.converge(config, levels=3).order == pytest.approx(2, abs=0.1)


def test_a_monitor_stops_a_member_but_no_level():
    config = FORMULA | {
        "output": {"monitors": {"clock": {"formula": "maximum(t)", "stop_above": 0.45}}}
    }
    assert errors(conslaw.converge(config, levels=2)) == errors(conslaw.converge(FORMULA, levels=2))
    first, again = conslaw.sweep(config)[0], conslaw.sweep(config)[0]
    assert (first.steps, first.status, again.skipped) == (5, "complete", True)
    with pytest.warns(ConslawWarning, match="a monitor stopped the saved run"):
        assert conslaw.tune(config).error == pytest.approx(conslaw.tune(FORMULA).error)


def test_warnings_name_their_member_or_level():
    # By t = 1 this wave has broken; the smaller one stays smooth.
    config = {
        "pde": {"equations": "u_t + u*u_x"},
        "scheme": {"derive": ["mass", "momentum"]},
        "grid": {"x": [0, "2*pi"], "points": 64},
        "time": {"end": 2, "dt": 0.01},
        "sweep": {"initial.u": ["sin(x)/10", "sin(x)"]},
        "estimate": True,
    }
    with pytest.warns(ConslawWarning, match="^u_sin_x: ") as given:
        smooth, broken = members = conslaw.sweep(config, jobs=1)
    assert smooth.warnings == ()
    assert [str(notice.message) for notice in given] == [f"u_sin_x: {w}" for w in broken.warnings]
    assert "warnings" in str(members).splitlines()[0]

    with pytest.warns(ConslawWarning, match=r"^with dx = \S+ and dt = \S+, waves at the scale"):
        conslaw.converge(config, overrides={"initial.u": "sin(x)"}, refine="dt", levels=3)


def test_what_studies_return_is_short_and_a_table_in_a_notebook():
    members = conslaw.sweep(WAVE | {"sweep": {"scheme.alpha": [0, 1]}}, jobs=1)
    study, best = conslaw.converge(WAVE, levels=2), conslaw.tune(WAVE)
    assert isinstance(members, list)
    for answer, number in [
        (members, members[1].solution_error),
        (members[0], members[0].solution_error),
        (study, study.levels[1].error),
        (best, best.error),
    ]:
        assert len(repr(answer)) < 200
        assert f"{number:.2e}" in str(answer)
        assert f"| {number:.2e}" in answer._repr_markdown_().replace("\\", "")
    assert Path(best.output).exists()
