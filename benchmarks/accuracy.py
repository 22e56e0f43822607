"""Time to accuracy against Fourier methods and py-pde, over short spans and long ones."""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import yaml

from benchmarks import methods, pypde
from benchmarks.measuring import CONSLAW, ROOT, duration, least, print_table, process, verdict
from benchmarks.methods import Method, conslaw_method
from benchmarks.search import Trial, frontier, retimed
from benchmarks.waves import BBM, NLS, Wave

FIGURE = ROOT / "results" / "time-to-accuracy.png"
HEADLINE = 1e-4
SHORT_TARGETS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
LONG_TARGETS = (1e-2, 1e-3, 1e-4)
HIGH_ORDER = [conslaw_method("EC-order6", 4), conslaw_method("EC-order6", 6)]
HIGH_ORDER += [conslaw_method("EC-order8", 6)]
OURS = {
    "bbm": [conslaw_method("EC10", 2), *HIGH_ORDER[1:], conslaw_method("MC-order6", 6)],
    "nls": [conslaw_method("EC6", 2), *HIGH_ORDER],
}
RIVALS = {
    "bbm": [methods.FOURIER_RK4],
    "nls": [methods.STRANG, methods.YOSHIDA, methods.BLANES_MOAN],
}
#: At most how many times the rival's time conslaw may take over the short span.
ALLOWED = {"bbm": 1, "nls": 3}

Curves = dict[Method, dict[float, Trial]]


def main() -> None:
    panels = {}
    for wave, table in ((BBM, 1), (NLS, 3)):
        for span, targets in ((1, SHORT_TARGETS), (100, LONG_TARGETS)):
            title = f"{wave.pde.upper()}, table {table}'s wave to t = {span * wave.end:g}"
            panels[title] = curves = _curves(wave, span, targets)
            header = ["method", "nodes", "steps", "time", "conslaw's best, relative to it"]
            rows = _headline(wave, curves, ALLOWED[wave.pde] if span == 1 else None)
            print_table(f"{title}, error {HEADLINE:g}", header, rows)
    theirs = _against_pypde(panels[f"NLS, table 3's wave to t = {NLS.end:g}"])
    _draw(panels, theirs)


def _curves(wave: Wave, span: int, targets: tuple[float, ...]) -> Curves:
    whole, pilot = (replace(wave, end=span * wave.end), wave) if span > 1 else (wave, None)
    # The scheme of second order comes first; over the long span it reaches none of the targets.
    contenders = OURS[wave.pde][1 if pilot else 0 :] + RIVALS[wave.pde]
    curves = {method: frontier(method, whole, targets, pilot) for method in contenders}
    # Timing the methods in turn gives each the same share of the machine's quiet moments.
    for method, trials in [*curves.items()] * (1 if pilot else 10):
        if HEADLINE in trials:
            trials[HEADLINE] = retimed(method, whole, trials[HEADLINE])
    return curves


def _our_best(wave: Wave, curves: Curves, target: float) -> tuple[Trial, Method]:
    reached = [(curves[m][target], m) for m in OURS[wave.pde] if target in curves.get(m, ())]
    return min(reached, key=lambda pair: pair[0])


def _headline(wave: Wave, curves: Curves, allowed: float | None) -> Iterator[list[object]]:
    ours, _ = _our_best(wave, curves, HEADLINE)
    for method, trials in curves.items():
        if (trial := trials.get(HEADLINE)) is None:
            yield [method.name, "", "", "not reached", ""]
            continue
        ratio, note = ours.seconds / trial.seconds, ""
        if method in RIVALS[wave.pde]:
            note = f"{ratio:.2f}" + (
                f" ({verdict(f'≤ {allowed}', ratio <= allowed)})" if allowed else ""
            )
        yield [method.name, trial.points, trial.steps, duration(trial.seconds), note]


def _against_pypde(curves: Curves, target: float = 1e-3) -> Trial:
    ours, method = _our_best(NLS, curves, target)
    theirs = pypde.cheapest_run(target)
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "soliton.yaml")
        config.write_text(yaml.safe_dump(method.config(NLS, ours.points, ours.steps)))
        command = (*CONSLAW, "run", config, "--output", config.with_suffix(".h5"))
        our_process = least(lambda: process(*command).seconds, budget=2)
    their_process = process(sys.executable, "-m", pypde.__name__, theirs.points).seconds

    def row(name: str, trial: Trial, whole: float) -> list[object]:
        return [name, trial.points, f"{trial.error:.2e}", duration(trial.seconds), duration(whole)]

    ratio = theirs.seconds / ours.seconds
    solvers = f"{ratio:,.0f} ({verdict('≥ 10', ratio >= 10)})"
    print_table(
        f"Against py-pde on table 3's problem, error {target:g}",
        ["method", "nodes", "error", "solver", "whole process"],
        [
            row(method.name, ours, our_process),
            row("py-pde, RK4", theirs, their_process),
            ["ratio", "", "", solvers, f"{their_process / our_process:.0f}"],
        ],
    )
    return theirs


def _draw(panels: dict[str, Curves], pypde_run: Trial) -> None:
    from matplotlib.figure import Figure

    lineups = (OURS[pde] + RIVALS[pde] for pde in ("bbm", "nls"))
    every = dict.fromkeys(method for lineup in lineups for method in lineup)
    colours = {method: f"C{number}" for number, method in enumerate(every)}
    figure = Figure(figsize=(11, 7), layout="constrained")
    grid = figure.subplots(2, 2, sharex="col")
    for axes, (title, curves) in zip(grid.flat, panels.items(), strict=True):
        for method, trials in curves.items():
            seconds, errors = ([trial[k] for trial in trials.values()] for k in (0, 1))
            style = "o-" if method.config else "s--"
            axes.loglog(seconds, errors, style, color=colours[method], label=method.name)
        axes.set(title=title, xlabel="time loop (s)", ylabel="relative error")
        axes.grid(alpha=0.3)
    for axes in grid[:, 1]:
        axes.set_xticks([0.1, 0.3, 1, 3], ["0.1", "0.3", "1", "3"])
        axes.tick_params(which="minor", labelbottom=False)
    grid[1, 0].loglog(pypde_run.seconds, pypde_run.error, "k^", label="py-pde, RK4")
    for short, long in grid:
        entries = short.get_legend_handles_labels()
        long.legend(*entries, loc="upper left", bbox_to_anchor=(1, 1), fontsize=9, frameon=False)
    figure.savefig(FIGURE, dpi=90)
    print(f"\nThe curves are in {FIGURE.relative_to(ROOT)}.")
