"""From the text of a config to its first step, with nothing cached.

The configs are the shipped examples, or those in the folder that $CONSLAW_BENCH_CONFIGS names.
"""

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


def main() -> None:
    folder = Path(os.environ.get("CONSLAW_BENCH_CONFIGS") or ROOT / "configs")
    times = {}
    for config in sorted(folder.glob("*.yaml")):
        with tempfile.TemporaryDirectory() as cache:
            whole = process(
                sys.executable, "-c", _ONE_STEP, config, environment={"CONSLAW_CACHE": cache}
            )
        times[config.stem] = whole.seconds
    median, longest = statistics.median(times.values()), max(times.values())
    rows = [[name, duration(seconds), ""] for name, seconds in times.items()]
    rows.append(["median", duration(median), verdict("≤ 2 s", median <= 2)])
    rows.append(["longest", duration(longest), verdict("≤ 15 s", longest <= 15)])
    print_table("Whole processes, to the end of the first step", ["config", "time", "target"], rows)
