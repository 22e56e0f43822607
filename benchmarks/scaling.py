"""How cost and memory grow with the number of nodes, and memory with the number of frames."""

import tempfile
from pathlib import Path

import yaml

import conslaw
from benchmarks.measuring import CONSLAW, least, print_table, process, verdict

SIZES = (10**4, 10**5, 10**6)
STEPS = 100


def _config(points: int, steps: int, frames: int) -> dict[str, object]:
    """Table 1's problem, with its wave repeated along a longer interval."""
    return {
        "pde": "bbm",
        "scheme": "EC10",
        "grid": {"x": [0, points * 0.05], "points": points},
        "estimate": False,
        "time": {"end": steps * 0.05, "steps": steps},
        "initial": {"u": "15*sech((mod(x, 100) - 50)/2)^2"},
        "output": {"every": steps // frames * 0.05},
    }


def _peak_memory(folder: Path, config: dict[str, object]) -> int:
    (path := folder / "run.yaml").write_text(yaml.safe_dump(config))
    return process(*CONSLAW, "run", path, "--output", folder / "run.h5", "--force").peak_bytes


def _cost(folder: Path, points: int) -> float:
    config, output = _config(points, STEPS, 1), folder / "run.h5"
    seconds = least(lambda: conslaw.run(config, output=output, force=True).solve_seconds, budget=3)
    return seconds / points / STEPS


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # Children inherit a parent's peak, so memory is measured before this process grows.
        memory = {points: _peak_memory(folder, _config(points, STEPS, 1)) for points in SIZES}
        frames = {n: _peak_memory(folder, _config(2000, 10_000, n)) for n in (1000, 10_000)}
        costs = {points: _cost(folder, points) for points in SIZES}

    small, large = SIZES[0], SIZES[-1]
    growth, per_node = (
        costs[large] / costs[small],
        (memory[large] - memory[small]) / (large - small),
    )
    rows = [[f"{n:,}", f"{costs[n] * 1e9:.1f} ns", f"{memory[n] / 1e6:.0f} MB"] for n in SIZES]
    rows.append(
        [
            "growth",
            f"{growth:.2f} times ({verdict('≤ 2.5', growth <= 2.5)})",
            f"{per_node:.0f} bytes a node ({verdict('≤ 1000', per_node <= 1000)})",
        ]
    )
    print_table("EC10 on larger grids", ["nodes", "cost per node and step", "peak memory"], rows)
    rows = [
        [f"{n:,}", f"{n * 2000 * 8 / 1e6:.0f} MB", f"{b / 1e6:.0f} MB"] for n, b in frames.items()
    ]
    print_table("Saving more frames", ["frames", "their size", "peak memory"], rows)
