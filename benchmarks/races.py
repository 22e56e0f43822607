"""Time to accuracy against Fourier methods, each contender at its best grid and step."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from benchmarks import rivals
from benchmarks.measuring import ROOT, duration, is_quick, print_table, verdict
from benchmarks.methods import Contender, conslaw_contender, constructed
from benchmarks.search import Trial, frontier, retimed
from benchmarks.waves import BBM, KDV, NLS, Wave

FIGURE = ROOT / "results" / "time-to-accuracy.png"

Curves = dict[Contender, dict[float, Trial]]


@dataclass(frozen=True)
class Race:
    title: str
    wave: Wave
    #: The errors of the curves, falling. The quick mode keeps those of the tables.
    errors: Sequence[float]
    ours: Sequence[Contender]
    rivals: Sequence[rivals.FourierMethod]
    #: For the error of each table, the most that conslaw may take of some rivals' times.
    tables: Mapping[float, Mapping[Contender, float]]
    #: A shorter span, on which grids that are too coarse are found cheaply.
    pilot: Wave | None = None

    @property
    def theirs(self) -> list[Contender]:
        return [each for method in self.rivals for each in (method.in_numpy, method.in_jax)]


_SPLITTING, _RK8 = rivals.BLANES_MOAN_4, rivals.NORM_KEEPING_RK8
_BBM_SCHEMES = [
    conslaw_contender("MC-order6, composed to order 6", "MC-order6", {"order": 6}),
    constructed("mass,momentum", 8, 8),
    constructed("mass,momentum", 12, 12),
]
RACES = [
    Race(
        "NLS, table 3's wave to t = 2",
        NLS,
        (1e-4, 1e-6, 1e-8, 1e-10),
        [constructed("charge,energy", x, t) for x in (12, "spectral") for t in (8, 12)],
        [_SPLITTING, rivals.BLANES_MOAN_6],
        {
            1e-4: {_SPLITTING.in_numpy: 1.2, rivals.BLANES_MOAN_6.in_jax: 2},
            1e-10: {_SPLITTING.in_numpy: 0.5, _SPLITTING.in_jax: 1, rivals.BLANES_MOAN_6.in_jax: 1},
        },
    ),
    Race(
        "KdV, a soliton to t = 20",
        KDV,
        (1e-4, 1e-6, 1e-9, 1e-10),
        [constructed("mass,momentum", 12, 8), constructed("mass,momentum", 12, 12)],
        [rivals.ETDRK4],
        {1e-9: {rivals.ETDRK4.in_jax: 0.5}},
    ),
    Race(
        "BBM, table 1's wave to t = 5",
        BBM,
        (1e-4, 1e-6, 1e-8, 1e-10),
        _BBM_SCHEMES,
        [_RK8],
        {1e-4: {}, 1e-10: {}},
    ),
    Race(
        "BBM, table 1's wave to t = 500",
        replace(BBM, end=500),
        (1e-3, 1e-4),
        _BBM_SCHEMES,
        [_RK8],
        {1e-4: {_RK8.in_numpy: 0.5}},
        pilot=BBM,
    ),
]


def main() -> None:
    panels = []
    for race in RACES:
        panels.append(curves := _curves(race))
        for error in race.tables:
            header = ["method", "nodes", "steps", "time", "conslaw's best time over it"]
            print_table(f"{race.title}, error {error:g}", header, _rows(race, curves, error))
    if not is_quick():
        _draw(panels)


def _curves(race: Race) -> Curves:
    errors = list(race.tables) if is_quick() else race.errors
    contenders = [*race.ours, *race.theirs]
    curves = {each: frontier(each, race.wave, errors, race.pilot) for each in contenders}
    # Timing the contenders in turn gives each the same share of the machine's quiet moments.
    for _ in range(1 if race.pilot else 3):
        for contender, trials in curves.items():
            for error in trials.keys() & race.tables:
                trials[error] = retimed(contender, race.wave, trials[error])
    return curves


def _rows(race: Race, curves: Curves, error: float) -> Iterator[list[object]]:
    ours = min(curves[each][error] for each in race.ours if error in curves[each])
    for contender, trials in curves.items():
        if (trial := trials.get(error)) is None:
            yield [contender.name, "", "", "not reached", ""]
            continue
        ratio = ours.seconds / trial.seconds
        note = "" if contender in race.ours else f"{ratio:.2f}"
        if allowed := race.tables[error].get(contender):
            note += f" ({verdict(f'≤ {allowed}', ratio <= allowed)})"
        yield [contender.name, trial.points, trial.steps, duration(trial.seconds), note]


def _draw(panels: Sequence[Curves]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 8), layout="constrained")
    for axes, race, curves in zip(figure.subplots(2, 2).flat, RACES, panels, strict=True):
        best = [
            min(curves[each][error] for each in race.ours if error in curves[each])
            for error in race.errors
        ]
        lines = [("conslaw, at its best order", best, "o-", "black")]
        for number, method in enumerate(race.rivals):
            for contender, style in ((method.in_numpy, "s--"), (method.in_jax, "^:")):
                lines.append(
                    (contender.name, list(curves[contender].values()), style, f"C{number}")
                )
        for name, trials, style, colour in lines:
            times, errors = [1e3 * t.seconds for t in trials], [t.error for t in trials]
            axes.loglog(times, errors, style, color=colour, label=name)
        axes.set(title=race.title, xlabel="time loop (ms)", ylabel="relative error")
        axes.tick_params(which="minor", labelbottom=False, labelleft=False)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), fontsize=8, frameon=False)
    figure.savefig(FIGURE, dpi=90)
    print(f"\nThe curves are in {FIGURE.relative_to(ROOT)}.")
