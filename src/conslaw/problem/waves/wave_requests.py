"""Which travelling wave is wanted, and the families of waves that it belongs to."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from conslaw.arrays import Array
from conslaw.problem.waves import linear_tails
from conslaw.problem.waves.linear_tails import Interval
from conslaw.problem.waves.profile_equation import ProfileEquation


@dataclass(frozen=True, eq=False)
class WaveRequest:
    """Which wave is wanted."""

    equation: ProfileEquation
    #: The state far to the left and far to the right, each with a value for every field.
    left: Array
    right: Array
    #: 1 for a wave of elevation in the first field, -1 for one of depression, or 0 for either.
    polarity: int = 0

    @property
    def is_kink(self) -> bool:
        """Whether it joins two different states."""
        return not np.array_equal(self.left, self.right)

    @property
    def is_dark(self) -> bool:
        """Whether it stands on a complex background whose phase is free."""
        system = self.equation.system
        is_lit = self.left[system.indices(system.pairs)].any() and not self.is_kink
        return bool(is_lit and system.has_free_phase)

    def has_tails(self) -> bool:
        """Whether the linear terms let it decay to its background."""
        states = (self.left, self.right) if self.is_kink else (self.left,)
        return all(linear_tails.decays(self.equation.linearized(state)) for state in states)


@dataclass(frozen=True, eq=False)
class WaveFamily:
    """The requests that differ from one in a single parameter."""

    name: str
    value: float
    member: Callable[[float], WaveRequest]

    def intervals(self) -> list[Interval]:
        """The values that the linear terms allow."""
        return linear_tails.allowed_intervals(lambda p: self.member(p).has_tails(), self.value)

    def edges(self) -> list[float]:
        """The finite ends of the interval that holds the value, from the nearer."""
        around = [ends for ends in self.intervals() if ends.low < self.value < ends.high]
        edges = [edge for ends in around for edge in ends if np.isfinite(edge)]
        return sorted(edges, key=lambda edge: abs(edge - self.value))


def families_of(request: WaveRequest) -> list[WaveFamily]:
    """Its family in the frequency, if that is free, and its family in the speed."""
    equation = request.equation

    def at_speed(speed: float) -> WaveRequest:
        return replace(request, equation=replace(equation, speed=speed))

    def at_frequency(frequency: float) -> WaveRequest:
        frequencies = {name: ratio * frequency for name, ratio in ratios.items()}
        return replace(request, equation=replace(equation, frequencies=frequencies))

    families = [WaveFamily("speed", equation.speed, at_speed)]
    if equation.frequencies and not request.is_dark:
        first = next(iter(equation.frequencies.values()))
        ratios = {name: w / first if first else 1.0 for name, w in equation.frequencies.items()}
        if equation.system.allows_rotation(ratios):
            families.insert(0, WaveFamily("frequency", first, at_frequency))
    return families


def background_frequency(equation: ProfileEquation, state: Array) -> dict[str, float]:
    """The frequency at which each complex field of a constant state rotates, by the secant rule."""
    frequencies = dict(equation.frequencies)
    for name, pair in equation.system.pairs.items():
        if not state[pair].any() or not equation.system.allows_rotation({name: 1.0}):
            continue

        def residual(frequency: float, name: str = name) -> Array:
            rotating = replace(equation, frequencies=frequencies | {name: frequency})
            return rotating.residual(equation.at_rest(state))[:, 0]

        frequency = 0.0
        for _ in range(60):
            increment = 1e-3 * abs(frequency) or 1e-3
            slope = (residual(frequency + increment) - residual(frequency)) / increment
            frequency -= float(slope @ residual(frequency) / (slope @ slope or 1.0))
        frequencies[name] = frequency
    return frequencies
