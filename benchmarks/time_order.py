"""What high orders in time and chosen steps gain, against composition and the best fixed step."""

from collections.abc import Iterator

import numpy as np

import conslaw
from benchmarks.measuring import duration, least, print_table, verdict
from benchmarks.methods import Contender, conslaw_contender, constructed
from benchmarks.search import Trial, fewest_steps, frontier, retimed
from benchmarks.waves import FAST_SOLITON, KDV, NLS, Wave

TOLERANCES = (1e-4, 1e-6, 1e-8, 1e-10)
#: Fine enough that the steps decide the error.
_FINE_GRID = {NLS: 1024, KDV: 768}
_LAWS = {NLS: "charge,energy", KDV: "mass,energy"}


def main() -> None:
    header = ["method", "nodes", "steps", "error", "largest drift of an invariant", "time"]
    print_table("Ranocha and Ketcheson's test", header, _fast_soliton())
    print_table("KdV, in equal time", ["order in t", "steps", "time", "error"], _equal_time())
    header = ["equation", "tolerance", "error over it", "steps", "time over the best fixed step's"]
    print_table("Chosen steps", header, _tolerances())


def _fast_soliton() -> Iterator[list[object]]:
    scheme = {"derive": "charge,energy", "order": 8}
    composed = conslaw_contender("order 8, composed to order 6", scheme, {"order": 6})
    gauss = constructed("charge,energy", 12, 12)
    trials = {
        composed: retimed(composed, FAST_SOLITON, Trial(np.inf, np.nan, 3072, 300)),
        gauss: frontier(gauss, FAST_SOLITON, [1e-11])[1e-11],
    }
    for contender, trial in trials.items():
        result = conslaw.solve(contender.config(FAST_SOLITON, trial.points, trial.steps))
        drift = max(result.summary.invariant_errors.values())
        figures = [f"{_error(FAST_SOLITON, result):.1e}", f"{drift:.0e}", duration(trial.seconds)]
        yield [contender.name, trial.points, trial.steps, *figures]
    ratio = trials[gauss].seconds / trials[composed].seconds
    targets = verdict("≤ 1e-13", drift <= 1e-13), f"{ratio:.2f} ({verdict('≤ 0.2', ratio <= 0.2)})"
    yield ["the second over the first", "", "", "", *targets]


def _equal_time() -> Iterator[list[object]]:
    def trial(order: int, steps: int) -> Trial:
        contender = constructed(_LAWS[KDV], 12, order)
        error = KDV.error(contender.solve(KDV, _FINE_GRID[KDV], steps)[0])
        return retimed(contender, KDV, Trial(np.inf, error, _FINE_GRID[KDV], steps))

    eighth = trial(8, 100)
    steps = 100
    for _ in range(3):  # A shorter step takes fewer iterations, so this needs a few rounds.
        steps = round(steps * eighth.seconds / trial(4, steps).seconds)
    for order, found in ((4, trial(4, steps)), (8, eighth)):
        yield [order, found.steps, duration(found.seconds), f"{found.error:.1e}"]


def _tolerances() -> Iterator[list[object]]:
    for wave, name in ((NLS, "NLS"), (KDV, "KdV")):
        fixed = [constructed(_LAWS[wave], 12, order) for order in (6, 8, 10, 12)]
        for tolerance in TOLERANCES:
            config = fixed[0].config(wave, _FINE_GRID[wave], 1)
            config["time"] = {"end": wave.end, "tolerance": tolerance}
            result = conslaw.solve(config)
            seconds = least(lambda config=config: conslaw.solve(config).summary.solve_seconds, 0.5)
            error = _error(wave, result)
            ratio = seconds / _best_fixed(fixed, wave, error)
            note = f"{ratio:.2f} ({verdict('≤ 2', ratio <= 2)})"
            yield [name, f"{tolerance:g}", f"{error / tolerance:.2g}", result.summary.steps, note]


def _best_fixed(contenders: list[Contender], wave: Wave, error: float) -> float:
    found = {each: fewest_steps(each, wave, error, _FINE_GRID[wave])[0] for each in contenders}
    return min(retimed(each, wave, trial).seconds for each, trial in found.items() if trial)


def _error(wave: Wave, result: conslaw.Result) -> float:
    u, *v = (frames[-1] for frames in result.fields.values())
    return wave.error(u + 1j * v[0] if v else u)
