"""The time loop against a careful NumPy script for the same scheme, EC10(0) for BBM."""

import numpy as np
from scipy.linalg import lapack

import conslaw
from benchmarks.measuring import ROOT, duration, least, print_table, timed
from conslaw.arrays import Array

#: Table 2's reference run.
CHANGES = {"scheme": "EC10(0)", "grid.dx": 0.05, "time.dt": 0.003, "reference": None, "sweep": None}
_OFFSETS = (-2, -1, 0, 1, 2)
#: Numbering the nodes 0, N - 1, 1, N - 2, ... makes the periodic band a plain one this wide.
_WIDTH = 4


def careful_script(u: Array, dx: float, dt: float, steps: int) -> Array:
    """Newton's method for the increment, with an extrapolated guess and one factoring a step."""
    nodes = np.arange(len(u))
    place = np.minimum(2 * nodes, 2 * (len(u) - nodes) - 1)
    node_at = np.argsort(place)
    columns = np.array([np.roll(place, -offset) for offset in _OFFSETS])
    rows = 2 * _WIDTH + place - columns
    entries = np.empty((len(_OFFSETS), len(u)))
    entries[[0, 4]], entries[2] = -1 / (4 * dx**2 * dt), (1 + 1 / (2 * dx**2)) / dt

    def central(f: Array) -> Array:
        return (np.roll(f, -1) - np.roll(f, 1)) / (2 * dx)

    last = before = earliest = np.zeros_like(u)
    for _ in range(steps):
        rise = 3 * (last - before) + earliest
        slope = (3 * u + 2 * rise) / (12 * dx)
        entries[1], entries[3] = np.roll(slope, 1), -np.roll(slope, -1)
        band = np.zeros((3 * _WIDTH + 1, len(u)), order="F")
        band[rows, columns] = entries
        factors, pivots, _ = lapack.dgbtrf(band, _WIDTH, _WIDTH, overwrite_ab=True)
        correction = np.inf
        # The error left is about the square of the last correction.
        while np.abs(correction).max() > 1e-9:
            flux = (3 * u * (u + rise) + rise**2) / 6 + central(rise) / dt
            residual = rise / dt - central(flux)
            correction = lapack.dgbtrs(factors, _WIDTH, _WIDTH, residual[node_at], pivots)[0][place]
            rise = rise - correction
        u, last, before, earliest = u + rise, rise, last, before
    return u


def main() -> None:
    config = ROOT / "configs/paper/table2.yaml"
    result = conslaw.solve(config, overrides=CHANGES)
    ours = least(lambda: conslaw.solve(config, overrides=CHANGES).summary.solve_seconds, budget=3)
    first, last = result.fields["u"][[0, -1]]
    problem = (first, CHANGES["grid.dx"], CHANGES["time.dt"], result.summary.steps)
    ends = []
    theirs = least(lambda: timed(lambda: ends.append(careful_script(*problem))), budget=5)
    difference = np.abs(ends[0] - last).max() / np.abs(last).max()
    print_table(
        "The same scheme: table 2's reference run",
        ["NumPy and LAPACK", "conslaw", "speed-up", "solutions differ by"],
        [[duration(theirs), duration(ours), f"{theirs / ours:.0f}", f"{difference:.0e}"]],
    )
