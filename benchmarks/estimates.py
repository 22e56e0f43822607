"""How true the error estimate is and what it costs, and the same for `accuracy`."""

import statistics
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import yaml

import conslaw
from benchmarks.measuring import CONSLAW, ROOT, duration, print_table, process, verdict
from conslaw.integrate.integrator import Integrator
from conslaw.integrate.monitors.solution_error import relative_error, written
from conslaw.io.config.resolve import resolve

Config = dict[str, Any]

PROBLEMS = yaml.safe_load((ROOT / "tests/data/exact_solutions.yaml").read_text())
#: The share of a problem's own nodes and of its steps: from resolved to badly coarse.
COARSENINGS = ((1, 1), (0.5, 0.5), (0.3, 1), (1, 0.2), (0.22, 0.3))
ACCURACIES = (1e-3, 1e-6, 1e-9)
#: The orders among which the best fixed choice is sought.
ORDERS = (4, 6, 8, 10, 12)
#: Runs from a few milliseconds to a few seconds: the scheme, the nodes and the steps.
SIZES = (
    ("EC10", 400, 200),
    ("EC10", 6400, 8000),
    ("EC10", 12800, 30000),
    ("auto", 800, 100),
    ("auto", 3200, 1600),
    ("auto", 6400, 6000),
)


def withheld(problem: Config) -> Config:
    """The config with the exact solution as initial data only, and no resolution."""
    grid = {"x": problem["x"], "boundary": problem.get("boundary", "periodic")}
    config = {"pde": {"equations": problem["equations"]}, "initial": problem["exact"]}
    return config | {"grid": grid, "time": {"end": problem["end"]}}


def true_errors(problem: Config, result: conslaw.Result, frames: slice) -> list[float]:
    experiment = resolve({**result.config, "exact": problem["exact"]}, check=False)
    pde, fields = experiment.member.scheme.pde, np.stack(list(result.fields.values()), axis=1)
    pairs = zip(result.t[frames], fields[frames], strict=True)
    return [relative_error(written(pde, u), written(pde, experiment.exact(t))) for t, u in pairs]


def true_error(problem: Config, result: conslaw.Result) -> float:
    return true_errors(problem, result, slice(-1, None))[0]


def fixed(problem: Config, points: float, steps: float, **overrides: Any) -> conslaw.Result | None:
    """The run on this grid with these steps; None if it is refused or fails."""
    overrides |= {"grid.points": round(points), "time.steps": max(round(steps), 1)}
    try:
        return conslaw.solve(withheld(problem), overrides=overrides)
    except conslaw.ConslawError:
        return None


def estimates() -> Iterator[tuple[float, float, float | None, bool]]:
    """For each run its largest error, its last, the estimate of that, and whether it warned."""
    for problem in PROBLEMS.values():
        for in_space, in_time in COARSENINGS:
            if result := fixed(problem, in_space * problem["points"], in_time * problem["steps"]):
                summary = result.summary
                is_warned = any(text.startswith("estimate:") for text in summary.warnings)
                errors = true_errors(problem, result, slice(None))
                yield max(errors), errors[-1], summary.estimated_error, is_warned


def _truth() -> None:
    runs = list(estimates())
    close = [run for run in runs if run[2] and 0.5 <= run[2] / run[1] <= 2]
    bad, good = [run for run in runs if run[0] > 0.02], [run for run in runs if run[0] < 0.002]
    warned = [sum(run[3] for run in group) for group in (bad, good)]
    print_table(
        f"The estimate on {len(PROBLEMS)} equations. Warnings are judged by the worst frame",
        ["runs", "within a factor of 2", "warned of, over 2%", "warned of, under 0.2%"],
        [[len(runs), len(close), f"{warned[0]} of {len(bad)}", f"{warned[1]} of {len(good)}"]],
    )
    is_met = len(close) >= 0.9 * len(runs) and warned == [len(bad), 0]
    print(f"\n{verdict('90% within a factor of 2, and the right runs warned of', is_met)}")


