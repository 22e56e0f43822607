"""`tune` against the paper's tuned rows, and on the cases that the paper does not have."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from run.cases import BUMP, WALLS, WAVE, differing, files, write
from studies.support import PAPER

import conslaw
from conslaw.studies.minimizing import Search

ROWS = list(csv.DictReader((PAPER / "tables.csv").read_text().splitlines()))
#: (table, family): the printed error of the row with tuned parameters, and of that with 0.
TUNED, UNTUNED = (
    {
        (row["table"], family): float(row["solution_error"])
        for row in ROWS
        for family, _, values in [row["scheme"].partition("(")]
        if family in ("EC6", "MC6", "MC8", "EC10") and values
        if bool(values.strip("0,)")) == tuned
    }
    for tuned in (True, False)
)
BARE = {"1": {"u": "15*sech((x - 25)/2)^2"}, "3": {"psi": "sqrt(2)*sech(x+5)*exp(2.5*I*(x+5))"}}
HALF_DIGIT = 0.00005


def tune(table, family, initial=None, **options):
    overrides = {"scheme": family} | ({"initial": initial} if initial else {})
    return conslaw.tune(PAPER / f"table{table}.yaml", overrides=overrides, **options)


def true_error(table, best):
    overrides = yaml.safe_load(best.scheme_line) | {"sweep": None}
    return conslaw.run(PAPER / f"table{table}.yaml", overrides=overrides, force=True).solution_error


def test_the_paper_has_ten_tuned_rows():
    assert len(TUNED) == 10 and TUNED.keys() == UNTUNED.keys()


@pytest.mark.parametrize(("table", "family"), TUNED)
def test_from_0_it_matches_or_beats_the_paper(table, family):
    best = tune(table, family)
    assert true_error(table, best) == best.error < TUNED[table, family] + HALF_DIGIT
    assert best.untuned_error == pytest.approx(UNTUNED[table, family], abs=HALF_DIGIT)


@pytest.mark.filterwarnings("error::conslaw.ConslawWarning")
def test_it_recommends_no_values_that_a_run_warns_are_unstable():
    """On table 3's soliton the least error of all is at such values."""
    best = tune("3", "EC6")
    assert true_error("3", best) < TUNED["3", "EC6"]


def test_the_warning_about_the_configs_own_values_is_not_stored_with_the_best():
    with pytest.warns(conslaw.ConslawWarning, match="is unstable"):
        best = tune("3", "EC6(0.13, -40, -8)")
    assert best.warnings == ()


@pytest.mark.parametrize(("table", "alpha"), [("3", 0.132), ("4", 0.052)])
def test_alpha_alone_is_the_papers(table, alpha):
    best = tune(table, "EC6", parameters=["alpha"])
    assert best.parameters == pytest.approx({"alpha": alpha, "beta": 0, "gamma": 0}, abs=0.0005)
    assert best.error < TUNED[table, "EC6"] + HALF_DIGIT


@pytest.mark.parametrize(("table", "family"), [row for row in TUNED if row[0] in BARE])
def test_its_own_reference_is_nearly_as_good_as_the_exact_solution(table, family):
    best = tune(table, family, BARE[table])
    assert best.measured_against == "refinement"
    assert true_error(table, best) < 1.2 * TUNED[table, family]
    assert best.error == pytest.approx(true_error(table, best), rel=0.02)


@pytest.mark.parametrize("bare", [False, True])
@pytest.mark.parametrize(("table", "family"), [("1", "EC10"), ("1", "MC6"), ("3", "EC6")])
def test_a_tenth_of_the_run_is_enough_to_halve_the_error(table, family, bare):
    best = tune(table, family, BARE[table] if bare else None, horizon=0.1)
    assert best.steps == 100
    assert true_error(table, best) < UNTUNED[table, family] / 2


def test_parameters_that_suit_only_the_horizon_are_not_kept(monkeypatch):
    monkeypatch.setattr(Search, "minimum", lambda *_: np.array([40.0]))
    with pytest.warns(conslaw.ConslawWarning, match="0 is kept"):
        best = conslaw.tune(WAVE, horizon=0.1)
    assert (best.parameters, best.gain) == ({"alpha": 0}, pytest.approx(1))


def test_a_laws_error_is_at_a_minimum():
    best = conslaw.tune(WAVE, minimize="Momentum")

    def error(alpha):
        summary = conslaw.run(WAVE, overrides={"scheme.alpha": alpha}, force=True)
        return summary.invariant_errors["momentum"]

    alpha = best.parameters["alpha"]
    assert best.error == error(alpha) < min(error(0.97 * alpha), error(1.03 * alpha))
    assert best.gain == error(0) / error(alpha) > 1


@pytest.mark.parametrize(
    "config",
    [WALLS | {"scheme": "EC10"}, BUMP | {"scheme": "MC6"}],
    ids=["walls", "odd grid"],
)
def test_its_own_reference_agrees_with_a_much_finer_run(config):
    best = conslaw.tune(config)
    finer = {"scheme": "EC6", "grid": {"dx": 0.25 / 32}, "time": {"dt": 0.05 / 32}}
    check = conslaw.run(config | yaml.safe_load(best.scheme_line) | {"reference": finer})
    assert best.error == pytest.approx(check.solution_error, rel=0.1)
    assert best.gain > 1


