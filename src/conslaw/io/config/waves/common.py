"""What the keys of every computed wave share."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.grid.axes import Grid
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.reader import FunctionReader
from conslaw.problem.waves.profile_equation import EssentialSystem

#: Tails below this share of a wave's height do not feel the ends of the grid.
AMPLE = 1e-6


def is_line(grid: Grid) -> bool:
    """Whether a wave on the whole line can make sense on this grid."""
    return grid.dimensions == 1 and not any(face.boundary.is_singular for face in grid.faces)


def interval_of(reader: FunctionReader) -> tuple[float, float]:
    """grid.x, rounded so that it is the same for every dx."""
    low, high = reader.grid.axes[0].interval
    return low, low + float(f"{high - low:.12g}")


def read_position(entry: Entry, reader: FunctionReader) -> float:
    """Where the wave starts: by default at 0, or in the middle if 0 is not well inside the grid."""
    low, high = interval_of(reader)
    if not entry["position"]:
        return 0.0 if abs(low + high) <= (high - low) / 2 else (low + high) / 2
    position = entry["position"].number(reader.model.constants)
    if not (reader.grid.boundaries or low <= position <= high):
        raise entry["position"].error(f"{position:g} is outside grid.x, from {low:g} to {high:g}.")
    return position


def varying_coefficients(system: EssentialSystem, reader: FunctionReader, in_space: bool) -> str:
    """The known functions that change in time, or also in space, within this run."""
    timing = reader.timing
    shares = np.random.default_rng(0).random((reader.grid.dimensions, 1009, 1))
    places = {
        axis.name: axis.start + np.ptp(axis.ends) * share
        for axis, share in zip(reader.grid.axes, shares, strict=True)
    }
    times = timing.start + (timing.end - timing.start) * np.array([0, 0.013, 0.382, 0.707, 1])
    varying = []
    for name in sorted({variable.quantity for variable in system.known}):
        values = reader.model.known_function(name)(places, times)
        if np.ptp(values, axis=None if in_space else 1).max() > 1e-14 * np.abs(values).max():
            varying.append(reader.model.pde.write(jets.jet(name)))
    return " and ".join(varying)


def per_field(entry: Entry, system: EssentialSystem) -> float | dict[str, float]:
    """One number, or one for each complex field."""
    constants = system.model.constants
    if not isinstance(entry.value, Mapping):
        return entry.number(constants)
    entry = entry.keys(system.pairs, kind="complex field")
    return {name: entry.required(name, "1").number(constants) for name in system.pairs}
