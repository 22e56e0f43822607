"""`python -m benchmarks [NAME...]` runs the named benchmarks, or all. Keep the machine idle."""

import subprocess
import sys

from llvmlite import binding

from benchmarks.measuring import ROOT

NAMES = ("startup", "scaling", "baseline", "accuracy", "derivation", "sweeps")

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(NAMES)}")
print(f"Processor {binding.get_host_cpu_name()}, Python {sys.version.split()[0]}", flush=True)
for name in sys.argv[1:] or NAMES:
    # A process for each, so that none inherits the memory or the warm state of another.
    program = f"from benchmarks.{name} import main; main()"
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)
