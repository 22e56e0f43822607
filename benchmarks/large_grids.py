"""NLS with order 8 in time on large grids: the cost of a node, the memory, and a second thread."""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.fft
import yaml

from benchmarks.measuring import CONSLAW, least, print_table, process, timed, verdict
from conslaw.integrate.integrator import Integrator
from conslaw.io.config.resolve import resolve

ORDERS = ("spectral", 8)


def config(points: int, dimensions: int, order: object, steps: int) -> dict[str, object]:
    """The spacing and the step are the same on every grid, and so are the iterations."""
    axes = {name: [-points / 10, points / 10] for name in "xyz"[:dimensions]}
    return {
        "pde": {"equations": "I*u_t + laplacian(u) + |u|^2*u = 0"},
        "scheme": {"order": order},
        "grid": axes | {"points": points},
        "time": {"end": 0.025 * steps, "steps": steps, "order": 8},
        "initial": {"u": f"1.2*exp(-({' + '.join(f'{name}^2' for name in axes)})/3 - I*x)"},
        "estimate": False,
    }


def cost(points: int, order: object, threads: int = 1) -> float:
    """The least seconds for a node and an iteration in any step but the first."""
    os.environ["CONSLAW_THREADS"] = str(threads)
    stepper = Integrator(resolve(config(points, 2, order, 1000), check=False))
    stepper.advance(1)
    memory, steps = stepper._space.memory, max(1024 // points, 2)

    def some_steps() -> float:
        before, started = memory.iterations, time.perf_counter()
        stepper.advance(steps)
        return (time.perf_counter() - started) / (memory.iterations - before) / points**2

    return least(some_steps)


def _costs() -> Iterator[list[object]]:
    for order in ORDERS:
        small, large = cost(128, order), cost(1024, order)
        note = f"{large / small:.2f} ({verdict('≤ 2.5', large <= 2.5 * small)})"
        yield [order, f"{1e9 * small:.0f} ns", f"{1e9 * large:.0f} ns", note]


def _memory() -> Iterator[list[object]]:
    for points, dimensions, allowed in ((1024, 2, 2), (128, 3, 4)):
        with tempfile.TemporaryDirectory() as folder:
            path, output = Path(folder, "nls.yaml"), {"path": f"{folder}/nls.h5", "every": 0.025}
            path.write_text(yaml.safe_dump(config(points, dimensions, 8, 3) | {"output": output}))
            peak = process(*CONSLAW, "run", path).peak_bytes / 1e9
        shape = " by ".join([str(points)] * dimensions)
        yield [shape, f"{peak:.2f} GB ({verdict(f'≤ {allowed}', peak <= allowed)})"]


def _threads() -> Iterator[list[object]]:
    values = np.random.default_rng(0).standard_normal((512, 512)) + 0j

    def transform(workers: int) -> float:
        return least(lambda: timed(lambda: scipy.fft.fft2(values, workers=workers)), 0.5)

    theirs = transform(1) / transform(2)
    yield ["SciPy's FFT", f"{theirs:.2f}"]
    for order in ORDERS:
        ours = cost(512, order) / cost(512, order, threads=2)
        note = verdict(f"≥ {0.8 * theirs:.2f}", ours >= 0.8 * theirs)
        yield [f"conslaw, order {order}", f"{ours:.2f} ({note})"]


def main() -> None:
    # A child's peak counts what its parent held when it began, so these come first.
    print_table("Peak memory, with a frame at every step", ["nodes", "memory"], _memory())
    header = ["order in space", "128²", "1024²", "growth"]
    print_table("The cost of a node in an iteration, on one thread", header, _costs())
    print_table("The gain from a second thread on 512²", ["", "gain"], _threads())
