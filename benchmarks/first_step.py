"""From the text of a config to its first step, with nothing cached.

The configs are the shipped examples, or those in the folder that $CONSLAW_BENCH_CONFIGS names.
"""

import compileall
import os
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import ROOT, duration, print_table, process, verdict

_ONE_STEP = """
import sys
from conslaw.integrate.simulation import Simulation
from conslaw.run import load_experiment

assert not Simulation(load_experiment(sys.argv[1])).integrator.advance(1).failure
"""


def _uncached(config: Path) -> float:
    with tempfile.TemporaryDirectory() as cache:
        command = sys.executable, "-c", _ONE_STEP, config
        return process(*command, environment={"CONSLAW_CACHE": cache}).seconds


def main() -> None:
    # Installing a package compiles it, but a working copy may hold no bytecode.
    compileall.compile_dir(ROOT / "src", quiet=1)
    folder = Path(os.environ.get("CONSLAW_BENCH_CONFIGS") or ROOT / "configs")
    configs = sorted(folder.glob("*.yaml"))
    rounds = [[_uncached(config) for config in configs] for _ in range(3)]
    times = {config.stem: min(each) for config, *each in zip(configs, *rounds, strict=True)}
    median, longest = statistics.median(times.values()), max(times.values())
    rows = [[name, duration(seconds), ""] for name, seconds in times.items()]
    rows.append(["median", duration(median), verdict("≤ 2 s", median <= 2)])
    rows.append(["longest", duration(longest), verdict("≤ 15 s", longest <= 15)])
    print_table("Whole processes, to the end of the first step", ["config", "time", "target"], rows)