def _cost() -> None:
    rows, is_met = [], True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.yaml")
        for scheme, points, steps in SIZES:
            config = {"pde": "bbm", "scheme": scheme, "initial": {"u": "3*sech(x/2)^2"}}
            config["grid"] = {"x": [-40, 40], "points": points, "boundary": "periodic"}
            path.write_text(yaml.safe_dump(config | {"time": {"end": 10, "steps": steps}}))
            command = (*CONSLAW, "run", path, "--force", "--output", path.with_suffix(".h5"))
            without, whole = (
                min(process(*command, "--set", f"estimate={flag}").seconds for _ in range(3))
                for flag in (False, True)
            )
            is_met &= whole - without <= max(0.3, 0.6 * without)
            rows.append([scheme, points, steps, duration(without), duration(whole - without)])
    print_table(
        "What the estimate adds to a whole command",
        ["scheme", "nodes", "steps", "without it", "it adds"],
        rows,
    )
    print(f"\n{verdict('At most 0.3 s or 60%', is_met)}")


def chosen(problem: Config, accuracy: float) -> tuple[conslaw.Result, float]:
    """The run that `accuracy` keeps, and the processor time of all the time loops that it took."""
    seconds, advance = [], Integrator.advance

    def timed(*arguments: Any, **options: Any) -> Any:
        started = time.process_time()
        record = advance(*arguments, **options)
        seconds.append(time.process_time() - started)
        return record

    with mock.patch.object(Integrator, "advance", timed):
        overrides = {"accuracy": accuracy} if accuracy else {}
        return conslaw.solve(problem, overrides=overrides), sum(seconds)


def best_fixed(problem: Config, accuracy: float, start: conslaw.Result) -> float:
    """The least time loop that meets the accuracy, over orders, grids and steps, by hindsight."""

    def loop(order: int, points: float, steps: float) -> float | None:
        orders = {"scheme.order": order, "time.order": order, "estimate": False}
        result = fixed(problem, points, steps, **orders)
        if result is None or true_error(problem, result) > accuracy:
            return None
        return min(chosen(result.config, 0)[1] for _ in range(2))

    found, own = [], start.config["time"].get("order", ORDERS[-1])
    for order in (order for order in ORDERS if abs(order - own) <= 2):
        margin = 1.5 if order >= own else 3
        size = [margin * start.summary.points, margin * start.summary.steps]
        least = loop(order, *size)
        # Each of the two is lowered for as long as the accuracy is met.
        for which, factor in ((0, 0.7), (1, 0.7), (0, 0.87), (1, 0.87)) if least else ():
            while size[which] > 1:
                trial = [count * factor if k == which else count for k, count in enumerate(size)]
                if not (seconds := loop(order, *trial)):
                    break
                size, least = trial, min(least, seconds)
        found.append(least or float("inf"))
    return min(found)


def _accuracy() -> None:
    rows, ratios, is_met = [], [], True
    for accuracy in ACCURACIES:
        errors, costs = [], []
        for number, problem in enumerate(PROBLEMS.values()):
            result, _ = chosen(withheld(problem), accuracy)
            errors.append(true_error(problem, result) / accuracy)
            # Hindsight takes a hundred runs, so each problem is raced at one of the accuracies.
            if ACCURACIES[number % len(ACCURACIES)] == accuracy:
                _, seconds = chosen(withheld(problem), accuracy)  # Now that it is compiled.
                costs.append(seconds / best_fixed(problem, accuracy, result))
        is_met, ratios = is_met and max(errors) <= 2, ratios + costs
        figures = (statistics.median(errors), max(errors), statistics.median(costs), max(costs))
        rows.append([f"{accuracy:g}", *(f"{figure:.2g}" for figure in figures)])
    print_table(
        f"`accuracy` on {len(PROBLEMS)} equations",
        ["accuracy", "error / accuracy: median", "largest", "time / best fixed: median", "largest"],
        rows,
    )
    print(f"\n{verdict('Met within a factor of 2', is_met)}")
    print(verdict("Median time at most 8 times the best fixed", statistics.median(ratios) <= 8))


def main() -> None:
    warnings.simplefilter("ignore", conslaw.ConslawWarning)
    _truth()
    _cost()
    _accuracy()
