"""What `scheme.global` adds to the cost of a step, and how well it keeps three invariants."""

import conslaw
from benchmarks.measuring import print_table, verdict

STEPS, _TIMED_STEPS, _ROUNDS = 100_000, 1000, 5
#: Two waves that pass through each other again and again: the PDE, the grid, dt and the data.
CASES = {
    "KdV": ("kdv", [-40, 40], 0.05, {"u": "3*sech((x + 10)/2)^2 + 0.75*sech((x - 10)/4)^2"}),
    "BBM": ("bbm", [-60, 60], 0.1, {"u": "3*sech((x + 20)/2)^2 + 1.5*sech((x - 10)/2)^2"}),
    "NLS": ("nls", [-25, 25], 0.02, {"psi": "1.4*sech(x + 8)*exp(I*x/2) + sech(0.7*(x - 8))"}),
}


def main() -> None:
    header = ["equation", "cost of a step", "target", "at order 2", "largest error", "target"]
    title = f"Three invariants with scheme.global, over {STEPS:,} steps"
    print_table(title, header, map(_row, CASES))


def _row(name: str) -> list[str]:
    default, cheapest = (_cost(name, scheme) for scheme in ({}, {"order": 2}))
    summary = _run(name, {"global": "momentum"}, STEPS)
    assert len(summary.preserved) == 3
    error = max(summary.invariant_errors[law] for law in summary.preserved)
    costs = [f"{default:.2f}", verdict("≤ 1.5", default <= 1.5), f"{cheapest:.2f}"]
    return [name, *costs, f"{error:.1e}", verdict("≤ 1e-12", error <= 1e-12)]


def _cost(name: str, scheme: dict[str, object]) -> float:
    """With the projection over without it; the least times of runs that take turns."""
    schemes = scheme | {"global": "momentum"}, scheme
    rounds = [[_run(name, s, _TIMED_STEPS).solve_seconds for s in schemes] for _ in range(_ROUNDS)]
    projected, plain = map(min, zip(*rounds, strict=True))
    return projected / plain


def _run(name: str, scheme: dict[str, object], steps: int) -> conslaw.RunSummary:
    pde, interval, dt, initial = CASES[name]
    config = {"pde": pde, "scheme": scheme, "initial": initial, "estimate": False}
    config |= {
        "grid": {"x": interval, "points": 256, "boundary": "periodic"},
        "time": {"end": steps * dt, "steps": steps},
    }
    return conslaw.solve(config | {"output": {"every": steps * dt}}).summary
