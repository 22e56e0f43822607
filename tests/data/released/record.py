"""Write the files of this folder, with conslaw at commit 810e90b. See README.md."""

import json
import multiprocessing
import os
import signal
import sys
import tempfile
import time
from contextlib import chdir, suppress
from pathlib import Path

import h5py
import numpy as np

import conslaw

HERE = Path(__file__).resolve().parent
#: The PDE in inputs/, the laws to keep, and the options of `derive`.
DERIVED = {
    "gardner": (["mass", "energy"], {"stencil": 10}),
    "broadwell": (["mass_1", "mass_2"], {"stencil": 6}),
    "manakov": (["charge_3"], {"stencil": 6}),
    "waves": (["momentum_1", "order2_degree1_1"], {"stencil": 6}),
}
STORED = (
    "prescribed",
    "reflecting",
    "exact-boundary",
    "two-step",
    "two-step-starter",
    "hbvm",
    "order4",
    "order6",
    "data-file",
    "reference",
    "derived-scalar",
    "derived-complex",
    "derived-waves",
    "derived-broadwell",
    "derived-manakov",
)
#: Runs of a config with some keys changed, besides those of each config as it is.
VARIANTS = {
    "data-file": [{"initial.file": f"../inputs/data.{suffix}"} for suffix in ("npy", "h5", "txt")]
    + [{"initial.file": "../results/data-file.h5"}],
    "exact-boundary": [{"scheme.alpha": 3, "time.steps": 4, "grid.points": 25}],
    "reference": [{"reference": None, "initial.A": 0.25, "grid.x": [0, "4*pi"]}],
    "prescribed": [{"pde.constants.mu": 0.25}],
    "hbvm": [{"scheme": "HBVM(4,2)"}],
}


def write_data():
    x = np.arange(24) * np.pi / 12
    u = np.exp(np.sin(x)) / 2
    np.savetxt("inputs/data.csv", np.c_[x, u], delimiter=",", header="x,u", comments="")
    np.savetxt("inputs/data.txt", u / 2, header="Half as high.")
    np.save("inputs/data.npy", u / 3)
    with h5py.File("inputs/data.h5", "w") as file:
        file["x"], file["u"] = x, u / 4


def write_schemes():
    Path("schemes").mkdir()
    for name, (laws, options) in DERIVED.items():
        with tempfile.TemporaryDirectory() as folder:
            first = conslaw.derive(f"inputs/{name}.yaml", laws, **options).write(folder)[0]
            Path(f"schemes/{name}.yaml").write_bytes(first.read_bytes())


def stop_halfway(name, output, number):
    """Send the run a signal, once it has had the time to save a checkpoint in its journal."""
    waited = False

    def progress(done, _):
        nonlocal waited
        if waited:
            os.kill(os.getpid(), number)
        elif done > 0:
            time.sleep(2.1)
            waited = True

    with suppress(KeyboardInterrupt):
        conslaw.run(f"configs/{name}.yaml", output=output, progress=progress)


def write_results():
    for name in STORED:
        conslaw.run(f"configs/{name}.yaml", output=f"results/{name}.h5")
    conslaw.sweep("configs/sweep.yaml", out="sweep", jobs=1)
    with suppress(conslaw.ComputationError):
        overrides = {"solver.max_iterations": 1}
        conslaw.run("configs/order4.yaml", overrides=overrides, output="unfinished/failed.h5")
    for name, output, number in (
        ("order4", "unfinished/interrupted.h5", signal.SIGINT),
        ("prescribed", "unfinished/killed.h5", signal.SIGKILL),
    ):
        child = multiprocessing.get_context("spawn").Process(
            target=stop_halfway, args=(name, output, number)
        )
        child.start()
        child.join()
    Path("unfinished/.killed.h5.lock").unlink()


def write_answers():
    """What each config gives, as one line of JSON for each run."""
    lines = []
    for config in sorted(Path("configs").iterdir()):
        for changes in [{}, *VARIANTS.get(config.stem, [])]:
            with tempfile.TemporaryDirectory() as folder:
                summary = conslaw.run(config, overrides=changes, output=f"{folder}/run.h5")
                result = conslaw.read_result(summary.output)
            answer = {
                "config": config.stem,
                "set": [f"{k}={json.dumps(v)}" for k, v in changes.items()],
                "points": summary.points,
                "steps": summary.steps,
                "frames": len(result.t),
                "preserved": summary.preserved,
                "solution_error": summary.solution_error,
                "every_seventh_node": {k: v[-1, ::7].tolist() for k, v in result.fields.items()},
            }
            lines.append(json.dumps(answer) + "\n")
    Path("answers.jsonl").write_text("".join(lines))


if __name__ == "__main__":
    with chdir(HERE):
        if Path("results").exists():
            sys.exit("These files are never regenerated. See README.md.")
        write_data()
        write_schemes()
        write_results()
        write_answers()
