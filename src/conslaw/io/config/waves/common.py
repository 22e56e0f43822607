"""What all computed waves share: their keys, and how several are added."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.axes import Grid
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.reader import FunctionReader
from conslaw.pde.pde import Wave
from conslaw.problem.waves.profile_equation import EssentialSystem

if TYPE_CHECKING:
    pass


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


@dataclass(frozen=True)
class ComputedWave(Wave):
    """A computed wave, with what is needed to add it to others."""

    position: float = 0.0
    #: The author's fields far to its left and far to its right.
    left: Mapping[Jet, float] = field(default_factory=dict)
    right: Mapping[Jet, float] = field(default_factory=dict)
    is_dark: bool = False
    #: Each complex field turns as exp(i·frequency·t).
    frequencies: Mapping[str, float] = field(default_factory=dict)


def with_background_once(values: Mapping[Jet, Array], waves: Sequence[Wave]) -> dict[Jet, Array]:
    """A sum of waves, less the state that each computed one shares with the next.

    `values` is the sum of all the parts of the initial data, and `waves` are the named parts.

    >>> depth = {Jet("h"): 1.0}
    >>> wave = ComputedWave({}, {}, exact=True, left=depth, right=depth)
    >>> with_background_once({Jet("h"): np.array([2.0, 2.5])}, [wave, wave])[Jet("h")]
    array([1. , 1.5])
    """
    computed = [wave for wave in waves if isinstance(wave, ComputedWave)]
    computed.sort(key=lambda wave: wave.position)
    if len(computed) > 1 and any(wave.is_dark for wave in computed):
        raise InputError(
            "dark solitons cannot be added, since each turns the phase of the background. Give "
            "one, or the formula of their product."
        )
    total = dict(values)
    for before, after in itertools.pairwise(computed):
        for quantity, shared in after.left.items():
            if not np.isclose(before.right[quantity], shared, rtol=1e-9, atol=0):
                raise InputError(
                    f"the wave at {before.position:g} has {quantity[0]} = "
                    f"{before.right[quantity]:.10g} to its right, but the one at "
                    f"{after.position:g} has {shared:.10g} to its left. Give them a 'background' "
                    "that agrees."
                )
            total[quantity] = total[quantity] - shared
    return total
