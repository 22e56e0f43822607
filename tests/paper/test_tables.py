"""The paper's four tables and its two experiments on error growth."""

import csv
import functools
import statistics
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
import yaml

import conslaw
from conslaw.io.config.resolve import resolve
from conslaw.io.config.source import with_values
from conslaw.run import run_in_memory

CONFIGS = Path(__file__).parents[2] / "configs"
ROWS = list(csv.DictReader((CONFIGS / "paper/tables.csv").read_text().splitlines()))
#: A printed error below this is round-off, and marks a law that the scheme preserves.
ROUND_OFF = 1e-9

each_row = pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['table']}-{row['scheme']}")


@functools.cache
def ours(table, scheme):
    config = with_values(CONFIGS / f"paper/table{table}.yaml", {"scheme": scheme, "sweep": None})
    return run_in_memory(resolve(config)).summary


def invariant_errors(row):
    """For each law: its name, the printed error and ours."""
    errors = ours(row["table"], row["scheme"]).invariant_errors
    return [(law, row[f"err{n}"], error) for n, (law, error) in enumerate(errors.items(), 1)]


def as_printed(text):
    """Within one unit of the last printed digit."""
    return pytest.approx(float(text), abs=1.000001 * 10.0 ** Decimal(text).as_tuple().exponent)


def swept_schemes(name):
    return yaml.safe_load((CONFIGS / f"paper/{name}.yaml").read_text())["sweep"]["scheme"]


def test_the_configs_sweep_the_forty_rows():
    swept = [(table, scheme) for table in "1234" for scheme in swept_schemes(f"table{table}")]
    assert swept == [(row["table"], row["scheme"]) for row in ROWS]
    assert len(swept) == 40


@each_row
def test_a_row_is_reproduced(row):
    summary = ours(row["table"], row["scheme"])
    assert summary.scheme.startswith(row["scheme"].removesuffix(")"))
    assert summary.solution_error == as_printed(row["solution_error"])
    if row["phase_error"]:
        assert summary.phase_error == pytest.approx(float(row["phase_error"]), abs=1e-9)
    # The paper does not say how PB starts, and its other invariants depend on that.
    if row["scheme"] != "PB":
        for law, printed, error in invariant_errors(row):
            assert float(printed) < ROUND_OFF or error == as_printed(printed), law


@each_row
def test_a_preserved_invariant_is_at_most_twice_the_papers(row):
    preserved = ours(row["table"], row["scheme"]).preserved
    for law, printed, error in invariant_errors(row):
        if law in preserved:
            assert float(printed) < ROUND_OFF, law
        if float(printed) < ROUND_OFF:
            assert error <= 2 * float(printed), law


def test_preserved_invariants_are_five_times_better_than_the_papers():
    # An error of exactly 0 would make the mean 0, so no ratio counts as better than 1/100.
    ratios = [
        max(error / float(printed), 0.01)
        for row in ROWS
        for _, printed, error in invariant_errors(row)
        if float(printed) < ROUND_OFF
    ]
    assert statistics.geometric_mean(ratios) <= 0.2


@pytest.mark.parametrize("name", ["bbm-error-growth", "nls-error-growth"])
def test_the_error_grows_linearly_and_most_slowly_for_the_scheme_that_the_paper_names(name):
    config, finals = CONFIGS / f"paper/{name}.yaml", {}
    for scheme in swept_schemes(name):
        summary = conslaw.run(config, overrides={"scheme": scheme, "sweep": None}, force=True)
        result = conslaw.read_result(summary.output)
        late = result.t >= 20
        power = np.polyfit(np.log(result.t[late]), np.log(result.solution_error[late]), 1)[0]
        assert power == pytest.approx(1, abs=0.2), scheme
        finals[scheme] = summary.solution_error
    assert min(finals, key=finals.get) == yaml.safe_load(config.read_text())["scheme"]


@pytest.mark.parametrize("config", ["demo.yaml", "paper/table1.yaml"])
def test_a_config_runs_as_it_is(cli, config):
    done = cli("run", CONFIGS / config)
    assert done.exit_code == 0
    assert conslaw.read_result(done.stdout.split()[-1]).summary.solution_error == as_printed(
        "0.0037"
    )
