"""What a run costs before its first step: starting up, and compiling."""

import csv
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import CONSLAW, ROOT, duration, least, print_table, process, verdict

PAPER = ROOT / "configs" / "paper"


def main() -> None:
    with (PAPER / "tables.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["table"] in ("1", "3")]
    schemes = [(row["table"], row["scheme"]) for row in rows] + [("3", "HBVM(6,3)")]
    with tempfile.TemporaryDirectory() as folder:
        environment = {"CONSLAW_CACHE": str(Path(folder, "cache"))}

        def run(config: Path, *settings: str) -> float:
            options = ("--output", Path(folder, "run.h5"), "--force", *settings)
            return process(*CONSLAW, "run", config, *options, environment=environment).seconds

        demo = ROOT / "configs" / "demo.yaml"
        first = run(demo)
        slowest, name = max(
            (run(PAPER / f"table{table}.yaml", "--set", f"scheme={scheme}"), scheme)
            for table, scheme in schemes
        )
        repeated = least(lambda: run(demo), budget=5)
    imports = least(lambda: process(sys.executable, "-c", "import numba, h5py").seconds, budget=5)
    ratio = repeated / imports
    print_table(
        "Whole processes",
        ["run", "time", "target"],
        [
            ["the demo, with nothing cached", duration(first), verdict("≤ 10 s", first <= 10)],
            [
                f"the slowest further scheme, {name}",
                duration(slowest),
                verdict("≤ 3 s", slowest <= 3),
            ],
            ["importing numba and h5py, for scale", duration(imports), ""],
            [
                "the demo again",
                duration(repeated),
                verdict(f"{ratio:.2f} times that; ≤ 2", ratio <= 2),
            ],
        ],
    )