def test_the_printed_line_repeats_the_result_of_a_scheme_file(cli):
    Path("my scheme.yaml").write_text((PAPER.parents[1] / "schemes/bbm/ec10.yaml").read_text())
    result = cli("tune", write(WAVE | {"scheme": {"file": "my scheme.yaml", "alpha": 7}}))
    assert result.exit_code == 0 and "gain" in result.stdout
    assert "scheme: {file: my scheme.yaml, alpha: " in result.stdout
    (tuned,) = Path("results").iterdir()
    conslaw.run(WAVE | yaml.safe_load(result.stdout.splitlines()[-1]), output="pasted.h5")
    assert differing(tuned, "pasted.h5") == []


def test_no_other_result_is_replaced(cli):
    first, again = (json.loads(cli("tune", write(WAVE), "--json").stdout) for _ in range(2))
    assert first["parameters"].keys() == {"alpha"} and again["output"] == first["output"]
    other = conslaw.tune("case.yaml", overrides={"output.every": 0.5})
    assert other.parameters == first["parameters"] and len(files("results")) == 2
    assert cli("tune", "case.yaml", "--output", other.output).exit_code == 2
    assert cli("tune", "case.yaml", "--output", other.output, "--force").exit_code == 0


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (["--set", "scheme=EC6"], 2, "no free parameters"),
        (["--parameters", "alpha,beta"], 2, "'beta'"),
        (["--minimize", "energy"], 2, "preserves energy"),
        (["--minimize", "momentun"], 2, "Did you mean 'momentum'"),
        (["--horizon", 10], 2, "--horizon"),
        (["--horizon", "nan"], 2, "--horizon"),
        (["--set", "initial={u: 0}"], 2, "no error to minimise"),
        (["--set", "solver.max_iterations=1"], 1, "every value tried"),
    ],
)
def test_what_cannot_be_tuned_is_explained(cli, flags, status, message):
    result = cli("tune", write(WAVE), *flags)
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr


def minimum(function, dimensions=1):
    def residual(point):
        vector = function(*point)
        return None if vector is None else np.array(vector)

    return Search(residual, dimensions, 2).minimum(np.zeros(dimensions))


@pytest.mark.parametrize("size", [1e-6, -0.04, 32, -1e6])
def test_the_search_needs_no_scale(size):
    found = minimum(lambda a, b, idle: [np.tanh(a / size - 1), b - 3, 0.01], 3)
    assert found.tolist() == pytest.approx([size, 3, 0], rel=1e-3)


def test_the_search_looks_beyond_the_nearest_minimum():
    (found,) = minimum(lambda a: [a * (a + 4) / 4 - 0.5, 0.3 + 0.05 * a])
    assert found == pytest.approx(-2 - 6**0.5, abs=0.01)


def test_the_search_survives_failures_even_at_0():
    assert 0.9 < minimum(lambda a: None if a > 1 else [a - 2])[0] <= 1
    assert minimum(lambda a: None if a < 0.5 else [a - 2, 0.1])[0] == 2
    assert minimum(lambda a: None) is None


def test_each_scheme_of_a_sweep_is_tuned():
    config = {"pde": "bbm", "scheme": "MC6", "initial": {"name": "solitary_wave", "c": 2}}
    config |= {"grid": {"x": [-30, 30], "dx": 0.5}, "time": {"end": 1, "dt": 0.25}}
    schemes = ["MC6", "EC6", "EC10", "EC10(-3)"]
    with pytest.warns(conslaw.ConslawWarning, match="no free parameters: EC6"):
        best = conslaw.tune(config | {"sweep": {"scheme": schemes}})
    alone = [conslaw.tune(config | {"scheme": name}).scheme for name in ("MC6", "EC10")]
    assert [run.scheme for run in best.members] == alone
    assert all(name in str(best) for name in alone)


NONLOCAL = {
    "pde": {"equations": ["u_t + u*u_x + hilbert(u_xx)"]},
    "grid": {"x": [-20, 20], "points": 64},
    "time": {"end": 0.2, "dt": 0.1},
    "initial": {"u": "exp(-x^2/4)"},
}


def nonlocal_family(transport):
    scheme = {"pde": NONLOCAL["pde"], "parameters": ["alpha"], "laws": {}}
    scheme["equations"] = [f"Dn u + {transport} + hilbert(central(mu_n u, 2))"]
    return NONLOCAL | {"scheme": {"text": yaml.safe_dump(scheme)}, "estimate": False}


def test_tuning_a_nonlocal_scheme_finds_the_splitting_that_keeps_momentum():
    split = "alpha*mu_n u*central(mu_n u, 1) + (1 - alpha)*central((mu_n u)^2/2, 1)"
    best = conslaw.tune(nonlocal_family(split), minimize="momentum")
    assert best.parameters["alpha"] == pytest.approx(1 / 3, rel=1e-3)


def test_zero_is_not_the_best_value_if_the_method_refuses_all_others():
    family = nonlocal_family("central((mu_n u)^2/2 + alpha*dmax^2*mu_n u, 1)")
    with pytest.raises(conslaw.InputError, match=r"only 0 can be run for alpha: .*Gauss"):
        conslaw.tune(family, minimize="momentum")
