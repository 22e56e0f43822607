"""`python -m benchmarks [--quick] [NAME...]` runs those benchmarks, or all, on an idle machine."""

import os
import subprocess
import sys

from llvmlite import binding

from benchmarks.measuring import QUICK, ROOT

#: The quick mode runs these, and in the races only what the tables need.
QUICK_NAMES = ("races", "same_scheme", "startup")
NAMES = (
    *QUICK_NAMES,
    "time_order",
    "step_costs",
    "totals",
    "first_step",
    "scaling",
    "derivation",
    "sweeps",
    "estimates",
    "transforms",
    "supercontinuum",
    "large_grids",
)

is_quick = "--quick" in sys.argv
named = [argument for argument in sys.argv[1:] if argument != "--quick"]
if unknown := set(named) - set(NAMES):
    sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(NAMES)}")
print(f"Processor {binding.get_host_cpu_name()}, Python {sys.version.split()[0]}", flush=True)
environment = os.environ | {QUICK: "1" if is_quick else "", "OPENBLAS_NUM_THREADS": "1"}
for name in named or (QUICK_NAMES if is_quick else NAMES):
    # A process for each, so that none inherits the memory or the warm state of another.
    program = f"from benchmarks.{name} import main; main()"
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, env=environment, check=True)
